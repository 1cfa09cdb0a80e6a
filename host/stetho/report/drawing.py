"""What all figures share: Matplotlib without a window, one style, and ways out."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stetho.errors import StethoError, require
from stetho.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, GREY, BLUE, RED = "#1c2733", "#66727e", "#1f5f99", "#b3261e"
WIDTH_IN = 8.0
_DPI = 170
_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_STYLE: dict[str, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "text.color": INK,
    "text.parse_math": False,
    "lines.linewidth": 0.8,
}


@contextmanager
def new_figure(height_in: float) -> Iterator["Figure"]:
    """Draw and save inside the block, where the style holds."""
    with require("matplotlib.style", "report").context(["default", _STYLE]):
        yield require("matplotlib.figure", "report").Figure((WIDTH_IN, height_in), layout="constrained")


def data_url(figure: "Figure") -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise StethoError(f"Cannot save a figure as {path}. End its name in {', '.join(_SUFFIXES)}.")


def save(figure: "Figure", path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=_DPI)


def add_title(figure: "Figure", text: str) -> None:
    """In whichever installed fonts have its letters. A letter that none has becomes a question mark."""
    fonts = require("matplotlib.font_manager", "report")
    families, missing = [], {letter for letter in text if letter != "\n"}
    for entry in sorted(fonts.fontManager.ttflist, key=lambda entry: entry.name != "DejaVu Sans"):
        if missing and entry.name not in families and not entry.name.startswith("Last Resort"):
            font = fonts.get_font(entry.fname)
            if drawn := {letter for letter in missing if font.get_char_index(ord(letter))}:
                families.append(entry.name)
                missing -= drawn
    text = "".join("?" if letter in missing else letter for letter in text)
    figure.suptitle(text, x=0.01, ha="left", fontsize=11, fontfamily=families or None)
