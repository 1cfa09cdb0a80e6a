"""The options with which `app` and `exam` choose their source."""

from typing import TYPE_CHECKING, Annotated

import typer

from stetho.errors import StethoError

if TYPE_CHECKING:
    from stetho.app.sources import Source

Port = Annotated[str | None, typer.Option(help="The serial port. Without it, the one board plugged in.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Examine the synthetic heart, without a board.")]


def source_of(
    port: str | None, simulate: bool, murmur: str | None, heart_rate_bpm: float | None, speed: float = 1.0
) -> "Source":
    from stetho.app.sources import Board, SyntheticHeart
    from stetho.device.simulator import check_speed

    if simulate and port:
        raise StethoError("Choose --simulate or --port, not both.")
    if not simulate and (murmur, heart_rate_bpm, speed) != (None, None, 1.0):
        raise StethoError("--murmur, --heart-rate and --speed are for the synthetic heart. Add --simulate.")
    check_speed(speed)
    return SyntheticHeart(heart_rate_bpm, murmur, speed) if simulate else Board(port)
