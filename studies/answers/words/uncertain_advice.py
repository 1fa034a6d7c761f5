"""The preference rule applied to every draw of the inputs, and the advice that follows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....analytic.models import ForecastPairs, Model
from ....analytic.trial import Design, Floats
from ....analytic.uncertainty.bounds import percentile_bounds
from ....analytic.uncertainty.propagation import Propagated
from ....simulator.monte_carlo import Measured, mean, proportion, with_errors
from ...output.numbers import DASH, interval, percent, rate_in_words
from ...output.result import Table
from ...output.tables import declared, percentage
from ..comparison.outlook import Outlook
from ..comparison.presentation import outcome_column
from ..rules.preference import ENOUGH_POWER, Flags, Preference, preference_of
from .summary import is_enough
from .wording import (
    SOURCES,
    aim_column,
    capitalised,
    listed,
    null_heading,
    null_in_words,
    paragraph,
    power_named,
    stated,
    under,
)

LIKELY = 0.8  # the share of draws in which an outcome must be sound, to be advised
_SURE = 0.95
_NO_CHANGE = "No change of size is needed."
_KEEP = "Keep the size, and check the power again on more data."


@dataclass(frozen=True)
class DrawnOutlook:
    """The outlook at the estimates, and the large-sample forecasts of each draw about them."""

    outlook: Outlook
    forecasts: ForecastPairs

    @cached_property
    def preference(self) -> Preference:
        return preference_of(self.outlook.trial, self.forecasts)

    def preferred(self, outcome: str) -> Measured:
        return proportion(self.preference.preferred[outcome])

    def unsound(self, outcome: str) -> Measured:
        return proportion(~self.preference.sound[outcome])

    def false_findings(self, outcome: str, among: Flags | bool = True) -> Measured:
        """The mean rate of rejection under the null, in large samples."""
        null = self.forecasts[outcome].null
        rates = null.hypothesis.chances(null.ranking_z).either
        return mean(rates[among & ~np.isnan(rates)])

    def powers(self, outcome: str) -> Floats:
        found = self.forecasts[outcome].given.rejections(self.outlook.test.formula)
        return found.planned(self.outlook.design.hypothesis)

    def enough(self, outcome: str) -> float:
        """The share of the draws with enough power."""
        return proportion(self.powers(outcome) >= ENOUGH_POWER).value

    @cached_property
    def doubtful(self) -> list[str]:
        return [name for name in self.forecasts if 1 - self.unsound(name).value < LIKELY]

    @cached_property
    def choice(self) -> str | None:
        """The outcome most often preferred, of those that are likely to be sound."""
        safe = [name for name in self.forecasts if name not in self.doubtful]
        return max(safe, key=lambda name: self.preferred(name).value, default=None)


def chance_of_success(drawn: DrawnOutlook, outcome: str, chance: Measured, model: str) -> str:
    """The power averaged over the draws, as `model` found it, and what follows from that alone."""
    outlook, hypothesis = drawn.outlook, drawn.outlook.design.hypothesis
    bounds = percentile_bounds(drawn.powers(outcome))
    point = outlook.power(outcome, outlook.formula_model)
    figure = rate_in_words(chance.value, chance.mcse)
    return paragraph(
        f"The chance of success{under(outlook.design, outcome)} is {figure}.",
        f"That is the {power_named(hypothesis)} averaged over the uncertain inputs, "
        f"{outlook.source(model)}.",
        stated(
            "With each input at its likeliest value the power is {point}, and its 95% interval "
            "is {ends}.",
            point=percent(point.value),
            ends=interval(bounds.low, bounds.high, percent),
        ),
        _plan(drawn, outcome, chance.value),
    )


def _plan(drawn: DrawnOutlook, outcome: str, chance: float) -> str:
    if is_enough(chance):
        return _KEEP if drawn.enough(outcome) < _SURE else _NO_CHANGE
    given = drawn.forecasts[outcome].given
    most = proportion(given.hypothesis.direction * given.hypothesis.distance(given.H_eff) > 0).value
    ceiling = (
        f"No size takes the chance much above {percent(most, 0)}, since in the other draws the "
        "trial's ratio is not on the planned side."
    )
    if not is_enough(most):
        return paragraph(ceiling, "Firm up the inputs before enlarging the trial.")
    return paragraph(_enlarge(drawn), ceiling if most < _SURE else "")


def _enlarge(drawn: DrawnOutlook) -> str:
    more = "clusters" if drawn.outlook.design.clusters.clustered else "people"
    return f"Plan for more {more} or longer follow-up."


def size_advice(drawn: DrawnOutlook, outcome: str) -> str:
    """For a running trial, by how likely the power is to be enough."""
    if (enough := drawn.enough(outcome)) >= _SURE:
        return _NO_CHANGE
    return _KEEP if enough >= 0.5 else _enlarge(drawn)


def which_outcome(drawn: DrawnOutlook, *, brief: bool = False) -> str:
    """A `brief` answer leaves out the `risks`."""
    outcomes, choice = drawn.outlook.design.outcomes, drawn.choice
    several, dangers = len(outcomes) > 1, "" if brief else risks(drawn)
    if choice is None:
        which = "No outcome is" if several else "The outcome is not"
        return paragraph(
            f"{which} likely enough to be sound: {_shares(drawn)}.",
            dangers,
            "Do not rely on the trial as it stands: remove the bias, or count an outcome that it "
            "cannot reach.",
        )
    shares, why = f"{capitalised(_shares(drawn))}.", ""
    if not several:
        return paragraph(shares, dangers)
    if choice != max(outcomes, key=lambda name: drawn.preferred(name).value):
        why = ", as the safer choice while the bias is so uncertain"
    elif misleading := [outcomes[n].phrase for n in drawn.doubtful if drawn.false_findings(n).n]:
        why = f", because bias could give {listed(misleading)} a false result"
    return paragraph(f"Prefer {outcomes[choice].phrase}{why}.", shares, dangers)


def risks(drawn: DrawnOutlook) -> str:
    """What each outcome that may be unsound would cost in false findings."""
    return paragraph(*(_risk(drawn, n) for n in drawn.forecasts if drawn.unsound(n).value))


def share_in_words(share: float) -> str:
    """Draws cannot show that anything is certain."""
    if 0.01 <= share <= 0.99:
        return percent(share, 0)
    return "under 1%" if share < 0.01 else "over 99%"


def by_outcome(design: Design, figures: Mapping[str, str]) -> str:
    """An outcome with no figure is left out."""
    known = [figure + under(design, name) for name, figure in figures.items() if figure != DASH]
    return listed(known) if known else DASH


def powers_by_outcome(design: Design, rows: pd.DataFrame, model: str) -> str:
    """In the planned direction, from a table of rejections by definition and model."""
    own, aim = rows[rows["model"] == model], aim_column(design.hypothesis)
    powers = map(rate_in_words, own[aim], own[f"{aim}_mcse"])
    return by_outcome(design, dict(zip(own["definition"], powers, strict=True)))


def preference_table(drawn: DrawnOutlook) -> Table:
    design = drawn.outlook.design
    columns = {
        "preferred": "Best sound outcome",
        "unsound": "Unsound",
        "false_findings": f"{null_heading(design.hypothesis)}, on average",
    }
    rows = pd.DataFrame(
        {"definition": name} | with_errors({key: getattr(drawn, key)(name) for key in columns})
        for name in design.outcomes
    )
    shown = outcome_column(design), *(percentage(heading, key) for key, heading in columns.items())
    note = (
        "In each draw the rule prefers the most powerful outcome that the bias leaves sound. An "
        f"outcome is advised only if it is sound in {percent(LIKELY, 0)} of the draws. The figures "
        "are for large samples."
    )
    return declared("Which outcome? Shares of the draws", rows, shown, note)


def draw_notices(drawn: Propagated, model: Model) -> Iterator[str]:
    lead = f"{capitalised(SOURCES[model])}, {{:,}} of {drawn.count:,} draws"
    if drawn.no_H_eff:
        yield (
            f"{lead.format(drawn.no_H_eff)} have no H_eff, because the bias asks for more first "
            "events than there are people. They count as an infinite H_eff."
        )
    if drawn.impossible_B:
        yield (
            f"{lead.format(drawn.impossible_B)} have an impossible B. They are taken at 1/ρ, where "
            "every category 3 event is converted."
        )


def _shares(drawn: DrawnOutlook) -> str:
    outcomes = drawn.outlook.design.outcomes
    ranked = sorted(outcomes, key=lambda name: -drawn.preferred(name).value)
    top = drawn.preferred(ranked[0])
    role = "the best sound outcome" if len(ranked) > 1 else "sound"
    lead = f"{outcomes[ranked[0]].phrase} is {role} in {share_in_words(top.value)}"
    rest = (
        f"{outcomes[n].phrase} in {share_in_words(drawn.preferred(n).value)}" for n in ranked[1:]
    )
    return f"of {top.n:,} draws of the uncertain inputs, {listed([lead, *rest])}"


def _risk(drawn: DrawnOutlook, outcome: str) -> str:
    design = drawn.outlook.design
    rate = drawn.false_findings(outcome, ~drawn.preference.sound[outcome])
    name = capitalised(design.outcomes[outcome].phrase)
    if not rate.n:
        return f"{name} counts no events."
    return (
        f"{name} is unsound in {share_in_words(drawn.unsound(outcome).value)} of the draws. In "
        f"those, {null_in_words(design.hypothesis)}, the bias would make it reject "
        f"{percent(rate.value)} of trials on average, where "
        f"{percent(design.hypothesis.level)} is allowed."
    )
