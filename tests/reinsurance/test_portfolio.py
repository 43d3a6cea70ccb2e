from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.extracts import read_reference_table
from prevoyance.reinsurance import AnnuityBasis, Laws, Programme, build_portfolio
from prevoyance.reinsurance.laws import DAYS, survival_of, table_days, table_passage
from prevoyance.reinsurance.portfolio import costs
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.projection import invalidity_factor
from prevoyance.stoppages.terms import BenefitTerms

AS_OF = date(2025, 12, 31)


def heads_of(lives, covers, annuities):
    portfolio = build_portfolio(lives, covers, AS_OF, annuities=annuities)
    return portfolio, portfolio.arrays(np.zeros(len(portfolio.heads), dtype=int), Programme())


@pytest.mark.parametrize("timing", ["arrears", "advance", "mid"])
def test_an_annuity_costs_its_reserve(lives, covers, tables, timing):
    portfolio, heads = heads_of(lives, covers.tail(1), AnnuityBasis(tables, 0.02, timing))
    age = portfolio.heads["age"].to_numpy() + 500 / 365.25
    reserve = invalidity_factor(tables, age, 0.0, 0.02, BenefitTerms(timing=timing))
    assert costs(heads, [DAYS + 500]) == pytest.approx(30_000 * reserve, rel=1e-10)


def test_bcac_factors_at_half_a_percent_in_arrears(public_data, lives, covers):
    kinds = ("incapacity", "passage", "invalidity")
    frames = [read_reference_table(kind, public_data / f"tables/bcac2010_{kind}.csv") for kind in kinds]
    basis = AnnuityBasis(DisabilityTables.from_frames(*frames), 0.005, "arrears")
    assert heads_of(lives, covers, basis)[1].factor[-1, [40, 61]] == pytest.approx(
        [16.745683, 0.978209], abs=1e-6
    )


def test_covers_of_one_head_add_up(lives, covers):
    portfolio, heads = heads_of(lives, covers.head(4), AnnuityBasis())
    age = portfolio.heads["age"][0] + 500 / 365.25
    daily = 200 * 486 + 150 * 365
    assert costs(heads, [500]) == daily
    assert costs(heads, [DAYS + 500]) == pytest.approx(daily + 40_000 * (62 - age) + 10_000 * (60 - age))


def test_an_annuity_stops_at_a_fractional_end_age(lives, covers):
    portfolio, heads = heads_of(lives, covers.tail(1).assign(end_age=None), AnnuityBasis(end_age=62.5))
    age = portfolio.heads["age"][0] + 500 / 365.25
    assert costs(heads, [DAYS + 500]) == pytest.approx(30_000 * (62.5 - age))


def test_a_life_outside_the_ages_takes_the_edge_law_and_is_counted(portfolio, laws):
    narrow = Laws(("all",), np.arange(40, 56), laws.incidence[:, :16], laws.outcomes[:, :16])
    assert np.floor(portfolio.heads["age"]).tolist() == [35, 42, 51, 60]
    assert portfolio.law_rows(narrow).tolist() == [0, 2, 11, 15]
    assert portfolio.count_outside(narrow.ages) == 2


def test_a_monthly_table_keeps_its_month_ends_and_its_passages(tables):
    days, row = table_days(tables, np.array([45]), 0), 45 - tables.ages[0]
    either_side = survival_of(days)[0, [[364, 730], [365, 731]]].mean(axis=0)
    assert either_side == pytest.approx(tables.staying[row, [12, 24]] / 1e4, rel=1e-3)
    assert (days * table_passage(tables, np.array([45]))).sum() == pytest.approx(
        tables.passage[row].sum() / 1e4, rel=0.01
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"insured_id": "Z"}, "have no life, the first for insured_id 'Z'"),
        (
            {"daily_benefit": -5},
            "a negative daily_benefit, the first being the incapacity cover of insured_id 'A'",
        ),
        ({"daily_benefit": None}, "no daily_benefit"),
        ({"guarantee": "health"}, "a guarantee other than"),
        ({"guarantee": "death"}, "no death_capital"),
    ],
)
def test_wrong_covers_are_named(lives, covers, change, message):
    with pytest.raises(DataError, match=message):
        build_portfolio(lives, covers.head(1).assign(**change), AS_OF)


def test_the_latest_period_describes_a_head_and_a_departure_is_said(lives, covers):
    periods = pd.concat([lives.head(1)] * 2).assign(
        start_date=pd.to_datetime(["2020-01-01", "2010-01-01"]),
        end_date=pd.to_datetime(["2024-01-01", "2019-12-31"]),
        job=["doctor", "nurse"],
    )
    portfolio = build_portfolio(periods, covers.head(1), AS_OF, ["job"])
    assert portfolio.heads["segment"].tolist() == ["doctor"]
    assert [notice.code for notice in portfolio.notices] == ["cover_of_departed_life"]
