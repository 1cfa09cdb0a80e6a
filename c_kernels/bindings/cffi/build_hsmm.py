"""Builds stetho.segment._hsmm, the default segmenter's decoder. Run from the project's root."""

import re
import sys
from pathlib import Path

from cffi import FFI

_KERNELS = Path("c_kernels")
_WARNINGS = ["/W3", "/WX"] if sys.platform == "win32" else ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror"]

ffi = FFI()
# cffi reads declarations and numeric #defines, but no other directive.
ffi.cdef(re.sub(r"^#(?!define \w+ \d).*$", "", (_KERNELS / "hsmm.h").read_text(), flags=re.MULTILINE))
ffi.set_source(
    "stetho.segment._hsmm",
    '#include "hsmm.h"',
    sources=[(_KERNELS / "hsmm.c").as_posix()],
    depends=[(_KERNELS / "hsmm.h").as_posix()],
    include_dirs=[_KERNELS.as_posix()],
    extra_compile_args=_WARNINGS,
)
