"""The C kernels on CPython."""
