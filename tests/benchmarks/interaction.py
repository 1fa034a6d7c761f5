"""The levels of analyse's further tests: python -m tests.benchmarks.interaction"""

import argparse

import numpy as np

from ascertain.simulator.fits.follow_up import FollowUp
from ascertain.simulator.fits.variations import AtRisk, by_stretch, by_subgroup, equally_weighted

TESTS = ("people, 2", "people, 3", "clusters, 2", "clusters, 3", "time", "equal weights")


def null_trial(clusters, rng, subgroup=None, size=40, size_cv=0.6):
    """No effect. Each level of the `subgroup` has its own risk, which varies between clusters."""
    sizes = np.maximum(rng.gamma(size_cv**-2, size * size_cv**2, clusters).round(), 4).astype(int)
    cluster = np.repeat(np.arange(clusters, dtype=np.int32), sizes)
    levels = {f"people, {n}": rng.integers(n, size=cluster.size) for n in (2, 3)}
    levels |= {f"clusters, {n}": cluster // 2 % n for n in (2, 3)}
    log_hazard = rng.normal(0, 0.3, clusters)[cluster]
    if (level := levels.get(subgroup)) is not None:
        log_hazard += 0.3 * level + rng.normal(0, 0.2, (clusters, 3))[cluster, level]
    time, end = rng.exponential(2 * np.exp(-log_hazard)), rng.uniform(0.5, 1.5, cluster.size)
    status, arm = (time < end).astype(np.int8), (cluster % 2).astype(np.int8)
    return FollowUp(np.minimum(time, end), status, arm, cluster, clusters), levels


def p_value(test, rows, levels):
    data = AtRisk.of(rows)
    if test == "time":
        return by_stretch(data, np.quantile(data.when, [1 / 3, 2 / 3])).p
    if test == "equal weights":
        return equally_weighted(data).p
    return by_subgroup(data, levels[test], levels[test].max() + 1).p


def p_values(clusters, reps, tests=TESTS, seed=1):
    rng = np.random.default_rng([seed, clusters])
    return np.array(
        [[p_value(t, *null_trial(clusters, rng, t)) for t in tests] for _ in range(reps)]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clusters", type=int, nargs="+", default=(12, 24, 48))
    parser.add_argument("--reps", type=int, default=2000)
    options = parser.parse_args()
    print(f"| Clusters | {' | '.join(TESTS)} | No test |\n{'|--:' * (len(TESTS) + 2)}|")
    for clusters in options.clusters:
        p = p_values(clusters, options.reps)
        tested = np.isfinite(p).sum(axis=0)
        rate = (p < 0.05).sum(axis=0) / tested
        errors = np.sqrt(rate * (1 - rate) / tested)
        cells = (f"{100 * r:.1f} ({100 * e:.1f})" for r, e in zip(rate, errors, strict=True))
        print(f"| {clusters} | {' | '.join(cells)} | {np.isnan(p).sum()} |", flush=True)


if __name__ == "__main__":
    main()
