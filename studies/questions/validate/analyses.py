"""How each analysis performs, and whether the deciding test can be trusted."""

from math import hypot

import pandas as pd

from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, with_errors
from ....simulator.performance import Fits
from ...answers.comparison.names import aim_of, fitted_names, key_of, row_of, titles_of
from ...answers.comparison.outlook import Outlook
from ...answers.rules.deciding_test import TOLERATED, liberal_test_warning, too_liberal
from ...answers.rules.plan import Plan
from ...answers.words.wording import capitalised, paragraph
from ...output.numbers import rate_in_words

_WORTHWHILE_GAIN = 0.03


def analyses_rows(
    outlook: Outlook, plan: Plan, given: pd.DataFrame, biased_null: pd.DataFrame, null: pd.DataFrame
) -> pd.DataFrame:
    """Each analysis on three sets of replicates: as given, under the null, and with no bias."""
    design, rows = outlook.design, []
    runs = {"failed": given, "failed_at_H1": biased_null, "failed_null": null}
    rates = {
        method: [outlook.rates_in(run, method, null=key != "failed") for key, run in runs.items()]
        for method in plan.analyses
    }
    for name in titles_of(design):
        for method in (each for each in plan.analyses if name in rates[each][0]):
            own, biased, clean = (each[name] for each in rates[method])
            fits = {
                k: Fits(r, name, method) for k, r in runs.items() if name in fitted_names(design)
            }
            measures = {
                "hazard_ratio": fits["failed"].estimate if fits else Measured(),
                **own._asdict(),
                "rejection_at_H1": biased.power,
                "type_I_error": clean.power,
            }
            rows.append(
                row_of(design, name)
                | {"method": method.name, "estimand": method.estimand}
                | with_errors(measures)
                | {"n": own.power.n, "n_null": clean.power.n}
                | {key: sum(fits[key].failures.values()) if fits else 0 for key in runs}
            )
    return pd.DataFrame(rows)


def judge_test(outlook: Outlook, plan: Plan, rows: pd.DataFrame) -> tuple[Method | None, str, str]:
    """The analysis to use, a warning if it is not the deciding test, and a finding if it is.

    A rival must allow for any clusters, since its error would otherwise rest on the assumed
    frailty variance, and must be shown to keep that error under every outcome. It must also count
    the same events, first or all, since the outcome was chosen for those. A model within
    clusters rests on more than its error shows, so it is offered apart.
    """
    design, hypothesis = outlook.design, outlook.design.hypothesis
    held = {*design.outcomes, *outlook.held_to_alpha}
    named = rows.set_index([key_of(design), "method"])

    def measured(name: str, method: Method, column: str, count: str) -> Measured:
        row = named.xs(name).loc[method.name].to_dict()
        return Measured(row[column], row[f"{column}_mcse"], row[count])

    def power(method: Method) -> Measured:
        return measured(outlook.lead, method, aim_of(design), "n")

    def is_rival(method: Method) -> bool:
        alike = method.of_rates == plan.test.of_rates and not method.within_clusters
        return method.can_decide and alike

    def suits_clusters(method: Method) -> bool:
        return method.allows_for_clusters or not design.clusters.clustered

    def keeps_error(method: Method) -> bool:
        all_outcomes = rows[(rows["method"] == method.name) & rows[key_of(design)].isin(held)]
        error, mcse = all_outcomes["type_I_error"], all_outcomes["type_I_error_mcse"]
        shown = (error + mcse <= TOLERATED * hypothesis.level).all() and (error > 0).any()
        return bool(shown) and suits_clusters(method)

    test = plan.test
    error = max(measured(name, test, "type_I_error", "n_null") for name in outlook.held_to_alpha)
    # By the lower limit, so that a method fitted to fewer replicates does not win by luck.
    best = max(
        (
            method
            for method in plan.analyses
            if method != test and is_rival(method) and keeps_error(method)
        ),
        key=lambda method: power(method).value - 2 * power(method).mcse,
        default=None,
    )
    if too_liberal(error, hypothesis.level):
        return best, liberal_test_warning(design, test, error, best), ""
    finding = f"The type I error of {test.phrase} is {rate_in_words(*error[:2])}."
    if not suits_clusters(test):
        caution = "That test ignores the clusters, so it keeps its error only while they are alike."
        return best, "", paragraph(finding, caution)
    if best and outlook.trial.has_effect:
        gain = power(best).value - power(test).value
        if gain > _WORTHWHILE_GAIN + 2 * hypot(power(best).mcse, power(test).mcse):
            finding = paragraph(
                finding,
                f"{capitalised(best.phrase)} ({best.name}) keeps its error too, and has a power of "
                f"{rate_in_words(*power(best)[:2])}, so consider naming it in the protocol.",
            )
    return test, "", finding
