from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prevoyance.disability import BenefitTerms, DisabilityTables
from prevoyance.disability.reserves.gaps import about_annuitant_tables, about_death_tables
from prevoyance.extracts import read_reference_table
from prevoyance.stoppages.death import DeathCover, DeathTable
from prevoyance.stoppages.discounting import TechnicalRate
from tests.stoppages.support import (
    DEATH,
    TABLES,
    bcac_frames,
    claims_frame,
    long_frame,
    position_of,
    unit_claims,
    with_terms,
)

PASSED = {"occurrence_date": "2018-01-01", "exit_date": "2020-07-01", "exit_reason": "invalidity"}


def factors(cover, tables, age, months, is_invalidity=False, **terms):
    claims = with_terms(unit_claims(age, months, is_invalidity), **{"death_capital": 1, "rate": 0.01} | terms)
    return cover.project(claims, tables, BenefitTerms()).reserves(TechnicalRate.flat(0))


def test_reference_factors_on_bcac_2010(public_data):
    """1%, end age 62; from two separate scripts, and the direct reading from one."""
    grids = [
        pd.read_csv(public_data / "tables" / f"bcac_death_in_{name}.csv", index_col=0)
        for name in ("incapacity", "invalidity")
    ]
    cover = DeathCover(*(DeathTable.from_frame(long_frame(grid.index, grid), "death") for grid in grids))
    tables, ages, months = (
        DisabilityTables.from_frames(*bcac_frames(public_data, 2010)),
        [35, 45, 45, 55],
        [0, 3, 12, 12],
    )
    found = {
        "conditional": factors(cover, tables, ages, months)["incapacity"],
        "direct": factors(replace(cover, reading="direct"), tables, ages, months)["incapacity"],
        "pending": factors(cover, tables, ages, months)["pending_invalidity"],
        "invalidity": factors(cover, tables, [35, 45, 55, 61], [0, 60, 0, 0], True)["invalidity"],
    }
    assert {name: values.round(6).tolist() for name, values in found.items()} == {
        "conditional": [0.003742, 0.022323, 0.013349, 0.020194],
        "direct": [0.017364, 0.045560, 0.018677, 0.028747],
        "pending": [0.003854, 0.032148, 0.078472, 0.041663],
        "invalidity": [0.224198, 0.144920, 0.098975, 0.014727],
    }


def test_swapped_tables_are_told_and_the_published_ones_are_not(public_data):
    def codes(*names):
        grids = [pd.read_csv(public_data / "tables" / f"{name}.csv", index_col=0) for name in names]
        invalidity, *deaths = (long_frame(grid.index, grid) for grid in grids)
        tables = DisabilityTables.from_frames(*bcac_frames(public_data, 2010)[:2], invalidity)
        cover = DeathCover(*(DeathTable.from_frame(frame, "death") for frame in deaths))
        return {
            notice.code
            for notice in about_death_tables(position_of(claims_frame({}), tables=tables, death=cover))
        }

    staying, monthly, yearly = "bcac2010_invalidity", "bcac_death_in_incapacity", "bcac_death_in_invalidity"
    assert "death_tables_in_doubt" not in codes(staying, monthly, yearly) | codes(
        "bcac2013_invalidity", monthly, yearly
    )
    assert "death_tables_in_doubt" in codes(staying, yearly, monthly) & codes(yearly, monthly, staying)
    men, women = (
        read_reference_table("annuitant_male", public_data / "tables" / f"tg{sex}05.csv") for sex in "hf"
    )
    assert not list(about_annuitant_tables(pd.concat([men, women.assign(sex="F")])))
    assert list(about_annuitant_tables(pd.concat([women, men.assign(sex="F")])))


def test_if_death_is_the_only_exit_the_cover_is_the_chance_of_dying_by_the_end_age():
    survivors = long_frame([50], [10_000 * 0.97 ** np.arange(6)])  # the last rate goes on past year 5
    tables = replace(TABLES, invalidity_ages=np.array([50]), invalidity=survivors[["value"]].to_numpy().T)
    cover = replace(DEATH, invalidity=DeathTable.from_frame(survivors, "death"))
    assert factors(cover, tables, 50, 24, True, rate=0)["total"].item() == pytest.approx(1 - 0.97**10)


def test_its_own_terms_replace_the_claims_and_a_capital_is_neither_indexed_nor_for_life():
    terms = {"rate": 0.0, "end_age": 65, "expense_loading": 0.1}
    own = factors(replace(DEATH, **terms), TABLES, 50, 5, indexation=0.03, is_lifetime=True)
    pd.testing.assert_frame_equal(own, factors(DEATH, TABLES, 50, 5, **terms))
    assert own["total"].item() > 1.1 * factors(DEATH, TABLES, 50, 5)["total"].item()


def test_one_person_with_two_open_claims_has_one_cover():
    claims = claims_frame(
        {"insured_id": "P", "death_capital": 1e5},
        PASSED | {"insured_id": "P", "death_capital": 1e5},
        {"insured_id": "P", "death_capital": 9e5, "exit_date": "2025-08-01", "exit_reason": "recovered"},
        {"insured_id": "Q", "death_capital": 2e5},
        PASSED | {"insured_id": "Q", "death_capital": 1e5},
        {"death_capital": 1e5},
        {"death_capital": 1e5},
    )
    position = position_of(claims)
    assert position.claims.own.death_capital.tolist() == [0, 1e5, 2e5, 0, 1e5, 1e5]
    assert (position.value(position.claims)["death_cover"] > 0).tolist() == [
        False,
        True,
        True,
        False,
        True,
        True,
    ]


def test_a_cover_that_outlasts_the_annuity_is_still_reserved():
    position = position_of(
        claims_frame(PASSED | {"birth_date": "1962-07-01"}),
        death=replace(DEATH, end_age=67),
        death_capital=1e5,
    )
    (values,) = position.value(position.claims).to_dict("records")
    assert values["total"] == 0 < values["death_cover"]
