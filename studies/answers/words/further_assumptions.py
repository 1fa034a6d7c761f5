"""The keys of a scenario that a protocol's main sentences leave out."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

from ....analytic.trial import MONTH
from ...inputs.scenario.schema import Settings
from ...output.spans import span
from .wording import listed

# Keys that the sentences state, or that no size depends on. Any other is listed at the end.
_STATED = """format cost.* name closed evidence.* variance_inflation.* analysis.* outcomes.*
    trial.duration trial.enrollment trial.hazard_ratio trial.alpha trial.sides trial.margin
    trial.event trial.recurrent
    trial.follow_up trial.scale participants.control participants.intervention clusters.control
    clusters.intervention clusters.size_cv clusters.frailty clusters.frailty_variance clusters.icc
    clusters.icc_months clusters.size clusters.k risk.* median.*
    risk_12_months.* rate_per_year.* bias.B bias.P bias.rho bias.noticed
    types.* randomisation.method randomisation.pair_share participants.frailty*
    strata.*.clusters strata.*.hazard_ratio departures.*
    schedule.* clusters.count clusters.autocorrelation clusters.decay arms.* contrasts.*
    *.months looks.* trial.close_at_events""".split()  # noqa: SIM905
# A key with no words here is quoted as it stands, so that no assumption is ever left out.
_FURTHER = {
    "enrollment.rates": "the relative rate of entry is {value}",
    "clusters.opening": "clusters open evenly over {value}",
    "baseline.weibull_shape": "event rates follow a Weibull hazard of shape {value}",
    "baseline.rates": "after entry, the relative event rate is {value}",
    "effect.strength": "after entry, the share of the log hazard ratio that applies is {value}",
    "death.hazard_ratio": "the hazard ratio for death is {value}",
    "withdrawal.hazard_ratio": "the hazard ratio for withdrawal is {value}",
    "*.frailty_power": "a person's frailty, to the power {value}, multiplies the hazard of {table}",
    "participants.type_variance": "each category has a personal frailty of log variance {value}",
    "bias.B_control": "the control arm has a bias of {value}",
    "bias.strength": "after entry, the share of the bias that applies is {value}",
    "bias.cluster_icc": "the bias has an intracluster correlation of {value}",
    "bias.calibrate": "the bias is calibrated to the number of first events",
    "strata.*.B": "stratum {table} has a bias of {value}",
    "covariates.*.hazard_ratio": "a unit of the covariate {table} has a hazard ratio of {value}",
    "covariates.*.share": "a share {value} of clusters have the covariate {table}",
    "covariates.*.values": "the clusters' values of {table} are {value}",
    "randomisation.candidates": "{value} candidate allocations are drawn",
    "randomisation.best_share": "the best balanced share {value} of allocations is kept",
}


def further_assumptions(settings: Settings) -> str:
    others = "; ".join(_unstated(settings.model_dump(exclude_defaults=True)))
    return f"We also assume that {others}." if others else ""


def _unstated(settings: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if any(fnmatchcase(key := within + name, pattern) for pattern in _STATED):
            continue
        if isinstance(value, Mapping):
            yield from _unstated(value, f"{key}.")
            continue
        if name in ("rates", "strength"):
            steps = zip(settings.get("months", [0]), value, strict=True)
            value = listed(f"{each:g} from {_point(month)}" for month, each in steps)
        elif isinstance(value, list):
            value = listed(f"{v:g}" for v in value)
        elif name == "opening" and not isinstance(value, str):
            value = span(value, MONTH)
        elif isinstance(value, float):
            value = f"{value:g}"
        known = (words for pattern, words in _FURTHER.items() if fnmatchcase(key, pattern))
        table = within[:-1].split(".", 1)[-1]
        yield next(known, "{key} = {value}").format(key=key, table=table, value=value)


def _point(typed: float | str) -> str:
    return typed if isinstance(typed, str) else f"month {typed:g}"
