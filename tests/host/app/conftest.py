from concurrent.futures import Future
from contextlib import ExitStack

import pytest

from stetho.app.analyst import Job
from stetho.device.simulator import Simulator, endless_heart, why_no_simulator


class InlineAnalyst:
    """Works in the test's own process, at once or, while `is_held`, at `release`."""

    def __init__(self):
        self.is_held = False
        self._waiting = []

    def submit(self, function, *arguments):
        future = Future()
        self._waiting.append((future, function, arguments))
        if not self.is_held:
            self.release()
        return Job(future)

    def release(self):
        self.is_held = False
        while self._waiting:
            future, function, arguments = self._waiting.pop(0)
            try:
                future.set_result(function(*arguments))
            except Exception as error:
                future.set_exception(error)

    def warm_up(self):
        pass


class Cable:
    """A port name behind which simulated boards come and go."""

    def __init__(self, port):
        self.port = port
        self._stack = ExitStack()

    def plug(self, heart=None, speed=10, **options):
        heart = heart or endless_heart(murmur="mid-systolic", duration_s=8)
        self.port.symlink_to(self._stack.enter_context(Simulator(heart, speed, **options)).port)

    def pull(self):
        self.port.unlink(missing_ok=True)
        self._stack.close()


@pytest.fixture
def analyst():
    return InlineAnalyst()


@pytest.fixture
def cable(need, tmp_path):
    need(why_no_simulator() is None, "the MicroPython interpreter")
    cable = Cable(tmp_path / "port")
    yield cable
    cable.pull()
