import numpy as np
import pytest

from prevoyance.base.errors import DataError
from prevoyance.disability import BenefitTerms, DisabilityTables, invalidity_factor, reserve_factors
from prevoyance.stoppages.laws import table_notices
from tests.stoppages.support import FRAMES, TABLES, bcac_frames, long_frame

INCAPACITY, PASSAGE, INVALIDITY = FRAMES


def notices(tables, end_age=62):
    return {notice.code: notice.en for notice in table_notices(tables, end_age)}


def with_cell(frame, age, duration, value):
    return frame.assign(
        value=frame["value"].mask((frame["age"] == age) & (frame["duration"] == duration), value)
    )


def test_faults_of_the_bcac_tables_are_counted(public_data):
    old, new = (DisabilityTables.from_frames(*bcac_frames(public_data, year)) for year in (2010, 2013))
    assert "11 cells (ages 62 to 66)" in notices(old)["table_rises"]
    assert "24 cells" in notices(old)["passage_exceeds_exits"]
    assert list(notices(new)) == ["passage_exceeds_exits"]
    assert "43 cells" in notices(new)["passage_exceeds_exits"]
    assert (old.invalidity_last_age, new.invalidity_last_age) == (62, 65)


def test_sound_tables_raise_no_notice():
    assert notices(TABLES) == {}


def test_padding_is_not_an_exit():
    padded = long_frame([60, 61], [[1000, 900, 720, 0, 0], [1000, 500, 0, 0, 0]])
    tables = DisabilityTables.from_frames(INCAPACITY, PASSAGE, padded)
    factors = invalidity_factor(tables, [60, 61], 0, 0.0, BenefitTerms("arrears", 64))
    assert factors == pytest.approx([0.9 + 0.72 * (1 + 0.8 + 0.64), 0.5 + 0.25 + 0.125])
    assert "ends at age 62" in notices(tables, 64)["end_age_beyond_table"]


def test_without_an_invalidity_table_annuities_are_certain():
    tables = DisabilityTables.from_frames(INCAPACITY, PASSAGE)
    assert invalidity_factor(tables, 40, 2, 0.02, BenefitTerms("arrears")) == pytest.approx(
        (1 - 1.02**-20) / 0.02
    )


def test_rates_rebuild_the_published_tables(public_data):
    tables = DisabilityTables.from_frames(*bcac_frames(public_data, 2010))
    rebuilt = tables.with_rates(tables.recovery_rates, tables.passage_rates)
    np.testing.assert_allclose(rebuilt.staying, tables.staying, rtol=1e-12)
    np.testing.assert_allclose(rebuilt.passage, tables.passage, rtol=1e-12)


def test_a_row_that_runs_out_borrows_the_nearest_rates():
    short = INCAPACITY[(INCAPACITY["age"] > 18) | (INCAPACITY["duration"] < 20)]
    tables = DisabilityTables.from_frames(short, PASSAGE, INVALIDITY)
    factors = reserve_factors(tables, [18, 19], 25, 0.0)["incapacity"]
    assert factors[0] == pytest.approx(factors[1]) and factors[0] > 5
    assert "16 cells" in notices(tables)["table_runs_out"]


def test_passage_given_as_probabilities_is_flagged():
    tables = DisabilityTables.from_frames(
        INCAPACITY, PASSAGE.assign(value=PASSAGE["value"] / 1e4), INVALIDITY
    )
    assert "passage_looks_like_rates" in notices(tables)


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ((PASSAGE, INCAPACITY, INVALIDITY), "incapacity table runs to month 35"),
        ((INCAPACITY, INVALIDITY, INVALIDITY), "passage table runs to month 44"),
        ((INCAPACITY[INCAPACITY["age"] != 40], PASSAGE, INVALIDITY), "no row for age 40"),
        ((with_cell(INCAPACITY, 40, 3, np.nan), PASSAGE, INVALIDITY), "no count at age 40, duration 3"),
        ((with_cell(INCAPACITY, 40, 3, 0), PASSAGE, INVALIDITY), "no count at age 40, duration 3"),
        ((INCAPACITY, with_cell(PASSAGE, 30, 2, -1), INVALIDITY), "has -1 at age 30, duration 2"),
        ((INCAPACITY, PASSAGE, with_cell(INVALIDITY, 30, 2, 0)), "invalidity table has no count at age 30"),
        ((INCAPACITY.assign(value=INCAPACITY["value"] / 1e4), PASSAGE, INVALIDITY), "same radix"),
        ((INCAPACITY.head(0), PASSAGE, INVALIDITY), "incapacity table is empty"),
    ],
)
def test_a_faulty_table_is_refused_by_name(frames, message):
    with pytest.raises(DataError, match=message):
        DisabilityTables.from_frames(*frames)
