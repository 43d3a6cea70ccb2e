"""The plain bootstrap: resample rows, and fit each cause's Kaplan-Meier with lifelines."""

from time import perf_counter
from typing import Any

import numpy as np
from lifelines import KaplanMeierFitter


def rates(entry: np.ndarray, exit: np.ndarray, cause: np.ndarray, causes: list[int]) -> np.ndarray:
    fits = [KaplanMeierFitter().fit(exit, cause == each, entry=entry) for each in causes]
    survival = np.array([fit.survival_function_at_times([0, 365, 731, 1096]) for fit in fits])
    return 1 - survival[:, 1:] / survival[:, :-1]


def main(
    entry: np.ndarray, exit: np.ndarray, cause: np.ndarray, causes: list[int], replicates: int
) -> dict[str, Any]:
    exact, rng, seconds = rates(entry, exit, cause, causes), np.random.default_rng(1), []
    for _ in range(replicates):
        start = perf_counter()
        rows = rng.integers(len(exit), size=len(exit))
        rates(entry[rows], exit[rows], cause[rows], causes)
        seconds.append(perf_counter() - start)
    return {"seconds": float(np.median(seconds)), "rates": exact}
