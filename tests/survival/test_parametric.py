import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.survival import ParametricLaw, fit_parametric
from prevoyance.survival.parametric import ConvergenceError
from prevoyance.survival.parametric_laws import FAMILIES


@pytest.fixture(scope="module")
def claims():
    rng, size = np.random.default_rng(7), 4000
    age, doctor = rng.integers(25, 61, size), rng.random(size) < 0.3
    days = np.ceil(np.exp(2.72 + 0.02 * age - 0.26 * doctor + rng.logistic(size=size) / 1.36))
    entry, limit = rng.choice([0, 3, 14], size), rng.integers(20, 1095, size)
    columns = {"entry": entry, "exit": np.minimum(days, limit), "event": days <= limit}
    return pd.DataFrame({**columns, "age": age, "doctor": doctor.astype(float)})[days > entry]


def fit(family, rows, **options):
    return fit_parametric(family, rows["exit"], rows["event"], entry=rows["entry"], **options)


# lifelines 0.30.3: WeibullFitter().fit(exit, event, entry=entry), and likewise for the others.
@pytest.mark.parametrize(
    ("family", "scale", "sigma", "q", "log_likelihood"),
    [
        ("weibull", 57.422242, 1 / 0.7234169, 0, -17919.374169),
        ("loglogistic", 34.971127, 1 / 1.3534221, 0, -17716.143793),
        ("lognormal", np.exp(3.5606737), 1.2835816, 0, -17723.286638),
        ("generalised_gamma", np.exp(3.5073643), np.exp(0.2423234), -0.0980679, -17721.354861),
    ],
)
def test_agrees_with_lifelines_under_truncation_and_censoring(
    claims, family, scale, sigma, q, log_likelihood
):
    result = fit(family, claims)
    law = result.law()
    assert (law.scale, law.sigma, law.q) == pytest.approx((scale, sigma, q), rel=1e-4, abs=1e-4)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


def test_generalised_gamma_errors_agree_with_scipy_and_aic_with_lifelines(claims):
    result = fit("generalised_gamma", claims)
    # From second differences of the likelihood written with scipy.stats.gengamma.
    assert result.se == pytest.approx([0.0363684, 0.0143965, 0.0494139], rel=1e-4)
    assert result.aic == pytest.approx(35448.709722, abs=1e-3)
    assert result.bic - result.aic == pytest.approx(3 * (np.log(len(claims)) - 2))


# lifelines 0.30.3: WeibullAFTFitter().fit(claims, "exit", "event", entry_col="entry"), and likewise.
# The log-logistic needs fit_options={"ftol": 1e-15}: by default lifelines stops short of its maximum.
@pytest.mark.parametrize(
    ("family", "estimate", "se"),
    [
        (
            "weibull",
            [3.2231351, 0.0208138, -0.2121070, 0.3043138],
            [0.1029243, 0.0022727, 0.0503162, 0.0156102],
        ),
        (
            "loglogistic",
            [2.8491743, 0.0183385, -0.2441585, -0.3198416],
            [0.0984707, 0.0021920, 0.0493518, 0.0159934],
        ),
        (
            "lognormal",
            [2.8201933, 0.0191495, -0.2458927, 0.2324429],
            [0.1014110, 0.0022481, 0.0505872, 0.0140130],
        ),
    ],
)
def test_accelerated_failure_time_agrees_with_lifelines(claims, family, estimate, se):
    result = fit(family, claims, covariates=claims[["age", "doctor"]])
    assert result.names == ("intercept", "age", "doctor", "log_sigma")
    assert result.estimate == pytest.approx(estimate, abs=2e-4)
    assert result.se == pytest.approx(se, rel=1e-3)
    assert result.law({"age": 40}).scale == pytest.approx(np.exp(estimate[0] + 40 * estimate[1]), rel=1e-3)


def prentice(scale, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=scale * (q * q) ** (sigma / q))


KNOWN = [
    (ParametricLaw("weibull", 60, 1.25), stats.weibull_min(0.8, scale=60)),
    (ParametricLaw("loglogistic", 40, 1 / 1.36), stats.fisk(1.36, scale=40)),
    (ParametricLaw("lognormal", 35, 1.2), stats.lognorm(1.2, scale=35)),
    (ParametricLaw("generalised_gamma", 45, 1.1, 0.5), prentice(45, 1.1, 0.5)),
    (ParametricLaw("generalised_gamma", 30, 0.9, -0.7), prentice(30, 0.9, -0.7)),
]


@pytest.mark.parametrize(("law", "reference"), KNOWN)
def test_survival_is_scipys(law, reference):
    days = np.array([0, 0.5, 14, 100, 1095])
    assert law.survival(days) == pytest.approx(reference.sf(days), rel=1e-9)
    assert law.survival([5, 90], given=14) == pytest.approx([1, reference.sf(90) / reference.sf(14)])


@pytest.mark.parametrize(("law", "reference"), KNOWN)
def test_recovers_a_known_law_and_aic_prefers_its_family(law, reference):
    rng = np.random.default_rng(3)
    days, entry = reference.rvs(12_000, random_state=rng), rng.choice([0, 14, 30], 12_000)
    rows = pd.DataFrame({"entry": entry, "exit": np.minimum(days, 400), "event": days <= 400})[days > entry]
    fits = {family: fit(family, rows) for family in FAMILIES}
    result = fits[law.family]
    truth = [np.log(law.scale), np.log(law.sigma), law.q][: len(result.estimate)]
    assert (np.abs(result.estimate - truth) < 3.5 * result.se).all()
    assert min(fits, key=lambda family: fits[family].bic) == law.family


@pytest.mark.parametrize("q", [0, 1e-7, -2e-5, 1e-4])
def test_generalised_gamma_passes_smoothly_through_the_lognormal(q):
    days = [0, 1, 30, 1000]
    expected = stats.lognorm(1.2, scale=35).sf(days)
    assert ParametricLaw("generalised_gamma", 35, 1.2, q).survival(days) == pytest.approx(
        expected, rel=6 * abs(q) + 1e-12
    )


@given(st.sampled_from(FAMILIES[:3]), st.floats(0.01, 100), st.integers(0, 1000))
def test_weights_are_repeated_rows_and_the_unit_of_time_moves_only_the_scale(claims, family, unit, seed):
    rows = claims.head(300)
    weights = np.random.default_rng(seed).integers(0, 4, len(rows))
    repeated = rows.loc[rows.index.repeat(weights)]
    rescaled = fit(family, repeated.assign(entry=repeated["entry"] * unit, exit=repeated["exit"] * unit))
    assert rescaled.estimate - [np.log(unit), 0] == pytest.approx(
        fit(family, rows, weights=weights).estimate, abs=1e-6
    )


def test_a_tail_heavier_than_any_weibull_is_named():
    days = 14 * np.exp(np.random.default_rng(1).exponential(size=2000) ** 1.5)
    with pytest.raises(ConvergenceError, match="The weibull fit does not converge on 2,000 events"):
        fit_parametric("weibull", days, np.ones(2000), entry=np.full(2000, 14))


@pytest.mark.parametrize("family", FAMILIES)
def test_equal_durations_do_not_converge(family):
    with pytest.raises(ConvergenceError, match=family):
        fit_parametric(family, [30] * 50, [True] * 50)


def test_bad_input_is_named(claims):
    with pytest.raises(DataError, match=r"Row 1 \(entry 5, exit 5\) needs"):
        fit_parametric("weibull", [3, 5], [1, 1], entry=[0, 5])
    with pytest.raises(ConvergenceError, match="no duration ends in an event"):
        fit_parametric("weibull", [3, 5], [0, 0])
    with pytest.raises(ConvergenceError, match="repeat one another"):
        fit("weibull", claims, covariates=claims[["age"]].assign(twice=2 * claims["age"]))
    with pytest.raises(SettingsError, match="Unknown family"):
        fit("pareto", claims)


def test_real_spells_agree_with_lifelines(public_data):
    spells = pd.read_csv(
        public_data / "claims/fr_incapacity_spells.csv.gz",
        usecols=["OccurDate", "ExitDate", "JobComebackType"],
        parse_dates=["OccurDate", "ExitDate"],
    )
    days = (spells["ExitDate"] - spells["OccurDate"]).dt.days + 1
    event = (spells["JobComebackType"] != "on-going") & (days < 1095)
    rows = pd.DataFrame({"entry": 14, "exit": days.clip(upper=1094), "event": event})[days > 14]
    loglogistic, lognormal = fit("loglogistic", rows), fit("lognormal", rows)
    # lifelines 0.30.3: LogLogisticFitter and LogNormalFitter on the same 306,941 rows.
    assert (loglogistic.law().scale, loglogistic.law().shape) == pytest.approx(
        (23.849246, 0.9095295), rel=1e-4
    )
    assert np.exp(lognormal.estimate) == pytest.approx([np.exp(2.6997778), 2.0914809], rel=1e-4)
    assert lognormal.log_likelihood == pytest.approx(-1596500.1146, abs=0.01)
    assert fit("weibull", rows).aic < lognormal.aic < loglogistic.aic
    # On these rows the likelihood rises for ever with q.
    with pytest.raises(ConvergenceError, match="generalised_gamma"):
        fit("generalised_gamma", rows)


@pytest.mark.parametrize("seed", range(4))
def test_the_last_bit_of_the_durations_does_not_move_a_generalised_gammas_errors(seed):
    days = np.ceil(np.random.default_rng(seed).lognormal(3.4, 1, 3_000))
    days = days[days > 15]
    one, other = (
        fit_parametric("generalised_gamma", days * unit, days < 300, entry=np.full(len(days), 15 * unit))
        for unit in (1, 1 + 4e-16)
    )
    np.testing.assert_allclose(one.covariance, other.covariance, rtol=5e-8)
