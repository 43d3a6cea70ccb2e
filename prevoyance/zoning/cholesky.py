"""Sparse LDL' factorisation of (graph Laplacian / tau + a diagonal), with the diagonal of its inverse.

SciPy has no sparse Cholesky factorisation, no way to reuse an ordering and no selected inverse, and its LU
is ten times slower on the commune graph. SuperLU gives the fill-reducing ordering, once a map; the rest is
compiled here and tested against dense algebra.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.compiled import compiled

# Unsigned positions spare the compiled loops their test for negative indices.
Positions = NDArray[np.uint32]


@dataclass(frozen=True)
class Pattern:
    """Where the strictly lower triangle of L is non-zero, by column and by row, after reordering."""

    order: IntArray
    degrees: FloatArray
    column_starts: Positions
    rows: Positions
    row_starts: Positions
    columns: Positions
    places: Positions
    """For each entry listed by row, its place in the list by column."""
    is_edge: FloatArray
    """By column: 1 where the entry is a pair of neighbours, 0 where it is fill."""


@dataclass(frozen=True)
class SparseFactor:
    """A = L D L', with L unit lower triangular."""

    pattern: Pattern
    lower: FloatArray
    pivots: FloatArray

    def solve(self, right: FloatArray) -> FloatArray:
        """A^-1 b, shape (areas,)."""
        p = self.pattern
        return self._restore(_solve(p.column_starts, p.rows, self.lower, self.pivots, right[p.order]))

    def inverse_diagonal(self) -> FloatArray:
        """diag(A^-1) by Takahashi's recursion on the pattern of L, shape (areas,)."""
        p = self.pattern
        return self._restore(_takahashi(p.column_starts, p.rows, self.lower, self.pivots))

    def _restore(self, ordered: FloatArray) -> FloatArray:
        values = np.empty_like(ordered)
        values[self.pattern.order] = ordered
        return values


def analyse(adjacency: sparse.csr_array) -> Pattern:
    """Order the areas by minimum degree and find the pattern of L, given a symmetric 0/1 matrix."""
    size = adjacency.shape[0]
    degrees = np.diff(adjacency.indptr).astype(float)
    lu = splu(
        sparse.csc_array(sparse.diags_array(degrees + 1.0) - adjacency),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    order = np.argsort(lu.perm_c).astype(np.int64)
    edges = sparse.csr_array(sparse.tril(adjacency[order][:, order], k=-1))
    row_starts, columns, is_edge = _row_patterns(
        edges.indptr.astype(np.int64), edges.indices.astype(np.int64)
    )
    by_column = np.argsort(columns, kind="stable")
    places = np.empty(len(columns), dtype=np.uint32)
    places[by_column] = np.arange(len(columns))
    return Pattern(
        order=order,
        degrees=degrees[order],
        column_starts=np.append(0, np.cumsum(np.bincount(columns, minlength=size))).astype(np.uint32),
        rows=np.repeat(np.arange(size, dtype=np.uint32), np.diff(row_starts))[by_column],
        row_starts=row_starts.astype(np.uint32),
        columns=columns.astype(np.uint32),
        places=places,
        is_edge=is_edge[by_column],
    )


def factorise(pattern: Pattern, edge_weight: float, diagonal: FloatArray) -> SparseFactor:
    """Factorise edge_weight * Laplacian + diag(diagonal), which must be positive definite."""
    p = pattern
    lower = -edge_weight * p.is_edge
    pivots = edge_weight * p.degrees + diagonal[p.order]
    _eliminate(p.column_starts, p.rows, p.row_starts, p.columns, p.places, lower, pivots)
    return SparseFactor(p, lower, pivots)


@compiled()
def _row_patterns(starts: IntArray, neighbours: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Row i of L holds every node met on climbing the elimination tree from i's earlier neighbours."""
    size = len(starts) - 1
    parent = np.full(size, -1)
    row_starts = np.zeros(size + 1, dtype=np.int64)
    columns = np.empty(0, dtype=np.int64)
    is_edge = np.empty(0)
    for is_filling in (False, True):
        seen = np.full(size, -1)
        touches = np.full(size, -1)
        count = 0
        for row in range(size):
            seen[row] = row
            for place in range(starts[row], starts[row + 1]):
                touches[neighbours[place]] = row
            for place in range(starts[row], starts[row + 1]):
                node = neighbours[place]
                while seen[node] != row:
                    seen[node] = row
                    if is_filling:
                        columns[count] = node
                        is_edge[count] = touches[node] == row
                    count += 1
                    if parent[node] < 0:
                        parent[node] = row
                    node = parent[node]
            row_starts[row + 1] = count
        if not is_filling:
            columns = np.empty(count, dtype=np.int64)
            is_edge = np.empty(count)
    return row_starts, columns, is_edge


@compiled()
def _eliminate(
    starts: Positions,
    rows: Positions,
    row_starts: Positions,
    columns: Positions,
    places: Positions,
    lower: FloatArray,
    pivots: FloatArray,
) -> None:
    """Left-looking elimination, in place."""
    work = np.zeros(len(pivots))
    for j in range(len(pivots)):
        work[j] = pivots[j]
        for p in range(starts[j], starts[j + 1]):
            work[rows[p]] = lower[p]
        for q in range(row_starts[j], row_starts[j + 1]):
            k = columns[q]
            scale = lower[places[q]] * pivots[k]
            for p in range(places[q], starts[k + 1]):
                work[rows[p]] -= scale * lower[p]
        pivots[j] = work[j]
        for p in range(starts[j], starts[j + 1]):
            lower[p] = work[rows[p]] / pivots[j]


@compiled()
def _solve(
    starts: Positions, rows: Positions, lower: FloatArray, pivots: FloatArray, x: FloatArray
) -> FloatArray:
    for j in range(len(x)):
        value = x[j]
        for p in range(starts[j], starts[j + 1]):
            x[rows[p]] -= lower[p] * value
    for j in range(len(x) - 1, -1, -1):
        value = x[j] / pivots[j]
        for p in range(starts[j], starts[j + 1]):
            value -= lower[p] * x[rows[p]]
        x[j] = value
    return x


@compiled()
def _takahashi(starts: Positions, rows: Positions, lower: FloatArray, pivots: FloatArray) -> FloatArray:
    """S[i, j] = -sum_k S[i, k] L[k, j] and S[j, j] = 1 / D[j] - sum_k S[k, j] L[k, j], last column first."""
    size = len(pivots)
    inverse = np.empty_like(lower)
    diagonal = np.empty(size)
    column = np.zeros(size)
    work = np.zeros(size)
    for j in range(size - 1, -1, -1):
        for p in range(starts[j], starts[j + 1]):
            column[rows[p]] = lower[p]
            work[rows[p]] = diagonal[rows[p]] * lower[p]
        for p in range(starts[j], starts[j + 1]):
            k, weight, total = rows[p], lower[p], 0.0
            for q in range(starts[k], starts[k + 1]):
                work[rows[q]] += inverse[q] * weight
                total += inverse[q] * column[rows[q]]
            work[k] += total
        diagonal[j] = 1.0 / pivots[j]
        for p in range(starts[j], starts[j + 1]):
            inverse[p] = -work[rows[p]]
            diagonal[j] -= inverse[p] * lower[p]
            column[rows[p]] = 0.0
    return diagonal
