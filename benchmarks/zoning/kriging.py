"""The least error to be expected of any map: kriging that is told the simulated field's own law."""

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.spatial import KDTree

from prevoyance.base.arrays import FloatArray
from prevoyance.synthetic.zoning import kilometres

# In ranges: the knots' spacing and how far each reaches. The covariance is then right to about 0.1%.
SPACING, REACH = 0.7, 2.8
NEWTON_STEPS = 5


def krige(
    areas: pd.DataFrame, observed: FloatArray, expected: FloatArray, sd: float, range_km: float
) -> FloatArray:
    """exp(x) at the posterior mode, for Poisson counts and Cov(x) = sd^2 exp(-d^2 / 2 range^2).

    Such a field is white noise blurred by exp(-d^2 / range^2), and so a regression on bumps at a grid of knots.
    """
    points = kilometres(areas) / range_km
    located = np.flatnonzero(~np.isnan(points).any(axis=1))
    cells = np.unique(np.round(points[located] / SPACING), axis=0)
    about = np.indices((7, 7)).reshape(2, -1).T - 3
    knots = SPACING * np.unique((cells[:, np.newaxis] + about).reshape(-1, 2), axis=0)
    near = KDTree(points[located]).sparse_distance_matrix(KDTree(knots), REACH, output_type="ndarray")
    heights = sd * SPACING * np.sqrt(2 / np.pi) * np.exp(-(near["v"] ** 2))
    bumps = sparse.csr_array((heights, (located[near["i"]], near["j"])), shape=(len(areas), len(knots)))
    noise = np.zeros(len(knots))
    for _ in range(NEWTON_STEPS):
        fitted = expected * np.exp(bumps @ noise)
        fitted *= observed.sum() / fitted.sum()
        precision = (bumps.T @ (bumps * fitted[:, np.newaxis])).toarray() + np.eye(len(knots))
        noise += linalg.solve(precision, bumps.T @ (observed - fitted) - noise, assume_a="pos")
    return np.exp(bumps @ noise)
