"""What `fit` says about its fits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isnan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....simulator.fits.catalogue import METHODS
from ....simulator.fits.follow_up import DEATH, EVENT, Ties
from ....simulator.fits.frailty import FULL_INFORMATION_CLUSTERS, FrailtyModel
from ...inputs.data.fit_data import FitData
from ...output import style
from ...output.numbers import DASH, interval, number, percent
from ...output.result import Chart, Methods, Result, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_CLUSTERS = 30
_SPARSE = (
    f"With more than {FULL_INFORMATION_CLUSTERS} clusters, the frailty models use a sparse "
    "approximation to the information matrix."
)
_FAILURES = {
    "no_events": "there are no events",
    "infinite_estimate": "the estimate is infinite, as when one arm has no events",
    "no_information": "the data cannot tell the arms apart",
    "not_converged": "the fit did not converge",
    "too_few_clusters": "there are too few clusters",
    "arm_varies_in_cluster": "the arm varies within a cluster",
}


def present_fits(
    name: str,
    table: FitData,
    ties: Ties,
    rows: pd.DataFrame,
    frailties: Mapping[str, FrailtyModel],
    incidence: pd.DataFrame,
) -> Result:
    data = table.follow_up
    tables = {
        "rows": _fits_table(rows),
        "incidence": _incidence_table(incidence, table.has_clusters),
    }
    if frailties:
        effects = {method: model.cluster_effects for method, model in frailties.items()}
        tables["cluster_effects"] = Table(
            "Each cluster's log frailty",
            pd.DataFrame({"cluster": table.cluster_labels, **effects}),
            in_terminal=False,
        )
    counts = (
        f"{data.time.size:,} people{f' in {data.clusters:,} clusters' * table.has_clusters}, with "
        f"{np.sum(data.status == EVENT):,} events and {np.sum(data.status == DEATH):,} deaths."
    )
    sparse = any(model.sparse for model in frailties.values())
    return Result(
        study="fit",
        title=f"Fits to {name}",
        findings=(*_headline(rows, table), counts, *_frailty_findings(rows), *_cautions(rows)),
        notices=(*table.notices, *_failures(rows), *[_SPARSE] * sparse),
        tables=tables,
        charts={"hazard_ratios": _forest(rows)} if rows["low"].notna().any() else {},
        details={"sparse_approximation": sparse},
        methods=Methods(
            aims="To estimate and test the effect of the intervention.",
            data_generation=f"Nothing is simulated. {counts}",
            estimands=" ".join(dict.fromkeys(rows["estimand"][rows["coef"].notna()])),
            methods=f"{'; '.join(_labels(rows))}. Ties follow {ties.title()}.",
            performance_measures="Standard errors, 95% intervals and two-sided p-values.",
        ),
    )


def _labels(rows: pd.DataFrame) -> list[str]:
    return [METHODS[method].label for method in rows["method"]]


def _p(value: float) -> str:
    return "<0.0001" if value < 1e-4 else number(value, 4)


def _fits_table(rows: pd.DataFrame) -> Table:
    shown = {
        "Method": _labels(rows),
        "Coef": [number(value, 6) for value in rows["coef"]],
        "SE": [number(value, 6) for value in rows["se"]],
        "HR": [number(value, 3) for value in rows["hazard_ratio"]],
        "95% interval": [
            interval(*ends, 3) for ends in zip(rows["low"], rows["high"], strict=True)
        ],
        "Chi-sq": [number(value, 3) for value in rows["chisq"]],
        "p": list(map(_p, rows["p"])),
    }
    note = (
        "Cox's hazard ratio is marginal, and a frailty model's is conditional on the cluster; both "
        "are among people still alive. Fine-Gray's is the subdistribution hazard ratio, which "
        "compares the chance of the event ever coming before death."
    )
    return Table("Intervention against control", rows, pd.DataFrame(shown), note)


def _incidence_table(rows: pd.DataFrame, clustered: bool) -> Table:
    shown = {
        "Arm": np.array(["control", "intervention"])[rows["arm"]],
        "Of": rows["cause"],
        "By time": [f"{time:g}" for time in rows["time"]],
        "At risk": rows["at_risk"],
        "Incidence": list(map(percent, rows["estimate"])),
        "SE": list(map(percent, rows["se_robust" if clustered else "se"])),
    }
    note = "The chance of the event before death, and of death before the event, by each time."
    note += " The standard errors allow for clusters." * clustered
    return Table("Cumulative incidence (Aalen-Johansen)", rows, pd.DataFrame(shown), note)


def _headline(rows: pd.DataFrame, table: FitData) -> Iterator[str]:
    few = table.has_clusters and table.follow_up.clusters < _FEW_CLUSTERS
    wanted = ("cox_mancl_derouen",) * few + ("cox_robust",) * table.has_clusters + ("cox",)
    usable: dict[str, Any] = {r["method"]: r for r in rows.to_dict("records") if not isnan(r["se"])}
    if method := next((method for method in (*wanted, *usable) if method in usable), None):
        row = usable[method]
        yield (
            f"The hazard ratio is {number(row['hazard_ratio'], 3)} (95% interval "
            f"{interval(row['low'], row['high'], 3)}, p {_p(row['p'])}; {METHODS[method].label})."
        )
    if few:
        yield (
            f"With fewer than {_FEW_CLUSTERS} clusters the plain cluster-robust test rejects too "
            "often. Use a corrected test, or the permutation test."
        )


def _frailty_findings(rows: pd.DataFrame) -> Iterator[str]:
    for row in rows[rows["variance"].notna()].to_dict("records"):
        bounds = interval(row["variance_low"], row["variance_high"], 4)
        yield (
            f"{METHODS[row['method']].label}: the variance is {number(row['variance'], 4)} "
            f"(95% profile interval {bounds})."
        )


def _cautions(rows: pd.DataFrame) -> Iterator[str]:
    for row in rows[rows["method"] == "permutation"].to_dict("records"):
        if row["smallest_p"] > 0.05:
            yield (
                "The permutation test can never reject at 5% with these clusters: its smallest "
                f"possible p is {row['smallest_p']:.3g}."
            )
        if row["p_mcse"] > 0:
            yield f"The permutation p is from random allocations, with MCSE {row['p_mcse']:.2g}."


def _failures(rows: pd.DataFrame) -> Iterator[str]:
    for status, cause in _FAILURES.items():
        if failed := _labels(rows[rows["status"] == status]):
            yield f"No result ({DASH}), because {cause}: {'; '.join(failed)}."


def _forest(rows: pd.DataFrame) -> Chart:
    fitted = rows[rows["low"].notna()]

    def draw(figure: Figure) -> None:
        axes, places = figure.subplots(), range(len(fitted))
        axes.hlines(places, fitted["low"], fitted["high"], color="black")
        axes.plot(fitted["hazard_ratio"], places, "s", color="black")
        axes.axvline(1, color=style.GUIDE_COLOUR, linestyle=":")
        axes.set_yticks(places, _labels(fitted))
        axes.set(xlabel="Hazard ratio", ylim=(len(fitted) - 0.5, -0.5))

    caption = "The hazard ratio by each method, with its 95% interval."
    data = fitted[["method", "hazard_ratio", "low", "high"]]
    return Chart(caption, draw, (7.0, 1 + 0.28 * len(fitted)), data)
