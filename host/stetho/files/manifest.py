"""Reads a manifest, the table of `file`, `subject` and `site`, however a spreadsheet saved it."""

import csv
import io
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path, PureWindowsPath

from stetho.errors import StethoError
from stetho.files.sites import site_named
from stetho.files.subject import Entry
from stetho.files.text import DELIMITERS, decode, looks_like_text, open_text, read_head, split_cells
from stetho.recording import SITES

_LARGEST_BYTES = 100_000_000
_MOST_TITLE_LINES = 50
_SYNONYMS = {
    **dict.fromkeys(("filename", "file_name", "path"), "file"),
    **dict.fromkeys(("subject_id", "patient", "patient_id"), "subject"),
    "location": "site",
}
_log = logging.getLogger("stetho")


def column_name(heading: str) -> str:
    """`Aortic stenosis ` becomes `aortic_stenosis`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", heading).casefold()).strip("_")


def is_manifest(path: Path) -> bool:
    """Whether the file is a table with a column of files, rather than a signal."""
    try:
        with open_text(path) as file:
            return looks_like_text(read_head(path)) and bool(_find_header(file.read(65536).split("\n")))
    except (OSError, UnicodeError, StethoError):
        return False


def read_manifest(path: Path) -> list[Entry]:
    """The rows in order. A recording that is missing fails only when it is read, so that the rest go on."""
    try:
        entries = [_entry(path.parent, line, row) for line, row in _rows(_text(path))]
    except (StethoError, csv.Error) as error:
        raise StethoError(f"Cannot read the manifest {path}: {error}") from error
    except OSError as error:
        raise StethoError(f"Cannot read the manifest {path}: {error.strerror}.") from error
    finally:
        _names_in.cache_clear()
    if not entries:
        raise StethoError(f"The manifest {path} lists no recordings.")
    return entries


def _text(path: Path) -> str:
    if not looks_like_text(read_head(path)) or path.stat().st_size > _LARGEST_BYTES:
        raise StethoError("it is not text of 100 MB or less. In a spreadsheet, save it as CSV UTF-8.")
    data = path.read_bytes()
    try:
        return decode(data)
    except UnicodeDecodeError as error:
        line, cure = data[: error.start].count(b"\n") + 1, "save it as CSV UTF-8"
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise StethoError(f"line {line} is in an unknown code page: {cure}.") from error
        _log.warning(
            f"{path} is not UTF-8 (line {line}) and was read as Windows-1252. If names look wrong, {cure}."
        )
        return text


def _column_names(cells: list[str]) -> list[str]:
    names = [column_name(cell) for cell in cells]
    for at, name in enumerate(names):
        if name in _SYNONYMS and _SYNONYMS[name] not in names:
            names[at] = _SYNONYMS[name]
    return names


def _find_header(lines: list[str]) -> tuple[int, str] | None:
    """The line with the headings, below any title, and its delimiter."""
    found = [
        (-len({"subject", "site"} & set(names)), at, delimiter)
        for at, line in enumerate(islice(lines, _MOST_TITLE_LINES))
        for delimiter in DELIMITERS
        if "file" in (names := _column_names(split_cells(line, delimiter)))
        and {"subject", "site"} & set(names)
    ]
    return min(found)[1:] if found else None


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    lines = list(io.StringIO(text, newline=None))
    header = _find_header(lines)
    if not header:
        raise StethoError("it needs a row with the headings file, subject and site.")
    at, delimiter = header
    reader = csv.reader(lines[at:], delimiter=delimiter, skipinitialspace=True)
    names = _column_names(next(reader))
    _check_names(names)
    for cells in reader:
        cells = [unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b") for cell in cells]
        line = at + reader.line_num
        is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or is_comment or _column_names(cells) == names:
            continue
        if any(part.count(delimiter) >= len(names) - 1 for cell in cells for part in cell.split("\n")[1:]):
            raise StethoError(f"a quotation mark before line {line} is not closed.")
        if any(cells[len(names) :]):
            raise StethoError(
                f"line {line} has more cells than headings. Quote text that holds {delimiter!r}."
            )
        cells += [""] * (len(names) - len(cells))
        yield line, {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _check_names(names: list[str]) -> None:
    for name in ("subject", "site"):
        if name not in names:
            raise StethoError(f"it has no column {name}. It needs file, subject and site.")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise StethoError(f"two columns are called {name}.")


def _entry(folder: Path, line: int, row: dict[str, str]) -> Entry:
    for name in ("file", "subject"):
        if not row[name] or "\n" in row[name] or "\0" in row[name]:
            raise StethoError(f"line {line} has no {name}. Fill it in, or delete the row.")
    site = site_named(row["site"] or "other")
    if not site:
        raise StethoError(f"line {line} has the site {row['site']!r}. Choose from: {', '.join(SITES)}.")
    ecg, sound, rate_hz = (_number(row, name, line) for name in ("ecg_channel", "sound_channel", "rate_hz"))
    ecg_channel, sound_channel = (None if number is None else int(number) for number in (ecg, sound))
    subject = " ".join(row["subject"].split())  # a pasted no-break space must not make two people of one
    return Entry(_located(folder, row["file"]), subject, site, row, line, ecg_channel, sound_channel, rate_hz)


def _number(row: dict[str, str], name: str, line: int) -> float | None:
    if not (cell := row.get(name)):
        return None
    # Three decimals could as well be thousands: 4.000 or 4,000.
    pattern = r"[1-9]\d*([.,](\d{1,2}|\d{4,}))?" if name == "rate_hz" else r"[1-9]\d*([.,]0+)?"
    if not re.fullmatch(pattern, cell):
        raise StethoError(f"line {line} has the {name} {cell!r}. Write a plain number from 1 up.")
    return float(cell.replace(",", "."))


def _located(folder: Path, written: str) -> Path:
    """The file that a path means, also if it was written on Windows, which ignores letter case."""
    if os.path.exists(folder / written):
        return folder / written
    windows = PureWindowsPath(written)
    if not windows.drive:
        return _ignoring_case(folder, Path(windows.as_posix()))
    # A path from another computer: the longest end of it that exists beside the manifest.
    ends = (_ignoring_case(folder, Path(*windows.parts[at:])) for at in range(1, len(windows.parts)))
    return next(filter(os.path.exists, ends), folder / written)


def _ignoring_case(folder: Path, relative: Path) -> Path:
    for part in relative.parts:
        if not os.path.exists(folder / part):
            matches = _names_in(folder).get(_folded(part), [])
            part = matches[0] if len(matches) == 1 else part
        folder /= part
    return folder


@lru_cache(maxsize=64)
def _names_in(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for path in folder.glob("*") if os.path.exists(folder) else ():
        names.setdefault(_folded(path.name), []).append(path.name)
    return names


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
