import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.late_claims import mack
from prevoyance.late_claims.ready_made import arrange, grid_from_long, labelled_months, to_triangle

N = np.nan
EXPECTED = [[100, 150, 160], [200, 300, N], [50, N, N]]


def grid(rows, origins=("2021", "2022", "2023"), columns=None):
    return pd.DataFrame(rows, index=list(origins), columns=columns, dtype=float)


def read(frame, cumulative=True, **options):
    triangle, notices = to_triangle(arrange(frame, "t.csv"), cumulative=cumulative, months=12, **options)
    return triangle, {notice.code for notice in notices}


@pytest.mark.parametrize(
    "frame",
    [
        grid(EXPECTED[::-1], ("2023", "2022", "2021")),
        grid([[100, 150, 160], [N, 200, 300], [N, N, 50]], columns=["2021", "2022", "2023"]),
        grid([[*row, N] for row in EXPECTED]),
        grid(
            [[100, 150, 160], [N, 200, 300], [0, 0, 50]], columns=["31/12/2021", "31/12/2022", "31/12/2023"]
        ),
        grid([row[::-1] for row in EXPECTED], columns=["120", "24", "3"]),
        grid(EXPECTED, columns=["N", "N+1", "N+2"]),
    ],
    ids=["latest origin first", "calendar columns", "empty last column", "dates", "unsorted", "N+1"],
)
def test_layouts_give_the_same_triangle(frame):
    triangle, notices = read(frame)
    np.testing.assert_array_equal(triangle.cumulative, EXPECTED)
    assert (triangle.origins, notices) == (("2021", "2022", "2023"), set())


def test_a_long_file_keeps_an_age_that_no_row_has():
    rows = pd.DataFrame({"origin": ["A"] * 3, "development": ["48", "12,0", "24"], "value": [4.0, 1, 2]})
    np.testing.assert_array_equal(grid_from_long(rows, "t.csv"), [[1, 2, N, 4]])
    with pytest.raises(DataError, match="origin A, development 48 is there twice"):
        grid_from_long(pd.concat([rows, rows]), "t.csv")


def test_a_blank_increment_is_estimated_and_flagged():
    rows = [[100, 50, 15, 0], [200, N, 30, N], [10, 5, N, N], [40, N, N, N]]
    triangle, notices = read(grid(rows, "ABCD"), cumulative=False)
    assert mack(triangle).ultimate == pytest.approx([165, 330, 16.5, 66])
    assert notices == {"missing_increments"}


def test_a_half_year_diagonal_gives_the_run_off_of_the_claims_that_have_occurred():
    def paid(years, occurring=1.0):
        """Of 1,000 a year, occurring evenly and paid at the rate 0.7."""
        occurred = np.minimum(years, occurring)
        return 1000 * (occurred - np.exp(-0.7 * years) * np.expm1(0.7 * occurred) / 0.7)

    ages = np.arange(12)
    diagonal = np.add.outer(ages, ages)
    values = np.where(diagonal < 12, paid(ages + np.where(diagonal == 11, 0.5, 1.0)), N)
    frame = grid(values, map(str, 2010 + ages))
    truth = 11_500 - values[diagonal == 11].sum()
    assert mack(read(frame, last_period_share=0.5)[0]).total_reserve == pytest.approx(truth, rel=0.05)
    assert mack(read(frame)[0]).total_reserve != pytest.approx(truth, rel=0.2)


def test_an_empty_origin_and_a_short_one_are_flagged():
    triangle, notices = read(grid([[1, 2, 3, 4], [N, N, N, N], [1, N, N, N], [1, N, N, N]], "ABCD"))
    assert triangle.origins == ("A", "C", "D")
    assert notices == {"origin_left_out", "uneven_diagonal"}


@pytest.mark.parametrize(
    ("rows", "cumulative"),
    [
        (np.nan_to_num(EXPECTED), True),
        ([[100, 50, 10], [200, 100, 0], [50, 0, 0]], False),
        ([[100, 150, 160], [200, 300, 300], [50, 50, 50]], True),
    ],
    ids=["zeros", "zero increments", "repeated figures"],
)
def test_figures_in_place_of_the_future_are_refused(rows, cumulative):
    with pytest.raises(DataError, match="leave future cells blank"):
        read(grid(rows), cumulative)


@pytest.mark.parametrize("header", ["Premium", "Ultimate 2023"])
def test_a_column_that_is_not_an_age_is_refused(header):
    with pytest.raises(DataError, match=f"column `{header}`"):
        read(grid(EXPECTED, columns=["0", "1", "2"]).assign(**{header: 500.0}))


@pytest.mark.parametrize(
    "months",
    [("202311", "202312", "202401"), ("11/2023", "12/2023", "01/2024"), ("T3 2023", "T4 2023", "T1 2024")],
)
def test_a_long_file_by_calendar_period(months):
    cells = [(months[i], months[i + j], EXPECTED[i][j]) for i in (2, 1, 0) for j in range(3 - i)]
    frame = grid_from_long(pd.DataFrame(cells, columns=["origin", "development", "value"]), "t.csv")
    np.testing.assert_array_equal(read(frame)[0].cumulative, EXPECTED)


def test_calendar_columns_may_start_after_the_first_origin():
    triangle, _ = read(grid([[150, 160], [200, 300], [N, 50]], columns=["2022", "2023"]))
    np.testing.assert_array_equal(triangle.cumulative, [[N, 150, 160], *EXPECTED[1:]])


def test_origins_without_an_order_start_with_the_longest_row():
    assert read(grid(EXPECTED[::-1], ("N", "N-1", "N-2")))[0].origins == ("N-2", "N-1", "N")


@pytest.mark.parametrize(
    ("labels", "months"),
    [(["201401", "201402"], 1), (["2020Q4", "2021Q1"], 3), (["2020", "2021"], 12), (["1", "2"], 12)],
)
def test_labels_tell_the_grain(labels, months):
    assert labelled_months(pd.Index(labels)) == months
