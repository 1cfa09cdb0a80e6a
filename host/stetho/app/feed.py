"""Reads a source in a thread of its own, and opens it again whenever it is lost."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event, Thread

from stetho.app.sources import Source, Stream
from stetho.device.blocks import Block
from stetho.errors import StethoError

_RETRY_S = 1.0


@dataclass(frozen=True)
class Lost:
    reason: str


News = Stream | Block | Lost


class Feed:
    """News waits for `drain`, so a busy window costs no samples. `tap` gets each block at once."""

    def __init__(self, source: Source, tap: Callable[[Block], None]) -> None:
        self._source = source
        self._tap = tap
        self._news: deque[News] = deque()
        self._stopping = Event()
        self._thread = Thread(target=self._run, name="stetho-feed", daemon=True)
        self._thread.start()

    def drain(self) -> list[News]:
        return [self._news.popleft() for _ in range(len(self._news))]

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self._thread.join(_RETRY_S * 3)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._follow()
            except StethoError as error:
                self._news.append(Lost(str(error)))
            except Exception as error:  # a thread that died in silence would look like a resting heart
                logging.getLogger("stetho").exception("The stream failed.")
                self._news.append(Lost(f"A fault in Stetho broke the stream ({error!r})."))
            self._stopping.wait(_RETRY_S)

    def _follow(self) -> None:
        with self._source.open() as stream:
            self._news.append(stream)
            while not self._stopping.is_set():
                for block in stream.read():
                    self._news.append(block)
                    self._tap(block)
