"""Invalids taken over fell ill elsewhere: they move neither the window nor the incidence."""

from datetime import date

import pandas as pd
import pytest

from prevoyance.reinsurance import CalibrationSettings, build_history
from prevoyance.reinsurance.exposure import at_work
from prevoyance.synthetic.stoppages import simulate

AS_OF = date(2025, 12, 31)


@pytest.fixture(scope="module")
def seen():
    return simulate(seed=1, lives=2_000).seen(AS_OF)


def history_with(seen, insured_id, *days):
    invalids = pd.DataFrame({"occurrence_date": pd.to_datetime(list(days))}).assign(
        insured_id=insured_id,
        birth_date=pd.Timestamp("1980-01-01"),
        exit_date=lambda rows: rows["occurrence_date"],
        report_date=pd.Timestamp("2025-01-01"),
        exit_reason="invalidity",
        age=30.0,
        duration_days=1,
        is_direct_invalidity=True,
        is_taken_over=True,
    )
    claims = pd.concat([seen.claims, invalids]) if days else seen.claims
    return build_history(seen.lives, claims, AS_OF, CalibrationSettings())


def days_at_work(history):
    periods = at_work(history, AS_OF, 62).periods
    return (periods["end"] - periods["start"]).sum()


def test_they_are_not_among_the_claims_that_are_calibrated_on(seen):
    plain, mixed = history_with(seen, None), history_with(seen, "unknown", "2005-01-15", "2020-01-15")
    assert (mixed.window_start, len(mixed.claims)) == (plain.window_start, len(plain.claims))
    assert at_work(mixed, None, 62).is_counted.tolist() == at_work(plain, None, 62).is_counted.tolist()
    assert days_at_work(mixed) == days_at_work(plain)


def test_one_who_is_among_the_lives_is_not_at_work(seen):
    lives = seen.lives[~seen.lives["insured_id"].isin(seen.claims["insured_id"])]
    covered = lives[lives["end_date"].isna() & (lives["start_date"] < "2025-01-01")]
    mixed = history_with(seen, covered["insured_id"].iloc[0], "2025-11-30")
    assert days_at_work(history_with(seen, None)) - days_at_work(mixed) == 31
