"""An examination: a folder of recordings, with a JSON file to say whose they are and how each was made."""

import json
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from stetho.errors import StethoError
from stetho.files.atomic import write_text
from stetho.files.names import file_name
from stetho.files.sites import site_named
from stetho.files.text import decode
from stetho.recording import SITES

INDEX_NAME = "examination.json"
FORMAT = "stetho-examination"
VERSION = 1

# What to offer the examiner. Any other text is stored as it is.
CHEST_PIECES = ("diaphragm", "bell")
POSTURES = ("supine", "sitting", "leaning forward", "left lateral", "standing", "squatting")
MANOEUVRES = (
    "none",
    "breath held",
    "inspiration",
    "expiration",
    "Valsalva",
    "handgrip",
    "leg raise",
    "exercise",
)


@dataclass(frozen=True)
class Take:
    """One recording of an examination. Empty text means that nothing was noted."""

    file: str
    """The name of the recording in the folder."""
    site: str
    chest_piece: str = ""
    posture: str = ""
    manoeuvre: str = ""
    notes: str = ""
    rejected: bool = False
    """The examiner repeated it. It stays in the folder, and is left out of the findings."""


@dataclass(frozen=True)
class Examination:
    """One subject's visit."""

    folder: Path
    subject: str
    date: datetime
    sensor: str = ""
    notes: str = ""
    takes: tuple[Take, ...] = ()


def is_examination(path: Path) -> bool:
    return (path / INDEX_NAME).is_file()


def new_folder(parent: Path, subject: str, date: datetime | None = None) -> Path:
    """A path such as `parent/Ana-Silva_2025-03-14` that is not yet taken."""
    name = f"{file_name(subject)}_{date or datetime.now():%Y-%m-%d}"
    paths = (parent / (name if number == 1 else f"{name}_{number}") for number in count(1))
    return next(path for path in paths if not path.exists())


def create_examination(
    folder: Path, subject: str, *, sensor: str = "", notes: str = "", date: datetime | None = None
) -> Examination:
    """Start an examination in a folder that does not hold one yet."""
    if is_examination(folder):
        raise StethoError(f"{folder} already holds an examination. Choose another folder.")
    date = date or datetime.now().astimezone().replace(microsecond=0)
    return write_examination(Examination(folder, subject, date, sensor, notes))


def next_recording_path(examination: Examination, site: str) -> Path:
    """Where to record the next take, such as `03_mitral.wav`. Never the name of an earlier one."""
    listed = [take.file for take in examination.takes]
    taken = {name.split("_")[0] for name in (*listed, *(path.name for path in examination.folder.glob("*")))}
    number = next(number for number in count(len(listed) + 1) if f"{number:02}" not in taken)
    return examination.folder / f"{number:02}_{file_name(site)}.wav"


def save_take(examination: Examination, take: Take) -> Examination:
    """Add a take, or change the one with the same file, and write the examination."""
    takes = {old.file: old for old in examination.takes} | {take.file: take}
    return write_examination(replace(examination, takes=tuple(takes.values())))


def write_examination(examination: Examination) -> Examination:
    """Write examination.json. A crash leaves the old one or the new one, never a part."""
    if not examination.subject.strip():
        raise StethoError("An examination needs a subject: a name or a number.")
    for take in examination.takes:
        _checked(take)
    index = {
        "format": FORMAT,
        "version": VERSION,
        "subject": examination.subject,
        "date": examination.date.isoformat(),
        "sensor": examination.sensor,
        "notes": examination.notes,
        "recordings": [asdict(take) for take in examination.takes],
    }
    write_text(examination.folder / INDEX_NAME, json.dumps(index, ensure_ascii=False, indent=2) + "\n")
    return examination


def read_examination(folder: Path) -> Examination:
    path = folder / INDEX_NAME
    try:
        return _parsed(folder, json.loads(decode(path.read_bytes())))
    except FileNotFoundError as error:
        raise StethoError(f"{folder} is not an examination: it has no {INDEX_NAME}.") from error
    except UnicodeDecodeError as error:
        raise StethoError(f"Cannot read {path}: it is not Unicode text. Save it as UTF-8.") from error
    except (OSError, ValueError, RecursionError, StethoError) as error:
        raise StethoError(f"Cannot read {path}: {error}") from error


def _parsed(folder: Path, index: Any) -> Examination:
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise StethoError(f'its "format" is not "{FORMAT}".')
    if _field(index, "version", int) > VERSION:
        raise StethoError(f"it has format version {index['version']}, from a newer Stetho. Update Stetho.")
    try:
        date = datetime.fromisoformat(_field(index, "date", str).strip())
    except ValueError as error:
        raise StethoError(f"the date {index['date']!r} is not written like 2025-03-14T09:30.") from error
    takes = tuple(map(_parsed_take, _field(index, "recordings", list)))
    sensor, notes = _field(index, "sensor", str, ""), _field(index, "notes", str, "")
    return Examination(folder, _field(index, "subject", str), date, sensor, notes, takes)


def _parsed_take(entry: Any) -> Take:
    if not isinstance(entry, dict):
        raise StethoError('each of "recordings" must be an object with "file" and "site".')
    optional = {f.name: _field(entry, f.name, type(f.default), f.default) for f in fields(Take)[2:]}
    site = _field(entry, "site", str)
    return _checked(Take(_field(entry, "file", str), site_named(site) or site, **optional))


def _checked(take: Take) -> Take:
    if take.site not in SITES:
        raise StethoError(f"The site {take.site!r} is not one of: {', '.join(SITES)}.")
    if not take.file or "\0" in take.file or PureWindowsPath(take.file).name != take.file:
        raise StethoError(f"{take.file!r} is not the name of a file in the examination's folder.")
    return take


def _field(entry: dict[str, Any], name: str, kind: type, default: Any = None) -> Any:
    value = default if entry.get(name) is None else entry[name]
    if type(value) is not kind:
        wanted = {str: "text in quotes", int: "a whole number", list: "a list", bool: "true or false"}[kind]
        raise StethoError(f'"{name}" is missing.' if value is None else f'"{name}" must be {wanted}.')
    return value
