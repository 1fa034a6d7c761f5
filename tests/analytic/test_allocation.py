from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.trial.allocation import (
    allowed_set,
    count_rearrangements,
    draw_allocations,
    list_allocations,
)


def rng():
    return np.random.default_rng(1)


def as_set(rows):
    return set(map(tuple, rows.tolist()))


def keeps_to_the_shares(rows, stratum, shares):
    parts = [stratum == code for code in set(stratum)] + [stratum >= 0]
    gaps = [
        (rows[:, part] == group).sum(axis=1) - part.sum() * share / sum(shares)
        for part in parts
        for group, share in enumerate(shares)
    ]
    return np.all(np.abs(gaps) < 1 - 1e-9, axis=0)


@given(
    st.lists(st.integers(1, 9), min_size=1, max_size=5),
    st.tuples(st.integers(1, 9), st.integers(1, 9)) | st.integers(3, 6).map(lambda n: (1,) * n),
)
def test_draws_are_as_even_as_can_be(sizes, shares):
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    assert keeps_to_the_shares(draw_allocations(stratum, shares, 20, rng()), stratum, shares).all()


@pytest.mark.parametrize("shares", [(1, 1), (5, 4), (1, 2), (2, 1, 1), (1, 1, 1, 1)])
def test_a_clusters_chance_is_the_share_though_no_stratum_divides(shares):
    draws, stratum = 20_000, np.array([0, 0, 0, 1, 2, 2, 2, 2, 2])
    rows = draw_allocations(stratum, shares, draws, rng())
    for group, share in enumerate(np.array(shares) / sum(shares)):
        mcse = np.sqrt(share * (1 - share) / draws)
        assert (rows == group).mean(axis=0) == approx(share, abs=4 * mcse)


@settings(max_examples=30)
@given(
    st.lists(st.integers(0, 2), min_size=2, max_size=7),
    st.lists(st.integers(1, 3), min_size=2, max_size=3),
)
def test_the_list_is_what_brute_force_finds(codes, shares):
    stratum = np.array(codes)
    every = np.array(list(product(range(len(shares)), repeat=stratum.size)))
    listed = list_allocations(stratum, shares)
    assert as_set(listed) == as_set(every[keeps_to_the_shares(every, stratum, shares)])
    assert len(as_set(listed)) == len(listed)


def test_rearrangements_are_counted_within_strata():
    assert (
        count_rearrangements(np.int32([0, 0, 0, 0, 1, 1, 1]), np.int8([0, 1, 0, 1, 0, 1, 2])) == 36
    )


def test_the_allowed_set_is_the_best_balanced_share_of_all_allocations():
    covariate = np.array([1.0, 2, 4, 8, 16, 32, 64, 129])
    allowed = allowed_set(covariate[:, None], np.zeros(8, np.int32), (1, 1), 5, 0.2, rng())
    ranked = sorted(combinations(range(8), 4), key=lambda c: abs(covariate[list(c)].sum() - 128))
    assert {tuple(np.flatnonzero(row)) for row in allowed.kept} == set(ranked[:14])
    assert (allowed.candidates, allowed.listed) == (70, True)


@pytest.mark.parametrize(("clusters", "groups"), [(15, 2), (41, 2), (9, 3), (30, 4)])
def test_equal_shares_stay_exactly_equal_under_constraint(clusters, groups):
    skewed, stratum = rng().lognormal(0, 1.5, (clusters, 2)), np.zeros(clusters, np.int32)
    kept = allowed_set(skewed, stratum, (1,) * groups, 2000, 0.1, rng()).kept
    assert len(as_set(kept)) == len(kept)
    for group in range(groups):
        assert (kept == group).mean(axis=0) == approx(1 / groups)
