"""Print the coverage table of docs/evidence.md: python -m tests.benchmarks.absolute"""

import argparse

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import brentq

from ascertain.analytic.trial import Hypothesis
from ascertain.simulator.fits.absolute import Differences
from ascertain.simulator.fits.follow_up import FollowUp
from ascertain.simulator.fits.measure import Measure
from ascertain.studies.output.numbers import rate

AT, EVENT_RATES, DEATH_RATE, FRAILTY_VARIANCE = 1.0, (0.9, 0.65), 0.15, 0.1
DESIGNS = ((10, 0.6, 1), (10, 1.0, 1), (10, 0.6, 5), (40, 0.6, 1), (40, 1.0, 1), (40, 0.6, 4))


def stratum_effects(strata):
    return np.linspace(-0.6, 0.6, strata) if strata > 1 else np.zeros(1)


def draw(rng, clusters, cv, strata):
    """Clusters of 40 on average, with gamma sizes, lognormal frailty, deaths and censoring."""
    sizes = np.maximum(rng.gamma(cv**-2, 40 * cv**2, clusters).round().astype(int), 2)
    cluster = np.repeat(np.arange(clusters, dtype=np.int32), sizes)
    arm, stratum = (cluster % 2).astype(np.int8), cluster // 2 % strata
    effect = rng.normal(0, FRAILTY_VARIANCE**0.5, clusters)[cluster]
    hazard = np.take(EVENT_RATES, arm) * np.exp(effect + stratum_effects(strata)[stratum])
    ends = [rng.uniform(0.5, 3, arm.size), rng.exponential(1 / hazard)]
    ends.append(rng.exponential(1 / DEATH_RATE, arm.size))
    status = np.argmin(ends, axis=0).astype(np.int8)
    return FollowUp(np.min(ends, axis=0), status, arm, cluster, clusters, stratum)


def truth(strata):
    """By quadrature: the two differences, and the control arm's median."""
    nodes, weights = hermegauss(30)
    frailty = np.exp(nodes * FRAILTY_VARIANCE**0.5 + stratum_effects(strata)[:, None])

    def figures(arm, at):
        hazard = EVENT_RATES[arm] * frailty
        total = hazard + DEATH_RATE
        ended = -np.expm1(-total * at)
        each = hazard / total * np.array([ended, at - ended / total])
        return each.mean(axis=1) @ weights / weights.sum()

    return (*figures(1, AT) - figures(0, AT), brentq(lambda t: figures(0, t)[0] - 0.5, 0, 9))


def coverage(clusters, cv, strata, reps, seed=1):
    """The share covered and its MCSE, for each figure of `truth`. A failed fit does not cover."""
    rng, true, hypothesis = np.random.default_rng(seed), truth(strata), Hypothesis()
    covered = []
    for _ in range(reps):
        found = Differences(draw(rng, clusters, cv, strata))
        fits = found.risk(AT).fit, found.time_lost(AT).fit
        intervals = [Measure.DIFFERENCE.interval(fit, hypothesis) for fit in fits]
        median = found.median(0, hypothesis)
        intervals.append(median._replace(high=np.nan_to_num(median.high, nan=np.inf)))
        covered.append([i.low <= t <= i.high for i, t in zip(intervals, true, strict=True)])
    share = np.mean(covered, axis=0)
    return share, np.sqrt(share * (1 - share) / reps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=2000)
    reps = parser.parse_args().reps
    print("| Clusters | CV of size | Strata | Risk | Restricted mean | Median |")
    print("|--:" * 6 + "|")
    for design in DESIGNS:
        cells = *map(str, design), *map(rate, *coverage(*design, reps))
        print(f"| {' | '.join(cells)} |", flush=True)
