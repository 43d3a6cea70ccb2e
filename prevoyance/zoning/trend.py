"""A smooth regional trend, which the Besag-York-Mollié model may take as an offset.

An autoregression on neighbours is rough at every scale. Where risk changes gradually over tens of kilometres, it
can follow the change only by following the noise too. The trend is twice differentiable instead:

    t = B a,   a ~ N(0, s (k^2 I + L)^-3)

B holds cubic B-splines on a square lattice over the map, and L is that lattice's Laplacian. This is a Matérn
field of smoothness 2, whose correlation falls to 0.14 at its range, 4 / k. The range and the standard deviation
maximise the marginal likelihood. Every matrix is banded.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.linalg import matrix_power

from prevoyance.base.arrays import FloatArray
from prevoyance.graduation.banded import BandedFactor
from prevoyance.zoning.besag import Posterior
from prevoyance.zoning.geography import AreaMap
from prevoyance.zoning.residuals import Residual

# A lattice cell holds a few areas, up to this many cells a side: 17 km on France.
MOST_CELLS = 64
LEAST_CELLS = 4
AREAS_PER_SIDE_OF_CELL = 1.5
SD_LIMITS = (1e-3, 1.0)
LEAST_RANGE_CELLS = 2.0
# Cubic B-splines at the four knots about a point, as polynomials in its place within the cell.
CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


@dataclass(frozen=True)
class Trend:
    """exp(t) by area, shape (areas,); 1 off the lattice."""

    ratio: FloatArray
    range_km: float
    sd: float


@dataclass(frozen=True)
class Lattice:
    shape: tuple[int, int]
    step_km: float
    basis: sparse.csr_array
    """B, shape (areas, knots); an area off the lattice has a row of zeros."""

    def band(self, matrix: sparse.sparray) -> FloatArray:
        """The lower band of a symmetric matrix that links knots at most three steps apart."""
        lower = sparse.coo_array(sparse.tril(matrix))
        band = np.zeros((3 * self.shape[1] + 4, matrix.shape[0]), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        return band


def lay_lattice(area_map: AreaMap) -> Lattice | None:
    """A lattice over the map, less its far-away territories; None if too few areas have a centroid."""
    plane = area_map.plane()
    is_on = ~np.isnan(plane[:, 0])
    cells = min(MOST_CELLS, int(np.sqrt(len(np.unique(plane[is_on], axis=0))) / AREAS_PER_SIDE_OF_CELL))
    if cells < LEAST_CELLS:
        return None
    plane = plane[:, np.argsort(-np.ptp(plane[is_on], axis=0))]  # the band is as wide as the second side
    step = float(np.ptp(plane[is_on, 0])) / cells
    cell, place = np.divmod(np.nan_to_num(plane - plane[is_on].min(axis=0)) / step, 1)
    cell = np.minimum(cell, cells).astype(np.int64)
    rows, columns = (int(size) for size in cell.max(axis=0) + 4)
    along, across = (np.vander(side, 4, increasing=True) @ CUBIC for side in place.T)
    about = np.add.outer(np.arange(4) * columns, np.arange(4)).ravel()
    knots = np.add.outer(cell @ (columns, 1), about).ravel()
    splines = np.einsum("ai,aj,a->aij", along, across, is_on).ravel()
    basis = sparse.csr_array(
        (splines, knots, 16 * np.arange(len(cell) + 1)), shape=(len(cell), rows * columns)
    )
    return Lattice((rows, columns), step, basis)


def fit_trend(lattice: Lattice, residual: Residual, pilot: Posterior, start: Trend | None = None) -> Trend:
    """Krige the working response of the Poisson model, linearised about `pilot`, a fit without trend.

    The pilot's independent noise is each area's own, so that no single city can bend the trend. `start`, a fit
    to similar data, only saves time.
    """
    fitted = residual.expected * pilot.ratio
    response = np.log(pilot.ratio) + np.divide(
        residual.observed - fitted, fitted, out=np.zeros(len(fitted)), where=fitted > 0
    )
    weights = fitted / (residual.dispersion + pilot.variances.noise * fitted)
    response -= np.average(response, weights=weights)
    basis = lattice.basis
    information, score = (
        lattice.band(basis.T @ (basis * weights[:, np.newaxis])),
        basis.T @ (weights * response),
    )
    prior = _Prior(lattice)

    def cost(logs: FloatArray) -> float:
        """-2 log of the marginal likelihood, up to a constant."""
        precision, log_determinant = prior.precision(*np.exp(logs))
        factor = BandedFactor(precision + information)
        return factor.log_determinant() - log_determinant - score @ factor.solve(score)

    limits = np.log([np.array([LEAST_RANGE_CELLS, lattice.shape[0]]) * lattice.step_km, SD_LIMITS])
    spread = np.sqrt(np.average(np.log(pilot.ratio) ** 2, weights=weights))
    first = np.log([start.range_km, start.sd] if start else [np.exp(limits[0].mean()), max(spread, 0.01)])
    first = np.clip(first, limits[:, 0], limits[:, 1] - 0.3)
    options = {"initial_simplex": first + 0.3 * np.eye(3, 2), "xatol": 0.1, "fatol": 0.5}
    found = scipy.optimize.minimize(cost, first, method="Nelder-Mead", bounds=limits, options=options)
    range_km, sd = np.exp(found.x)
    factor = BandedFactor(prior.precision(range_km, sd)[0] + information)
    return Trend(np.exp(basis @ factor.solve(score)), float(range_km), float(sd))


class _Prior:
    """The precision of the knots' coefficients, as a polynomial in the lattice's Laplacian."""

    def __init__(self, lattice: Lattice) -> None:
        steps = [sparse.csr_array(np.diff(np.eye(size), axis=0)) for size in lattice.shape]
        laplacian = sparse.kronsum(*(step.T @ step for step in reversed(steps)), format="csr")
        self.powers = [lattice.band(matrix_power(laplacian, power)) for power in range(4)]
        self.eigenvalues = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in lattice.shape))
        self.step_km = lattice.step_km

    def precision(self, range_km: float, sd: float) -> tuple[FloatArray, float]:
        """Its lower band and its log determinant, scaled so that the knots' mean variance is sd^2."""
        decay = (4 * self.step_km / range_km) ** 2
        spectrum = (decay + self.eigenvalues) ** 3
        scale = np.mean(1 / spectrum) / sd**2
        band = sum(scale * comb(3, k) * decay ** (3 - k) * power for k, power in enumerate(self.powers))
        return np.asarray(band), float(np.log(scale * spectrum).sum())
