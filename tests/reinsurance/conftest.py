from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.reinsurance import AnnuityBasis, Laws, Layer, Programme, build_portfolio
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.survival import ParametricLaw
from prevoyance.synthetic.stoppages.laws import StoppageLaws

AS_OF = date(2025, 12, 31)


@pytest.fixture(scope="session")
def tables():
    laws = StoppageLaws()
    return DisabilityTables.from_frames(
        laws.incapacity_table(), laws.passage_table(), laws.invalidity_table()
    )


@pytest.fixture(scope="session")
def lives():
    births = pd.to_datetime(["1975-03-14", "1990-11-02", "1965-07-23", "1984-01-01"])
    return pd.DataFrame({"insured_id": ["A", "B", "C", "D"], "birth_date": births})


@pytest.fixture(scope="session")
def covers():
    """Several covers a head, an end age of its own, a head near its end age and one with an annuity alone."""
    return pd.DataFrame(
        [
            ("A", "incapacity", 14, 1095, 200, None, None),
            ("A", "incapacity", 90, 365, 150, None, None),
            ("A", "invalidity", None, None, None, 40_000, 62),
            ("A", "invalidity", None, None, None, 10_000, 60),
            ("B", "incapacity", 30, None, 90, None, None),
            ("B", "invalidity", None, None, None, 25_000, None),
            ("C", "incapacity", 14, 730, 400, None, None),
            ("C", "invalidity", None, None, None, 90_000, 62),
            ("D", "invalidity", None, None, None, 30_000, 62),
        ],
        columns=[
            "insured_id",
            "guarantee",
            "deductible_days",
            "max_days",
            "daily_benefit",
            "annual_annuity",
            "end_age",
        ],
    )


@pytest.fixture(scope="session")
def portfolio(lives, covers, tables):
    return build_portfolio(lives, covers, AS_OF, annuities=AnnuityBasis(tables, rate=0.01))


@pytest.fixture(scope="session")
def laws():
    return Laws.given(
        0.3, ParametricLaw("loglogistic", 40, 1 / 1.36), truncation_days=14, invalidity_share=0.1
    )


@pytest.fixture(scope="session")
def programme():
    low = Layer(name="low", priority=100_000, limit=200_000, premium=30_000)
    return Programme(layers=(low, Layer(name="high", priority=400_000)))


@pytest.fixture(scope="session")
def alike():
    """A portfolio of equal heads, with one daily benefit each and no deductible."""

    def alike(count, daily_benefit):
        lives = pd.DataFrame({"insured_id": np.arange(count), "birth_date": pd.Timestamp("1980-01-01")})
        covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=daily_benefit)
        return build_portfolio(lives, covers, AS_OF)

    return alike
