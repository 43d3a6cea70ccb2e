"""Numbering groups of rows, and summing over them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prevoyance.base.arrays import FloatArray, IntArray


def sum_by(groups: NDArray[np.integer], values: ArrayLike, size: int = 0) -> FloatArray:
    """The sum of `values` in each group 0, 1, ..., for at least `size` groups."""
    return np.bincount(groups, np.asarray(values), minlength=size).astype(float, copy=False)


def combine(levels: Sequence[NDArray[np.integer]], length: int) -> tuple[IntArray, IntArray]:
    """Number the distinct combinations of `levels`; returns each item's number and one item of each."""
    key, span = np.zeros(length, dtype=np.int64), 1
    for codes in levels:
        size = int(codes.max(initial=0)) + 1
        if span * size > 2**62:
            key, span = pd.factorize(key)[0], length
        key *= size
        key += codes
        span *= size
    # Where it is small, a table of every combination is quicker than hashing.
    number = (np.cumsum(np.bincount(key) > 0) - 1)[key] if span <= length else pd.factorize(key)[0]
    example = np.empty(number.max(initial=-1) + 1, dtype=np.int64)
    example[number] = np.arange(length)
    return number, example
