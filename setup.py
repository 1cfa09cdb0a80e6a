"""The cffi extensions; everything else is declared in pyproject.toml."""

from pathlib import Path

from setuptools import setup

setup(
    cffi_modules=[
        f"{path.as_posix()}:ffi" for path in sorted(Path("c_kernels/bindings/cffi").glob("build_*.py"))
    ]
)
