"""The frailty models from their definitions, person by person: slow, and plainly right."""

import numpy as np
from scipy.special import gammaln


def partial_likelihood(data, columns, parameters, ties):
    """Return Cox's log-likelihood, score and information, for any matrix of `columns`."""
    predictor = columns @ parameters
    stratum = np.zeros(data.time.size) if data.stratum is None else data.stratum
    event = data.status == 1
    value, score, information = predictor[event].sum(), columns[event].sum(axis=0), 0
    for code, time in set(zip(stratum[event], data.time[event], strict=True)):
        at_risk = (stratum == code) & (data.time >= time)
        if data.start is not None:
            at_risk &= data.start < time
        tied = at_risk & event & (data.time == time)
        for gone in range(tied.sum()):
            risk = np.exp(predictor) * (at_risk - (ties == "efron") * gone / tied.sum() * tied)
            share = risk / risk.sum()
            centred = columns - share @ columns
            value -= np.log(risk.sum())
            score = score - share @ columns
            information = information + centred.T * share @ centred
    return value, score, information


def fit_at(data, variance, family, ties):
    """Return the integrated log-likelihood, the parameters and their standard errors."""
    q = data.clusters
    fixed = [data.arm] if data.covariates is None else [data.arm, *data.covariates.T]
    columns = np.column_stack([np.eye(q)[data.cluster], *fixed])
    parameters = np.zeros(columns.shape[1])
    for _ in range(50):
        value, score, information = partial_likelihood(data, columns, parameters, ties)
        b = parameters[:q]
        score[:q] -= (b if family == "lognormal" else np.expm1(b)) / variance
        information[range(q), range(q)] += (1 if family == "lognormal" else np.exp(b)) / variance
        step = np.linalg.solve(information, score)
        if abs(step).max() < 1e-8:
            break
        parameters += step / max(1, abs(step).max())
    if family == "lognormal":
        value -= b @ b / variance / 2 + np.linalg.slogdet(variance * information[:q, :q])[1] / 2
    else:
        nu, d = 1 / variance, np.bincount(data.cluster, data.status == 1, q)
        value += nu * (b - np.expm1(b)).sum()
        value += (gammaln(nu + d) - gammaln(nu) + nu * np.log(nu) - (nu + d) * np.log(nu + d)).sum()
        value += d.sum()
    return value, parameters, np.sqrt(np.linalg.inv(information).diagonal())
