"""`stetho flash`."""

from pathlib import Path
from typing import Annotated

import typer

from stetho.cli.doctor import Port, doctor
from stetho.errors import StethoError

_AFTER_IMAGE = (
    "Plug the board in again and run `stetho flash`. If it is an ESP32 that ran other software, MicroPython "
    "may be refusing what that left in flash: erase it all with `esptool erase-flash` and give --image again."
)


def flash(
    port: Port = None,
    image: Annotated[
        Path | None, typer.Option(help="First install this MicroPython image (.uf2 or .bin).")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Replace the board's settings with this JSON file.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change one setting, such as mains_hz=60."),
    ] = None,
    self_test: Annotated[
        bool, typer.Option(help="Test the board afterwards, as `stetho doctor` does.")
    ] = True,
) -> None:
    """Put Stetho's firmware on a board. Its settings and log are kept; if interrupted, run it again."""
    from rich.console import Console
    from rich.progress import Progress

    from stetho.device import ports
    from stetho.device.flash import install_firmware
    from stetho.device.images import IMAGE_ADVICE, install_image
    from stetho.device.repl import NoMicroPython
    from stetho.device.settings import parse_assignments, read_settings

    settings, assigned = read_settings(config) if config else None, parse_assignments(changes or ())
    bare = f"Install it with `stetho flash --image FILE`.\n{IMAGE_ADVICE}"
    if image:
        print(f"Installing {image.name}. This can take a minute.", flush=True)
        port = install_image(image, port)
    elif not port and not ports.list_boards() and ports.bootloader_drives():
        raise StethoError(f"This Pico waits for MicroPython. {bare}")
    port = port or ports.find_board()
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Copying the firmware", total=None)
        try:
            done = install_firmware(
                port, settings, assigned, lambda sent, total: bar.update(task, completed=sent, total=total)
            )
        except NoMicroPython as error:
            raise StethoError(f"{error} {_AFTER_IMAGE if image else bare}") from error
    print(
        f"{done.target.chip} on {port}, MicroPython {done.target.micropython} ({done.target.architecture})."
    )
    print(f"Copied {done.copied} of {done.files} files; all are verified.", flush=True)
    if done.set_aside:
        print(f"The board's earlier main.py is now {done.set_aside}.")
    if self_test:
        doctor(port)
