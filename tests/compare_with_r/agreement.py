"""Set our fits beside R's answers for the same table, and judge the differences."""

from math import nan
from pathlib import Path

import pandas as pd

from ascertain.simulator.fits.frailty import describe_frailty
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import follow_up

STORED = Path(__file__).parent / "stored"
FORMAT = 1  # of stored/answers.csv and the trials beside it


def to_follow_up(table):
    covariates = table.filter(regex="^x")
    return follow_up(
        *(table.get(name) for name in ("time", "status", "arm", "cluster", "stratum")),
        covariates.to_numpy().tolist() if covariates.size else None,
        table.get("start"),
    )


def differences(data, ties, answer):
    """Return ours less R's `answer`, and a verdict. That of `se` is relative."""
    method = answer["method"]
    fit = fit_methods(data, [method], ties=ties)[method]
    found = {
        "coef": fit.coef - answer["coef"],
        "se": fit.se / answer["se"] - 1,
        "variance": fit.variance - answer["variance"],
        "log_likelihood": nan,
    }
    if not method.startswith("frailty"):
        agrees = abs(found["coef"]) <= 1e-5 and abs(found["se"]) <= 1e-5
        return found | {"verdict": "agrees" if agrees else "DIFFERS"}

    _, family, *variant = method.split("_")
    sets = risk_sets(data, stratified=bool(variant))
    model = describe_frailty(data, sets, family=family, ties=ties, adjusted=variant == ["adjusted"])
    found["log_likelihood"] = model.log_likelihood - answer["log_likelihood"]
    if frailty_agrees(fit, answer):
        return found | {"verdict": "agrees"}
    # An approximate likelihood can be higher without being better, so it proves nothing.
    stopped_short = found["log_likelihood"] > 0 and not model.sparse
    return found | {"verdict": "R stopped short" if stopped_short else "DIFFERS"}


def frailty_agrees(fit, answer):
    return (
        abs(fit.coef - answer["coef"]) <= 0.002
        and abs(fit.se / answer["se"] - 1) <= 0.01
        and abs(fit.variance - answer["variance"]) <= max(0.02 * answer["variance"], 0.001)
    )


def stored_answers():
    answers = pd.read_csv(STORED / "answers.csv")
    assert (answers["format"] == FORMAT).all()
    return answers
