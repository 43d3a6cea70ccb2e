"""The study's warnings. Each one about the data says how much exposure is at stake."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.text import Kind, Language, format_value
from prevoyance.base.warnings import Notice
from prevoyance.zoning.geography import AreaMap


def notice(code: str, en: str, fr: str, **values: str | tuple[float, Kind]) -> Notice:
    """Fill both templates; a (number, kind) is written in each language's own form."""

    def fill(template: str, language: Language) -> str:
        return template.format(
            **{k: v if isinstance(v, str) else format_value(*v, language) for k, v in values.items()}
        )

    return Notice(code, fill(en, "en"), fill(fr, "fr"))


def _at_stake(
    code: str, en: str, fr: str, exposure: float, total: float, **values: str | tuple[float, Kind]
) -> Notice:
    return notice(
        code,
        en + " Exposure at stake: {exposure} ({share}).",
        fr + " Exposition en jeu : {exposure} ({share}).",
        exposure=(exposure, "count"),
        share=(exposure / total, "share"),
        **values,
    )


def _examples(labels: Sequence[str]) -> str:
    return ", ".join(labels[:3]) + (", …" if len(labels) > 3 else "")


def _about_areas(
    code: str, en: str, fr: str, area_map: AreaMap, which: BoolArray, exposure: FloatArray, **values: str
) -> Notice:
    largest_first = area_map.codes[which][(-exposure[which]).argsort(kind="stable")]
    listed = _examples(list(largest_first[:4]))
    return _at_stake(
        code, en, fr, exposure[which].sum(), exposure.sum(), n=(which.sum(), "count"), codes=listed, **values
    )


def about_map(area_map: AreaMap, exposure: FloatArray, is_triangulated: bool) -> Iterator[Notice]:
    """Unknown codes, islands, centroids that are missing or shared, and areas without exposure."""
    is_island = area_map.component != np.argmax(np.bincount(area_map.component))
    cases = {
        "unknown_areas": (
            ~area_map.is_listed,
            "Area codes of the portfolio that are not on the map: {n} ({codes}). Each is kept as an island, "
            "close to the national level. Look for merged communes or postcodes.",
            "Codes du portefeuille absents de la carte : {n} ({codes}). Chacun est conservé comme une île, "
            "proche du niveau national. Cherchez des communes fusionnées ou des codes postaux.",
        ),
        "islands": (
            is_island & area_map.is_listed,
            "Areas with no path to the mainland: {n} ({codes}). Each island has its own level, shrunk towards "
            "the national one.",
            "Communes sans lien avec le continent : {n} ({codes}). Chaque île a son propre niveau, rapproché du "
            "niveau national.",
        ),
        "missing_centroids": (
            area_map.is_listed & ~area_map.is_located,
            "Areas without a centroid: {n} ({codes}). The distance method puts them among their neighbours, or "
            "else compares them with the whole map.",
            "Communes sans centroïde : {n} ({codes}). La méthode par distance les place parmi leurs voisines, "
            "ou à défaut les compare à toute la carte.",
        ),
        "shared_centroids": (
            area_map.shares_centroid,
            "Areas that share a centroid: {n} ({codes}). They count as 1 km apart, and as neighbours where they "
            "have none.",
            "Communes partageant un centroïde : {n} ({codes}). Elles sont réputées distantes de 1 km, et "
            "voisines si elles n'en ont pas d'autre.",
        ),
        "areas_without_exposure": (
            exposure == 0,
            "Areas with zero exposure: {n} ({codes}). They take their neighbours' level.",
            "Communes d'exposition nulle : {n} ({codes}). Elles prennent le niveau de leurs voisines.",
        ),
    }
    for code, (which, en, fr) in cases.items():
        if which.any():
            yield _about_areas(code, en, fr, area_map, which, exposure)
    if area_map.unmatched_pairs:
        yield notice(
            "unknown_neighbours",
            "Neighbour pairs left out because they name a code that is not on the map: {n}.",
            "Paires de voisines écartées car elles citent un code absent de la carte : {n}.",
            n=(area_map.unmatched_pairs, "count"),
        )
    if is_triangulated:
        yield Notice(
            "triangulated_neighbours",
            "No `neighbours` extract was given: neighbours come from a triangulation of the centroids.",
            "Aucun extrait `neighbours` n'est fourni : le voisinage vient d'une triangulation des centroïdes.",
        )


def missing_feature(name: str, area_map: AreaMap, which: BoolArray, exposure: FloatArray) -> Notice:
    en = "Areas without a value of `{name}`: {n} ({codes}). They take their département's median, or the map's."
    fr = "Communes sans valeur de `{name}` : {n} ({codes}). Elles prennent la médiane du département ou de la carte."
    return _about_areas("missing_area_features", en, fr, area_map, which, exposure, name=name)


def zero_exposure(rows: int, claims: float) -> Notice:
    return notice(
        "zero_exposure",
        "Rows with zero exposure, left out of the models: {n}. Exposure at stake: 0; their claims total {claims}.",
        "Lignes d'exposition nulle, écartées des modèles : {n}. Exposition en jeu : 0 ; leurs prestations "
        "totalisent {claims}.",
        n=(rows, "count"),
        claims=(claims, "amount"),
    )


UNKNOWN_MEMBERS = Notice(
    "unknown_members",
    "`health` covers several years but has no `insured_id`. If the same members recur, their lasting illnesses pass "
    "for local risk: the map is too rough, and the held-out rows may confirm it wrongly. Map `insured_id`.",
    "`health` couvre plusieurs années sans `insured_id`. Si les mêmes assurés reviennent, leurs maladies durables "
    "passent pour un risque local : la carte est trop heurtée, et les lignes de test peuvent la confirmer à tort. "
    "Renseignez `insured_id`.",
)


def unseen_levels(name: str, labels: Sequence[str], exposure: float, total: float) -> Notice:
    en = "Levels of `{name}` unseen in the fitting rows ({levels}) are priced as the next level or the reference."
    fr = (
        "Les modalités de `{name}` absentes des lignes d'ajustement ({levels}) sont tarifées comme la modalité "
        "voisine ou de référence."
    )
    return _at_stake("unseen_levels", en, fr, exposure, total, name=name, levels=_examples(labels))


def thin_levels(benefit: str, name: str, labels: Sequence[str], exposure: float, total: float) -> Notice:
    en = "{benefit}: levels of `{name}` with too few claims ({levels}) are priced as the next level or the reference."
    fr = (
        "{benefit} : les modalités de `{name}` trop peu sinistrées ({levels}) sont tarifées comme la modalité "
        "voisine ou de référence."
    )
    return _at_stake(
        "thin_levels", en, fr, exposure, total, benefit=benefit, name=name, levels=_examples(labels)
    )


def blank_factor(name: str, exposure: float, total: float) -> Notice:
    en = "`{name}` is blank on some rows, which form a level of their own."
    fr = "`{name}` est vide sur certaines lignes, qui forment une modalité à part."
    return _at_stake("blank_factor", en, fr, exposure, total, name=name)


def blank_claims(column: str, rows: int, exposure: float, total: float) -> Notice:
    en = "Rows where `{name}` is blank, read as no claim: {n}."
    fr = "Lignes où `{name}` est vide, lues comme sans sinistre : {n}."
    return _at_stake("blank_claims", en, fr, exposure, total, name=column, n=(rows, "count"))


def negative_claims(column: str, rows: int, amount: float, exposure: float, total: float) -> Notice:
    en = "Rows where `{name}` is negative, kept and floored at zero: {n}, for a total of {amount}."
    fr = "Lignes où `{name}` est négatif, conservées et ramenées à zéro : {n}, pour un total de {amount}."
    return _at_stake(
        "negative_claims", en, fr, exposure, total, name=column, n=(rows, "count"), amount=(amount, "amount")
    )


def uncounted(benefit: str, rows: int, exposure: float, total: float) -> Notice:
    en = "{benefit}: rows with an amount but no count, counted as one claim: {n}."
    fr = "{benefit} : lignes avec un montant mais sans nombre, comptées pour un sinistre : {n}."
    return _at_stake("amounts_without_count", en, fr, exposure, total, benefit=benefit, n=(rows, "count"))


def no_geographic_effect(benefits: Sequence[str], spread: float) -> Notice:
    return notice(
        "no_geographic_effect",
        "{benefits}: no geographic effect is found. The map is nearly flat (standard deviation at most {spread}), "
        "and its zones are not worth pricing.",
        "{benefits} : aucun effet géographique n'est décelé. La carte est presque plate (écart type d'au plus "
        "{spread}) et ses zones ne méritent pas d'être tarifées.",
        benefits=", ".join(benefits),
        spread=(spread, "share"),
    )


def zones_not_confirmed(benefits: Sequence[str]) -> Notice:
    return notice(
        "zones_not_confirmed",
        "{benefits}: on held-out rows the zones do not beat a tariff without geography by two standard errors. "
        "These data do not confirm the map.",
        "{benefits} : sur les lignes de test, les zones ne battent pas de deux erreurs types un tarif sans "
        "géographie. Ces données ne confirment pas la carte.",
        benefits=", ".join(benefits),
    )


def zone_coefficients_held(benefits: Sequence[str], stretch: float) -> Notice:
    return notice(
        "zone_coefficients_held",
        "{benefits}: refitted on the claims that drew them, the zones would lie up to {stretch} further apart than "
        "the smoothed map supports. Their coefficients are held at the map's; the other factors are refitted.",
        "{benefits} : réajustées sur les sinistres qui les ont dessinées, les zones s'écarteraient jusqu'à "
        "{stretch} de plus que la carte lissée. Leurs coefficients restent ceux de la carte ; les autres facteurs "
        "sont réajustés.",
        benefits=", ".join(benefits),
        stretch=(stretch - 1, "share"),
    )


def fewer_zones(zones: Mapping[str, int], wanted: int) -> Notice:
    return notice(
        "fewer_zones",
        "Fewer than {wanted} zones can each hold the minimum share of exposure for: {benefits}.",
        "Moins de {wanted} zones peuvent porter chacune la part minimale d'exposition pour : {benefits}.",
        benefits=", ".join(f"{benefit} ({count})" for benefit, count in zones.items()),
        wanted=(wanted, "count"),
    )


def gibbs_not_converged(benefit: str, r_hat: float) -> Notice:
    return notice(
        "gibbs_not_converged",
        "{benefit}: the Gibbs chains stopped with an R-hat of {r_hat}, not under 1.05. Raise `most_sweeps`.",
        "{benefit} : les chaînes de Gibbs s'arrêtent à un R-hat de {r_hat}, et non sous 1,05. Augmentez "
        "`most_sweeps`.",
        benefit=benefit,
        r_hat=(r_hat, "number"),
    )


def laplace_not_converged(benefit: str, iterations: int) -> Notice:
    return notice(
        "laplace_not_converged",
        "{benefit}: the Laplace fit had not settled after {n} iterations. Check it with the Gibbs engine.",
        "{benefit} : l'ajustement de Laplace n'est pas stabilisé après {n} itérations. Vérifiez-le avec "
        "le moteur de Gibbs.",
        benefit=benefit,
        n=(iterations, "count"),
    )


def engines_disagree(benefit: str, correlation: float) -> Notice:
    return notice(
        "engines_disagree",
        "{benefit}: the Laplace and Gibbs maps correlate at only {correlation}. The Gibbs map is published.",
        "{benefit} : les cartes de Laplace et de Gibbs ne sont corrélées qu'à {correlation}. La carte de "
        "Gibbs est publiée.",
        benefit=benefit,
        correlation=(correlation, "number"),
    )
