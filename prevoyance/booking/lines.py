"""What each part of a closing brings to the booked reserves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prevoyance.base.text import Text

KEY = ["contract_id", "origin", "reserve"]
FIGURES = ["whole", "gross", "ceded", "layer", "expenses"]

RESERVES = {
    "incapacity": Text("Incapacity", "Incapacité"),
    "pending_invalidity": Text("Pending invalidity", "Invalidité en attente"),
    "invalidity": Text("Invalidity", "Invalidité"),
    "benefits_due": Text("Benefits due and unpaid (PSAP)", "Prestations dues et non réglées (PSAP)"),
    "rbns": Text("Reported claims, by triangle (RBNS)", "Sinistres connus, par triangle (RBNS)"),
    "death_cover": Text("Death cover during a stoppage", "Maintien des garanties décès"),
    "survivor_annuities": Text("Survivors' annuities", "Rentes de conjoint et d'éducation"),
    "late_incapacity": Text("Late claims: daily benefits (IBNR)", "Tardifs : indemnités journalières (IBNR)"),
    "late_invalidity": Text("Late claims: annuities", "Tardifs : rentes d'invalidité"),
    "late_death_cover": Text("Late claims: death cover", "Tardifs : maintien des garanties décès"),
    "care_claims": Text("Care: claims reserve (PSC)", "Dépendance : sinistres en cours (PSC)"),
    "care_increasing_risk": Text("Care: increasing risk (PRC)", "Dépendance : risque croissant (PRC)"),
    "adjustment": Text("Manual adjustments", "Ajustements manuels"),
}
"""In the order in which they are shown."""
REPORTED = ("incapacity", "pending_invalidity", "invalidity", "benefits_due")
"""The benefits of reported claims, valued claim by claim."""
LATE = ("late_incapacity", "late_invalidity", "late_death_cover")


@dataclass(frozen=True)
class Provision:
    """A study's own figure for an item of the summary, and its words for it."""

    label: Text
    amount: float


@dataclass(frozen=True, eq=False)
class Lines:
    """Reserves, and why others are missing.

    Attributes:
        rows: the `KEY`, of which the contract and the year of occurrence may be missing; `whole` (100%), `gross`
            (our share), `ceded` and `expenses`; and, where a per-head layer takes a part of `ceded`, `layer`.
        not_included: by reserve, or for some claims: why the total lacks it, or a part of it.
        provisions: by item of `reserve_summary`, those that a study valued, if only at 0.
    """

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    not_included: Mapping[str, Text] = field(default_factory=dict)
    provisions: Mapping[str, Provision] = field(default_factory=dict)


def summed(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One row for each contract, origin and reserve that has an amount, with its `net`."""
    kinds = {"contract_id": "str", "origin": "Int64", "reserve": pd.CategoricalDtype(list(RESERVES))}
    kinds |= dict.fromkeys(FIGURES, "float64")
    typed = [frame.reindex(columns=[*KEY, *FIGURES]).astype(kinds) for frame in (pd.DataFrame(), *frames)]
    rows = pd.concat(typed).fillna({"layer": 0.0})
    if not np.isfinite(rows[FIGURES].to_numpy()).all() or rows["reserve"].isna().any():
        raise ValueError("A line of the booked reserves has no amount, or no known kind.")
    sums = rows.groupby(KEY, dropna=False, observed=True, as_index=False).sum()
    sums = sums[(sums[FIGURES] != 0).any(axis=1)].reset_index(drop=True)
    return sums.assign(reserve=sums["reserve"].astype("str"), net=sums["gross"] - sums["ceded"])
