import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import binomtest

from prevoyance.base.errors import DataError
from prevoyance.survival import aalen_johansen, hoem, kaplan_meier, log_rank, risk_table

# Each row: entry, days at risk, cause, weight.
ROWS = st.lists(
    st.tuples(st.integers(0, 6), st.integers(1, 8), st.integers(0, 3), st.integers(1, 3)),
    min_size=1,
    max_size=25,
)
quick = settings(max_examples=60, derandomize=True, deadline=None)


def columns(rows):
    entry, length, cause, weights = np.array(rows).T
    return entry, entry + length, cause, weights


def test_a_late_entrant_is_not_at_risk_on_its_entry_day():
    counts = risk_table([1, 2, 2], [1, 1, 1], entry=[0, 0, 1])
    assert kaplan_meier(counts).at([0, 1, 2]).survival.tolist() == [1, 0.5, 0]


def test_tied_exits_of_two_causes():
    counts = risk_table([1, 1, 2, 3], [1, 2, 1, 0])
    assert_allclose(aalen_johansen(counts).at([3]).incidence, [[0.5, 0.25]])


def test_a_net_rate_exceeds_the_probability_of_its_exit():
    counts = risk_table([1, 1, 2, 3], [1, 2, 1, 0])
    assert 1 - kaplan_meier(counts, cause=1).survival[-1] == pytest.approx(1 - 3 / 4 * 1 / 2)


@pytest.mark.parametrize("day", [0.5, 1, 7, 19, 20])
def test_rothman_is_wilson_when_nobody_is_censored(day):
    curve = kaplan_meier(risk_table(np.arange(1, 21), np.ones(20))).at([day])
    wilson = binomtest(20 - int(day), 20).proportion_ci(method="wilson")
    if day >= 1:
        assert_allclose([curve.lower[0], curve.upper[0]], wilson, atol=1e-12)
    else:
        assert (curve.survival[0], curve.upper[0]) == (1, 1)


def test_interval_is_not_a_point_before_the_first_exit():
    curve = kaplan_meier(risk_table(np.full(20, 9), np.zeros(20))).at([5])
    assert curve.lower[0] == pytest.approx(binomtest(20, 20).proportion_ci(method="wilson").low)


def test_conditioning_ignores_a_risk_set_that_emptied_earlier():
    counts = risk_table([5, 100, 120, 130], [1, 1, 1, 0], entry=[0, 90, 90, 90])
    assert kaplan_meier(counts).at([100]).survival[0] == 0
    assert_allclose(kaplan_meier(counts.after(91)).at([50, 100, 120]).survival, [1, 2 / 3, 1 / 3])


@quick
@given(ROWS)
def test_counts_and_curves_equal_the_textbook_loop(rows):
    entry, exit, cause, weights = columns(rows)
    counts = risk_table(exit, cause, entry=entry, weights=weights)
    survival, first = 1.0, 0.0
    for day in range(1, 16):
        n = weights[(entry < day) & (day <= exit)].sum()
        if n:
            first += survival * weights[(exit == day) & (cause == 1)].sum() / n
            survival *= 1 - weights[(exit == day) & (cause > 0)].sum() / n
        assert counts.at_risk_at(day) == n
        assert kaplan_meier(counts).at([day]).survival[0] == pytest.approx(survival)
        assert aalen_johansen(counts).at([day]).incidence[0, 0] == pytest.approx(first)


@quick
@given(ROWS)
def test_states_add_up_and_intervals_hold_the_estimate(rows):
    entry, exit, cause, weights = columns(rows)
    counts = risk_table(exit / 7, cause, entry=entry / 7, weights=weights / 10)
    curve = kaplan_meier(counts)
    assert_allclose(curve.survival + aalen_johansen(counts).incidence.sum(axis=1), 1)
    assert ((curve.lower >= 0) & (curve.lower <= curve.survival) & (curve.survival <= curve.upper)).all()
    whole = kaplan_meier(risk_table(exit, cause, entry=entry, weights=weights))
    assert_allclose(curve.survival, whole.at(np.rint(curve.time * 7)).survival, atol=1e-12)


@quick
@given(ROWS)
def test_hoem_splits_time_at_risk_between_intervals(rows):
    entry, exit, cause, weights = columns(rows)
    edges = np.array([0, 2.5, 3, 9, 20])
    rates = hoem(risk_table(exit, cause, entry=entry, weights=weights), edges, cause=2)
    low, high = edges[:-1, None], edges[1:, None]
    assert_allclose(
        rates.exposure, (np.clip(exit, low, high) - np.clip(entry, low, high)) @ weights, atol=1e-9
    )
    assert_allclose(rates.events, ((low < exit) & (exit <= high) & (cause == 2)) @ weights)
    assert (np.isnan(rates.rate) == (rates.exposure == 0)).all()


@quick
@given(ROWS)
def test_log_rank_with_late_entry_equals_the_textbook_loop(rows):
    entry, exit, cause, weights = columns(rows)
    first = np.arange(len(rows)) % 2 == 0
    excess = variance = 0.0
    for day in np.unique(exit[cause > 0]):
        present, leaving = weights * ((entry < day) & (day <= exit)), weights * ((exit == day) & (cause > 0))
        n, d, share = present.sum(), leaving.sum(), present[first].sum() / present.sum()
        excess += leaving[first].sum() - d * share
        variance += d * share * (1 - share) * (n - d) / max(n - 1, 1)
    test = log_rank(exit, cause, first, entry=entry, weights=weights)
    assert test.statistic == pytest.approx(excess**2 / variance if variance else 0, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exit": [], "cause": []}, "no observation"),
        ({"exit": [3, 2], "cause": [1, 1], "entry": [0, 2]}, "after entry.*position 1"),
        ({"exit": [3, np.nan], "cause": [1, 1]}, "exit must be finite"),
        ({"exit": [3, 2], "cause": [1]}, "cause must hold one value"),
        ({"exit": [3, 2], "cause": [1, 0.5]}, "whole number"),
        ({"exit": [3, 2], "cause": ["death", "open"]}, "must hold numbers"),
        ({"exit": [3, 2], "cause": [1, 1], "weights": [1, -1]}, "negative"),
    ],
)
def test_bad_observations_are_named(arguments, message):
    with pytest.raises(DataError, match=message):
        risk_table(**arguments)
