"""What a validation says about the simulator, and its tables of simulated figures."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ....analytic.trial import Definition
from ....simulator.audit import Audit
from ....simulator.fits.catalogue import METHODS
from ...output.numbers import DASH, with_mcse
from ...output.result import Table
from .analyses import Plan
from .expected import LABELS
from .presentation import label_of, quantities_shown, rates_shown


def verdict(rows: pd.DataFrame, audit: Audit) -> str:
    judged = rows[rows["agrees"].notna()]
    missed = judged[~judged["agrees"]]
    if len(missed):
        pairs = zip(missed["definition"], missed["quantity"], strict=True)
        names = "; ".join(f"{label_of(quantity)} ({definition})" for definition, quantity in pairs)
        lead = (
            f"VALIDATION FAILED. The simulator misses its large-sample value for: {names}. Do not "
            "rely on this run. If another seed fails too, report it as a bug."
        )
    elif len(judged):
        lead = (
            f"The simulator is right: all {len(judged)} figures that can be judged agree with "
            "their large-sample values."
        )
    else:
        lead = "The simulator could not be checked: no figure of this run can be judged."
    if not audit.fits:
        return f"{lead} No fit succeeded, so lifelines had nothing to check."
    return (
        f"{lead} lifelines refitted {audit.replicates} of the replicates, and its largest "
        f"difference from our fits is {audit.largest_difference:.1e}"
        f"{'.' if audit.passed else ', which FAILS the check.'}"
    )


def failure_notices(failures: Mapping[Definition, Mapping[str, dict[str, int]]]) -> Iterator[str]:
    for definition, by_method in failures.items():
        failed = [
            f"{METHODS[method].label}: "
            + ", ".join(f"{count:,} {cause.replace('_', ' ')}" for cause, count in causes.items())
            for method, causes in by_method.items()
            if causes
        ]
        if failed:
            yield (
                f"Failed fits under the {definition} definition. {'; '.join(failed)}. They count "
                "as not rejecting, and are left out of hazard ratios and design effects."
            )


def comparison_shown(rows: pd.DataFrame, method_note: str) -> Table:
    """The powers of further analyses are left to their own table."""
    figures = rows[["paper", "large_sample", "simulated"]]
    kept = rows[rows["quantity"].isin(LABELS) & figures.notna().any(axis=1)]
    headings = {"paper": "Paper", "large_sample": "Large sample", "simulated": "Simulated"}
    shown = quantities_shown(kept, headings | {"mcse": "MCSE"})
    reasons = list(kept["reason"].dropna().unique())
    shown["Agrees"] = [
        f"{DASH} [{reasons.index(reason) + 1}]" if reason else "yes" if agrees else "NO"
        for agrees, reason in zip(kept["agrees"], kept["reason"], strict=True)
    ]
    footnotes = [f"[{n}] Not judged: {reason}." for n, reason in enumerate(reasons, start=1)]
    note = " ".join(["Agrees compares simulated with large sample.", *footnotes, method_note])
    return Table("The paper, the model and the simulation", rows, shown, note)


def analyses_shown(rows: pd.DataFrame, plan: Plan) -> Table:
    ratios = zip(rows["hazard_ratio"], rows["hazard_ratio_mcse"], strict=True)
    shown = {
        "Definition": rows["definition"],
        "Analysis": [METHODS[method].label for method in rows["method"]],
        "Hazard ratio": [with_mcse(ratio, mcse, 3) for ratio, mcse in ratios],
        "Power": rates_shown(rows, "power"),
        "At H = 1": rates_shown(rows, "rejection_at_H1"),
        "Type I error": rates_shown(rows, "type_I_error"),
        "Failed": rows["failed"],
    }
    note = "MCSE in brackets. At H = 1 keeps the bias; the type I error is with no bias either."
    if any(method.startswith("frailty") for method in plan.analyses):
        note += " A frailty model's hazard ratio is conditional on the cluster; Cox's is marginal."
        if plan.frailty_every > 1:
            note += (
                f" Frailty models were fitted to 1 replicate in {plan.frailty_every}; "
                "--frailty-every 1 fits them all."
            )
    biased, clean = (int(rows[column].sum()) for column in ("failed_at_H1", "failed_null"))
    if biased or clean:
        note += f" Fits that failed: {biased:,} behind At H = 1, {clean:,} behind the type I error."
    return Table("The analyses", rows, pd.DataFrame(shown), note)
