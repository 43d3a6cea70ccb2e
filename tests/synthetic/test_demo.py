"""The demo's files agree with its contracts. tests/test_installed.py runs the demo itself."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.stoppages.terms import resolve_terms
from prevoyance.synthetic.demo.contracts import exposure_by_contract
from prevoyance.synthetic.demo.portfolio import demo_portfolio
from prevoyance.synthetic.files import write_french_csv

DAY = pd.Timedelta(days=1)


@pytest.fixture(scope="module", params=[1, 2])
def portfolio(request):
    return demo_portfolio(request.param, 15_000)


def with_terms(portfolio):
    """The claims, with their terms as the valuation resolves them."""
    claims = portfolio.claims
    terms = resolve_terms(claims, portfolio.contracts, {})
    assert (terms.contract_row >= 0).all()
    return claims.assign(end_age=terms.annuity_end_age, max_days=terms.max_days, indexation=terms.indexation)


def paid(portfolio, guarantee):
    payments = portfolio.payments[portfolio.payments["guarantee"] == guarantee]
    days = (payments["period_end"] - payments["period_start"]) / DAY + 1
    return payments.assign(days=days).merge(with_terms(portfolio), on="claim_id")


def test_annuities_are_paid_without_a_gap_until_their_own_end(portfolio):
    annuities = paid(portfolio, "invalidity")
    last = annuities.groupby("claim_id").tail(1).set_index("claim_id")
    age = (last["period_end"] - last["birth_date"]) / DAY / 365.25
    assert (age < last["end_age"] + 0.01).all()
    is_running = last["period_end"] > pd.Timestamp(portfolio.seen.as_of) - 130 * DAY
    has_ended = last["period_end"] == last["invalidity_end_date"]
    assert (is_running | has_ended | (age > last["end_age"] - 0.01)).all()
    assert set(last["end_age"][age > 62.1]) >= {62.75, 67}
    days = annuities.groupby("claim_id")["days"].sum()
    assert days.to_dict() == ((last["period_end"] - last["exit_date"]) / DAY).to_dict()


def test_daily_benefits_stop_at_the_contracts_most_days(portfolio):
    days = paid(portfolio, "incapacity").groupby(["max_days", "claim_id"])["days"].sum()
    assert days[730].max() == 730 < days[1095].max() <= 1095


def test_a_claim_shows_the_indexed_amount_of_its_last_payment(portfolio):
    annuities = paid(portfolio, "invalidity").query("days >= 28")
    years_since = annuities.groupby("claim_id")["period_start"].transform("last").dt.year
    years_since -= annuities["period_start"].dt.year
    today = annuities["amount"] / annuities["days"] * 365.25 * (1 + annuities["indexation"]) ** years_since
    is_running = annuities.groupby("claim_id")["period_end"].transform("last") > "2025-02-01"
    assert (annuities["indexation"] * years_since)[is_running].max() > 0.03
    np.testing.assert_allclose(today[is_running], annuities["annual_annuity"][is_running], rtol=1e-4)


def test_the_contracts_share_the_whole_exposure(portfolio):
    shared = exposure_by_contract(portfolio.seen, portfolio.contracts).groupby("origin").sum()
    for name in ("exposure", "prior_ultimate"):
        np.testing.assert_allclose(shared[name], portfolio.seen.exposure[name], atol=1)


def test_a_french_file_has_the_bytes_that_pandas_writes(tmp_path):
    frame = pd.DataFrame(
        {
            "Nom; prénom": ['dit "le Grand"', None, "a;b", "deux\nlignes"],
            "Montant": [1234.5, np.nan, -2.0, 1e-7],
            "Jours": pd.array([1, None, 3, 1], dtype="Int64"),
            "Date": pd.to_datetime([date(2024, 2, 29), None, date(2025, 1, 2), date(2024, 2, 29)]),
            2024: [True, False, True, True],
        }
    )
    write_french_csv(frame, tmp_path / "ours.csv")
    theirs = frame.to_csv(sep=";", decimal=",", index=False, date_format="%d/%m/%Y", lineterminator="\r\n")
    assert (tmp_path / "ours.csv").read_bytes() == theirs.encode("utf-8-sig")
