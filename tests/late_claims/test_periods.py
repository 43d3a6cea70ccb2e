from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.base.errors import DataError
from prevoyance.late_claims.periods import (
    Periods,
    by_month,
    month_number,
    monthly_heads,
    months_later,
    months_since,
    seems_cut_short,
)

END = date(2024, 12, 31)


@pytest.mark.parametrize(
    ("periods", "labels"),
    [
        (Periods(12, 12), ["2023", "2023"]),
        (Periods(12, 11), ["2023", "2024"]),
        (Periods(3, 11), ["2023Q4", "2024Q1"]),
        (Periods(1, 11), ["2023-11", "2023-12"]),
    ],
)
def test_labels_of_november_and_december(periods, labels):
    assert periods.labels([month_number(date(2023, month, 15)) for month in (11, 12)]).tolist() == labels


@given(st.dates(date(1990, 1, 1), date(2040, 1, 1)), st.integers(-200, 200))
def test_anniversaries_are_whole_months_away(valuation, months):
    assert months_since(valuation, [months_later(valuation, months)]).tolist() == [months]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=8))
def test_spreading_over_months_keeps_each_years_total(values):
    monthly = by_month(pd.Series(values, index=[str(2010 + k) for k in range(len(values))]), 12, END)
    assert monthly.to_numpy().reshape(-1, 12).sum(axis=1) == pytest.approx(values, abs=1e-6)
    assert (monthly >= -1e-6).all()


@pytest.mark.parametrize(
    "labels",
    [
        ["2024Q1", "2024Q2"],
        ["2024-T1", "2024-T2"],
        ["T1 2024", "T2 2024"],
        ["2024-01-01", "2024-04-01"],
        ["2024-03-31", "2024-06-30"],
    ],
)
def test_quarters_in_any_writing(labels):
    monthly = by_month(pd.Series(30.0, index=labels), 12, END)
    assert monthly.to_dict() == pytest.approx({2024 * 12 + month: 10 for month in range(6)})


def test_later_periods_and_gaps_are_left_out():
    monthly = by_month(pd.Series([12.0, 24.0, 999.0], index=["2022", "2024", "2025"]), 12, END)
    assert monthly.to_numpy() == pytest.approx([1] * 12 + [2] * 12)


@pytest.mark.parametrize(("labels", "message"), [(["2024", "2024Q2"], "overlap"), (["2023", "N-1"], "`N-1`")])
def test_wrong_exposure_is_named(labels, message):
    with pytest.raises(DataError, match=message):
        by_month(pd.Series(1.0, index=labels), 12, END)


def test_a_year_to_date_is_told_from_a_whole_year():
    half, whole = (pd.Series([100.0, last], index=["2023", "2024"]) for last in (55, 95))
    assert seems_cut_short(half, 12, date(2024, 6, 30))
    assert not seems_cut_short(whole, 12, date(2024, 6, 30))
    assert not seems_cut_short(half, 12, END)


def test_heads_become_life_years():
    movements = pd.DataFrame(
        {"day": pd.to_datetime(["2024-01-01", "2024-07-01", "2025-02-01"]), "change": [24, -12, 5]}
    )
    assert monthly_heads(movements, END).to_numpy() == pytest.approx(np.repeat([2, 1], 6))
