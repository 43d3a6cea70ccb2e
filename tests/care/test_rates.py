from datetime import date

import numpy as np
import pytest
from scipy.stats import chi2

from prevoyance.base.errors import DataError
from prevoyance.care import CareSettings
from prevoyance.care.extension import extend
from prevoyance.care.laws import AGES, reference_rates
from prevoyance.care.lives import TRANSITIONS, Histories
from prevoyance.care.rate_frames import actual_over_expected, rate_table, sex_tests
from prevoyance.care.rates import ages_with_enough_data, healthy_experience
from prevoyance.graduation import METHODS, whittaker_poisson
from prevoyance.synthetic.care import TRUTH
from prevoyance.synthetic.files import DEMO_AS_OF


def estimate(lives, reference, **settings):
    healthy = Histories(lives, DEMO_AS_OF).healthy()
    return healthy_experience(healthy, reference, CareSettings(folds=2, **settings), seed=0)


@pytest.fixture(scope="module")
def experience(portfolio, reference):
    return estimate(portfolio, reference)


@pytest.mark.parametrize("transition", TRANSITIONS)
def test_known_laws_are_recovered_on_424000_members(experience, reference, transition):
    rows = rate_table(experience, reference).query("transition == @transition and source == 'graduated'")
    truth = getattr(TRUTH, transition)(rows["sex"] == "F", rows["age"] + 0.5)
    assert rows["events"].sum() == pytest.approx(
        truth @ rows["exposure"], abs=3 * rows["events"].sum() ** 0.5
    )
    # Sampling error alone makes this distance a chi-square on the graduations' degrees of freedom.
    distance = (truth * rows["exposure"]) @ np.log(rows["rate"] / truth) ** 2
    fits = [law.comparison.chosen for law in experience.laws if law.plan.transition == transition]
    assert distance < chi2.ppf(0.999, sum(fit.degrees_of_freedom for fit in fits))
    assert ((rows["crude_lower"] < truth) & (truth < rows["crude_upper"])).mean() > 0.9
    extended = experience.rates(transition) / getattr(TRUTH.laws(), transition)
    assert ((extended > 0.5) & (extended < 2))[:, AGES >= 40].all()


@pytest.mark.parametrize("transition", TRANSITIONS)
def test_intervals_cover_the_known_laws_over_redrawn_events(experience, transition):
    """One portfolio cannot tell: a smooth curve has a few degrees of freedom, so its ages miss together."""
    random, covered = np.random.default_rng(0), []
    for sex in [0, 1] * 20:
        exposure = experience.exposure[sex]
        truth = getattr(TRUTH, transition)(sex, np.arange(len(exposure)) + 0.5)
        events = random.poisson(truth * exposure)
        first, last = ages_with_enough_data(events, exposure, 10)
        ages = slice(first, last + 1)
        lower, upper = whittaker_poisson(events[ages], exposure[ages]).interval()
        covered.append(((lower < truth[ages]) & (truth[ages] < upper)).mean())
    assert 0.9 < np.mean(covered) < 0.995


def test_actual_over_expected_finds_the_true_share_of_the_table(experience, reference):
    totals = actual_over_expected(experience, reference).query("ages == 'all'")
    assert ((totals["lower"] < TRUTH.healthy_share) & (totals["upper"] > TRUTH.healthy_share)).all()


@pytest.mark.parametrize("method", [*METHODS, "best"])
def test_every_method_gives_full_laws_that_a_resample_of_unit_weights_repeats(
    small_portfolio, reference, method
):
    experience = estimate(small_portfolio, reference, method=method)
    counts = Histories(small_portfolio, DEMO_AS_OF).healthy().count()
    assert len(experience.laws) == 4
    for law in experience.laws:
        assert method in (law.plan.method, "best")
        assert np.isfinite(law.rate).all() and law.rate[[16, 110]].min() > 0
        np.testing.assert_allclose(law.plan.refit(*counts, reference), law.rate[AGES], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("has_reference", [False, True])
def test_extension_meets_the_graduation_then_follows_its_curve(has_reference):
    ages = np.arange(111)
    truth = 1e-5 * 1.1 ** (ages + 0.5)
    inside = (ages >= 60) & (ages <= 90)
    exposure = 1e5 * inside
    graduated = np.where(inside, 1.5 * truth, np.nan)
    rate, sides = extend(graduated, truth * exposure, exposure, truth / 0.7 if has_reference else None, 5)
    assert [side.curve for side in sides] == (["reference"] * 2 if has_reference else ["makeham", "thatcher"])
    assert np.abs(np.diff(np.log(rate))).max() < np.log(1.1) + np.log(1.5) / 5 + 1e-3
    np.testing.assert_allclose(rate[:56], truth[:56], rtol=2e-3)
    if has_reference:
        assert [side.parameters["multiple"] for side in sides] == pytest.approx([0.7, 0.7])
        np.testing.assert_allclose(rate[95:], truth[95:])


def test_falling_incidence_is_held_level_not_extrapolated():
    ages = np.arange(111)
    exposure = 1e3 * ((ages >= 60) & (ages <= 90))
    falling = np.where(exposure > 0, 0.01 * 0.9 ** (ages - 60), np.nan)
    rate, sides = extend(falling, np.nan_to_num(falling) * exposure, exposure, None, 5)
    assert {side.curve for side in sides} == {"level"}
    assert rate[16] == rate[60]


def test_stray_ages_are_not_graduated():
    events, exposure = np.zeros(111), np.full(111, 100.0)
    events[50:71], events[105] = 10, 6
    exposure[70:73] = 1
    assert ages_with_enough_data(events, exposure, 10) == (48, 69)


def test_sex_with_few_events_is_pooled_with_a_warning(small_portfolio, reference):
    lives = small_portfolio[(small_portfolio["sex"] == "M") | (small_portfolio.index < 300)]
    experience = estimate(lives, reference, incidence_ages=(70, 95))
    assert [law.plan.is_pooled for law in experience.laws[:2]] == [False, True]
    assert (experience.laws[0].plan.first_age, experience.laws[0].plan.last_age) == (70, 95)
    assert any(
        n.code == "care_class_pooled" and n.en.startswith("Incidence, women") for n in experience.notices
    )


def test_log_rank_with_late_entry_agrees_with_r(paquid):
    """survival 3.5, lives seen from 1995: coxph(Surv(entry, exit, event) ~ sex, ties = "exact")$score,
    in days of age for the healthy, and in days since onset for those in care.
    """
    histories, start = Histories(paquid, date(2008, 12, 31)), date(1995, 1, 1)
    tests = sex_tests(histories.healthy(start), histories.stays(start))
    assert tests["statistic"].tolist() == pytest.approx(
        [2.1208604212, 11.7160359645, 3.38931571593], rel=1e-9
    )


def test_reference_table_must_be_whole(mortality_table):
    with pytest.raises(DataError, match="table for sex M"):
        reference_rates(mortality_table[mortality_table["age"] != 50])
