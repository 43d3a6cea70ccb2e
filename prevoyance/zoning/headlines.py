"""The figures that lead the zoning's report, each with its name and its label."""

from collections.abc import Iterator

import pandas as pd

from prevoyance.base.text import Text
from prevoyance.zoning.settings import ALL_BENEFITS, ZoningSettings

GAIN_LABELS = {
    "no_geography": Text("Held-out deviance saved by the zones", "Déviance de test gagnée par le zonier"),
    "current_zones": Text(
        "Held-out deviance saved on the current zones", "Déviance de test gagnée sur le zonier actuel"
    ),
}


def extreme_premiums(summary: pd.DataFrame, settings: ZoningSettings) -> Iterator[tuple[str, Text, float]]:
    """The yearly all-benefit premium of the tariff's lowest and highest zones, from `zoning_summary`."""
    is_tariff = (summary["benefit"] == ALL_BENEFITS) & (summary["method"] == settings.methods[0])
    premiums = summary["premium"][is_tariff]
    has_amounts = any(benefit.amount for benefit in settings.benefits.values())
    en, fr = ("pure premium", "Prime pure") if has_amounts else ("frequency", "Fréquence")
    for end, end_fr, premium in (("lowest", "basse", premiums.min()), ("highest", "haute", premiums.max())):
        label = Text(f"Yearly {en}, {end} zone", f"{fr} annuelle, zone la plus {end_fr}")
        yield f"{end}_zone_premium", label, premium


def deviance_gains(comparison: pd.DataFrame, settings: ZoningSettings) -> Iterator[tuple[str, Text, float]]:
    """The share of each rival's held-out deviance that the tariff's zones save, from `zoning_comparison`."""
    deviance = comparison.groupby("candidate")["deviance"].sum()
    for rival, label in GAIN_LABELS.items():
        if deviance.get(rival, 0) > 0:
            yield f"gain_over_{rival}", label, 1 - deviance[settings.methods[0]] / deviance[rival]
