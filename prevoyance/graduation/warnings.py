"""What a graduation tells its reader, in both languages."""

from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.graduation.labels import METHOD_LABELS


def order_lowered(events: float, cells: int) -> Notice:
    return Notice(
        "graduation_order_lowered",
        f"{events:g} events in {cells} cells cannot fix a trend: the graduation uses first differences, "
        "and stays level beyond the data.",
        f"{events:g} événements dans {cells} cellules ne suffisent pas à fixer une tendance : le lissage "
        "utilise les différences premières et reste constant au-delà des données.",
    )


def negative_rates(method: str, cells: int) -> Notice:
    return Notice(
        "graduation_negative_rates",
        f"The method {method} gives negative rates in {cells} cells; they are set to zero.",
        f"La méthode {method} donne des taux négatifs dans {cells} cellules ; ils sont ramenés à zéro.",
    )


def method_left_out(method: str, reason: str) -> Notice:
    return Notice(
        "graduation_method_left_out",
        f"The method {method} is left out of the comparison. {reason}",
        f"La méthode {method} est écartée de la comparaison : les données ne suffisent pas à l'ajuster.",
    )


def unbalanced(method: str, share: float) -> Notice:
    label = METHOD_LABELS[method]
    return Notice(
        "graduation_unbalanced",
        f"The chosen rates ({label.en}) give {format_value(share, 'share')} of the events observed. "
        "Smooth less, or use whittaker_poisson, which keeps their number.",
        f"Les taux retenus ({label.fr}) donnent {format_value(share, 'share', 'fr')} des événements "
        "observés. Lissez moins, ou choisissez whittaker_poisson, qui en conserve le nombre.",
    )
