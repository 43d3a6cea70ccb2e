"""The demo's annuities of spouses and children, which follow the deaths of people off work."""

import numpy as np
import pandas as pd

from prevoyance.synthetic.demo.portfolio import Portfolio
from prevoyance.synthetic.files import FrenchExtract

ANNUITIES = FrenchExtract(
    "annuities",
    "rentes_survivants",
    "Annuities of spouses, for life, and of children, to 26.",
    {
        "annuity_id": "N° rente",
        "contract_id": "N° contrat",
        "occurrence_date": "Date du décès",
        "birth_date": "Date de naissance",
        "sex": "Sexe",
        "kind": "Nature",
        "annual_annuity": "Rente annuelle",
    },
    {"sex": {"M": "H", "F": "F"}, "kind": {"spouse": "Conjoint", "education": "Éducation"}},
)
_PRODUCTS = ("Confort", "Cadres")
_MARRIED_SHARE, _MEAN_CHILDREN, _EDUCATION_END_AGE = 0.6, 1.5, 26
_SHARE_OF_INVALIDITY_ANNUITY = {"spouse": 0.2, "education": 0.12}
_YEAR = pd.Timedelta(days=365.25)


def draw_annuities(rng: np.random.Generator, portfolio: Portfolio) -> pd.DataFrame:
    """Those still in payment. Two products give them, and no beneficiary has died yet."""
    today, contracts = pd.Timestamp(portfolio.seen.as_of), portfolio.contracts
    covered = contracts.loc[contracts["product"].isin(_PRODUCTS), "contract_id"]
    dead = portfolio.claims.merge(portfolio.seen.insurer.deaths, on="claim_id")
    dead = dead[(dead["death_date"] <= today) & dead["contract_id"].isin(covered)]

    spouses = dead[rng.random(len(dead)) < _MARRIED_SHARE]
    spouses = spouses.assign(
        kind="spouse",
        sex=spouses["sex"].map({"M": "F", "F": "M"}),
        birth_date=spouses["birth_date"] + _YEAR * rng.uniform(-4, 4, len(spouses)),
    )
    children = dead.take(np.repeat(np.arange(len(dead)), rng.poisson(_MEAN_CHILDREN, len(dead))))
    children = children.assign(
        kind="education",
        sex=rng.choice(["M", "F"], len(children)),
        birth_date=children["birth_date"] + _YEAR * rng.uniform(24, 40, len(children)),
    )
    is_born = children["birth_date"] < children["death_date"]
    is_young = children["birth_date"] + _EDUCATION_END_AGE * _YEAR > today + pd.Timedelta(days=2)

    rows = pd.concat([spouses, children[is_born & is_young]]).sort_values("death_date", kind="stable")
    return rows.assign(
        annuity_id=[f"R{number:04}" for number in range(1, len(rows) + 1)],
        occurrence_date=rows["death_date"],
        birth_date=rows["birth_date"].dt.floor("D"),
        annual_annuity=(rows["annual_annuity"] * rows["kind"].map(_SHARE_OF_INVALIDITY_ANNUITY)).round(-1),
    )
