"""`stetho log`."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from stetho.cli.doctor import Port
from stetho.errors import StethoError


def log(
    port: Port = None,
    output: Annotated[
        Path | None, typer.Option(help="Save as this new CSV file instead of printing.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each result.")] = False,
    clear: Annotated[
        bool, typer.Option("--clear", help="Empty the board's log once --output is saved.")
    ] = False,
) -> None:
    """Download the results of the handheld's examinations."""
    from stetho.device.exam_log import parse_log
    from stetho.device.link import Link
    from stetho.device.ports import find_board
    from stetho.plain import plain

    if clear and not output:
        raise StethoError("--clear needs --output, so that the results are saved first.")
    with Link(port or find_board(), timeout_s=30) as link:
        content = link.request("log")
        found = parse_log(content, link.info.serial_number)
        for line in found.damaged_lines:
            print(f"Left out a damaged line of the log: {repr(line)[1:]}", file=sys.stderr)
        if as_json:
            sys.stdout.writelines(json.dumps(plain(result)) + "\n" for result in found.results)
        elif not output:
            print(found.as_csv(), end="")
        if output:
            _save(output, found.as_csv())
            print(f"Saved {len(found.results)} result(s) in {output}.", file=sys.stderr)
        if clear:
            if link.request(f"clear-log {len(content)}") != b"cleared":
                raise StethoError("The log has grown since it was read, so it was not cleared.")
            print("The board's log is now empty. Its numbering goes on.", file=sys.stderr)


def _save(path: Path, text: str) -> None:
    """On the disk before it returns: the board's copy may be erased next."""
    try:
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
    except FileExistsError as error:
        raise StethoError(f"{path} exists already. Choose another name.") from error
    except OSError as error:
        raise StethoError(f"Cannot write {path}: {error.strerror}.") from error
