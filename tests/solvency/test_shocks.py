"""Process error, shocks and their back-test."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prevoyance.base.errors import SettingsError
from prevoyance.solvency import (
    Period,
    ProcessModel,
    calibrate_shocks,
    kaplan_meier_rates,
    process_error,
    shock_surface,
    transition_history,
    validate_shocks,
)
from prevoyance.solvency.history import History, incidence_history
from prevoyance.solvency.process import process_notices
from prevoyance.solvency.rates import TRANSITIONS, AnnualRates
from prevoyance.solvency.validation import validation_notices
from prevoyance.stoppages.observations import CENSORED, RECOVERY, Observations, observations
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, Volatility, simulate

Z = 2.5758293035489
AS_OF = date(2025, 12, 31)


def history_of(exits, present, left_out=()):
    """The same counts, by calendar year and age, in all six cells."""
    exits = np.array(exits, dtype=float).reshape(len(exits), -1)
    is_used = np.tile(~np.isin(np.arange(len(exits)), left_out), (3, 1))
    counts = (np.broadcast_to(values, (2, 3, *exits.shape)) for values in (exits, present))
    return History(TRANSITIONS, 2000 + np.arange(len(exits)), *counts, is_used)


def rates_of(rate, se):
    return AnnualRates("kaplan_meier", *(np.full((2, 3), value) for value in (rate, se, 100.0, 10.0)))


def codes(notices):
    return [notice.code for notice in notices]


def calibration_inputs(insurer, as_of=None, **period):
    frame = insurer.seen(as_of).claims
    claims = observations(frame)
    reported = frame["report_date"].to_numpy()[claims.row]
    history = transition_history(claims, Period.of(claims, as_of or insurer.end, **period), reported)
    return claims, history, reported


@pytest.fixture(scope="module")
def insurer():
    return simulate(1, 30_000)


def test_claims_are_counted_in_each_calendar_year_that_they_touch():
    frame = pd.DataFrame(
        {
            "occurrence_date": pd.to_datetime(["2020-07-01", "2021-12-31", "2021-01-01"]),
            "exit_date": pd.to_datetime(["2022-01-01", "2021-12-31", "2021-12-31"]),
            "exit_reason": ["invalidity", "recovered", "recovered"],
            "age": [40.9, 30.1, 30.5],
        }
    )
    claims = observations(frame)
    history = transition_history(claims, Period.of(claims, date(2022, 12, 31)))
    assert history.present[0, :, :, 40].tolist() == [[1, 1, 0], [0, 1, 1], [0, 0, 0]]
    assert np.argwhere(history.exits).tolist() == [[0, 1, 2, 40], [1, 0, 1, 30]]
    assert history.exits[1, 0, 1, 30] == 2
    reported = np.array(["2021-01-01", "2022-01-01", "NaT"], dtype="M8[D]")
    late = transition_history(claims, Period.of(claims, date(2022, 12, 31)), reported)
    assert late.present[0, 0].sum(axis=1).tolist() == [0, 2, 0]


def test_partial_excluded_and_unobservable_years_are_left_out():
    period = Period(date(2014, 1, 1), date(2014, 6, 1), date(2021, 11, 30), excluded_years=[2019])
    assert list(period.years[period.is_observable(0)]) == [2015, 2016, 2017, 2018, 2020]
    assert list(period.years[period.is_observable(2)]) == [2017, 2018, 2020]


def test_pooling_and_restating_by_hand():
    exits, present = (
        [[10, 40], [30, 20], [20, 60], [30, 20]],
        [[100, 200], [100, 100], [100, 100], [300, 100]],
    )
    error = process_error(history_of(exits, present))
    tau = np.array(
        [0.75 * 40 / 200 + 0.25 * 60 / 300, 0.75 * 50 / 200 + 0.25 * 80 / 200, 0.75 * 50 / 400 + 0.1]
    )
    np.testing.assert_allclose(error.yearly[0, 0], [np.nan, *tau])
    changes = tau[1:] / tau[:-1] - 1
    assert (error.drift[0, 0], error.volatility[0, 0]) == pytest.approx((changes.mean(), changes.std(ddof=1)))


def test_a_shift_of_the_age_mix_is_not_a_trend():
    present = np.array([[900, 100], [600, 400], [300, 700], [100, 900]])
    error = process_error(history_of(present * [0.1, 0.4], present), pooled=False)
    np.testing.assert_allclose([error.drift, error.volatility], 0, atol=1e-12)


def test_no_change_spans_a_year_left_out():
    history = history_of([10, 11, 90, 20, 24], 100, left_out=[2])
    error = process_error(history, pooled=False)
    assert (error.changes[0, 0], error.drift[0, 0]) == pytest.approx((2, 0.15))
    assert process_error(history).changes[0, 0] == 0


@pytest.mark.parametrize("pooled", [False, True])
def test_noise_is_the_volatility_of_a_rate_that_never_moves(pooled):
    rng, present = np.random.default_rng(1), np.array([3000, 500, 1500])
    exits = rng.binomial(present, 0.2, (400, 1, 7, 3)).astype(float)  # 400 portfolios, as so many transitions
    history = History(
        ("recovery",) * 400, np.arange(7), exits, np.broadcast_to(present, exits.shape), np.ones((1, 7), bool)
    )
    error = process_error(history, pooled=pooled)
    observed, expected = np.mean(error.volatility**2), np.mean(error.noise**2)
    assert np.sqrt(observed) == pytest.approx(np.sqrt(expected), rel=0.06)


@pytest.mark.slow
def test_unpooled_error_finds_the_known_volatility_net_of_noise():
    """Eight insurers over thirty years, whose hazard of passage moves by 10% a year.

    Stoppages are long, so that the second year has enough passages to tell the volatility from the noise.
    In the third most passages are at the legal limit, which no hazard moves.
    """
    laws, moves, variances = StoppageLaws(incidence_level=3, log_scale=4.0), Volatility(invalidity=0.1), []
    for seed in range(8):
        insurer = simulate(seed, 30_000, start=date(1996, 1, 1), laws=laws, growth=0.03, volatility=moves)
        claims = observations(insurer.claims)
        history = transition_history(claims, Period.of(claims, insurer.end))
        alone, pooled = process_error(history, pooled=False), process_error(history)
        variances.append(
            [each[0, :2] ** 2 for each in (alone.volatility, alone.net_volatility, pooled.volatility)]
        )
    (gross, net, pooled), (_, se, _) = np.mean(variances, axis=0), stats.sem(variances)
    assert (np.abs(net - 0.1**2) < 2 * se).all()
    assert (gross - 0.1**2 > 4 * se).all()
    assert (np.sqrt(pooled / gross) < 0.7).all()


def recoveries_under_a_moving_hazard(seed):
    """Thirty years of claims whose daily hazard of recovery moves by 8% a year, and their exact yearly rates."""
    rng, new_years = np.random.default_rng(seed), np.arange("1996", "2027", dtype="M8[Y]").astype("M8[D]")
    bounds = (new_years - new_years[0]).astype(int)
    hazard = np.repeat(np.exp(rng.normal(0, 0.08, 30).cumsum()) / 500, np.diff(bounds))
    cumulated, onset = np.append(0, hazard.cumsum()), rng.integers(bounds[-1], size=30_000)
    days = np.searchsorted(cumulated, cumulated[onset] + rng.exponential(size=onset.size)) - onset
    seen = np.minimum(days, np.minimum(1096, bounds[-1] - onset))
    cause, age = np.where(seen == days, RECOVERY, CENSORED), np.full(onset.size, 40.0)
    claims = Observations(0 * onset, seen, cause, age, new_years[0] + onset, np.arange(onset.size))

    exact = np.full((3, 30), np.nan)
    for duration, (first, last) in enumerate([(0, 365), (365, 731), (731, 1096)]):
        for year in range(duration + 1, 30):
            onsets = np.arange(max(bounds[year] - last + 1, 0), bounds[year + 1] - first)
            span = np.clip([onsets + first, onsets + last], bounds[year], bounds[year + 1])
            present, left = np.exp(cumulated[onsets] - cumulated[span]).sum(axis=1)
            exact[duration, year] = 1 - left / present
    return claims, exact


def test_unpooled_error_finds_the_volatility_of_recovery_net_of_noise():
    gaps = []
    for seed in range(32):
        claims, exact = recoveries_under_a_moving_hazard(seed)
        error = process_error(transition_history(claims, Period.of(claims, AS_OF)), pooled=False)
        truth = np.nanvar(exact[:, 1:] / exact[:, :-1], axis=1, ddof=1)
        gaps.append([error.volatility[1] ** 2 - truth, error.net_volatility[1] ** 2 - truth])
    (gross, net), (_, se) = np.mean(gaps, axis=0), stats.sem(gaps)
    assert (np.abs(net) < 3 * se).all()
    assert (gross > 3 * se).all()


def test_a_stray_old_claim_does_not_lengthen_the_history(insurer):
    frame = insurer.seen().claims
    stray = frame.head(1).assign(occurrence_date=pd.Timestamp("2006-03-01"), duration_days=4000)
    clean, dirty = observations(frame), observations(pd.concat([stray, frame], ignore_index=True))
    assert Period.of(dirty, AS_OF) == Period.of(clean, AS_OF)

    def notices(claims, **period):
        history = transition_history(claims, Period.of(claims, AS_OF, **period))
        return {notice.code: notice.en for notice in process_notices(history, process_error(history))}

    # Before a window, old claims are rightly few, so they cannot be told from strays.
    assert "history_uneven" not in notices(clean, window_start=date(2016, 1, 1))
    assert "2016-2017" in notices(dirty, window_start=date(2016, 1, 1))["history_uneven"]


def test_incidence_and_its_known_volatility():
    insurer = simulate(1, 15_000, start=date(1986, 1, 1), volatility=Volatility(incidence=0.08))
    seen = insurer.seen()
    rates, history = incidence_history(seen.lives, seen.claims, Period(insurer.start, insurer.start, AS_OF))
    assert rates.rate.item() == pytest.approx(len(seen.claims) / insurer.exposure["exposure"].sum())
    drawn = insurer.yearly_factors.loc[:2025, "incidence"].pct_change().std()
    assert process_error(history, pooled=False).net_volatility.item() == pytest.approx(drawn, rel=0.2)


def test_shocks_by_hand():
    history = history_of([100, 110, 99, 108.9], 1000)  # changes of +10%, -10% and +10%
    shocks = calibrate_shocks(rates_of(0.2, 0.01), history, ProcessModel("unpooled"))
    drift, volatility, sign = 0.1 / 3, np.sqrt(0.04 / 3), np.array([1, -1])
    np.testing.assert_allclose(shocks.estimation[:, 0], sign * Z * 0.05)
    np.testing.assert_allclose(shocks.process[:, 0], drift + sign * Z * volatility)
    np.testing.assert_allclose(shocks.total[:, 0], drift + sign * Z * np.hypot(volatility, 0.05))
    np.testing.assert_allclose(1 - 0.8 ** (1 + shocks.on_hazard), shocks.shocked_rate)
    assert shocks.notices() == process_notices(history, process_error(history, pooled=False)) == ()
    with pytest.raises(SettingsError, match="pooled, unpooled"):
        ProcessModel("net")


def test_a_favourable_trend_is_named_and_can_be_dropped():
    rates, history = rates_of(0.2, 0.01), history_of([800, 400, 200, 100], 1000)
    shocks = calibrate_shocks(rates, history)
    assert shocks.total[0, 0] == pytest.approx(-0.5 + Z * 0.05)
    assert codes(shocks.notices()) == ["shock_favourable"]
    adverse, none = (
        calibrate_shocks(rates, history, ProcessModel(trend=trend)) for trend in ("adverse", "none")
    )
    np.testing.assert_allclose(adverse.total[:, 0], [Z * 0.05, -0.5 - Z * 0.05])
    np.testing.assert_allclose(none.total, none.estimation)


def test_a_short_history_gives_the_estimation_shock_alone():
    history = history_of([10, 30, 20], 100)
    shocks = calibrate_shocks(rates_of(0.2, 0.01), history)
    np.testing.assert_array_equal(shocks.total, shocks.estimation)
    assert np.isnan(shocks.process).all()
    assert codes(process_notices(history, process_error(history))) == ["short_history"]


def test_a_calendar_year_without_exits_is_named_and_finite():
    history = history_of([10, 0, 12, 9, 11], 100)
    error = process_error(history, pooled=False)
    assert error.drift[0, 0] == pytest.approx((-1 - 0.25 + 2 / 9) / 3)
    thin, notice = process_notices(history, error)
    assert thin.code == "few_exits"
    assert notice.code == "year_without_exits" and "2001" in notice.en


def test_a_shocked_rate_is_held_between_zero_and_one():
    shocks = calibrate_shocks(rates_of(0.8, 0.4), history_of([10], 100))
    np.testing.assert_allclose(shocks.total[:, 0], [0.25, -1])
    assert np.isfinite(shocks.on_hazard).all()
    assert codes(shocks.notices()) == ["shock_capped"]


def test_each_band_of_the_surface_is_a_calibration_of_its_own(insurer):
    claims, history, reported = calibration_inputs(insurer)
    surface = shock_surface(claims, history, [40, 50, 90])
    assert list(surface["age_band"].unique()) == ["<40", "40-49", "50-89", "90+"]
    forties = (claims.age >= 40) & (claims.age < 50)
    own = transition_history(claims.where(forties), Period.of(claims, AS_OF), reported[forties])
    expected = calibrate_shocks(kaplan_meier_rates(claims.where(forties)), own).total.ravel()
    np.testing.assert_allclose(surface.query("age_band == '40-49'")["shock"], expected)
    assert (surface.query("age_band == '90+'")["shock"] == 0).all()


def test_the_back_test_uses_the_shocks_that_were_known_then(insurer):
    claims, history, reported = calibration_inputs(insurer)
    tests = validate_shocks(claims, history, reported=reported)
    then, history_then, _ = calibration_inputs(insurer, date(2022, 12, 31))
    shocks = calibrate_shocks(kaplan_meier_rates(then), history_then)
    np.testing.assert_allclose(tests.query("year_end == 2022")["shocked_rate"], shocks.shocked_rate.ravel())
    next_year = observations(insurer.seen(date(2023, 12, 31)).claims, date(2023, 1, 1))
    np.testing.assert_allclose(
        tests.query("year_end == 2022")["next_rate"], kaplan_meier_rates(next_year).rate.ravel()
    )
    assert tests["year_end"].max() == 2024


def test_the_back_test_catches_a_break_in_the_last_year(insurer):
    claims, history, _ = calibration_inputs(insurer)
    model = ProcessModel("unpooled")
    assert not validate_shocks(claims, history, model).query("year_end == 2024")["is_breached"].any()
    in_2025 = claims.occurrence + claims.exit > np.datetime64("2025-01-01")
    swapped = replace(claims, cause=np.where(in_2025 & (claims.cause == 1), 2, claims.cause))
    tests = validate_shocks(swapped, history, model)
    assert tests.query("year_end == 2024 and year < 2")["is_breached"].all()
    assert codes(validation_notices(tests)) == ["shocks_exceeded"]
    assert codes(validation_notices(tests.iloc[:0])) == ["shocks_not_validated"]
