"""Whether a window can open. Qt would abort the process, where a sentence serves better."""

import ctypes
import os
import sys
from pathlib import Path

from stetho.errors import StethoError, require

_LIBRARIES = (
    "libegl1 libgl1 libdbus-1-3 libfontconfig1 libglib2.0-0 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-shape0 libxcb-xfixes0"
)


def check_desktop() -> None:
    qt = require("PySide6", "app")
    if sys.platform == "linux" and not (
        os.environ.get("QT_QPA_PLATFORM") or os.environ.get("WAYLAND_DISPLAY")
    ):
        if not os.environ.get("DISPLAY"):
            raise StethoError(
                "There is no desktop for a window. `stetho exam` is the same examination in a terminal."
            )
        _check_libraries(Path(qt.__path__[0]) / "Qt" / "plugins" / "platforms" / "libqxcb.so")
    require("PySide6.QtWidgets", "app")
    require("pyqtgraph", "app")


def _check_libraries(plugin: Path) -> None:
    try:
        if plugin.exists():  # a distribution's own Qt keeps it elsewhere, and brings its libraries
            ctypes.CDLL(str(plugin))
    except OSError as error:
        raise StethoError(
            f"The window needs a system library ({error}). On Debian or Ubuntu: sudo apt install {_LIBRARIES}"
        ) from error
