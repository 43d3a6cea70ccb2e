"""Manual entries: changes to claims, with the effect of each, and amounts booked as they stand."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.adjustments import Adjustment
from prevoyance.base.errors import SettingsError
from prevoyance.booking.cession import BookedClaims

Numbered = Mapping[int, Adjustment]
"""Adjustments by their number in the closing file."""
_EFFECTS = ["whole", "gross", "ceded"]


def adjusted(claims: pd.DataFrame, adjustments: Numbered) -> pd.DataFrame:
    """The claims with the values that the adjustments set, in their order. One that matches no claim is an error."""
    claims = claims.copy(deep=False)
    for number, row in _rows(claims["claim_id"], adjustments).items():
        changes = adjustments[number].set or {}
        if "exit_date" in changes and "duration_days" in claims:
            moved = pd.Timestamp(changes["exit_date"]) - claims["exit_date"].iloc[row]
            changes = changes | {"duration_days": claims["duration_days"].iloc[row] + moved.days}
        for name, value in changes.items():
            claims[name] = _with_value(claims.get(name, pd.Series(np.nan, claims.index)), row, value)
    return claims


def claim_effects(
    adjustments: Numbered, final: BookedClaims, book: Callable[[dict[int, Adjustment]], BookedClaims]
) -> pd.DataFrame:
    """What each change adds to the reserves of its claim and the same person's others, after the earlier changes.

    Indexed by the adjustment's number. `book` books the claims under some of the adjustments, and `final` is under all.
    """
    ledger, seen = final.ledger, Counter[int]()
    turns = {}
    for number, row in _rows(pd.Series(ledger.claim_id), adjustments).items():
        turns[number] = row, seen[ledger.person[row]]
        seen[ledger.person[row]] += 1
    # Persons are valued apart, so one valuation serves the first change of each, the next their second, and so on.
    rounds = range(max(seen.values(), default=0))
    booked = [book({n: adjustments[n] for n, (_, turn) in turns.items() if turn < made}) for made in rounds]
    by_person = [each.by_claim()[_EFFECTS].groupby(ledger.person).sum() for each in (*booked, final) if turns]
    effects = {
        number: (
            by_person[turn + 1].loc[ledger.person[row]] - by_person[turn].loc[ledger.person[row]]
        ).to_dict()
        | {"contract_id": ledger.contract_id[row], "origin": ledger.occurrence[row].item().year}
        for number, (row, turn) in turns.items()
    }
    return pd.DataFrame(effects.values(), index=list(effects), columns=[*_EFFECTS, "contract_id", "origin"])


def adjustments_table(adjustments: Numbered, effects: pd.DataFrame | None) -> pd.DataFrame:
    """One row an entry. A change has no effect to show in a run that did not reserve its claim."""
    rows = []
    for number, one in adjustments.items():
        row: dict[Any, Any] = {
            "number": number,
            "claim_id": one.claim_id,
            "reason": one.reason,
            "author": one.author,
        }
        if one.amount is not None:
            row |= {
                "contract_id": one.contract_id,
                "origin": one.origin,
                "whole": one.amount,
                "gross": one.amount,
            }
            row["ceded"] = one.amount * one.ceded_share
        else:
            row["change"] = ", ".join(
                f"{name} = {_written(value)}" for name, value in (one.set or {}).items()
            )
            row |= {} if effects is None else effects.loc[[number]].to_dict("records")[0]
        rows.append(row)
    columns = ["number", "claim_id", "contract_id", "origin", "change", "reason", "author", *_EFFECTS]
    table = pd.DataFrame(rows).reindex(columns=columns).astype({"origin": "Int64", "contract_id": "str"})
    return table.assign(net=table["gross"] - table["ceded"])


def amount_lines(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `Lines` for the entries of `adjustments_table` that are amounts."""
    return table[table["claim_id"].isna()].assign(reserve="adjustment", expenses=0.0)


def require_known(adjustments: Numbered, contracts: Collection[str], as_of: date) -> None:
    """An entry on a mistyped contract, or on a year to come, would sit in an account that does not exist."""
    for number, one in adjustments.items():
        contract = (one.set or {}).get("contract_id", one.contract_id)
        if contract is not None and contract not in contracts:
            raise SettingsError(
                f"Adjustment {number} ({one.reason}): no extract has the contract `{contract}`."
            )
        if one.origin is not None and one.origin > as_of.year:
            raise SettingsError(
                f"Adjustment {number} ({one.reason}): its origin, {one.origin}, is after {as_of}."
            )


def _rows(claim_id: pd.Series, adjustments: Numbered) -> dict[int, int]:
    """The row of each adjustment's claim."""
    wanted = [one.claim_id for one in adjustments.values()]
    places = np.flatnonzero(claim_id.isin(wanted)) if wanted else np.zeros(0, dtype=np.int64)
    found = dict(zip(claim_id.iloc[places], places.tolist(), strict=True))
    for number, one in adjustments.items():
        if one.claim_id not in found:
            raise SettingsError(
                f"Adjustment {number} ({one.reason}) matches no claim: `{one.claim_id}` is not among those known at "
                "the valuation date. Check its id, and that its row was not rejected."
            )
    return {number: found[one.claim_id] for number, one in adjustments.items()}


def _with_value(column: pd.Series, row: int, value: Any) -> pd.Series:
    if isinstance(value, date):
        column, value = pd.to_datetime(column), pd.Timestamp(value)
    elif isinstance(value, str):
        column = column.astype("str")
    else:
        column, value = column.astype("Float64").astype(float), np.float64(value)
    return column.mask(np.arange(len(column)) == row, value)


def _written(value: object) -> str:
    return (
        f"{value:.10g}"
        if isinstance(value, float)
        else str(value).replace("True", "true").replace("False", "false")
    )
