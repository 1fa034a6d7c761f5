"""Which commands serve which designs. All serve two parallel arms."""

from ....analytic.trial import Design
from ...errors import InputError

_SERVING_ALL = "project, validate, size, sweep, design-effect, generate, randomise, fit and analyse"


def require_served(command: str, design: Design) -> None:
    """For a command that serves only two parallel arms."""
    schedule = design.schedule
    if schedule.has_several_arms or not schedule.is_parallel:
        kind = "of several arms" if schedule.is_parallel else "in periods"
        raise InputError(
            f"`{command}` does not take a trial {kind}; the commands that do are {_SERVING_ALL}."
        )
