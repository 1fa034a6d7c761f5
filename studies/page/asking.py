"""What a tab asks, as calls of the studies and as the commands that give the same numbers."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel

from ... import studies
from .. import defaults
from ..inputs.arguments import SOME_REPS, check
from ..inputs.scenario import Scenario
from ..output.closed import closed_text, is_closed_scenario
from ..output.result import Result
from ..running.options import Progress
from .curve import curve_of
from .draft import Draft, parsed

Panel = Literal["size", "curve", "simulate", "details", "take"]


class Options(BaseModel, frozen=True):
    """The controls beside the answers, as typed."""

    power: str = str(defaults.POWER)
    solve: str = "clusters"
    against: str = "trial.hazard_ratio"
    low: str = ""
    high: str = ""
    study: Literal["validate", "size", "report"] = "validate"
    reps: str = str(defaults.SWEEP_REPS)
    seed: str = str(defaults.SEED)


class Asked(BaseModel, frozen=True):
    """All that a tab holds. An answer carries the `revision` that it is for."""

    revision: int
    draft: Draft
    pinned: Draft | None = None
    options: Options = Options()
    panel: Panel = "size"


@dataclass(frozen=True, slots=True)
class Question:
    """A study of a scenario. It runs on the very text that the user can download."""

    study: str
    name: str
    toml: str
    arguments: tuple[tuple[str, Any], ...] = ()

    def answer(self, progress: Progress = False) -> Result:
        arguments = {k: dict([v]) if k == "vary" else v for k, v in self.arguments}
        options = {} if self.study == "project" else {"progress": progress}
        result: Result = getattr(studies, self.study)(
            tomllib.loads(self.toml), **arguments, **options
        )
        return result

    @property
    def stem(self) -> str:
        """For file names that need no quotes in any shell."""
        return "-".join(re.findall(r"[a-z0-9]+", self.name.lower()))[:60] or "trial"

    @property
    def command(self) -> str:
        words = [f"ascertain {self.study} {self.stem}.toml"]
        for name, value in self.arguments:
            words.append(f'--vary "{"=".join(value)}"' if name == "vary" else f"--{name} {value}")
        line = " ".join([*words, *["--out report"] * (self.study == "report")])
        return self.marked(line) if self.study == "sweep" else line  # its range gives away a value

    def marked(self, text: str) -> str:
        """Under the banner, as a comment, if the scenario is closed."""
        return closed_text(text, "# ") if is_closed_scenario(self.toml) else text


def power_question(scenario: Scenario) -> Question:
    return _question("project", scenario)


def size_question(scenario: Scenario, options: Options) -> Question:
    return _question("size", scenario, **_target(options), reps=0)


def curve_question(scenario: Scenario, options: Options) -> Question:
    curve = curve_of(scenario, options.against, options.low, options.high)
    return _question("sweep", scenario, vary=(curve.key, curve.values), reps=0)


def simulation_question(scenario: Scenario, options: Options) -> Question:
    target = _target(options) if options.study == "size" else {}
    reps = check("reps", _number(options.reps), SOME_REPS)
    seed = check("seed", _number(options.seed))
    return _question(options.study, scenario, **target, reps=reps, seed=seed)


def _question(study: str, scenario: Scenario, **arguments: object) -> Question:
    return Question(study, scenario.name, scenario.to_toml(), tuple(arguments.items()))


def _target(options: Options) -> dict[str, object]:
    return {"power": _number(options.power), "solve": options.solve}


def _number(text: str) -> object:
    """Anything else stays text, for the study to refuse in its usual words."""
    return value if isinstance(value := parsed(text), int | float) else text
