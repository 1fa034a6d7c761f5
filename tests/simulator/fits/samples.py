"""Data for the tests of the fits."""

from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from ascertain.simulator.fits.follow_up import FollowUp


def follow_up(
    time, status, arm, cluster=None, stratum=None, covariates=None, start=None, person=None
):
    cluster = np.array(range(len(time)) if cluster is None else cluster, np.int32)
    return FollowUp(
        np.array(time, np.float64),
        np.array(status, np.int8),
        np.array(arm, np.int8),
        cluster,
        int(cluster.max(initial=-1)) + 1,
        None if stratum is None else np.array(stratum, np.int32),
        None if covariates is None else np.array(covariates, np.float64).reshape(len(time), -1),
        None if start is None else np.array(start, np.float64),
        None if person is None else np.array(person, np.int32),
    )


def rows_of(data, rows):
    names = "time", "status", "arm", "cluster", "stratum", "covariates", "start", "person"
    columns = {name: getattr(data, name) for name in names}
    return replace(data, **{name: c[rows] for name, c in columns.items() if c is not None})


def as_table(data):
    """The columns that the R scripts read."""
    names = "person", "start", "time", "status", "arm", "cluster", "stratum"
    columns = {name: getattr(data, name) for name in names}
    if data.covariates is not None:
        columns |= {f"x{k}": column for k, column in enumerate(data.covariates.T)}
    return pd.DataFrame({name: column for name, column in columns.items() if column is not None})


def read(path):
    return follow_up(**pd.read_csv(path))


def trial(seed, people=240, clusters=12, tied=False):
    """Clusters of uneven size in three strata, with frailty, deaths and two covariates."""
    rng = np.random.default_rng(seed)
    cluster = rng.choice(clusters, people, p=rng.dirichlet(np.full(clusters, 5)))
    arm, stratum = cluster % 2, cluster % 3
    covariates = np.column_stack([rng.normal(75, 6, people), rng.integers(0, 2, people)])
    log_rate = rng.normal(0, 0.4, clusters)[cluster] - 0.3 * arm + 0.3 * stratum
    rate = np.exp(log_rate + (covariates - [75, 0]) @ [0.05, 0.5]) / 20
    ends = np.array(
        [rng.uniform(3, 30, people), rng.exponential(1 / rate), rng.exponential(40, people)]
    )
    time = np.ceil(ends.min(0)) if tied else ends.min(0)
    return follow_up(time, ends.argmin(0), arm, cluster, stratum, covariates)


def entering_late(data, seed):
    """Half enter at 0, and the rest up to a third of the way in, if they last until then."""
    rng = np.random.default_rng(seed)
    start = rng.integers(0, data.time.max() // 3 + 1, data.time.size)
    start = start * rng.integers(0, 2, start.size) * 1.0
    return rows_of(replace(data, start=start), start < data.time)


def recurrent(seed, people=120, clusters=12, tied=False, variance=0.4):
    """A row for each wait, with late entry, spells out of risk, and a covariate that changes."""
    rng = np.random.default_rng(seed)
    cluster, age = rng.integers(0, clusters, people), rng.normal(75, 6, people).round()
    log_rate = (
        rng.normal(0, variance**0.5, clusters)[cluster] - 0.3 * (cluster % 2) + 0.03 * (age - 75)
    )
    end = rng.integers(10, 30, people)
    person, start = np.arange(people), rng.choice([0.0, 0.0, 2.0, 5.0], people)
    rounds = []
    while person.size:
        wait = rng.exponential(14 * np.exp(-log_rate[person]))
        time = (start + np.ceil(wait) if tied else start + wait + 1e-5).round(6)
        event = time <= end[person]
        rounds.append((person, start, np.minimum(time, end[person]), event))
        start = (time + rng.choice([0, 0, 2], person.size)).round(6)
        person, start = person[start < end[person]], start[start < end[person]]
    person, start, time, event = map(np.concatenate, zip(*rounds, strict=True))
    cluster, covariates = (
        cluster[person],
        np.column_stack([age[person], rng.random(time.size) < 0.4]),
    )
    return follow_up(time, event, cluster % 2, cluster, cluster % 3, covariates, start, person)


@st.composite
def awkward_data(draw):
    """Tiny trials, full of ties, times of zero, empty clusters and one-sided arms."""
    person = st.tuples(
        st.integers(0, 6), st.sampled_from([1, 1, 0, 2]), st.integers(0, 7), st.integers(-2, 2)
    )
    size = draw(st.sampled_from([1, 2, 3, 5, 8, 15, 30]))
    time, status, cluster, covariate = np.array(
        draw(st.lists(person, min_size=size, max_size=size))
    ).T
    return follow_up(time, status, cluster % 2, cluster, cluster // 4, covariate)
