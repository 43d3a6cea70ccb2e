"""Recognising reference tables by their figures, and then by their names."""

import re
import textwrap
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from prevoyance.base.errors import PrevoyanceError
from prevoyance.base.input_settings import TableFile, TablesSettings
from prevoyance.extracts.layout import Table
from prevoyance.extracts.reference import read_reference_table
from prevoyance.extracts.words import plain

if TYPE_CHECKING:
    import pandas as pd

MALE, FEMALE = "mortality_male", "mortality_female"
DEATHS = "deaths"
_BY_SEX = ("mortality", "annuitant")
_NAMES = {
    "incapacity": r"incap|\binc\b|\bitt\b|\bij\b",
    "passage": r"pass|transit",
    "invalidity": r"inv|disab",
    DEATHS: r"deces|death|mortal|\bdc\b",
    MALE: r"\b(tg?h|td|h|hommes?|males?|men|masculin\w*)\b",
    FEMALE: r"\b(tg?f|tv|f|femmes?|females?|women|feminin\w*)\b",
    "curve": r"courbe|curve|eiopa|rfr|taux|rate|spot|matur|echeance|zero",
    "tme": r"\btme\b|emprunts? d etat",
}
_NAMES |= {
    f"death_in_{state}": f"^(?=.*({_NAMES[DEATHS]})).*({_NAMES[state]})"
    for state in ("incapacity", "invalidity")
}
_FELLOWS = {
    "passage": "incapacity",
    "invalidity": "incapacity",
    FEMALE: MALE,
    "death_in_invalidity": "death_in_incapacity",
    "annuitant_female": "annuitant_male",
}
_A_TABLE = r"bcac|table|maintien|passage|mortalit|\bt[g]?[hf]\b|courbe|curve|eiopa|\btme\b"
_LAST_MONTHS = (35, 36, 37)
_FEWEST = 5
_AS_PERCENTAGES = "the rates are taken as percentages"


@dataclass(frozen=True)
class Reference:
    """`key` is one of `[tables]`, one of `_BY_SEX` if nothing names the sex, or `DEATHS` for counts of deaths."""

    key: str
    path: Path
    sheet: str | None
    doubt: str = ""
    percent: bool = False
    expectancy: float = 0.0


def references_in(table: Table) -> list[Reference]:
    """None if this is no reference table, and two for a mortality table of both sexes."""
    found = Reference("", table.source.path, table.source.sheet)
    readers = (_two_way, _mortality, _annuitants, _tme, _curve)
    return next(filter(None, (read(table, found) for read in readers)), [])


def reading_fault(table: Table) -> str | None:
    """Why a file that is named like a reference table cannot be read as one."""
    name = " ".join(re.findall(r"[a-z]+", plain(table.source.name)))
    for key in TablesSettings.model_fields:
        if re.search(_A_TABLE, name) and _is_named(key, name):
            try:
                read_reference_table(key, _file(Reference(key, table.source.path, table.source.sheet)))
            except PrevoyanceError as error:
                return textwrap.shorten(str(error), 240)
    return None


def choose(references: list[Reference]) -> dict[str, list[Reference]]:
    """For each key, the table that is taken and then the others. One set is taken together: the last by name."""
    for family in _BY_SEX:
        references = _with_sexes(references, family)
    chosen: dict[str, list[Reference]] = {}
    for key in TablesSettings.model_fields:
        fellow = chosen.get(_FELLOWS.get(key, ""))
        candidates = [one for one in references if one.key == key]
        candidates.sort(
            key=lambda one: (not one.doubt, _likeness(one, fellow[0]) if fellow else 0, _name(one)),
            reverse=True,
        )
        if candidates:
            chosen[key] = candidates
    return chosen


def _name(reference: Reference) -> str:
    return f"{reference.path} {reference.sheet or ''}"


def _likeness(one: Reference, other: Reference) -> tuple[bool, float]:
    first, second = _name(one), _name(other)
    return re.findall(r"\d+", first) == re.findall(r"\d+", second), SequenceMatcher(
        None, first, second
    ).ratio()


def _with_sexes(references: list[Reference], family: str) -> list[Reference]:
    """Women live longer."""
    unnamed = sorted((one for one in references if one.key == family), key=lambda one: one.expectancy)
    lacking = [
        key for key in (f"{family}_male", f"{family}_female") if all(one.key != key for one in references)
    ]
    if len(unnamed) == len(lacking) == 2:
        doubt = "nothing names its sex; the table with the longer lives is taken as women's"
    elif len(unnamed) == 1:
        unnamed, doubt = unnamed * len(lacking), "nothing names its sex"
    else:
        return references
    return references + [
        replace(one, key=key, doubt=doubt) for one, key in zip(unnamed, lacking, strict=True)
    ]


def _file(reference: Reference) -> TableFile:
    given = {"path": reference.path.absolute(), "sheet": reference.sheet, "percent": reference.percent}
    return TableFile.model_validate(given)


def _read(key: str, reference: Reference) -> "pd.DataFrame | None":
    try:
        return read_reference_table(key, _file(reference))
    except PrevoyanceError:
        return None


def _label(table: Table) -> str:
    """Its sheet's name, its file's and its first lines, where a title may stand."""
    top = [cell for row in islice(table.source.rows(), 3) for cell in row.cells[:3]]
    text = plain(" ".join([table.source.sheet or "", table.source.path.stem, *top]))
    return " ".join(re.findall(r"[a-z]+", text))


def _is_named(key: str, label: str) -> bool:
    return key in _NAMES and bool(re.search(_NAMES[key], label))


def _two_way(table: Table, found: Reference) -> list[Reference]:
    frame = _read("incapacity", found)
    if frame is None or frame["duration"].min() > 1 or frame["duration"].nunique() < 2 * _FEWEST:
        return []
    grid = frame.pivot(index="age", columns="duration", values="value")
    if len(grid) < _FEWEST or grid.index.min() < 14 or grid.index.min() > 60:
        return []
    label, first = _label(table), grid.iloc[:, 0]
    is_staying = first.nunique() == 1 and (grid.diff(axis=1) > 0).mean(axis=None) < 0.01 and first.iloc[0] > 0
    is_monthly = grid.columns.max() in _LAST_MONTHS and not grid.iloc[:, :35].isna().any(axis=None)
    if not is_staying:
        key = "passage" if is_monthly else ""
    elif (grid.iloc[:, 9] / first).median() < 0.5 and is_monthly:
        key = "incapacity"
    elif _is_named(DEATHS, label) or (is_monthly and "inv" not in label):
        named = [state for state in ("incapacity", "invalidity") if _is_named(state, label)]
        key = "death_in_" + (named[0] if len(named) == 1 else "incapacity" if is_monthly else "invalidity")
    else:
        key = "invalidity"
    if key == "passage" and _is_named(DEATHS, label):
        key = DEATHS
    doubt = "" if not key or _is_named(key, label) else "told by its figures alone"
    return [replace(found, key=key, doubt=doubt)] if key else []


def _mortality(table: Table, found: Reference) -> list[Reference]:
    frames = {
        key: frame
        for key in (MALE, FEMALE)
        if (frame := _read(key, found)) is not None
        and len(frame) > 50
        and frame["age"].min() < 50 < 90 < frame["age"].max()
        and frame["lx"].iloc[-1] < frame["lx"].max() / 2
    }
    if len(frames) == 2 and not frames[MALE]["lx"].equals(frames[FEMALE]["lx"]):
        return [replace(found, key=key) for key in frames]
    if not frames:
        return []
    named = [key for key in frames if _is_named(key, _label(table))]
    survivors = next(iter(frames.values()))["lx"]
    key = named[0] if len(named) == 1 else "mortality"
    return [replace(found, key=key, expectancy=survivors.sum() / survivors.max())]


def _annuitants(table: Table, found: Reference) -> list[Reference]:
    frame = _read("annuitant_male", found)
    if frame is None or frame["generation"].nunique() < _FEWEST or frame["age"].max() <= 90:
        return []
    named = [key.replace("mortality", "annuitant") for key in (MALE, FEMALE) if _is_named(key, _label(table))]
    survivors = frame["lx"][frame["generation"] == frame["generation"].max()]
    key = named[0] if len(named) == 1 else "annuitant"
    return [replace(found, key=key, expectancy=survivors.sum() / survivors.max())]


def _tme(table: Table, found: Reference) -> list[Reference]:
    """Any other monthly rate has the same figures, so it must be named."""
    for percent in (False, True) if _is_named("tme", _label(table)) else ():
        if _read("tme", replace(found, percent=percent)) is not None:
            return [replace(found, key="tme", percent=percent, doubt=_AS_PERCENTAGES * percent)]
    return []


def _curve(table: Table, found: Reference) -> list[Reference]:
    is_named = _is_named("curve", _label(table))
    for percent in (False, True):
        frame = _read("curve", replace(found, percent=percent))
        if frame is None or len(frame) < _FEWEST or frame["maturity"].min() > 1:
            continue
        is_smooth = frame["rate"].diff().abs().max() < 0.01 and frame["rate"].between(-0.02, 0.1).all()
        if is_smooth or (is_named and percent):
            doubt = _AS_PERCENTAGES if percent else "told by its figures alone" * (not is_named)
            return [replace(found, key="curve", percent=percent, doubt=doubt)]
    return []
