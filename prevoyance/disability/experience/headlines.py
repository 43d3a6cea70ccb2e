"""The figures of the whole portfolio that lead the report."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.dates import month_end
from prevoyance.base.text import Kind, Text
from prevoyance.disability.experience.segments import ALL

_RATIOS = (
    ("all", "exits", Text("Exits, actual / expected", "Sorties, observé / attendu")),
    ("invalidity", "passages", Text("Passages, actual / expected", "Passages, observé / attendu")),
)


@dataclass(frozen=True)
class Headline:
    name: str
    label: Text
    value: float
    kind: Kind


def headlines(
    segments: pd.DataFrame, curve: pd.DataFrame, actual_expected: pd.DataFrame | None
) -> Iterator[Headline]:
    """From the tables of an `Experience`. Survival at 12 months is left out where the claims do not show it."""
    whole = segments.set_index("segment").loc[ALL]
    yield Headline(
        "claims_studied", Text("Claims in the laws", "Sinistres dans les lois"), whole["claims"], "count"
    )
    survival = curve.set_index(["segment", "month"]).loc[ALL, 12]["survival"]
    day, year_end = whole["from_day"], month_end(12)
    if day < year_end and (whole["last_day"] >= year_end or survival == 0):
        label = Text(
            "Still in incapacity at 12 months" + (f", of those past day {day}" if day else ""),
            "Maintien en incapacité à 12 mois" + (f", après le jour {day}" if day else ""),
        )
        yield Headline("survival_12_months", label, survival, "share")
    if actual_expected is not None:
        is_total = (actual_expected["segment"] == ALL) & (actual_expected["dimension"] == "total")
        ratio = actual_expected[is_total].set_index("exit")["ratio"].dropna()
        for exit, name, label in _RATIOS:
            if exit in ratio:
                yield Headline(f"{name}_actual_over_expected", label, ratio[exit], "share")
