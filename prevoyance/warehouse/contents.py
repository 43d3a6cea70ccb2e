"""What the files that studies keep hold, as frames: two files may say the same in different bytes."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook

PLACE = "place"
Cell = tuple[str, Any]
_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?([eE][-+]?\d+)?")  # 01001 is a code


def read_rows(path: Path) -> pd.DataFrame:
    """A Parquet file's rows, in their stored order."""
    with pq.ParquetFile(path) as file:
        return file.read().to_pandas()


def read_cells(path: Path) -> pd.DataFrame | None:
    """One row a cell: its `place`, and its `number` or its `text`. None for a kind of file that we cannot read.

    The cells of a Parquet file are those of its metadata.
    """
    reader = _READERS.get(path.suffix)
    if reader is None:
        return None
    rows = [
        (place, value, "") if type(value) in (int, float) else (place, None, repr(value))
        for place, value in reader(path)
    ]
    return pd.DataFrame(rows, columns=[PLACE, "number", "text"]).astype({"number": float})


def _csv(path: Path) -> Iterator[Cell]:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    rows = csv.reader(lines, delimiter=";" if lines and ";" in lines[0] else ",")
    for place, text in _grid("", rows):
        yield place, float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def _workbook(path: Path) -> Iterator[Cell]:
    with CalamineWorkbook.from_path(path) as book:
        for name in book.sheet_names:
            yield name, "sheet"
            yield from _grid(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))


def _model(path: Path) -> Iterator[Cell]:
    import xgboost

    booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(path.read_bytes()))
    return _leaves("", json.loads(booster.save_raw("json")))


def _metadata(path: Path) -> Iterator[Cell]:
    with pq.ParquetFile(path) as file:
        metadata = file.schema_arrow.metadata or {}
    return _leaves("", {key.decode(): json.loads(value) for key, value in metadata.items()})


def _grid(sheet: str, rows: Iterable[Iterable[Any]]) -> Iterator[Cell]:
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            yield f"{sheet}/{row}/{column}", value


def _leaves(place: str, value: Any) -> Iterator[Cell]:
    if value and isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(f"{place}/{key}", inner)
    else:
        yield place, value


_READERS = {".csv": _csv, ".xlsx": _workbook, ".ubj": _model, ".parquet": _metadata}
