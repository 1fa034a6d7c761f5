"""What users ask: one function a question, each returning a `Result` with a pandas table."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import InputError as InputError
    from .inputs.scenario import load_scenario as load_scenario
    from .output.folder import load_result as load_result
    from .output.result import Result as Result
    from .questions.analyse.study import analyse as analyse
    from .questions.coverage.study import coverage as coverage
    from .questions.design_effect.study import design_effect as design_effect
    from .questions.fit.study import fit as fit
    from .questions.generate import generate as generate
    from .questions.interim.study import interim as interim
    from .questions.interval.study import interval as interval
    from .questions.looks.study import looks as looks
    from .questions.new import new as new
    from .questions.paper.study import paper as paper
    from .questions.project import project as project
    from .questions.report import report as report
    from .questions.size.study import size as size
    from .questions.sweep.study import sweep as sweep
    from .questions.switch.study import switch as switch
    from .questions.validate.study import validate as validate
    from .questions.validity_map.study import validity_map as validity_map

# Each name is imported on first use, so that `--help` and the workers load only what they need.
_HOMES = {
    "InputError": "errors",
    "Result": "output.result",
    "analyse": "questions.analyse.study",
    "coverage": "questions.coverage.study",
    "design_effect": "questions.design_effect.study",
    "fit": "questions.fit.study",
    "generate": "questions.generate",
    "interim": "questions.interim.study",
    "interval": "questions.interval.study",
    "load_result": "output.folder",
    "load_scenario": "inputs.scenario",
    "looks": "questions.looks.study",
    "new": "questions.new",
    "paper": "questions.paper.study",
    "project": "questions.project",
    "report": "questions.report",
    "size": "questions.size.study",
    "sweep": "questions.sweep.study",
    "switch": "questions.switch.study",
    "validate": "questions.validate.study",
    "validity_map": "questions.validity_map.study",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
