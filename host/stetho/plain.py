"""Results as plain dicts and lists, ready for JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

NOT_IN_JSON = {"json": False}
"""Metadata for a dataclass field that is too bulky to print, such as a spectrum kept for plots."""


def plain(value: Any) -> Any:
    """Dataclasses become dicts and arrays lists; NaN and infinity become None."""
    if isinstance(value, float):
        return _rounded(float(value)) if math.isfinite(value) else None
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if (names := _field_names(type(value))) is not None:
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value


@cache
def _field_names(kind: type) -> tuple[str, ...] | None:
    """None unless this is a dataclass."""
    return tuple(f.name for f in fields(kind) if f.metadata.get("json", True)) if is_dataclass(kind) else None


def _rounded(value: float) -> float:
    return round(value, 4) if abs(value) >= 0.01 else float(f"{value:.4g}")
