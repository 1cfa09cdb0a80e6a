"""Reads what libsndfile decodes: WAV, FLAC, MP3, Ogg, AIFF and more."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from stetho.errors import StethoError
from stetho.files.channels import BLOCK_FRAMES, Contents, collect, without_invalid_marks
from stetho.files.limits import check_limits
from stetho.files.riff import MendedFile
from stetho.recording import Samples

_UNKNOWN_LENGTH = 2**63 - 1
_LOSSY = ("MPEG", "VORBIS", "OPUS")


class UnknownAudioError(StethoError):
    """libsndfile cannot open the file. Another decoder may."""


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Stops soundfile from seeking after each block, which fails in a cut FLAC and clicks in an MP3."""
        return False


def read_audio(path: Path, ecg_index: int | None = None) -> Contents:
    """Every channel of the file. In the ECG channel, the lowest integer marks an invalid sample."""
    with MendedFile(path) as file, _open(file) as stream:
        _check_claims(stream)
        notes = [file.note] if file.note else []
        contents = collect(_blocks(stream, ecg_index, notes), stream.samplerate, [""] * stream.channels)
    return Contents(contents.channels, (*notes, *contents.notes))


def check_audio_limits(path: Path) -> None:
    with MendedFile(path) as file, _open(file) as stream:
        _check_claims(stream)


def _check_claims(stream: _Stream) -> None:
    check_limits(stream.samplerate, 0 if stream.frames == _UNKNOWN_LENGTH else stream.frames, stream.channels)


def _open(file: MendedFile) -> _Stream:
    try:
        # A descriptor spares libsndfile a call into Python for every read.
        return _Stream(file if file.note else file.fileno(), closefd=False)
    except soundfile.LibsndfileError as error:
        raise UnknownAudioError(error.error_string.removeprefix("Error : ").rstrip(".")) from error


def _blocks(stream: _Stream, ecg_index: int | None, notes: list[str]) -> Iterator[Samples]:
    frames, damaged = 0, False
    while not damaged and frames < stream.frames:
        block, damaged = _next_block(stream, min(BLOCK_FRAMES, stream.frames - frames))
        if not len(block):
            break
        frames += len(block)
        if stream.subtype.startswith(_LOSSY):
            np.clip(block, -1, 1, out=block)
        elif ecg_index is not None and ecg_index < stream.channels and stream.subtype.startswith("PCM"):
            block[:, ecg_index] = without_invalid_marks(block[:, ecg_index])
        yield block
    if damaged or (stream.format == "FLAC" and frames < stream.frames < _UNKNOWN_LENGTH):
        notes.append(
            f"The file is cut off or damaged. The first {frames / stream.samplerate:.1f} s were read."
        )


def _next_block(stream: _Stream, frames: int) -> tuple[Samples, bool]:
    """The frames that could be decoded, and whether the decoder failed after them."""
    block = np.full((frames, stream.channels), np.nan)
    try:
        return block[: len(stream.read(out=block))], False
    except soundfile.LibsndfileError:
        return block[~np.isnan(block[:, -1])], True
