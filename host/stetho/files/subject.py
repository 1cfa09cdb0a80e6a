"""Whose recordings are whose, and where on the chest each was made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from stetho.files.reader import read
from stetho.recording import Recording


@dataclass(frozen=True)
class Entry:
    """One recording of a subject, not yet opened."""

    path: Path
    subject: str
    site: str = "other"
    columns: Mapping[str, str] = field(default_factory=dict)
    """All that its source says about it, such as labels and posture, under names in lower_case."""
    line: int | None = None
    """Its line in a manifest, for messages."""
    ecg_channel: int | None = None
    sound_channel: int | None = None
    rate_hz: float | None = None

    def read(
        self,
        *,
        ecg_channel: int | None = None,
        sound_channel: int | None = None,
        rate_hz: float | None = None,
    ) -> Recording:
        """Open it. The options serve where the entry has none of its own."""
        recording = read(
            self.path,
            ecg_channel=self.ecg_channel or ecg_channel,
            sound_channel=self.sound_channel or sound_channel,
            rate_hz=self.rate_hz or rate_hz,
        )
        return recording if self.site == "other" else replace(recording, site=self.site)


@dataclass(frozen=True)
class Subject:
    """One person's recordings from one visit. Only an examination has a date, a sensor and notes."""

    name: str
    entries: tuple[Entry, ...]
    date: datetime | None = None
    sensor: str = ""
    notes: str = ""


def by_subject(entries: Iterable[Entry]) -> list[Subject]:
    """In the order in which the subjects first appear."""
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.subject, []).append(entry)
    return [Subject(name, tuple(group)) for name, group in groups.items()]
