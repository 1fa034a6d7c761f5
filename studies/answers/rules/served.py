"""Which commands serve which designs. All serve two parallel arms."""

from collections.abc import Callable

from ....analytic.trial import Design
from ...errors import InputError

_START_TO_END = (
    "project",
    "validate",
    "size",
    "sweep",
    "design-effect",
    "generate",
    "randomise",
    "fit",
    "analyse",
)
# A kind of design, how to know it, and the commands that serve it.
_SERVED: tuple[tuple[str, Callable[[Design], bool], tuple[str, ...]], ...] = (
    ("a trial in periods", lambda design: not design.schedule.is_parallel, _START_TO_END),
    ("a trial of several arms", lambda design: len(design.schedule.conditions) > 2, _START_TO_END),
)


def require_served(command: str, design: Design) -> None:
    for kind, is_one, commands in _SERVED:
        if is_one(design) and command not in commands:
            raise InputError(
                f"`{command}` does not take {kind}; the commands that do are "
                f"{', '.join(commands[:-1])} and {commands[-1]}."
            )
