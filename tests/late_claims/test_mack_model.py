import chainladder
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.late_claims import Selection, Triangle, chain_ladder, mack, mack_by_segment, merz_wuthrich
from prevoyance.late_claims.assumptions import calendar_test, correlation_test, residuals
from prevoyance.late_claims.development import develop
from prevoyance.late_claims.mack_model import mack_within

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder.*")


def sample(name):
    return Triangle.from_rows(chainladder.load_sample(name).values[0, 0])


def codes(result):
    return {notice.code for notice in result.notices}


def peer(name, **options):
    development = chainladder.Development(sigma_interpolation="mack", **options)
    return chainladder.MackChainladder().fit(development.fit_transform(chainladder.load_sample(name)))


@pytest.mark.parametrize(
    ("name", "figures", "printed"),
    [("genins", (18_680_856, 2_447_095, 1_778_968), 0.5), ("raa", (52_135.23, 26_909.01, 25_181.95), 0.005)],
)
def test_published_reserves_and_errors(name, figures, printed):
    result = mack(sample(name))
    assert (result.total_reserve, result.total_se) == pytest.approx(figures[:2], abs=printed)
    assert merz_wuthrich(sample(name)).total_se == pytest.approx(figures[2], abs=printed)


@pytest.mark.parametrize("name", ["raa", "genins", "ukmotor", "abc", "mw2008", "mw2014", "m3ir5"])
def test_every_origin_agrees_with_the_chainladder_package(name):
    ours, theirs = mack(sample(name)), peer(name)
    assert ours.ultimate == pytest.approx(theirs.ultimate_.values.ravel(), rel=1e-9)
    assert ours.se == pytest.approx(
        np.nan_to_num(theirs.mack_std_err_.values[0, 0, :, -1]), rel=1e-7, abs=1e-6
    )
    assert ours.total_se == pytest.approx(theirs.total_mack_std_err_.to_numpy().item(), rel=1e-7)


def test_every_step_with_one_ratio_has_a_variance_where_the_package_extends_only_the_first():
    incurred = chainladder.load_sample("quarterly")["incurred"]
    theirs = chainladder.Development(sigma_interpolation="mack").fit(incurred).sigma_.values.ravel()
    ours = np.sqrt(develop(Triangle.from_rows(incurred.values[0, 0])).sigma2[:-1])
    assert ours[:-3] == pytest.approx(theirs[:-3])
    assert np.isnan(theirs[-3:]).all()
    assert ours[-3:] == pytest.approx(ours[-4:-1] ** 2 / ours[-5:-2])


@pytest.mark.parametrize(
    ("selection", "options"),
    [(Selection(last_diagonals=4), {"n_periods": 4}), (Selection((("2", 0),)), {"drop": ("1982", 12)})],
)
def test_selected_ratios_agree_with_the_chainladder_package(selection, options):
    ours, theirs = mack(sample("raa"), selection), peer("raa", **options)
    assert ours.ultimate == pytest.approx(theirs.ultimate_.values.ravel())
    assert ours.total_reserve != pytest.approx(52_135.23, rel=1e-3)


def test_a_fitted_tail_agrees_with_the_chainladder_package():
    theirs = chainladder.TailCurve().fit(chainladder.load_sample("raa")).tail_.to_numpy().item()
    assert develop(sample("raa"), Selection(tail="exponential")).factors[-1] == pytest.approx(theirs)


def test_a_tail_scales_every_ultimate_and_adds_error():
    plain, tailed = mack(sample("raa")), mack(sample("raa"), Selection(tail=1.05))
    assert tailed.ultimate == pytest.approx(1.05 * plain.ultimate)
    assert (tailed.se > 1.05 * plain.se).all()


@pytest.mark.parametrize("periods_per_year", [1, 4])
def test_the_one_year_error_is_that_of_reserving_again_a_year_later(periods_per_year):
    random, ages = np.random.default_rng(1), np.arange(10)
    full = random.gamma(200, 500 * 0.7**ages, (10, 10)).cumsum(axis=1)
    diagonal = np.add.outer(ages, ages)
    triangle = Triangle.from_rows(np.where(diagonal < 10, full, np.nan), periods_per_year=periods_per_year)
    fitted, draws = develop(triangle), 20_000
    factors = random.normal(fitted.factors, np.sqrt(fitted.factor_variance), (draws, 10))
    later, ultimates = np.tile(triangle.cumulative, (draws, 1, 1)), []
    for age in range(9):
        new = (diagonal[:, age + 1] >= 10) & (diagonal[:, age + 1] < 10 + periods_per_year)
        start = later[:, new, age]
        later[:, new, age + 1] = random.normal(start * factors[:, [age]], np.sqrt(fitted.sigma2[age] * start))
    for age in range(9):
        seen = diagonal[:, age + 1] < 10 + periods_per_year
        factor = later[:, seen, age + 1].sum(axis=1) / later[:, seen, age].sum(axis=1)
        later[:, ~seen, age + 1] = later[:, ~seen, age] * factor[:, None]
    ultimates, risk = later[:, :, -1], merz_wuthrich(triangle)
    assert risk.total_se == pytest.approx(ultimates.sum(axis=1).std(), rel=0.02)
    assert risk.se == pytest.approx(ultimates.std(axis=0), rel=0.02, abs=1e-3)


def test_a_zero_cell_is_an_observation():
    triangle = Triangle.from_rows([[0, 50], [100, 150], [100]])
    result = mack(triangle)
    assert develop(triangle).factors[0] == 2.0
    assert result.reserve.tolist() == [0, 0, 100]
    assert np.isfinite(result.se).all()
    assert "zero_cells" in codes(result)


def test_a_missing_cell_is_not_a_zero():
    result = mack(Triangle.from_rows([[np.nan, 50, 60], [100, 150], [100]]))
    assert result.ultimate == pytest.approx([60, 180, 180])
    assert "missing_cells" in codes(result)


def test_an_origin_with_nothing_yet_is_flagged():
    result = mack(Triangle.from_rows([[10, 20, 22], [12, 26], [0]]))
    assert (result.reserve[-1], result.se[-1]) == (0, 0)
    assert "origin_without_amount" in codes(result)


def test_negative_increments_give_a_negative_reserve():
    result = mack(Triangle.from_rows([[100, 120, 108], [200, 240], [50]]))
    assert result.reserve == pytest.approx([0, -24, 4])


def test_no_late_development_leaves_no_reserve_and_no_error_on_old_origins():
    rows = [[10, 25, 25, 25, 25], [12, 22, 22, 22], [9, 20, 20], [11, 21], [10]]
    result = mack(Triangle.from_rows(rows))
    assert result.reserve == pytest.approx([0, 0, 0, 0, 10 * 88 / 42 - 10])
    assert result.se[:4].tolist() == result.one_year_se[:4].tolist() == [0, 0, 0, 0]
    assert result.total_se == pytest.approx(result.total_one_year_se)


def test_dropping_the_last_origin_leaves_the_other_errors_unchanged():
    whole, shorter = mack(sample("raa")), mack(Triangle.from_rows(sample("raa").cumulative[:-1]))
    assert shorter.se == pytest.approx(whole.se[:-1])
    assert shorter.one_year_se == pytest.approx(whole.one_year_se[:-1])


def test_more_origins_than_ages_agrees_with_the_chainladder_package():
    cut = sample("raa").cumulative[:, :6]
    origin, age = np.nonzero(~np.isnan(sample("raa").cumulative))
    flat_after_six = cut[origin, np.minimum(age, 5)]
    cells = pd.DataFrame({"origin": 1981 + origin, "year": 1981 + origin + age, "paid": flat_after_six})
    square = chainladder.Triangle(cells, "origin", "year", ["paid"], cumulative=True)
    theirs = chainladder.MackChainladder().fit(
        chainladder.Development(sigma_interpolation="mack").fit_transform(square)
    )
    ours = mack(Triangle.from_rows(cut))
    assert ours.ultimate == pytest.approx(theirs.ultimate_.values.ravel())
    assert ours.total_se == pytest.approx(theirs.total_mack_std_err_.to_numpy().item())


def test_segments_together_equal_segments_one_by_one():
    triangles = [sample("raa"), sample("genins")]
    for together, triangle in zip(mack_by_segment(triangles), triangles, strict=True):
        assert together.to_frame().iloc[:, 1:].to_numpy() == pytest.approx(
            mack(triangle).to_frame().iloc[:, 1:].to_numpy()
        )
    with pytest.raises(DataError, match="same origins"):
        mack_by_segment([sample("raa"), sample("ukmotor")])


def test_payments_within_a_span_follow_the_projected_diagonals():
    result = chain_ladder(Triangle.from_rows([[100, 200, 220], [50, 100], [10]]))
    assert result.paid_within(1) == pytest.approx([0, 10, 10])
    assert result.paid_within(50) == pytest.approx(result.reserve)
    assert 5 < result.paid_within(0.5)[-1] < 10


def test_the_error_within_a_span_runs_from_that_of_one_step_to_macks():
    triangle = sample("genins")
    whole, fitted = mack(triangle), develop(triangle)
    assert mack_within(whole, fitted, 50).se == pytest.approx(whole.se)
    assert mack_within(whole, fitted, 50).total_se == pytest.approx(2_447_095, abs=0.5)
    latest, age = triangle.latest, triangle.latest_age
    one_step = fitted.sigma2[age] * latest + fitted.factor_variance[age] * latest**2
    assert mack_within(whole, fitted, 1).total_se == pytest.approx(one_step.sum() ** 0.5)
    paid = (whole.steps_within(1.5) * np.diff(whole.projected)).sum(axis=1)
    assert paid == pytest.approx(whole.paid_within(1.5))


def test_a_factor_set_by_a_stray_old_claim_is_flagged():
    rows = [[1, 1, 1, 3], [100, 150, 150], [100, 150], [100]]
    assert "factor_from_little" in codes(mack(Triangle.from_rows(rows)))
    assert "factor_from_little" not in codes(mack(sample("raa")))


def test_an_unknown_excluded_ratio_is_refused():
    with pytest.raises(SettingsError, match="origin 10, age 0"):
        mack(sample("raa"), Selection((("10", 0),)))


def test_macks_tests_on_raa_give_his_1994_figures():
    triangle = sample("raa")
    calendar, correlation = (test(triangle, develop(triangle)) for test in (calendar_test, correlation_test))
    assert (calendar.statistic, calendar.mean, calendar.variance) == pytest.approx(
        (14, 12.875, 3.9785), abs=1e-4
    )
    theirs = chainladder.load_sample("raa").development_correlation()
    assert correlation.statistic == pytest.approx(theirs.t_expectation.to_numpy().item())
    assert correlation.variance == pytest.approx(1 / 28)
    assert calendar.holds and correlation.holds


def test_a_calendar_effect_is_detected():
    ages = np.arange(12)
    diagonal = np.add.outer(ages, ages)
    increments = np.random.default_rng(1).gamma(2000, 0.8**ages, (12, 12)) * (1 + 0.3 * (diagonal % 2))
    triangle = Triangle.from_rows(np.where(diagonal < 12, increments.cumsum(axis=1), np.nan))
    assert not calendar_test(triangle, develop(triangle)).holds


def test_squared_residuals_of_a_step_add_up_to_its_degrees_of_freedom():
    triangle = sample("genins")
    assert np.nansum(residuals(triangle, develop(triangle)) ** 2, axis=0) == pytest.approx(
        np.arange(8, -1, -1)
    )


@given(
    arrays(float, st.tuples(st.integers(1, 7), st.integers(1, 7)), elements=st.integers(-20, 100)),
    st.integers(2, 9),
)
def test_any_triangle_gives_finite_figures_that_scale_with_it(increments, scale):
    diagonal = np.add.outer(*map(np.arange, increments.shape))
    cumulative = np.where(diagonal < max(increments.shape), increments.cumsum(axis=1), np.nan)
    result, scaled = mack(Triangle.from_rows(cumulative)), mack(Triangle.from_rows(cumulative * scale))
    figures = result.to_frame().iloc[:, 1:].to_numpy()
    assert np.isfinite(figures).all()
    assert scaled.to_frame().iloc[:, 1:].to_numpy() == pytest.approx(figures * scale, abs=1e-5)
    if (increments > 0).all():
        assert result.total_one_year_se <= result.total_se + 1e-9
