"""The whole study: models, smoothing, zones, refit. Benefits, smoothers and chains fan out on the mapper."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.zoning import map_frames, model_frames, outputs, smoothing_frames, verdicts
from prevoyance.zoning.benefit import BenefitModel, ModelContext, model_benefit
from prevoyance.zoning.features import principal_components
from prevoyance.zoning.maps import RiskMap, all_benefit_map, benefit_map
from prevoyance.zoning.outcome import ZoningFit
from prevoyance.zoning.preparation import Columns, ZoningInputs, prepare
from prevoyance.zoning.refit import RefitJob, refit_benefit
from prevoyance.zoning.residuals import Part
from prevoyance.zoning.settings import ALL_BENEFITS, Method, ZoningSettings
from prevoyance.zoning.smoothing import SmoothedRatio, SmoothingContext, SmoothingJob, resample, smooth

SmoothedByJob = dict[tuple[str, Method, bool, Part], SmoothedRatio]


@dataclass(frozen=True)
class Zoning:
    """What `zone_portfolio` returns.

    Attributes:
        tables: The study's result tables by name, as the warehouse publishes them. `zones` holds the
            relativity and the zone of each area, by benefit and method; `zoning_summary` describes the zones,
            and `zoning_comparison` scores them on held-out rows.
        notices: What the reader must know about the data and the fits.
    """

    tables: Mapping[str, pd.DataFrame]
    notices: tuple[Notice, ...]


def zone_portfolio(
    health: Columns,
    areas: pd.DataFrame,
    settings: ZoningSettings,
    neighbours: pd.DataFrame | None = None,
    *,
    by_departement: pd.DataFrame | None = None,
    seed: int = 1,
    mapper: Mapper = serial,
) -> Zoning:
    """The whole study: a tariff without geography, its residuals smoothed on the map, zones, and a refit.

    Args:
        health: One row a member and year: `area` (a code, as text), `exposure` in years, and the claims and
            factors that the settings name; if known, `year`, `insured_id` and `current_zone`. A data frame,
            or anything that hands over one column at a time.
        areas: One row an area: `area`, `longitude` and `latitude` in degrees, and the area features.
        settings: The benefits, the factors, the smoothers and the number of zones.
        neighbours: Pairs of codes (`area`, `neighbour`). Without it, the centroids are triangulated.
        by_departement: The table of features that `settings.departements` describes.
        seed: Draws the rows that fit, check and score the tariffs, and the Gibbs chains.
        mapper: Runs the benefits and the smoothers, by default in this process.

    Returns:
        The result tables and the warnings.

    Example:
        >>> import numpy as np
        >>> from prevoyance.synthetic.zoning import simulate_members, smooth_field, synthetic_map
        >>> random = np.random.default_rng(1)
        >>> areas = synthetic_map(12, random).areas
        >>> health = simulate_members(areas, 5000, {"routine": 0.3 * smooth_field(areas, 100, random)}, random)
        >>> settings = ZoningSettings(benefits={"routine": {"count": "routine_count"}}, factors=["age"], zones=3)
        >>> zoning = zone_portfolio(health.astype({"area": str}), areas, settings)
        >>> sorted(zoning.tables["zones"]["zone"].unique().tolist())
        [1, 2, 3]
    """
    inputs = prepare(health, areas, settings, neighbours, by_departement, seed)
    outcome = compute(inputs, seed, mapper)
    frames = [
        (outputs.ZONES, map_frames.zones(outcome)),
        (outputs.SUMMARY, map_frames.summary(outcome)),
        (outputs.COMPARISON, model_frames.comparison(outcome)),
        (outputs.MODELS, model_frames.models(outcome)),
        (outputs.COEFFICIENTS, model_frames.coefficients(outcome)),
        (outputs.PREMIUM_CHANGE, map_frames.premium_change(outcome)),
        (outputs.AREAS, map_frames.areas(outcome)),
        (outputs.DEPARTEMENTS, map_frames.by_departement(outcome)),
        (outputs.AGREEMENT, map_frames.agreement(outcome)),
        (outputs.SELECTION, model_frames.selection(outcome)),
        (outputs.ASSOCIATION, model_frames.association(outcome)),
        (outputs.FEATURE_AXES, principal_components(inputs.features[inputs.area_map.is_listed])),
        (outputs.RESIDUALS, model_frames.residuals(outcome)),
        (outputs.SMOOTHING, smoothing_frames.parameters(outcome)),
        (outputs.VALIDATION, smoothing_frames.validation(outcome)),
        (outputs.MORAN, smoothing_frames.moran(outcome)),
        (outputs.QUANTILES, smoothing_frames.quantiles(outcome, seed)),
    ]
    return Zoning(
        {table.name: frame.reindex(columns=table.names).reset_index(drop=True) for table, frame in frames},
        (*verdicts.notices(outcome), *inputs.notices),
    )


def compute(inputs: ZoningInputs, seed: int, mapper: Mapper = serial) -> ZoningFit:
    """Every map is drawn twice: without the held-out rows, to be scored on them, and with all rows."""
    settings, portfolio = inputs.settings, inputs.portfolio
    context = ModelContext(portfolio, settings)
    fitted = mapper(model_benefit, inputs.claims, shared=context, label="Zoning: models")
    models = {model.benefit: model for model in fitted}
    smoothed = _smooth_all(inputs, models, seed, mapper)
    development, final = (_draw_maps(inputs, models, smoothed, is_final) for is_final in (False, True))
    lead = settings.methods[0]
    jobs = [
        RefitJob(
            claims,
            models[claims.benefit].selections,
            development={key[1:]: risk for key, risk in development.items() if key[0] == claims.benefit},
            development_all={
                method: development[ALL_BENEFITS, method, True].zones for method in settings.methods
            },
            final=final[claims.benefit, lead, True],
            final_all=final[ALL_BENEFITS, lead, True].zones,
        )
        for claims in inputs.claims
    ]
    refits = mapper(refit_benefit, jobs, shared=context, label="Zoning: refits")
    return ZoningFit(
        inputs=inputs,
        exposure=portfolio.area_exposure(portfolio.everything),
        models=models,
        smoothed={(b, method, part): s for (b, method, is_kept, part), s in smoothed.items() if is_kept},
        maps={key[:2]: risk for key, risk in final.items()},
        refits=dict(zip(models, refits, strict=True)),
    )


def _smooth_all(
    inputs: ZoningInputs, models: Mapping[str, BenefitModel], seed: int, mapper: Mapper
) -> SmoothedByJob:
    shared = SmoothingContext(inputs.area_map, inputs.settings)
    jobs = {
        (benefit, method, with_features, part): SmoothingJob(
            method, samples, model.final_residuals[part] if with_features else None
        )
        for benefit, model in models.items()
        for method in inputs.settings.methods
        for (with_features, part), samples in model.samples.items()
    }
    smoothed = dict(
        zip(jobs, mapper(smooth, jobs.values(), shared=shared, label="Zoning: smoothing"), strict=True)
    )
    if inputs.settings.adjacency.engine == "gibbs":
        for number, (key, job) in enumerate(jobs.items()):
            if job.method == "adjacency" and job.final:
                smoothed[key] = resample(smoothed[key], shared, seed * len(jobs) + number, mapper)
    return smoothed


def _draw_maps(
    inputs: ZoningInputs, models: Mapping[str, BenefitModel], smoothed: SmoothedByJob, is_final: bool
) -> dict[tuple[str, Method, bool], RiskMap]:
    """Maps by benefit, method and whether area features are in."""
    portfolio, settings = inputs.portfolio, inputs.settings
    rows = portfolio.everything if is_final else portfolio.is_development
    exposure = portfolio.area_exposure(rows)
    premiums = [float(claims.amount.sum(where=rows)) for claims in inputs.claims]
    maps = {}
    for method in settings.methods:
        for benefit, model in models.items():
            for with_features, tariff in ({True: model.final} if is_final else model.development).items():
                own = {part: smoothed[benefit, method, with_features, part] for part in model.final_residuals}
                ratios = {
                    p: s.final if is_final and s.final is not None else s.development for p, s in own.items()
                }
                posteriors = [s.fit.posterior for s in own.values() if is_final and s.fit]
                maps[benefit, method, with_features] = benefit_map(
                    tariff, ratios, posteriors, exposure, settings
                )
        benefits = [maps[benefit, method, True] for benefit in models]
        maps[ALL_BENEFITS, method, True] = all_benefit_map(benefits, premiums, exposure, settings)
    return maps
