"""What a section of the report is written on."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import NOT_APPLICABLE, Kind, Language, Text, format_value
from prevoyance.report.style import RC_PARAMS

MOST_ROWS = 200
"""Longer tables are cut in the report, which says so; the workbook and `show` have every row."""
_DRAWING = threading.RLock()
"""Matplotlib's style and fonts belong to the whole process, so threads take turns to draw."""


@dataclass(frozen=True)
class Block:
    """One piece of a section. Everything but `svg` is escaped when the page is rendered."""

    kind: str
    text: str = ""
    note: str = ""
    svg: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    is_number: Sequence[bool] = ()


class Page:
    """Collects headings, paragraphs, tables and charts, in one language."""

    def __init__(self, language: Language, name: str = "page") -> None:
        self.language = language
        self.name = name
        self.blocks: list[Block] = []

    def t(self, en: str, fr: str) -> str:
        return Text(en, fr).say(self.language)

    def number(self, value: Any, kind: Kind) -> str:
        return format_value(value, kind, self.language)

    def label(self, table: ResultTable, column: str, code: str) -> str:
        """A stored code in words."""
        return table.column(column).label(code, self.language)

    def heading(self, text: str) -> None:
        self.blocks.append(Block("heading", text))

    def paragraph(self, text: str) -> None:
        self.blocks.append(Block("paragraph", text))

    def table(
        self,
        table: ResultTable,
        frame: pd.DataFrame,
        columns: Sequence[str] | None = None,
        title: str | None = None,
    ) -> None:
        """Rows of a result table, under its declared labels and formats."""
        shown = [table.column(name) for name in columns or [name for name in table.names if name in frame]]
        cells = [
            [self._cell(column, value) for value in frame[column.name].head(MOST_ROWS)] for column in shown
        ]
        self.blocks.append(
            Block(
                "table",
                table.title.say(self.language) if title is None else title,
                self._cut(len(frame), table.name),
                header=[column.title(self.language) for column in shown],
                rows=list(zip(*cells, strict=True)),
                is_number=[column.kind not in ("text", "flag", "date") for column in shown],
            )
        )

    def grid(self, title: str, frame: pd.DataFrame, folded: bool = False) -> None:
        """A table of ready-made strings; its index is not shown. A folded one opens on a click."""
        rows = [
            [format_value(cell, "text") for cell in row]
            for row in frame.head(MOST_ROWS).to_numpy(dtype=object)
        ]
        self.blocks.append(
            Block(
                "folded" if folded else "table",
                title,
                self._cut(len(frame), None),
                header=[str(name) for name in frame.columns],
                rows=rows,
                is_number=[all(map(_looks_numeric, cells)) for cells in zip(*rows, strict=True)],
            )
        )

    @contextmanager
    def chart(
        self, title: str, note: str = "", rows: int = 1, columns: int = 1, height: float = 3.2, **layout: Any
    ) -> Iterator[Any]:
        """Yield the axes of a new figure, `height` inches high in all; `layout` goes to `Figure.subplots`."""
        # Imported here, since a rerun that reuses every section draws nothing.
        import matplotlib

        from prevoyance.report.charts import Chart, to_svg

        with _DRAWING, matplotlib.rc_context(RC_PARAMS | {"svg.hashsalt": f"{self.name}-{len(self.blocks)}"}):
            figure = Chart(height)
            yield figure.subplots(rows, columns, **layout)
            self.blocks.append(Block("chart", title, note, svg=to_svg(figure, self.language)))

    def ticks(self, axis: Any, kind: Kind) -> None:
        """Format an axis; call it after setting the axis's scale."""
        from prevoyance.report.charts import set_ticks

        set_ticks(axis, kind, self.language)

    def _cell(self, column: Column, value: Any) -> str:
        text = self.number(value, column.kind)
        return column.label(text, self.language) if column.kind == "text" else text

    def _cut(self, rows: int, table: str | None) -> str:
        if rows <= MOST_ROWS:
            return ""
        count, where = self.number(rows, "count"), f" (prevoyance show {table})" if table else ""
        return self.t(
            f"First {MOST_ROWS} rows of {count}{where}.", f"{MOST_ROWS} premières lignes sur {count}{where}."
        )


def _looks_numeric(cell: str) -> bool:
    return all(
        letter.isdigit() or letter in f" \u202f\u00a0.,%<+-−±×()[];∞e{NOT_APPLICABLE}" for letter in cell
    )
