"""`stetho analyze`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def analyze(
    files: list[Path],
    as_json: Annotated[bool, typer.Option("--json")] = False,
    ecg_channel: int | None = None,
    segmenter: str | None = None,
    paper_constants: bool = False,
) -> None:
    """Find the beats in recordings and measure them."""
    import stetho

    for file in files:
        try:
            recording = stetho.read(file, ecg_channel=ecg_channel)
            result = stetho.analyze(recording, segmenter, paper_constants=paper_constants).to_dict()
        except stetho.StethoError as error:
            result = {"error": str(error)}
        print(json.dumps({"file": str(file)} | result))
