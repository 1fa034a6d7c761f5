"""The map file's [looks]: the monitoring plan, and the looks that have been taken."""

from collections.abc import Collection
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from ....analytic.spending import LEAST_GAIN, Spending
from ..settings_file import Section

_MOST_LOOKS = 20


def _rising(values: list[float]) -> list[float]:
    if len(values) > _MOST_LOOKS or any(b - a <= LEAST_GAIN * b for a, b in pairwise([0, *values])):
        raise ValueError(f"must hold at most {_MOST_LOOKS} numbers that are above 0 and rise")
    return values


Amount = Annotated[float, Field(gt=0)]
Earlier = Annotated[list[Amount], AfterValidator(_rising)]
Unit = Literal["events", "information"]


class OutcomeLooks(NamedTuple):
    """How much the final analysis is to have, and how much each earlier look had."""

    unit: Unit
    final: float
    earlier: list[float]


class LooksMap(Section):
    """The four tables are by outcome. Information is one over the variance of the log ratio."""

    spending: Spending = "obrien_fleming"
    fractions: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], AfterValidator(_rising)] = (
        Field([], description="Give each planned interim look's share, as in [0.5, 0.75].")
    )
    final_events: dict[str, Amount] = Field({}, description="Write, say, { revised = 850 }.")
    earlier_events: dict[str, Earlier] = Field({}, description="Write, say, { revised = [310] }.")
    final_information: dict[str, Amount] = Field({}, description="Write, say, { revised = 190 }.")
    earlier_information: dict[str, Earlier] = Field({}, description="Write { revised = [72.5] }.")

    def of(self, outcome: str, target_events: int | None) -> OutcomeLooks | None:
        """`target_events` is the design's, if this is the main outcome. None if it has no plan."""
        if final := self.final_information.get(outcome):
            return OutcomeLooks("information", final, self.earlier_information.get(outcome, []))
        if final := self.final_events.get(outcome, target_events):
            return OutcomeLooks("events", final, self.earlier_events.get(outcome, []))
        return None

    def check(self, outcomes: Collection[str], target_events: int | None) -> None:
        """Raise ValueError unless each of the earlier looks can be set against a plan."""
        main = next(iter(outcomes))
        for unit in ("events", "information"):
            earlier = getattr(self, f"earlier_{unit}")
            for name in (*getattr(self, f"final_{unit}"), *earlier):
                if name not in outcomes:
                    known = ", ".join(outcomes)
                    raise ValueError(f"[looks] names {name!r}, which is no outcome. Use {known}")
                plan = self.of(name, target_events if name == main else None)
                if plan is None or plan.unit != unit:
                    raise ValueError(
                        f"[looks] gives {name}'s {unit}, so it needs final_{unit}.{name}, and "
                        "nothing in another unit. Give either events or information"
                    )
                if plan.earlier and plan.earlier[-1] >= (1 - LEAST_GAIN) * plan.final:
                    raise ValueError(
                        f"looks.earlier_{unit}.{name} reaches the final {plan.final:g}, so that "
                        "look was the last. List only the interim looks before this one"
                    )
