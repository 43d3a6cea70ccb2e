"""Step 4, for one benefit: refit with zones, and score every way of pricing geography on the held-out rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.zoning.benefit import ModelContext
from prevoyance.zoning.cells import Component, aggregate
from prevoyance.zoning.factors import Factor
from prevoyance.zoning.maps import RiskMap, spread, zone_means
from prevoyance.zoning.portfolio import HELD_OUT, Claims, HealthPortfolio
from prevoyance.zoning.selection import ChosenTerms
from prevoyance.zoning.settings import CURRENT_ZONE, NEW_ZONE, Method
from prevoyance.zoning.tariff import Tariff, deviances, fit_tariff, gain_and_error
from prevoyance.zoning.terms import initial_term

# Zones drawn from the very claims that then refit them come out too far apart: the refit undoes the smoothing.
# Up to this ratio of the two spreads, that costs about 1% of the map's variance.
LARGEST_STRETCH = 1.1


@dataclass(frozen=True)
class RefitJob:
    claims: Claims
    selections: Mapping[Component, ChosenTerms]
    development: Mapping[tuple[Method, bool], RiskMap]
    """Maps that have not seen the held-out rows, by method and by whether area features are in."""
    development_all: Mapping[Method, IntArray]
    final: RiskMap
    final_all: IntArray


@dataclass(frozen=True)
class ZonedTariff:
    tariff: Tariff
    zones: IntArray
    relativities: FloatArray
    """The tariff's relativity of each zone, with an exposure-weighted mean of 1."""
    refitted: FloatArray
    """The same, were the zones' coefficients free."""
    stretch: float
    offsets: Mapping[Component, FloatArray]
    """The relativities, by area, at which the zones are held; empty if they were refitted."""

    @property
    def is_refitted(self) -> bool:
        return not self.offsets


@dataclass(frozen=True)
class Refit:
    comparison: pd.DataFrame
    own: ZonedTariff
    shared: ZonedTariff
    """The benefit's tariff with the all-benefit zones."""
    current: Tariff
    """With the current zones; without geography where there are none."""


def refit_benefit(job: RefitJob, context: ModelContext) -> Refit:
    """Score the candidates, then fit the published tariffs on all rows."""
    portfolio, mode = context.portfolio, context.settings.zone_coefficients
    fitter = _Fitter(job, portfolio, portfolio.everything)
    own = fitter.with_zones(job.final, job.final.zones, mode)
    is_same = np.array_equal(job.final.zones, job.final_all)
    return Refit(
        comparison=_compare(job, context),
        own=own,
        shared=own if is_same else fitter.with_zones(job.final, job.final_all, mode),
        current=fitter.with_factor(portfolio, CURRENT_ZONE),
    )


class _Fitter:
    """Fits one benefit's rating factors, forced levels freed, on the same rows with different geographies."""

    def __init__(self, job: RefitJob, portfolio: HealthPortfolio, rows: BoolArray) -> None:
        self.claims, self.selections, self.portfolio, self.rows = job.claims, job.selections, portfolio, rows
        self.terms = {component: selection.freed for component, selection in job.selections.items()}
        self.exposure = portfolio.area_exposure(rows)
        self._free_fits: dict[bytes, Tariff] = {}

    def with_features(self, are_in: bool) -> Tariff:
        terms = {c: s.freed + (s.features if are_in else ()) for c, s in self.selections.items()}
        return fit_tariff(self.portfolio, self.claims, terms, self.rows)

    def with_factor(self, portfolio: HealthPortfolio, name: str) -> Tariff:
        term = initial_term(
            portfolio.factors[name], aggregate(portfolio, self.claims, "premium", self.rows, [name])
        )
        return fit_tariff(
            portfolio, self.claims, {c: (*own, term) for c, own in self.terms.items()}, self.rows
        )

    def with_zones(self, risk: RiskMap, zones: IntArray, mode: str) -> ZonedTariff:
        tariff = self._with_free_zones(zones)
        refitted = self._by_zone(tariff.premium.by_area, zones)
        total, frequency = (self._by_zone(x, zones)[zones - 1] for x in (risk.relativity, risk.frequency))
        smoothed_spread = max(spread(np.log(total), self.exposure), 1e-9)
        stretch = spread(np.log(tariff.premium.by_area), self.exposure) / smoothed_spread
        offsets: dict[Component, FloatArray] = {}
        if mode == "smoothed" or (mode == "automatic" and stretch > LARGEST_STRETCH):
            offsets = {"frequency": frequency, "severity": total / frequency, "premium": total}
            tariff = fit_tariff(self.portfolio, self.claims, self.terms, self.rows, offsets)
        return ZonedTariff(
            tariff, zones, self._by_zone(tariff.premium.by_area, zones), refitted, stretch, offsets
        )

    def _with_free_zones(self, zones: IntArray) -> Tariff:
        """A coefficient for each zone. Several candidates rest on the same zones, which are fitted once."""
        if (key := zones.tobytes()) not in self._free_fits:
            numbers = np.arange(1, zones.max() + 1)
            factor = Factor(NEW_ZONE, tuple(map(str, numbers)), numbers.astype(float))
            self._free_fits[key] = self.with_factor(
                self.portfolio.with_area_factor(factor, zones - 1), NEW_ZONE
            )
        return self._free_fits[key]

    def _by_zone(self, values: FloatArray, zones: IntArray) -> FloatArray:
        return zone_means(zones, values, self.exposure) / np.average(values, weights=self.exposure)


def _candidates(job: RefitJob, context: ModelContext) -> Iterator[tuple[str, Tariff, bool | None]]:
    """Each candidate's name, its tariff on the development rows, and whether its zones were refitted."""
    portfolio, settings = context.portfolio, context.settings
    fitter, mode = _Fitter(job, portfolio, portfolio.is_development), settings.zone_coefficients
    yield "no_geography", fitter.with_features(False), None
    if portfolio.factors[CURRENT_ZONE].size > 1:
        yield "current_zones", fitter.with_factor(portfolio, CURRENT_ZONE), True
    if portfolio.area_levels:
        yield "area_features", fitter.with_features(True), None
    for method in settings.methods:
        risk = job.development[method, True]
        zoned = fitter.with_zones(risk, risk.zones, mode)
        yield method, zoned.tariff, zoned.is_refitted
        if method == settings.methods[0]:
            other = fitter.with_zones(risk, risk.zones, "smoothed" if zoned.is_refitted else "refitted")
            yield (
                f"{method}_{'refitted' if other.is_refitted else 'smoothed'}",
                other.tariff,
                other.is_refitted,
            )
        if portfolio.area_levels:
            plain = job.development.get((method, False))
            other = fitter.with_zones(plain, plain.zones, mode) if plain else zoned
            yield f"{method}_without_features", other.tariff, other.is_refitted
        if len(settings.benefits) > 1:
            other = fitter.with_zones(risk, job.development_all[method], mode)
            yield f"{method}_all_benefits", other.tariff, other.is_refitted


def _compare(job: RefitJob, context: ModelContext) -> pd.DataFrame:
    portfolio, claims = context.portfolio, job.claims
    rows = portfolio.role == HELD_OUT
    exposure, amount = portfolio.exposure[rows], claims.amount[rows]
    baselines: dict[str, FloatArray] = {}
    lines = []
    for name, tariff, is_refitted in _candidates(job, context):
        expected = tariff.premium.expected(portfolio, rows)
        losses = {"": deviances(amount, expected, exposure, claims.power)}
        if claims.count is not None and tariff.frequency is not None:
            losses["count_"] = deviances(
                claims.count[rows], tariff.frequency.expected(portfolio, rows), exposure, 1.0
            )
        scores = {"squared_error": np.sum((amount - expected) ** 2 / exposure) / exposure.sum()}
        for prefix, by_row in losses.items():
            loss = portfolio.by_member(by_row, rows)
            baseline = baselines.setdefault(prefix, loss)
            gain, error = np.array(gain_and_error(baseline, loss)) / max(baseline.sum(), 1e-300)
            scores |= {f"{prefix}deviance": loss.sum(), f"{prefix}gain": gain, f"{prefix}gain_se": error}
        lines.append({"candidate": name, "is_refitted": is_refitted, **scores})
    return pd.DataFrame(lines)
