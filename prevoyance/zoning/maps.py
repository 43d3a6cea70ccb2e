"""Step 3: from smoothed ratios to relativities and zones, for each benefit and for all together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.zoning.besag import Posterior
from prevoyance.zoning.grouping import group_into_zones
from prevoyance.zoning.residuals import Part
from prevoyance.zoning.settings import ZoningSettings
from prevoyance.zoning.sums import sum_by
from prevoyance.zoning.tariff import Tariff

NORMAL_95 = float(-ndtri(0.025))


@dataclass(frozen=True)
class RiskMap:
    """Arrays of shape (areas,). Relativities have an exposure-weighted mean of 1."""

    relativity: FloatArray
    frequency: FloatArray
    """The relativity of the frequency alone."""
    zones: IntArray
    lower: FloatArray | None = None
    upper: FloatArray | None = None


def benefit_map(
    tariff: Tariff,
    ratios: Mapping[Part, FloatArray],
    posteriors: Sequence[Posterior],
    exposure: FloatArray,
    settings: ZoningSettings,
) -> RiskMap:
    """The area features' effect times the smoothed ratios; 95% intervals take the features' effect as known."""
    total = tariff.premium.by_area * np.prod(list(ratios.values()), axis=0)
    frequency = (
        tariff.frequency.by_area * ratios["frequency"]
        if tariff.frequency and "frequency" in ratios
        else total
    )
    mean = np.average(total, weights=exposure)
    lower = upper = None
    if posteriors:
        centre = tariff.premium.by_area * np.exp(np.sum([p.log_mean for p in posteriors], axis=0)) / mean
        width = np.exp(NORMAL_95 * np.sqrt(np.sum([p.log_variance for p in posteriors], axis=0)))
        lower, upper = centre / width, centre * width
    relativity = total / mean
    return RiskMap(
        relativity,
        frequency / np.average(frequency, weights=exposure),
        _zones(relativity, exposure, settings),
        lower,
        upper,
    )


def all_benefit_map(
    maps: Sequence[RiskMap], premiums: Sequence[float], exposure: FloatArray, settings: ZoningSettings
) -> RiskMap:
    """The sum of the benefits' premiums in each area, for an average member, over its mean."""
    if len(maps) == 1:
        return maps[0]
    relativity = np.average([own.relativity for own in maps], axis=0, weights=premiums)
    return RiskMap(relativity, relativity, _zones(relativity, exposure, settings))


def zone_means(zones: IntArray, values: FloatArray, exposure: FloatArray) -> FloatArray:
    """The exposure-weighted mean of `values` in each zone, shape (zones,)."""
    return sum_by(zones - 1, values * exposure) / sum_by(zones - 1, exposure)


def spread(values: FloatArray, weights: FloatArray) -> float:
    """The weighted standard deviation."""
    return float(np.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)))


def _zones(relativity: FloatArray, exposure: FloatArray, settings: ZoningSettings) -> IntArray:
    # Rounding keeps floating-point dust from being cut into zones.
    return group_into_zones(
        relativity.round(10),
        exposure,
        settings.zones,
        minimum_share=settings.minimum_zone_share,
        method=settings.grouping,
    )
