import numpy as np
import pandas as pd
import pytest

from prevoyance.late_claims import outputs
from prevoyance.late_claims.booking import book


def reserves(**by_method):
    """A paid triangle of one origin, from (reserve, IBNR) by method."""
    rows = [(method, *amounts) for method, amounts in by_method.items()]
    frame = pd.DataFrame(rows, columns=["method", "reserve", "ibnr"]).assign(triangle="paid", origin="total")
    frame = pd.concat([frame.assign(origin="2025"), frame]).assign(latest=0.0)
    return frame.reindex(columns=outputs.TRIANGLE_RESERVES.names)


def ranking(**by_method):
    """From (weight, mean error) by method."""
    rows = [(method, *scores) for method, scores in by_method.items()]
    return pd.DataFrame(rows, columns=["method", "weight", "relative_error"]).assign(quantity="paid")


def codes(booking):
    return [notice.code for notice in booking.notices]


def test_the_blend_weighs_the_methods_that_ran_and_borrows_the_individual_split():
    today = reserves(chain_ladder=(120.0, np.nan), schnieper=(110.0, 55.0), individual=(100.0, 20.0))
    ranked = ranking(individual=(0.6, 0.01), chain_ladder=(0.2, 0.05), bornhuetter_ferguson=(0.2, 0.05))
    booking = book(today, ranked, "blend")
    assert (booking.reserve, booking.ibnr) == pytest.approx((105, 21))
    assert booking.summary.query("is_booked")["method"].tolist() == ["blend"]
    assert booking.backtest_error is None and codes(booking) == []


def test_one_ranked_method_makes_no_blend_and_chain_ladder_is_booked():
    booking = book(reserves(chain_ladder=(120.0, np.nan)), ranking(chain_ladder=(1.0, 0.2)), "blend")
    assert (booking.method, booking.reserve) == ("chain_ladder", 120)
    assert codes(booking) == ["booked_method_replaced", "poor_backtest"]


def test_a_method_keeps_its_own_split_and_a_distant_one_is_named():
    booking = book(reserves(schnieper=(100.0, 50.0), individual=(200.0, 20.0)), None, "schnieper")
    assert booking.ibnr == 50 and codes(booking) == ["methods_disagree"]


def test_without_a_method_that_splits_late_counts_take_the_mean_cost_up_to_the_reserve():
    def rows(triangle, latest, reserve):
        frame = pd.DataFrame(
            {"latest": [*latest, sum(latest)], "reserve": [*reserve, sum(reserve)]}, dtype=float
        )
        frame = frame.assign(
            origin=["2023", "2024", "2025", "total"], triangle=triangle, method="chain_ladder"
        )
        return frame.assign(ultimate=frame["latest"] + frame["reserve"])

    today = pd.concat(
        [rows("paid", [999, 900, 400], [1, 100, 800]), rows("claim_counts", [99, 98, 80], [1, 2, 20])]
    )
    booking = book(today.reindex(columns=outputs.TRIANGLE_RESERVES.names), None, "chain_ladder")
    assert booking.by_origin["ibnr"].tolist() == pytest.approx([1, 2 * 10, 20 * 12, 261])
    assert booking.summary[["rbns", "ibnr"]].iloc[0].tolist() == pytest.approx([640, 261])
