"""Bands of ages, given by the ages at which a new one starts."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import IntArray


def age_band_names(starts: Sequence[int]) -> list[str]:
    """`<30`, `30-39`, ... `60+`."""
    inner = [f"{low}-{high - 1}" if high > low + 1 else str(low) for low, high in pairwise(starts)]
    return [f"<{starts[0]}", *inner, f"{starts[-1]}+"]


def age_band_of(ages: ArrayLike, starts: Sequence[int]) -> IntArray:
    """The position of each age among `age_band_names`."""
    return np.searchsorted(starts, np.asarray(ages), side="right")
