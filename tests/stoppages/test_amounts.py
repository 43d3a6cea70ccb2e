import numpy as np
import pytest

from prevoyance.stoppages.amounts import Estimation
from prevoyance.stoppages.ledger import ClaimLedger
from tests.stoppages.support import AS_OF, claims_frame


def annuities(rows, **estimation):
    names = ("contract_id", "daily_benefit", "annual_annuity")
    claims = claims_frame(*(dict(zip(names, row, strict=True)) for row in rows))
    return ClaimLedger.from_frame(claims, AS_OF, None, Estimation(**estimation)).annual_annuity.tolist()


def test_a_blank_takes_its_contracts_ratio_else_the_portfolios():
    rows = [
        ("A", 10, 1000),
        ("B", 10, 3000),
        (None, 20, 8000),
        *((name, 50, np.nan) for name in ("A", "B", "C", None)),
    ]
    assert annuities(rows)[3:] == pytest.approx([5000, 15_000, 15_000, 15_000])
    rows[1] = ("B", 10, 7000)
    assert annuities(rows)[3:] == pytest.approx([5000, 35_000, 20_000, 20_000])
    assert annuities(rows, by_contract=False)[3:] == pytest.approx([20_000] * 4)


@pytest.mark.parametrize("others", [[], [("A", np.nan, 9000)], [("A", 30, 0)]])
def test_a_large_and_a_small_claim_never_get_the_same_annuity(others):
    found = annuities([("A", 10, np.nan), ("A", 200, np.nan), *others], annuity_ratio=0.8)
    assert found[:2] == pytest.approx([0.8 * 3652.5, 0.8 * 73_050])
