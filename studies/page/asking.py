"""What a tab asks, as calls of the studies and as the commands that give the same numbers."""

import re
import shlex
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
from .controls import parsed, typed
from .curve import curve_of
from .draft import Draft, leaves

Panel = Literal["size", "curve", "simulate", "details", "take"]


class Options(BaseModel, frozen=True):
    """The controls beside the answers, as typed."""

    power: str = str(defaults.POWER)
    solve: str = "clusters"
    aim: str = "each"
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
    narrow: bool = False  # whether the screen is a phone's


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

    def command(self, form: "Question") -> str:
        """To run beside the scenario file of the `form`, from which this one's may differ."""
        words = [f"ascertain {self.study} {form.stem}.toml"]
        own, saved = trial_in(self.toml), trial_in(form.toml)
        for key in (key for key in saved | own if own.get(key) != saved.get(key)):
            words.append("--set " + shlex.quote(f"{key}={typed(own.get(key)) or 'none'}"))
        for name, value in self.arguments:
            words.append(f'--vary "{"=".join(value)}"' if name == "vary" else f"--{name} {value}")
        line = " ".join([*words, *["--out report"] * (self.study == "report")])
        return self.marked(line) if self.study == "sweep" or own != saved else line  # it has values

    def marked(self, text: str) -> str:
        """Under the banner, as a comment, if the scenario is closed."""
        return closed_text(text, "# ") if is_closed_scenario(self.toml) else text


def trial_in(toml: str) -> dict[str, Any]:
    """All of a scenario that a simulation depends on."""
    return dict(leaves(tomllib.loads(toml))) | {"name": None, "closed": is_closed_scenario(toml)}


def power_question(scenario: Scenario) -> Question:
    return _question("project", scenario)


def size_question(scenario: Scenario, options: Options) -> Question:
    return _question("size", scenario, **_target(scenario, options), reps=0)


def curve_question(scenario: Scenario, options: Options) -> Question:
    curve = curve_of(scenario, options.against, options.low, options.high)
    return _question("sweep", scenario, vary=(curve.key, curve.values), reps=0)


def simulation_question(scenario: Scenario, options: Options) -> Question:
    target = _target(scenario, options) if options.study == "size" else {}
    reps = check("reps", _number(options.reps), SOME_REPS)
    seed = check("seed", _number(options.seed))
    return _question(options.study, scenario, **target, reps=reps, seed=seed)


def _question(study: str, scenario: Scenario, **arguments: object) -> Question:
    return Question(study, scenario.name, scenario.to_toml(), tuple(arguments.items()))


def _target(scenario: Scenario, options: Options) -> dict[str, object]:
    aim = {"aim": options.aim} if scenario.design.schedule.has_several_arms else {}
    return {"power": _number(options.power), "solve": options.solve, **aim}


def _number(text: str) -> object:
    """Anything else stays text, for the study to refuse in its usual words."""
    return value if isinstance(value := parsed(text), int | float) else text
