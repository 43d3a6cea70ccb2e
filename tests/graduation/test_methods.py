import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.nonparametric.smoothers_lowess import lowess

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.graduation import METHODS, graduate, smooth_values

AGES = np.arange(50, 100) + 0.5
EXPOSURE = np.linspace(20_000, 500, 50)
TRUTH = 2e-3 + 1e-5 * 1.11**AGES
EVENTS = np.random.default_rng(0).poisson(TRUTH * EXPOSURE)
CRUDE = EVENTS / EXPOSURE


def classic_hat(weights, penalty, order=2):
    differences = np.diff(np.eye(len(weights)), order, axis=0)
    return np.linalg.solve(np.diag(weights) + penalty * differences.T @ differences, np.diag(weights))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_near_the_truth_and_fills_an_empty_cell(method):
    kept = np.arange(50) != 20
    fit = graduate(method, EVENTS * kept, EXPOSURE * kept, positions=AGES)
    assert np.median(np.abs(fit.rate / TRUTH - 1)) < 0.08
    assert fit.rate[20] == pytest.approx(TRUTH[20], rel=0.15)
    np.testing.assert_allclose(fit.probability(0.5), 1 - np.exp(-fit.rate / 2))


@pytest.mark.parametrize(
    ("name", "weights"),
    [("one", np.ones(50)), ("exposure", EXPOSURE), ("relative_exposure", EXPOSURE / EXPOSURE.mean())],
)
def test_classic_equals_the_matrix_formula(name, weights):
    fit = graduate("whittaker_classic", EVENTS, EXPOSURE, weights=name, penalty=30, order=3)
    hat = classic_hat(weights, 30, order=3)
    np.testing.assert_allclose(fit.rate, hat @ CRUDE, rtol=1e-8)
    assert fit.degrees_of_freedom == pytest.approx(np.trace(hat))


def test_inverse_variance_weights_are_close_to_those_of_the_truth():
    fit = graduate("whittaker_classic", EVENTS, EXPOSURE, weights="inverse_variance", penalty=1e6)
    np.testing.assert_allclose(fit.rate, classic_hat(EXPOSURE / TRUTH, 1e6) @ CRUDE, rtol=0.01)


def test_classic_penalty_minimises_gcv():
    def gcv(penalty):
        hat = classic_hat(EXPOSURE, penalty)
        return EXPOSURE @ (CRUDE - hat @ CRUDE) ** 2 / max(50 - 1.4 * np.trace(hat), 1e-9) ** 2

    chosen = graduate("whittaker_classic", EVENTS, EXPOSURE, weights="exposure").parameters["penalty"]
    assert gcv(chosen) <= min(map(gcv, np.geomspace(10, 1e9, 200))) * (1 + 1e-6)


def test_gcv_does_not_follow_the_noise_of_a_straight_law():
    exposure = np.full(15, 2_000.0)
    draws = np.random.default_rng(4).poisson(exposure * np.linspace(0.02, 0.03, 15), (30, 15))
    assert max(graduate("whittaker_classic", events, exposure).degrees_of_freedom for events in draws) < 10


def test_two_way_classic_has_a_penalty_for_each_axis():
    values = np.random.default_rng(1).normal(size=(6, 9))
    smooth = smooth_values(values, np.ones((6, 9)), order=1, penalty=(1e9, 1e-9)).rate
    np.testing.assert_allclose(smooth, np.tile(values.mean(axis=0), (6, 1)), atol=1e-5)


def test_any_values_are_smoothed_through_blanks():
    smooth = smooth_values([-1, 0, np.nan, 2, 3], [1, 1, 0, 1, 1]).rate
    np.testing.assert_allclose(smooth, [-1, 0, 1, 2, 3], atol=1e-6)


def test_negative_rates_are_raised_to_zero_with_a_notice():
    fit = graduate("whittaker_classic", [0, 0, 0, 0, 1, 20], np.full(6, 100.0), penalty=100)
    assert fit.rate.min() == 0
    assert [notice.code for notice in fit.notices] == ["graduation_negative_rates"]


@pytest.mark.parametrize(
    ("kernel", "shape"),
    [
        ("gaussian", lambda u: np.exp(-u * u / 2)),
        ("epanechnikov", lambda u: max(1 - u * u, 0)),
        ("uniform", lambda u: abs(u) <= 1),
    ],
)
def test_two_way_kernel_equals_the_sum_over_cells(kernel, shape):
    events, exposure = EVENTS.reshape(10, 5), EXPOSURE.reshape(10, 5)
    fit = graduate("kernel", events, exposure, kernel=kernel, bandwidth=(2.5, 1.5))
    weights = exposure * [[shape((r - 3) / 2.5) * shape((c - 4) / 1.5) for c in range(5)] for r in range(10)]
    assert fit.rate[3, 4] == pytest.approx(np.average(events / exposure, weights=weights))


def test_kernel_bandwidth_predicts_left_out_events_best():
    def loss(bandwidth):
        near = np.exp(-0.5 * (np.subtract.outer(AGES, AGES) / bandwidth) ** 2)
        rate = near @ EVENTS / (near @ EXPOSURE)
        without_one = ((EVENTS - np.eye(50)) @ near).diagonal() / (near @ EXPOSURE)
        return (EXPOSURE * rate - EVENTS * np.log(without_one)).sum()

    chosen = graduate("kernel", EVENTS, EXPOSURE, positions=AGES).parameters["bandwidth"]
    assert chosen == pytest.approx(min(np.geomspace(0.4, 20, 300), key=loss), rel=0.06)


def test_lowess_is_a_tricube_weighted_line():
    distance = np.abs(AGES - AGES[7])
    weights = np.maximum(1 - (distance / np.sort(distance)[19]) ** 3, 0) ** 3
    line = np.polyfit(AGES, CRUDE, 1, w=np.sqrt(weights))
    fit = graduate("lowess", EVENTS, EXPOSURE, positions=AGES, span=0.4)
    assert fit.rate[7] == pytest.approx(np.polyval(line, AGES[7]))
    own_weights = [lowess(unit, AGES, 0.4, it=0, return_sorted=False) @ unit for unit in np.eye(50)]
    assert fit.degrees_of_freedom == pytest.approx(sum(own_weights))


def test_moving_average_shortens_at_the_ends():
    fit = graduate("moving_average", [1, 2, 6, 3, 8, 1], np.ones(6), half_width=2)
    np.testing.assert_allclose(fit.rate, [1, 3, 4, 4, 4, 1])


def test_makeham_recovers_exact_parameters():
    fit = graduate("makeham", TRUTH * EXPOSURE, EXPOSURE, positions=AGES)
    assert fit.parameters == pytest.approx({"a": 2e-3, "b": 1e-5, "c": 1.11}, rel=1e-4)


def test_thatcher_adds_gamma_outside_the_logistic():
    odds = 2e-5 * np.exp(0.12 * AGES)
    fit = graduate("thatcher", (0.01 + odds / (1 + odds)) * EXPOSURE, EXPOSURE, positions=AGES)
    assert fit.parameters == pytest.approx({"alpha": 2e-5, "beta": 0.12, "gamma": 0.01}, rel=1e-4)


def test_makeham_maximises_the_likelihood_and_its_intervals_cover():
    def loss(rate):
        return (EXPOSURE * rate - EVENTS * np.log(rate)).sum()

    search = minimize(
        lambda p: loss(np.exp(p[0]) + np.exp(p[1] + p[2] * AGES)), [-6, -11, 0.1], method="Nelder-Mead"
    )
    assert loss(graduate("makeham", EVENTS, EXPOSURE, positions=AGES).rate) <= search.fun + 1e-6
    draws = np.random.default_rng(3).poisson(TRUTH * EXPOSURE, (80, 50))
    bounds = [graduate("makeham", events, EXPOSURE, positions=AGES).interval() for events in draws]
    assert 0.91 < np.mean([(lower < TRUTH) & (upper > TRUTH) for lower, upper in bounds]) < 0.99


def test_refusals_name_their_cause():
    with pytest.raises(SettingsError, match="Unknown graduation method 'spline'"):
        graduate("spline", EVENTS, EXPOSURE)
    with pytest.raises(SettingsError, match="one dimension only"):
        graduate("makeham", np.ones((3, 3)), np.ones((3, 3)))
    with pytest.raises(DataError, match="only 2 cells have events"):
        graduate("thatcher", [0, 1, 1, 0], np.ones(4))
    with pytest.raises(DataError, match="level must lie between 0 and 1"):
        graduate("makeham", EVENTS, EXPOSURE, positions=AGES).interval(95)
    with pytest.raises(SettingsError, match="gives no interval"):
        graduate("kernel", EVENTS, EXPOSURE).interval()


@pytest.mark.parametrize("cell", [(0, 0), (5, 7), (-1, -1)])
def test_one_weight_far_above_the_others_does_not_stop_the_search(cell):
    """As the inverse variance of a cell whose graduated rate is nearly zero. A plane is its own smoothing."""
    plane = np.add.outer(np.arange(30.0), 2 * np.arange(20.0))
    weights = np.ones_like(plane)
    weights[cell] = 1e14
    assert smooth_values(plane, weights).rate == pytest.approx(plane, abs=1e-4)
