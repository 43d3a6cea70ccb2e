"""What the results support: whether there is a geographic effect, and what the reader must know of the fits."""

from collections.abc import Iterator

from prevoyance.base.warnings import Notice
from prevoyance.zoning.maps import spread
from prevoyance.zoning.outcome import Outcome
from prevoyance.zoning.smoothing import CLEAR_GAIN
from prevoyance.zoning.warnings import notice, thin_levels

# Standard deviations of the relativities under which a map is flat: in any case, and failing a held-out gain.
FLAT_SPREAD = 0.01
FLAT_SPREAD_WITHOUT_GAIN = 0.05
LEAST_ENGINE_CORRELATION = 0.99


def verdict(outcome: Outcome, benefit: str) -> str:
    """`flat`, `confirmed` by the held-out amounts or counts, or `unconfirmed`."""
    line = outcome.refits[benefit].comparison.set_index("candidate").loc[outcome.method]
    gains = [name for name in ("gain", "count_gain") if name in line]
    is_confirmed = any(line[name] > CLEAR_GAIN * line[f"{name}_se"] for name in gains)
    if map_spread(outcome, benefit) < (FLAT_SPREAD if is_confirmed else FLAT_SPREAD_WITHOUT_GAIN):
        return "flat"
    return "confirmed" if is_confirmed else "unconfirmed"


def map_spread(outcome: Outcome, benefit: str) -> float:
    return spread(outcome.maps[benefit, outcome.method].relativity, outcome.exposure)


def notices(outcome: Outcome) -> Iterator[Notice]:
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
            yield thin_levels(
                ", ".join(thin),
                name,
                [factor.labels[k] for k in levels],
                exposure[levels].sum(),
                exposure.sum(),
            )


def _about_zones(outcome: Outcome) -> Iterator[Notice]:
    settings = outcome.inputs.settings
    found = {benefit: verdict(outcome, benefit) for benefit in outcome.models}
    if flat := [benefit for benefit in found if found[benefit] == "flat"]:
        yield notice(
            "no_geographic_effect",
            "{benefits}: no geographic effect is found. The map is nearly flat (standard deviation at most {spread}), "
            "and its zones are not worth pricing.",
            "{benefits} : aucun effet géographique n'est décelé. La carte est presque plate (écart type d'au plus "
            "{spread}) et ses zones ne méritent pas d'être tarifées.",
            benefits=", ".join(flat),
            spread=(max(map_spread(outcome, benefit) for benefit in flat), "share"),
        )
    if doubtful := [benefit for benefit in found if found[benefit] == "unconfirmed"]:
        yield notice(
            "zones_not_confirmed",
            "{benefits}: on held-out rows the zones do not beat a tariff without geography by two standard errors. "
            "These data do not confirm the map.",
            "{benefits} : sur les lignes de test, les zones ne battent pas de deux erreurs types un tarif sans "
            "géographie. Ces données ne confirment pas la carte.",
            benefits=", ".join(doubtful),
        )
    held = {
        b: r.own.stretch for b, r in outcome.refits.items() if found[b] != "flat" and not r.own.is_refitted
    }
    if held and settings.zone_coefficients == "automatic":
        yield notice(
            "zone_coefficients_held",
            "{benefits}: refitted on the claims that drew them, the zones would lie up to {stretch} further apart than "
            "the smoothed map supports. Their coefficients are held at the map's; the other factors are refitted.",
            "{benefits} : réajustées sur les sinistres qui les ont dessinées, les zones s'écarteraient jusqu'à "
            "{stretch} de plus que la carte lissée. Leurs coefficients restent ceux de la carte ; les autres facteurs "
            "sont réajustés.",
            benefits=", ".join(held),
            stretch=(max(held.values()) - 1, "share"),
        )
    counts = {b: risk.zones.max() for (b, method), risk in outcome.maps.items() if method == outcome.method}
    if short := [f"{benefit} ({count})" for benefit, count in counts.items() if count < settings.zones]:
        yield notice(
            "fewer_zones",
            "Fewer than {wanted} zones can each hold the minimum share of exposure for: {benefits}.",
            "Moins de {wanted} zones peuvent porter chacune la part minimale d'exposition pour : {benefits}.",
            benefits=", ".join(short),
            wanted=(settings.zones, "count"),
        )


def _about_smoothers(outcome: Outcome) -> Iterator[Notice]:
    for (benefit, _, _), smoothed in outcome.smoothed.items():
        if smoothed.fit is None:
            continue
        posterior, correlation = smoothed.fit.rest, smoothed.engine_correlation
        if posterior.r_hat is not None and not posterior.is_converged:
            yield notice(
                "gibbs_not_converged",
                "{benefit}: the Gibbs chains stopped with an R-hat of {r_hat}, not under 1.05. Raise `most_sweeps`.",
                "{benefit} : les chaînes de Gibbs s'arrêtent à un R-hat de {r_hat}, et non sous 1,05. Augmentez "
                "`most_sweeps`.",
                benefit=benefit,
                r_hat=(posterior.r_hat, "number"),
            )
        elif not posterior.is_converged:
            yield notice(
                "laplace_not_converged",
                "{benefit}: the Laplace fit had not settled after {n} iterations. Check it with the Gibbs engine.",
                "{benefit} : l'ajustement de Laplace n'est pas stabilisé après {n} itérations. Vérifiez-le avec "
                "le moteur de Gibbs.",
                benefit=benefit,
                n=(posterior.iterations, "count"),
            )
        is_flat = smoothed.final is not None and spread(smoothed.final, outcome.exposure) < 2 * FLAT_SPREAD
        if correlation is not None and correlation < LEAST_ENGINE_CORRELATION and not is_flat:
            yield notice(
                "engines_disagree",
                "{benefit}: the Laplace and Gibbs maps correlate at only {correlation}. The Gibbs map is published.",
                "{benefit} : les cartes de Laplace et de Gibbs ne sont corrélées qu'à {correlation}. La carte de "
                "Gibbs est publiée.",
                benefit=benefit,
                correlation=(correlation, "number"),
            )
