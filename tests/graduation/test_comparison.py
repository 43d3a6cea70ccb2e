import numpy as np
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import Runs

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.graduation import METHODS, Graduation, compare, crude_interval, graduate
from prevoyance.graduation.labels import METHOD, SCORE_COLUMNS
from prevoyance.graduation.scores import score

AGES = np.arange(60, 100) + 0.5
TRUTH = 3e-3 + 1e-5 * 1.11**AGES
FOLD_EXPOSURE = np.full((3, 40), 2_000.0)
FOLD_EVENTS = np.random.default_rng(0).poisson(TRUTH * FOLD_EXPOSURE)
EVENTS, EXPOSURE = FOLD_EVENTS.sum(axis=0), FOLD_EXPOSURE.sum(axis=0)


def test_scores_equal_their_definitions():
    result = score(EVENTS, EXPOSURE, Graduation("truth", TRUTH, 2.5))
    expected, q, crude = TRUTH * EXPOSURE, 1 - np.exp(-TRUTH), 1 - np.exp(-EVENTS / EXPOSURE)
    chi_square = ((EVENTS - expected) ** 2 / expected).sum()
    above = expected < EVENTS
    assert result.fidelity == pytest.approx(np.abs(q - crude).sum())
    assert result.regularity_first == pytest.approx((np.diff(q) ** 2).sum())
    assert result.regularity_second == pytest.approx((np.diff(q, 2) ** 2).sum())
    assert result.actual_over_expected == pytest.approx(EVENTS.sum() / expected.sum())
    assert (result.chi_square, result.chi_square_p) == pytest.approx(
        (chi_square, stats.chi2.sf(chi_square, 37.5))
    )
    assert result.sign_statistic == pytest.approx((abs(above.sum() - (~above).sum()) - 1) / np.sqrt(40))
    assert result.sign_p == pytest.approx(stats.binomtest(above.sum(), 40).pvalue, abs=0.01)
    runs = Runs(above.astype(int)).runs_test(correction=False)
    assert (result.runs_statistic, result.runs_p) == pytest.approx(runs)


def test_a_wrong_law_is_rejected():
    result = score(EVENTS, EXPOSURE, Graduation("flat", np.full(40, TRUTH.mean()), 1.0))
    assert max(result.chi_square_p, result.runs_p) < 1e-6
    assert result.inside_share < 0.1


def test_chi_square_pools_thin_cells_and_keeps_its_size():
    exposure, random = np.full(40, 25.0), np.random.default_rng(1)
    law = Graduation("truth", TRUTH, 0.0)
    p_values = [score(random.poisson(TRUTH * exposure), exposure, law).chi_square_p for _ in range(600)]
    assert 0.03 < np.mean(np.array(p_values) < 0.05) < 0.08


def test_crude_interval_is_garwoods():
    lower, upper = crude_interval([0, 10, 0], [2.0, 1.0, 0.0])
    np.testing.assert_allclose(lower, [0, 4.7954, np.nan], atol=1e-4)
    np.testing.assert_allclose(upper, [3.6889 / 2, 18.3904, np.nan], atol=1e-4)


def test_best_method_has_the_lowest_deviance_on_held_out_lives():
    result = compare(EVENTS, EXPOSURE, method="best", folds=(FOLD_EVENTS, FOLD_EXPOSURE), positions=AGES)
    scores = result.scores.set_index("method")
    assert list(result.scores) == [column.name for column in (METHOD, *SCORE_COLUMNS)]
    assert tuple(scores.index) == METHODS
    assert result.method == scores["held_out_deviance"].idxmin()
    deviance = 0.0
    for events, exposure in zip(FOLD_EVENTS, FOLD_EXPOSURE, strict=True):
        expected = exposure * graduate("makeham", EVENTS - events, EXPOSURE - exposure, positions=AGES).rate
        deviance += 2 * (stats.poisson.logpmf(events, events) - stats.poisson.logpmf(events, expected)).sum()
    assert scores.loc["makeham", "held_out_deviance"] == pytest.approx(deviance)


def test_user_fixes_the_method_and_its_options():
    result = compare(EVENTS, EXPOSURE, method="kernel", options={"kernel": {"bandwidth": 3.0}})
    assert result.chosen.parameters == {"bandwidth": 3.0}
    assert result.scores.loc[result.scores["is_chosen"], "method"].tolist() == ["kernel"]
    with pytest.raises(SettingsError, match="'bandwidth' is none of"):
        compare(EVENTS, EXPOSURE, options={"bandwidth": 3.0})


def test_a_chosen_smoother_that_misses_the_number_of_events_is_flagged():
    def codes(**lowess):
        found = compare(EVENTS, EXPOSURE, method="lowess", methods=["lowess"], options={"lowess": lowess})
        return [notice.code for notice in found.notices]

    assert "graduation_unbalanced" in codes(span=0.8)
    assert codes(span=0.15) == []


def test_method_that_the_data_cannot_bear_is_left_out_unless_asked_for():
    events, exposure = [0, 0, 3, 0, 4, 0], np.full(6, 50.0)
    result = compare(events, exposure)
    assert set(METHODS) - set(result.graduations) == {"makeham", "thatcher"}
    assert [notice.code for notice in result.notices] == ["graduation_method_left_out"] * 2
    with pytest.raises(DataError, match="three parameters"):
        compare(events, exposure, method="makeham")
    with pytest.raises(DataError, match="held-out"):
        compare(events, exposure, method="best")
    with pytest.raises(DataError, match="add up"):
        compare(events, exposure, folds=(np.ones((2, 6)), np.ones((2, 6))))


@pytest.mark.parametrize("poisson_options", [{}, {"order": 3}, {"penalty": 5.0}])
def test_inverse_variance_weights_do_not_depend_on_the_poisson_options_compared(poisson_options):
    exposure = np.full(30, 800.0)
    events = np.random.default_rng(1).poisson(exposure * 0.01 * np.exp(np.arange(30) / 10))
    options = {"whittaker_poisson": poisson_options, "whittaker_classic": {"weights": "inverse_variance"}}
    compared = compare(events, exposure, methods=list(options), options=options)
    alone = graduate("whittaker_classic", events, exposure, weights="inverse_variance")
    np.testing.assert_array_equal(compared.graduations["whittaker_classic"].rate, alone.rate)
