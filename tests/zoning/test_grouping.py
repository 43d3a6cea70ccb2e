from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

from prevoyance.zoning import group_into_zones


def scipy_ward(values, zones):
    labels = fcluster(linkage(values[:, None], "ward"), zones, "maxclust") - 1
    return np.argsort(np.argsort(np.bincount(labels, values) / np.bincount(labels)))[labels] + 1


def within(values, weights, zones):
    means = np.bincount(zones - 1, weights * values) / np.bincount(zones - 1, weights)
    return weights @ (values - means[zones - 1]) ** 2


@pytest.mark.parametrize("zones", [2, 8, 25])
def test_ward_agrees_with_scipy_on_equal_weights(zones):
    values = np.random.default_rng(zones).lognormal(0, 0.3, 1500)
    np.testing.assert_array_equal(group_into_zones(values, np.ones(1500), zones), scipy_ward(values, zones))


def test_a_weight_counts_as_that_many_copies():
    generator = np.random.default_rng(1)
    values, weights = generator.normal(size=200), generator.integers(1, 12, 200)
    found = np.repeat(group_into_zones(values, weights, 7), weights)
    np.testing.assert_array_equal(found, scipy_ward(np.repeat(values, weights), 7))


@given(size=st.integers(1, 11), zones=st.integers(2, 5), share=st.floats(0, 0.3), seed=st.integers(0, 999))
def test_exact_zones_are_the_best_of_all_cuts_and_ward_finds_as_many(size, zones, share, seed):
    generator = np.random.default_rng(seed)
    values, weights = np.sort(generator.normal(size=size)), generator.gamma(1, 1, size)
    allowed = [
        labels
        for count in range(zones)
        for cuts in combinations(range(1, size), count)
        for labels in [np.searchsorted(cuts, np.arange(size), side="right") + 1]
        if np.bincount(labels - 1, weights).min() >= share * weights.sum()
    ]
    most = max(labels.max() for labels in allowed)
    best = min(within(values, weights, labels) for labels in allowed if labels.max() == most)
    exact, ward = (
        group_into_zones(values, weights, zones, minimum_share=share, method=m) for m in ("exact", "ward")
    )
    assert within(values, weights, exact) == pytest.approx(best, abs=1e-9)
    assert ward.max() == exact.max() == most
    assert any(np.array_equal(ward, labels) for labels in allowed)


@pytest.mark.parametrize("method", ["ward", "exact"])
def test_ties_share_a_zone_and_weightless_areas_join_the_nearest(method):
    values, weights = np.array([1, 1, 2, 2, 1.4, 1.6, 9]), np.array([1, 1, 1, 1, 0, 0, 0])
    assert group_into_zones(values, weights, 5, method=method).tolist() == [1, 1, 2, 2, 1, 2, 2]


def test_evenly_spaced_values_whose_merges_all_tie_are_cut_evenly():
    assert np.bincount(group_into_zones(np.arange(4096.0), np.ones(4096), 8))[1:].tolist() == [512] * 8
