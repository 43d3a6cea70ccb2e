import pandas as pd
import pytest

from prevoyance.late_claims.ranking import rank_methods


def test_methods_are_ranked_on_the_cutoffs_that_they_share():
    rows = [(1, "a", 500, 100), (2, "a", 110, 100), (2, "b", 98, 100), (3, "a", 180, 200), (3, "b", 204, 200)]
    scores = rank_methods(
        pd.DataFrame(rows, columns=["cutoff", "method", "predicted", "actual"]).assign(quantity="paid")
    )
    assert scores[["method", "rank", "cutoffs"]].to_numpy().tolist() == [["b", 1, 2], ["a", 2, 2]]
    assert scores[["bias", "relative_error", "mae", "mse"]].iloc[1].tolist() == pytest.approx(
        [0, 0.1, 15, 250]
    )
    assert scores["weight"].tolist() == pytest.approx([104 / 112, 8 / 112])
