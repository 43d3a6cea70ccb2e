"""Whether a recomputed run agrees with the published one, number by number.

A number may move by `TOLERANCE` of itself. Near zero, where a difference of large terms keeps their rounding, it
is judged as if it were of size `_SMALL`; in a column of amounts, of that share of the largest, and at least 1.
Texts, dates, blanks, whole numbers and the set of rows may not change at all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_float_dtype, is_numeric_dtype

from prevoyance.base.arrays import FloatArray
from prevoyance.warehouse.compare import Difference, counted
from prevoyance.warehouse.contents import PLACE, read_cells, read_rows
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.hashes import folder_hashes
from prevoyance.warehouse.outputs import CHECKS, HEADLINES, RESERVE_SUMMARY, WARNINGS
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import FILES, TABLES

TOLERANCE = 1e-6
FIGURES = "figures"
_SMALL = 1e-3
_LARGEST_COUNT = 1e12


@dataclass(frozen=True)
class Change:
    """`relative` is the largest relative change of a number; infinite where it is no matter of degree."""

    notes: tuple[str, ...] = ()
    relative: float = 0.0


def compare_recomputed(published: Results, folder: Path, is_earlier: bool = False) -> list[Difference]:
    """Every table, figure and file that differs, within the tolerance or not.

    Where the run `is_earlier` than this release, the tables, columns and headlines added since are no difference.
    """
    then, now = published.manifest["hashes"], folder_hashes(folder)
    declared = {name: table for name, (_, table) in declared_tables(published.manifest["studies"]).items()}
    differences: list[Difference] = []
    for place in sorted(then | now, key=lambda place: (place.startswith(FILES), place)):
        part, name = place.partition("/")[0], Path(place).stem
        a, b = published.folder / place, folder / place
        item = name if part == TABLES else place
        # The warnings and the checks also tell of the loading, which a replay does not repeat.
        if (
            part not in (TABLES, FILES)
            or item in (WARNINGS.name, CHECKS.name)
            or then.get(place) == now.get(place)
            or (is_earlier and part == TABLES and place not in then)
        ):
            continue
        if place not in then or place not in now:
            differences.append(Difference(part, item, None, None, "added" if place in now else "removed"))
        elif part == FILES:
            differences += _difference(part, item, then[place][:12], now[place][:12], compare_file(a, b))
        else:
            table, old, new = declared[name], read_rows(a), read_rows(b)
            if is_earlier:
                new = new[[column for column in new if column in old]]
                new = new[new["name"].isin(old["name"])] if table is HEADLINES else new
            if table in (HEADLINES, RESERVE_SUMMARY):
                differences += compare_figures(name, old, new)
            else:
                amounts = [column.name for column in table.columns if column.kind == "amount"]
                change = compare_frames(old, new, [column.name for column in table.key], amounts)
                differences += _difference(part, item, len(old), len(new), change)
    return differences


def compare_figures(table: str, a: pd.DataFrame, b: pd.DataFrame) -> Iterator[Difference]:
    """Headlines or booked totals, each on its own: a rate stands beside an amount, and no total hides another."""
    prefix, key, value = ("", "name", "value") if table == HEADLINES.name else (f"{table}.", "item", "amount")
    sides = [dict(iter(frame.groupby(prefix + frame["study"] + "." + frame[key]))) for frame in (a, b)]
    for item in sides[0] | sides[1]:
        old, new = (side.get(item, a[:0]) for side in sides)
        is_amount = "kind" not in old or (old["kind"] == "amount").all()
        change = _compare_in_order(
            old, new, dict.fromkeys((value, "ceded", "net"), 1.0) if is_amount else {}, "figure"
        )
        values = [float(rows[value].iloc[0]) if len(rows) else None for rows in (old, new)]
        if 0 < change.relative < np.inf:
            change = Change((f"by {change.relative:.1e}",), change.relative)
        yield from _difference(FIGURES, item, values[0], values[1], change)


def compare_file(a: Path, b: Path) -> Change:
    """By content. The numbers of a Parquet file are amounts: studies keep simulated claims and years so."""
    old, new = read_cells(a), read_cells(b)
    if old is None or new is None:
        return Change(("changed",), np.inf)
    cells = compare_frames(old, new, [PLACE], noun="cell")
    if a.suffix != ".parquet":
        return cells
    old, new = read_rows(a), read_rows(b)
    return _together(cells, _compare_in_order(old, new, _amount_scales(old, list(old)), "row"))


def compare_frames(
    a: pd.DataFrame, b: pd.DataFrame, key: Sequence[str] = (), amounts: Sequence[str] = (), noun: str = "row"
) -> Change:
    """Two tables whose rows may come in any order."""
    scales = _amount_scales(a, amounts)
    in_order = _compare_in_order(a, b, scales, noun)
    common = [name for name in a if name in b]
    if in_order.relative <= TOLERANCE or not common or a.empty or b.empty:
        return in_order
    if not key or any(name not in common or a[name].dtype != b[name].dtype for name in key):
        order = sorted(common, key=lambda name: is_float_dtype(a[name]))
        in_sorted = _compare_in_order(a.sort_values(order), b.sort_values(order), scales, noun)
        return min(in_order, in_sorted, key=lambda change: change.relative)
    sides = [frame[list(key)].assign(_row=np.arange(len(frame))) for frame in (a, b)]
    pairs = sides[0].merge(sides[1], on=list(key))
    old, new = pairs["_row_x"], pairs["_row_y"]
    unmatched = counted(noun, added=len(b) - new.nunique(), removed=len(a) - old.nunique())
    if not unmatched and len(a) != len(b):  # a key is repeated
        return in_order
    matched = _compare_in_order(a.iloc[old], b.iloc[new], scales, noun)
    return _together(Change(tuple(unmatched), np.inf if unmatched else 0.0), matched)


def _compare_in_order(a: pd.DataFrame, b: pd.DataFrame, scales: Mapping[str, float], noun: str) -> Change:
    notes = [f"column {name} removed" for name in a if name not in b]
    notes += [f"column {name} added" for name in b if name not in a]
    notes += counted(noun, added=len(b) - len(a), removed=len(a) - len(b))
    layout = Change(tuple(notes), np.inf if notes else 0.0)
    if len(a) != len(b):
        return layout
    gaps = {name: _gaps(a[name], b[name], scales.get(name, _SMALL)) for name in a if name in b}
    largest = {name: float(gap.max(initial=0.0)) for name, gap in gaps.items()}
    worst = max(largest.values(), default=0.0)
    if not worst:
        return layout
    limit = TOLERANCE if worst > TOLERANCE else 0.0
    moved = sorted((name for name in gaps if largest[name] > limit), key=lambda name: -largest[name])
    rows = int(np.any([gaps[name] > limit for name in moved], axis=0).sum())
    names = ", ".join(moved[:3]) + (", …" if len(moved) > 3 else "")
    size = "" if worst == np.inf else f", by up to {worst:.1e}"
    return _together(layout, Change((f"{counted(noun, changed=rows)[0]} in {names}{size}",), worst))


def _gaps(a: pd.Series, b: pd.Series, small: float) -> FloatArray:
    if not all(is_numeric_dtype(side) and not is_bool_dtype(side) for side in (a, b)):
        old, new = (np.where(side.isna(), None, side.to_numpy(dtype=object)) for side in (a, b))
        return np.where(old == new, 0.0, np.inf)
    old, new = (side.to_numpy(dtype=float, na_value=np.nan) for side in (a, b))
    gaps = np.zeros(len(old))
    moved = (old != new) & ~(np.isnan(old) & np.isnan(new))
    old, new = old[moved], new[moved]
    size = np.maximum(np.abs(old), np.abs(new))
    are_counts = (old == np.round(old)) & (new == np.round(new)) & (size < _LARGEST_COUNT)
    with np.errstate(invalid="ignore"):
        relative = np.abs(old - new) / np.maximum(size, small)
    relative[are_counts & (relative <= TOLERANCE)] = np.inf
    gaps[moved] = np.where(np.isnan(relative), np.inf, relative)
    return gaps


def _amount_scales(frame: pd.DataFrame, amounts: Sequence[str]) -> dict[str, float]:
    columns = {name: frame[name].abs() for name in amounts if name in frame and is_float_dtype(frame[name])}
    return {name: max(1.0, _SMALL * sizes[np.isfinite(sizes)].max()) for name, sizes in columns.items()}


def _together(first: Change, second: Change) -> Change:
    return Change(first.notes + second.notes, max(first.relative, second.relative))


def _difference(
    part: str, item: str, a: str | float | None, b: str | float | None, change: Change
) -> list[Difference]:
    relative = None if change.relative == np.inf else change.relative
    return [Difference(part, item, a, b, "; ".join(change.notes), relative)] if change.notes else []
