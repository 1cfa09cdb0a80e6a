"""`stetho doctor`."""

import json
from typing import Annotated

import typer

Port = Annotated[str | None, typer.Option(help="The board's serial port, if there are several.")]


def doctor(
    port: Port = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each check.")] = False,
) -> None:
    """Test a board and its wiring, and say what to mend. Keep the microphone still and quiet meanwhile."""
    from stetho.device.doctor import examine_board
    from stetho.device.ports import find_board
    from stetho.plain import plain

    failed = False
    for check in examine_board(port or find_board()):
        line = f"{check.status if check.status != 'failed' else 'FAILED':<9}{check.name:<17}{check.text}"
        print(json.dumps(plain(check)) if as_json else line, flush=True)
        failed |= check.status == "failed"
    if failed:
        raise typer.Exit(1)
