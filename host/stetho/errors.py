"""The one error that users are meant to see."""

from importlib import import_module
from types import ModuleType


class StethoError(Exception):
    """Bad input or a missing resource. The message names the cause and, where there is one, the cure."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise StethoError(
            f"This needs {module.split('.')[0]}, which could not be imported ({error}). "
            f"In Stetho's source folder, run: pip install '.[{extra}]'"
        ) from error
