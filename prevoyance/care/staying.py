"""The law of staying in care: a two-way graduation, then the reference table, raised."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.later_years import TailPlan, fitted_bands, reference_by_band
from prevoyance.care.laws import AGES, BAND_MONTHS, BAND_YEARS, BANDS, SEXES, age_row
from prevoyance.care.lives import Stays
from prevoyance.care.rates import THIN_BELOW_EVENTS
from prevoyance.care.settings import CareSettings
from prevoyance.graduation import Graduation, crude_interval, whittaker_poisson

HIGHEST_TAIL_RATE = 1.0
OUTER_SHARE = 0.01
"""The youngest and the oldest hundredth of entrants are counted at the first and last graduated age."""
DEATHS_FOR_A_CURVE = 1_000
"""With so many, third differences by entry age: second ones pull the log rate to a line, too low at both ends."""
TOLERATED_MISFIT, MISFIT_P_VALUE = 0.1, 0.01


@dataclass(frozen=True)
class StayingPlan:
    """What was decided for one sex on the whole data, and is kept when lives are resampled."""

    sex: int
    reliable_years: int
    is_pooled: bool
    first_row: int
    last_row: int
    tail: TailPlan
    options: dict[str, Any]

    @property
    def bands(self) -> int:
        return 11 + self.reliable_years

    def cells(self, counts: FloatArray) -> FloatArray:
        """Deaths or exposure of `count_stays`, on this law's entry ages and reliable bands."""
        table = (counts.sum(axis=0) if self.is_pooled else counts[self.sex])[:, : self.bands]
        return np.add.reduceat(table, np.append(0, np.arange(self.first_row + 1, self.last_row + 1)))

    def graduate(self, deaths: FloatArray, exposure: FloatArray) -> Graduation:
        """Smooth against the log of time in care, on which the steep first months are nearly straight."""
        ends = BAND_MONTHS[1 : self.bands + 1]
        positions = np.log((BAND_MONTHS[: self.bands] + ends) / 2 + 0.5)
        return whittaker_poisson(
            self.cells(deaths), self.cells(exposure), positions=(None, positions), **self.options
        )

    def law(
        self, graduation: Graduation, deaths: FloatArray, exposure: FloatArray, reference: FloatArray | None
    ) -> FloatArray:
        """Rates of shape (95, 106); NaN after the reliable years if there is no reference.

        Past the last graduated entry age, the rate rises with age as it does in the later years.
        """
        rows = np.clip(np.arange(len(AGES)), self.first_row, self.last_row)
        rates, ageing = np.full((len(AGES), BANDS), np.nan), np.zeros((len(AGES), BANDS))
        if reference is not None:
            table = reference_by_band(reference)
            constant, multiples = self.tail.terms(deaths, exposure, table)
            own = table[self.sex]
            rates = np.minimum(constant + multiples * own, HIGHEST_TAIL_RATE)
            ageing = multiples * np.maximum(own - own[rows], 0.0)
        rates[:, : self.bands] = graduation.rate[rows - self.first_row] + ageing[:, : self.bands]
        return rates


@dataclass(frozen=True)
class StayingExperience:
    """The law, shape (2, 95, 106), with the tables `care_staying_rates`, `care_staying_tail`
    and `care_later_years`.

    With too few deaths there is no plan, and the law is NaN.
    """

    plans: tuple[StayingPlan, ...]
    care_death: FloatArray
    cells: pd.DataFrame
    tail: pd.DataFrame
    later_years: pd.DataFrame
    notices: tuple[Notice, ...]


def count_stays(stays: Stays, years: int, weights: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
    """Deaths and years of exposure in the first `years` in care, each of shape (2, 95, 11 + years)."""
    weight = np.ones(len(stays.life)) if weights is None else weights[stays.life]
    row, rows = stays.sex * np.int64(len(AGES)) + age_row(stays.entry_age), 2 * len(AGES)
    entry, exit = stays.entry_days / DAYS_PER_YEAR, stays.exit_days / DAYS_PER_YEAR
    deaths, exposure = np.zeros((2, rows, 11 + years))
    for band in range(11 + years):
        start, end = BAND_YEARS[band : band + 2]
        lived = np.maximum(np.minimum(exit, end) - np.maximum(entry, start), 0.0)
        exposure[:, band] = np.bincount(row, weight * lived, rows)
        deaths[:, band] = np.bincount(row, weight * (stays.died & (exit > start) & (exit <= end)), rows)
    return deaths.reshape(2, len(AGES), -1), exposure.reshape(2, len(AGES), -1)


def staying_experience(
    stays: Stays, reference: FloatArray | None, settings: CareSettings
) -> StayingExperience:
    """Estimate mortality in care for each sex, pooling sexes or classes where deaths are too few."""
    deaths, exposure = count_stays(stays, settings.reliable_years)
    bearable = [
        years
        for years in range(1, settings.reliable_years + 1)
        if _is_reliable(years, deaths, exposure, settings)
    ]
    if not bearable:
        late = deaths[:, :, fitted_bands(settings.reliable_years)].sum()
        notice = warnings.no_staying_law(stays.died.sum(), late, settings.min_events)
        nothing = np.full((2, len(AGES), BANDS), np.nan)
        return StayingExperience((), nothing, pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), (notice,))
    years = max(bearable)
    notices = (
        [warnings.fewer_reliable_years(years, settings.reliable_years)]
        if years < settings.reliable_years
        else []
    )
    plans, laws, cells = [], [], []
    for sex in range(2):
        plan = _plan(sex, years, stays, deaths, settings)
        graduation = plan.graduate(deaths, exposure)
        chosen = graduation.parameters
        fixed = {name: (chosen[f"{name}_rows"], chosen[f"{name}_columns"]) for name in ("penalty", "order")}
        plans.append(replace(plan, options=fixed))
        laws.append(plan.law(graduation, deaths, exposure, reference))
        cells.append(_cell_table(plan, graduation, deaths, exposure))
        notices += _notices(plan, graduation, deaths, settings, has_tail=reference is not None)
    care_death, tail, later = np.array(laws), pd.DataFrame(), pd.DataFrame()
    if reference is not None:
        tails, table = [plan.tail for plan in plans], reference_by_band(reference)
        tail = _tail_table(tails, deaths, exposure, table)
        later = _later_years_table(tails, stays, care_death, table)
        notices += _misfits(later, tail)
    return StayingExperience(
        tuple(plans), care_death, pd.concat(cells, ignore_index=True), tail, later, warnings.together(notices)
    )


def _is_reliable(years: int, deaths: FloatArray, exposure: FloatArray, settings: CareSettings) -> bool:
    """Whether so many years in care have the deaths to fit the later ones, and exposure in their last year."""
    fitted_deaths = deaths[:, :, fitted_bands(years)].sum()
    is_last_year = BAND_MONTHS[: exposure.shape[2]] // 12 == years - 1
    last_year_exposure = exposure[:, :, is_last_year].sum()
    return bool(fitted_deaths >= settings.min_events and last_year_exposure >= settings.min_exposure)


def _plan(sex: int, years: int, stays: Stays, deaths: FloatArray, settings: CareSettings) -> StayingPlan:
    own_deaths = deaths[sex, :, : 11 + years].sum()
    is_pooled = bool(own_deaths < settings.min_events)
    rows = age_row(stays.entry_age[(stays.sex == sex) | is_pooled])
    first, last = np.quantile(rows, [OUTER_SHARE, 1 - OUTER_SHARE], method="nearest")
    options = {"order": (3, 2)} if own_deaths >= DEATHS_FOR_A_CURVE else {}
    tail = TailPlan.choose(sex, years, deaths, settings)
    return StayingPlan(sex, years, is_pooled, int(first), int(last), tail, options)


def _tail_table(
    plans: list[TailPlan], deaths: FloatArray, exposure: FloatArray, table: FloatArray
) -> pd.DataFrame:
    rows = [
        (SEXES[plan.sex], each.name, plan.reliable_years, actual, expected, actual / expected)
        for plan in plans
        for each, (actual, expected) in zip(plan.classes, plan.by_class(deaths, exposure, table), strict=True)
    ]
    return pd.DataFrame(
        rows, columns=["sex", "entry_ages", "reliable_years", "deaths", "expected", "multiple"]
    )


def _later_years_table(
    plans: list[TailPlan], stays: Stays, care_death: FloatArray, table: FloatArray
) -> pd.DataFrame:
    """The law of the later years, against the deaths seen in them; none of those was used to fit it."""
    years = plans[0].reliable_years
    seen = int(np.clip(np.ceil(stays.exit_days.max() / DAYS_PER_YEAR), years, len(AGES)))
    deaths, exposure = count_stays(stays, seen)
    later = np.s_[:, :, 11 + years : 11 + seen]
    actual, expected = deaths[later].sum(axis=(1, 2)), (exposure[later] * care_death[later]).sum(axis=(1, 2))
    constant, multiple = np.transpose(
        [(np.nan, np.nan) if plan.is_by_class else plan.line(deaths, exposure, table) for plan in plans]
    )
    lower, upper = crude_interval(actual, expected)
    return pd.DataFrame(
        {
            "sex": SEXES,
            "reliable_years": years,
            "constant": constant,
            "multiple": multiple,
            "actual": actual,
            "expected": expected,
            "ratio": actual / np.where(expected > 0, expected, np.nan),
            "lower": lower,
            "upper": upper,
        }
    )


def _misfits(later: pd.DataFrame, tail: pd.DataFrame) -> list[Notice]:
    """The law is as uncertain as the deaths that it was fitted on, so two Poisson counts are compared."""
    fitted, notices = tail.groupby("sex")["deaths"].sum(), []
    for row in later[(later["ratio"] - 1).abs() > TOLERATED_MISFIT].to_dict("records"):
        actual, expected, others = int(row["actual"]), row["expected"], int(fitted[row["sex"]])
        total, share = actual + others, expected / (expected + others)
        if 2 * min(bdtr(actual, total, share), bdtr(others, total, 1 - share)) < MISFIT_P_VALUE:
            notices.append(warnings.later_years_misfit(row["sex"], row["reliable_years"], row["ratio"]))
    return notices


def _cell_table(
    plan: StayingPlan, graduation: Graduation, deaths: FloatArray, exposure: FloatArray
) -> pd.DataFrame:
    counts, time = plan.cells(deaths).ravel(), plan.cells(exposure).ravel()
    rows, bands = np.indices(graduation.rate.shape).reshape(2, -1)
    lower, upper = graduation.interval()
    crude_lower, crude_upper = crude_interval(counts, time)
    return pd.DataFrame(
        {
            "sex": SEXES[plan.sex],
            "entry_age": AGES[plan.first_row + rows],
            "month": BAND_MONTHS[bands],
            "deaths": counts,
            "exposure": time,
            "crude_rate": counts / np.where(time > 0, time, np.nan),
            "crude_lower": crude_lower,
            "crude_upper": crude_upper,
            "rate": graduation.rate.ravel(),
            "lower": lower.ravel(),
            "upper": upper.ravel(),
        }
    )


def _notices(
    plan: StayingPlan, graduation: Graduation, deaths: FloatArray, settings: CareSettings, has_tail: bool
) -> list[Notice]:
    sex, used = SEXES[plan.sex], plan.cells(deaths).sum()
    notices = [warnings.about(warnings.subject("care_death", sex), notice) for notice in graduation.notices]
    if plan.is_pooled:
        notices.append(warnings.sexes_pooled("care_death", sex, deaths[plan.sex].sum()))
    elif plan.tail.is_pooled and has_tail:
        notices.append(warnings.tail_sexes_pooled(sex, settings.min_events))
    if has_tail and len(plan.tail.classes) <= len(settings.entry_age_classes):
        notices.append(
            warnings.classes_pooled(
                sex, warnings.FOR_MULTIPLES, [c.name for c in plan.tail.classes], settings.min_events
            )
        )
    if used < THIN_BELOW_EVENTS:
        notices.append(warnings.thin("care_death", sex, used, AGES[plan.first_row], AGES[plan.last_row]))
    return notices
