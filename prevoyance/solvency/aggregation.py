"""From one capital figure to the risk margin and the basic solvency capital requirement."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.errors import SettingsError
from prevoyance.base.text import suggestion
from prevoyance.rules.solvency_ii import COST_OF_CAPITAL, MODULE_CORRELATIONS, MODULES
from prevoyance.stoppages.discounting import Discount


def aggregate_modules(modules: Mapping[str, float]) -> float:
    """The basic SCR = √(Σ_ij ρ_ij SCR_i SCR_j), with the correlations of the Directive.

    Args:
        modules: the capital of "market", "default", "life", "health" and "non_life"; one that is not given is zero.

    Returns:
        An amount, in the same currency.

    >>> round(aggregate_modules({"market": 300, "health": 400}), 1)
    556.8
    """
    for name, amount in modules.items():
        if name not in MODULES:
            raise SettingsError(f"Unknown module `{name}`. {suggestion(name, list(MODULES))}")
        if not amount >= 0:
            raise SettingsError(f"The capital of module `{name}` is {amount}; it cannot be negative.")
    amounts = np.array([modules.get(name, 0.0) for name in MODULES])
    return float(np.sqrt(amounts @ np.array(MODULE_CORRELATIONS.value) @ amounts))


def risk_margin(
    capital: float,
    best_estimates: ArrayLike,
    discount: Discount,
    cost_of_capital: float = COST_OF_CAPITAL.value,
) -> pd.DataFrame:
    """The risk margin year by year: it is the sum of `discounted_cost`.

    The capital held in year t + 1 is capital × BE(t)/BE(0), and its cost is paid at the end of that year.

    Args:
        capital: today's requirement; a negative one counts as zero.
        best_estimates: BE(t) at the start of years t = 0, 1, ...
        discount: the risk-free curve.
        cost_of_capital: yearly, as a fraction; by default the legal one.

    Returns:
        One row per `year` from 1: best_estimate, capital and discounted_cost.

    >>> risk_margin(100, [1000, 500], Discount.flat(0.02))["discounted_cost"].round(2).tolist()
    [5.88, 2.88]
    """
    reserve = np.asarray(best_estimates, dtype=float)
    share = reserve / reserve[0] if reserve.size and reserve[0] > 0 else np.zeros_like(reserve)
    year, held = np.arange(1, reserve.size + 1), max(capital, 0.0) * share
    cost = cost_of_capital * held * discount.factors(year.astype(float))
    return pd.DataFrame({"year": year, "best_estimate": reserve, "capital": held, "discounted_cost": cost})
