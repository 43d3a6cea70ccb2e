import pandas as pd
import pytest

from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.warehouse.parquet import write_input
from prevoyance.warehouse.store import INPUTS, Store


@pytest.mark.parametrize("rows", [0, 4, 300_000])
def test_claims_read_compactly_hold_the_same_values_with_sorted_categories(tmp_path, rows):
    number = pd.Series(range(rows), dtype="int64")
    stored = pd.DataFrame(
        {
            "claim_id": "C" + number.astype("str"),
            "days": number,
            # The last level first appears after the first batch.
            "job": (number % 3).map({0: "Été", 1: "b"}).mask(number == 299_999, "A").astype("str"),
            "cause": pd.Series([None] * rows, dtype="str"),
        }
    )
    (tmp_path / INPUTS).mkdir()
    write_input(stored, tmp_path / INPUTS / "claims.parquet")
    columns = ["job", "days", "cause", "claim_id"]
    claims = read_claims(Store(tmp_path), columns)
    pd.testing.assert_frame_equal(claims.astype(stored.dtypes), stored[columns])
    assert list(claims["job"].cat.categories) == sorted(stored["job"].dropna().unique())
