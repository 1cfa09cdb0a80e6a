"""Fits the shipped stenosis models and measures them: `python -m tools.stenosis --help`."""
