"""`stetho devices`."""

import json
import sys
from typing import Annotated

import typer


def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each board.")] = False,
) -> None:
    """List the boards that are plugged in, without disturbing them."""
    from stetho.device.ports import bootloader_drives, list_boards

    rows = [
        {"port": board.port, "drive": None, "kind": board.kind, "serial_number": board.serial_number}
        for board in list_boards()
    ]
    rows += [
        {"port": None, "drive": str(drive), "kind": "RP2040", "serial_number": None}
        for drive in bootloader_drives()
    ]
    for row in rows:
        detail = "waits for MicroPython: run `stetho flash`" if row["drive"] else row["serial_number"] or ""
        print(json.dumps(row) if as_json else f"{row['port'] or row['drive']:<24}{row['kind']:<18}{detail}")
    if not rows:
        print("No board found. Use a cable that carries data: many only charge.", file=sys.stderr)
