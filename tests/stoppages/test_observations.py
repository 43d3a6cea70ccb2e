from datetime import date

import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.stoppages.observations import (
    CENSORED,
    INVALIDITY,
    RECOVERY,
    annuity_observations,
    observations,
)


def claim(occurrence="2020-01-01", exit="2020-01-10", reason="recovered", birth="1980-01-01", **more):
    row = {"occurrence_date": occurrence, "exit_date": exit, "birth_date": birth, **more}
    dated = {key: pd.Timestamp(value) if key.endswith("_date") else value for key, value in row.items()}
    return pd.DataFrame([{**dated, "exit_reason": reason}])


def rows(observed):
    return list(zip(observed.entry, observed.exit, observed.cause, strict=True))


def test_both_end_days_count():
    assert rows(observations(claim(exit="2020-01-01"))) == [(0, 1, RECOVERY)]


@pytest.mark.parametrize(("window", "entry"), [(None, 3), (date(2019, 1, 1), 3), (date(2020, 1, 10), 9)])
def test_entry_is_the_later_of_benefit_start_and_window(window, entry):
    assert rows(observations(claim(benefit_start_date="2020-01-04"), window)) == [(entry, 10, RECOVERY)]


def test_claims_with_no_day_at_risk_and_direct_invalidities_are_left_out():
    assert len(observations(claim(), date(2020, 1, 11))) == 0
    assert len(observations(claim(reason="invalidity", is_direct_invalidity=True))) == 0


def test_a_transfer_is_a_censoring():
    assert rows(observations(claim(reason="transferred"))) == [(0, 10, CENSORED)]


@pytest.mark.parametrize(
    ("exit", "past_limit", "cause"),
    [
        ("2022-12-31", "invalidity", CENSORED),
        ("2023-01-01", "invalidity", INVALIDITY),
        ("2023-01-01", "censor", CENSORED),
    ],
)
def test_only_a_claim_past_day_1096_passes_by_rule(exit, past_limit, cause):
    assert rows(observations(claim(exit=exit, reason="open"), past_limit=past_limit)) == [(0, 1096, cause)]


def test_days_between_relapses_do_not_count_towards_late_entry():
    relapsed = claim(exit="2020-03-20", claim_id="a", duration_days=30)
    spells = pd.DataFrame(
        {
            "claim_id": "a",
            "start_date": pd.to_datetime(["2020-01-01", "2020-03-01"]),
            "end_date": pd.to_datetime(["2020-01-10", "2020-03-20"]),
        }
    )
    assert rows(observations(relapsed, date(2020, 3, 6), spells=spells)) == [(15, 30, RECOVERY)]


@pytest.mark.parametrize(
    ("birth", "end", "expected"),
    [
        ("1980-01-01", "2020-01-20", (0, 10, 1)),
        ("1980-01-01", None, (0, 356, 0)),
        ("1980-01-01", "2021-06-01", (0, 356, 0)),
        ("1958-07-15", "2020-06-30", (0, 156, 0)),
    ],
    ids=["ended", "in payment", "ends after the closing", "retires at the month end before 62"],
)
def test_annuities(birth, end, expected):
    passed = claim(reason="invalidity", birth=birth, invalidity_end_date=end)
    assert rows(annuity_observations(passed, date(2020, 12, 31), 62)) == [expected]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (claim(reason="guéri"), "Unknown exit_reason 'guéri'"),
        (claim().drop(columns="exit_date"), "column exit_date"),
        (claim(exit="2019-01-01"), "end before they occur"),
        (claim().assign(exit_date="01/02/2020"), "exit_date must hold dates"),
    ],
)
def test_bad_claims_are_named(frame, message):
    with pytest.raises(DataError, match=message):
        observations(frame)
