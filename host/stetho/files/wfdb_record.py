"""Reads PhysioNet's WFDB records: a header, NAME.hea, that names the files with the samples."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stetho.errors import StethoError, require
from stetho.files.audio import read_audio
from stetho.files.channels import Channel, Contents, collect, without_invalid_marks
from stetho.files.limits import check_limits
from stetho.files.text import open_text, read_head
from stetho.recording import Samples

_BLOCK_FRAMES = 1 << 19
# For each storage format: the bits of a sample's value, and the bytes that it takes (None if compressed).
_FORMATS = {
    "16": (16, 2), "61": (16, 2), "160": (16, 2), "24": (24, 3), "32": (32, 4), "80": (8, 1),
    "212": (12, 3 / 2), "310": (10, 4 / 3), "311": (10, 4 / 3),
    "508": (8, None), "516": (16, None), "524": (24, None),
}  # fmt: skip


def signal_lines(header: Path) -> list[list[str]]:
    """The words of each signal's line: its file first, its description from the ninth on.

    Enough to tell which files belong to a record, without the second that importing wfdb takes.
    """
    with open_text(header) as file:
        lines = [words for line in file if (words := line.split()) and not words[0].startswith("#")]
    return lines[1:]


def read_wfdb(header: Path) -> Contents:
    """Every signal of the record, named by its description."""
    record = _read_header(header)
    check_limits(record.fs, record.sig_len or 0, record.n_sig)
    channels: list[Channel] = []
    notes: list[str] = []
    for index in range(record.n_sig):
        contents = _read_signal(header, record, index)
        channels += contents.channels
        notes += contents.notes
    if not any(len(channel.signal.samples) for channel in channels):
        raise StethoError(f"it holds no samples. {notes[0]}")
    return Contents(channels, tuple(dict.fromkeys(notes)))


def _read_header(header: Path) -> Any:
    wfdb = require("wfdb", "wfdb")
    if b"\0" in read_head(header) or not signal_lines(header):
        raise StethoError(
            f"{header.name} is not a valid WFDB header: that is plain ASCII, with a line a signal."
        )
    try:
        record = wfdb.rdheader(str(header.absolute().with_suffix("")))
    except Exception as error:  # wfdb raises whatever its parser happens to trip over
        raise StethoError(f"{header.name} is not a valid WFDB header ({error}).") from error
    if isinstance(record, wfdb.MultiRecord):
        raise StethoError("it is a WFDB record of several segments. Name the header of one segment.")
    if not record.n_sig or len(record.file_name or ()) != record.n_sig:
        raise StethoError(f"{header.name} does not describe the {record.n_sig} signals that it announces.")
    return record


def _read_signal(header: Path, record: Any, index: int) -> Contents:
    data = header.parent / record.file_name[index]
    name = record.sig_name[index] or ""
    rate_hz = record.fs * record.samps_per_frame[index]
    check_limits(rate_hz)
    if record.fmt[index] not in _FORMATS:
        raise StethoError(f"its samples are in WFDB format {record.fmt[index]}, which is not supported.")
    frames = _frames_held(data, record, index) if data.is_file() else 0
    if not frames:
        empty = Channel.empty(name, rate_hz)
        return Contents([empty], (f"{data.name}, which {header.name} names, is missing or empty.",))
    if data.suffix.lower() == ".wav":
        return _read_wav_signal(data, record.file_name[:index].count(data.name), name)
    contents = collect(_blocks(header, record, index, frames), rate_hz, [name])
    note = f"{data.name} is shorter than its header says. The {frames / record.fs:.1f} s in it were read."
    return Contents(contents.channels, contents.notes + ((note,) if frames < (record.sig_len or 0) else ()))


def _read_wav_signal(data: Path, position: int, name: str) -> Contents:
    """A WAV file knows its own layout better than the header does, and its lowest value is clipping."""
    contents = read_audio(data)
    if position >= len(contents.channels):
        raise StethoError(f"{data.name} has fewer channels than its WFDB header says.")
    return Contents([replace(contents.channels[position], name=name)], contents.notes)


def _frames_held(data: Path, record: Any, index: int) -> int:
    sample_bytes = _FORMATS[record.fmt[index]][1]
    if sample_bytes is None:
        return record.sig_len or 0
    shared = zip(record.file_name, record.samps_per_frame, strict=True)
    frame_bytes = sample_bytes * sum(count for file, count in shared if file == data.name)
    held = max(0, int((data.stat().st_size - (record.byte_offset[index] or 0)) / frame_bytes))
    check_limits(record.fs, 0 if record.sig_len else held)
    return min(held, record.sig_len or held)


def _blocks(header: Path, record: Any, index: int, frames: int) -> Iterator[Samples]:
    wfdb = require("wfdb", "wfdb")
    name = str(header.absolute().with_suffix(""))
    full_scale = 2.0 ** (_FORMATS[record.fmt[index]][0] - 1)
    # wfdb reads a record whose header gives no length only as a whole.
    starts = range(0, frames, _BLOCK_FRAMES) if record.sig_len else [0]
    for start in starts:
        end = min(frames, start + _BLOCK_FRAMES) if record.sig_len else None
        try:
            part = wfdb.rdrecord(name, start, end, [index], physical=False, smooth_frames=False)
        except Exception as error:  # as above
            raise StethoError(f"{record.file_name[index]} does not match its header ({error}).") from error
        yield without_invalid_marks(part.e_d_signal[0] / full_scale)[:, np.newaxis]
