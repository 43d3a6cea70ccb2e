"""Expected premiums and annuities by year, and the run-off of the reserves."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.care.annuities import (
    LAST_PAYMENT_AGE,
    NODES,
    HealthyFactors,
    discount,
    entry_payments,
    expected_payments,
)
from prevoyance.care.laws import CareLaws, age_row
from prevoyance.care.lives import Members
from prevoyance.care.reserves import Payers
from prevoyance.care.settings import CareSettings

YEARS = NODES + LAST_PAYMENT_AGE + 5
"""More than any member's years until entry into care, and in it."""
NEGLIGIBLE_SHARE = 1e-12


def project(members: Members, laws: CareLaws, settings: CareSettings) -> pd.DataFrame:
    """One row for each year from the valuation date, for the members now in force.

    `current_annuities` go to those already in care, `future_annuities` to those who will enter it. Both
    are indexed and include their expenses, and `premiums` are net of their loading.
    The `_value` columns are discounted to the valuation date, and add up to the PSC and to the two
    commitments. `reserve` is what is expected to be held at the start of the year, without the floor.
    """
    in_care = members.in_care
    current = np.zeros((2, YEARS))
    for paid in expected_payments(
        laws, members.sex[in_care], members.entry_age[in_care], members.years_in_care[in_care], settings
    ):
        current += _by_year(paid.times, paid.amounts * members.annuity[in_care][paid.lives, None], settings)

    factors, payers = HealthyFactors(laws, settings), Payers.among(members, settings)
    healthy, premiums, entering = _healthy_years(factors, payers)
    times, amounts = entry_payments(laws, settings)
    profiles = np.array([[_by_year(times + 0.5, row, settings) for row in rows] for rows in amounts])
    by_node = profiles[:, age_row(np.arange(NODES))]
    future = np.zeros((2, YEARS))
    for year, entries in enumerate(entering):
        flows = np.tensordot(entries, by_node, 2)[:, : YEARS - year]
        future[:, year:] += flows * np.array([[1.0], [discount(year, settings)]])

    remaining = np.cumsum((current[1] + future[1] - premiums[1])[::-1])[::-1]
    table = pd.DataFrame(
        {
            "year": np.arange(1, YEARS + 1),
            "healthy_members": healthy,
            "premiums": premiums[0],
            "current_annuities": current[0],
            "future_annuities": future[0],
            "premiums_value": premiums[1],
            "current_annuities_value": current[1],
            "future_annuities_value": future[1],
            "reserve": remaining / discount(np.arange(YEARS, dtype=float), settings),
        }
    )
    size = premiums[0] + current[0] + future[0]
    return table[: np.flatnonzero(size > NEGLIGIBLE_SHARE * size.sum()).max(initial=-1) + 1]


def _by_year(times: FloatArray, amounts: FloatArray, settings: CareSettings) -> FloatArray:
    """Amounts and their present values, shape (2, years); one paid at a year's end belongs to that year."""
    times, amounts = times.ravel(), amounts.ravel()
    year = np.maximum(np.ceil(times - 1e-9).astype(np.int64) - 1, 0)
    return np.array(
        [np.bincount(year, part, YEARS) for part in (amounts, amounts * discount(times, settings))]
    )


def _healthy_years(factors: HealthyFactors, payers: Payers) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Healthy members at each year's start, premiums with their present values (2, years), and the
    annuities that enter care under cover, by year, sex and age (112, 2, 112).
    """
    stock, entering = np.zeros((3, 2, NODES)), np.zeros((NODES, 2, NODES))
    for age, share in payers.whole_ages():
        held = (np.ones(len(age)), payers.net_premium / factors.scale[payers.age], payers.annuity)
        cell = payers.sex * np.int64(NODES) + age
        stock += np.reshape([np.bincount(cell, share * amount, 2 * NODES) for amount in held], stock.shape)
        for year, then, chance in factors.uncovered_entries(payers.sex, age, payers.waiting_years):
            np.subtract.at(entering[year], (payers.sex, then), share * payers.annuity * chance)
    healthy, premiums = np.zeros(YEARS), np.zeros((2, YEARS))
    for year in range(NODES):
        healthy[year], due = stock[0].sum(), stock[1] * factors.scale
        premiums[0, year] = (due * factors.premiums_due).sum()
        premiums[1, year] = (due * factors.premiums_value).sum() * discount(year, factors.settings)
        entering[year] += stock[2] * factors.entering
        stock = np.roll(stock * factors.staying, 1, axis=2)
    return healthy, premiums, np.maximum(entering, 0.0)
