"""What the results support: whether there is a geographic effect, and what the reader must know of the fits."""

from collections.abc import Iterator

from prevoyance.text import Notice
from prevoyance.zoning.maps import spread
from prevoyance.zoning.notices import notice
from prevoyance.zoning.outcome import Outcome
from prevoyance.zoning.smoothing import CLEAR_GAIN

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
    for benefit, model in outcome.models.items():
        yield from _about_benefit(outcome, benefit)
        yield from model.notices
    yield from _about_smoothers(outcome)
    wanted = outcome.inputs.settings.zones
    for (benefit, method), risk in outcome.maps.items():
        if method == outcome.method and risk.zones.max() < wanted:
            yield notice(
                "fewer_zones",
                "{benefit}: only {n} of the {wanted} zones can each hold the minimum share of exposure.",
                "{benefit} : seules {n} des {wanted} zones peuvent porter chacune la part minimale d'exposition.",
                benefit=benefit,
                n=(risk.zones.max(), "count"),
                wanted=(wanted, "count"),
            )


def _about_benefit(outcome: Outcome, benefit: str) -> Iterator[Notice]:
    found, zoned = verdict(outcome, benefit), outcome.refits[benefit].own
    if found == "flat":
        yield notice(
            "no_geographic_effect",
            "{benefit}: no geographic effect is found. The map is nearly flat (standard deviation {spread}), and "
            "its zones are not worth pricing.",
            "{benefit} : aucun effet géographique n'est décelé. La carte est presque plate (écart type {spread}) "
            "et ses zones ne méritent pas d'être tarifées.",
            benefit=benefit,
            spread=(map_spread(outcome, benefit), "share"),
        )
    elif found == "unconfirmed":
        yield notice(
            "zones_not_confirmed",
            "{benefit}: on held-out rows the zones do not beat a tariff without geography by two standard "
            "errors. The data are too few to confirm this map.",
            "{benefit} : sur les lignes de test, les zones ne battent pas de deux erreurs types un tarif sans "
            "géographie. Les données ne suffisent pas à confirmer cette carte.",
            benefit=benefit,
        )
    if found != "flat" and not zoned.is_refitted and outcome.inputs.settings.zone_coefficients == "automatic":
        yield notice(
            "zone_coefficients_held",
            "{benefit}: refitted on the claims that drew them, the zones would lie {stretch} further apart than "
            "the smoothed map supports. Their coefficients are held at the map's; the other factors are refitted.",
            "{benefit} : réajustées sur les sinistres qui les ont dessinées, les zones s'écarteraient de {stretch} "
            "de plus que la carte lissée. Leurs coefficients restent ceux de la carte ; les autres facteurs sont "
            "réajustés.",
            benefit=benefit,
            stretch=(zoned.stretch - 1, "share"),
        )


def _about_smoothers(outcome: Outcome) -> Iterator[Notice]:
    for (benefit, _, _), smoothed in outcome.smoothed.items():
        posterior, correlation = smoothed.posterior, smoothed.engine_correlation
        if posterior is None:
            continue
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
