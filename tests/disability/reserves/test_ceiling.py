from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.disability.reserves.ceiling import (
    RATE_CEILING,
    about_life_rates_above,
    about_rates_above,
    rate_ceiling,
)
from prevoyance.warehouse.parquet import write_result

AS_OF = date(2025, 12, 31)
RISING = np.arange(1, 37) / 1000


def tme(rates):
    """From January 2023."""
    return pd.DataFrame({"month": pd.date_range("2023-01", periods=len(rates), freq="MS"), "rate": rates})


def test_the_ceilings_take_the_last_24_and_6_months_and_no_later_one(tmp_path):
    found = rate_ceiling(tme([*RISING, 0.2]), AS_OF)
    write_result(RATE_CEILING, found.rows, tmp_path / "row.parquet")
    (row,) = pd.read_parquet(tmp_path / "row.parquet").itertuples(index=False)
    assert row[:2] == (date(2024, 1, 1), date(2025, 12, 1))
    assert row[2:] == pytest.approx((0.0245, 0.75 * 0.0245, 0.0335, 0.6 * 0.0335))
    assert found.notices == ()


@pytest.mark.parametrize(("rate", "ceilings"), [(0.08, (0.045, 0.035)), (-0.001, (0, 0))])
def test_the_ceilings_are_capped_and_never_negative(rate, ceilings):
    found = rate_ceiling(tme([rate] * 36), AS_OF)
    assert (found.ceiling, found.life_ceiling) == ceilings


def test_a_month_in_progress_does_not_count():
    found = rate_ceiling(tme(RISING), date(2025, 12, 30))
    assert found.ceiling == pytest.approx(0.75 * 0.0235)
    assert found.notices == ()


def test_two_months_may_be_unpublished_but_not_three():
    found = rate_ceiling(tme(RISING[:34]), AS_OF)
    assert found.ceiling == pytest.approx(0.75 * 0.0225)
    assert "stops at 2025-10" in found.notices[0].en
    with pytest.raises(DataError, match=r"no rate for 2025-10, 2025-11, 2025-12\."):
        rate_ceiling(tme(RISING[:33]), AS_OF)


def test_a_missing_month_is_named():
    with pytest.raises(DataError, match=r"no rate for 2024-09\. .* from 2024-01 to 2025-12"):
        rate_ceiling(tme(RISING).drop(index=20), AS_OF)


def test_each_rate_above_the_ceiling_is_named_with_its_reserves():
    ceiling = rate_ceiling(tme([0.03] * 36), AS_OF)
    rates, reserves = [0.0225, 0.025, 0.025, 0.03, 0.04], [9e6, 1000, 2000, 500, 0]
    (notice,) = about_rates_above(ceiling, rates, reserves)
    assert "at 2.25% at most" in notice.en
    assert notice.en.endswith(
        ": 2.5% on 2 claims, with 3,000 of reserves; 3% on 1 claim, with 500 of reserves."
    )
    assert not list(about_rates_above(ceiling, [0.02], [1000]))
    (life,) = about_life_rates_above(ceiling, [0.018, 0.02], [1000, 700], Text("Cover", "Garantie"))
    assert "it: 2% on 1 claim, with 700 of reserves." in life.en


def test_many_rates_are_summed_up():
    (notice,) = about_rates_above(rate_ceiling(tme([0.0] * 36), AS_OF), RISING, RISING * 1e6)
    assert notice.en.endswith("others from 0.1% to 2.8% on 28 claims, with 406,000 of reserves.")
