import numpy as np
import pytest

from prevoyance.base.errors import DataError
from prevoyance.late_claims import Triangle, mack, schnieper

TRIANGLE = Triangle.from_rows([[10, 26, 30], [20, 49], [30]])
NEW = np.array([[10, 6, 2], [20, 9, np.nan], [30, np.nan, np.nan]])


def test_a_small_case_worked_by_hand():
    result = schnieper(TRIANGLE, NEW, [100, 200, 400])
    assert result.lambdas == pytest.approx([60 / 700, 15 / 300, 2 / 100])
    assert result.deltas == pytest.approx([0, -30 / 30, -2 / 26])
    assert result.sigma2[1] == pytest.approx(1**2 / 100 + 1**2 / 200)
    assert result.rbns == pytest.approx([0, 49 * 2 / 26, 60 * 28 / 26 - 30])
    assert result.ibnr == pytest.approx([0, 4, 20 * 28 / 26 + 8])


def test_without_late_claims_it_is_mack():
    triangle = Triangle.from_rows([[10, 26, 30, 31], [20, 49, 60], [30, 70], [12]])
    result, ladder = schnieper(triangle, np.zeros((4, 4)), np.ones(4)), mack(triangle)
    assert result.rbns == pytest.approx(ladder.reserve)
    assert result.se == pytest.approx(ladder.se)
    assert result.total_se == pytest.approx(ladder.total_se)


def test_the_error_matches_the_misses_on_triangles_drawn_from_the_model():
    random, exposure, misses, variances = np.random.default_rng(1), np.linspace(1000, 2000, 8), [], []
    future = np.add.outer(np.arange(8), np.arange(8)) >= 8
    for _ in range(1000):
        new = random.normal(
            np.outer(exposure, 0.5 ** np.arange(8)), np.outer(exposure, 0.4 ** np.arange(8)) ** 0.5
        )
        full = new.copy()
        for age in range(1, 8):
            full[:, age] += random.normal(
                full[:, age - 1] * (1 + 0.5**age), np.sqrt(full[:, age - 1] * 0.3**age)
            )
        result = schnieper(Triangle.from_rows(np.where(future, np.nan, full)), new, exposure)
        misses.append(result.ultimate.sum() - full[:, -1].sum())
        variances.append(result.total_se**2)
    assert abs(np.mean(misses)) < 3 * np.std(misses) / 1000**0.5
    assert np.mean(variances) ** 0.5 == pytest.approx(np.std(misses), rel=0.07)


def test_exposure_must_cover_every_origin():
    with pytest.raises(DataError, match="each of the 3 origins"):
        schnieper(TRIANGLE, NEW, [100, np.nan, 400])
