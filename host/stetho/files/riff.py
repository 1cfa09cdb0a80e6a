"""Mends the sizes in a WAV or AIFF header, which a recorder that dies leaves at zero or out of date."""

import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal

# For each form: its byte order and the name of the chunk with the samples.
_FORMS: dict[bytes, tuple[Literal["little", "big"], bytes]] = {
    b"RIFFWAVE": ("little", b"data"),
    b"RIFXWAVE": ("big", b"data"),
    b"FORMAIFF": ("big", b"SSND"),
    b"FORMAIFC": ("big", b"SSND"),
}
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_MOST_CHUNKS = 1000
_LARGEST_SIZE = 0xFFFFFFFF


@dataclass(frozen=True)
class _Layout:
    order: Literal["little", "big"]
    start: int
    claimed: int


class MendedFile(io.FileIO):
    """A file that reads as if its header were right. The file on disk is not changed."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.note: str | None = None
        self._patches: dict[int, bytes] = {}
        size = os.fstat(self.fileno()).st_size
        layout = _find_samples(self)
        if layout and not _size_is_right(self, layout, size):
            self._mend(layout, size)
        self.seek(0)

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for offset, patch in self._patches.items():
            for at in range(max(offset, start), min(offset + len(patch), start + count)):
                buffer[at - start : at - start + 1] = patch[at - offset : at - offset + 1]
        return count

    def _mend(self, layout: _Layout, size: int) -> None:
        held = size - layout.start
        for offset, value in ((4, size - 8), (layout.start - 4, held)):
            self._patches[offset] = min(value, _LARGEST_SIZE).to_bytes(4, layout.order)
        self.note = (
            f"The header claims {layout.claimed} bytes of sound and the file holds {held}: "
            "the recording was probably cut off. All that is there was read."
        )


def _find_samples(file: BinaryIO) -> _Layout | None:
    head = file.read(12)
    if head[:4] + head[8:] not in _FORMS:
        return None
    order, wanted = _FORMS[head[:4] + head[8:]]
    for _ in range(_MOST_CHUNKS):
        chunk = file.read(8)
        if len(chunk) < 8:
            break
        size = int.from_bytes(chunk[4:], order)
        if chunk[:4] == wanted:
            return _Layout(order, file.tell(), size)
        file.seek(size + size % 2, os.SEEK_CUR)
    return None


def _size_is_right(file: BinaryIO, layout: _Layout, size: int) -> bool:
    """Whether the samples end with the file, or with something that is not more samples."""
    end = layout.start + layout.claimed
    if end > size:
        return False
    file.seek(end)
    after = file.read(9)
    if layout.claimed % 2:
        after = after.removeprefix(b"\0")
    if len(after) < 8 or after.startswith((b"ID3", b"TAG")):
        return True
    return bool(_CHUNK_NAME.match(after)) and int.from_bytes(after[4:8], layout.order) <= size - end
