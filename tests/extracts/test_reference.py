"""Tables printed in blocks, and generation tables."""

import numpy as np
import pytest

from prevoyance.base.errors import DataError
from prevoyance.extracts import read_reference_table
from tests.extracts import books
from tests.extracts.loading import write

AGES = range(23, 28)
TITLES = {
    "incapacity": "Lois de maintien en incapacité temporaire",
    "passage": "Probabilités de passage d'incapacité temporaire en invalidité",
    "invalidity": "Lois de maintien en invalidité",
}


def cells(kind):
    """Invalidity ends at 30."""
    return [
        (age, duration, 10_000 - 37 * age * duration)
        for age in AGES
        for duration in range(31 - age if kind == "invalidity" else 8)
    ]


def block(kind, durations, ages=AGES, corner="Âge", header="{}", keep_empty=False):
    figures = {(age, duration): value for age, duration, value in cells(kind)}
    rows = [
        ["23 ans ou moins" if age == 23 else age, *(figures.get((age, duration)) for duration in durations)]
        for age in ages
    ]
    return [[corner, *map(header.format, durations)], *(row for row in rows if keep_empty or any(row[1:]))]


def csv(rows):
    return "".join(
        ";".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows
    ).encode()


def read(tmp_path, kind, content, **options):
    table = read_reference_table(kind, {"path": write(tmp_path, content), **options})
    return list(table.itertuples(index=False, name=None))


def layouts(kind):
    early, late, title = range(5), range(5, 8), [TITLES[kind]]
    return {
        "bare": block(kind, early) + block(kind, late),
        "titles": [
            *(title, [], [None, "Mois"], *block(kind, early), ["(1) Hors passage en invalidité"], ["Page 1"]),
            *([], [f"{title[0]} (suite)"], [None, "Mois"], *block(kind, late), ["Source : barème"]),
        ],
        "margin and empty corners": [
            title,
            *(
                [None, *row]
                for part in (early, late)
                for row in block(kind, part, corner=None, keep_empty=True)
            ),
        ],
        "three, in words": [
            row for part in (range(4), range(4, 7), [7]) for row in block(kind, part, header="Mois {}")
        ],
        "last column repeated": block(kind, early) + block(kind, range(4, 8)),
        "late block first": block(kind, late) + block(kind, early),
        "four pages": [
            row
            for ages in (AGES[:2], AGES[2:])
            for part in (early, late)
            for row in [title, *block(kind, part, ages)]
        ],
        "side by side": [
            left + right
            for left, right in zip(
                *(block(kind, part, keep_empty=True) for part in (early, late)), strict=True
            )
            for right in [[23 if right[0] == "23 ans ou moins" else right[0], *right[1:]]]
        ],
    }


@pytest.mark.parametrize("kind", TITLES)
@pytest.mark.parametrize("layout", layouts("passage"))
def test_a_table_printed_in_blocks(tmp_path, kind, layout):
    for writer in (csv, *books.WRITERS):
        assert read(tmp_path, kind, writer(layouts(kind)[layout])) == cells(kind), writer.__name__


def test_blocks_as_the_tables_of_a_page(tmp_path):
    page = books.html(block("passage", range(5))) + books.html(block("passage", range(5, 8)))
    assert read(tmp_path, "passage", page, sheet="*") == cells("passage")


EARLY = block("incapacity", range(5))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (EARLY + block("incapacity", [6, 7]), "line 8: this block starts at duration 6.* ends at 4"),
        (
            EARLY + block("incapacity", [5, 6], AGES[:-1]),
            "line 8: the block from duration 5 has no row for age 27",
        ),
        (EARLY[:-1] + block("incapacity", [5, 6]), "line 11: age 27 .* no figure at duration 0"),
        ([*EARLY[:-1], EARLY[-1][:-1], *block("incapacity", [5, 6])], "age 27 .* no figure at duration 4"),
        ([*EARLY, ["Âge", 4, 5], [23, 1, 1]], "line 8: age 23 already has another figure at duration 4"),
        ([*EARLY, [TITLES["passage"]], *block("passage", [5, 6])], "line 7: .* starts another table"),
        ([*EARLY, ["vingt", 900, 80, 7], *block("incapacity", [5, 6])], "line 7: `vingt` is neither"),
        (EARLY + block("incapacity", [5, 6])[1:], "line 7: age 23 comes twice"),
        ([*EARLY, ["Âge", 5, 7], [23, 1, 1]], "line 7|line 8"),
    ],
)
def test_blocks_that_do_not_fit_together_are_refused(tmp_path, rows, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, "incapacity", csv(rows))


@pytest.mark.parametrize(("ages", "lacking"), [([23, 24], 25), ([24, 25], 23)])
def test_a_late_block_of_invalidity_may_lack_only_those_at_the_end_age(tmp_path, ages, lacking):
    with pytest.raises(DataError, match=f"no row for age {lacking}"):
        read(
            tmp_path,
            "invalidity",
            csv(block("invalidity", range(5)) + block("invalidity", range(5, 8), ages)),
        )


@pytest.mark.parametrize(
    ("name", "cut"), [("2010_incapacity", 19), ("2013_passage", 18), ("2010_invalidity", 20)]
)
def test_public_tables_cut_in_two(tmp_path, public_data, name, cut):
    path = public_data / "tables" / f"bcac{name}.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()]
    content = csv([*(row[: cut + 1] for row in rows), [], *([row[0], *row[cut + 1 :]] for row in rows)])
    assert read(tmp_path, name[5:], content) == read(tmp_path, name[5:], path.read_bytes())


@pytest.mark.parametrize("padding", [0, None, "-"])
@pytest.mark.parametrize("headers", [["lx1930", "lx1931", "lx1932"], [1930, 1931, 1932]])
def test_a_generation_starts_at_its_first_survivors(tmp_path, padding, headers):
    rows = [["Table par génération"], ["Âge", *headers], [0, *[padding] * 3]]
    rows += [[1, padding, padding, 1000], [2, padding, 1000, 990], [3, 1000, 980, 970], [4, 0, 0, 0]]
    for writer in (csv, books.xlsx):
        table = read(tmp_path, "mortality_male", writer(rows), column="1931")
        assert table == [("M", 2, 1000), ("M", 3, 980), ("M", 4, 0)]


@pytest.mark.parametrize(
    ("survivors", "message"),
    [
        ([0, 0, 0, 0], "no survivors at any age"),
        ([0, 9, 0, 8], "above"),
        ([None, 9, None, 8], "line 4.*blank"),
    ],
)
def test_zeros_and_blanks_among_survivors_are_refused(tmp_path, survivors, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, "mortality_male", csv([["age", "lx"], *enumerate(survivors)]))


def test_the_public_generation_table(public_data):
    path = public_data / "tables" / "tgh05.csv"
    table = read_reference_table("mortality_male", {"path": path, "column": "lx1960"}).set_index("age")["lx"]
    assert (table.index[0], table[36], table[65]) == (36, 100_000, 94_702)
    np.testing.assert_array_equal(table, np.loadtxt(path, delimiter=",", skiprows=1)[36:, 61])
