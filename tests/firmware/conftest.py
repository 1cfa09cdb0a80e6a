"""Fixtures for the tests on the bench."""

import pytest

from stetho.device import link as link_module
from stetho.device.link import Link
from tests.firmware.bench_rig import Bench, Watcher


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(link_module, "time", bench)
    return bench


@pytest.fixture
def watcher(bench):
    watcher = Watcher()
    bench.boot(watcher)
    return watcher


@pytest.fixture
def link(bench, watcher):
    with Link("bench", opener=bench.open) as link:
        link.start()
        yield link
