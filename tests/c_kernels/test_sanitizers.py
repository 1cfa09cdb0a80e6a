"""The other tests of this folder once more, on kernels built with the address and behaviour sanitizers."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tools.datasets import ROOT

TESTS = [f"test_{name}.py" for name in ("sound_kernels", "qrs", "threshold", "wire", "labeller", "bindings")]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror"]


@pytest.fixture(scope="module")
def sanitized(need, tmp_path_factory):
    """The environment in which `stetho_kernels` is the sanitized build."""
    need(sys.platform == "linux" and shutil.which("gcc"), "gcc on Linux")
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    need(Path(runtime).is_absolute(), "libasan")
    package = tmp_path_factory.mktemp("sanitized") / "stetho_kernels"
    package.mkdir()
    shutil.copy(ROOT / "c_kernels/bindings/cffi/stetho_kernels/__init__.py", package)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        script = runpy.run_path("c_kernels/bindings/cffi/build_kernels.py")
    script["ffi"].emit_c_code(str(package / "_native.c"))
    sources = [ROOT / "c_kernels" / f"{name}.c" for name in script["KERNELS"]]
    common = ["gcc", "-O1", "-g", "-fPIC", "-fsanitize=address,undefined"]
    subprocess.run([*common, *STRICT, "-c", *sources], cwd=package, check=True)
    includes = [f"-I{ROOT / 'c_kernels/bindings'}", f"-I{sysconfig.get_path('include')}"]
    link = ["-shared", "_native.c", *package.glob("*.o"), "-o", "_native.so"]
    subprocess.run([*common, *includes, *link], cwd=package, check=True)
    options = {"ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    return os.environ | options | {"LD_PRELOAD": runtime, "PYTHONPATH": str(package.parent)}


def run_tests(environment, selection, halt_on_undefined):
    paths = [Path(__file__).with_name(name) for name in TESTS]
    command = [sys.executable, "-m", "pytest", "-q", "-s", "-p", "no:cacheprovider", "-k", selection, *paths]
    environment = environment | {"UBSAN_OPTIONS": f"halt_on_error={int(halt_on_undefined)}"}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_the_kernel_tests_pass_under_the_sanitizers(sanitized):
    where = [sys.executable, "-c", "import stetho_kernels; print(stetho_kernels._native.__file__)"]
    assert subprocess.check_output(where, env=sanitized, text=True).startswith(sanitized["PYTHONPATH"])

    done = run_tests(sanitized, "not rubbish_state and not native_module", halt_on_undefined=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]

    # A state full of rubbish may overflow, which release builds define, but must stay in its buffers.
    done = run_tests(sanitized, "rubbish_state", halt_on_undefined=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    assert "out of bounds" not in done.stderr
