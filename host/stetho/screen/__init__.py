"""Findings: from measurements to a verdict."""
