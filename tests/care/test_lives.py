from datetime import date

import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.care.lives import Histories

AS_OF = date(2020, 1, 1)


def life(**columns):
    row = {"birth_date": "1940-01-01", "sex": "F", "start_date": "2010-01-01", **columns}
    return Histories(pd.DataFrame([row]), AS_OF)


@pytest.mark.parametrize(
    ("columns", "healthy_days", "cause", "stay", "in_force"),
    [
        ({}, 3652, 0, None, True),
        ({"end_date": "9999-12-31", "end_reason": "lapse"}, 3652, 0, None, True),
        ({"end_date": "2011-01-01", "end_reason": "death"}, 365, 2, None, False),
        ({"death_date": "2020-01-01"}, 3652, 2, None, False),
        ({"death_date": "2020-01-02"}, 3652, 0, None, True),
        ({"end_date": "2011-01-01", "end_reason": "lapse", "death_date": "2012-01-01"}, 365, 0, None, False),
        ({"end_date": "2011-01-01", "end_reason": "in_force"}, 365, 0, None, True),
        (
            {"care_start_date": "2011-01-01", "end_date": "2011-01-01", "end_reason": "in_force"},
            365,
            1,
            None,
            True,
        ),
        ({"care_start_date": "2011-01-01", "death_date": "2011-01-01"}, 365, 2, None, False),
        ({"care_start_date": "2011-01-01", "death_date": "2011-01-11"}, 365, 1, (10, True), False),
        (
            {"care_start_date": "2011-01-01", "end_date": "2011-01-11", "end_reason": "lapse"},
            365,
            1,
            (10, False),
            False,
        ),
        ({"care_start_date": "2019-01-01", "death_date": "2021-01-01"}, 3287, 1, (365, False), True),
    ],
)
def test_each_history_is_cut_at_the_right_day(columns, healthy_days, cause, stay, in_force):
    histories = life(**columns)
    healthy, stays = histories.healthy(), histories.stays()
    assert (healthy.exit_days - healthy.entry_days).tolist() == [healthy_days]
    assert healthy.cause.tolist() == [cause]
    assert list(zip(stays.exit_days, stays.died, strict=True)) == ([stay] if stay else [])
    assert len(histories.members().life) == in_force


def test_stay_begun_before_the_window_enters_late_and_is_no_new_entry():
    histories = life(care_start_date="2014-12-22")
    assert len(histories.healthy(date(2015, 1, 1)).life) == 0
    stays = histories.stays(date(2015, 1, 1))
    assert (stays.entry_days[0], stays.entry_age[0]) == (10, 74)


def test_a_life_younger_than_the_mortality_table_is_refused():
    table = pd.DataFrame({"sex": "F", "age": [70, 71, 72], "lx": [0, 1000, 990]})
    with pytest.raises(DataError, match=r"starts at age 71.* from age 70.*`mortality_female`"):
        life().check_ages_are_in(table)
    life().check_ages_are_in(table, window_start=date(2011, 1, 1))
    life(sex="M").check_ages_are_in(table)


def test_unknown_sex_is_refused():
    with pytest.raises(DataError, match="must be M or F, not 'H'"):
        life(sex="H")
