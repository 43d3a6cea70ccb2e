"""Calibration on the synthetic insurer, whose laws are known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prevoyance.base.errors import DataError
from prevoyance.reinsurance import (
    AnnuityBasis,
    CalibrationSettings,
    Layer,
    Programme,
    build_history,
    build_portfolio,
    calibrate,
    diagnostics,
    prices,
    simulate,
)
from prevoyance.reinsurance.backtest import burning_cost, compare_with_past
from prevoyance.reinsurance.description import laws_in_use
from prevoyance.reinsurance.durations import best_family, fit_by_age
from prevoyance.reinsurance.exposure import at_work
from prevoyance.reinsurance.laws import DAYS, EVERY_DAY, survival_of
from prevoyance.reinsurance.passage import fit_passage
from prevoyance.reinsurance.relapses import total_days
from prevoyance.reinsurance.settings import GivenLaws
from prevoyance.reinsurance.smoothing import Smoothed
from prevoyance.reinsurance.uncertainty import parameter_uncertainty
from prevoyance.survival.parametric import ConvergenceError
from prevoyance.synthetic.stoppages.insurer import simulate as simulate_insurer

AS_OF = date(2025, 12, 31)
SETTINGS = CalibrationSettings(segments=("job", "sex"))
PROGRAMME = Programme(
    layers=(
        Layer(name="low", priority=50_000, limit=150_000),
        Layer(name="high", priority=200_000, limit=400_000),
    )
)


@pytest.fixture(scope="module")
def insurer():
    return simulate_insurer(1, 100_000, relapse_mean=0.3)


@pytest.fixture(scope="module")
def history(insurer):
    seen = insurer.seen(AS_OF)
    return build_history(seen.lives, seen.claims, AS_OF, SETTINGS, spells=seen.spells)


@pytest.fixture(scope="module")
def calibration(history):
    return calibrate(history, SETTINGS)


@pytest.fixture(scope="module")
def small():
    return simulate_insurer(2, 3_000).seen(AS_OF)


@pytest.mark.slow
def test_calibrating_then_simulating_gives_back_the_generators_costs(calibration):
    """Against the generator's own next year, on other lives; 3,500 passages give about 2% on each side."""
    future = simulate_insurer(9, 1_200_000, start=date(2026, 1, 1), end=date(2026, 12, 31), growth=-1)
    lives, events = future.lives, future.stoppages
    passed = events["exit_reason"] == "invalidity"
    annuity_years = (62 - events["age"] - events["duration_days"] / 365.25).clip(lower=0) * passed
    days_paid = (events["duration_days"] - events["deductible_days"]).clip(lower=0)
    cost = events["daily_benefit"] * days_paid + events["annual_annuity"] * annuity_years
    # Lapses end the generator's year early, and the simulation has none: compare per life-year covered.
    covered = lives["end_date"].clip(upper=pd.Timestamp("2026-12-31")) - pd.Timestamp("2025-12-31")
    life_years = covered.dt.days.sum() / 365
    sample = lives[:60_000].drop(columns="end_date")
    covers = pd.concat([sample.assign(guarantee=kind) for kind in ("incapacity", "invalidity")])
    portfolio, laws = build_portfolio(sample, covers, AS_OF, SETTINGS.segments), calibration.basis.laws()
    simulated = prices(simulate(portfolio, laws, PROGRAMME, 3_000)).set_index("layer")["mean"] / len(sample)
    losses = {"gross": cost} | {
        each.name: np.clip(cost - each.priority, 0, each.limit) for each in PROGRAMME.layers
    }
    for name, tolerance in {"gross": 0.04, "low": 0.06, "high": 0.10}.items():
        assert simulated[name] == pytest.approx(losses[name].sum() / life_years, rel=tolerance)
    in_use = laws_in_use(portfolio, laws)
    claims = in_use["heads"] * in_use["incidence"]
    assert claims.sum() / len(sample) == pytest.approx(len(events) / life_years, rel=0.02)
    assert claims @ in_use["invalidity_share"] / claims.sum() == pytest.approx(passed.mean(), rel=0.07)


def test_the_accelerated_law_is_the_true_one(calibration):
    fit = calibration.basis.stoppage.days.fit
    truth = {"intercept": 2.72, "age": 0.02, "job = paramedic": -0.13, "job = doctor": -0.26, "sex = M": 0}
    assert fit.family == "loglogistic" and fit.names[:-1] == tuple(truth)
    assert (np.abs(fit.estimate - [*truth.values(), -np.log(1.36)]) < 3 * fit.se).all()


@pytest.mark.parametrize("model", ["aft", "by_age", "table"])
def test_each_model_finds_the_true_staying_law(insurer, history, calibration, model):
    law = calibration.models[model].values()[history.segments.index("employee / F"), 48 - history.ages[0]]
    days = np.array([30, 90, 365, 1094])
    assert survival_of(law)[days] == pytest.approx(insurer.laws.survival(days, 48, "employee"), rel=0.12)


def test_a_weibull_smoothed_through_its_moments_stays_near_its_bands(history, calibration):
    bands = fit_by_age(history, calibration.families["weibull"]).bands[history.segments.index("employee / F")]
    at_bands = bands.smoothed()[np.round(bands.ages).astype(int) - history.ages[0]]
    assert np.abs((at_bands - bands.crude()).mean(axis=0)).max() < 0.03
    assert at_bands[:, 1].std() < bands.crude()[:, 1].std()


def test_incidence_is_the_true_one_whatever_the_deductibles(insurer, history, calibration):
    rates, ages = calibration.basis.incidence.values(), np.arange(28, 58)
    for segment in ("employee / F", "doctor / M"):
        job, sex = segment.split(" / ")
        fitted = rates[:, history.segments.index(segment), ages - history.ages[0]]
        assert fitted.sum(axis=0) == pytest.approx(insurer.laws.incidence(ages, sex, job), rel=0.09)
        assert fitted[1].sum() == pytest.approx(
            insurer.laws.incidence(ages, sex, job, "pregnancy").sum(), rel=0.1
        )
    crude = calibration.incidence.by_age.query(
        "segment == 'all' and cause == 'above_deductible' and 30 < age < 60"
    )
    for method in ("kaplan_meier", "nelson_aalen"):
        assert crude[method].to_numpy() == pytest.approx(crude["hoem"].to_numpy(), rel=0.01)


@pytest.mark.parametrize("classes", ["regular", "kmeans"])
def test_the_passage_is_a_share_of_exits_even_where_deductibles_hide_them(insurer, history, classes):
    passage = fit_passage(history, history.stoppages, CalibrationSettings(passage_classes=classes))
    ages = np.arange(40, 56)
    truth = insurer.laws.exit_probabilities(ages)
    fitted = truth.sum(axis=-1) * passage.values()[ages - history.ages[0], 1:]
    for days in (slice(0, 100), slice(100, 1094), slice(1094, None)):
        assert fitted[:, days].sum() == pytest.approx(truth[:, days, 1].sum(), rel=0.12)


def test_relapses_are_overdispersed_and_cost_what_past_claims_did(history, calibration):
    model = calibration.models["relapses"]
    assert model.count.p_value < 1e-6 and model.count.alpha == pytest.approx(1 / 0.8, rel=0.25)
    recent = replace(history, claims=history.claims[::6])
    past = compare_with_past(recent, calibration.basis, calibration.models, AnnuityBasis(), PROGRAMME)
    assert set(past["model"]) == {"aft", "by_age", "table", "relapses"} and len(past) == 20
    assert ((past["actual"] - past["expected"]).abs() < 3.3 * past["sd"]).all()


@pytest.mark.parametrize("alpha", [0, 1.25])
def test_total_days_is_the_direct_convolution(alpha):
    first, later = (np.append(0, stats.geom(p).pmf(EVERY_DAY[1:])) for p in (0.01, 0.004))
    count = stats.nbinom(1 / alpha, 1 / (1 + 2 * alpha)) if alpha else stats.poisson(2)
    expected, total = np.zeros(DAYS), first
    for relapses in range(60):
        expected, total = expected + count.pmf(relapses) * total, np.convolve(total, later)[:DAYS]
    expected[-1] = 1 - expected[:-1].sum()
    assert total_days(first, later, 2.0, alpha) == pytest.approx(expected, abs=1e-8)


def test_cox_tells_proportional_effects_from_the_others(history, calibration):
    ratios, tests, _ = diagnostics.cox_diagnostics(history, calibration.exposure)
    employee = ratios.query("model == 'incidence' and level == 'employee'").iloc[0]
    # Employees claim 1.15 / 0.6 as often as doctors, and a little more often outlast their deductible.
    assert 1.15 / 0.6 < employee["hazard_ratio"] < 2.2
    # Illness, which strikes women more, grows with age and accidents do not; a job's factor is constant.
    p_values = tests.groupby(["model", "term"])["p_value"]
    assert p_values.min()["incidence", "job"] > 0.01 and p_values.max()["incidence", "sex"] < 0.001
    assert p_values.max()["duration", "global"] < 1e-6


def test_a_law_that_misses_the_tail_is_said(history, calibration):
    assert not diagnostics.check_durations(calibration, history).notices
    course = replace(calibration.basis.stoppage, days=calibration.families["weibull"])
    checks = diagnostics.check_durations(
        replace(calibration, basis=replace(calibration.basis, stoppage=course)), history
    )
    assert [notice.code for notice in checks.notices] == ["duration_law_misses_the_tail"]


def test_kaplan_meier_stops_where_a_short_history_does(history, calibration):
    young = history.claims["occurrence_date"] >= "2025-01-01"
    checks = diagnostics.check_durations(calibration, replace(history, claims=history.claims[young]))
    assert "duration_tail_extrapolated" in [notice.code for notice in checks.notices]
    assert checks.curves.query("law == 'kaplan_meier' and survival > 0")["day"].max() <= 365
    laws = checks.laws.set_index("law")
    assert np.isnan(laws["reaching_cap"]["kaplan_meier"]) and laws["mean_gap"]["loglogistic"] < 0.01


def test_time_at_work_by_hand():
    day = pd.Timestamp
    lives = pd.DataFrame(
        [
            ("A", day("2020-01-01"), day("2020-12-31")),
            ("A", day("2020-06-01"), pd.NaT),
            ("B", day("2019-01-01"), pd.NaT),
        ],
        columns=["insured_id", "start_date", "end_date"],
    ).assign(birth_date=day("1980-01-01"))
    claims = pd.DataFrame(
        [
            ("A", day("2020-03-01"), day("2020-03-31"), "recovered", 31),
            ("B", day("2019-12-01"), day("2020-01-10"), "recovered", 41),
            ("B", day("2021-01-01"), day("2021-06-30"), "invalidity", 181),
            ("Z", day("2020-05-01"), day("2020-05-20"), "recovered", 20),
        ],
        columns=["insured_id", "occurrence_date", "exit_date", "exit_reason", "duration_days"],
    ).assign(birth_date=day("1980-01-01"), age=40.0)
    history = build_history(
        lives, claims, date(2021, 12, 31), CalibrationSettings(window_start=date(2020, 1, 1))
    )
    exposure = at_work(history, date(2021, 12, 31), 62)
    assert (exposure.periods["end"] - exposure.periods["start"]).sum() == (731 - 30) + (366 - 10 + 1)
    assert exposure.is_counted.tolist() == [True, False, True, False]
    assert sorted(exposure.periods["claim"][exposure.periods["claim"] >= 0]) == [0, 2]
    # The invalid turns 41 and a half during 2 July 2021, and is exposed again for the 182 days that follow.
    periods = at_work(history, date(2021, 12, 31), 41.5).periods
    assert (periods["end"] - periods["start"]).sum() == (731 - 30) + (366 - 10 + 1) + 182
    assert exposure.notices[0].en.startswith("1 of 3 claims occur outside")


def test_claims_without_ids_give_the_same_incidence(small):
    linked, unlinked = (
        calibrate(build_history(small.lives, claims, AS_OF, SETTINGS), SETTINGS).basis.laws().incidence
        for claims in (small.claims, small.claims.drop(columns="insured_id"))
    )
    assert unlinked.mean() == pytest.approx(linked.mean(), rel=0.015)


def test_direct_invalidities_cost_an_annuity_and_stay_out_of_the_duration(small):
    direct = small.claims.index % 10 == 0
    claims = small.claims.assign(is_direct_invalidity=direct)
    result = calibrate(build_history(small.lives, claims, AS_OF, CalibrationSettings()))
    assert result.basis.stoppage.days.fit.observations <= (~direct).sum()
    laws, truth = result.basis.laws(), direct.sum() / small.exposure["exposure"].sum()
    assert (laws.incidence * laws.outcomes[..., 1, 0])[0, 15:35].mean() == pytest.approx(truth, rel=0.2)


def test_a_given_law_replaces_only_its_own(small):
    history = build_history(
        small.lives, small.claims, AS_OF, CalibrationSettings(), separates_pregnancy=False
    )
    result = calibrate(history, given=GivenLaws(incidence={30: 0.02, 50: 0.06}, invalidity_share=0.03))
    laws = result.basis.laws()
    assert laws.incidence[0, np.searchsorted(laws.ages, [25, 40, 55])] == pytest.approx([0.02, 0.04, 0.06])
    assert laws.outcomes[..., 1, :].sum(axis=-1) == pytest.approx(0.03) and result.models


def test_incomplete_years_and_unusable_histories_are_named(small):
    early = small.claims["occurrence_date"] < "2019-01-01"
    kept = small.claims[~early | (small.claims["duration_days"] > 300)]
    settings = CalibrationSettings(window_start=date(2016, 1, 1))
    notices = calibrate(build_history(small.lives, kept, AS_OF, settings)).notices
    assert any("incidence of 2016, 2017, 2018 is under half" in notice.en for notice in notices)
    with pytest.raises(DataError, match="`insured_id` is written alike"):
        calibrate(build_history(small.lives, small.claims.assign(insured_id="?"), AS_OF, SETTINGS))
    with pytest.raises(DataError, match="calibration needs 30"):
        calibrate(build_history(small.lives, small.claims.head(20), AS_OF, SETTINGS))
    with pytest.raises(ConvergenceError, match="does not converge"):
        calibrate(build_history(small.lives, small.claims.assign(duration_days=100), AS_OF, SETTINGS))
    with pytest.raises(ConvergenceError, match="no maximum"):
        best_family({"weibull": ConvergenceError("no maximum")}, "weibull", "aic")


def test_on_real_spells_the_table_follows_the_tail_that_no_family_does(public_data):
    spells = pd.read_csv(public_data / "claims/fr_incapacity_spells.csv.gz")[::10]
    birth, onset, end = (pd.to_datetime(spells[name]) for name in ("BirthDate", "OccurDate", "ExitDate"))
    claims = pd.DataFrame({"sex": spells["Gender"], "occurrence_date": onset, "exit_date": end}).assign(
        exit_reason=spells["JobComebackType"].replace({"disabled": "invalidity", "on-going": "open"}),
        age=(onset - birth).dt.days / 365.25,
        duration_days=(end - onset).dt.days + 1,
    )
    claims = claims[claims["age"].between(16, 68) & (claims["duration_days"] > 0)]
    settings = CalibrationSettings(segments=("sex",), window_start=date(2005, 1, 1), ages=(20, 60))
    history = build_history(claims[["sex"]], claims, date(2008, 12, 31), settings)
    result = calibrate(history, settings, GivenLaws(incidence=0.05))
    checks = diagnostics.check_durations(result, history)
    laws = checks.laws.set_index("law")
    assert [notice.code for notice in checks.notices] == ["duration_law_misses_the_tail"]
    assert laws["mean_gap"].drop("kaplan_meier").idxmin() == "table"
    assert laws["mean_days"]["table"] == pytest.approx(laws["mean_days"]["kaplan_meier"], rel=0.01)


def test_draws_of_a_graduation_have_its_standard_errors():
    rng, exposure = np.random.default_rng(0), np.full((4, 9), 2_000.0)
    smoothed = Smoothed.fit(
        rng.poisson(exposure * 0.02 * np.exp(np.sin(np.arange(9)))).astype(float), exposure
    )
    draws = np.array([smoothed.values(rng) for _ in range(3000)])
    assert np.log(draws).std(axis=0) == pytest.approx(smoothed.log_se, rel=0.06)
    assert draws.mean(axis=0) == pytest.approx(smoothed.rate, rel=0.01)


@pytest.mark.slow
def test_parameter_uncertainty_is_the_spread_of_the_price_between_histories():
    def calibrated(seed):
        seen = simulate_insurer(seed, 2_000, deductibles={15: 1.0}).seen(AS_OF)
        history = build_history(
            seen.lives, seen.claims, AS_OF, CalibrationSettings(), separates_pregnancy=False
        )
        return calibrate(history, CalibrationSettings(family="loglogistic")).basis

    insurer = simulate_insurer(0, 300)
    portfolio, bases = (
        build_portfolio(insurer.lives, insurer.covers, AS_OF),
        [calibrated(seed) for seed in range(10)],
    )
    means = [simulate(portfolio, basis.laws(), PROGRAMME, 20_000).totals.gross.mean() for basis in bases]
    gross = parameter_uncertainty(portfolio, bases[0], PROGRAMME, 100_000, 50).iloc[0]
    assert 0.55 < gross["parameter_sd"] / np.std(means, ddof=1) < 1.8
    assert abs(gross["mean"] - means[0]) < 4 * gross["mc_error"] and gross["sd"] > gross["process_sd"]


def test_burning_cost_of_a_closed_year_by_hand(insurer, history, calibration):
    portfolio = build_portfolio(history.lives, insurer.covers.head(100), AS_OF, SETTINGS.segments)
    table = burning_cost(history, calibration.basis.laws(), portfolio, PROGRAMME, date(2024, 12, 31), 0.02)
    claims = insurer.claims
    days_paid, passed = (
        claims["duration_days"] - claims["deductible_days"],
        claims["exit_reason"] == "invalidity",
    )
    annuity_years = (62 - claims["age"] - claims["duration_days"] / 365.25).clip(lower=0) * passed
    year = claims["occurrence_date"].dt.year
    cost = (claims["daily_benefit"] * days_paid + claims["annual_annuity"] * annuity_years) * 1.02 ** (
        2026 - year
    )
    ultimate, low = (
        np.clip(cost - 50_000, 0, 150_000).groupby(year).sum(),
        table.query("layer == 'low'").set_index("year"),
    )
    assert low["losses"][2018] == pytest.approx(ultimate[2018], rel=1e-9) and low["open_losses"][2018] == 0
    exposure = insurer.exposure.set_index("origin")["exposure"]["2018"]
    assert low["burning_cost"][2018] == pytest.approx(
        ultimate[2018] * len(portfolio.heads) / exposure, rel=2e-3
    )
    # The open claims of the last year are estimated, and the estimate meets what they went on to cost.
    assert low["open_losses"][2024] > 0.5 * low["losses"][2024]
    assert low["losses"][2024] == pytest.approx(ultimate[2024], rel=0.12)
