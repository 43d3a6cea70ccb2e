from datetime import date
from math import floor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from prevoyance.base.errors import DataError
from prevoyance.disability.reserves.survivor_settings import AnnuitiesSettings
from prevoyance.disability.reserves.survivors import ANNUITY_RESERVES, value_annuities
from prevoyance.extracts import read_reference_table
from prevoyance.warehouse.parquet import write_result

AS_OF = date(2026, 12, 31)
WIDOW = {
    "contract_id": None,
    "occurrence_date": "2020-05-01",
    "birth_date": "1970-12-31",
    "sex": "F",
    "kind": "spouse",
    "annual_annuity": 1000.0,
    "end_age": None,
    "rate": 0.01,
    "indexation": 0.0,
    "expense_loading": 0.0,
}
CHILD = {"kind": "education", "birth_date": "2016-12-31"}


def survivors(sex, generation, age):
    """A synthetic Gompertz law that improves with each generation, and ends at 110."""
    mode = (88 if sex == "F" else 82) + (generation - 1950) / 10
    return 1e5 * np.exp(-np.exp((age - mode) / 10)) * (age <= 110)


TABLES = pd.DataFrame(
    [
        (sex, year, age, survivors(sex, year, age))
        for sex in "MF"
        for year in range(1940, 2006)
        for age in range(max(1996 - year, 0), 111)
    ],
    columns=["sex", "generation", "age", "lx"],
)


def value(*rows, tables=TABLES, timing="arrears", **keys):
    frame = pd.DataFrame(
        [WIDOW | {"annuity_id": f"R{number}"} | row for number, row in enumerate(rows)],
        columns=["annuity_id", *WIDOW],
    ).astype(dict.fromkeys(("birth_date", "occurrence_date"), "datetime64[s]"))
    return value_annuities(frame, tables, AS_OF, timing, AnnuitiesSettings(**keys))


def textbook(row, timing, per_year, steps, studying):
    """One instalment after another, each built up year of age by year of age."""

    def alive(age):
        below, above = (survivors(row.sex, row.generation, floor(age) + more) for more in (0, 1))
        return below + (age % 1) * (above - below)

    def level(age):
        step, share = (by[max(key for key in by if key <= age)] for by in (steps, {0: 1} | studying))
        return step * share if row.kind == "education" else 1

    total, start, last = 0.0, row.age, min(111, 111 if pd.isna(row.end_age) else row.end_age)
    while start < last:
        end = min(start + 1 / per_year, last)
        years = range(floor(start), floor(end) + 1)
        amount = sum((min(end, year + 1) - max(start, year)) * level(year) for year in years) / level(row.age)
        days = {"advance": [start], "arrears": [end], "mid": [start, end]}[timing]
        for age in days:
            discount = ((1 + row.indexation) / (1 + row.rate)) ** (age - row.age)
            total += amount / len(days) * alive(age) / alive(row.age) * discount
        start = end
    return total


@pytest.mark.parametrize(("name", "expected"), [("tgf05", 31.268789), ("tgh05", 28.743434)])
def test_the_reference_factors_of_a_life_born_in_1970_aged_56(public_data, name, expected):
    tables = read_reference_table("annuitant_female", public_data / "tables" / f"{name}.csv")
    assert value({}, tables=tables).rows["factor"][0] == pytest.approx(expected, abs=5e-7)


@settings(max_examples=25, deadline=None)
@given(
    rows=st.lists(
        st.fixed_dictionaries(
            {
                "birth_date": st.dates(date(1935, 1, 1), AS_OF) | st.dates(date(2000, 1, 1), AS_OF),
                "sex": st.sampled_from("MF"),
                "kind": st.sampled_from(["spouse", "education"]),
                "end_age": st.none() | st.floats(18, 120),
                "rate": st.floats(-0.01, 0.05),
                "indexation": st.floats(0, 0.03),
                "expense_loading": st.floats(0, 0.1),
            }
        ),
        min_size=1,
        max_size=4,
    ),
    timing=st.sampled_from(["arrears", "advance", "mid"]),
    per_year=st.sampled_from([1, 4, 12]),
)
def test_any_annuities_equal_the_textbook_sum(rows, timing, per_year):
    steps, studying = {0: 8, 12: 10, 18: 12}, {18: 0.8, 21: 0.45}
    found = value(
        *rows, timing=timing, payments_per_year=per_year, education_steps=steps, still_studying=studying
    )
    for row, terms in zip(found.rows.itertuples(), rows, strict=True):
        factor = textbook(row, timing, per_year, steps, studying)
        assert row.factor == pytest.approx(factor, rel=1e-10, abs=1e-10)
        assert row.total - row.expenses == pytest.approx(1000 * factor, abs=1e-6)
        assert row.expenses == pytest.approx(1000 * factor * terms["expense_loading"], abs=1e-6)


def test_without_deaths_or_interest_a_child_gets_the_sum_of_the_steps():
    immortal = pd.DataFrame({"sex": "F", "generation": None, "age": range(121), "lx": 1.0})
    child = CHILD | {"rate": 0.0}
    assert value(child, tables=immortal).rows["total"][0] == pytest.approx(16_000)
    stepped = value(child, tables=immortal, education_steps={0: 8, 12: 10}, still_studying={21: 0.5})
    assert stepped.rows["total"][0] == pytest.approx(2 * 1000 + 9 * 1250 + 5 * 625)
    assert stepped.notices == ()
    assert stepped.rows["generation"].isna().all()


def test_a_generation_beyond_the_table_takes_the_nearest_with_a_notice():
    found = value({}, CHILD, {"birth_date": "1935-06-01"})
    assert found.rows["generation"].tolist() == [1970, 2005, 1940]
    (notice,) = found.notices
    assert "lacks: 2, " in notice.en
    assert "(1940, 2005)" in notice.en


def test_annuities_past_their_end_age_have_no_reserve_and_are_told(tmp_path):
    found = value(
        {"end_age": 56}, {"kind": "education", "sex": None, "annual_annuity": 500}, {"end_age": 56.5}
    )
    assert (found.rows["total"] > 0).tolist() == [False, False, True]
    assert "no reserve: 2, for 1,500 a year" in found.notices[0].en
    write_result(ANNUITY_RESERVES, found.rows, tmp_path / "rows.parquet")
    assert pd.read_parquet(tmp_path / "rows.parquet")["end_age"].tolist() == [56, 26, 56.5]


def test_no_annuities_give_no_rows():
    assert value(tables=None).rows.empty


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"sex": None}, "`R1` has no `sex`"),
        ({"annual_annuity": None}, "`R1` has no `annual_annuity`"),
        ({"rate": None}, "`R1` has no `rate`"),
        ({"sex": "M"}, "`R1` has sex M, and no table. Give `annuitant_male`"),
        ({"birth_date": "1900-01-01"}, "`R1` has an age at which `annuitant_female` has no survivors"),
        ({"birth_date": "2027-01-01"}, "`R1` has a `birth_date` after 2026-12-31"),
    ],
)
def test_an_annuity_that_cannot_be_valued_is_named(row, message):
    with pytest.raises(DataError, match=message):
        value({}, row, tables=TABLES[TABLES["sex"] == "F"])


def test_a_table_that_lacks_the_ages_needed_is_refused():
    with pytest.raises(DataError, match="`R1` has years to run after 80"):
        value(CHILD, {}, tables=TABLES[TABLES["age"] <= 80])
    with pytest.raises(DataError, match="has no survivors"):
        value(CHILD, tables=TABLES[TABLES["age"] >= 50])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"education_steps": {"12": 1.25}}, "level before age 12"),
        ({"still_studying": {"18": 0.5, "21": 0.9}}, "rises at age 21"),
        ({"still_studying": {"18": 80}}, "less than or equal to 1"),
        ({"rate": 1}, "Write a fraction"),
    ],
)
def test_impossible_settings_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        AnnuitiesSettings.model_validate(keys)
