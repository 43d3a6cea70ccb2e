"""What the results support: whether there is a geographic effect, and what the reader must know of the fits."""

from collections.abc import Iterator

from prevoyance.base.warnings import Notice
from prevoyance.zoning import warnings
from prevoyance.zoning.maps import spread
from prevoyance.zoning.outcome import ZoningFit
from prevoyance.zoning.smoothing import CLEAR_GAIN

# Standard deviations of the relativities under which a map is flat: in any case, and failing a held-out gain.
FLAT_SPREAD = 0.01
FLAT_SPREAD_WITHOUT_GAIN = 0.05
LEAST_ENGINE_CORRELATION = 0.99


def verdict(outcome: ZoningFit, benefit: str) -> str:
    """`flat`, `confirmed` by the held-out amounts or counts, or `unconfirmed`."""
    line = outcome.refits[benefit].comparison.set_index("candidate").loc[outcome.method]
    gains = [name for name in ("gain", "count_gain") if name in line]
    is_confirmed = any(line[name] > CLEAR_GAIN * line[f"{name}_se"] for name in gains)
    if map_spread(outcome, benefit) < (FLAT_SPREAD if is_confirmed else FLAT_SPREAD_WITHOUT_GAIN):
        return "flat"
    return "confirmed" if is_confirmed else "unconfirmed"


def map_spread(outcome: ZoningFit, benefit: str) -> float:
    return spread(outcome.maps[benefit, outcome.method].relativity, outcome.exposure)


def notices(outcome: ZoningFit) -> Iterator[Notice]:
    yield from _about_zones(outcome)
    yield from _about_smoothers(outcome)
    # A rare level is thin for most benefits: one warning a factor is enough.
    portfolio = outcome.inputs.portfolio
    for name, factor in portfolio.factors.items():
        thin = {
            benefit: model.thin_levels[name]
            for benefit, model in outcome.models.items()
            if name in model.thin_levels
        }
        if thin:
            levels, exposure = (
                sorted(set().union(*thin.values())),
                portfolio.level_exposure(name, portfolio.everything),
            )
            yield warnings.thin_levels(
                ", ".join(thin),
                name,
                [factor.labels[k] for k in levels],
                exposure[levels].sum(),
                exposure.sum(),
            )


def _about_zones(outcome: ZoningFit) -> Iterator[Notice]:
    settings = outcome.inputs.settings
    found = {benefit: verdict(outcome, benefit) for benefit in outcome.models}
    if flat := [benefit for benefit in found if found[benefit] == "flat"]:
        yield warnings.no_geographic_effect(flat, max(map_spread(outcome, benefit) for benefit in flat))
    if doubtful := [benefit for benefit in found if found[benefit] == "unconfirmed"]:
        yield warnings.zones_not_confirmed(doubtful)
    held = {
        b: r.own.stretch for b, r in outcome.refits.items() if found[b] != "flat" and not r.own.is_refitted
    }
    if held and settings.zone_coefficients == "automatic":
        yield warnings.zone_coefficients_held(list(held), max(held.values()))
    counts = {b: risk.zones.max() for (b, method), risk in outcome.maps.items() if method == outcome.method}
    if short := {benefit: count for benefit, count in counts.items() if count < settings.zones}:
        yield warnings.fewer_zones(short, settings.zones)


def _about_smoothers(outcome: ZoningFit) -> Iterator[Notice]:
    for (benefit, _, _), smoothed in outcome.smoothed.items():
        if smoothed.fit is None:
            continue
        posterior, correlation = smoothed.fit.rest, smoothed.engine_correlation
        if posterior.r_hat is not None and not posterior.is_converged:
            yield warnings.gibbs_not_converged(benefit, posterior.r_hat)
        elif not posterior.is_converged:
            yield warnings.laplace_not_converged(benefit, posterior.iterations)
        is_flat = smoothed.final is not None and spread(smoothed.final, outcome.exposure) < 2 * FLAT_SPREAD
        if correlation is not None and correlation < LEAST_ENGINE_CORRELATION and not is_flat:
            yield warnings.engines_disagree(benefit, correlation)
