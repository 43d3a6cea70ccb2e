import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.disability import Discount

CURVE = Discount.from_curve(pd.DataFrame({"maturity": [2, 1], "rate": [0.03, 0.01]}))
FORWARD = 1.03**2 / 1.01


def test_forward_rates_are_constant_between_and_beyond_maturities():
    expected = [1, 1.01**-0.5, 1 / 1.01, FORWARD**-0.5 / 1.01, 1.03**-2, 1.03**-2 / FORWARD**2]
    assert CURVE.factors(np.array([0, 0.5, 1, 1.5, 2, 4])) == pytest.approx(expected)


def test_the_curve_a_year_on_holds_the_forward_rates():
    assert CURVE.forward(1).factors(np.array([0, 1.0])) == pytest.approx([1, 1 / FORWARD])


def test_a_flat_rate_may_be_negative_and_shifted():
    assert Discount.flat(0.005).shifted(-0.01).factors(np.array([30.5])) == pytest.approx(0.995**-30.5)


@pytest.mark.parametrize(("maturity", "rate"), [([1, 2], [2.1, 2.2]), ([1, 1], [0.01, 0.02]), ([], [])])
def test_percentages_repeats_and_an_empty_curve_are_refused(maturity, rate):
    with pytest.raises(DataError, match="yield curve"):
        Discount.from_curve(pd.DataFrame({"maturity": maturity, "rate": rate}))
