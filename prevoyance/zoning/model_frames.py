"""The result tables about the GLMs."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.zoning.cells import aggregate
from prevoyance.zoning.factors import cramers_v
from prevoyance.zoning.glm import standardised_residuals
from prevoyance.zoning.maps import NORMAL_95
from prevoyance.zoning.outcome import ZoningFit
from prevoyance.zoning.refit import ZonedTariff
from prevoyance.zoning.selection import candidate_factors
from prevoyance.zoning.settings import NEW_ZONE
from prevoyance.zoning.sums import sum_by
from prevoyance.zoning.tariff import Tariff
from prevoyance.zoning.verdicts import map_spread, verdict

BASE = "(base)"
RESIDUAL_GROUPS = 20
MOST_RESIDUAL_CELLS = 300


def comparison(outcome: ZoningFit) -> pd.DataFrame:
    return pd.concat(refit.comparison.assign(benefit=benefit) for benefit, refit in outcome.refits.items())


def models(outcome: ZoningFit) -> pd.DataFrame:
    exposure = outcome.exposure.sum()
    return pd.DataFrame(
        {
            "benefit": claims.benefit,
            **asdict(outcome.models[claims.benefit].choice),
            "frequency": None if claims.count is None else claims.count.sum(dtype=float) / exposure,
            "premium": claims.amount.sum() / exposure,
            "deviance_power": claims.power,
            "spread": map_spread(outcome, claims.benefit),
            "verdict": verdict(outcome, claims.benefit),
            "stretch": outcome.refits[claims.benefit].own.stretch,
            "is_refitted": outcome.refits[claims.benefit].own.is_refitted,
        }
        for claims in outcome.inputs.claims
    )


def selection(outcome: ZoningFit) -> pd.DataFrame:
    return pd.DataFrame(
        {"benefit": benefit, "component": component, **asdict(trial)}
        for benefit, model in outcome.models.items()
        for component, chosen in model.selections.items()
        for trial in chosen.trials
    )


def association(outcome: ZoningFit) -> pd.DataFrame:
    """Cramér's V, weighted by exposure, between every two rating factors and between every two area features."""
    portfolio = outcome.inputs.portfolio
    rating = {
        name: portfolio.cell_levels[name] for name in candidate_factors(portfolio, outcome.inputs.settings)
    }
    families = (
        (rating, sum_by(portfolio.cell, portfolio.exposure)),
        (portfolio.area_levels, outcome.exposure),
    )
    return pd.DataFrame(
        {
            "variable": first,
            "other_variable": second,
            "cramers_v": cramers_v(levels[first], levels[second], weights),
        }
        for levels, weights in families
        for first, second in combinations(levels, 2)
    )


def coefficients(outcome: ZoningFit) -> pd.DataFrame:
    """Each tariff multiplies out: base x the relativity of each of a member's levels."""
    portfolio = outcome.inputs.portfolio
    exposures = {name: portfolio.level_exposure(name, portfolio.everything) for name in portfolio.factors}
    frames = []
    for benefit, model in outcome.models.items():
        refit = outcome.refits[benefit]
        tariffs = {"before_zones": _lines(model.final, exposures, outcome.exposure.sum())}
        for name, zoned in (("own_zones", refit.own), ("all_benefit_zones", refit.shared)):
            tariffs[name] = _zoned_lines(zoned, exposures, outcome.exposure)
        frames += [f.assign(benefit=benefit, tariff=name) for name, lines in tariffs.items() for f in lines]
    return pd.concat(frames)


def residuals(outcome: ZoningFit) -> pd.DataFrame:
    """Standardised Pearson residuals of the heaviest cells, and residuals in groups of rising fitted value."""
    portfolio, frames = outcome.inputs.portfolio, []
    for claims in outcome.inputs.claims:
        for component, glm in outcome.models[claims.benefit].final.glms.items():
            cells = aggregate(portfolio, claims, component, portfolio.everything, [t.name for t in glm.terms])
            fitted, pearson = glm.predict(cells), standardised_residuals(glm, cells)
            heaviest = np.argsort(-cells.weight, kind="stable")[:MOST_RESIDUAL_CELLS]
            by_cell = {"fitted": fitted, "observed": cells.total / cells.weight, "residual": pearson}
            order = np.argsort(fitted, kind="stable")
            share = (np.cumsum(cells.weight[order]) - cells.weight[order] / 2) / cells.weight.sum()
            group = np.unique(np.floor(share * RESIDUAL_GROUPS), return_inverse=True)[1]
            weight, total, expected, variance = (
                sum_by(group, x[order])
                for x in (
                    cells.weight,
                    cells.total,
                    cells.weight * fitted,
                    cells.weight * fitted**cells.power,
                )
            )
            residual = (total - expected) / np.sqrt(glm.dispersion * variance)
            grouped = {"fitted": expected / weight, "observed": total / weight, "residual": residual}
            for kind, frame in (
                ("cell", pd.DataFrame(by_cell).iloc[heaviest]),
                ("group", pd.DataFrame(grouped)),
            ):
                numbers = np.arange(1, len(frame) + 1)
                frames.append(
                    frame.assign(benefit=claims.benefit, component=component, kind=kind, number=numbers)
                )
    return pd.concat(frames)


def _zoned_lines(
    zoned: ZonedTariff, exposures: dict[str, FloatArray], by_area: FloatArray
) -> Iterator[pd.DataFrame]:
    by_zone = sum_by(zoned.zones - 1, by_area)
    yield from _lines(zoned.tariff, exposures | {NEW_ZONE: by_zone}, by_area.sum())
    one_area = np.unique(zoned.zones, return_index=True)[1]
    for component in zoned.tariff.glms if zoned.offsets else ():
        held = {"level": zoned.zones[one_area].astype(str), "relativity": zoned.offsets[component][one_area]}
        yield pd.DataFrame(held).assign(component=component, variable=NEW_ZONE, exposure=by_zone)


def _lines(tariff: Tariff, exposures: dict[str, FloatArray], total: float) -> Iterator[pd.DataFrame]:
    last = list(tariff.glms)[-1]
    for component, glm in tariff.glms.items():
        # The balance goes into the base of the GLM that completes the premium.
        base = glm.coefficients[:1] + (np.log(tariff.balance) if component == last else 0.0)
        estimates: list[tuple[str, tuple[str, ...], FloatArray, FloatArray, FloatArray]]
        estimates = [(BASE, (BASE,), np.array([total]), base, glm.covariance[:1, :1])]
        estimates += [(t.name, t.factor.labels, exposures[t.name], *glm.effects(t.name)) for t in glm.terms]
        for name, labels, exposure, logs, covariance in estimates:
            width = NORMAL_95 * np.sqrt(np.maximum(np.diag(covariance), 0))
            values = {
                "relativity": np.exp(logs),
                "lower": np.exp(logs - width),
                "upper": np.exp(logs + width),
            }
            yield pd.DataFrame({"level": labels, "exposure": exposure, **values}).assign(
                component=component, variable=name
            )
