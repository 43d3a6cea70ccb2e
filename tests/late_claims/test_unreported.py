from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.base.database import connect
from prevoyance.late_claims import Portfolio, Triangle, chain_ladder, schnieper
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.unreported import chain_ladder_cells, entry_chances, schnieper_cells
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate
from prevoyance.tasks.late_claims.data import KnownClaims

NO_PAYMENTS = pd.DataFrame({"claim_id": [], "payment_date": pd.to_datetime([]), "amount": []})


def monthly_counts(seed, months, delays):
    counts = np.random.default_rng(seed).poisson(20 * 0.85 ** np.arange(delays) + 1, (months, delays))
    return np.where(np.add.outer(np.arange(months), np.arange(delays)) < months, counts, 0.0)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(3, 6), st.integers(2, 24))
def test_monthly_cells_add_up_to_the_yearly_chain_ladder(seed, years, delays):
    counts, yearly = monthly_counts(seed, 12 * years, delays), np.zeros((years, years))
    for (month, delay), count in np.ndenumerate(counts):
        if count:
            yearly[month // 12, (month + delay) // 12 - month // 12] += count
    triangle = Triangle.from_rows([row.cumsum()[: years - rank] for rank, row in enumerate(yearly)])
    by_year = chain_ladder_cells(counts[None]).reshape(years, -1).sum(axis=1)
    assert by_year == pytest.approx(chain_ladder(triangle).reserve, abs=1e-9)


def test_monthly_cells_add_up_to_schniepers_late_claims():
    counts, exposure = monthly_counts(1, 12, 12), np.linspace(100, 200, 12)
    triangle = Triangle.from_rows([row.cumsum()[: 12 - rank] for rank, row in enumerate(counts)])
    expected = schnieper(triangle, triangle.incremental, exposure).ibnr
    assert schnieper_cells(counts[None], exposure)[0].sum(axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("months", [12, 17, 30])
def test_a_deductible_that_hides_the_last_months_hides_no_late_claim(months):
    counts = np.zeros((1, months, 4))
    counts[0, :-3, 3] = 10
    assert chain_ladder_cells(counts)[0, -3:, 3] == pytest.approx([10, 10, 10])


def test_an_open_claim_counts_for_its_chance_of_entering_invalidity():
    """Past day 20, one in three recovers on day 50, and the two left part on day 100. The last is a direct entry."""
    today = pd.Timestamp("2025-12-31")
    start = today - pd.to_timedelta([400, 400, 400, 400, 20, 400], "D")
    end = start + pd.to_timedelta([10, 50, 100, 100, np.nan, 0], "D")
    claims = pd.DataFrame(
        {"claim_id": range(6), "occurrence_date": start, "report_date": start, "exit_date": end}
    )
    claims["invalidity_date"] = claims["exit_date"][[3, 5]]
    chances = entry_chances(Portfolio.from_frames(claims, NO_PAYMENTS, date(2025, 12, 31)))
    assert chances == pytest.approx([0, 0, 0, 1, 1 / 3, 1])


@pytest.mark.parametrize("guarantees", [("incapacity",), ("invalidity",)])
def test_a_claim_is_unpaid_for_want_of_daily_benefits_whatever_the_guarantees_studied(guarantees):
    seen = simulate(1, 1500, start=date(2022, 1, 1), laws=StoppageLaws(passage_level=20)).seen()
    claims, payments = seen.claims, seen.payments
    old = claims[claims["occurrence_date"].dt.year.eq(2023) & claims["exit_date"].lt("2025-01-01")]
    refused = old[old["report_date"] < "2025-01-01"].groupby("exit_reason")["claim_id"].first()
    payments = payments[~payments["claim_id"].isin(refused) | (payments["guarantee"] == "invalidity")]
    with connect() as connection:
        for name, frame in (("claims", claims), ("payments", payments)):
            connection.from_df(frame).create(name)
        known = KnownClaims(
            connection, LateClaimsSettings(guarantees=guarantees, methods=("mack",)), seen.as_of
        )
        reported = known.unreported(pd.Series(dtype=float)).reported
    assert set(reported["claim_id"][reported["is_unpaid"]]) == set(refused) > {refused["invalidity"]}
