"""Analyses of every event, not only the first: rate ratios, plain and debiased."""
