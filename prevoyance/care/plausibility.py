"""Signs that healthy deaths are missing from the extract: by calendar year, and at older ages."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import calendar_year
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.laws import LAST_AGE, SEXES
from prevoyance.care.lives import Healthy, Histories
from prevoyance.care.rates import HealthyExperience
from prevoyance.graduation import crude_interval
from prevoyance.survival.exposure import exposure_by_age

LOWEST_SHARE_OF_OTHER_YEARS = 0.5
HIGHEST_USUAL_RATIO = 1.5
PLAUSIBLE_MULTIPLES = (0.2, 3.0)
RISING_FROM_AGE = 40
LARGEST_FALL = 0.25


def by_calendar_year(histories: Histories, healthy: Healthy, reference: FloatArray) -> pd.DataFrame:
    """`care_actual_expected_by_year`: healthy deaths against the reference table, both sexes together."""
    birth = histories.birth[healthy.life]
    first, last = birth + healthy.entry_days, birth + healthy.exit_days
    rows = []
    for year in range(int(calendar_year(first.min() + 1)), int(calendar_year(last.max())) + 1):
        opens, closes = (np.datetime64(f"{each:04}-12-31") for each in (year - 1, year))
        seen = np.flatnonzero((first < closes) & (last > opens))
        if len(seen):
            start, end = np.maximum(first[seen], opens), np.minimum(last[seen], closes)
            table = exposure_by_age(birth[seen], start, end, group=healthy.sex[seen])
            rates = reference[: len(table.exposure), np.minimum(table.ages, LAST_AGE)]
            exits = np.bincount(healthy.cause[seen][last[seen] <= closes], minlength=3)
            rows.append((year, exits[1], table.exposure.sum(), exits[2], (table.exposure * rates).sum()))
    years = pd.DataFrame(rows, columns=["year", "entries", "exposure", "actual", "expected"]).query(
        "expected > 0"
    )
    lower, upper = crude_interval(years["actual"], years["expected"])
    return years.assign(ratio=years["actual"] / years["expected"], lower=lower, upper=upper)


def missing_deaths(years: pd.DataFrame) -> tuple[Notice, ...]:
    """Warn when the first years, or the last, have under half the mortality of the others, beyond chance.

    The year named is the break that fits best: the most likely split into two levels. The other years
    count for 150% of the reference at most: a last few deaths, followed up for longer than the survivors,
    do not make all the years before them low.
    """
    whole = years[["actual", "expected"]].sum()
    early = years[["actual", "expected"]].cumsum()[:-1]
    late = whole - early
    before, after = early["actual"] / early["expected"], late["actual"] / late["expected"]
    likelihood = xlogy(early["actual"], before) + xlogy(late["actual"], after)
    notices = []
    for side, others, notice in (
        (early, after, warnings.few_early_deaths),
        (late, before, warnings.few_late_deaths),
    ):
        highest = crude_interval(side["actual"], side["expected"], 0.999)[1]
        is_low = highest < LOWEST_SHARE_OF_OTHER_YEARS * np.minimum(others, HIGHEST_USUAL_RATIO)
        if is_low.any():
            split = likelihood[is_low].idxmax()
            notices.append(notice(int(years["year"][split]), before[split], after[split]))
    return tuple(notices)


def implausible_mortality(experience: HealthyExperience) -> tuple[Notice, ...]:
    """Warn of a law that falls with age, or is carried to old ages at an extreme multiple of the reference."""
    notices = []
    for law in experience.laws:
        if law.plan.transition != "healthy_death":
            continue
        old = law.extensions[1]
        rates = law.rate[max(RISING_FROM_AGE, law.plan.first_age) : old.junction_age + 1]
        # The last rates of a method without a likelihood are too noisy for a fall to mean anything.
        can_be_judged = law.comparison.chosen.log_se is not None and len(rates) > 0
        falls = can_be_judged and rates[-1] < (1 - LARGEST_FALL) * rates.max()
        multiple = old.parameters.get("multiple", 1.0)
        if falls or not PLAUSIBLE_MULTIPLES[0] <= multiple <= PLAUSIBLE_MULTIPLES[1]:
            peak = law.plan.first_age + int(law.rate[law.plan.ages].argmax())
            notices.append(warnings.implausible_old_ages(SEXES[law.plan.sex], old.junction_age, peak))
    return warnings.together(notices)
