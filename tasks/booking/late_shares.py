"""What a run knows of its contracts, for sharing the late reserves among them."""

import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import calendar_year
from prevoyance.base.text import Text
from prevoyance.booking.late import SHARES, late_lines, sharing_keys
from prevoyance.booking.position import Position
from prevoyance.disability.reserves.gaps import about_missing_contracts
from prevoyance.late_claims.periods import calendar_shares
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.reserves.inputs import read_terms

_LATE_RESERVES = Text("Lines of late reserves", "Lignes de provisions pour tardifs")


def share_among_contracts(
    run: Run, amounts: pd.DataFrame, claims: pd.DataFrame, position: Position | None
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows of `Lines` for the `amounts` that are booked, and by origin what they were shared by.

    `claims` has the rows of `studies/late_claims/claims_by_contract`.
    """
    if amounts.empty:
        return pd.DataFrame(), pd.Series(dtype="str")
    counts = claims.assign(year=claims["month"] // 12, contract_id=claims["contract_id"].astype("str"))
    is_own = counts["claims"] > 0
    counts = counts[is_own] if is_own.any() else counts.assign(claims=counts["taken_over"])
    keys = sharing_keys(
        amounts["origin"].unique(), earned_volumes(run), counts, run.read_optional("contracts"), run.as_of
    )
    terms = read_terms(run, keys[["contract_id", "occurrence_date"]])
    for name in SHARES:
        keys[name] = getattr(terms, name)
        if name in run.supplied("claims"):
            keys[name] = _share_of_claims(run, name, keys).fillna(keys[name])
    lines = late_lines(amounts[amounts["is_booked"]], keys, _uncovered(keys, terms.death_capital, position))
    if run.has("contracts"):
        rows = read_terms(
            run,
            lines.merge(keys, how="left", on=["contract_id", "origin"])[["contract_id", "occurrence_date"]],
        ).contract_row
        run.warn(
            *about_missing_contracts(lines["contract_id"], rows, lines["whole"].to_numpy(), _LATE_RESERVES)
        )
    return lines, keys.groupby("origin")["shared_by"].first()


def earned_volumes(run: Run) -> pd.DataFrame | None:
    """The exposure extract by calendar `year`, earned up to the valuation date."""
    if not run.has("exposure"):
        return None
    rows, year_end_month = run.read("exposure"), run.settings(LateClaimsSettings).year_end_month
    if "contract_id" not in run.supplied("exposure"):
        rows["contract_id"] = None
    rows = rows.merge(calendar_shares(rows["origin"].unique(), year_end_month, run.as_of), on="origin")
    return rows.assign(premium=rows["premium"] * rows["share"], exposure=rows["exposure"] * rows["share"])


def _share_of_claims(run: Run, name: str, keys: pd.DataFrame) -> pd.Series:
    """Where the claims carry a share: for each key, its mean over the contract's latest year of claims by then."""
    claims = run.read("claims", ["contract_id", "occurrence_date", name]).astype({"contract_id": "str"})
    claims = claims.assign(share=getattr(read_terms(run, claims), name))
    claims["origin"] = calendar_year(claims["occurrence_date"])
    means = claims.groupby(["origin", "contract_id"], dropna=False, as_index=False)["share"].mean()
    pairs = (
        keys[["origin", "contract_id"]].reset_index().merge(means, on="contract_id", suffixes=("", "_seen"))
    )
    return pairs[pairs["origin_seen"] <= pairs["origin"]].groupby("index")["share"].last().reindex(keys.index)


def _uncovered(keys: pd.DataFrame, capital: FloatArray, position: Position | None) -> pd.DataFrame:
    """The contracts with no annuity on any of their claims, and those with no death capital anywhere."""
    if position is None:
        return keys[["contract_id"]].assign(reserve="").iloc[:0]
    ledger = position.ledger
    contract = ledger.contract_id.astype("str")
    with_capital = {*contract[ledger.terms.death_capital > 0].unique(), *keys["contract_id"][capital > 0]}
    lacking = {
        "late_invalidity": contract.unique().difference(contract[ledger.annual_annuity > 0].unique()),
        "late_death_cover": pd.Index(keys["contract_id"].unique()).difference(list(with_capital)),
    }
    return pd.concat(pd.DataFrame({"contract_id": ids, "reserve": name}) for name, ids in lacking.items())
