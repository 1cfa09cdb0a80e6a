"""The five shapes of a murmur, from the energy of its thirds (Martínez-Alajarín and Ruiz-Merino, 4.4)."""

import numpy as np

from stetho.recording import Samples

SHAPES = ("crescendo", "decrescendo", "crescendo-decrescendo", "decrescendo-crescendo", "plateau")
LEAST_CHANGE_DB = 3.0
"""Thirds that differ by less are equally loud. The paper gives no figure; see tools/event_figures.py."""


def murmur_shape(power: Samples, least_change_db: float = LEAST_CHANGE_DB) -> str:
    """Name the course of a murmur's power. `plateau` is the paper's "constant"."""
    thirds = np.repeat(power, 3).reshape(3, -1).sum(axis=1)
    first, middle, last = 10 * np.log10(np.maximum(thirds / max(thirds.sum(), np.finfo(float).tiny), 1e-6))
    if middle - max(first, last) >= least_change_db / 2 and middle - min(first, last) >= least_change_db:
        return "crescendo-decrescendo"
    if min(first, last) - middle >= least_change_db:
        return "decrescendo-crescendo"
    if abs(last - first) >= least_change_db:
        return "crescendo" if last > first else "decrescendo"
    return "plateau"
