"""A real trial of several arms: each contrast is a two-arm trial, at a level of its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf, isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from ....analytic.multiplicity import Adjustment
from ....analytic.trial import UP, Clusters, Contrast, Design, Hypothesis, normal_deviate
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import Fit, Status
from ...output.findings import by_role
from ...output.numbers import interval, p_in_words, p_value, percent, with_interval
from ...output.result import Chart, Provenance, Result, Summary, Table
from ...output.tables import Column, declared, low_to_high, numeric
from ..charts.data import forest_chart
from ..rules.conclusion import conclusion_in_words, conclusion_of, which_way_favours
from ..words.arms import ADJUSTMENTS, compared_in_words, contrasts_in_words, counts_by_arm
from ..words.fitted import FAILURE_CAUSES, freedom_of, ratio_of
from ..words.wording import capitalised, listed, paragraph

_CLEAR = 0.05  # an interaction's p


class ContrastFits(NamedTuple):
    """One contrast's deciding test, and the fit that gives its ratio."""

    test: Method
    tested: Fit
    estimate: Fit


class Analysed(NamedTuple):
    """A contrast's two-arm result, whether that withholds its verdict, and any words to end it."""

    result: Result
    withheld: bool = False
    ending: str = ""


NO_TEST = Fit(Status.ONE_CLUSTER_ARM)


def contrasts_result(
    title: str,
    design: Design,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32] | None,
    see: Callable[[Contrast], ContrastFits],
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
    fits = [each.tested for each in seen]
    z = np.array([normal_deviate(f.p, f.z) if f.status is Status.OK else nan for f in fits])
    # As in a simulation, which keeps the degrees of freedom of only some methods.
    freedom = np.array([s.tested.freedom if "freedom" in s.test.fields else inf for s in seen])
    own = [*map(adjustment.at_level, adjustment.levels(z, freedom))]
    parts, withheld, endings = zip(*map(analyse, contrasts, own), strict=True)
    if design.multiplicity == "holm":  # each level then rests on the other verdicts
        withheld = (any(withheld),) * len(withheld)
    rows = pd.DataFrame(
        map(_row, contrasts, seen, own, adjustment.adjusted_p(z, freedom), withheld)
    )
    test, tables = seen[0].test, {"rows": _table(design, rows)}
    if design.is_factorial:
        tables["interaction"] = _interactions(design, see)
    answers = [*map(partial(_verdict, design, test), contrasts, _records(rows), endings)]
    alarms, cautions = (_hoisted(contrasts, parts, role) for role in ("alarm", "caution"))
    cautions += _interaction_cautions(tables.get("interaction"))
    how = paragraph(f"{capitalised(test.phrase)} decides.", contrasts_in_words(design))
    methods = parts[0].methods and replace(
        parts[0].methods,
        data_generation=f"Nothing is simulated. {trial}",
        methods=how,
        performance_measures=tables["rows"].note,
    )
    return Result(
        study=parts[0].study,
        title=title,
        said=by_role(
            _together(design, rows, endings),
            alarm=alarms,
            caution=cautions,
            detail=(*answers, how, trial),
        ),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        tables=tables,
        charts=dict(_charts(design, test, rows)),
        details={"test": test.name, "multiplicity": design.multiplicity},
        summary=Summary(
            (trial,),
            "Which of the comparisons show a difference?",
            tuple(answers),
            rests_on=(*cautions, how),
            warnings=tuple(alarms),
        ),
        methods=methods,
        parts=tuple(
            replace(
                part,
                title=_part_title(c, level),
                said=(),
                notices=(),
                summary=None,
                provenance=Provenance(),
            )
            for part, c, level in zip(parts, contrasts, rows["level"], strict=True)
        ),
    )


def _records(rows: pd.DataFrame) -> list[dict[Any, Any]]:
    return rows.to_dict("records")


def _part_title(contrast: Contrast, level: float) -> str:
    return f"{compared_in_words(contrast)}, as two arms, with each p to be set against {level:.3g}"


def _row(
    contrast: Contrast, seen: ContrastFits, own: Hypothesis, adjusted: float, withheld: bool
) -> dict[str, object]:
    ratio, low, high = ratio_of(seen.estimate, own)
    return {
        "contrast": contrast.name,
        "method": seen.test.name,
        "coef": seen.estimate.coef,
        "se": seen.estimate.se,
        "freedom": freedom_of(seen.tested),
        "hazard_ratio": ratio,
        "low": low,
        "high": high,
        "confidence": 1 - 2 * own.tail,
        "p": seen.tested.p,
        "p_adjusted": adjusted,
        "level": own.level,
        "status": Status(seen.tested.status).name.lower(),
        "conclusion": "withheld" if withheld else conclusion_of(seen.tested, own),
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


def _shows(hypothesis: Hypothesis, row: dict[str, Any]) -> str:
    found = row["conclusion"]
    if found in ("benefit", "harm") and not hypothesis.event and len(hypothesis.directions) == 2:
        return f"shows a {'higher' if np.sign(row['coef']) == UP else 'lower'} rate of events"
    return conclusion_in_words(found, hypothesis)


def _as_bad(hypothesis: Hypothesis) -> str:
    sided = len(hypothesis.directions) == 1 and not (hypothesis.event or hypothesis.is_neutral)
    return ", taking the event as bad" if sided else ""


def _together(design: Design, rows: pd.DataFrame, endings: Sequence[str]) -> str:
    """One sentence, since no one contrast's verdict may stand for the trial."""
    hypothesis, groups = design.hypothesis, dict[tuple[str, str], list[str]]()
    for contrast, row, ending in zip(design.contrasts, _records(rows), endings, strict=True):
        groups.setdefault((_shows(hypothesis, row), ending), []).append(compared_in_words(contrast))
    verdicts = (f"{shows} for {listed(names)}{ending}" for (shows, ending), names in groups.items())
    lead = f"Against a margin of {hypothesis.margin:g}, the" if hypothesis.margin else "The"
    return f"{lead} trial {'; and '.join(verdicts)}{_as_bad(hypothesis)}."


def _verdict(
    design: Design, test: Method, contrast: Contrast, row: dict[str, Any], ending: str
) -> str:
    hypothesis, found = design.hypothesis, row["conclusion"]
    lead = f"For {compared_in_words(contrast)}, the trial {_shows(hypothesis, row)}"
    if found in ("failed", "withheld"):
        cause = FAILURE_CAUSES.get(row["status"])
        return f"{lead}, because {cause}." if cause else f"{lead}."
    kind = "one-sided " if len(hypothesis.directions) == 1 else ""
    kind += "" if design.multiplicity == "none" else "adjusted "
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    name = f"{percent(row['confidence'])} interval "
    ratio = with_interval(row["hazard_ratio"], row["low"], row["high"], 2, name)
    covered = row["low"] < hypothesis.null_ratio < row["high"]
    differ = covered != (found == "none") and (covered or len(hypothesis.directions) == 2)
    return paragraph(
        f"{lead}{margin} ({kind}{p_in_words(row['p_adjusted'])}){_as_bad(hypothesis)}{ending}.",
        f"The {'rate' if test.of_rates else 'hazard'} ratio is {ratio}.",
        "The interval is another model's, and the test decides." if differ else "",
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


def _interactions(design: Design, see: Callable[[Contrast], ContrastFits]) -> Table:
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
                | ratio_of(fit, Hypothesis())._asdict()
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
        for row in (_records(table.rows) if table else ())
        if row["p"] < _CLEAR
    ]


def _charts(design: Design, test: Method, rows: pd.DataFrame) -> Iterator[tuple[str, Chart]]:
    shown = rows[[not isnan(se) for se in rows["se"]]]
    if len(shown):
        caption = paragraph(
            "Each contrast's ratio, with the interval at the level of its test.",
            which_way_favours(design.hypothesis) if design.hypothesis.event else "",
        )
        chart = forest_chart(
            shown[["contrast", "hazard_ratio", "low", "high"]],
            list(shown["contrast"]),
            caption=caption,
            ratio="hazard_ratio",
            axis_label="Rate ratio" if test.of_rates else "Hazard ratio",
            null=design.hypothesis.null_ratio,
        )
        yield "contrasts", chart
