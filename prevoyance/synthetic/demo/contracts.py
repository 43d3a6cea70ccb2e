"""The demo's contracts: five products with differing terms, and the premiums of each contract."""

from datetime import date

import numpy as np
import pandas as pd

from prevoyance.synthetic.files import FrenchExtract
from prevoyance.synthetic.stoppages.insurer import Snapshot

CONTRACTS = FrenchExtract(
    "contracts",
    "contrats",
    "The terms of each contract, by period of occurrence. A blank term is that of [reserves].",
    {
        "contract_id": "N° contrat",
        "name": "Souscripteur",
        "product": "Produit",
        "administrator": "Gestionnaire",
        "start_date": "Survenances du",
        "end_date": "Survenances au",
        "end_age": "Âge de fin de rente",
        "is_lifetime": "Rente viagère",
        "max_days": "Durée maximale",
        "rate": "Taux technique",
        "indexation": "Revalorisation",
        "own_share": "Part en coassurance",
        "ceded_share": "Quote-part cédée",
        "priority": "Priorité",
        "limit": "Portée",
        "death_capital": "Capital décès",
    },
    features=("product", "administrator"),
)
OLDEST_END_AGE = 67

_BEFORE_REFORM, _SINCE_REFORM = {"end_date": date(2023, 8, 31)}, {"start_date": date(2023, 9, 1)}
_CONFORT = {"ceded_share": 0.3, "death_capital": 30_000}
_CADRES = {"indexation": 0.01, "priority": 300_000, "limit": 700_000, "death_capital": 60_000}
_PRODUCTS: dict[str, list[dict[str, object]]] = {
    "Essentiel": [{"end_age": 62, "death_capital": 0}],
    "Confort": [
        {**_BEFORE_REFORM, **_CONFORT, "end_age": 62, "rate": 0.005},
        {**_SINCE_REFORM, **_CONFORT, "end_age": 64},
    ],
    "Cadres": [
        {**_BEFORE_REFORM, **_CADRES, "end_age": 62.75, "rate": 0.01},
        {**_SINCE_REFORM, **_CADRES, "end_age": 64},
    ],
    "Branche": [{"end_age": OLDEST_END_AGE, "max_days": 730, "own_share": 0.6, "death_capital": 20_000}],
    "Viager": [{"is_lifetime": True, "death_capital": 0}],
}
"""The rows of each product's contracts."""
_MARKET_SHARES = {"Essentiel": 0.35, "Confort": 0.35, "Cadres": 0.2, "Branche": 0.1}
_TARIFFS = {"Essentiel": 1.0, "Confort": 1.1, "Cadres": 1.25, "Branche": 1.25, "Viager": 2.2}
"""Against the generator's premium, which pays for level annuities to 62."""
_ADMINISTRATORS = {"Gestion directe": 0.6, "Délégataire A": 0.25, "Délégataire B": 0.15}
_NAMES = ("Clinique Fictive", "Laboratoire Imaginaire", "Cabinet Exemple", "Pharmacie Inventée")
_DAY = pd.Timedelta(days=1)


def draw_contracts(rng: np.random.Generator, contract_ids: pd.Series) -> pd.DataFrame:
    """The rows of `CONTRACTS`, under our names. One contract alone pays life annuities."""
    ids = np.unique(contract_ids)
    product, administrator = (
        rng.choice(np.array(list(shares), dtype=object), ids.size, p=list(shares.values()))
        for shares in (_MARKET_SHARES, _ADMINISTRATORS)
    )
    product[rng.integers(ids.size)] = "Viager"
    names = [f"{name} {rank}" for rank, name in enumerate(rng.choice(_NAMES, ids.size), 1)]
    signed = pd.DataFrame(
        {"contract_id": ids, "name": names, "product": product, "administrator": administrator}
    )
    terms = pd.DataFrame([{"product": name, **row} for name, rows in _PRODUCTS.items() for row in rows])
    terms = terms.astype(dict.fromkeys(("start_date", "end_date"), "datetime64[us]"))
    return signed.merge(terms.assign(is_lifetime=terms["is_lifetime"].notna()), on="product")


def as_written(contracts: pd.DataFrame) -> pd.DataFrame:
    whole = dict.fromkeys(("max_days", "priority", "limit", "death_capital"), "Int64")
    return contracts.astype(whole).assign(is_lifetime=np.where(contracts["is_lifetime"], "oui", "non"))


def terms_on(contracts: pd.DataFrame, contract_id: pd.Series, day: pd.Series | pd.Timestamp) -> pd.DataFrame:
    """The row of each contract that holds each day, indexed as `contract_id`.

    It is written apart from `prevoyance.stoppages.terms`, so that the truth shares no code with the valuation.
    """
    rows = pd.DataFrame({"contract_id": contract_id, "day": day}).reset_index().merge(contracts)
    is_outside = (rows["day"] < rows["start_date"]) | (rows["day"] > rows["end_date"])
    return rows[~is_outside].set_index("index").loc[contract_id.index]


def exposure_by_contract(seen: Snapshot, contracts: pd.DataFrame) -> pd.DataFrame:
    """Each year of `seen.exposure`, shared by life-years, and its amounts by the benefits and risk insured.

    The premium is that of the contract's product.
    """
    lives, laws = seen.lives, seen.insurer.laws
    incidence = lives["job"].map({job.name: job.incidence_factor for job in laws.jobs})
    outlasting = 1 / (
        1 + lives["deductible_days"] / 120
    )  # roughly, the part of the cost that a deductible leaves
    risk = lives["daily_benefit"] * incidence * outlasting
    last_day = lives["end_date"].fillna(pd.Timestamp(seen.as_of))
    latest = contracts.drop_duplicates("contract_id", keep="last").set_index("contract_id")
    tariff = latest["product"].map(_TARIFFS)
    years = []
    for total in seen.exposure.to_dict("records"):
        first, last = (pd.Timestamp(f"{total['origin']}-{day}") for day in ("01-01", "12-31"))
        days = ((last_day.clip(upper=last) - lives["start_date"].clip(lower=first)) / _DAY + 1).clip(lower=0)
        sums = pd.DataFrame({"days": days, "risk": days * risk}).groupby(lives["contract_id"]).sum()
        share = sums[sums["days"] > 0] / sums.sum()
        amounts = {
            "exposure": total["exposure"] * share["days"],
            "premium": total["premium"] * share["risk"] * tariff[share.index],
            "prior_ultimate": total["prior_ultimate"] * share["risk"],
        }
        years.append(pd.DataFrame(amounts).round(2).assign(origin=total["origin"]))
    return pd.concat(years).reset_index()
