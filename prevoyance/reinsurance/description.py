"""The laws as they fall on the portfolio."""

import numpy as np
import pandas as pd

from prevoyance.base.warnings import Notice
from prevoyance.reinsurance.basis import Basis
from prevoyance.reinsurance.laws import EVERY_DAY, Laws
from prevoyance.reinsurance.portfolio import Portfolio


def laws_in_use(portfolio: Portfolio, laws: Laws) -> pd.DataFrame:
    """For each segment and age that has heads: their count, incidence, mean days and share of invalidity."""
    table = pd.DataFrame(
        {
            "segment": np.repeat(laws.segments, len(laws.ages)),
            "age": np.tile(laws.ages, len(laws.segments)),
            "heads": np.bincount(portfolio.law_rows(laws), minlength=laws.incidence.size),
            "incidence": laws.incidence.ravel(),
            "mean_days": (laws.outcomes.sum(axis=2) @ EVERY_DAY).ravel(),
            "invalidity_share": np.minimum(laws.outcomes[:, :, 1].sum(axis=2), 1).ravel(),
        }
    )
    return table[table["heads"] > 0]


def portfolio_notices(portfolio: Portfolio, basis: Basis, in_use: pd.DataFrame) -> list[Notice]:
    """What the reader must know of how the laws meet these heads."""
    notices, (first, last) = list(portfolio.notices), basis.known_ages
    if outside := portfolio.count_outside(np.array(basis.known_ages)):
        notices.append(
            Notice(
                "heads_outside_ages",
                f"{outside:,} heads are outside the ages of the laws, {first} to {last}, and take the law of the "
                "nearest age.",
                f"{outside} têtes sont hors des âges des lois, de {first} à {last} ans, et prennent la loi de "
                "l'âge le plus proche.",
            )
        )
    if basis.is_rate and (capped := int(in_use["heads"][in_use["incidence"] == 1].sum())):
        notices.append(
            Notice(
                "incidence_capped",
                f"{capped:,} heads expect more than the one claim a year that is simulated, so prices are too "
                "low. Raise `truncation_days` to leave out the shortest claims.",
                f"{capped} têtes attendent plus que l'unique sinistre simulé par an : les prix sont trop bas. "
                "Augmentez `truncation_days` pour écarter les sinistres les plus courts.",
            )
        )
    passes = bool(in_use["invalidity_share"].any())
    if portfolio.has_invalidity and passes and portfolio.annuities.tables is None:
        notices.append(
            Notice(
                "no_invalidity_table",
                "There is no table of staying in invalidity, so every annuity runs to its end age. That "
                "overstates the cost: give `invalidity` under [tables].",
                "Faute de table de maintien en invalidité, chaque rente court jusqu'à son âge terme. Le coût "
                "est surestimé : donnez `invalidity` dans [tables].",
            )
        )
    return notices


def truncation_notices(portfolio: Portfolio, truncation_days: int) -> list[Notice]:
    """Covers that would pay for claims shorter than any that the laws describe."""
    covers = portfolio.covers
    count = int(((covers["guarantee"] == "incapacity") & (covers["deductible_days"] < truncation_days)).sum())
    notice = Notice(
        "deductible_below_truncation",
        f"{count:,} covers have a deductible under {truncation_days} days, where the laws begin. Their shortest "
        "claims are missing from the gross cost.",
        f"{count} garanties ont une franchise inférieure à {truncation_days} jours, où commencent les lois. "
        "Leurs sinistres les plus courts manquent dans la charge brute.",
    )
    return [notice] if count else []
