"""Intervals that carry the uncertainty of every input."""
