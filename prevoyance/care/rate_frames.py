"""The result tables of incidence and healthy mortality, and the tests between sexes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.care.laws import LAST_AGE, SEXES
from prevoyance.care.lives import TRANSITIONS, Healthy, Stays
from prevoyance.care.rates import HealthyExperience, RateLaw
from prevoyance.graduation import crude_interval
from prevoyance.survival import log_rank


def rate_table(experience: HealthyExperience, reference: FloatArray | None) -> pd.DataFrame:
    """`care_rates`: every age with exposure or an event. `rate` is NaN where the law is not estimated."""
    laws = {(law.plan.transition, law.plan.sex): law for law in experience.laws}
    ages, parts = np.arange(experience.exposure.shape[1]), []
    for index, transition in enumerate(TRANSITIONS):
        for sex, name in enumerate(SEXES):
            events, exposure = experience.events[index, sex], experience.exposure[sex]
            part = pd.DataFrame(
                {"transition": transition, "sex": name, "age": ages, "events": events, "exposure": exposure}
            )
            part["crude_rate"] = events / np.where(exposure > 0, exposure, np.nan)
            part["rate"] = np.nan
            part["crude_lower"], part["crude_upper"] = crude_interval(events, exposure)
            part[["lower", "upper", "reference_rate"]] = np.nan
            part["source"] = "not_estimated"
            if reference is not None and transition == "healthy_death":
                part["reference_rate"] = reference[sex, np.minimum(ages, LAST_AGE)]
            if law := laws.get((transition, sex)):
                inside = part["age"].between(*(side.junction_age for side in law.extensions))
                part["rate"], part["source"] = law.rate, np.where(inside, "graduated", "extended")
                if law.comparison.chosen.log_se is not None:
                    bounds = np.full((len(ages), 2), np.nan)
                    bounds[law.plan.ages] = np.column_stack(law.comparison.chosen.interval())
                    part[["lower", "upper"]] = bounds
            parts.append(part[(exposure > 0) | (events > 0)])
    return pd.concat(parts, ignore_index=True)


def score_table(experience: HealthyExperience) -> pd.DataFrame:
    """`care_graduation_scores`: one row for each law and method."""
    return pd.concat(
        [law.comparison.scores.assign(**_key(law)) for law in experience.laws], ignore_index=True
    )


def graduation_table(experience: HealthyExperience) -> pd.DataFrame:
    """`care_graduations`: the rates of every method, at the graduated ages."""
    parts = [
        pd.DataFrame(
            {
                **_key(law),
                "method": name,
                "age": np.arange(len(fit.rate)) + law.plan.first_age,
                "rate": fit.rate,
            }
        )
        for law in experience.laws
        for name, fit in law.comparison.graduations.items()
    ]
    return pd.concat(parts, ignore_index=True)


def extension_table(experience: HealthyExperience) -> pd.DataFrame:
    """`care_extensions`: the curve on each side of each law."""
    return pd.DataFrame(
        {
            **_key(law),
            "side": part.side,
            "junction_age": part.junction_age,
            "curve": part.curve,
            "parameters": ", ".join(f"{name} = {value:.4g}" for name, value in part.parameters.items()),
        }
        for law in experience.laws
        for part in law.extensions
    )


def actual_over_expected(experience: HealthyExperience, reference: FloatArray) -> pd.DataFrame:
    """`care_actual_expected`: healthy deaths against exposure times the reference rate, by ten years of age."""
    ages = np.arange(experience.exposure.shape[1])
    bands = {"all": ages >= 0} | {f"{low}-{low + 9}": ages // 10 == low // 10 for low in ages[::10]}
    rows = []
    for sex, name in enumerate(SEXES):
        exposure, deaths = experience.exposure[sex], experience.events[1, sex]
        expected = exposure * reference[sex, np.minimum(ages, LAST_AGE)]
        rows += [
            (name, band, exposure[within].sum(), deaths[within].sum(), expected[within].sum())
            for band, within in bands.items()
            if expected[within].sum() > 0
        ]
    table = pd.DataFrame(rows, columns=["sex", "ages", "exposure", "actual", "expected"])
    lower, upper = crude_interval(table["actual"], table["expected"])
    return table.assign(ratio=table["actual"] / table["expected"], lower=lower, upper=upper)


def sex_tests(healthy: Healthy, stays: Stays) -> pd.DataFrame:
    """`care_log_rank`: men against women, with late entry, by age in days or by days in care."""
    columns = [
        "law",
        "male_events",
        "male_expected",
        "female_events",
        "female_expected",
        "statistic",
        "p_value",
    ]
    return pd.DataFrame(list(_sex_tests(healthy, stays)), columns=columns)


def _sex_tests(healthy: Healthy, stays: Stays) -> Iterator[tuple[Any, ...]]:
    samples: list[tuple[str, Healthy | Stays, np.ndarray]] = [
        ("incidence", healthy, healthy.cause == 1),
        ("healthy_death", healthy, healthy.cause == 2),
        ("care_death", stays, stays.died),
    ]
    for law, periods, event in samples:
        if event.any() and np.ptp(periods.sex):
            test = log_rank(periods.exit_days, event, periods.sex, entry=periods.entry_days)
            if test.degrees_of_freedom:
                by_sex = np.column_stack([test.observed, test.expected]).ravel()
                yield law, *by_sex, test.statistic, test.p_value


def _key(law: RateLaw) -> dict[str, str]:
    return {"transition": law.plan.transition, "sex": SEXES[law.plan.sex]}
