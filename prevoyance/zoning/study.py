"""The whole study: models, smoothing, zones, refit. Benefits, smoothers and chains fan out on the mapper."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.zoning import map_frames, model_frames, outputs, smoothing_frames, verdicts
from prevoyance.zoning.benefit import BenefitModel, Context, model_benefit
from prevoyance.zoning.features import principal_components
from prevoyance.zoning.maps import RiskMap, all_benefit_map, benefit_map
from prevoyance.zoning.outcome import Outcome
from prevoyance.zoning.preparation import Columns, Inputs, prepare
from prevoyance.zoning.refit import RefitJob, refit_benefit
from prevoyance.zoning.residuals import Part
from prevoyance.zoning.settings import ALL_BENEFITS, Method, ZoningSettings
from prevoyance.zoning.smoothing import Ground, Job, Smoothed, resample, smooth

SmoothedByJob = dict[tuple[str, Method, bool, Part], Smoothed]


@dataclass(frozen=True)
class Zoning:
    """The study's result tables by name, as the warehouse publishes them, and its warnings."""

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
    """Zone a portfolio. The frames have the columns of the extracts of the same names, with codes as text."""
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


def compute(inputs: Inputs, seed: int, mapper: Mapper = serial) -> Outcome:
    """Every map is drawn twice: without the held-out rows, to be scored on them, and with all rows."""
    settings, portfolio = inputs.settings, inputs.portfolio
    context = Context(portfolio, settings)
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
    return Outcome(
        inputs=inputs,
        exposure=portfolio.area_exposure(portfolio.everything),
        models=models,
        smoothed={(b, method, part): s for (b, method, is_kept, part), s in smoothed.items() if is_kept},
        maps={key[:2]: risk for key, risk in final.items()},
        refits=dict(zip(models, refits, strict=True)),
    )


def _smooth_all(
    inputs: Inputs, models: Mapping[str, BenefitModel], seed: int, mapper: Mapper
) -> SmoothedByJob:
    ground = Ground(inputs.area_map, inputs.settings)
    jobs = {
        (benefit, method, with_features, part): Job(
            method, samples, model.final_residuals[part] if with_features else None
        )
        for benefit, model in models.items()
        for method in inputs.settings.methods
        for (with_features, part), samples in model.samples.items()
    }
    smoothed = dict(
        zip(jobs, mapper(smooth, jobs.values(), shared=ground, label="Zoning: smoothing"), strict=True)
    )
    if inputs.settings.adjacency.engine == "gibbs":
        for number, (key, job) in enumerate(jobs.items()):
            if job.method == "adjacency" and job.final:
                smoothed[key] = resample(smoothed[key], ground, seed * len(jobs) + number, mapper)
    return smoothed


def _draw_maps(
    inputs: Inputs, models: Mapping[str, BenefitModel], smoothed: SmoothedByJob, is_final: bool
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
