"""What the window and the terminal offer before an examination. Light enough for `stetho --help`."""

from pathlib import Path

DEFAULT_SECONDS = 15
SHORTEST_S, LONGEST_S = 5, 300


def default_folder() -> Path:
    """Not in Documents, which is often copied to a cloud."""
    return Path.home() / "Stetho"
