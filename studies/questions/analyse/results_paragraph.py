"""The results as a paragraph to paste into the trial's paper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ...answers.rules.conclusion import conclusion_in_words
from ...answers.rules.ways import Ways
from ...answers.words.absolute import AbsoluteShown
from ...answers.words.deaths import deaths_finding, deaths_in_words
from ...answers.words.description import event_name, span_on_average
from ...answers.words.fitted import caveats, p_of_test, ratio_in_words
from ...answers.words.wording import listed, paragraph, stated
from ...output.findings import by_role
from ...output.numbers import count_of, with_interval
from ...output.result import Result, Table
from ...output.spans import span
from .effects import Final


def results_paragraph(
    final: Final,
    tables: Mapping[str, Table],
    absolute: AbsoluteShown | None,
    cautions: Sequence[str],
) -> str | None:
    """The flow and the ICC are as the `tables` have them. There is none without a final verdict."""
    lead, *others = final.outcomes
    if final.early or not lead.decided:
        return None
    # A number needed to treat would claim an effect, which more deaths alone can seem to give.
    needed = lead.conclusion != "none" and not deaths_finding(final.deaths)
    return paragraph(
        *_followed(final, tables["flow"].rows.set_index("arm")),
        *_effect(final, lead),
        *(absolute.sentences(lead.outcome.name, with_number_needed=needed) if absolute else ()),
        *(
            f"By {other.outcome.phrase}, the {final.analysis.ratio_name} was "
            f"{ratio_in_words(other.usual.reported_ratio, final.hypothesis)}."
            for other in others
            if other.decided
        ),
        deaths_in_words(final.deaths),
        *cautions,
        _icc(tables.get("clustering")),
    )


def with_paragraph(result: Result, text: str | None) -> Result:
    said = (*result.said, *by_role(excerpt=f"For the paper: {text}" if text else ""))
    return replace(result, said=said, details={**result.details, "results": text})


def _followed(final: Final, flow: pd.DataFrame) -> Iterator[str]:
    def sample(arm: str) -> str:
        within = f" in {count_of(flow['clusters'][arm], 'cluster')}" if final.clustered else ""
        return count_of(flow["analysed"][arm], "participant") + within

    schedule = final.tables.design.schedule
    yield (
        f"We analysed {sample('all')}, allocated to {len(schedule.sequences)} sequences of "
        f"{schedule.periods} periods."
        if final.in_periods
        else f"We analysed {sample('intervention')} allocated to the intervention, and "
        f"{sample('control')} allocated to control."
    )
    if excluded := flow["excluded"].sum():
        yield f"The analysis leaves out {count_of(excluded, 'other')} in the trial's records."
    yield (
        f"Mean follow-up was {span_on_average(final.tables.people.follow_up)}"
        f"{'' if final.recurrent else ', ending at the event'}."
    )
    lost = flow["withdrew"] + flow["last_seen_early"]
    if lost.any() and final.in_periods:
        yield f"Before any event, {lost['all']:,} withdrew or could not be followed."
    elif lost.any():
        yield (
            f"Before any event, {count_of(lost['intervention'], 'participant')} withdrew or "
            f"could not be followed with the intervention, and {lost['control']:,} in control."
        )


def _icc(clustering: Table | None) -> str:
    if clustering is None or "icc" not in set(clustering.rows["measure"]):
        return ""
    row = clustering.rows.query("measure == 'icc' and arm == 'both'").iloc[0]
    return stated(
        f"The intracluster correlation of having had the event by {span(row['at'])} was {{icc}}.",
        icc=with_interval(row["estimate"], row["low"], row["high"], 3, "95% interval "),
    )


def _effect(final: Final, ways: Ways) -> Iterator[str]:
    hypothesis, design, allowed = final.hypothesis, final.tables.design, ways.usual.after_looks
    (control, intervention), name = ways.usual.events, event_name(design, ways.outcome.name)
    if len(design.outcomes) > 1:
        name = f"an event under {ways.outcome.phrase}"
    yield (
        f"In all, {count_of(control + intervention, 'participant')} had {name}."
        if final.in_periods  # the conditions' own counts would mix in their lengths and the trend
        else f"With the intervention, {count_of(intervention, 'participant')} had {name}, against "
        f"{control:,} in control."
    )
    ratio = ratio_in_words(ways.usual.reported_ratio, hypothesis)
    allows = {
        "clusters": final.clustered and final.analysis.estimator.allows_for_clusters,
        "periods": final.in_periods,
        "strata": bool(final.tables.stratum_names) and final.analysis.estimator.stratified,
        **dict.fromkeys(final.covariates, final.analysis.estimator.adjusted),
        "the earlier looks": bool(allowed),
    }
    parts = [part for part, used in allows.items() if used]
    allowing = f", allowing for {listed(parts)}," if parts else ""
    margin = f" against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    p = p_of_test(allowed or ways.usual.tested, hypothesis)
    test = final.analysis.test.phrase
    yield f"The {final.analysis.ratio_name}{allowing} was {ratio}, with {p} by {test}{margin}."
    ending = caveats(ways.conclusion, ways.usual.estimate, hypothesis, final.deaths)
    yield f"The trial {conclusion_in_words(ways.conclusion, hypothesis)}{ending}."
