"""Reads m4a and other audio that only the ffmpeg program decodes."""

import re
import shutil
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from stetho.errors import StethoError
from stetho.files.channels import BLOCK_FRAMES, Contents, collect
from stetho.files.limits import check_duration, check_limits
from stetho.recording import Samples

SUFFIXES = (".m4a", ".mp4", ".mov", ".aac", ".3gp", ".amr", ".webm", ".mka", ".wma")

_SIGNATURES = re.compile(rb"....ftyp|\x1aE\xdf\xa3|#!AMR|0&\xb2u|\xff[\xf0\xf1\xf8\xf9]|caff|OggS", re.DOTALL)
# Containers only: a playlist under an audio file's name would make ffmpeg open other files.
_CONTAINERS = "mov,aac,amr,matroska,asf,caf,ogg"
_DURATION = re.compile(rb"^  Duration: (\d+):(\d+):(\d+)", re.MULTILINE)
_AU_HEADER = struct.Struct(">4s5I")


def is_for_ffmpeg(head: bytes) -> bool:
    return bool(_SIGNATURES.match(head))


def read_with_ffmpeg(path: Path) -> Contents:
    """Every channel of the file's first audio track."""
    program = shutil.which("ffmpeg")
    if not program:
        raise StethoError(
            "this kind of audio (m4a and the like) needs the ffmpeg program, which is not installed. "
            "Install ffmpeg, or save the recording as WAV."
        )
    command = [program, "-nostdin", "-hide_banner", "-protocol_whitelist", "file"]
    command += ["-format_whitelist", _CONTAINERS, "-i", f"file:{path}"]
    _check_claimed_duration(command)
    command += ["-map", "0:a:0", "-f", "au", "-codec:a", "pcm_f32be", "pipe:"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        contents = _read_au(process.stdout)
    failed = ("ffmpeg stopped with an error: the file may be cut off.",) if process.returncode else ()
    return Contents(contents.channels, contents.notes + failed)


def _check_claimed_duration(command: list[str]) -> None:
    if claim := _DURATION.search(subprocess.run(command, capture_output=True).stderr):
        hours, minutes, seconds = map(int, claim.groups())
        check_duration(3600 * hours + 60 * minutes + seconds)


def _read_au(stream: IO[bytes]) -> Contents:
    header = stream.read(_AU_HEADER.size)
    if len(header) < _AU_HEADER.size:
        raise StethoError("ffmpeg finds no sound in it. The file is damaged, or has no audio track.")
    _, offset, _, _, rate_hz, channels = _AU_HEADER.unpack(header)
    check_limits(rate_hz, channels=channels)
    stream.read(offset - _AU_HEADER.size)
    return collect(_blocks(stream, channels), rate_hz, [""] * channels)


def _blocks(stream: IO[bytes], channels: int) -> Iterator[Samples]:
    while data := stream.read(4 * channels * BLOCK_FRAMES):
        samples = np.frombuffer(data, ">f4", len(data) // (4 * channels) * channels)
        yield samples.astype(float).clip(-1, 1).reshape(-1, channels)
