"""lifelines' log-logistic fit under truncation and censoring."""

from time import perf_counter
from typing import Any

from lifelines import LogLogisticFitter


def main(entry: Any, exit: Any, event: Any) -> dict[str, float]:
    start = perf_counter()
    fit = LogLogisticFitter().fit(exit, event, entry=entry)
    return {"seconds": perf_counter() - start, "scale": float(fit.alpha_), "shape": float(fit.beta_)}
