"""Measurements on cycles from any segmenter."""
