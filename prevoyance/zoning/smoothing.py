"""Step 2: choose each smoother's strength on the validation rows, then smooth."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.parallel import Mapper
from prevoyance.zoning.adjacency import AdjacencyFit, AdjacencySmoother
from prevoyance.zoning.benefit import SampleResiduals
from prevoyance.zoning.distance import blend, credibility_constant, smooth_by_distance, surrounding_ratios
from prevoyance.zoning.geography import AreaMap
from prevoyance.zoning.maps import spread
from prevoyance.zoning.residuals import Residual
from prevoyance.zoning.settings import Method, ZoningSettings
from prevoyance.zoning.tariff import deviances, gain_and_error
from prevoyance.zoning.trend import lay_lattice

# A candidate replaces the default only if it gains this many standard errors: the best of several noisy scores
# is otherwise, too often, a map of noise.
CLEAR_GAIN = 2.0
# The distance method's default is only the flattest map, not an estimate, so it yields sooner.
GAIN_OVER_FLAT = 1.0
# On a map with a smaller standard deviation than this, a trend has nothing to gain that is worth its time.
LEAST_SPREAD_FOR_TREND = 0.02
# A map that is only scored needs fewer digits than one that is published.
SCORING_TOLERANCE = 0.01
# A steep distance kernel among areas without claims tends to zero, which no tariff can multiply.
LOWEST_RATIO = 0.01


@dataclass(frozen=True)
class SmoothingJob:
    """One ratio to smooth by one method. `final`, on all rows, is given only for a map that is published."""

    method: Method
    samples: SampleResiduals
    final: Residual | None


@dataclass(frozen=True)
class SmoothingContext:
    """What every smoothing job shares."""

    area_map: AreaMap
    settings: ZoningSettings


@dataclass(frozen=True)
class SmoothedRatio:
    curve: pd.DataFrame
    """One row a candidate: strength, exponent, has_trend, deviance, squared_error, is_chosen."""
    strength: float
    """The multiplier of the variances, or the power of the distance."""
    exponent: float | None
    development: FloatArray
    final: FloatArray | None = None
    fit: AdjacencyFit | None = None
    """What `final` comes from, for `adjacency`."""
    credibility_constant: float | None = None
    engine_correlation: float | None = None


def smooth(job: SmoothingJob, shared: SmoothingContext) -> SmoothedRatio:
    return _by_adjacency(job, shared) if job.method == "adjacency" else _by_distance(job, shared)


def resample(smoothed: SmoothedRatio, shared: SmoothingContext, seed: int, mapper: Mapper) -> SmoothedRatio:
    """Replace the published Laplace map by the Gibbs sampler's, and note how well the two agree."""
    assert smoothed.fit is not None
    smoother = AdjacencySmoother(shared.area_map, shared.settings.adjacency)
    sampled = smoother.sampled(smoothed.fit, smoothed.strength != 1, seed, mapper)
    laplace, gibbs = smoothed.fit.posterior.ratio, sampled.posterior.ratio
    correlation = float(np.corrcoef(laplace, gibbs)[0, 1]) if np.ptp(laplace) > 0 else None
    return replace(smoothed, final=gibbs, fit=sampled, engine_correlation=correlation)


def _by_adjacency(job: SmoothingJob, shared: SmoothingContext) -> SmoothedRatio:
    """Settle the trend at the estimated variances, then their multiplier."""
    options = shared.settings.adjacency
    smoother = AdjacencySmoother(shared.area_map, options)
    plain = smoother.fit(job.samples.training)
    has_relief = spread(plain.posterior.ratio, job.samples.training.weight) > LEAST_SPREAD_FOR_TREND
    lattice = lay_lattice(shared.area_map) if options.regional_trend and has_relief else None

    def validate(fits: list[AdjacencyFit], default: int) -> tuple[pd.DataFrame, int]:
        maps = [fit.posterior.ratio for fit in fits]
        curve, chosen = _validate(maps, default, CLEAR_GAIN, job.samples.validation, shared.settings)
        return curve.assign(has_trend=[fit.trend is not None for fit in fits], exponent=np.nan), chosen

    def refit(data: Residual, start: AdjacencyFit) -> AdjacencyFit:
        fit = smoother.fit(data, start)
        return smoother.with_trend(fit, lattice, start) if lattice and start.trend else fit

    rivals = [plain, smoother.with_trend(plain, lattice)] if lattice else [plain]
    scores, winner = validate(rivals, 0)
    multipliers = sorted(set(options.multipliers))
    default = int(np.argmin(np.abs(np.log(multipliers))))
    curve, chosen = validate(
        [smoother.scaled(rivals[winner], m, SCORING_TOLERANCE) for m in multipliers], default
    )
    curves = [curve.assign(strength=multipliers), scores.drop(index=winner).assign(strength=1.0)]
    developed = refit(job.samples.development, rivals[winner])
    final = smoother.scaled(refit(job.final, developed), multipliers[chosen]) if job.final else None
    return SmoothedRatio(
        curve=pd.concat(curves, ignore_index=True),
        strength=multipliers[chosen],
        exponent=None,
        development=smoother.scaled(developed, multipliers[chosen]).posterior.ratio,
        final=final.posterior.ratio if final else None,
        fit=final,
    )


def _by_distance(job: SmoothingJob, shared: SmoothingContext) -> SmoothedRatio:
    options, data = shared.settings.distance, job.samples.training
    powers, exponents = sorted(set(options.powers)), sorted(set(options.exponents), reverse=True)
    constant = credibility_constant(data.ratio, data.weight, data.within_variance)
    surroundings = surrounding_ratios(shared.area_map, data.ratio, data.weight, powers)
    maps = [
        np.maximum(blend(data.ratio, surrounding, data.weight, constant, exponent), LOWEST_RATIO)
        for surrounding, exponent in product(surroundings, exponents)
    ]
    curve, chosen = _validate(maps, 0, GAIN_OVER_FLAT, job.samples.validation, shared.settings)
    grid = list(product(powers, exponents))
    power, exponent = grid[chosen]

    def fit(data: Residual) -> FloatArray:
        ratio = smooth_by_distance(
            shared.area_map,
            data.ratio,
            data.weight,
            within_variance=data.within_variance,
            power=power,
            exponent=exponent,
        )
        return np.maximum(ratio, LOWEST_RATIO)

    final = job.final
    constant = credibility_constant(final.ratio, final.weight, final.within_variance) if final else np.inf
    return SmoothedRatio(
        curve=curve.assign(strength=[p for p, _ in grid], exponent=[x for _, x in grid], has_trend=False),
        strength=power,
        exponent=exponent,
        development=fit(job.samples.development),
        final=fit(final) if final else None,
        credibility_constant=constant if np.isfinite(constant) else None,
    )


def _validate(
    maps: list[FloatArray], default: int, errors: float, validation: Residual, settings: ZoningSettings
) -> tuple[pd.DataFrame, int]:
    """Score each map's shape, not its overall level, on the validation areas; the first map is the flattest.

    The best map is chosen if it is the flattest, or if the default is beaten by `errors` standard errors.
    """
    seen = validation.expected > 0
    y, e, w = validation.observed[seen], validation.expected[seen], validation.weight[seen]
    ratios = [ratio[seen] * y.sum() / (ratio[seen] @ e) for ratio in maps]
    losses = {
        "deviance": [deviances(y, e * ratio, 1.0, 1.0) / validation.dispersion for ratio in ratios],
        "squared_error": [w * (y / e - ratio) ** 2 / w.sum() for ratio in ratios],
    }
    curve = pd.DataFrame({name: np.maximum(np.sum(values, axis=1), 0) for name, values in losses.items()})
    scored = losses[settings.criterion]
    gains = [gain_and_error(scored[default], loss) for loss in scored]
    is_clearly_beaten = any(gain > errors * error for gain, error in gains)
    best = int(curve[settings.criterion].argmin())
    chosen = best if is_clearly_beaten or best == 0 else default
    return curve.assign(is_chosen=np.arange(len(maps)) == chosen), chosen
