from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance import DataError
from prevoyance.extracts import fixed_width
from tests.extracts.loading import load, write

LAYOUT = {
    "positions": {
        "Type": [1, 1],
        "claim_id": [2, 7],
        "payment_date": [8, 15],
        "Montant": [16, 23],
        "guarantee": [24, 33],
    },
    "implied_decimals": {"Montant": 2},
    "columns": {"amount": "Montant"},
}


def payments(folder, *lines, encoding="utf-8", end="\r\n", **keys):
    return load("payments", write(folder, "\r\n".join(lines) + end, encoding=encoding), **LAYOUT | keys)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_positions_count_characters_and_decimals_are_implied(tmp_path, encoding):
    amounts = {
        "00012345": 123.45,
        "    1000": 10,
        "-0000005": -0.05,
        "0000120-": -1.2,
        "0001234N": -123.45,
        "0000012{": 1.2,
        "  12,345": 12.345,
    }
    lines = [f"DÉté{number}  20250115{text}" for number, text in enumerate(amounts)]
    result = payments(
        tmp_path, "HEADER", *lines, "T000007", encoding=encoding, skip_lines=1, where="Type = 'D'"
    )
    assert result.column("amount") == list(amounts.values())
    assert (result.column("claim_id")[1], result.left_out, result.log) == ("Été1", 1, [])


def test_a_line_that_stops_inside_an_amount_is_rejected_at_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(fixed_width, "BLOCK_BYTES", 1)
    lines = [f"D{number:06}2025011500012345incapacity" for number in range(70_000)]
    lines[50_000], lines[60_000] = lines[50_000][:21], lines[60_000].replace("12345i", "12x45i")
    result = payments(tmp_path, *lines, lines[0][:20], end="")
    assert result.findings("reject") == [
        (50_001, "ragged_row"),
        (60_001, "unreadable_number"),
        (70_001, "cut_off_row"),
    ]
    assert set(result.column("amount")) == {123.45}


def test_another_kind_of_file_is_named(tmp_path):
    with pytest.raises(DataError, match="Check that this is the fixed-width file"):
        payments(tmp_path, "a;b", "1;2")


@settings(max_examples=10)
@given(st.lists(st.integers(-9_999_999, 9_999_999), min_size=1, max_size=20), st.integers(0, 8))
def test_amounts_come_back_as_written(tmp_path_factory, cents, decimals):
    lines = [f"D{number:06}20250115{amount:08}" for number, amount in enumerate(cents)]
    result = payments(tmp_path_factory.mktemp("fixed"), *lines, implied_decimals={"Montant": decimals})
    assert result.column("amount") == [float(Decimal(amount).scaleb(-decimals)) for amount in cents]
