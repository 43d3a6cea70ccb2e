"""Cholesky factor of a banded matrix, with the part of its inverse that lies in the band.

LAPACK factors and solves. SciPy has no selected inverse, so Takahashi's recurrence is written
here, by blocks: it costs n b^2 for n cells and bandwidth b, against n^3 for the whole inverse.
Nor has it a banded QR, which is also written here by blocks.
"""

from typing import Self

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtpqrt, dtrtri

from prevoyance.base.arrays import FloatArray, IntArray

SMALLEST_BLOCK = 32


class BandedFactor:
    """H = L L' for a positive definite H given by its lower band, band[k, j] = H[j + k, j], which it may overwrite."""

    inverts_by_roots = False
    """Carry S as R R' through the recurrence: slower, but stiff differences of order 3 keep their digits."""

    def __init__(self, band: FloatArray) -> None:
        self.lower, failed_column = dpbtrf(band, lower=True, overwrite_ab=True)
        if failed_column:
            raise np.linalg.LinAlgError(f"{failed_column}-th leading minor not positive definite")

    @classmethod
    def of_squares(cls, weights: FloatArray, rows: FloatArray, offsets: IntArray) -> Self:
        """The factor of H = diag(weights) + A'A by a QR decomposition, which loses half as many digits as forming H.

        Several rows of A start at each column: row r of column j holds rows[j, r, k] in column j + offsets[k].
        """
        size, reach, block = len(weights), int(offsets[-1]), SMALLEST_BLOCK
        width, padding = block + reach, -size % block
        roots = np.concatenate([np.sqrt(weights), np.ones(padding + reach)])
        rows = np.concatenate([rows, np.zeros((padding, *rows.shape[1:]))]).transpose(0, 2, 1)
        place, fresh = np.arange(block)[:, None], np.arange(reach, width)
        within_band = place + np.arange(reach + 1)
        lower, unfinished = np.empty((size + padding, reach + 1)), np.diag(roots[:reach])
        for start in range(0, size, block):
            upper, new = np.zeros((width, width), order="F"), np.zeros((width, block, rows.shape[2]))
            upper[:reach, :reach], upper[fresh, fresh] = unfinished, roots[start + fresh]
            new[place + offsets, place] = rows[start : start + block]
            upper = dtpqrt(0, 16, upper, new.reshape(width, -1).T, overwrite_a=True, overwrite_b=True)[0]
            lower[start : start + block], unfinished = upper[place, within_band], upper[block:, block:]
        if not lower[:, 0].all():
            raise np.linalg.LinAlgError("The matrix is singular")
        factor = cls.__new__(cls)
        factor.lower = (lower * np.sign(lower[:, :1]))[:size].T
        return factor

    def solve(self, right: FloatArray) -> FloatArray:
        """H^-1 right."""
        return dpbtrs(self.lower, right, lower=True)[0]

    def log_determinant(self) -> float:
        """log |H|."""
        return 2.0 * float(np.log(self.lower[0]).sum())

    def inverse_diagonals(self, offsets: IntArray) -> FloatArray:
        """S[j + k, j] of S = H^-1 for each offset k within the band; shape (offsets, n), 0 past the end.

        With L in diagonal blocks D_i and blocks C_i below them, and G_i = C_i D_i^-1:
        S_(i+1,i) = -S_(i+1,i+1) G_i and S_(i,i) = D_i^-T D_i^-1 - G_i' S_(i+1,i).
        """
        depth, size = self.lower.shape
        block = max(depth - 1, SMALLEST_BLOCK)
        # One block column of L at a time, so that the work stays in cache. Read in rows shorter by one,
        # the columns of the band fall into place: panel[c, r] = L[start + r, start + c].
        columns = np.zeros((block, 2 * block + 1))
        panel = columns.ravel()[: 2 * block * block].reshape(block, 2 * block)
        inverse_rows, following = np.empty((block, 2 * block)), np.zeros((block, block))
        root = following
        wanted = np.add.outer(offsets, np.arange(block) * (2 * block + 1))
        diagonals = np.empty((len(offsets), size + -size % block))
        for start in reversed(range(0, size, block)):
            remaining = size - start
            columns[:remaining, :depth] = self.lower.T[start : start + block]
            if remaining < 2 * block:
                panel[:, remaining:] = 0.0
                columns[remaining:, 0] = 1.0
            inverted, _ = dtrtri(panel[:, :block], lower=0)
            gain = inverted @ panel[:, block:]
            if self.inverts_by_roots:
                carried = gain @ root
                across = -carried @ root.T
                root = np.transpose(np.linalg.qr(np.vstack([inverted.T, carried.T]), mode="r"))
                following = root @ root.T
            else:
                across = -gain @ following
                following = inverted @ inverted.T - across @ gain.T
            inverse_rows[:, :block], inverse_rows[:, block:] = following, across
            diagonals[:, start : start + block] = inverse_rows.take(wanted)
        return diagonals[:, :size]
