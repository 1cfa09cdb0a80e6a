"""Stetho: heart-sound analysis. A screening and research aid, not a certified medical device.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stetho.analysis import Analysis, analyze
    from stetho.errors import StethoError
    from stetho.files.reader import read
    from stetho.recording import Recording, Signal

__version__ = "0.1.0"

__all__ = ["Analysis", "Recording", "Signal", "StethoError", "analyze", "read"]

# Imported on first use, so that `stetho --help` does not wait for NumPy and SciPy.
_HOMES = {
    "Analysis": "analysis",
    "Recording": "recording",
    "Signal": "recording",
    "StethoError": "errors",
    "analyze": "analysis",
    "read": "files.reader",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stetho' has no attribute {name!r}")
    return getattr(import_module(f"stetho.{_HOMES[name]}"), name)
