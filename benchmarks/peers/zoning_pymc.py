"""The Besag-York-Mollié model in PyMC, sampled by NUTS, on a connected graph."""

import logging
from time import perf_counter
from typing import Any

import numpy as np


def main(
    first: np.ndarray,
    second: np.ndarray,
    observed: np.ndarray,
    expected: np.ndarray,
    epsilon: float,
    level_sd: float,
) -> dict[str, Any]:
    import arviz
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    size, seen = len(observed), np.flatnonzero(expected > 0)
    with pm.Model():
        # Non-centred, as PyMC's own example advises; the prior exp(-epsilon / 2 s) is stated on log s.
        logs = pm.Flat("logs", shape=2, initval=np.log([0.01, 0.005]))
        pm.Potential("prior", (logs - epsilon / 2 * pm.math.exp(-logs)).sum())
        spatial = pm.Flat("spatial", shape=size)
        pm.Potential(
            "autoregression",
            -((spatial[first] - spatial[second]) ** 2).sum() / 2 - size * spatial.mean() ** 2 / 2,
        )
        noise = pm.Normal("noise", shape=size)
        # One normal level whose variance is inverse-gamma with two degrees of freedom is a Student's t.
        level = pm.StudentT("level", nu=2, sigma=level_sd)
        sds = pm.math.exp(logs / 2)
        ratio = pm.Deterministic(
            "ratio", pm.math.exp(level + sds[0] * (spatial - spatial.mean()) + sds[1] * noise)
        )
        pm.Poisson("claims", expected[seen] * ratio[seen], observed=observed[seen])
        start = perf_counter()
        trace = pm.sample(
            500,
            tune=500,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
        seconds = perf_counter() - start
    r_hat = arviz.rhat(trace, var_names=["ratio", "logs"], method="split")
    return {
        "seconds": seconds,
        "ratio": np.asarray(trace.posterior["ratio"]).mean(axis=(0, 1)),
        "r_hat": float(max(np.max(np.asarray(r_hat[name])) for name in ("ratio", "logs"))),
    }
