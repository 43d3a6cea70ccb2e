"""Late reserves as lines of the accounts: shared among contracts within each year of occurrence."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.stoppages.terms import DEFAULT_TERMS, ClaimTerms

SHARES = ("own_share", "ceded_share")
_RECENT_YEARS = 2


def sharing_keys(
    origins: Iterable[int],
    volumes: pd.DataFrame | None,
    claims: pd.DataFrame,
    contracts: pd.DataFrame | None,
    as_of: date,
) -> pd.DataFrame:
    """Rows of origin, contract_id, weight, shared_by, and occurrence_date: the contract's last day in that year.

    The weight is the premium if every row of that year gives one, else the exposure, else the count of recent claims.

    Args:
        origins: calendar years.
        volumes: contract_id, year, premium and exposure.
        claims: contract_id, year (of occurrence) and the number of `claims`.
        contracts: contract_id, start_date and end_date.
    """
    frames = []
    for origin in origins:
        last_day = min(pd.Timestamp(origin, 12, 31), pd.Timestamp(as_of))
        ends, out_of_force = _in_force(contracts, pd.Timestamp(origin, 1, 1), last_day)
        rows, name = _weights(origin, volumes, claims, out_of_force)
        keys = rows.groupby("contract_id", dropna=False)[name].sum().rename("weight").reset_index()
        days = ends.reindex(keys["contract_id"]).fillna(last_day).to_numpy()
        frames.append(keys.assign(origin=origin, shared_by=name, occurrence_date=days)[keys["weight"] > 0])
    return pd.concat(frames, ignore_index=True)


def _in_force(
    contracts: pd.DataFrame | None, first_day: pd.Timestamp, last_day: pd.Timestamp
) -> tuple[pd.Series, set[str]]:
    """The last day of each contract in force between the two, and the other contracts."""
    if contracts is None:
        return pd.Series(dtype="datetime64[us]"), set()
    start, end = contracts["start_date"].fillna(first_day), contracts["end_date"].fillna(last_day)
    ends = end.clip(upper=last_day)[(start <= last_day) & (end >= first_day)]
    ends = ends.groupby(contracts["contract_id"]).max()
    return ends, set(contracts["contract_id"]) - set(ends.index)


def _weights(
    origin: int, volumes: pd.DataFrame | None, claims: pd.DataFrame, out_of_force: set[str]
) -> tuple[pd.DataFrame, str]:
    if volumes is not None:
        rows = volumes[volumes["year"] == origin]
        for name in ("premium", "exposure"):
            if rows["contract_id"].notna().any() and rows[name].notna().all() and rows[name].sum() > 0:
                return rows, name
    is_recent = claims["year"].between(origin - _RECENT_YEARS + 1, origin)
    in_force = ~claims["contract_id"].isin(out_of_force)
    chosen = next((rows for rows in (is_recent & in_force, is_recent) if rows.any()), slice(None))
    return claims.loc[chosen], "claims"


def late_lines(amounts: pd.DataFrame, keys: pd.DataFrame, uncovered: pd.DataFrame) -> pd.DataFrame:
    """The rows of `Lines`, whose `whole` adds up to that of `amounts` in each origin and reserve.

    Args:
        amounts: origin, reserve, whole and expenses, at 100%.
        keys: from `sharing_keys`, with the `SHARES`.
        uncovered: contract_id and a reserve of which it takes no part, for want of that guarantee.
    """
    rows = amounts[["origin", "reserve", "whole", "expenses"]].merge(keys, on="origin")
    pair = ["contract_id", "reserve"]
    is_covered = rows[pair].merge(uncovered.assign(found=True), on=pair, how="left")["found"].isna()
    cell = [rows["origin"], rows["reserve"]]
    weight = rows["weight"].where(is_covered | ~is_covered.groupby(cell).transform("any"), 0.0)
    share = weight / weight.groupby(cell).transform("sum")
    gross = rows["whole"] * share * rows["own_share"]
    lines = rows[["contract_id", "origin", "reserve"]].assign(
        whole=rows["whole"] * share,
        gross=gross,
        ceded=gross * rows["ceded_share"],
        expenses=rows["expenses"] * share * rows["own_share"],
    )
    return lines[share > 0]


def with_later_terms(own: ClaimTerms, then: ClaimTerms, later: ClaimTerms) -> ClaimTerms:
    """Claims' terms had they occurred later: what came from the contract's row of `then` comes from that of `later`.

    A claim keeps its own columns, and all its terms if its contract has no later row.
    """
    changed = {}
    for name in DEFAULT_TERMS:
        held, old, new = (getattr(terms, name) for terms in (own, then, later))
        moves = np.isclose(held, old, equal_nan=True) & ~np.isclose(old, new, equal_nan=True)
        if (moves := moves & (later.contract_row >= 0)).any():
            changed[name] = np.where(moves, new, held)
    return replace(own, **changed)
