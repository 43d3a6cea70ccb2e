"""The rows of the workbook's long sheets, written a column at a time.

XlsxWriter takes about ten microseconds a cell, ten times longer. It still writes the workbook, with one
sample row in each such sheet; that row's styles are kept, and the table's rows take its place. The tests read the
result back with two other libraries.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

SAMPLE_ROW = 2
"""Counted from 0: the two rows above it are the header."""
_ROWS_AT_ONCE = 20_000
_LONGEST_TEXT = 32_767
_EXCEL_DAYS_TO_1970 = 25_569
_SPECIAL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_SAMPLE = re.compile(rf'<row r="{SAMPLE_ROW + 1}".*?</row>', re.S)


def fill_sheets(skeleton: IO[bytes], rows: Mapping[int, pa.Table], path: Path) -> None:
    """Copy the workbook to `path`, with `rows` in place of the sample row of each sheet, numbered from 1."""
    parts = {f"xl/worksheets/sheet{number}.xml": table for number, table in rows.items()}
    with (
        zipfile.ZipFile(skeleton) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                content = source.read(name)
                for piece in _sheet(content.decode(), parts[name]) if name in parts else [content]:
                    part.write(piece)


def _sheet(xml: str, table: pa.Table) -> Iterator[bytes]:
    (sample,) = _SAMPLE.finditer(xml)
    styles = re.findall(r'<c r="\w+"( s="\d+")?', sample[0])
    corner = f"{xl_col_to_name(table.num_columns - 1)}{SAMPLE_ROW + len(table)}"
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', xml[: sample.start()]).encode()
    for start in range(0, len(table), _ROWS_AT_ONCE):
        block = table.slice(start, _ROWS_AT_ONCE)
        numbers = pa.array(np.arange(len(block)) + start + SAMPLE_ROW + 1).cast(pa.string())
        cells = [
            _cells(column.combine_chunks(), xl_col_to_name(place), numbers, style)
            for place, (column, style) in enumerate(zip(block.columns, styles, strict=True))
        ]
        lines = pc.binary_join_element_wise(
            '<row r="', numbers, '">', *cells, "</row>", "", null_handling="skip"
        )
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer()
    yield xml[sample.end() :].encode()


def _cells(values: pa.Array, letters: str, numbers: pa.Array, style: str) -> pa.Array:
    """One `<c>` element a row; null for a null value, whose cell stays empty."""
    opening, closing = "><v>", "</v></c>"
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        opening, closing = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
        coded = values.dictionary_encode()
        values = pa.array(map(_escaped, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
    elif pa.types.is_boolean(values.type):
        opening, values = ' t="b"><v>', values.cast(pa.int8())
    elif pa.types.is_date32(values.type):
        values = pc.add(values.cast(pa.int32()), _EXCEL_DAYS_TO_1970)
    elif pc.any(pc.invert(pc.is_finite(values))).as_py():
        raise ValueError("A workbook holds no infinite number.")
    return pc.binary_join_element_wise(
        f'<c r="{letters}', numbers, f'"{style}{opening}', values.cast(pa.string()), closing, ""
    )


def _escaped(text: str) -> str:
    """Excel writes a character that XML forbids as _x000B_, so text of that form has its underscore escaped."""
    return _SPECIAL.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text[:_LONGEST_TEXT]))
