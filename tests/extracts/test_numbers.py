import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.extracts import cells
from prevoyance.extracts.cells import Lookup, plain_numbers
from prevoyance.extracts.numbers import AMBIGUOUS, read_number, settle_mark


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        *[(f"1{space}234,56", ",", 1234.56) for space in " \u00a0\u202f\u2009"],
        ("1.234,56", ",", 1234.56),
        ("1,234.56", ".", 1234.56),
        ("1'234.56", ".", 1234.56),
        ("1.234.567", ",", 1234567),
        ("12,5 €", ",", 12.5),
        ("€12.50", ".", 12.5),
        ("-12 EUR", ",", -12),
        ("120,25-", ",", -120.25),
        ("120,25- €", ",", -120.25),
        ("(1,200.50)", ".", -1200.5),
        ("−3", ",", -3),
        ("1,5E+03", ",", 1500),
        (",5", ",", 0.5),
        ("- €", ",", 0),
        ("NA", ",", None),
        (".", ".", None),
    ],
)
def test_usual_forms(cell, mark, value):
    assert read_number(cell, mark)[:2] == (value, False)


@pytest.mark.parametrize(
    "cell",
    [
        "12 34",
        "1,2,3",
        "1.234 567",
        "abc",
        "inf",
        "1e999",
        "1_000",
        "--1",
        "-1-",
        "(1",
        "12 %",
        "$5",
        "#DIV/0!",
    ],
)
def test_what_is_not_a_number_is_not_guessed(cell):
    assert all(read_number(cell, mark)[:2] == (None, True) for mark in ",.")


def test_a_percentage_is_the_same_float_as_its_fraction():
    assert read_number("2,076 %", ",", percent=True) == (0.02076, False, ",")


@pytest.mark.parametrize(
    ("cell", "vote"),
    [("1.234", AMBIGUOUS), ("0.500", "."), ("1234,567", ","), ("1 234", ""), ("1,234,567", ".")],
)
def test_a_cell_votes_only_for_what_it_proves(cell, vote):
    assert read_number(cell, ".")[2] == vote


def test_a_column_is_unsettled_when_its_votes_do_not_decide():
    assert settle_mark({AMBIGUOUS: 3}, ".") is None
    assert settle_mark({",": 1, ".": 1}, ".") is None
    assert settle_mark({",": 3, ".": 2, AMBIGUOUS: 1}, ".") is None
    assert settle_mark({",": 1, AMBIGUOUS: 9}, ".") == ","


@given(
    st.lists(
        st.text("0123456789,-", max_size=7)
        | st.from_regex(r"-?\d{1,4},\d{3}", fullmatch=True, alphabet="0123456789,-"),
        min_size=1,
    )
)
def test_the_fast_path_agrees_with_the_parser(texts):
    lookup, cells = Lookup(lambda cell: read_number(cell, ","), pa.float64()), pa.array(texts)
    fast, slow = plain_numbers(cells, ",", lookup), lookup(cells)
    if fast is not None:
        assert fast.values.to_pylist() == slow.values.to_pylist()
        assert fast.votes == slow.votes
        assert not slow.is_unreadable.any()


def test_a_text_that_starts_like_a_stored_number_is_only_unreadable():
    assert read_number("\x1fabc", ",")[:2] == (None, True)


def test_a_reader_that_has_seen_too_much_forgets_and_stays_right(monkeypatch):
    monkeypatch.setattr(cells, "_MOST_REMEMBERED", 5)
    read = cells.Lookup(lambda text: (int(text), False, ""), pa.int64())
    for start in range(0, 30, 2):
        numbers = [start + 3, start, 1, start + 3]
        assert read(pa.array(map(str, numbers))).values.to_pylist() == numbers
