"""How handheld screening and the self-test plug into the main loop."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from stetho_dsp.detector import Detector


class Hook:
    """Override what you need. While the board samples, `poll` and `block` must not allocate or wait."""

    # The board samples while any hook sets this or a host streams.
    wants_samples = False

    def poll(self) -> None:
        """Called on every pass, about every 20 ms, sampling or not: for buttons, LEDs and displays."""

    def started(self) -> None:
        """Sampling has begun with a reset detector: for a hook, for a host, or after an exception."""

    def block(self, detector: "Detector", ticks: int, lost_ticks: int) -> None:
        """The detector has skipped `lost_ticks` and then processed `ticks`."""

    def stopped(self) -> None:
        """Sampling has ended, so flash may be written until the next started()."""

    def answer(self, request: str) -> "Iterable[bytes] | None":
        """The reply to a host's request, in pieces of any size, or None if it is not this hook's.

        Sampling is stopped meanwhile, so this may allocate, take seconds and drive the board itself.
        """
        return None
