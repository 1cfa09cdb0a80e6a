"""For maintainers: native builds, emulators, training and benchmarks. Run as `python -m tools.NAME`."""
