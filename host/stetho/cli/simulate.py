"""`stetho simulate`."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from stetho.errors import StethoError

Murmur = Annotated[
    str | None,
    typer.Option(
        help="Give the synthetic heart a murmur: early-systolic, mid-systolic, late-systolic, holosystolic "
        "or diastolic."
    ),
]
HeartRate = Annotated[
    float | None, typer.Option(min=30, max=200, help="Beats a minute of the synthetic heart; 72 without it.")
]
Speed = Annotated[float, typer.Option(help="Times real time; 0 is as fast as the host reads.")]


def simulate(
    file: Annotated[Path | None, typer.Argument(help="A recording. Without it, a synthetic heart.")] = None,
    ecg_channel: Annotated[int | None, typer.Option(help="The file's ECG channel, counted from 1.")] = None,
    sound_channel: Annotated[
        int | None, typer.Option(help="The file's sound channel, counted from 1.")
    ] = None,
    rate: Annotated[float | None, typer.Option(help="Samples a second of a text file without times.")] = None,
    murmur: Murmur = None,
    heart_rate: HeartRate = None,
    leads_off: Annotated[bool, typer.Option("--leads-off", help="Play the sound without its ECG.")] = False,
    speed: Speed = 1.0,
) -> None:
    """Run the firmware without a board. The first line of output is the serial port that it serves."""
    from dataclasses import replace

    from stetho.device.simulator import Simulator, endless_heart
    from stetho.files.reader import read

    if file is None and (ecg_channel, sound_channel, rate) != (None, None, None):
        raise StethoError("--ecg-channel, --sound-channel and --rate describe a file, and none was given.")
    if file is not None and (murmur, heart_rate) != (None, None):
        raise StethoError(
            "--murmur and --heart-rate shape the synthetic heart, so they cannot go with a file."
        )
    if file is None:
        recording = endless_heart(heart_rate, murmur)
    else:
        recording = read(file, ecg_channel=ecg_channel, sound_channel=sound_channel, rate_hz=rate)
    if leads_off:
        recording = replace(recording, ecg=None)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Simulator(recording, speed) as simulator:
        print(simulator.port, flush=True)
        print(
            *recording.notes,
            f"Playing {file or 'a synthetic heart'} ({recording.duration_s:.0f} s, in a loop, "
            f"{'with' if recording.ecg else 'without'} ECG). Ctrl-C ends it. In another terminal, run:",
            f"  stetho record --port {simulator.port} --seconds 15 --output heart.wav",
            sep="\n",
            file=sys.stderr,
        )
        raise StethoError(f"The firmware has stopped:\n{simulator.wait()}")
