"""Besag-York-Mollié by Gibbs sampling, in compiled code, with chains run until their R-hat is low.

Plain one-area-at-a-time sampling needs tens of thousands of sweeps on a national map, and general samplers
longer still. Three exact devices shorten that:

- u_i and v_i are drawn together, over-relaxed (Adler's method), with a Metropolis correction;
- each component's level is shifted as a block;
- each variance is also moved together with its effect's distance from a fixed centre.

The Laplace fit supplies that centre and the proposals. It sets how fast chains mix, not what they converge to.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.compiled import compiled
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.zoning.besag import (
    EPSILON,
    LARGEST_VARIANCE,
    Posterior,
    Variances,
    pseudo_counts,
    variance_prior,
)
from prevoyance.zoning.geography import AreaMap
from prevoyance.zoning.laplace import smooth_by_laplace

OVER_RELAXATION = -0.9
SWEEPS_PER_DRAW = 5
DRAWS_PER_ROUND = 200
R_HAT_LIMIT = 1.05


@dataclass(frozen=True)
class _Model:
    area_map: AreaMap
    y: FloatArray
    e: FloatArray
    centre: Posterior
    epsilon: float
    has_fixed_variances: bool


@dataclass(frozen=True)
class _Chain:
    """A chain between two rounds. Its arrays are updated in place on a copy."""

    generator: np.random.Generator
    structured: FloatArray
    total: FloatArray
    variances: FloatArray
    step_sizes: FloatArray
    is_warm: bool = False


@dataclass(frozen=True)
class _Moments:
    """Means over half a round."""

    logs: FloatArray
    """x, then the three log variances; shape (areas + 3,)."""
    squares: FloatArray
    ratio: FloatArray
    structured: FloatArray


def smooth_by_gibbs(
    area_map: AreaMap,
    observed: FloatArray,
    expected: FloatArray,
    *,
    seed: int,
    dispersion: float = 1.0,
    epsilon: float = EPSILON,
    variances: Variances | None = None,
    centre: Posterior | None = None,
    chains: int = 4,
    most_sweeps: int = 40_000,
    r_hat_limit: float = R_HAT_LIMIT,
    mapper: Mapper = serial,
) -> Posterior:
    """Sample the model of `smooth_by_laplace` by Gibbs chains from scattered starts: slower, but exact.

    After 1,000 sweeps of warm-up, rounds of 1,000 are added until the chains agree.

    Args:
        area_map: From `build_map`.
        observed: Claim counts or amounts y, shape (areas,).
        expected: What a tariff without geography expects of them, in the same unit; zero without exposure.
        seed: Fixes the draws, whatever the mapper.
        dispersion: Var(y) / E(y): 1 for Poisson counts.
        epsilon: Each variance s has the prior exp(-epsilon / 2s), which keeps it away from zero.
        variances: The spatial, noise and level variances, to hold them fixed; by default they are sampled.
        centre: The Laplace fit that guides the proposals; by default it is computed.
        chains: The number of chains.
        most_sweeps: A chain stops after so many visits of every area, converged or not.
        r_hat_limit: The chains agree once the split R-hat of every area and every variance is under this.
        mapper: Runs the chains, by default in this process.

    Returns:
        The posterior, as from `smooth_by_laplace`, with the largest `r_hat`; `iterations` counts sweeps.

    Example:
        >>> import pandas as pd
        >>> from prevoyance.zoning import build_map
        >>> areas = pd.DataFrame({"area": list("ABCD"), "longitude": [2.0, 2.1, 2.2, 2.3], "latitude": 46.0})
        >>> area_map = build_map(areas, pd.DataFrame({"area": list("ABC"), "neighbour": list("BCD")}))
        >>> observed, expected = np.array([70, 100, 90, 140]), np.full(4, 100)
        >>> posterior = smooth_by_gibbs(area_map, observed, expected, seed=1, chains=2)
        >>> posterior.ratio.round(1).tolist()
        [0.7, 1.0, 0.9, 1.4]
    """
    y, e = pseudo_counts(area_map, observed, expected, dispersion)
    centre = centre or smooth_by_laplace(area_map, y, e, epsilon=epsilon, variances=variances)
    model = _Model(area_map, y, e, centre, epsilon, variances is not None)
    states = [_start(model, variances, np.random.default_rng(s)) for s in seeds(seed, "zoning gibbs", chains)]
    halves: list[list[_Moments]] = [[] for _ in states]
    round_sweeps = SWEEPS_PER_DRAW * DRAWS_PER_ROUND
    sweeps, r_hat = round_sweeps, np.inf
    while r_hat >= r_hat_limit and (sweeps < most_sweeps or not halves[0]):
        results = mapper(_run_round, states, shared=model, label="Gibbs chains")
        states = [state for state, _ in results]
        for kept, (_, moments) in zip(halves, results, strict=True):
            kept.extend(moments)
        sweeps += round_sweeps
        rounds = len(halves[0]) // 2
        splits = [_pool(part) for kept in halves for part in (kept[:rounds], kept[rounds:])]
        watched = slice(area_map.size if variances else None)
        means, squares = (
            np.array([s.logs[watched] for s in splits]),
            np.array([s.squares[watched] for s in splits]),
        )
        r_hat = float(split_r_hat(means, squares - means**2, rounds * DRAWS_PER_ROUND // 2).max())
    pooled = _pool(splits)
    return Posterior(
        ratio=pooled.ratio,
        log_mean=pooled.logs[:-3],
        log_variance=(pooled.squares - pooled.logs**2)[:-3],
        structured=pooled.structured,
        variances=Variances(*np.exp(pooled.logs[-3:])),
        is_converged=r_hat < r_hat_limit,
        iterations=sweeps,
        r_hat=r_hat,
    )


def split_r_hat(means: FloatArray, variances: FloatArray, draws: int) -> FloatArray:
    """sqrt(((n - 1) / n W + B / n) / W), from each half-chain's mean and plain variance over its n draws.

    `means` and `variances` have shape (half-chains, quantities).
    """
    within = np.maximum(variances.mean(axis=0) * draws / (draws - 1), 1e-30)
    return np.sqrt((draws - 1) / draws + means.var(axis=0, ddof=1) / within)


def _pool(parts: list[_Moments]) -> _Moments:
    return _Moments(*(np.mean([vars(part)[name] for part in parts], axis=0) for name in vars(parts[0])))


def _start(model: _Model, fixed: Variances | None, generator: np.random.Generator) -> _Chain:
    centre = model.centre
    scattered = np.minimum(
        centre.variances.as_array() * np.exp(generator.uniform(-1, 1, 3)), LARGEST_VARIANCE
    )
    shift = np.sqrt(centre.log_variance) * (generator.normal() + generator.normal(size=len(model.y))) / 1.4
    variances = fixed.as_array() if fixed else scattered
    return _Chain(generator, centre.structured + shift, centre.log_mean + shift, variances, np.full(3, 0.1))


def _run_round(chain: _Chain, model: _Model) -> tuple[_Chain, list[_Moments]]:
    chain = deepcopy(chain)  # a round that Dask runs again must start from the same state
    if not chain.is_warm:
        for draw in range(DRAWS_PER_ROUND):
            _draw(chain, model, moves_variances=draw >= 10)
        chain = replace(chain, is_warm=True)
    halves = []
    for _ in range(2):
        sums = [np.zeros(len(model.y) + extra) for extra in (3, 3, 0, 0)]
        for _ in range(DRAWS_PER_ROUND // 2):
            _draw(chain, model, moves_variances=True)
            logs = np.append(chain.total, np.log(chain.variances))
            for running, value in zip(
                sums, (logs, logs**2, np.exp(chain.total), chain.structured), strict=True
            ):
                running += value
        halves.append(_Moments(*(running / (DRAWS_PER_ROUND // 2) for running in sums)))
    return chain, halves


def _draw(chain: _Chain, model: _Model, moves_variances: bool) -> None:
    graph = model.area_map.adjacency
    _sweep(
        chain.generator,
        graph.indptr.astype(np.uint32),
        graph.indices.astype(np.uint32),
        model.area_map.component,
        model.y,
        model.e,
        model.centre.log_mean,
        model.e * model.centre.ratio,
        chain.variances,
        chain.structured,
        chain.total,
    )
    _shift_levels(chain, model)
    if moves_variances and not model.has_fixed_variances:
        _move_variances(chain, model)


def _shift_levels(chain: _Chain, model: _Model) -> None:
    """A Metropolis shift of each component as a block; the autoregression does not see it."""
    component, kappa = model.area_map.component, chain.variances[2]
    y = np.bincount(component, model.y)
    fitted = np.bincount(component, model.e * np.exp(chain.total))
    levels = model.area_map.component_means(chain.structured)
    shift = 2.4 * chain.generator.normal(size=len(y)) / np.sqrt(y + 1 / kappa)
    gain = y * shift - fitted * np.expm1(shift) - shift * (2 * levels + shift) / (2 * kappa)
    shift = np.where(-chain.generator.exponential(size=len(y)) < gain, shift, 0.0)[component]
    chain.structured[:] += shift
    chain.total[:] += shift


def _effects(area_map: AreaMap, structured: FloatArray, total: FloatArray) -> list[FloatArray]:
    """u, v and c, each by area."""
    levels = area_map.component_means(structured)[area_map.component]
    return [structured - levels, total - structured, levels]


def _move_variances(chain: _Chain, model: _Model) -> None:
    """Draw each variance s from its conditional, then stretch: effect -> centre + a (effect - centre), s -> a^2 s.

    The stretch's Jacobian cancels the effect's normalising constant.
    """
    area_map, generator = model.area_map, chain.generator
    sizes = np.bincount(area_map.component)
    ranks = (area_map.size - len(sizes), area_map.size, len(sizes))
    precisions = (area_map.laplacian, lambda v: v, lambda c: c / sizes[area_map.component])
    effects = _effects(area_map, chain.structured, chain.total)
    centres = _effects(area_map, model.centre.structured, model.centre.log_mean)
    for i, (count, prior_squares) in enumerate(zip(*variance_prior(model.epsilon), strict=True)):
        away = effects[i] - centres[i]
        pull = precisions[i](away)
        # With the prior's term, the sum of squares at stretch a is a polynomial in a.
        terms = np.array(
            [centres[i] @ precisions[i](centres[i]) + prior_squares, 2 * centres[i] @ pull, away @ pull]
        )
        chain.variances[i] = _draw_variance(generator, chain.variances[i], terms.sum(), ranks[i] + count)
        fitted, linear, variance = model.e * np.exp(chain.total), model.y @ away, chain.variances[i]
        stretch, density = 1.0, -terms.sum() / (2 * variance)
        for _ in range(2):
            a = stretch * np.exp(chain.step_sizes[i] * generator.normal())
            is_accepted = False
            if a**2 * variance < LARGEST_VARIANCE:
                likelihood = (a - 1) * linear - fitted @ np.expm1((a - 1) * away)
                proposed = likelihood - terms @ (1, a, a**2) / (2 * a**2 * variance) - count * np.log(a)
                if is_accepted := bool(-generator.exponential() < proposed - density):
                    stretch, density = a, proposed
            if not chain.is_warm:
                chain.step_sizes[i] *= np.exp(0.2 * (is_accepted - 0.44))
        chain.variances[i] *= stretch**2
        chain.total[:] += (stretch - 1) * away
        if i != 1:
            chain.structured[:] += (stretch - 1) * away


def _draw_variance(generator: np.random.Generator, current: float, squares: float, freedom: float) -> float:
    """The inverse-gamma conditional, under its ceiling.

    On a map of a few areas it is improper without the ceiling, and a Metropolis step stands in for the draw.
    """
    if freedom > 0:
        drawn = squares / generator.chisquare(freedom)
        return drawn if drawn < LARGEST_VARIANCE else current
    drawn = current * np.exp(2 * generator.normal())
    gain = (squares / current - squares / drawn + freedom * np.log(current / drawn)) / 2
    return drawn if drawn < LARGEST_VARIANCE and -generator.exponential() < gain else current


@compiled(error_model="numpy")
def _sweep(
    generator: np.random.Generator,
    starts: NDArray[np.uint32],
    neighbours: NDArray[np.uint32],
    component: IntArray,
    y: FloatArray,
    e: FloatArray,
    centre: FloatArray,
    curvature: FloatArray,
    variances: FloatArray,
    structured: FloatArray,
    total: FloatArray,
) -> None:
    """Visit every area a few times: x_i given its neighbours, then s_i = u_i + c given x_i.

    The conditional of x_i is exp(y x - e exp(x)) times a normal density. The proposal replaces e exp(x) by a
    parabola about `centre`, and the Metropolis test is on what that leaves out.
    """
    tau, noise, kappa = variances[0], variances[1], variances[2]
    sizes = np.zeros(component.max() + 1)
    sums = np.zeros(len(sizes))
    for i in range(len(y)):
        sizes[component[i]] += 1.0
        sums[component[i]] += structured[i]
    level_precision = 1.0 / (kappa * sizes**2)
    fitted = e * np.exp(total)
    fresh = np.sqrt(1.0 - OVER_RELAXATION**2)
    for _ in range(SWEEPS_PER_DRAW):
        for i in range(len(y)):
            k, around = component[i], 0.0
            for p in range(starts[i], starts[i + 1]):
                around += structured[neighbours[p]]
            own = 1.0 / ((starts[i + 1] - starts[i]) / tau + level_precision[k])
            mean = own * (around / tau - level_precision[k] * (sums[k] - structured[i]))
            prior = 1.0 / (own + noise)
            share = own * prior
            apart = structured[i] - mean - share * (total[i] - mean)
            variance = 1.0 / (prior + curvature[i])
            target = variance * (prior * mean + y[i] + curvature[i] * (centre[i] - 1.0))
            x = target + OVER_RELAXATION * (total[i] - target)
            x += fresh * np.sqrt(variance) * generator.standard_normal()
            if e[i] > 0.0:
                proposed = e[i] * np.exp(x)
                parabola = curvature[i] * (x - total[i]) * (1.0 + (x + total[i]) / 2 - centre[i])
                gain = parabola - (proposed - fitted[i])
                if gain >= 0.0 or generator.standard_exponential() > -gain:
                    total[i], fitted[i] = x, proposed
            else:
                total[i] = x
            apart = OVER_RELAXATION * apart + fresh * np.sqrt(share * noise) * generator.standard_normal()
            moved = mean + share * (total[i] - mean) + apart
            sums[k] += moved - structured[i]
            structured[i] = moved
