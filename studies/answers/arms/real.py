"""A real trial of several arms: each contrast is a two-arm trial, at a level of its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from ....analytic.multiplicity import Adjustment
from ....analytic.trial import Clusters, Contrast, Design, Hypothesis, normal_deviate
from ....simulator.fits.follow_up import Fit, Status
from ...output.findings import by_role
from ...output.numbers import interval, p_in_words, p_value, percent, with_interval
from ...output.result import Provenance, Result, Summary, Table
from ...output.tables import Column, declared, low_to_high, numeric
from ..charts.data import forest_charts
from ..rules.analysis import Effect
from ..rules.conclusion import (
    TEST_DECIDES,
    Conclusion,
    conclusion_of,
    ratio_of,
    which_way_favours,
)
from ..rules.deaths import Deaths
from ..words.arms import ADJUSTMENTS, compared_in_words, contrasts_in_words, counts_by_arm
from ..words.fitted import (
    FAILURE_CAUSES,
    against_margin,
    caveats,
    fit_row,
    plain_conclusion,
    ratio_row,
)
from ..words.wording import capitalised, listed, paragraph

_CLEAR = 0.05  # an interaction's p


class Analysed(NamedTuple):
    """A contrast's two-arm result, its deaths, and whether that withholds its verdict."""

    result: Result
    deaths: Deaths | None
    withheld: bool = False


class _Verdict(NamedTuple):
    """A contrast's effect, held to its `own` level."""

    contrast: Contrast
    seen: Effect
    own: Hypothesis
    p_adjusted: float
    deaths: Deaths | None
    withheld: bool

    @property
    def found(self) -> Conclusion:
        return "withheld" if self.withheld else conclusion_of(self.seen.tested, self.own)

    @property
    def ending(self) -> str:
        return caveats(self.found, self.seen.estimate, self.own, self.deaths)


def contrasts_result(
    design: Design,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32] | None,
    see: Callable[[Contrast], Effect],
    analyse: Callable[[Contrast, Hypothesis], Analysed],
) -> Result:
    """`arm` and `cluster` are each person's. Every contrast is seen before any is analysed."""
    units = np.column_stack([arm, np.arange(arm.size) if cluster is None else cluster])
    units, sizes = np.unique(units, axis=0, return_counts=True)
    adjustment = Adjustment.of(replace(design, clusters=Clusters.alike(sizes, units[:, 0])))
    contrasts, people = design.contrasts, np.bincount(arm).tolist()
    trial = f"There are {counts_by_arm(design.schedule.arms, people, 'participant')}"
    trial += "." if cluster is None else f", in {np.unique(cluster).size:,} clusters."
    seen = [*map(see, contrasts)]
    test, name, fits = seen[0].analysis.test, seen[0].analysis.ratio_name, [e.tested for e in seen]
    z = np.array([normal_deviate(f.p, f.z) if f.status is Status.OK else nan for f in fits])
    # As in a simulation, which keeps the degrees of freedom of only some methods.
    freedom = np.array([f.freedom if "freedom" in test.fields else inf for f in fits])
    own = [*map(adjustment.at_level, adjustment.levels(z, freedom))]
    parts, deaths, withheld = zip(*map(analyse, contrasts, own), strict=True)
    if design.multiplicity == "holm":  # each level then rests on the other verdicts
        withheld = (any(withheld),) * len(withheld)
    adjusted = adjustment.adjusted_p(z, freedom)
    verdicts = [*map(_Verdict, contrasts, seen, own, adjusted, deaths, withheld)]
    rows, answers = pd.DataFrame(map(_row, verdicts)), [_in_words(design, v) for v in verdicts]
    tables = {"rows": _table(design, rows)}
    if design.is_factorial:
        tables["interaction"] = _interactions(design, see)
    alarms, cautions = (_hoisted(contrasts, parts, role) for role in ("alarm", "caution"))
    cautions += _interaction_cautions(tables.get("interaction"))
    how = paragraph(f"{capitalised(test.phrase)} decides.", contrasts_in_words(design))
    methods = parts[0].methods and replace(
        parts[0].methods,
        data_generation=f"Nothing is simulated. {trial}",
        methods=how,
        performance_measures=tables["rows"].note,
    )
    caption = paragraph(
        "Each contrast's ratio, with the interval at the level of its test.",
        which_way_favours(design.hypothesis) if design.hypothesis.event else "",
    )
    return Result(
        study=parts[0].study,
        title=parts[0].title,
        said=by_role(
            _together(design.hypothesis, verdicts),
            alarm=alarms,
            caution=cautions,
            detail=(*answers, how, trial),
        ),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        tables=tables,
        charts=forest_charts("contrasts", rows, rows["contrast"], design.hypothesis, caption, name),
        details={"test": test.name, "multiplicity": design.multiplicity},
        summary=Summary(
            (trial,),
            "Which of the comparisons show a difference?",
            tuple(answers),
            rests_on=(*cautions, how),
            warnings=tuple(alarms),
        ),
        methods=methods,
        parts=tuple(map(_section, parts, contrasts, rows["level"])),
    )


def _section(part: Result, contrast: Contrast, level: float) -> Result:
    """Only its tables and figures, since its words take no account of the other contrasts."""
    title = f"{compared_in_words(contrast)}, as two arms, with each p to be set against {level:.3g}"
    return replace(part, title=title, said=(), notices=(), summary=None, provenance=Provenance())


def _row(verdict: _Verdict) -> dict[str, object]:
    seen, own = verdict.seen, verdict.own
    return {
        "contrast": verdict.contrast.name,
        "method": seen.analysis.test.name,
        **fit_row(seen.estimate, own, "hazard_ratio", seen.tested),
        "confidence": 1 - 2 * own.tail,
        "p_adjusted": verdict.p_adjusted,
        "level": own.level,
        "conclusion": verdict.found,
    }


def _table(design: Design, rows: pd.DataFrame) -> Table:
    one_sided = len(design.hypothesis.directions) == 1
    columns = (
        Column("Contrast", "contrast"),
        numeric("Ratio", "hazard_ratio", 3),
        low_to_high("Interval", 3),
        Column("Its confidence", "confidence", percent),
        numeric("df", "freedom", 1, when=bool(rows["freedom"].notna().any())),
        Column("Unadjusted p", "p", p_value),
        Column("Adjusted p", "p_adjusted", p_value, design.multiplicity != "none"),
    )
    together = f"{100 * (1 - 2 * design.hypothesis.tail):.4g}%"
    note = paragraph(
        "Each interval is at the level at which its contrast is tested, and so agrees with it.",
        f"They hold together at {together}." if design.multiplicity == "dunnett" else "",
        "Holm's steps give no joint confidence." if design.multiplicity == "holm" else "",
        "The unadjusted p is two-sided, and any adjusted one one-sided." if one_sided else "",
    )
    return declared(f"The contrasts, with {ADJUSTMENTS[design.multiplicity]}", rows, columns, note)


def _together(hypothesis: Hypothesis, verdicts: Sequence[_Verdict]) -> str:
    """One sentence, since no one contrast's verdict may stand for the trial."""
    groups = dict[tuple[str, str], list[str]]()
    for each in verdicts:
        shows = plain_conclusion(each.found, hypothesis)
        groups.setdefault((shows, each.ending), []).append(compared_in_words(each.contrast))
    clauses = (f"{shows} for {listed(names)}{ending}" for (shows, ending), names in groups.items())
    lead = f"Against a margin of {hypothesis.margin:g}, the" if hypothesis.margin else "The"
    return f"{lead} trial {'; and '.join(clauses)}."


def _in_words(design: Design, verdict: _Verdict) -> str:
    seen, own, found = verdict.seen, verdict.own, verdict.found
    lead = f"For {compared_in_words(verdict.contrast)}, the trial {plain_conclusion(found, own)}"
    if found in ("failed", "withheld"):
        cause = FAILURE_CAUSES.get(seen.tested.status)
        return f"{lead}, because {cause}." if cause else f"{lead}."
    kind = "one-sided " if len(own.directions) == 1 else ""
    kind += "" if design.multiplicity == "none" else "adjusted "
    ratio, level = ratio_of(seen.estimate, own), f"{percent(1 - 2 * own.tail)} interval "
    covered = ratio.low < own.null_ratio < ratio.high
    differ = covered != (found == "none") and (covered or len(own.directions) == 2)
    return paragraph(
        f"{lead}{against_margin(own)} ({kind}{p_in_words(verdict.p_adjusted)}){verdict.ending}.",
        f"The {seen.analysis.ratio_name} is {with_interval(*ratio, 2, level)}.",
        TEST_DECIDES if differ else "",
    )


def _hoisted(contrasts: Sequence[Contrast], parts: Sequence[Result], role: Any) -> list[str]:
    """What is said of every contrast alike is said once."""
    said = [part.texts(role) for part in parts]
    texts = (
        text if all(text in each for each in said) else paragraph(f"For {contrast.name}:", text)
        for contrast, own in zip(contrasts, said, strict=True)
        for text in own
    )
    return [*dict.fromkeys(texts)]


def _interactions(design: Design, see: Callable[[Contrast], Effect]) -> Table:
    """Pairs have no arm in common, so their estimates are independent, as in Welch's test."""
    rows = []
    for contrast in design.contrasts:
        pairs = zip(contrast.treated, contrast.reference, strict=True)
        first, *others = (Contrast(t, (t,), (r,)) for t, r in pairs)
        for other in others:
            a, b = see(first).estimate, see(other).estimate
            coef, se = b.coef - a.coef, sqrt(a.se**2 + b.se**2)
            spread = a.se**4 / a.freedom + b.se**4 / b.freedom
            fit = Fit(Status.OK, coef, se, freedom=se**4 / spread if spread else inf)
            rows.append(
                {"contrast": contrast.name}
                | {"first": compared_in_words(first), "ratio_first": np.exp(a.coef)}
                | {"second": compared_in_words(other), "ratio_second": np.exp(b.coef)}
                | ratio_row(fit, Hypothesis())
                | {"p": 2 * stdtr(fit.freedom, -abs(coef / se)) if se else nan}
            )
    columns = (
        Column("First pair", "first"),
        numeric("Its ratio", "ratio_first", 3),
        Column("Second pair", "second"),
        numeric("Their ratio", "ratio_second", 3),
        numeric("Interaction", "ratio", 3),
        low_to_high("95% interval", 3),
        Column("p", "p", p_value),
    )
    note = "The second ratio over the first, unadjusted. Few trials can rule out an interaction."
    return declared("Interactions", pd.DataFrame(rows), columns, note)


def _interaction_cautions(table: Table | None) -> list[str]:
    return [
        f"The effect of {row['contrast']} seems to depend on the other treatment (interaction "
        f"{interval(row['low'], row['high'], 2)}, {p_in_words(row['p'])}), so its main effect is "
        "only an average of unlike ratios."
        for row in (table.rows.to_dict("records") if table else ())
        if row["p"] < _CLEAR
    ]
