"""Puts the commands together and turns a StethoError into a message."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from stetho.errors import StethoError

# Each is a function of that name in the module of that name.
_COMMANDS = (
    *("demo", "app", "exam", "record", "analyze", "screen", "report", "compare", "export"),
    *("simulate", "devices", "flash", "doctor", "log", "train", "evaluate"),
)

app = typer.Typer(
    help="An open digital stethoscope. A screening and research aid, not a certified medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
for _name in _COMMANDS:
    if find_spec(f"stetho.cli.{_name}"):
        app.command(_name)(getattr(import_module(f"stetho.cli.{_name}"), _name))


def main() -> None:
    try:
        app(prog_name="stetho")
    except StethoError as error:
        print(f"stetho: {error}", file=sys.stderr)
        sys.exit(1)
