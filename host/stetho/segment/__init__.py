"""Segmenters: one file a method, each with `segment(recording) -> Segmentation`."""
