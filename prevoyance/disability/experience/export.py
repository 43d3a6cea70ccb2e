"""Two-way tables as CSV text in the layout of the BCAC tables."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from prevoyance.base.text import Language, Text

_AGE = Text("Entry age", "Âge d'entrée")
MONTH, YEAR = Text("Month", "Mois"), Text("Year", "Année")


def bcac_layout(table: pd.DataFrame, unit: Text, language: Language = "en") -> bytes:
    """One row per entry age and one column per duration, zeros past a row's end, with every digit kept.

    In French the file has semicolons, decimal commas and a byte-order mark, so that Excel opens it.
    """
    grid = table.pivot(index="age", columns="duration", values="value").fillna(0.0)
    separator, decimal, encoding = (";", ",", "utf-8-sig") if language == "fr" else (",", ".", "utf-8")
    lines = [[_AGE.say(language), *(f"{unit.say(language)} {duration}" for duration in grid.columns)]]
    for age, row in zip(grid.index, grid.to_numpy(), strict=True):
        lines.append(
            [str(age), *(np.format_float_positional(v, trim="-").replace(".", decimal) for v in row)]
        )
    return "".join(separator.join(line) + "\r\n" for line in lines).encode(encoding)


def file_stems(segments: Iterable[str]) -> dict[str, str]:
    """A distinct name for each segment that any file system takes: `sex=F` gives `sex_f`."""
    stems: dict[str, str] = {}
    for segment in segments:
        plain = unicodedata.normalize("NFKD", segment).encode("ascii", "ignore").decode().lower()
        stem = base = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:60] or "segment"
        copy = 1
        while stem in stems.values():
            copy += 1
            stem = f"{base}_{copy}"
        stems[segment] = stem
    return stems
