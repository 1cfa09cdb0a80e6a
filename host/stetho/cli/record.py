"""`stetho record`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def record(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="NAME.wav; NAME.ecg.wav and NAME.stetho.json go beside it.")
    ],
    port: Annotated[
        str | None, typer.Option(help="The serial port. Without it, the one board plugged in.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="How long. Without it, until Ctrl-C.")] = None,
    site: Annotated[
        str, typer.Option(help="aortic, pulmonary, erb, tricuspid, mitral, carotid, axilla or other.")
    ] = "other",
    rate: Annotated[int, typer.Option(help="Sound samples a second: 4000, or 8000 over native USB.")] = 4000,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a recording of this name.")] = False,
    timeout: Annotated[
        float, typer.Option(min=0.1, help="Seconds to wait for a board that is silent or unplugged.")
    ] = 10.0,
) -> None:
    """Record heart sound and ECG from a board, showing the beats as they come."""
    from stetho.cli.capture import capture, from_link
    from stetho.device.link import Link
    from stetho.device.ports import find_board
    from stetho.device.recorder import Recorder, check_recording

    check_recording(output, site, seconds, overwrite)
    with Link(port or find_board(), timeout) as link:
        print(
            f"Recording from {link.port} ({link.info.name}, firmware {link.info.firmware}).", file=sys.stderr
        )
        for error in link.errors:
            print(f"Earlier, the firmware restarted after this error:\n{error}", file=sys.stderr)
        recorder = Recorder(output, link.info, site=site, duration_s=seconds, overwrite=overwrite)
        link.start(rate)
        finished = capture(from_link(link), recorder, seconds)
    if not finished and (seconds or not recorder.duration_s):
        raise typer.Exit(130)
