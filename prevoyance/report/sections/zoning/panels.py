"""What the parts of the zoning section share."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.outputs import ResultTable
from prevoyance.report.page import Page
from prevoyance.report.style import DIVERGING, INK, SEQUENTIAL
from prevoyance.warehouse.results import Results
from prevoyance.zoning import outputs


class ZoningPage:
    """The page, and the published tables in the order of the closing file's benefits."""

    def __init__(self, page: Page, results: Results) -> None:
        self.page, self.results = page, results
        self.settings = results.settings["zoning"]
        self.benefits = list(results.read(outputs.MODELS.name)["benefit"])
        self.method = self.settings["methods"][0]
        self.rival = "distance" if self.method == "adjacency" else "adjacency"

    def read(self, table: ResultTable, **equal: str) -> pd.DataFrame:
        frame = self.results.read(table.name)
        for column, value in equal.items():
            frame = frame[frame[column] == value]
        return frame

    def name(self, benefit: str) -> str:
        return self.page.label(outputs.ZONES, "benefit", benefit)

    def method_name(self, method: str) -> str:
        return self.page.label(outputs.ZONES, "method", method)

    def folded(self, table: ResultTable, frame: pd.DataFrame) -> None:
        """Detail that opens on a click; columns that apply to no row are left out."""
        language, frame = self.page.language, frame.dropna(axis=1, how="all")
        columns = [column for column in table.columns if column.name in frame]
        cells = {
            column.title(language): [
                column.label(self.page.number(x, column.kind), language) for x in frame[column.name]
            ]
            for column in columns
        }
        if len(frame):
            self.page.grid(table.title.say(language), pd.DataFrame(cells), folded=True)


def heat_grid(axes: Any, values: pd.DataFrame, cells: pd.DataFrame, is_signed: bool) -> None:
    """A coloured table, with `cells` written on it where they fit."""
    numbers = values.to_numpy(dtype=float)
    top = max(float(np.nanmax(np.abs(numbers))), 0.1) if is_signed else 1.0
    axes.imshow(
        numbers, cmap=DIVERGING if is_signed else SEQUENTIAL, vmin=-top * is_signed, vmax=top, aspect="auto"
    )
    axes.set_xticks(range(values.shape[1]), [str(label) for label in values.columns])
    axes.set_yticks(range(values.shape[0]), [str(label) for label in values.index])
    axes.grid(False)
    if max(values.shape) <= 16:
        for row, column in zip(*np.nonzero(~np.isnan(numbers)), strict=True):
            colour = "white" if abs(numbers[row, column]) > 0.6 * top else INK
            axes.text(
                column, row, cells.iat[row, column], ha="center", va="center", color=colour, fontsize=7.5
            )
