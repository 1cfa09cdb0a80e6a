"""The whole analysis of one recording: cycles, then measurements, then findings."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from statistics import median
from typing import Any

from stetho.errors import StethoError
from stetho.plain import plain
from stetho.recording import Recording, Span
from stetho.segment.names import SEGMENTERS
from stetho.segment.types import NO_SIGNAL, Cycle, Quality, Segmentation, Sound, refused


@dataclass(frozen=True)
class Analysis:
    """What Stetho found in one recording. What could not be measured is None."""

    segmenter: str
    duration_s: float
    heart_rate_bpm: float | None
    quality: Quality
    systole_s: float | None
    diastole_s: float | None
    sounds: tuple[Sound, ...]
    cycles: tuple[Cycle, ...]
    r_peaks_s: tuple[float, ...]
    t_peaks_s: tuple[float, ...]
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]
    details: Any
    events: Any
    murmur_measurements: Any
    valve: Any
    murmur: Any

    def to_dict(self) -> dict[str, Any]:
        """The fields that `stetho analyze --json` prints."""
        return plain(self)


def _stage(module: str, function: str, *arguments: Any) -> Any:
    if not find_spec(f"stetho.{module}"):
        return None
    return getattr(import_module(f"stetho.{module}"), function)(*arguments)


def analyze(recording: Recording, segmenter: str | None = None, *, paper_constants: bool = False) -> Analysis:
    """Find the beats and measure them."""
    name = segmenter or next(n for n in SEGMENTERS if find_spec(f"stetho.segment.{n}"))
    if name not in SEGMENTERS:
        raise StethoError(f"There is no segmenter {name!r}. Choose from: {', '.join(SEGMENTERS)}.")
    found: Segmentation = refused(NO_SIGNAL)
    if recording.sound:
        method = import_module(f"stetho.segment.{name}")
        found = method.segment(recording, method.PAPER) if paper_constants else method.segment(recording)
    r_peaks_s = found.r_peaks_s or _stage("segment.r_wave", "find_r_peaks", recording) or ()
    cycles = found.cycles if found.quality.usable else ()
    return Analysis(
        name,
        recording.duration_s,
        found.heart_rate_bpm,
        found.quality,
        median(c.s2.start_s - c.start_s for c in cycles) if cycles else None,
        median(c.end_s - c.s2.start_s for c in cycles) if cycles else None,
        found.sounds,
        found.cycles,
        r_peaks_s,
        (recording.ecg and _stage("segment.t_wave", "find_t_peaks", recording.ecg, r_peaks_s)) or (),
        recording.gaps,
        recording.notes + found.notes,
        found.details,
        recording.sound and _stage("measure.events", "name_events", recording.sound, cycles),
        recording.sound and _stage("measure.murmur", "measure_murmur", recording.sound, cycles),
        recording.sound and _stage("measure.valve", "measure_valve", recording.sound, cycles),
        None,
    )
