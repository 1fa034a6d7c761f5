"""The studies' sentences name keys and options. The page has labels and controls in their place."""

import re

from .fields import FIELD_OF_KEY

SOLVES = {
    "clusters": "the number of clusters",
    "participants": "the number of people",
    "duration": "the trial's length",
    "hazard_ratio": "the effect to detect",
}
_CONTROLS = {
    "run again without --reps 0 to simulate it": "simulate the size, under Simulate",
    "`ascertain validate`": "The Simulate tab",
    "--vary gives no cell that can be run. In the first,": "No point of the curve is possible:",
    "--vary gives no cell that can be run.": "No point of the curve is possible.",
    "--high": "“To”",
    "--reps": "“Trials”",
    "--seed": "“Seed”",
    "--power": "“Target power”",
    "In every cell": "At every point",
    "in every cell": "at every point",
    "Over the grid": "Along the curve",
    **{f"--solve is {key}": f"You chose {words}" for key, words in SOLVES.items()},
    **{f"--solve {key}": f"changing {words}" for key, words in SOLVES.items()},
}
_CELLS = re.compile(r"\b([Ii]n) ([\d,]+) cell")
_KEY = re.compile(r"(?<![\w.])[a-z_0-9]+(?:\.\w+)+")
_WITH_AN_OPTION = re.compile(r"(?<=[.:] )(?:(?!\. ).)*(?<!\S)--[a-z](?:(?!\. ).)*(?:\. |$)")


def in_page_words(text: str) -> str:
    """A later sentence about an option that has no control here is left out."""
    for option, control in _CONTROLS.items():
        text = text.replace(option, control)
    text = _CELLS.sub(lambda cells: f"{'At' if cells[1] == 'In' else 'at'} {cells[2]} point", text)
    return _KEY.sub(_label, _WITH_AN_OPTION.sub("", text)).strip()


def _label(key: re.Match[str]) -> str:
    return f"“{each.label}”" if (each := FIELD_OF_KEY.get(key[0])) else key[0]
