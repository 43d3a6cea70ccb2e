"""What a replay lets pass as rounding, and what it does not."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from prevoyance.disability.experience.export import MONTH, bcac_layout
from prevoyance.warehouse.agreement import TOLERANCE, compare_figures, compare_file, compare_frames

NOISE, CHANGE = 1 + 1e-9, 1 + 3e-6
CLAIMS = pd.DataFrame(
    {
        "claim_id": ["S1", "S2", "S3", "S4"],
        "state": ["incapacity", "invalidity", None, "incapacity"],
        "day": pd.to_datetime(["2025-01-01", "2025-02-01", None, "2025-04-01"]),
        "count": [3, 5_600_000, 0, 1],
        "reserve": [2_000.5, 900_000.25, 1e-7, 35.1],
        "value": [0.0153, 2.1e8 + 0.5, np.nan, -3e-17],
    }
)


def edited(column, row, value):
    frame = CLAIMS.copy()
    frame.loc[row, column] = value
    return frame


def compared(other, key):
    return compare_frames(CLAIMS, other, key, amounts=["reserve"])


@pytest.mark.parametrize("key", [["claim_id"], []])
def test_rounding_passes_in_any_order_of_rows(key):
    moved = CLAIMS.assign(reserve=CLAIMS["reserve"] * NOISE + 1e-6, value=CLAIMS["value"] * NOISE + 1e-15)
    assert not compared(CLAIMS[::-1], key).notes
    assert 0 < compared(moved, key).relative == compared(moved[::-1], key).relative < TOLERANCE


@pytest.mark.parametrize("key", [["claim_id"], []])
@pytest.mark.parametrize(
    ("other", "words"),
    [
        (edited("reserve", 0, 2_000.51), "1 row changed in reserve"),
        (edited("reserve", 3, 35.11), "1 row changed in reserve"),
        (edited("value", 0, 0.0153 * CHANGE), "1 row changed in value"),
        (edited("value", 0, np.nan), "1 row changed in value"),
        (edited("value", 2, 0.0), "1 row changed in value"),
        (edited("reserve", 1, np.inf), "1 row changed in reserve"),
        (edited("count", 1, 5_600_001), "1 row changed in count"),
        (edited("state", 0, "Incapacity"), "1 row changed in state"),
        (edited("state", 2, ""), "1 row changed in state"),
        (edited("day", 0, pd.Timestamp("2025-01-02")), "1 row changed in day"),
        (edited("claim_id", 3, "S5"), "1 row"),
        (CLAIMS[1:], "1 row removed"),
        (CLAIMS[:0], "4 rows removed"),
        (pd.concat([CLAIMS, CLAIMS[:1]]), "1 row added"),
        (CLAIMS.drop(columns="day"), "column day removed"),
        (CLAIMS.assign(more=1.5), "column more added"),
        (CLAIMS.astype({"count": str}), "4 rows changed in count"),
    ],
)
def test_a_small_change_is_material(other, words, key):
    change = compared(other, key)
    assert change.relative > TOLERANCE
    assert words in "; ".join(change.notes)


def test_each_headline_and_booked_total_is_judged_on_its_own():
    headlines = pd.DataFrame(
        {"study": "s", "name": ["rate", "total"], "value": [0.0153, 2.1e9 + 0.5], "kind": ["share", "amount"]}
    )
    moved = headlines.assign(value=headlines["value"] * [CHANGE, NOISE])
    found = {each.item: each.relative for each in compare_figures("headlines", headlines, moved)}
    assert found == pytest.approx({"s.rate": 3e-6, "s.total": 1e-9}, rel=1e-3)

    totals = pd.DataFrame({"study": "s", "item": ["small", "large"], "amount": [120.5, 2.1e9]})
    (small,) = compare_figures("reserve_summary", totals, totals.assign(amount=[120.5 * CHANGE, 2.1e9]))
    assert (small.item, small.a, small.relative > TOLERANCE) == ("reserve_summary.s.small", 120.5, True)
    (lost,) = compare_figures("reserve_summary", totals, totals[1:])
    assert (lost.a, lost.b, lost.relative) == (120.5, None, None)


def write_csv(path, values, text, language="en"):
    table = pd.DataFrame({"age": text, "duration": range(len(values)), "value": values})
    path.write_bytes(bcac_layout(table, MONTH, language))


def write_french_csv(path, values, text):
    write_csv(path, values, text, "fr")


def write_workbook(path, values, text):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("about")
        book.add_worksheet("rates").write_row(1, 1, [text, *values])


def write_parquet(path, values, text):
    pq.write_table(pa.table({"cost": values[:-1]}, metadata={"ours": json.dumps([text, values[-1]])}), path)


@pytest.mark.parametrize(
    ("suffix", "write"),
    [("csv", write_csv), ("csv", write_french_csv), ("xlsx", write_workbook), ("parquet", write_parquet)],
)
def test_files_are_compared_by_content(tmp_path, suffix, write):
    values = np.array([9_512.25, 12.5, 0.031])

    def change(other, text="01001"):
        paths = [tmp_path / f"{side}.{suffix}" for side in "ab"]
        write(paths[0], values, "01001")
        write(paths[1], other, text)
        return compare_file(*paths).relative

    assert change(values) == 0
    assert 0 < change(values * NOISE) < TOLERANCE
    for cell in range(3):
        assert change(np.where(np.arange(3) == cell, values * CHANGE, values)) > TOLERANCE
    assert change(values, "1001") == change(values[:-1]) == np.inf


def test_a_model_is_compared_by_its_trees(tmp_path):
    import xgboost

    x = np.random.default_rng(0).random((200, 2))
    booster = xgboost.train({"nthread": 1}, xgboost.DMatrix(x, x[:, 0], nthread=1), 2)
    booster.save_model(tmp_path / "a.ubj")
    for factor, is_rounding in ((1 + 2e-7, True), (1.0001, False)):
        model = json.loads(booster.save_raw("json"))
        model["learner"]["gradient_booster"]["model"]["trees"][1]["split_conditions"][-1] *= factor
        xgboost.Booster(model_file=bytearray(json.dumps(model).encode())).save_model(tmp_path / "b.ubj")
        relative = compare_file(tmp_path / "a.ubj", tmp_path / "b.ubj").relative
        assert relative > 0 and (relative <= TOLERANCE) == is_rounding


def test_a_file_of_another_kind_may_not_change_at_all(tmp_path):
    (tmp_path / "a.bin").write_text("1.0")
    (tmp_path / "b.bin").write_text("1.00")
    assert compare_file(tmp_path / "a.bin", tmp_path / "b.bin").relative == np.inf
