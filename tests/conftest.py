import os
import subprocess
import sys

import pytest

from tools.datasets import DATA

# Its helpers assert, and pytest explains a failure only in the modules that it rewrites.
pytest.register_assert_rewrite("tests.firmware.bench_rig")


@pytest.fixture(scope="session")
def need():
    """Skip a test for want of data or a tool; in CI, where everything is installed, fail it."""

    def check(available, what):
        if not available:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def data(need):
    """The folder of public recordings."""
    need(DATA.is_dir(), f"the public recordings in {DATA} (set STETHO_DATA)")
    return DATA


@pytest.fixture(scope="session")
def stetho_command():
    """Run `stetho` with these arguments in a new process, as a user would."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "stetho", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)

    return run
