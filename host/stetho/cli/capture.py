"""Records blocks while showing them, until the recording is full or the user ends it."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from stetho.cli.monitor import Monitor
from stetho.device.blocks import Block
from stetho.device.link import Link
from stetho.device.recorder import Recorder
from stetho.errors import StethoError

Source = Callable[[Monitor], list[Block]]


def capture(source: Source, recorder: Recorder, total_s: float | None) -> bool:
    """False if it was stopped early. Whatever ends it, the user is told what was saved."""
    with stop_requests() as stop, recorder, Monitor(total_s) as monitor:
        while not (recorder.is_full or stop.is_set()):
            try:
                blocks = source(monitor)
            except StethoError as error:
                recorder.close()
                raise StethoError(f"{error} {_outcome(recorder)}") from error
            for block in blocks:
                if not recorder.is_full:
                    recorder.write(block)
                    monitor.show(block)
    print(_outcome(recorder), file=sys.stderr)
    return recorder.is_full


def from_link(link: Link) -> Source:
    def read(monitor: Monitor) -> list[Block]:
        was_connected = link.connected
        blocks = link.read()
        if was_connected and not link.connected:
            monitor.warn("The board is unplugged. Plug it in again to go on.")
        return blocks

    return read


@contextmanager
def stop_requests() -> Iterator[Event]:
    """Ctrl-C, kill and a closed terminal set a flag, so that none can land in the middle of a write."""
    stop = Event()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]  # nohup
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _outcome(recorder: Recorder) -> str:
    if not recorder.duration_s:
        return "Nothing was recorded."
    lost_s = sum(gap["end_s"] - gap["start_s"] for gap in recorder.gaps)
    count = len(recorder.gaps)
    gaps = f"{count} gap{'s' * (count > 1)} ({lost_s:.2f} s lost)" if count else "no gaps"
    return f"Saved {recorder.duration_s:.1f} s to {recorder.path}, with {gaps}."
