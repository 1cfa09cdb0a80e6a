"""The public recordings that models are fitted and scored on."""

import csv
import os
from dataclasses import dataclass, replace
from pathlib import Path

import stetho

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("STETHO_DATA", ROOT.parent / "shared" / "data"))
FOLDS = range(5)

_ECG_CHANNEL = {"cinc-ecg": 2, "mitdb": 1, "qtdb": 1}


@dataclass(frozen=True)
class Entry:
    """One row of a data set's recordings.csv."""

    dataset: str
    path: Path
    subject: str
    fold: int
    columns: dict[str, str]

    def read(self) -> stetho.Recording:
        recording = stetho.read(self.path, ecg_channel=_ECG_CHANNEL.get(self.dataset))
        return replace(recording, site=self.columns.get("site") or "other")

    def marks(self) -> list[tuple[float, float, str]]:
        """Start, end and state (1 S1, 2 systole, 3 S2, 4 diastole, 0 unlabelled, R or T), if labelled."""
        labels = self.path.with_suffix(".tsv")
        lines = labels.read_text().splitlines() if labels.exists() else []
        return [(float(start), float(end), state) for start, end, state in map(str.split, lines)]


def entries(dataset: str, every: int = 1) -> list[Entry]:
    """The recordings of a data set, or of every nth subject in it."""
    with open(DATA / dataset / "recordings.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    kept = set(sorted({row["subject"] for row in rows})[::every])
    return [
        Entry(dataset, DATA / dataset / row["file"], row["subject"], int(row["fold"]), row)
        for row in rows
        if row["subject"] in kept
    ]
