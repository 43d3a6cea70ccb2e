"""Searches end where the data puts them, not where rounding does."""

from fractions import Fraction

import numpy as np
import pytest

from prevoyance.graduation import smooth_values, whittaker_poisson
from prevoyance.graduation.parametric import fit_law
from prevoyance.graduation.penalty import Penalty, differences
from prevoyance.graduation.search import by_differences, settle


def valley(point):
    """exp(x) - 2x + (y - x)^2 + 1e6, least at x = y = log 2. The constant hides the last steps from its values."""
    x, y = point
    return np.exp(x) - 2 * x + (y - x) ** 2 + 1e6, np.array([np.exp(x) - 2 - 2 * (y - x), 2 * (y - x)])


@pytest.mark.parametrize("start", [(0.69, 0.7), (3.0, -2.0), (-6.0, -6.0)])
def test_the_root_of_the_gradient_is_found_to_rounding(start):
    np.testing.assert_allclose(settle(valley, np.array(start), [(-9, 9)] * 2), np.log(2), atol=1e-9)


def test_a_parameter_stays_on_the_bound_that_holds_it():
    np.testing.assert_allclose(settle(valley, np.zeros(2), [(-9, 0.5), (-9, 9)]), 0.5, atol=1e-9)


def test_a_criterion_that_levels_off_ends_on_its_bound():
    assert settle(by_differences(lambda at: float(np.exp(-at[0]))), np.array([4.0]), [(0, 19)]) == 19


def exact_inverse_diagonal(weights, penalty, order):
    """Gauss-Jordan in fractions."""
    size = len(weights)
    rows = differences(np.arange(float(size)), order).round().astype(int).astype(object)
    matrix = rows.T @ rows * penalty + np.diag([Fraction(weight) for weight in weights])
    both = np.hstack([matrix, np.eye(size, dtype=int).astype(object)])
    for pivot in range(size):
        both[pivot] /= Fraction(both[pivot, pivot])
        for row in range(size):
            if row != pivot:
                both[row] -= both[row, pivot] * both[pivot]
    return both[:, size:].diagonal().astype(float)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_variances_under_a_very_high_penalty_are_those_of_exact_arithmetic(order):
    weights = np.random.default_rng(0).integers(1, 99, 40) / 32 + 2.0**-24
    penalty = Penalty([np.arange(40.0)], [order])
    found = penalty.factor(np.array([2e9]), weights).inverse_diagonals(penalty.offsets)[0]
    np.testing.assert_allclose(found, exact_inverse_diagonal(weights, 2 * 10**9, order), rtol=1e-9)


@pytest.mark.parametrize("shape", [(23, 7), (5, 19), (40, 1), (2, 2)])
def test_the_factor_by_squares_is_choleskys(shape):
    random = np.random.default_rng(1)
    penalty = Penalty([np.sqrt(np.arange(size) + 0.5) for size in shape], (2, 3))
    weights = random.gamma(2, size=penalty.size) * (random.random(penalty.size) < 0.9)
    penalties = np.array([1e7, 3.0])
    band = penalty.band(penalties, weights)
    dense = sum(np.diag(band[k, : penalty.size - k], -k) for k in penalty.offsets)
    lower = np.linalg.cholesky(dense + np.tril(dense, -1).T)
    found = penalty.factor(penalties, weights).lower
    for k in range(len(found)):
        np.testing.assert_allclose(found[k, : penalty.size - k], lower.diagonal(-k), rtol=1e-5, atol=1e-5)


def table(seed, shape):
    """Log-linear along the rows, so that their penalty runs very high. The second exposure differs in its last bit."""
    random = np.random.default_rng(seed)
    row, column = np.indices(shape)
    exposure = random.gamma(5, 40, shape)
    events = random.poisson(exposure * np.exp(0.03 * row - 3 + np.sin(column / 2))).astype(float)
    return events.squeeze(), [side.squeeze() for side in (exposure, np.nextafter(exposure, np.inf))]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("shape", "order"), [((45, 12), (3, 2)), ((30, 12), 2), ((70, 1), 2)])
def test_the_last_bit_of_the_data_does_not_move_a_graduation(seed, shape, order):
    events, exposures = table(seed, shape)
    one, other = (whittaker_poisson(events, exposure, order=order) for exposure in exposures)
    np.testing.assert_allclose(one.rate, other.rate, rtol=2e-8)
    np.testing.assert_allclose(one.log_se, other.log_se, rtol=2e-8)
    one, other = (smooth_values(np.sqrt(events / time), time, order=order) for time in exposures)
    np.testing.assert_allclose(one.rate, other.rate, rtol=2e-8)
    assert one.degrees_of_freedom == pytest.approx(other.degrees_of_freedom, rel=1e-7)


def test_makehams_law_solves_its_likelihood_equations():
    ages, exposure = np.arange(40, 95) + 0.5, np.full(55, 3e4)
    events = np.random.default_rng(2).poisson(exposure * (0.003 + 2e-5 * 1.1**ages))
    law = fit_law("makeham", events, exposure, ages)
    rise = law.hazard(ages) - law.constant
    for derivative in (np.ones(55), rise, rise * ages):
        assert derivative @ (events / law.hazard(ages)) == pytest.approx(derivative @ exposure, rel=1e-13)
