import numpy as np

from prevoyance.zoning.diagnostics import QUANTILES, residual_quantiles
from prevoyance.zoning.residuals import Residual


def test_the_deviance_residual_of_a_close_fit_is_pearsons():
    """They agree to the first order, and rounding must not stand in for so small a residual."""
    expected, gaps = np.full(101, 1e6), np.linspace(-0.01, 0.01, 101)
    residual = Residual(expected + gaps, expected, np.ones(101), dispersion=4.0)
    found = residual_quantiles(residual, np.ones(101), False, np.random.default_rng(0))
    np.testing.assert_allclose(found, np.quantile(gaps / 2_000, QUANTILES), atol=1e-11)
