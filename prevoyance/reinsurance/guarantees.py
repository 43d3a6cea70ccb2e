"""The gross cost by guarantee: simulated, and exact."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.reinsurance.laws import Laws, survival_of
from prevoyance.reinsurance.portfolio import Portfolio
from prevoyance.reinsurance.pricing import moments


def by_guarantee(
    simulated: Mapping[str, FloatArray], portfolio: Portfolio, laws: Laws, exact_gross: float
) -> pd.DataFrame:
    """One row for each guarantee, from its `simulated` yearly costs; both means add up to the gross.

    The exact cost of invalidity is what the two others leave of `exact_gross`. The simulation sums it directly,
    so the two columns check each other.
    """
    incapacity, deaths = _expected_daily_benefits(portfolio, laws), portfolio.deaths
    death = float(deaths.probability @ deaths.capital) if deaths else 0.0
    invalidity = max(exact_gross - incapacity - death, 0.0) if portfolio.has_invalidity else 0.0
    exact = {"incapacity": incapacity, "invalidity": invalidity, "death": death}
    table = pd.DataFrame(
        [{"guarantee": name, **moments(simulated[name]), "exact_mean": mean} for name, mean in exact.items()]
    ).drop(columns="attachment_probability")
    return table.assign(exact_share=table["exact_mean"] / (table["exact_mean"].sum() or 1))


def _expected_daily_benefits(portfolio: Portfolio, laws: Laws) -> float:
    """Σ incidence × daily benefit × (E[min(T, deductible + maximum)] − E[min(T, deductible)])."""
    covers = portfolio.covers[portfolio.covers["guarantee"] == "incapacity"]
    law = portfolio.law_rows(laws)[covers["head"]]
    beyond = survival_of(laws.outcomes.sum(axis=2)).reshape(laws.incidence.size, -1)
    up_to = beyond.cumsum(axis=1) - beyond

    def limited_mean(days: pd.Series) -> FloatArray:
        limit = np.minimum(days.to_numpy(), MOST_PAID_DAYS)
        whole = limit.astype(np.int64)
        return up_to[law, whole] + (limit - whole) * beyond[law, whole]

    first = covers["deductible_days"]
    paid_days = limited_mean(first + covers["max_days"]) - limited_mean(first)
    return float((laws.incidence.ravel()[law] * paid_days) @ covers["daily_benefit"].to_numpy())
