import numpy as np
import pytest

from prevoyance.late_claims.reporting import calendar_months, fit_reporting

MONTHS = 72


def late_count_error(mean_delay, level, exposure=None, least_delay=0.0):
    """Predicted over true late claims, with gamma delays; delay and level are functions of time in [0, 1]."""
    random = np.random.default_rng(1)
    occurred = np.repeat(np.arange(MONTHS), random.poisson(4000 * level(np.arange(MONTHS) / MONTHS)))
    time = occurred + random.random(len(occurred))
    reported = (
        time + least_delay + mean_delay(time / MONTHS) * random.gamma(1.5, 1 / 1.5, len(time))
    ).astype(int)
    counts, seen = np.zeros((MONTHS, 40)), reported < MONTHS
    np.add.at(counts, (occurred[seen], (reported - occurred)[seen]), 1)
    fitted = fit_reporting(counts, np.ones(MONTHS) if exposure is None else exposure)
    return fitted.expected[calendar_months(counts) >= MONTHS].sum() / (~seen).sum()


@pytest.mark.parametrize(
    "mean_delay",
    [lambda t: 2 + 0 * t, lambda t: 4 - 2.5 * t, lambda t: 1 + 2 * t, lambda t: np.where(t > 0.75, 1.5, 3)],
    ids=["stable", "faster", "slower", "step"],
)
def test_late_counts_follow_the_speed_of_reporting(mean_delay):
    assert late_count_error(mean_delay, np.ones_like) == pytest.approx(1, abs=0.05)


def test_growth_and_seasons_are_followed_without_exposure():
    def level(t):
        return np.exp(t) * (1 + 0.3 * np.cos(12 * np.pi * t))

    assert late_count_error(lambda t: 2 + 0 * t, level) == pytest.approx(1, abs=0.05)


def test_a_lost_contract_is_followed_without_exposure():
    def level(t):
        return np.where(t > 0.87, 0.3, 1.0)

    assert late_count_error(lambda t: 2 + 0 * t, level) == pytest.approx(1, abs=0.05)


def test_exposure_reveals_a_jump_of_which_nothing_is_reported_yet():
    def level(t):
        return np.where(t > 0.96, 2.0, 1.0)

    exposure = level(np.arange(MONTHS) / MONTHS)
    assert late_count_error(np.ones_like, level, exposure, least_delay=3) == pytest.approx(1, abs=0.05)
    assert late_count_error(np.ones_like, level, least_delay=3) < 0.8
