"""The Excel workbook: the summary, the settings, then one sheet for each result table."""

import json
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import xlsxwriter

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Kind, Language, Text
from prevoyance.booking.outputs import NOT_INCLUDED
from prevoyance.report import overview
from prevoyance.report.sheet_rows import SAMPLE_ROW, fill_sheets
from prevoyance.report.style import COLOURS, MUTED
from prevoyance.warehouse.compare import flatten
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.outputs import HEADLINES, PARTS, RESERVE_SUMMARY
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import TABLES

MOST_ROWS = 200_000
"""A longer table would make the workbook slow to write and to open; the contents say where to find it."""
LONGEST_SHEET_NAME = 31
# Excel writes these with the reader's own separators, so one set serves both languages.
NUMBER_FORMATS = {
    "integer": "0",
    "count": "#,##0",
    "amount": "#,##0.00",
    "share": "0.00%",
    "number": "General",
}


def write_workbook(results: Results, path: Path) -> None:
    skeleton, options = BytesIO(), {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    book = _Book(xlsxwriter.Workbook(skeleton, options), results.settings["language"])
    declared = declared_tables(results.manifest["studies"])
    tables = [
        (part, table, pq.ParquetFile(results.folder / TABLES / f"{name}.parquet"))
        for name, (part, table) in declared.items()
        if results.has(name) and table not in (RESERVE_SUMMARY, HEADLINES)
    ]
    book.summary(results)
    book.contents([(part, table, file.metadata.num_rows) for part, table, file in tables])
    book.settings(results)
    for _, table, file in tables:
        with file:
            if file.metadata.num_rows <= MOST_ROWS:
                book.table(table, file.read())
    book.workbook.close()
    fill_sheets(skeleton, book.rows, path)


class _Book:
    def __init__(self, workbook: Any, language: Language) -> None:
        self.workbook, self.language = workbook, language
        self.rows: dict[int, pa.Table] = {}
        add = workbook.add_format
        self.formats = {kind: add({"num_format": code}) for kind, code in NUMBER_FORMATS.items()}
        self.formats["date"] = add({"num_format": "dd/mm/yyyy" if language == "fr" else "yyyy-mm-dd"})
        self.formats["text"] = add({"num_format": "@"})
        self.title = add({"bold": True, "font_size": 15})
        self.header = add(
            {"bold": True, "font_color": "white", "bg_color": COLOURS[0], "text_wrap": True, "valign": "top"}
        )
        self.note = add({"italic": True, "font_color": MUTED})
        self.wrapped = add({"text_wrap": True, "valign": "top"})
        self.total = add({"bold": True, "top": 1, "num_format": NUMBER_FORMATS["amount"]})

    def t(self, en: str, fr: str) -> str:
        return Text(en, fr).say(self.language)

    def summary(self, results: Results) -> None:
        sheet = self._sheet(self.t("Summary", "Synthèse"), (30, 80, 20, 20, 20))
        sheet.write_string(0, 0, overview.title(results, self.language), self.title)
        sheet.write_string(1, 0, overview.identity(results, self.language), self.note)
        summary, row = overview.reserve_summary(results, self.language), 3
        study = self.t("Study", "Étude")
        if summary.counted:
            amounts = [text.say(self.language) for text in (overview.GROSS, overview.CEDED, overview.NET)]
            sheet.write_row(row, 0, [study, self.t("Reserve", "Provision"), *amounts], self.header)
            for place, line in enumerate(summary.counted, row + 1):
                sheet.write_row(place, 3, [line.ceded, line.net], self.formats["amount"])
            row = self._lines(sheet, row + 1, summary.counted)
            totals = [summary.total, summary.ceded, summary.total - summary.ceded]
            sheet.write_row(row, 0, [summary.total_label(self.language), "", *totals], self.total)
            row += 2
        if summary.not_included:
            sheet.write_row(row, 0, [NOT_INCLUDED.title.say(self.language), ""], self.header)
            for place, reason in enumerate(summary.not_included, row + 1):
                sheet.write_row(place, 0, reason, self.wrapped)
            row += len(summary.not_included) + 2
        if summary.shown_apart:
            sheet.write_string(row, 0, overview.APART.say(self.language), self.note)
            row = self._lines(sheet, row + 1, summary.shown_apart) + 1
        if note := overview.co_insurance_note(results, self.language):
            sheet.write_string(row, 0, note, self.note)
            row += 1
        sheet.write_row(
            row, 0, [study, self.t("Headline figure", "Chiffre clé"), self.t("Value", "Valeur")], self.header
        )
        for offset, figure in enumerate(overview.headlines(results).to_dict("records"), row + 1):
            label = figure[overview.in_language("label", self.language)]
            sheet.write_row(offset, 0, [PARTS[figure["study"]].say(self.language), label])
            sheet.write_number(offset, 2, figure["value"], self.formats[figure["kind"]])

    def contents(self, tables: Sequence[tuple[str, ResultTable, int]]) -> None:
        sheet = self._sheet(self.t("Contents", "Sommaire"), (30, 34, 70, 12, 80))
        header = [self.t("Study", "Étude"), self.t("Sheet", "Feuille"), self.t("Holds", "Contenu")]
        sheet.write_row(0, 0, [*header, self.t("Rows", "Lignes")], self.header)
        for row, (part, table, rows) in enumerate(tables, 1):
            sheet.write_row(
                row, 0, [PARTS[part].say(self.language), table.name, table.title.say(self.language)]
            )
            sheet.write_number(row, 3, rows, self.formats["count"])
            if rows <= MOST_ROWS:
                sheet.write_url(row, 1, f"internal:'{table.name[:LONGEST_SHEET_NAME]}'!A1", string=table.name)
            else:
                too_long = self.t("Too long for this workbook", "Trop longue pour ce classeur")
                sheet.write_string(
                    row, 4, f"{too_long} (prevoyance export: tables/{table.name}.csv)", self.note
                )

    def settings(self, results: Results) -> None:
        sheet = self._sheet(self.t("Settings", "Paramètres"), (56, 70))
        sheet.write_row(0, 0, [self.t("Key", "Clé"), self.t("Value used", "Valeur retenue")], self.header)
        used = {key: value for key, value in flatten(results.settings).items() if value is not None}
        left = self.workbook.add_format({"align": "left"})
        for row, (key, value) in enumerate(used.items(), 1):
            sheet.write_string(row, 0, key)
            if isinstance(value, int | float):
                sheet.write(row, 1, value, left)
            else:
                sheet.write_string(
                    row, 1, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                )

    def table(self, table: ResultTable, values: pa.Table) -> None:
        """Labels in the first row, the stored column names in the second. Text in the other language is left out."""
        other = {name for name in table.names if f"{name}_fr" in table.names}
        hidden = other if self.language == "fr" else {f"{name}_fr" for name in other}
        columns = [column for column in table.columns if column.name not in hidden]
        cells = [self._worded(column, values[column.name]) for column in columns]
        widths = [_width(column.kind, cell) for column, cell in zip(columns, cells, strict=True)]
        sheet = self._sheet(table.name[:LONGEST_SHEET_NAME], widths)
        sheet.write_row(0, 0, [column.title(self.language) for column in columns], self.header)
        sheet.write_row(1, 0, [column.name for column in columns], self.note)
        sheet.freeze_panes(2, 0)
        sheet.autofilter(1, 0, 1 + len(values), len(columns) - 1)
        for place, column in enumerate(columns):
            sheet.write_number(SAMPLE_ROW, place, 0, self.formats.get(column.kind))
        self.rows[len(self.workbook.worksheets())] = pa.table(cells, [column.name for column in columns])

    def _worded(self, column: Column, values: pa.ChunkedArray) -> pa.ChunkedArray:
        if not column.labels:
            return values
        codes = values.unique().drop_null()
        words = pa.array([column.label(code, self.language) for code in codes.to_pylist()], pa.string())
        return pc.take(words, pc.index_in(values, codes))

    def _lines(self, sheet: Any, first: int, lines: Sequence[overview.Line]) -> int:
        for row, line in enumerate(lines, first):
            sheet.write_row(row, 0, [line.study, line.label])
            sheet.write_number(row, 2, line.amount, self.formats["amount"])
        return first + len(lines)

    def _sheet(self, name: str, widths: Sequence[int]) -> Any:
        sheet = self.workbook.add_worksheet(name)
        # XlsxWriter would take "{=...}" for a formula whatever its options.
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        for place, width in enumerate(widths):
            sheet.set_column(place, place, width)
        return sheet


def _width(kind: Kind, values: pa.ChunkedArray) -> int:
    longest = (
        max((len(value) for value in values[:500].to_pylist() if value), default=0) if kind == "text" else 0
    )
    return min(max(longest + 2, 18 if kind == "amount" else 15), 100)
