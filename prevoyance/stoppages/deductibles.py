"""The deductible that each claim had to outlast to be in the extract.

An extract of paid claims keeps the long ones and loses the short ones, so a fit that overlooks it is far off.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.warnings import Notice
from prevoyance.stoppages import warnings

_LONGEST_TRUNCATION_DAYS = 365
_FEWEST_CLAIMS = 30
_HARMLESS_DAYS = 3
_STRAY_SHARE = 0.05


@dataclass(frozen=True)
class Deductibles:
    """For each claim, shape (n,): the days that it had to outlast to be `seen`, and those that went `unpaid`.

    The laws begin after `shortest` days: no cover pays before, or too few claims are seen.
    """

    seen: IntArray
    unpaid: IntArray
    shortest: int
    notices: tuple[Notice, ...] = ()


def deductibles_of(claims: pd.DataFrame, covers: pd.DataFrame | None) -> Deductibles:
    """The claims' own deductibles or, where the extract gives none, those that it and the covers reveal.

    Nothing is then seen below the shortest closed claim. A claim takes the deductible of its life's cover,
    and is seen only beyond it if hardly any claim ends within its own.
    """
    offered, own = _cover_deductibles(covers), claims["deductible_days"]
    first_paid = min(int(offered.min()), _LONGEST_TRUNCATION_DAYS) if len(offered) else 0
    is_stoppage = ~claims["is_direct_invalidity"].to_numpy()
    if own[is_stoppage].notna().any():
        given = own.fillna(0).clip(lower=0).to_numpy(dtype=np.int64)
        return Deductibles(given, given, max(first_paid, _first_seen(given[is_stoppage])))

    days = claims["duration_days"].to_numpy(dtype=np.int64)
    is_closed = is_stoppage & (claims["exit_reason"] != "open").to_numpy()
    unseen_days = 0
    if is_closed.sum() >= _FEWEST_CLAIMS:
        unseen_days = min(int(days[is_closed].min()) - 1, _LONGEST_TRUNCATION_DAYS)
    shortest, seen = max(unseen_days, first_paid), np.full(len(claims), unseen_days)
    if not (offered > shortest).any():
        return Deductibles(seen, np.full(len(claims), shortest), shortest)

    # An extract of every stoppage has many that end within their cover's deductible; one of paid claims has
    # next to none. Only a closed claim whose cover has a longer deductible than the others can tell which.
    of_cover = offered.reindex(claims.get("insured_id", [None] * len(claims))).to_numpy(dtype=float)
    is_evidence = is_closed & (days > shortest) & (of_cover > shortest)
    ends_within_deductible = (days <= of_cover)[is_evidence]
    has_enough_evidence = len(ends_within_deductible) >= _FEWEST_CLAIMS
    holds_only_paid_claims = has_enough_evidence and ends_within_deductible.mean() < _STRAY_SHARE

    longest_possible = days - 1 if holds_only_paid_claims else np.full(len(days), MOST_PAID_DAYS)
    unpaid = np.maximum(_filled(of_cover, offered, longest_possible), unseen_days)
    if holds_only_paid_claims:
        return Deductibles(
            unpaid,
            unpaid,
            shortest,
            (warnings.deductibles_from_covers(int((np.isnan(of_cover) & is_stoppage).sum())),),
        )
    notices = () if has_enough_evidence else (warnings.deductibles_unknown(shortest),)
    return Deductibles(seen, unpaid, shortest, notices)


def _first_seen(deductibles: IntArray) -> int:
    """The shortest deductible that is no stray: 30 claims, or one in twenty, have it or a shorter one."""
    return int(np.sort(deductibles)[min(_FEWEST_CLAIMS - 1, len(deductibles) // 20)])


def extrapolation_notices(claims: pd.DataFrame, truncation_days: int) -> list[Notice]:
    """A notice if the laws begin days before the stoppages among `claims` can be seen."""
    first = _first_seen(claims["deductible_days"].to_numpy())
    return (
        [warnings.short_claims_extrapolated(truncation_days, first)]
        if first > truncation_days + _HARMLESS_DAYS
        else []
    )


def _cover_deductibles(covers: pd.DataFrame | None) -> pd.Series:
    """The shortest deductible of each life that has an incapacity cover."""
    if covers is None:
        return pd.Series(dtype=float)
    daily = covers[covers["guarantee"] == "incapacity"].reindex(columns=["insured_id", "deductible_days"])
    days = daily["deductible_days"].astype(float).fillna(0).clip(upper=MOST_PAID_DAYS)
    return days.groupby(daily["insured_id"], sort=False).min()


def _filled(of_cover: FloatArray, offered: pd.Series, most: IntArray) -> IntArray:
    """A claim without a cover takes one of the portfolio's deductibles up to `most`, in their proportions.

    Multiples of the golden ratio spread evenly over [0, 1), so that needs no random number.
    """
    ordered = np.sort(offered.to_numpy())
    level = np.arange(len(most)) * (5**0.5 - 1) / 2 % 1
    drawn = ordered[(level * np.searchsorted(ordered, most, side="right")).astype(np.int64)]
    return np.where(np.isnan(of_cover), drawn, of_cover).astype(np.int64)
