"""The deductible that each claim had to outlast to be in the extract.

An extract of paid claims keeps the long ones and loses the short ones, so a fit that overlooks it is far off.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.warnings import Notice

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
        return Deductibles(unpaid, unpaid, shortest, (_from_covers(np.isnan(of_cover) & is_stoppage),))
    notices = () if has_enough_evidence else (_unknown_deductibles(shortest),)
    return Deductibles(seen, unpaid, shortest, notices)


def _first_seen(deductibles: IntArray) -> int:
    """The shortest deductible that is no stray: 30 claims, or one in twenty, have it or a shorter one."""
    return int(np.sort(deductibles)[min(_FEWEST_CLAIMS - 1, len(deductibles) // 20)])


def extrapolation_notices(claims: pd.DataFrame, truncation_days: int) -> list[Notice]:
    """A notice if the laws begin days before the stoppages among `claims` can be seen."""
    first = _first_seen(claims["deductible_days"].to_numpy())
    notice = Notice(
        "short_claims_extrapolated",
        f"The laws begin after {truncation_days} days, but the claims are hardly seen before {first}. The shorter "
        f"ones and their passages are extrapolated, which can move every price: set `truncation_days = {first}`.",
        f"Les lois commencent après {truncation_days} jours, mais les sinistres ne sont guère vus avant {first}. "
        "Les plus courts et leurs passages sont extrapolés, ce qui peut fausser tous les prix : fixez "
        f"`truncation_days = {first}`.",
    )
    return [notice] if first > truncation_days + _HARMLESS_DAYS else []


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


def _from_covers(is_guessed: BoolArray) -> Notice:
    count = int(is_guessed.sum())
    return Notice(
        "deductibles_from_covers",
        "The claims have no `benefit_start_date`, and hardly any ends within the deductible of its life's cover. "
        f"They take that deductible; {count:,} without a cover take the portfolio's, in proportion.",
        "Les sinistres n'ont pas de `benefit_start_date`, et presque aucun ne finit dans la franchise de son "
        f"assuré. Ils prennent cette franchise ; {count} sans garantie prennent celles du portefeuille, en "
        "proportion.",
    )


def _unknown_deductibles(shortest: int) -> Notice:
    return Notice(
        "deductibles_unknown",
        f"The covers' deductibles differ, and the claims do not give theirs: the extract is taken to hold every "
        f"stoppage of more than {shortest} days. If it holds only those that were paid, every price is too low: "
        "give the claims a `benefit_start_date` or an `insured_id`.",
        "Les franchises des garanties diffèrent et les sinistres ne donnent pas la leur : l'extraction est "
        f"supposée contenir tout arrêt de plus de {shortest} jours. Si elle ne contient que les arrêts indemnisés, "
        "tous les prix sont trop bas : donnez aux sinistres un `benefit_start_date` ou un `insured_id`.",
    )
