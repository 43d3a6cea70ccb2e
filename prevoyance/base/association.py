"""Association in a cross table. SciPy's `association` takes whole counts only; exposures are not."""

import numpy as np
from numpy.typing import ArrayLike


def mean_square_contingency(table: ArrayLike) -> float:
    """φ² = χ² / total, of a table with no empty row or column."""
    cells = np.asarray(table, dtype=float)
    return max(float(np.sum(cells**2 / np.outer(cells.sum(axis=1), cells.sum(axis=0)))) - 1, 0.0)


def cramers_v_of(table: ArrayLike) -> float:
    """√(φ² / (min(rows, columns) − 1)): 0 if independent or if either is constant, 1 if one tells the other."""
    cells = np.asarray(table, dtype=float)
    cells = cells[cells.sum(axis=1) > 0][:, cells.sum(axis=0) > 0]
    if min(cells.shape) < 2:
        return 0.0
    return min(float(np.sqrt(mean_square_contingency(cells) / (min(cells.shape) - 1))), 1.0)
