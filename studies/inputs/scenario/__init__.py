"""Scenario files: their keys, their checks, and the built-in ones."""

from .load import Scenario, ScenarioLike, load_scenario

__all__ = ["Scenario", "ScenarioLike", "load_scenario"]
