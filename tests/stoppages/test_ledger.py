from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.disability import open_claims
from prevoyance.stoppages.ledger import STATES, ClaimLedger
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.stoppages.support import AS_OF, claims_frame

PASSED = {"occurrence_date": "2018-01-01", "exit_date": "2020-07-01", "exit_reason": "invalidity"}


def ledger_of(*rows):
    return ClaimLedger.from_frame(claims_frame(*rows), AS_OF)


def paid(**last_period_end):
    ends = pd.to_datetime(list(last_period_end.values()))
    first = pd.Timestamp("2025-01-15")
    return pd.DataFrame(
        {"claim_id": list(last_period_end), "first_payment_date": first, "last_period_end": ends}
    )


@pytest.mark.parametrize(
    ("row", "state"),
    [
        ({}, "incapacity"),
        ({"exit_date": "2025-12-31", "exit_reason": "recovered"}, "closed"),
        ({"exit_date": "2025-10-01", "exit_reason": "transferred"}, "closed"),
        ({"occurrence_date": "2023-01-02"}, "incapacity"),
        ({"occurrence_date": "2023-01-01"}, "invalidity"),
        ({"occurrence_date": "2022-01-01", "duration_days": 400}, "incapacity"),
        ({"is_direct_invalidity": True}, "invalidity"),
        (PASSED, "invalidity"),
        (PASSED | {"invalidity_end_date": "2025-12-31"}, "closed"),
        (PASSED | {"invalidity_end_date": "2026-01-01"}, "invalidity"),
        (PASSED | {"birth_date": "1963-12-31"}, "closed"),
        (PASSED | {"birth_date": "1964-01-01"}, "invalidity"),
    ],
)
def test_state_at_the_close_of_the_valuation_date(row, state):
    assert STATES[ledger_of(row).state[0]] == state


def test_ages_durations_and_amounts():
    rows = {"benefit_start_date": "2026-01-31"}, PASSED, {"occurrence_date": "2021-07-02"}
    claims = open_claims(claims_frame(*rows), AS_OF)
    assert claims.entry_age == pytest.approx([45, 40, 44])
    assert claims.elapsed_months * 30.4375 == pytest.approx([184, 2009, 548])
    assert claims.waiting_months * 30.4375 == pytest.approx([30, 0, 0])
    assert claims.monthly_benefit[0] == 3043.75
    dated = open_claims(claims_frame(PASSED, PASSED | {"invalidity_end_date": "2026-01-31"}), AS_OF)
    assert dated.months_to_end * 30.4375 == pytest.approx([np.inf, 31])


@pytest.mark.parametrize(
    ("row", "due", "is_dormant"),
    [
        ({}, 0, False),
        ({"exit_date": "2025-12-21"}, 1000, False),
        ({"exit_date": "2025-07-03"}, 18_100, True),
        ({"exit_date": "2025-07-01", "benefit_start_date": "2025-12-27"}, 500, False),
        ({"exit_date": "2025-07-01", "benefit_start_date": "2026-02-01"}, 0, False),
        ({"occurrence_date": "2022-12-22", "exit_date": "2025-12-16"}, 5 * 100 + 10 * 50, False),
        ({"exit_date": "2025-12-01", "exit_reason": "recovered"}, 0, False),
    ],
)
def test_benefits_due_run_from_the_last_paid_day(row, due, is_dormant):
    ledger = ledger_of(row)
    assert ledger.benefits_due(180)[0] == pytest.approx(due)
    assert ledger.is_dormant(180)[0] == is_dormant


def test_payment_periods_give_the_last_paid_day():
    recovered = {"occurrence_date": "2025-02-01", "exit_reason": "recovered"}
    ledger = ledger_of(
        {},
        PASSED,
        recovered | {"exit_date": "2025-12-10"},
        recovered | {"exit_date": "2025-03-10"},
        {"occurrence_date": "2025-12-22"},
        {"occurrence_date": "2024-06-01"},
    ).with_payments(paid(C0="2025-11-30", C1="2025-11-30", C2="2025-11-30", C3="2025-02-28"))
    assert ledger.benefits_due(180) == pytest.approx([3100, 1550, 1000, 0, 1000, 0])


def test_nothing_is_due_for_the_days_at_work_before_an_unpaid_relapse():
    starts, ends = ["2025-02-01", "2025-11-01", "2025-12-22"], ["2025-02-28", "2025-11-05", "2025-12-31"]
    spells = pd.DataFrame(
        {"claim_id": "C0", "start_date": pd.to_datetime(starts), "end_date": pd.to_datetime(ends)}
    )
    ledger = ledger_of({"occurrence_date": "2025-02-01", "duration_days": 28 + 5 + 10})
    ledger = ledger.with_payments(paid(C0="2025-02-25")).with_spells(spells)
    assert ledger.benefits_due(180)[0] == 100 * (3 + 5 + 10)
    assert not ledger.is_dormant(180)[0]


def test_payments_without_any_annuity_say_nothing_about_annuities():
    ledger = ledger_of(PASSED).with_payments(paid(C0="2020-07-01"))
    assert ledger.benefits_due(180)[0] == 0


def test_benefits_due_are_what_the_synthetic_insurer_later_paid_for_past_days():
    as_of = date(2022, 12, 31)
    insurer = simulate(2, 5000, end=as_of, relapse_mean=1.0)
    seen, today = insurer.seen(as_of), pd.Timestamp(as_of)
    periods = seen.payments.groupby("claim_id", as_index=False).agg(
        first_payment_date=("payment_date", "min"), last_period_end=("period_end", "max")
    )
    ledger = ClaimLedger.from_frame(seen.claims, as_of).with_payments(periods).with_spells(seen.spells)
    late = insurer.payments[
        (insurer.payments["payment_date"] > today) & (insurer.payments["period_end"] <= today)
    ]
    owed = late.groupby("claim_id")["amount"].sum().reindex(ledger.claim_id, fill_value=0)
    assert (owed > 0).sum() > 100
    np.testing.assert_allclose(ledger.benefits_due(180), owed, atol=0.1)


def test_a_blank_amount_is_estimated_and_said():
    ledger = ledger_of({}, {"daily_benefit": 40.0, "annual_annuity": None}, {"annual_annuity": 0.0})
    assert ledger.annual_annuity == pytest.approx([50 * 365.25, 10 * 365.25, 0])
    assert [notice.code for notice in ledger.notices()] == ["no_annuity_to_come", "benefit_estimated"]


def test_a_benefit_of_zero_is_said():
    ledger = ledger_of(
        {"daily_benefit": 0.0}, PASSED | {"annual_annuity": 0.0}, PASSED | {"daily_benefit": 0.0}
    )
    (notice,) = ledger.notices()
    assert notice.code == "benefit_is_zero" and notice.en.endswith(": 2.")


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (
            claims_frame({"daily_benefit": np.nan, "annual_annuity": np.nan}),
            "`daily_benefit` is blank on every claim",
        ),
        (claims_frame({"occurrence_date": "2026-01-01"}), "Claim C0 has a date missing or out of order"),
        (claims_frame({"birth_date": None}), "Claim C0 has a date missing"),
        (claims_frame({"exit_reason": "en cours"}), "Claim C0 has the exit reason `en cours`"),
        (claims_frame({}).drop(columns="daily_benefit"), "no column `daily_benefit`"),
        (claims_frame({"daily_benefit": -1.0}), "its monthly_benefit is -30"),
    ],
)
def test_claims_that_cannot_be_reserved_are_refused(claims, message):
    with pytest.raises(DataError, match=message):
        open_claims(claims, AS_OF)
