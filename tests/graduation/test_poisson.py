import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import prevoyance.graduation
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.graduation import whittaker_poisson
from prevoyance.graduation.banded import BandedFactor
from prevoyance.graduation.penalty import Penalty
from prevoyance.graduation.poisson import PoissonProblem


def dense_fit(events, exposure, penalties):
    """The textbook iteration on full matrices: log rates, their covariance, and minus the marginal likelihood."""
    rows, columns = events.shape
    down, across = (np.diff(np.eye(n), 2, axis=0) for n in (rows, columns))
    penalty = penalties[0] * np.kron(down.T @ down, np.eye(columns))
    penalty += penalties[1] * np.kron(np.eye(rows), across.T @ across)
    d, e = events.ravel(), exposure.ravel()
    theta = np.full(d.size, np.log(d.sum() / e.sum()))
    for _ in range(25):
        fitted = e * np.exp(theta)
        theta = np.linalg.solve(np.diag(fitted) + penalty, fitted * theta + d - fitted)
    hessian = np.diag(fitted) + penalty
    loss = fitted.sum() - d @ theta + theta @ penalty @ theta / 2
    loss += (np.linalg.slogdet(hessian)[1] - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()) / 2
    return theta.reshape(events.shape), np.linalg.inv(hessian), loss


def table(seed, shape, size=200.0):
    random = np.random.default_rng(seed)
    rows, columns = np.indices(shape)
    exposure = size * random.random(shape) * (random.random(shape) > 0.2)
    return random.poisson(exposure * np.exp(np.sin(rows / 2) - np.sqrt(columns))).astype(float), exposure


def test_public_names():
    assert set(prevoyance.graduation.__all__) == {
        *("METHODS", "Comparison", "Graduation"),
        *("compare", "crude_interval", "graduate", "smooth_values", "whittaker_poisson"),
    }


def test_one_way_reference_of_the_wh_package(public_data):
    """README of the R package WH 2.0.0: lambda 9327, 6.8 degrees of freedom."""
    data = pd.read_csv(public_data / "lives/wh_mortality_synthetic.csv")
    fit = whittaker_poisson(data["d"], data["ec"])
    assert fit.parameters["penalty"] == pytest.approx(9327, abs=0.5)
    assert fit.degrees_of_freedom == pytest.approx(6.8, abs=0.05)


def test_two_way_reference_of_the_wh_package(public_data):
    """README of WH 2.0.0: lambdas 1211.41 and 1.09, 47 degrees of freedom.

    The first lambda differs in its fourth digit, and the textbook criterion prefers ours. WH stops its
    Nelder-Mead search within 1.5e-8 of a criterion of 279, that is 4e-6.
    """
    data = pd.read_csv(public_data / "lives/wh_care_synthetic.csv").set_index(["age", "duration"])
    events, exposure = (data[name].unstack().to_numpy(dtype=float) for name in ("d", "ec"))
    fit = whittaker_poisson(events, exposure)
    rows, columns = fit.parameters["penalty_rows"], fit.parameters["penalty_columns"]
    assert rows == pytest.approx(1211.41, rel=1e-3)
    assert columns == pytest.approx(1.09, abs=0.005)
    assert fit.degrees_of_freedom == pytest.approx(47, abs=0.5)
    ours, theirs = (dense_fit(events, exposure, (h, columns))[2] for h in (rows, 1211.41))
    assert 0 < theirs - ours < 4e-6


@given(st.integers(1, 120), st.integers(0, 45), st.integers(0, 99))
def test_band_of_the_inverse_equals_the_dense_inverse(size, width, seed):
    width = min(width, size - 1)
    root = np.tril(np.triu(np.random.default_rng(seed).normal(size=(size, size)), -width))
    matrix = root @ root.T + np.eye(size)
    offsets = np.arange(width + 1)
    factor = BandedFactor(np.array([np.pad(np.diag(matrix, -k), (0, k)) for k in offsets]))
    expected = [np.pad(np.diag(np.linalg.inv(matrix), -k), (0, k)) for k in offsets]
    np.testing.assert_allclose(factor.inverse_diagonals(offsets), expected, atol=1e-11)
    assert factor.log_determinant() == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("shape", [(12, 7), (7, 12)])
def test_rates_errors_and_penalties_equal_the_dense_formulas(shape):
    events, exposure = table(0, shape)
    fit = whittaker_poisson(events, exposure)
    penalties = [fit.parameters["penalty_rows"], fit.parameters["penalty_columns"]]
    theta, covariance, _ = dense_fit(events, exposure, penalties)
    np.testing.assert_allclose(fit.rate, np.exp(theta), rtol=1e-6)
    np.testing.assert_allclose(fit.log_se.ravel() ** 2, np.diag(covariance), rtol=1e-6)
    best = minimize(lambda h: dense_fit(events, exposure, np.exp(h))[2], [2.0, 2.0], method="Nelder-Mead")
    np.testing.assert_allclose(penalties, np.exp(best.x), rtol=2e-3)


def test_gradient_of_the_marginal_likelihood_equals_finite_differences():
    events, exposure = table(1, (9, 6), size=5.0)
    penalty = Penalty([np.arange(9.0), np.log1p(np.arange(6.0))], [2, 1])
    problem = PoissonProblem(penalty.flatten(events), penalty.flatten(exposure), penalty)
    at = np.array([1.0, 0.5])
    slopes = [(problem.criterion(at + h)[0] - problem.criterion(at - h)[0]) / 2e-3 for h in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(problem.criterion(at)[1], slopes, rtol=1e-3)


def test_intervals_cover_the_truth_at_about_their_level():
    random, ages = np.random.default_rng(2), np.arange(50)
    truth, exposure = np.exp(-6 + 0.07 * ages + 0.4 * np.sin(ages / 6)), np.full(50, 4000.0)
    bounds = [whittaker_poisson(random.poisson(truth * exposure), exposure).interval() for _ in range(60)]
    assert 0.93 < np.mean([(lower < truth) & (truth < upper) for lower, upper in bounds]) < 0.99


def test_intervals_of_a_nearly_straight_table_allow_for_the_choice_of_penalty():
    random, ages = np.random.default_rng(3), np.arange(50, 100)
    truth, exposure = 0.5 / (1 + np.exp(0.16 * (106 - ages))), 4e4 / (1 + np.exp((ages - 80) / 4))
    chosen, given = [], []
    for events in random.poisson(truth * exposure, (60, 50)):
        fit = whittaker_poisson(events, exposure)
        for covered, each in (
            (chosen, fit),
            (given, whittaker_poisson(events, exposure, penalty=fit.parameters["penalty"])),
        ):
            lower, upper = each.interval()
            covered.append((lower < truth) & (truth < upper))
    assert 0.92 < np.mean(chosen) < 0.99
    assert np.mean(given) < np.mean(chosen) - 0.02


def test_empty_cells_at_the_end_continue_the_last_slope_with_widening_errors():
    fit = whittaker_poisson([10, 14, 25, 33, 52, 0, 0, 0], [1e3] * 5 + [0] * 3, penalty=5)
    np.testing.assert_allclose(np.diff(np.log(fit.rate[3:]), 2), 0, atol=1e-9)
    assert (np.diff(fit.log_se[4:]) > 0).all()


def test_uneven_positions_leave_a_line_in_them_unpenalised():
    positions = np.array([0, 1, 2, 5, 11, 30.0])
    truth = np.exp(-2 - 0.1 * positions)
    fit = whittaker_poisson(1e3 * truth, np.full(6, 1e3), positions=positions, penalty=1e6)
    np.testing.assert_allclose(fit.rate, truth, rtol=1e-6)


def test_thin_table_keeps_the_shape_of_its_reference():
    reference = np.array([0.01, 0.05, 0.01, 0.2, 0.01, 0.0])
    fit = whittaker_poisson([0, 1, 0, 4, 0, 0], np.full(6, 10.0), reference=reference, order=1)
    np.testing.assert_allclose(fit.rate, reference * 5 / (10 * reference.sum()), rtol=1e-3)


def test_single_event_at_the_last_age_lowers_the_order():
    fit = whittaker_poisson([0] * 19 + [1], np.full(20, 10.0))
    assert [notice.code for notice in fit.notices] == ["graduation_order_lowered"]
    assert fit.rate.min() > 1e-6


@given(st.integers(1, 14), st.integers(1, 9), st.sampled_from([0.3, 3.0, 1e3, 1e7]), st.integers(1, 3))
def test_any_table_gives_positive_rates_that_reproduce_the_total(rows, columns, size, order):
    events, exposure = table(rows * columns, (rows, columns), size)
    events[0, 0], exposure[0, 0] = events[0, 0] + 1, exposure[0, 0] + 0.1
    fit = whittaker_poisson(events, exposure, order=order)
    assert (fit.rate > 0).all() and np.isfinite(fit.interval()).all()
    assert (fit.rate * exposure).sum() == pytest.approx(events.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("events", "exposure", "options", "error", "message"),
    [
        ([0, 0, 0], [1, 1, 1], {}, DataError, "no event"),
        ([1, 1, 1], [1, 0, 1], {}, DataError, r"Cell \[1\] has events but no exposure"),
        ([1, np.nan, 1], [1, 1, 1], {}, DataError, r"cell \[1\] holds nan"),
        ([1, 1], [1, 1, 1], {}, DataError, "one shape"),
        ([1, 1, 1], [1, 1, 1], {"reference": [1, 0, 1]}, DataError, r"reference rate of cell \[1\]"),
        ([1, 1, 1], [1, 1, 1], {"positions": [1, 1, 2]}, DataError, "increasing"),
        ([1, 1, 1], [1, 1, 1], {"penalty": -1}, SettingsError, "positive"),
        ([1, 1, 1], [1, 1, 1], {"order": 7}, SettingsError, "1, 2, 3 or 4"),
    ],
)
def test_bad_input_is_named(events, exposure, options, error, message):
    with pytest.raises(error, match=message):
        whittaker_poisson(events, exposure, **options)
