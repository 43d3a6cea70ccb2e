import numpy as np
import pandas as pd
import pytest

from prevoyance.late_claims import outputs
from prevoyance.late_claims.booking import book


def reserves(**by_method):
    """Totals of the paid triangle, from (reserve, IBNR) by method."""
    rows = [(method, *amounts) for method, amounts in by_method.items()]
    frame = pd.DataFrame(rows, columns=["method", "reserve", "ibnr"]).assign(triangle="paid", origin="total")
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
    assert (booking.method, booking.reserve, booking.ibnr) == ("chain_ladder", 120, None)
    assert codes(booking) == ["booked_method_replaced", "poor_backtest"]


def test_a_method_keeps_its_own_split_and_a_distant_one_is_named():
    booking = book(reserves(schnieper=(100.0, 50.0), individual=(200.0, 20.0)), None, "schnieper")
    assert booking.ibnr == 50 and codes(booking) == ["methods_disagree"]
