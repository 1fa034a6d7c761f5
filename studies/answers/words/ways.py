"""The ways to count events, as the closed and final reports show them."""

from collections.abc import Sequence
from functools import partial
from math import isnan

import pandas as pd

from ....analytic.trial import Outcome
from ...output.contents import Chart, Table
from ...output.findings import Technical
from ...output.numbers import with_interval
from ...output.tables import Column, declared
from ..charts.data import forest_charts
from ..rules.analysis import Effect
from ..rules.conclusion import (
    Ratio,
    conclusion_in_words,
    level_of_interval,
    ratios_legend,
    taken_as_bad,
)
from ..rules.ways import BOTH, LATE, PENDING, USUAL, Way, Ways
from .fitted import ratio_in_words
from .wording import capitalised, listed, paragraph

_LABELS = {
    USUAL: "Confirmed, in follow-up",
    PENDING: "With pending events",
    LATE: "With late events",
    BOTH: "With pending and late events",
}
_PENDING, _LATE = "events that await adjudication", "events found after the last contact"
_SETTLE_PENDING = "Adjudicating the pending events would settle whether they count."
_SETTLE_LATE = paragraph(
    "Seeking everyone's events up to the lock, and not only up to their last contact, would settle "
    "the late events.",
    Technical(
        "If the analysis plan has a rule for them, give it in the map file, as "
        'events.after_last_contact = "keep" or "set-aside".'
    ),
)


def no_verdict(ways: Ways, by: str) -> str:
    """For an outcome whose ways disagree. `by` names it, unless it is the only one."""
    causes = Way(*map(any, zip(*ways.rivals, strict=True)))

    def result(way: Way) -> str:
        return _concluded(ways, way) + _with_ratio(ways.tested[way])

    return paragraph(
        f"There is no verdict yet{by}: it turns on whether to count {_doubts(ways, causes)}.",
        f"Without them the trial {result(USUAL)}{taken_as_bad(ways.usual.hypothesis)}.",
        *(
            f"With {'them' if way == causes else f'the {_PENDING if way.pending else _LATE}'} "
            f"it {result(way)}."
            for way in ways.rivals
        ),
        _SETTLE_PENDING if causes.pending else "",
        _SETTLE_LATE if causes.late else "",
    )


def left_out(ways: Ways, by: str) -> str:
    """For an outcome that has doubtful events, but whose ways agree."""
    if ways.rivals or len(ways.tested) == 1:
        return ""
    doubts = _doubts(ways, Way(any(ways.pending), any(ways.late)))
    widest = _with_ratio(list(ways.tested.values())[-1])
    return f"The result{by} leaves out {doubts}. Counting them gives the same verdict{widest}."


def _concluded(ways: Ways, way: Way) -> str:
    found = ways.tested[way]
    return conclusion_in_words(found.conclusion, found.hypothesis, at_interim=ways.at_interim)


def _with_ratio(effect: Effect) -> str:
    ratio = ratio_in_words(effect.ratio, effect.hypothesis)
    return "" if isnan(effect.ratio.ratio) else f", with a {effect.analysis.ratio_name} of {ratio}"


def effect_row(outcome: Outcome, effect: Effect) -> dict[str, object]:
    counts = dict(zip(("events_control", "events_intervention"), effect.events, strict=True))
    return {"definition": outcome.name, **counts, **effect.ratio._asdict(), "p": effect.tested.p}


def effect_column(effect: Effect) -> Column:
    name, level = effect.analysis.ratio_name, level_of_interval(effect.hypothesis)
    return Column(f"{capitalised(name)} ({level})", Ratio._fields, partial(with_interval, form=3))


def ways_shown(outcomes: Sequence[Ways]) -> tuple[dict[str, Table], dict[str, Chart]]:
    """The table has the outcomes with doubtful events, and the chart those with no verdict."""
    lines = [(ways, way) for ways in outcomes if len(ways.tested) > 1 for way in ways.tested]
    if not lines:
        return {}, {}
    rows = pd.DataFrame(
        effect_row(ways.outcome, ways.tested[way])
        | {"with_pending": way.pending, "with_late": way.late}
        | {"conclusion": ways.tested[way].conclusion}
        for ways, way in lines
    )
    told = pd.DataFrame(
        (capitalised(ways.outcome.title), _LABELS[way], _concluded(ways, way))
        for ways, way in lines
    ).set_axis(["outcome", "way", "concluded"], axis=1)
    usual, several = outcomes[0].usual, len(outcomes) > 1
    columns = (
        Column("Outcome", "outcome", when=several),
        Column("Events", "way"),
        Column("Control", "events_control"),
        Column("Intervention", "events_intervention"),
        effect_column(usual),
        Column("The trial then", "concluded"),
    )
    note = paragraph(
        "The counts are of first events. The other tables count as the first row does.",
        "Late events were found after the last contact, and extend their owners' follow-up."
        if rows["with_late"].any()
        else "",
    )
    table = declared("Each way to count the events", rows, columns, note, showing=rows.join(told))
    withheld = [bool(ways.rivals) for ways, _ in lines]
    labels = (told["outcome"] + ". " + told["way"] if several else told["way"])[withheld]
    caption = f"The effect by each way to count events, {ratios_legend(usual.hypothesis)}"
    measure = usual.analysis.ratio_name
    charts = forest_charts("ways", rows[withheld], labels, usual.hypothesis, caption, measure)
    return {"ways": table}, charts


def _doubts(ways: Ways, kinds: Way) -> str:
    # An event that is both pending and late is counted among the late ones.
    counts = {_PENDING: ways.pending, _LATE: ways.late}
    return listed(
        f"the {words} ({treated:,} with the intervention, {control:,} in control)"
        for (words, (control, treated)), chosen in zip(counts.items(), kinds, strict=True)
        if chosen and (control or treated)
    )
