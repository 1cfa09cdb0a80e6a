"""`stetho demo`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stetho.cli.simulate import HeartRate, Murmur, Speed

if TYPE_CHECKING:
    from stetho.recording import Recording


def demo(
    murmur: Murmur = None,
    heart_rate: HeartRate = None,
    seconds: Annotated[float, typer.Option(min=1, max=600, help="How long to record.")] = 15.0,
    speed: Speed = 1.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Keep the recording as NAME.wav.")
    ] = None,
) -> None:
    """See the whole path without hardware: a synthetic heart, the firmware, a recording and its analysis."""
    from tempfile import TemporaryDirectory

    from stetho.cli.analyze import analyze
    from stetho.device.recorder import check_recording
    from stetho.device.simulator import check_speed, endless_heart, why_no_simulator

    check_speed(speed)
    heart = endless_heart(heart_rate, murmur, seconds)
    with TemporaryDirectory(prefix="stetho-demo-") as folder:
        path = output or Path(folder) / "demo.wav"
        check_recording(path, "other", seconds, overwrite=False)
        _say(f"A synthetic heart, {f'with a murmur ({murmur})' if murmur else 'without a murmur'}.")
        if reason := why_no_simulator():
            _say(f"{reason}\nSo the firmware does not run here. The same detector runs through cffi.")
            finished = _record_from_detector(heart, path, seconds, speed)
        else:
            finished = _record_from_simulator(heart, path, seconds, speed)
        if not finished:
            raise typer.Exit(130)
        _say("")
        analyze([path])
    if murmur is None:
        _say("\nNext, try: stetho demo --murmur mid-systolic")


def _record_from_simulator(heart: "Recording", path: Path, seconds: float, speed: float) -> bool:
    from stetho.cli.capture import capture, from_link
    from stetho.device.link import Link
    from stetho.device.recorder import Recorder
    from stetho.device.simulator import Simulator

    with Simulator(heart, speed) as simulator, Link(simulator.port) as link:
        _say(f"The firmware runs in MicroPython and streams through the serial port {link.port}.")
        link.start()
        return capture(from_link(link), Recorder(path, link.info, duration_s=seconds), seconds)


def _record_from_detector(heart: "Recording", path: Path, seconds: float, speed: float) -> bool:
    from stetho.cli.capture import capture
    from stetho.device.playback import NO_BOARD, play
    from stetho.device.recorder import Recorder

    blocks = play(heart, speed)
    return capture(lambda _: [next(blocks)], Recorder(path, NO_BOARD, duration_s=seconds), seconds)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
