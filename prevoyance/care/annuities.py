"""Values of one unit a year: the annuity in care, and both commitments of a healthy member."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.care.laws import (
    AGES,
    BAND_WIDTHS_YEARS,
    BAND_YEARS,
    BANDS,
    LAST_AGE,
    SEXES,
    CareLaws,
    age_row,
    cumulative_hazard,
)
from prevoyance.care.settings import DEFAULTS, CareSettings

NODES = LAST_AGE + 2
"""Whole ages 0 to 111 at which factors are computed; cover ends at 111, where they are zero."""
LAST_PAYMENT_AGE = 120
_LIVES_AT_ONCE = 2_000
_ENTRANT_SEX, _ENTRANT_AGE = np.repeat([0, 1], len(AGES)), np.tile(AGES, 2)


@dataclass(frozen=True)
class Payments:
    """Expected instalments of an annuity of one a year today, indexed and with their expenses, and their times
    in years; shape (lives, instalments).
    """

    lives: IntArray
    times: FloatArray
    amounts: FloatArray


def expected_payments(
    laws: CareLaws, sex: np.ndarray, entry_age: np.ndarray, years_in_care: FloatArray, settings: CareSettings
) -> Iterator[Payments]:
    """Instalments p(δ + k/m) / m at δ + k/m for k ≥ 1, where δ is what remains of the deductible.

    The `yearly` sum pays (m − 1) / 2m at δ and one at each δ + k. Instalments run to age 120, and for
    ten years at least. Lives come in batches of one sex and entry age.
    """
    cell = sex.astype(np.int64) * len(AGES) + age_row(entry_age)
    for code in np.unique(cell):
        rates = laws.care_death.reshape(2 * len(AGES), -1)[code]
        delays, shares = _schedule(_horizon(AGES[code % len(AGES)]), settings)
        alike = np.flatnonzero(cell == code)
        for lives in np.split(alike, np.arange(_LIVES_AT_ONCE, len(alike), _LIVES_AT_ONCE)):
            elapsed = years_in_care[lives, None]
            deferral = np.maximum(settings.deductible_days / DAYS_PER_YEAR - elapsed, 0.0)
            times = deferral + delays
            alive = np.exp(cumulative_hazard(rates, elapsed) - cumulative_hazard(rates, elapsed + times))
            yield Payments(lives, *_on_contract_terms(times, alive * shares, settings))


def entry_payments(laws: CareLaws, settings: CareSettings) -> tuple[FloatArray, FloatArray]:
    """`expected_payments` of a life just entering care, for all rows of the law at once, as they share
    their times: those times, shape (instalments,), and the amounts, shape (2, 95, instalments).
    """
    delays, shares = _schedule(_horizon(AGES[0]), settings)
    times = settings.deductible_days / DAYS_PER_YEAR + delays
    band = np.minimum(np.searchsorted(BAND_YEARS, times, side="right") - 1, BANDS - 1)
    within = laws.care_death * BAND_WIDTHS_YEARS
    hazard = (within.cumsum(axis=2) - within)[:, :, band] + laws.care_death[:, :, band] * (
        times - BAND_YEARS[band]
    )
    amounts = np.exp(-hazard) * (shares * (delays <= _horizon(AGES)[:, None]))
    return _on_contract_terms(times, amounts, settings)


def _on_contract_terms(
    alive_at: FloatArray, amounts: FloatArray, settings: CareSettings
) -> tuple[FloatArray, FloatArray]:
    """When amounts owed to those alive at `alive_at` are paid, and what they cost with indexation and expenses.

    If the period of death is paid, an instalment is owed to those alive at the start of its period.
    """
    paid_at = alive_at + settings.pays_period_of_death / settings.payments_per_year
    if settings.indexation:
        amounts = amounts * (1 + settings.indexation) ** paid_at
    return paid_at, amounts * (1 + settings.expense_loading)


def _horizon(entry_age: ArrayLike) -> IntArray:
    return np.maximum(LAST_PAYMENT_AGE - np.asarray(entry_age), 10)


def _schedule(years: IntArray, settings: CareSettings) -> tuple[FloatArray, FloatArray]:
    """Times from the end of the deductible, and the share of a year's annuity owed to those alive at each."""
    per_year = settings.payments_per_year
    steps = per_year if settings.annuity_sum == "exact" else 1
    shares = np.full(years * steps + 1, 1 / steps)
    shares[0] = (per_year - steps) / (2 * per_year) + settings.pays_period_of_death / per_year
    return np.arange(len(shares)) / steps, shares


def care_annuities(
    laws: CareLaws, sex: np.ndarray, entry_age: np.ndarray, years_in_care: FloatArray, settings: CareSettings
) -> FloatArray:
    """a = (1/m) Σ_{k≥1} p(δ + k/m) v^(δ + k/m) for each life in care, on the contract's terms."""
    values = np.zeros(len(sex))
    for paid in expected_payments(laws, sex, entry_age, years_in_care, settings):
        values[paid.lives] = (paid.amounts * discount(paid.times, settings)).sum(axis=1)
    return values


def discount(years: FloatArray | float, settings: CareSettings) -> FloatArray:
    """v^t at the technical rate."""
    return np.exp(-np.log1p(settings.rate) * np.asarray(years))


def premium_scale(settings: CareSettings) -> FloatArray:
    """The level of the premium at each whole age, shape (112,); 1 throughout for level premiums."""
    starts = sorted(settings.premium_scale) or [0]
    levels = np.array([settings.premium_scale.get(start, 1.0) for start in starts])
    return levels[np.maximum(np.searchsorted(starts, np.arange(NODES), side="right") - 1, 0)]


class HealthyFactors:
    """Yearly quantities by sex and whole age, shape (2, 112), and the commitments that they add up to.

    With central rates i, μ and l (lapse) and their sum λ, a healthy member stays so with probability
    exp(−λ), and enters care with probability e = i / λ (1 − exp(−λ)), in the middle of the year.
    `net_share` of each premium is left after its loading; the factors of premiums are before it.
    """

    def __init__(self, laws: CareLaws, settings: CareSettings) -> None:
        self.settings = settings
        rows, is_covered = age_row(np.arange(NODES)), np.arange(NODES) <= LAST_AGE
        self.incidence = laws.incidence[:, rows] * is_covered
        self.leaving = laws.incidence[:, rows] + laws.healthy_death[:, rows] - np.log1p(-settings.lapse_rate)
        self.leaving = np.maximum(self.leaving, 1e-12)
        self.staying = np.exp(-self.leaving) * is_covered
        self.entering = self.incidence / self.leaving * -np.expm1(-self.leaving)
        paid_at, amounts = entry_payments(laws, settings)
        self.annuity_at_entry = (amounts @ discount(paid_at, settings))[:, rows]

        times = np.arange(settings.premiums_per_year) / settings.premiums_per_year
        instalments = np.exp(-self.leaving[:, :, None] * times) * is_covered[:, None] / len(times)
        self.premiums_due = instalments.sum(axis=2)
        self.premiums_value = instalments @ discount(times, settings)
        self.scale, self.net_share = premium_scale(settings), 1 - settings.premium_loading

        self.benefits = self._summed(self.entering * discount(0.5, settings) * self.annuity_at_entry)
        self.level_annuity = self._summed(self.premiums_value)
        self.scaled_annuity = self._summed(self.premiums_value * self.scale)

    def _summed(self, yearly: FloatArray) -> FloatArray:
        """Σ_{k≥0} kp v^k yearly(x + k), by V(x) = yearly(x) + v p(x) V(x + 1)."""
        total, carried = yearly.copy(), self.staying * discount(1.0, self.settings)
        for age in reversed(range(NODES - 1)):
            total[:, age] += carried[:, age] * total[:, age + 1]
        return total

    def uncovered_entries(
        self, sex: np.ndarray, age: IntArray, waiting_years: FloatArray
    ) -> Iterator[tuple[int, IntArray, FloatArray]]:
        """For each coming year k: k, the age then, and the chance of entering care within the waiting period."""
        healthy = np.ones(len(age))
        for year in range(int(np.ceil(waiting_years.max(initial=0.0)))):
            then = np.minimum(age + year, NODES - 1)
            leaving, share = self.leaving[sex, then], np.clip(waiting_years - year, 0.0, 1.0)
            yield year, then, healthy * self.incidence[sex, then] / leaving * -np.expm1(-leaving * share)
            healthy = healthy * self.staying[sex, then]

    def insurer(self, sex: np.ndarray, age: IntArray, waiting_years: FloatArray) -> FloatArray:
        """The insurer's commitment for an annuity of one a year, at whole ages, net of the waiting period."""
        value, waits = self.benefits[sex, age], np.flatnonzero(waiting_years > 0)
        for year, then, chance in self.uncovered_entries(sex[waits], age[waits], waiting_years[waits]):
            value[waits] -= (
                chance * discount(year + 0.5, self.settings) * self.annuity_at_entry[sex[waits], then]
            )
        return np.maximum(value, 0.0)

    def insurer_at_entry(self) -> FloatArray:
        """`insurer` on the first day of cover, for men and then women aged 16 to 110; shape (190,)."""
        waiting_years = np.full(len(_ENTRANT_AGE), self.settings.waiting_days / DAYS_PER_YEAR)
        return self.insurer(_ENTRANT_SEX, _ENTRANT_AGE, waiting_years)

    def level_premiums(self) -> FloatArray:
        """The yearly premiums that, net of their loading, pay for `insurer_at_entry`; shape (190,)."""
        return self.insurer_at_entry() / (self.net_share * self.level_annuity[_ENTRANT_SEX, _ENTRANT_AGE])


def level_premiums(laws: CareLaws, settings: CareSettings = DEFAULTS) -> pd.DataFrame:
    """Premiums for an annuity of one a year, by sex and age at the start of cover.

    Args:
        laws: The three laws.
        settings: The technical rate, lapses and the contract's terms. Without loadings, the premiums are pure.

    Returns:
        One row for each `sex` and `entry_age` from 16 to 110. `care_annuity` is the annuity's value on
        entering care at that age, `insurer` the insurer's commitment, and `healthy_annuity` the value of a
        premium of one a year. The yearly `level_premium` is `insurer` / `healthy_annuity` /
        (1 − `premium_loading`), so that the PRC at entry is zero; `first_premium` does the same when premiums
        follow `premium_scale`.

    Example:
        >>> laws = CareLaws(np.full((2, 95), 0.01), np.full((2, 95), 0.04), np.full((2, 95, 106), 0.25))
        >>> premiums = level_premiums(laws).set_index(["sex", "entry_age"])
        >>> premiums.loc[("F", 60), ["care_annuity", "level_premium"]].round(3).tolist()
        [3.722, 0.037]
    """
    factors = HealthyFactors(laws, settings)
    sex, age, insurer = _ENTRANT_SEX, _ENTRANT_AGE, factors.insurer_at_entry()
    return pd.DataFrame(
        {
            "sex": np.array(SEXES)[sex],
            "entry_age": age,
            "care_annuity": factors.annuity_at_entry[sex, age],
            "insurer": insurer,
            "healthy_annuity": factors.level_annuity[sex, age],
            "level_premium": factors.level_premiums(),
            "first_premium": insurer
            * factors.scale[age]
            / (factors.net_share * factors.scaled_annuity[sex, age]),
        }
    )
