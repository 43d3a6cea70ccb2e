from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.base.errors import DataError
from prevoyance.survival.exposure import exposure_by_age


def birthday(birth, age):
    try:
        return birth.replace(year=birth.year + age)
    except ValueError:
        return date(birth.year + age, 2, 28)


def plain_count(periods):
    days, exits = Counter(), Counter()
    for birth, start, end in periods:
        for age in range(end.year - birth.year + 1):
            begins, ends = birthday(birth, age), birthday(birth, age + 1)
            days[age] += max((min(end, ends) - max(start, begins)).days, 0)
            exits[age] += begins <= end < ends
    return +days, +exits


def counted(periods):
    table = exposure_by_age(*zip(*periods, strict=True), np.ones(len(periods), dtype=bool))
    days = {age: round(years * 365.25, 6) for age, years in enumerate(table.exposure[0]) if years}
    return days, {age: count for age, count in enumerate(table.events[0, 0]) if count}


births = st.dates(date(1890, 1, 1), date(2020, 1, 1)) | st.sampled_from(
    [date(1896, 2, 29), date(1960, 2, 29), date(1960, 2, 28), date(1961, 2, 28), date(1960, 3, 1)]
)
periods = st.builds(
    lambda birth, wait, stay: (birth, birth + timedelta(wait), birth + timedelta(wait + stay)),
    births,
    st.integers(0, 30_000),
    st.integers(0, 12_000),
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(periods, min_size=1, max_size=8))
def test_equals_a_count_by_life_and_year(lives):
    assert counted(lives) == plain_count(lives)


@pytest.mark.parametrize("year", [2019, 2020])
@pytest.mark.parametrize("birth", [date(1960, 2, 29), date(1960, 2, 28), date(1961, 2, 28), date(1960, 3, 1)])
def test_birthdays_around_29_february_lose_no_exposure(birth, year):
    lives = [(birth, date(2011, 2, 26) + timedelta(k), date(year, 2, 26) + timedelta(k)) for k in range(6)]
    days, exits = counted(lives)
    assert sum(days.values()) == sum((end - start).days for _, start, end in lives)
    assert (days, exits) == plain_count(lives)


def test_groups_causes_and_weights_equal_repeated_rows_across_chunks():
    random = np.random.default_rng(0)
    size = 150_000
    birth = np.datetime64("1930-01-01") + random.integers(0, 20_000, size)
    start = np.datetime64("2000-01-01") + random.integers(0, 3_000, size)
    end = start + random.integers(0, 4_000, size)
    cause, group, weights = random.integers(0, 3, (3, size))
    table = exposure_by_age(birth, start, end, cause, group=group, weights=weights)
    rows = np.repeat(np.arange(size), weights * (group == 2))
    alone = exposure_by_age(birth[rows], start[rows], end[rows], cause[rows])
    ages = len(alone.ages)
    np.testing.assert_allclose(table.exposure[2, :ages], alone.exposure[0])
    np.testing.assert_array_equal(table.events[:, 2, :ages], alone.events[:, 0])
    assert table.exposure.sum() * 365.25 == pytest.approx(weights @ (end - start).astype(int))


@pytest.mark.parametrize("end", ["1999-01-01", "NaT", "9999-12-31"])
def test_impossible_period_is_named(end):
    with pytest.raises(DataError, match="Period 1"):
        exposure_by_age(["1950-01-01"] * 2, ["2000-01-01"] * 2, ["2001-01-01", end])


def test_no_period_gives_no_exposure():
    assert exposure_by_age([], [], []).exposure.sum() == 0
