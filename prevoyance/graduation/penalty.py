"""The Whittaker-Henderson roughness penalty P = sum_k h_k D_k' D_k, one term for each axis."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import sparse
from scipy.linalg import svdvals

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import SettingsError
from prevoyance.graduation.banded import BandedFactor

LARGEST_TABLE = 100_000
# Beyond this ratio of penalty to mean weight, double precision loses the data in W + P.
LARGEST_CONDITION = 1e11
# Beyond this one, it loses digits that a replay on another processor would see.
STIFF = 1e6
# A small table keeps more digits at little cost. The treaties need them: a billion draws may follow its rates.
SMALL_TABLE, STIFF_IF_SMALL = 300, 1e2


def differences(positions: FloatArray, order: int) -> FloatArray:
    """Matrix of divided differences, shape (n - order, n); plain differences when cells are evenly spaced."""
    size = len(positions)
    matrix = np.eye(size)
    if size == 1:
        return matrix[:0]
    scaled = (positions - positions[0]) * (size - 1) / (positions[-1] - positions[0])
    for step in range(1, order + 1):
        matrix = np.diff(matrix, axis=0) * (step / (scaled[step:] - scaled[:-step]))[:, None]
    return matrix


def penalty_for(positions: Sequence[FloatArray], orders: Sequence[float]) -> "Penalty":
    """The penalty of a table, kept for the next of the same layout: folds and resamples ask for many."""
    return _kept(tuple(tuple(axis.tolist()) for axis in positions), tuple(orders))


@lru_cache(maxsize=16)
def _kept(positions: tuple[tuple[float, ...], ...], orders: tuple[float, ...]) -> "Penalty":
    return Penalty([np.array(axis) for axis in positions], orders)


class Penalty:
    """The penalty of a table, on its cells laid out in the order that gives the narrowest band.

    An axis too short for its order takes the highest order that it can.
    """

    def __init__(self, positions: Sequence[FloatArray], orders: Sequence[float]) -> None:
        if any(order not in (1, 2, 3, 4) for order in orders):
            raise SettingsError(f"The order of differences must be 1, 2, 3 or 4, not {list(orders)}.")
        self.shape = tuple(len(axis) for axis in positions)
        self.size = int(np.prod(self.shape))
        if self.size > LARGEST_TABLE or max(self.shape) > 2_000:
            raise SettingsError(
                f"A table of {self.shape} cells is too large to graduate: the limits are 2,000 cells an axis "
                f"and {LARGEST_TABLE:,} in all. Group the cells."
            )
        self.orders = tuple(max(1, min(int(z), n - 1)) for z, n in zip(orders, self.shape, strict=True))
        self._positions = positions
        by_columns = len(self.shape) == 2 and self.orders[1] * self.shape[0] < self.orders[0] * self.shape[1]
        self._axes = (1, 0) if by_columns else tuple(range(len(self.shape)))

        matrices = [differences(axis, z) for axis, z in zip(positions, self.orders, strict=True)]
        self._differences = [self._along(axis, matrix) for axis, matrix in enumerate(matrices)]
        self._transposes = [matrix.T.tocsr() for matrix in self._differences]
        squares = [(matrix.T @ matrix).todia() for matrix in self._differences]
        self.offsets: IntArray = np.unique(np.abs(np.concatenate([[0], *(s.offsets for s in squares)])))
        self._diagonals = np.array(
            [[np.pad(square.diagonal(-k), (0, k)) for k in self.offsets] for square in squares]
        )
        self._flat_diagonals = self._diagonals.reshape(len(squares), -1)

        # The eigenvalues of P are the sums of those of its axes, so log |P| needs no factorisation.
        self._spectra = [svdvals(matrix) ** 2 if len(matrix) else np.empty(0) for matrix in matrices]
        padded = [np.pad(s, (0, n - len(s))) for s, n in zip(self._spectra, self.shape, strict=True)]
        eigenvalues = np.array([grid.ravel() for grid in np.meshgrid(*padded, indexing="ij")])
        self._eigenvalues = eigenvalues[:, eigenvalues.any(axis=0)]

    def _along(self, axis: int, matrix: FloatArray) -> sparse.csr_array:
        factors = [
            sparse.csr_array(matrix) if k == axis else sparse.eye_array(self.shape[k]) for k in self._axes
        ]
        return sparse.csr_array(reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors))

    def flatten(self, table: FloatArray) -> FloatArray:
        """A table as a vector of cells."""
        return table.transpose(self._axes).ravel()

    def table(self, cells: FloatArray) -> FloatArray:
        """The inverse of `flatten`."""
        return np.ascontiguousarray(cells.reshape([self.shape[k] for k in self._axes]).transpose(self._axes))

    def band(self, penalties: FloatArray, weights: FloatArray) -> FloatArray:
        """The lower band of diag(weights) + P."""
        band = np.zeros((self.offsets[-1] + 1, self.size), order="F")
        band[self.offsets] = np.dot(penalties[None], self._flat_diagonals).reshape(-1, self.size)
        band[0] += weights
        return band

    def stiffness(self, penalties: FloatArray, weights: FloatArray) -> FloatArray:
        """For each axis, the largest eigenvalue of its term over the mean weight."""
        return penalties * [spectrum.max(initial=0.0) for spectrum in self._spectra] / weights.mean()

    def factor(
        self,
        penalties: FloatArray,
        weights: FloatArray,
        factorise: Callable[[FloatArray], BandedFactor] = BandedFactor,
    ) -> BandedFactor:
        """The factor of diag(weights) + P, to ten digits or so however high the penalties."""
        if self.stiffness(penalties, weights).max() < (STIFF if self.size > SMALL_TABLE else STIFF_IF_SMALL):
            with suppress(np.linalg.LinAlgError):  # a few huge weights hide how stiff it is elsewhere
                return factorise(self.band(penalties, weights))
        factor = BandedFactor.of_squares(weights, self._rows * np.sqrt(penalties)[:, None], self.offsets)
        factor.inverts_by_roots = max(self.orders) > 2
        return factor

    @cached_property
    def _rows(self) -> FloatArray:
        """The rows of each D_k by their first cell, at `offsets` from it; shape (cells, axes, offsets)."""
        rows = np.zeros((self.size, len(self.shape), len(self.offsets)))
        for axis, matrix in enumerate(self._differences):
            entries = matrix.tocoo()
            first = np.full(matrix.shape[0], self.size)
            np.minimum.at(first, entries.row, entries.col)
            start = first[entries.row]
            rows[start, axis, np.searchsorted(self.offsets, entries.col - start)] = entries.data
        return rows

    def roughness(self, cells: FloatArray) -> FloatArray:
        """|D_k cells|^2 for each axis."""
        return np.array([np.square(matrix @ cells).sum() for matrix in self._differences])

    def pull(self, cells: FloatArray) -> FloatArray:
        """D_k' D_k cells for each axis, shape (axes, cells)."""
        return np.array([t @ (d @ cells) for t, d in zip(self._transposes, self._differences, strict=True)])

    def traces(self, penalties: FloatArray, weights: FloatArray, inverse: FloatArray) -> FloatArray:
        """h_k tr(S D_k' D_k) for each axis, from the diagonals of S = (W + P)^-1 at `offsets`.

        A high penalty magnifies the rounding of S, so the stiffest axis is deduced from tr(S (W + P)) = cells.
        """
        traces = penalties * ((self._diagonals * inverse).sum(axis=2) @ np.where(self.offsets == 0, 1.0, 2.0))
        stiffest = self.stiffness(penalties, weights).argmax()
        traces[stiffest] = self.size - inverse[0] @ weights - np.delete(traces, stiffest).sum()
        return traces

    def log_determinant(self, penalties: FloatArray) -> tuple[float, FloatArray]:
        """The log of the product of P's non-zero eigenvalues, and its gradient in log h."""
        parts = penalties[:, None] * self._eigenvalues
        total = parts.sum(axis=0)
        return float(np.log(total).sum()), (parts / total).sum(axis=1)

    def ceiling(self, mean_weight: float) -> FloatArray:
        """For each axis, a penalty so high that the fit is a polynomial along it."""
        ratios = [min(1e4 / s.min(), LARGEST_CONDITION / s.max()) if len(s) else 1e4 for s in self._spectra]
        return mean_weight * np.array(ratios)

    def free_polynomials(self) -> FloatArray:
        """A basis of the surfaces that the penalty leaves free, shape (cells, product of the orders)."""
        bases = []
        for axis in self._axes:
            centred = self._positions[axis] - self._positions[axis].mean()
            bases.append(np.vander(centred / (np.abs(centred).max() or 1.0), self.orders[axis]))
        return reduce(np.kron, bases)

    def is_pinned_by(self, cells: np.ndarray) -> bool:
        """Whether data in these cells (a mask) determines every free polynomial."""
        basis = self.free_polynomials()
        return bool(cells.any() and np.linalg.matrix_rank(basis[cells]) == basis.shape[1])
