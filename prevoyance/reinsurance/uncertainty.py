"""Parameter uncertainty: the simulation again, with the laws themselves drawn from their fits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.reinsurance.basis import Basis
from prevoyance.reinsurance.portfolio import Portfolio, reach_above
from prevoyance.reinsurance.pricing import quantiles
from prevoyance.reinsurance.simulation import Plan, simulate_chunk
from prevoyance.reinsurance.treaties import Programme

if TYPE_CHECKING:
    from prevoyance.reinsurance.kernels import Heads


@dataclass(frozen=True)
class _Job:
    basis: Basis
    heads: Heads
    programme: Programme
    layers_only: bool
    floor: float
    reach: IntArray
    years: int


def parameter_uncertainty(
    portfolio: Portfolio,
    basis: Basis,
    programme: Programme,
    years: int,
    draws: int,
    *,
    seed: int = 0,
    layers_only: bool = False,
    mapper: Mapper = serial,
) -> pd.DataFrame:
    """Share `years` between `draws` sets of laws; one row per treaty.

    `parameter_sd`, the standard error of the price, is the spread of the draws' means less the part that
    their few years explain. The Monte-Carlo error counts draws, since the years of one share their laws.
    """
    heads = portfolio.arrays(portfolio.law_rows(basis.laws()), programme)
    floor = float(min((layer.priority for layer in programme.layers), default=np.inf))
    job = _Job(basis, heads, programme, layers_only, floor, reach_above(heads, floor), years // draws)
    streams = seeds(seed, "reinsurance parameters", draws)
    parts = mapper(_simulate_draw, streams, shared=job, label=f"Drawing {draws:,} sets of laws")
    rows = []
    for name in parts[0]:
        amounts = np.array([part[name] for part in parts])
        between, within = amounts.mean(axis=1).var(ddof=1), amounts.var(axis=1, ddof=1).mean()
        tail = quantiles(amounts.ravel(), [0.995]).iloc[0]
        rows.append(
            {
                "layer": name,
                "draws": draws,
                "mean": amounts.mean(),
                "mc_error": np.sqrt(between / draws),
                "parameter_sd": np.sqrt(max(between - within / job.years, 0)),
                "process_sd": np.sqrt(within),
                "sd": amounts.std(ddof=1),
                "quantile_995": tail["quantile"],
                "tvar_995": tail["tvar"],
            }
        )
    return pd.DataFrame(rows)


def _simulate_draw(stream: np.random.SeedSequence, job: _Job) -> dict[str, FloatArray]:
    rng = np.random.default_rng(stream)
    plan = Plan.of(job.heads, job.basis.laws(rng), job.programme, job.layers_only, job.floor, job.reach)
    lengths = np.diff([*range(0, job.years, plan.chunk_years), job.years])
    parts = [
        simulate_chunk(
            (int(years), np.random.SeedSequence(rng.integers(2**63, size=2).tolist())), plan
        ).accounts()
        for years in lengths
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
