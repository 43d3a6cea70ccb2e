"""Axes shared by the charts of the experience study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from prevoyance.report.page import Page

# From the finest to the coarsest, the ticks of each decade.
_STEPS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_MOST_TICKS = 8


def round_ticks(low: float, high: float) -> FixedLocator:
    """Round ticks for a log scale from `low` to `high`, however narrow it is."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.floor(np.log10(high)) + 1)
    for steps in _STEPS:
        ticks = [tick for tick in np.outer(decades, steps).ravel() if low <= tick <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    if high < 4 * low:  # nearly linear, so even steps read best
        ticks = list(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    return FixedLocator([tick for tick in ticks if low <= tick <= high])


def log_shares(page: Page, ax: Any, low: float, high: float) -> None:
    """A log scale of percentages from `low` to `high`."""
    ax.set(yscale="log", ylim=(low, high))
    ax.yaxis.set_major_locator(round_ticks(low, high))
    ax.yaxis.set_minor_locator(NullLocator())
    page.ticks(ax.yaxis, "share")


def band_ticks(ax: Any, bands: pd.Series) -> None:
    """Name the bands drawn at 0, 1, 2...; a dozen at most, slanted if they are many."""
    step = max(1, -(-len(bands) // 12))
    ax.set_xticks(range(0, len(bands), step), bands.iloc[::step], rotation=60 if len(bands) > 6 else 0)
    ax.grid(False, axis="x")
