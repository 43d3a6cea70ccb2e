"""Mack on many segments, or the bootstrap of one, with the `chainladder` package. Building triangles is not timed."""

import warnings
from time import perf_counter
from typing import Any

import chainladder
import numpy as np
import pandas as pd


def main(cumulative: np.ndarray, draws: int = 0) -> dict[str, Any]:
    segment, origin, age = np.nonzero(~np.isnan(cumulative))
    cells = pd.DataFrame(
        {
            "segment": [f"{index:05d}" for index in segment],
            "origin": 2010 + origin,
            "development": 2010 + origin + age,
            "paid": cumulative[segment, origin, age],
        }
    )
    triangle = chainladder.Triangle(
        cells, "origin", "development", ["paid"], index=["segment"], cumulative=True
    )
    triangle = triangle.set_backend("numpy")

    def work() -> dict[str, Any]:
        if draws:
            sampler = chainladder.BootstrapODPSample(n_sims=draws, random_state=1)
            model, errors = chainladder.Chainladder().fit(sampler.fit_transform(triangle)), {}
        else:
            developed = chainladder.Development(sigma_interpolation="mack").fit_transform(triangle)
            model = chainladder.MackChainladder().fit(developed)
            errors = {"se": model.total_mack_std_err_.to_numpy().ravel()}
        return {"reserve": np.nansum(model.ibnr_.values, axis=(1, 2, 3))} | errors

    warnings.simplefilter("ignore")  # the package warns of its own arithmetic at every call
    times = []
    for _ in range(3):
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return result | {"seconds": min(times)}
