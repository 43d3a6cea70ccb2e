"""Estimates of the benefit amounts that an extract leaves blank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.base.errors import DataError


@dataclass(frozen=True)
class Estimation:
    """`annuity_ratio` is the annuity over a year of daily benefits, where no claim shows both."""

    by_contract: bool = True
    annuity_ratio: float = 1.0


def benefit_amounts(
    claims: pd.DataFrame, needs_daily: BoolArray, needs_annuity: BoolArray, estimation: Estimation
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Each claim's daily benefit and annual annuity, and whether one that it needs was estimated."""
    daily, annuity = (claims[name].to_numpy(dtype=float) for name in ("daily_benefit", "annual_annuity"))
    contract = claims.get("contract_id") if estimation.by_contract else None
    stated = estimation.annuity_ratio * DAYS_PER_YEAR
    filled = _estimated(daily, annuity, contract, 1 / stated), _estimated(annuity, daily, contract, stated)
    return (
        _or_the_mean(filled[0], daily, needs_daily, "daily_benefit"),
        _or_the_mean(filled[1], annuity, needs_annuity, "annual_annuity"),
        (needs_daily & np.isnan(daily)) | (needs_annuity & np.isnan(annuity)),
    )


def _estimated(
    amounts: FloatArray, other: FloatArray, contract: pd.Series | None, stated: float
) -> FloatArray:
    """Blanks in proportion to the claim's other benefit: at its contract's ratio, the portfolio's, or the `stated`."""
    blank = np.isnan(amounts)
    if not blank.any():
        return amounts
    has_both = ~blank & (other > 0)
    ratio: float | FloatArray = stated
    groups = [np.zeros(len(amounts), dtype=np.int64)]
    if contract is not None:
        groups.append(pd.factorize(contract)[0])
    for group in groups:
        shown = has_both & (group >= 0)
        above, below = (np.bincount(group[shown], each[shown], group.max() + 2) for each in (amounts, other))
        found = np.divide(above, below, out=np.zeros(len(above)), where=below > 0)[group]
        ratio = np.where(found > 0, found, ratio)
    return np.where(blank & (other > 0), other * ratio, amounts)


def _or_the_mean(amounts: FloatArray, given: FloatArray, needed: BoolArray, name: str) -> FloatArray:
    """A claim with neither benefit takes the mean of those that are given, or else estimated."""
    blank = np.isnan(amounts)
    if not blank.any():
        return amounts
    if not blank.all():
        return np.where(blank, np.nanmean(amounts if np.isnan(given).all() else given), amounts)
    if needed.any():
        raise DataError(
            f"`{name}` is blank on every claim, so those in payment cannot be reserved. Map the column "
            "that holds it, or give one amount for all in the `defaults` of [extracts.claims]."
        )
    return np.zeros(len(amounts))
