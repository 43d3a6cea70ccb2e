"""Cholesky factor of a banded matrix, with the part of its inverse that lies in the band.

LAPACK factors and solves. SciPy has no selected inverse, so Takahashi's recurrence is written
here, by blocks: it costs n b^2 for n cells and bandwidth b, against n^3 for the whole inverse.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtrtri

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray

SMALLEST_BLOCK = 32


class BandedFactor:
    """H = L L' for a positive definite H given by its lower band: band[k, j] = H[j + k, j]."""

    def __init__(self, band: FloatArray) -> None:
        self._lower = cholesky_banded(band, lower=True, check_finite=False)

    def solve(self, right: FloatArray) -> FloatArray:
        """H^-1 right."""
        return cho_solve_banded((self._lower, True), right, check_finite=False)

    def log_determinant(self) -> float:
        """log |H|."""
        return 2.0 * float(np.log(self._lower[0]).sum())

    def inverse_diagonals(self, offsets: IntArray) -> FloatArray:
        """S[j + k, j] of S = H^-1 for each offset k within the band; shape (offsets, n), 0 past the end.

        With L in diagonal blocks D_i and blocks C_i below them, and G_i = C_i D_i^-1:
        S_(i+1,i) = -S_(i+1,i+1) G_i and S_(i,i) = D_i^-T D_i^-1 - G_i' S_(i+1,i).
        """
        depth, size = self._lower.shape
        block = max(depth - 1, SMALLEST_BLOCK)
        count = -(-size // block)
        # panels[i, c, r] = L[i * block + r, i * block + c]: a block column of L, transposed.
        columns = np.zeros((count * block, 2 * block + 1))
        columns[:size, :depth] = self._lower.T
        columns[size - depth + 1 : size, :depth][_past_the_end(depth)] = 0.0
        columns[size:, 0] = 1.0
        panels = columns.reshape(count, -1)[:, : 2 * block * block].reshape(count, block, 2 * block)

        inverse = np.empty((count, block, 2 * block))
        following = np.zeros((block, block))
        for index in reversed(range(count)):
            inverted, _ = dtrtri(panels[index, :, :block], lower=0)
            gain = inverted @ panels[index, :, block:]
            across = -gain @ following
            following = inverted @ inverted.T - across @ gain.T
            inverse[index, :, :block], inverse[index, :, block:] = following, across
        within = np.arange(block)
        return (
            inverse[:, within, within + offsets[:, None]]
            .transpose(1, 0, 2)
            .reshape(len(offsets), -1)[:, :size]
        )


@lru_cache(maxsize=16)
def _past_the_end(depth: int) -> BoolArray:
    """The entries of the last columns of a band that fall outside the matrix."""
    return np.add.outer(np.arange(depth - 1), np.arange(depth)) >= depth - 1
