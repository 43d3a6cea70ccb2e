"""Synthetic portfolios of work stoppages with their whole future, for measuring reserving methods."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray

FIRST_YEAR, YEARS = 2016, 8
VALUATION = date(FIRST_YEAR + YEARS - 1, 12, 31)
MAX_DAYS = 1095
_CLAIMS_PER_HEAD = 0.06
_MOST_DAYS = 1_000_000


@dataclass(frozen=True)
class Situation:
    """Yearly growth; and the share of long claims and mean report delay (days), at the start and at the end."""

    growth: float = 0.0
    long_share: tuple[float, float] = (0.2, 0.2)
    delay_days: tuple[float, float] = (60.0, 60.0)


SITUATIONS = {
    "stable": Situation(),
    "growing": Situation(growth=0.2),
    "shifting mix": Situation(long_share=(0.1, 0.4)),
    "faster reporting": Situation(delay_days=(100.0, 35.0)),
}


@dataclass(frozen=True, eq=False)
class SyntheticPortfolio:
    """Frames with the columns of the stored inputs, including everything that follows `VALUATION`."""

    claims: pd.DataFrame
    payments: pd.DataFrame
    exposure: pd.DataFrame


def simulate_portfolio(
    seed: int, situation: Situation = SITUATIONS["stable"], size: int = 60_000, payment_days: int = 30
) -> SyntheticPortfolio:
    """About `size` claims over eight years.

    Durations beyond the deductible are Weibull, longer with age and for the long causes, and end by day 1,095.
    Benefits are paid in arrears every `payment_days` days from the report. One claim in fifty is paid again later.
    """
    random = np.random.default_rng(seed)
    start = np.datetime64(f"{FIRST_YEAR}-01-01")
    days = start + np.arange((np.datetime64(VALUATION) - start).astype(int) + 1)
    years = np.arange(len(days)) / 365.25
    heads = (1 + situation.growth) ** years
    intensity = heads * (1 + 0.1 * np.cos(2 * np.pi * years))
    occurred = np.repeat(np.arange(len(days)), random.poisson(intensity * size / intensity.sum()))
    count, progress = len(occurred), occurred / len(days)

    is_long = random.random(count) < np.interp(progress, [0, 1], situation.long_share)
    age = random.uniform(22, 60, count)
    deductible = random.choice([3, 15, 30, 90], count, p=[0.3, 0.3, 0.25, 0.15])
    benefit = np.round(random.lognormal(3.7, 0.45, count), 2)
    scale = np.where(is_long, 260.0, 28.0) * np.exp(0.015 * (age - 41))
    days_due = np.ceil(scale * random.weibull(np.where(is_long, 0.9, 0.75))).clip(1, MAX_DAYS - deductible)
    paid_days = days_due.astype(np.int64)
    mean_delay = np.interp(progress, [0, 1], situation.delay_days) * np.where(is_long, 1.2, 0.95)
    reported = (
        occurred + deductible // 2 + (mean_delay * random.lognormal(-0.405, 0.9, count)).astype(np.int64)
    )
    exit_day = occurred + deductible + paid_days - 1

    claims = pd.DataFrame(
        {
            "claim_id": np.char.mod("S%07d", np.arange(count)),
            "occurrence_date": start + occurred,
            "report_date": start + reported,
            "exit_date": start + exit_day,
            "exit_reason": np.where(exit_day - occurred + 1 == MAX_DAYS, "invalidity", "recovered"),
            "age": age,
            "sex": random.choice(["M", "F"], count),
            "cause": np.where(is_long, "long illness", "short illness"),
            "deductible_days": deductible.astype(float),
            "daily_benefit": benefit,
            "annual_annuity": np.nan,
            "is_direct_invalidity": False,
            "is_taken_over": False,
        }
    )
    claim, paid_on, days_paid = _instalments(occurred + deductible, paid_days, reported, payment_days, random)
    # Instalments that fall on one day are one payment.
    keys, merged = np.unique(claim * _MOST_DAYS + paid_on, return_inverse=True)
    claim, paid_on = np.divmod(keys, _MOST_DAYS)
    days_paid = np.bincount(merged, days_paid).astype(float)
    payments = pd.DataFrame(
        {
            "claim_id": claims["claim_id"].array.take(claim),
            "payment_date": start + paid_on,
            "amount": np.round(days_paid * benefit[claim], 2),
            "guarantee": "incapacity",
        }
    )
    by_year = (
        pd.Series(heads * size / intensity.sum() / _CLAIMS_PER_HEAD)
        .groupby(pd.DatetimeIndex(days).year)
        .sum()
    )
    exposure = pd.DataFrame(
        {
            "origin": by_year.index.astype(str),
            "exposure": by_year.to_numpy(),
            "premium": 320.0 * by_year.to_numpy(),
            "prior_ultimate": np.nan,
        }
    )
    return SyntheticPortfolio(claims, payments, exposure)


def _instalments(
    first_day: IntArray, paid_days: IntArray, reported: IntArray, every: int, random: np.random.Generator
) -> tuple[IntArray, IntArray, FloatArray]:
    """Claim, day and number of days of each payment."""
    instalments = -(-paid_days // every)
    claim = np.repeat(np.arange(len(paid_days)), instalments)
    before = (np.arange(len(claim)) - (np.cumsum(instalments) - instalments)[claim]) * every
    days = np.minimum(paid_days[claim] - before, every)
    paid_on = np.maximum(first_day[claim] + before + days, reported[claim]) + random.integers(
        3, 25, len(claim)
    )
    again = np.flatnonzero(random.random(len(paid_days)) < 0.02)
    again_on = np.maximum(first_day + paid_days, reported)[again] + random.integers(30, 400, len(again))
    return (
        np.append(claim, again),
        np.append(paid_on, again_on),
        np.append(days, random.integers(5, 60, len(again))),
    )
