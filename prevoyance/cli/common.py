"""Options and printing that the commands share."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prevoyance.base.errors import SettingsError

if TYPE_CHECKING:
    from prevoyance.warehouse import Results, Warehouse


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"write the date as 2025-12-31, not {text}") from None


ClosingFile = Annotated[Path, typer.Argument(metavar="FILE", help="The closing file.", show_default=False)]
WarehouseOption = Annotated[
    Path | None,
    typer.Option(
        "--warehouse", metavar="DIR", help="By default warehouse/ beside the closing file, or in this folder."
    ),
]
RunOption = Annotated[str, typer.Option("--run", metavar="ID", help="A run's id, latest, or closing-2025.")]
FormatOption = Annotated[Format, typer.Option("--format", help="csv and json keep every row and digit.")]
AsOfOption = Annotated[
    date | None, typer.Option("--as-of", metavar="DATE", parser=parse_date, help="Replaces the file's as_of.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers", min=0, metavar="N", help="Local Dask workers: one a core, up to 8; 0 for none."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster, not a local one.")
]


def open_warehouse(folder: Path | None) -> "Warehouse":
    """Open a warehouse to read it, and point its catalog at where it now stands."""
    from prevoyance.warehouse import Warehouse
    from prevoyance.warehouse.catalog import refresh_catalog
    from prevoyance.warehouse.runs import MARKER

    warehouse = Warehouse(folder or "warehouse")
    if not (warehouse.folder / MARKER).exists():
        raise SettingsError(
            f"There is no warehouse at {warehouse.folder}. Give its folder with --warehouse, "
            "or publish a first run with `prevoyance run`."
        )
    refresh_catalog(warehouse)
    return warehouse


def open_run(folder: Path | None, name: str) -> "Results":
    return open_warehouse(folder).open(name)


def print_rows(header: Sequence[str], rows: Iterable[Sequence[Any]], style: Format = Format.table) -> None:
    """Print to standard output: aligned for reading, or as CSV or JSON for programs."""
    if style is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
    elif style is Format.json:
        _print_json(header, rows)
    else:
        _print_aligned(header, list(rows))


def print_frame(frame: Any, style: Format = Format.table) -> None:
    """Print a pandas frame as `print_rows` does."""
    plain = frame.astype(object).where(frame.notna(), None)
    print_rows([str(name) for name in frame.columns], plain.itertuples(index=False, name=None), style)


def _print_json(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if repeated := [name for name in header if header.count(name) > 1]:
        raise SettingsError(
            f"Two columns are named `{repeated[0]}`, and JSON keeps one. Rename one with `as`."
        )
    records = ({name: _json(value) for name, value in zip(header, row, strict=True)} for row in rows)
    print("[" + ",\n ".join(json.dumps(record, ensure_ascii=False, default=str) for record in records) + "]")


def _print_aligned(header: Sequence[str], rows: list[Sequence[Any]]) -> None:
    columns = []
    for place, name in enumerate(header):
        values = [row[place] for row in rows]
        numbers = [abs(value) for value in values if isinstance(value, float) and abs(value) < float("inf")]
        # A column of amounts reads best in cents, a column of rates in full.
        is_large = bool(numbers) and min((size for size in numbers if size), default=0) >= 1
        cells = [_cell(value, is_large and max(numbers) >= 1000) for value in values]
        width = max(map(len, [name, *cells]))
        is_number = all(value is None or isinstance(value, int | float | Decimal) for value in values)
        pad = str.rjust if is_number else str.ljust
        rule = "-" * (width if place < len(header) - 1 else min(width, 40))
        columns.append([pad(cell, width) for cell in (name, rule, *cells)])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _cell(value: Any, in_cents: bool) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if in_cents or abs(value) >= 1000 else f"{value:z.7g}"
    text = "" if value is None else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _json(value: Any) -> Any:
    """A number that JSON can hold. It has none for NaN and infinity, which go as text."""
    value = float(value) if isinstance(value, Decimal) else value.item() if hasattr(value, "item") else value
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
