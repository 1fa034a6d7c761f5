"""The final analysis of a trial, from its own tables."""
