"""The main loop of every board."""

import sys

from stetho_dsp.rates import BLOCK_TICKS
from stetho_firmware.board import Board
from stetho_firmware.host import Host
from stetho_firmware.outbox import MAX_MESSAGE
from stetho_firmware.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stetho_firmware.hook import Hook

# A fault that lasts must not keep the board too busy to answer.
_PASSES_BEFORE_RESTART = 10


class Loop:
    """Samples while the host streams or a hook wants it. `block_ticks` is at most 80."""

    def __init__(self, board: Board, hooks: "tuple[Hook, ...]" = (), block_ticks: int = BLOCK_TICKS) -> None:
        if not 1 <= block_ticks <= 80:
            raise ValueError("block_ticks must be from 1 to 80")
        self._board = board
        self._hooks = hooks
        self._sampler = Sampler(board, hooks, block_ticks)
        self.host = Host(board, hooks, self._sampler, block_ticks)
        self._pause = 0

    def run(self) -> None:
        """Ends only by KeyboardInterrupt, which is how mpremote breaks in, or by SystemExit."""
        try:
            while True:
                self.step()
        finally:
            self._sampler.stop()

    def step(self) -> None:
        """One pass. An exception stops the sampling, which starts again some passes later."""
        try:
            self._pass()
        except Exception as error:
            self._recover(error)

    def _pass(self) -> None:
        host = self.host
        sampler = self._sampler
        host.listen()
        if self._pause or host.reply or not self._samples_wanted():
            self._rest()
        else:
            if not sampler.running:
                sampler.start()
            sampler.sample(host.stream if host.streaming else None)
            host.outbox.flush()
        if not self._pause:
            for hook in self._hooks:
                hook.poll()

    def _samples_wanted(self) -> bool:
        for hook in self._hooks:
            if hook.wants_samples:
                return True
        return self.host.streaming

    def _rest(self) -> None:
        self._pause = max(0, self._pause - 1)
        self._sampler.stop()
        if self.host.reply:
            self.host.continue_reply()
        self.host.outbox.flush()
        self._board.idle()

    def _recover(self, error: Exception) -> None:
        self._pause = _PASSES_BEFORE_RESTART
        try:
            self._sampler.interrupt()
        except Exception:
            pass  # the first exception is the one that explains
        self.host.report(_describe(error))


def _describe(error: Exception) -> bytes:
    """The end of the traceback, where the port can print one."""
    try:
        from io import StringIO

        text = StringIO()
        sys.print_exception(error, text)  # pyright: ignore[reportAttributeAccessIssue, reportArgumentType]
        return text.getvalue().encode()[-MAX_MESSAGE:]  # pyright: ignore[reportAttributeAccessIssue]
    except (ImportError, AttributeError, MemoryError):
        return repr(error).encode()
