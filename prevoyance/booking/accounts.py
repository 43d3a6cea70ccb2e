"""Each contract's account by year of occurrence, and the reserves by the contracts' features."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prevoyance.stoppages.terms import contract_rows

_KEY = {"contract_id": "str", "origin": "Int64"}
_RESERVES = {"whole": "reserves", "gross": "gross_reserves", "net": "net_reserves"}
_AMOUNTS = ["whole", "gross", "ceded", "net"]


def contract_accounts(
    booked: pd.DataFrame,
    paid: pd.DataFrame,
    premiums: pd.DataFrame | None,
    previous: pd.DataFrame | None,
    contracts: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Premium, paid, reserves and loss ratio at 100%, and the move in the cost since the `previous` accounts.

    Each frame has contract_id and origin. Care has no contract, and stays out. Premiums that name no contract
    cannot be set against claims that do.
    """
    reserves = booked[~booked["reserve"].str.startswith("care_")]
    frames = [
        paid,
        reserves[[*_KEY, *_RESERVES]].rename(columns=_RESERVES),
    ]
    if premiums is not None and (premiums["contract_id"].notna().any() or paid["contract_id"].isna().all()):
        frames.append(premiums)
    if previous is not None:
        frames.append(previous[[*_KEY, "cost"]].rename(columns={"cost": "previous_cost"}))
    rows = pd.concat([frame.astype(_KEY) for frame in frames])
    sums = rows.groupby(list(_KEY), dropna=False).sum(min_count=1)
    sums = sums.reindex(columns=["premium", "paid", *_RESERVES.values(), "previous_cost"])
    sums = sums.fillna(dict.fromkeys(("paid", *_RESERVES.values()), 0.0))
    cost, before = sums["paid"] + sums["reserves"], sums.pop("previous_cost")
    accounts = sums.assign(
        cost=cost,
        loss_ratio=cost / sums["premium"].where(sums["premium"] > 0),
        move=np.nan if previous is None else cost - before.fillna(0),
    ).reset_index()
    names = (
        {}
        if contracts is None
        else contracts.sort_values("start_date", na_position="first").groupby("contract_id")["name"].last()
    )
    return accounts.assign(name=accounts["contract_id"].map(names))


def by_feature(booked: pd.DataFrame, contracts: pd.DataFrame, features: Sequence[str]) -> pd.DataFrame:
    """The booked reserves by each feature's value, blank where there is none; each feature adds up to the total.

    A year takes the row of its contract that holds its last day, or else the latest that had begun.
    """
    dated = contracts.sort_values("start_date", na_position="first", kind="stable").assign(end_date=pd.NaT)
    year_end = pd.to_datetime(booked["origin"].fillna(2200).astype("str") + "-12-31")
    row = contract_rows(booked.assign(occurrence_date=year_end), dated)
    frames = []
    for name in features:
        value = dated[name].astype("str").array.take(row, allow_fill=True)
        sums = (
            booked.assign(value=value).groupby(["value", "reserve"], dropna=False, sort=False)[_AMOUNTS].sum()
        )
        frames.append(sums.reset_index().sort_values("value", kind="stable").assign(feature=name))
    return pd.concat(frames)
