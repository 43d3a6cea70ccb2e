from datetime import date

import numpy as np
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.base.dates import completed_age, exact_age, month_end, month_of


def test_month_ends():
    assert month_end([0, 1, 2, 3, 12, 24, 36]).tolist() == [0, 30, 61, 91, 365, 731, 1096]


def test_every_day_lies_in_its_month():
    days = np.arange(1, 20_000)
    assert ((month_end(month_of(days) - 1) < days) & (days <= month_end(month_of(days)))).all()


def test_a_leap_day_birthday_falls_on_28_february():
    ages = exact_age(["2000-02-29"] * 3, ["2021-02-28", "2024-02-28", "2024-02-29"])
    assert ages.tolist() == [21, pytest.approx(23 + 365 / 366), 24]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.dates(date(1920, 1, 1), date(1999, 12, 31)), st.dates(date(2000, 1, 1), date(2040, 1, 1)))
def test_age_equals_dateutil(birth, on):
    years = relativedelta(on, birth).years
    assert completed_age([birth], [on])[0] == years
    assert years <= exact_age([birth], [on])[0] < years + 1


def test_many_dates_at_once_give_the_same_ages_as_one_by_one():
    birth = np.datetime64("1999-12-01") + np.random.default_rng(0).integers(0, 120, 500)
    on = np.datetime64("2023-01-01") + np.random.default_rng(1).integers(0, 450, 500)
    assert exact_age(birth, on).tolist() == [exact_age(one, day) for one, day in zip(birth, on, strict=True)]
