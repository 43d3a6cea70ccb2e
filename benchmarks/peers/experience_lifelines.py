"""lifelines' Kaplan-Meier fit with late entry."""

from time import perf_counter
from typing import Any

import numpy as np
from lifelines import KaplanMeierFitter, __version__


def main(
    entry: np.ndarray, exit: np.ndarray, event: np.ndarray, days: np.ndarray, repeat: int
) -> dict[str, Any]:
    seconds = []
    for _ in range(repeat):
        start = perf_counter()
        fit = KaplanMeierFitter().fit(exit, event, entry=entry)
        seconds.append(perf_counter() - start)
    return {"seconds": min(seconds), "survival": fit.predict(days).to_numpy(), "version": __version__}
