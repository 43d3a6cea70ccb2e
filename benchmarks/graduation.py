"""Poisson Whittaker-Henderson on 47 by 36 cells, penalties chosen: banded against dense algebra."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpotri

from benchmarks.harness import Measurement, isolated, timed
from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.graduation import whittaker_poisson
from prevoyance.graduation.banded import BandedFactor
from prevoyance.graduation.penalty import Penalty
from prevoyance.graduation.poisson import PoissonProblem

SHAPE = (47, 36)


class DenseFactor(BandedFactor):
    """The same operations by LAPACK's dense Cholesky, so that the search and its steps are shared."""

    def __init__(self, band: FloatArray) -> None:
        size = band.shape[1]
        matrix = np.zeros((size, size), order="F")
        for offset in np.flatnonzero(band.any(axis=1)):
            np.fill_diagonal(matrix[offset:], band[offset, : size - offset])
        self._lower, _ = cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)

    def solve(self, right: FloatArray) -> FloatArray:
        return cho_solve((self._lower, True), right, check_finite=False)

    def log_determinant(self) -> float:
        return 2.0 * float(np.log(self._lower.diagonal()).sum())

    def inverse_diagonals(self, offsets: IntArray) -> FloatArray:
        inverse, _ = dpotri(self._lower, lower=1)
        return np.array([np.pad(inverse.diagonal(-offset), (0, offset)) for offset in offsets])


def recoveries() -> tuple[FloatArray, FloatArray]:
    """Synthetic exits from 200,000 work stoppages by entry age and month, and their exposure in months."""
    age, month = np.indices(SHAPE)
    hazard = (0.04 + 0.9 / (1 + month) ** 1.1) * np.exp(-0.012 * age + 0.1 * np.sin(age / 6 + month / 9))
    entrants = np.exp(-0.5 * ((age - 24) / 13) ** 2)
    exposure = 200_000 * entrants / entrants[:, 0].sum() * np.exp(hazard / 2 - np.cumsum(hazard, axis=1))
    return np.random.default_rng(0).poisson(exposure * hazard).astype(float), exposure


def banded() -> tuple[float, FloatArray]:
    events, exposure = recoveries()
    return timed(lambda: whittaker_poisson(events, exposure).rate, repeat=5)


def dense() -> tuple[float, FloatArray]:
    events, exposure = recoveries()

    def graduate() -> FloatArray:
        penalty = Penalty([np.arange(float(size)) for size in SHAPE], (2, 2))
        level = events.sum() / exposure.sum()
        problem = PoissonProblem(
            penalty.flatten(events), penalty.flatten(level * exposure), penalty, DenseFactor
        )
        fit = problem.fit(problem.best_penalties())
        fit.variance()
        return level * penalty.table(np.exp(fit.log_ratio))

    return timed(graduate, repeat=2)


def measure() -> list[Measurement]:
    (seconds, rate), peak = isolated(banded)
    (dense_seconds, dense_rate), dense_peak = isolated(dense)
    ratio = dense_seconds / seconds
    return [
        Measurement(
            "Poisson Whittaker-Henderson, 47 by 36 cells, penalties chosen",
            "at least 10 times a dense solve",
            f"{ratio:.0f} times",
            ratio >= 10,
            f"{seconds:.3f} s against {dense_seconds:.2f} s ({dense_peak:.0f} MB) for the same search and "
            "standard errors on LAPACK's dense Cholesky",
            f"rates differ by at most {np.abs(rate / dense_rate - 1).max():.0e}, relative",
            peak,
        )
    ]
