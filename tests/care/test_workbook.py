import numpy as np
import pytest

from prevoyance.base.errors import DataError
from prevoyance.care import CareLaws
from prevoyance.care.laws import healthy_frame, in_care_frame
from prevoyance.care.workbook import SHEETS, laws_from_sheets, laws_workbook
from prevoyance.extracts import read_grid
from prevoyance.synthetic.care import TRUTH

LAWS = TRUTH.laws()
FRAMES = healthy_frame(LAWS.incidence, LAWS.healthy_death), in_care_frame(LAWS.care_death)


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    path = tmp_path_factory.mktemp("laws") / "laws.xlsx"
    path.write_bytes(laws_workbook(*FRAMES))
    return {name: read_grid(path, sheet=name) for name in SHEETS}


def test_laws_read_back_from_the_workbook_and_from_the_tables(sheets):
    for laws in (laws_from_sheets(sheets, "laws.xlsx"), CareLaws.from_frames(*FRAMES)):
        for name in ("incidence", "healthy_death", "care_death"):
            np.testing.assert_allclose(getattr(laws, name), getattr(LAWS, name), rtol=1e-14)


def test_rate_holds_until_the_next_column_given(sheets):
    laws = laws_from_sheets(sheets | {"care_death_M": sheets["care_death_M"][["0", "12"]]}, "laws.xlsx")
    np.testing.assert_allclose(laws.care_death[0][:, [11, 50]], LAWS.care_death[0][:, [0, 12]])


@pytest.mark.parametrize(
    ("sheet", "spoil", "message"),
    [
        ("incidence", lambda grid: grid.drop("57"), "sheet incidence: no rate at age 57 in column M"),
        ("healthy_death", lambda grid: grid[["M"]], "no rate at age 16 in column F"),
        ("healthy_death", lambda grid: 1000 * grid, "is not a central rate"),
        (
            "care_death_F",
            lambda grid: grid.rename(columns={"24": "13"}),
            "column '13' is not the start of a band",
        ),
        (
            "care_death_F",
            lambda grid: grid.rename(index={"20": "21"}),
            "row '21' is not an age, or repeats one",
        ),
    ],
)
def test_faults_are_placed(sheets, sheet, spoil, message):
    with pytest.raises(DataError, match=message):
        laws_from_sheets(sheets | {sheet: spoil(sheets[sheet])}, "laws.xlsx")
