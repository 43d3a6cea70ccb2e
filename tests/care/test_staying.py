from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.care import CareSettings
from prevoyance.care.classes import pooled_classes
from prevoyance.care.later_years import fit_line
from prevoyance.care.laws import AGES, BAND_YEARS, age_row, cumulative_hazard
from prevoyance.care.lives import Histories, Stays
from prevoyance.care.staying import count_stays, staying_experience
from prevoyance.care.staying_curves import actuarial_survival, staying_curves
from prevoyance.synthetic.care import TRUTH, seen
from prevoyance.synthetic.files import DEMO_AS_OF

SETTINGS = CareSettings()


@pytest.fixture(scope="module")
def stays(portfolio):
    return Histories(portfolio, DEMO_AS_OF).stays(date(2016, 1, 1))


@pytest.fixture(scope="module")
def experience(stays, reference):
    return staying_experience(stays, reference, SETTINGS)


def test_known_survival_and_hazard_ratio_are_recovered_with_late_entry(stays, experience):
    assert (stays.entry_days > 0).sum() > 300
    years = np.array([0.25, 1, 2, 4])
    for sex in range(2):
        for age in (75, 83, 90):
            estimated = np.exp(-cumulative_hazard(experience.care_death[sex, age_row(age)], years))
            np.testing.assert_allclose(
                estimated, np.exp(-TRUTH.care_hazard(sex, age + 0.5, years)), atol=0.04
            )
    curves = staying_curves(stays, experience.care_death, SETTINGS)
    men = curves.cox.coefficients.set_index("level").loc["M"]
    assert men["lower"] < TRUTH.male_ratio_in_care < men["upper"]
    table = curves.survival.query("entry_ages == 'all' and month <= 48")
    assert (table["actuarial"] - table["kaplan_meier"]).abs().max() < 0.003
    assert (table["law"] - table["kaplan_meier"]).abs().max() < 0.025
    women = table[table["sex"] == "F"].pivot(index="month", columns="deductible_days", values="kaplan_meier")
    assert women.loc[2, 90] == 1
    assert women.loc[24, 90] / women.loc[3, 90] == pytest.approx(women.loc[24, 0] / women.loc[3, 0])


def test_later_years_by_class_are_a_capped_multiple_of_the_reference(stays, reference):
    experience = staying_experience(stays, reference, CareSettings(later_years="multiple_by_class"))
    chosen = (stays.sex == 1) & (stays.entry_age >= 80) & (stays.entry_age < 90)
    deaths = expected = 0.0
    for age, entry, exit, died in zip(
        *(column[chosen] for column in (stays.entry_age, stays.entry_days, stays.exit_days, stays.died)),
        strict=True,
    ):
        deaths += died and 2 < exit / 365.25 <= 4
        for year in (2, 3):
            lived = max(min(exit / 365.25, year + 1) - max(entry / 365.25, year), 0)
            expected += lived * reference[1, age + year : age + year + 2].mean()
    multiple = experience.tail.set_index(["sex", "entry_ages"])["multiple"]["F", "80-89"]
    assert multiple == pytest.approx(deaths / expected)
    row = experience.care_death[1, age_row(85)]
    assert row[BAND_YEARS[:-1] == 4] == pytest.approx(multiple * reference[1, 89:91].mean())
    assert row[-1] == 1
    assert experience.later_years[["constant", "multiple"]].isna().all(axis=None)


def test_later_years_follow_on_from_the_reliable_ones_at_every_entry_age(experience, reference):
    constant, multiple = experience.later_years.loc[1, ["constant", "multiple"]]
    women = experience.care_death[1]
    assert women[age_row(85), 15] == pytest.approx(constant + multiple * reference[1, 89:91].mean())
    assert women[age_row(85), -1] == 1
    rows = age_row(np.arange(55, 96))
    np.testing.assert_allclose(women[rows, 15], TRUTH.laws().care_death[1, rows, 15], rtol=0.25)
    assert (np.diff(women[rows, 15]) > 0).all() and not experience.notices


def test_oldest_entrants_age_as_in_the_later_years(experience, reference):
    last = AGES[experience.plans[1].last_row]
    multiple = experience.later_years["multiple"][1]
    rise = reference[1, 108:110].mean() - reference[1, last : last + 2].mean()
    assert np.diff(experience.care_death[1, age_row([last, 108]), 0]) == pytest.approx(multiple * rise)


def test_later_years_test_the_law_and_take_no_part_in_it(stays, experience, reference):
    is_late = stays.exit_days > 1461
    assert experience.later_years["actual"].sum() == (stays.died & is_late).sum()
    unreported = replace(stays, died=stays.died & ~(is_late & (stays.life % 2 == 0)))
    halved = staying_experience(unreported, reference, SETTINGS)
    np.testing.assert_allclose(halved.care_death, experience.care_death)
    (notice,) = halved.notices
    assert notice.code == "care_later_years_misfit" and ", men (" in notice.en and ", women (" in notice.en


def test_line_agrees_with_a_poisson_glm_and_is_never_negative():
    reference, exposure = np.geomspace(0.005, 0.4, 30), np.linspace(400, 50, 30)
    deaths = np.random.default_rng(0).poisson(exposure * (0.15 + 1.5 * reference)).astype(float)
    design = exposure[:, None] * sm.add_constant(reference)
    with pytest.warns(UserWarning, match="link function"):
        glm = sm.GLM(deaths, design, sm.families.Poisson(sm.families.links.Identity()))
    assert fit_line(deaths, exposure, reference) == pytest.approx(glm.fit().params, rel=1e-5)
    falling, steep = exposure * (0.5 - reference), exposure * reference**2
    assert fit_line(falling, exposure, reference) == pytest.approx((falling.sum() / exposure.sum(), 0))
    assert fit_line(steep, exposure, reference) == pytest.approx((0, steep.sum() / (exposure @ reference)))


def test_counts_keep_every_day_and_death_of_the_reliable_years(stays):
    deaths, exposure = count_stays(stays, 4)
    assert deaths.sum() == (stays.died & (stays.exit_days <= 1461)).sum()
    days = np.minimum(stays.exit_days, 1461) - np.minimum(stays.entry_days, 1461)
    assert exposure.sum() * 365.25 == pytest.approx(days.sum())


def test_actuarial_estimator_counts_censored_lives_and_late_entrants_half():
    entry, exit = np.array([0, 0, 0, 0, 10]), np.array([5, 20, 30, 50, 70])
    died = np.array([True, False, False, True, False])
    survival = actuarial_survival(entry, exit, died, np.array([0, 30, 60]))
    np.testing.assert_allclose(survival, [1, 1 - 1 / 4, (1 - 1 / 4) * (1 - 1 / 2)])


def test_cox_and_kaplan_meier_with_late_entry_agree_with_r(paquid):
    """survival 3.5, stays seen from 1995: coxph(Surv(entry, exit, died) ~ sex + class), cox.zph(fit,
    "identity"), and survfit for women at days 731 and 1461.
    """
    stays = Histories(paquid, date(2008, 12, 31)).stays(date(1995, 1, 1))
    curves = staying_curves(stays, TRUTH.laws().care_death, CareSettings(min_events=5))
    fit = curves.cox.coefficients
    assert fit["level"].tolist() == ["M", "80-89", "90+"]
    np.testing.assert_allclose(
        fit["coefficient"], [0.513845841904, 0.589611309941, 0.806750482865], rtol=1e-7
    )
    np.testing.assert_allclose(fit["se"], [0.211962146776, 0.227920778470, 0.347551240297], rtol=1e-7)
    tests = curves.cox.proportionality.query("transform == 'identity'")
    np.testing.assert_allclose(
        tests["statistic"], [0.196047840257, 2.275128027378, 2.991542556518], rtol=1e-6
    )
    women = curves.survival.query(
        "sex == 'F' and entry_ages == 'all' and deductible_days == 0 and month in (24, 48)"
    )
    np.testing.assert_allclose(women["kaplan_meier"], [0.931179254663, 0.667937138430])


def test_young_portfolio_has_fewer_reliable_years(portfolio, reference):
    as_of = date(2013, 12, 31)
    experience = staying_experience(Histories(seen(portfolio, as_of), as_of).stays(), reference, SETTINGS)
    assert experience.plans[0].reliable_years == 2
    assert "care_reliable_years" in {notice.code for notice in experience.notices}
    assert np.isfinite(experience.care_death).all()


def test_three_deaths_give_no_law(reference):
    days = np.array([100, 400, 900])
    stays = Stays(np.arange(3), np.zeros(3, dtype=int), np.full(3, 85), 0 * days, days, days > 0)
    experience = staying_experience(stays, reference, SETTINGS)
    assert np.isnan(experience.care_death).all()
    assert [notice.code for notice in experience.notices] == ["care_not_estimated"]


def test_thin_class_joins_its_thinner_neighbour():
    classes = pooled_classes((80, 90), np.array([70, 85, 95]), np.array([50, 3, 20]), 10)
    assert [each.name for each in classes] == ["<80", "80+"]


@given(st.lists(st.integers(0, 30), min_size=4, max_size=4), st.integers(1, 40))
def test_pooled_classes_cover_every_age_once_with_enough_deaths(deaths, fewest):
    ages, deaths = np.array([60, 75, 85, 95]), np.array(deaths)
    classes = pooled_classes((70, 80, 90), ages, deaths, fewest)
    assert (sum(each.holds(AGES) for each in classes) == 1).all()
    assert len(classes) == 1 or all(deaths[each.holds(ages)].sum() >= fewest for each in classes)
