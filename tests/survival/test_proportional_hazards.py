import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

from prevoyance.base.errors import DataError
from prevoyance.survival import cox


@pytest.fixture
def lives():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"age": rng.integers(20, 24, 600), "male": rng.integers(0, 2, 600)})
    frame["entry"] = rng.integers(0, 3, 600)
    frame["exit"] = frame["entry"] + rng.geometric(
        0.1 * np.exp(0.2 * (frame["age"] - 20) + 0.4 * frame["male"])
    )
    return frame.assign(event=rng.random(600) < 0.8)


def fit(frame, terms=("age", "male"), weights=None):
    return cox(frame["exit"], frame["event"], frame[list(terms)], entry=frame["entry"], weights=weights)


def test_equals_statsmodels_once_its_entries_are_moved_off_the_exit_days(lives):
    covariates = lives[["age", "male"]].to_numpy(dtype=float)
    peer = PHReg(lives["exit"], covariates, lives["event"], entry=lives["entry"] + 0.5, ties="efron").fit()
    assert_allclose(fit(lives).coefficients["coefficient"], peer.params, rtol=1e-6)
    assert_allclose(fit(lives).covariance, peer.cov_params(), rtol=1e-6)


def test_collapsing_equal_rows_to_weights_changes_nothing(lives):
    cells = lives.value_counts().reset_index()
    assert len(cells) < len(lives)
    whole, collapsed = fit(lives), fit(cells, weights=cells["count"])
    pd.testing.assert_frame_equal(whole.coefficients, collapsed.coefficients, rtol=1e-7)
    pd.testing.assert_frame_equal(whole.proportionality, collapsed.proportionality, rtol=1e-6)


def test_crossing_hazards_fail_the_proportionality_test():
    rng = np.random.default_rng(1)
    group = np.repeat([0, 1], 300)
    tests = cox(rng.weibull(0.8 + group), np.ones(600), pd.DataFrame({"group": group})).proportionality
    assert (tests["p_value"] < 1e-6).all()


def test_a_redundant_covariate_is_named(lives):
    with pytest.raises(DataError, match="cannot tell apart the effects of male, female"):
        fit(lives.assign(female=1 - lives["male"]), ("age", "male", "female"))


def test_a_level_without_exits_is_named(lives):
    plan = np.where(~lives["event"] & (lives["age"] == 20), "rare", "common")
    with pytest.raises(DataError, match="no finite coefficient for plan rare"):
        fit(lives.assign(plan=plan), ("male", "plan"))
