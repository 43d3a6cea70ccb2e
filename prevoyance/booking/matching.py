"""Finding the claims of one closing in the next, whether or not their ids are stable."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.stoppages.ledger import ClaimLedger

_DATES = ["birth", "occurrence"]


def match_claims(before: ClaimLedger, now: ClaimLedger, has_own_ids: bool) -> IntArray:
    """For each claim of `now`, its row in `before`, or -1. No row is used twice.

    Each pass takes what the earlier ones left:

    1. the same id, birth and occurrence;
    2. the same birth and occurrence, first with the same end of incapacity and then with any, which finds
       claims that have no id or were renumbered;
    3. if the ids are the insurer's own, the same id and one of the two dates: the other was corrected.
    """
    passes = [["claim_id", *_DATES]] if has_own_ids else []
    passes += [[*_DATES, "incapacity_end"], [*_DATES, "daily_benefit"], _DATES]
    if has_own_ids:
        passes += [["claim_id", name] for name in _DATES]
    earlier, later = _keys(before), _keys(now)
    matched = np.full(len(now), -1)
    for key in passes:
        pairs = _ranked(later, key).merge(_ranked(earlier, key), on=[*key, "rank"], suffixes=("", "_before"))
        matched[pairs["row"]] = pairs["row_before"]
        earlier, later = earlier.drop(index=pairs["row_before"]), later.drop(index=pairs["row"])
    return matched


def _keys(ledger: ClaimLedger) -> pd.DataFrame:
    names = ("claim_id", *_DATES, "incapacity_end", "daily_benefit")
    frame = pd.DataFrame({name: getattr(ledger, name) for name in names})
    frame = frame.assign(claim_id=frame["claim_id"].astype(str), row=frame.index)
    return frame.sort_values("incapacity_end", kind="stable")


def _ranked(claims: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Claims that share a key are paired in the order in which they end."""
    return claims[[*key, "row"]].assign(rank=claims.groupby(key, sort=False).cumcount())


def at_opening(values: np.ndarray, rows: IntArray, absent: object) -> np.ndarray:
    """The opening's `values` at the `rows` that `match_claims` gave, and `absent` where it found none."""
    return np.append(values, np.array([absent], dtype=values.dtype))[rows]
