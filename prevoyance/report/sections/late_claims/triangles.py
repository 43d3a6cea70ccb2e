"""The report's pages on one triangle: cells, development, residuals, and reserves by method."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from prevoyance.base.outputs import ResultTable
from prevoyance.base.text import Kind
from prevoyance.late_claims import outputs
from prevoyance.late_claims.increments import PAID
from prevoyance.late_claims.triangle import TOTAL
from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS, INK, REFERENCE, SEQUENTIAL
from prevoyance.warehouse.results import Results

METHOD_COLOURS = {
    "individual": COLOURS[0],
    "chain_ladder": COLOURS[1],
    "mack": COLOURS[1],
    "schnieper": COLOURS[2],
    "bornhuetter_ferguson": COLOURS[4],
    "bootstrap": COLOURS[5],
}
_GRID_SIDE = 12
_CHARTED_ORIGINS = 8


def write_triangle(page: Page, results: Results, name: str, is_built: bool) -> None:
    """Counts built from the claims get their figures only; the reserves of the paid triangle lead the section."""

    def rows(table: ResultTable) -> pd.DataFrame:
        frame = results.read(table.name) if results.has(table.name) else pd.DataFrame(columns=table.names)
        return frame[frame["triangle"] == name].drop(columns="triangle")

    t, cells, factors, reserves = (
        page.t,
        rows(outputs.CELLS),
        rows(outputs.FACTORS),
        rows(outputs.TRIANGLE_RESERVES),
    )
    page.heading(
        t("Triangle: ", "Triangle : ") + (page.label(outputs.CELLS, "triangle", name) if is_built else name)
    )
    totals = reserves[reserves["origin"] == TOTAL].drop(columns="origin").dropna(axis=1, how="all")
    if is_built and name != PAID:
        page.table(
            outputs.TRIANGLE_RESERVES, totals.tail(1), title=t("Counts still to come", "Nombres à venir")
        )
        _cell_grid(page, cells, folded=True)
        return
    if not is_built:
        page.table(outputs.TRIANGLE_RESERVES, totals, title=t("Reserve by method", "Provision par méthode"))
        reserves_chart(page, reserves)
    _cell_grid(page, cells, folded=False)
    if len(factors) > 1:
        _development_chart(page, cells, factors)
    if cells["residual"].notna().any():
        _residual_chart(page, cells)
    if len(tests := rows(outputs.ASSUMPTION_TESTS)):
        page.table(outputs.ASSUMPTION_TESTS, tests)
    by_origin = reserves.dropna(axis=1, how="all")
    for table, frame in (
        (
            outputs.TRIANGLE_RESERVES,
            by_origin[by_origin["method"] == "mack"].drop(columns="method").dropna(axis=1),
        ),
        (outputs.FACTORS, factors),
        (outputs.SCHNIEPER, rows(outputs.SCHNIEPER)),
        (
            outputs.QUANTILES,
            rows(outputs.QUANTILES).query("level in (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)"),
        ),
    ):
        if len(frame):
            _folded(
                page, table, frame, t("Mack by origin", "Mack par survenance") if "latest" in frame else None
            )


def _folded(page: Page, table: ResultTable, frame: pd.DataFrame, title: str | None) -> None:
    columns = [table.column(name) for name in frame]
    shown = {
        column.title(page.language): [
            column.label(page.number(value, column.kind), page.language) for value in frame[column.name]
        ]
        for column in columns
    }
    page.grid(title or table.title.say(page.language), pd.DataFrame(shown), folded=True)


def _cell_grid(page: Page, cells: pd.DataFrame, folded: bool) -> None:
    whole = cells.pivot(index="origin", columns="age", values="cumulative").loc[cells["origin"].unique()]
    corner = whole.iloc[-_GRID_SIDE:, :_GRID_SIDE]
    in_thousands = corner.abs().max(axis=None) >= 1e6 and corner.shape[1] > 8
    values = corner / 1000 if in_thousands else corner
    kind: Kind = "count" if (values.fillna(0) % 1 == 0).all(axis=None) else "amount"
    shown = values.map(lambda value: "" if np.isnan(value) else page.number(value, kind))
    title = page.t("Cumulative, by development age", "Cumuls, par développement")
    title += page.t(", in thousands", ", en milliers") * bool(in_thousands)
    if corner.shape != whole.shape:
        title += page.t(
            " (latest origins; the workbook has all)", " (dernières survenances ; tout est dans le classeur)"
        )
    page.grid(title, shown.rename_axis(page.t("Origin", "Survenance")).reset_index(), folded=folded)


def reserves_chart(page: Page, reserves: pd.DataFrame) -> None:
    """Points with their ranges: the latest origins on the left, the total on the right."""
    t, methods = page.t, list(reserves["method"].unique())
    if "mack" in methods:
        methods.remove("chain_ladder")
    by_origin = reserves[reserves["origin"] != TOTAL]
    size = by_origin["reserve"].abs().groupby(by_origin["origin"], sort=False).median()
    origins = list(size.index[size.cummax() >= 0.004 * size.max()])[-_CHARTED_ORIGINS:]
    with page.chart(
        t(
            "Reserves by method and origin, with their ranges",
            "Provisions par méthode et survenance, avec intervalles",
        ),
        t(
            "The latest origins; the total covers all of them.",
            "Dernières survenances ; le total les couvre toutes.",
        ),
        columns=2,
        width_ratios=(4, 1),
    ) as panels:
        for axes, labels in zip(panels, (origins, [TOTAL]), strict=True):
            for rank, method in enumerate(methods):
                rows = reserves[reserves["method"] == method].set_index("origin").reindex(labels)
                x = np.arange(len(labels)) + (rank - (len(methods) - 1) / 2) * 0.6 / len(methods)
                name = (
                    "Chain-Ladder (Mack)"
                    if method == "mack"
                    else page.label(outputs.SUMMARY, "method", method)
                )
                axes.vlines(
                    x, rows["lower"].astype(float), rows["upper"].astype(float), color=METHOD_COLOURS[method]
                )
                axes.plot(x, rows["reserve"], "o", color=METHOD_COLOURS[method], label=name)
            axes.set_xticks(
                range(len(labels)), [page.label(outputs.TRIANGLE_RESERVES, "origin", o) for o in labels]
            )
            axes.set_xlim(-0.5, len(labels) - 0.5)
            axes.grid(axis="x", visible=False)
            page.ticks(axes.yaxis, "amount")
        panels[0].legend(loc="upper left")


def _development_chart(page: Page, cells: pd.DataFrame, factors: pd.DataFrame) -> None:
    t, last = page.t, int(cells["origin_rank"].max())
    named = set(np.linspace(0, last, min(last + 1, 5)).round().astype(int))
    with page.chart(
        t("Development", "Développement"),
        t("One line for each origin, from the oldest (light) to the latest (dark).",
          "Une courbe par survenance, de la plus ancienne (claire) à la plus récente (foncée)."),
        columns=2,
    ) as (amounts, pattern):  # fmt: skip
        for rank, rows in cells.groupby("origin_rank"):
            colour = matplotlib.colormaps[SEQUENTIAL](0.3 + 0.7 * rank / max(last, 1))
            label, marker = rows["origin"].iloc[0] if rank in named else None, "o" if len(rows) == 1 else None
            amounts.plot(
                rows["age"], rows["cumulative"], color=colour, linewidth=1.1, marker=marker, label=label
            )
        amounts.set(title=t("Cumulative", "Cumul"), xlabel=t("Development age", "Développement"))
        amounts.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)
        page.ticks(amounts.yaxis, "amount")
        reached = 1 / factors["to_ultimate"].where(factors["to_ultimate"] != 0)
        pattern.plot(factors["age"], reached, marker="o" if len(factors) < 25 else None)
        pattern.set(
            title=t("Share of the ultimate reached", "Cadence"), xlabel=t("Development age", "Développement")
        )
        pattern.set_ylim(bottom=0)
        page.ticks(pattern.yaxis, "share")
        for axes in (amounts, pattern):
            page.ticks(axes.xaxis, "integer")


def _residual_chart(page: Page, cells: pd.DataFrame) -> None:
    t, rows = page.t, cells.dropna(subset="residual")
    origins = cells.drop_duplicates("origin_rank")["origin"].tolist()
    panels = {
        t("By development age", "Par développement"): rows["age"],
        t("By origin", "Par survenance"): rows["origin_rank"],
        t("By calendar period", "Par période calendaire"): rows["origin_rank"] + rows["age"],
    }
    with page.chart(
        t("Residuals of Chain-Ladder", "Résidus de Chain-Ladder"),
        t(
            "Standardised; the line is their mean. Under Mack's model they show no trend and mostly lie within ±2.",
            "Réduits ; la courbe est leur moyenne. Sous le modèle de Mack, ils sont sans tendance et surtout entre ±2.",
        ),
        columns=3,
        height=2.7,
        sharey=True,
    ) as all_axes:
        for axes, (title, x) in zip(all_axes, panels.items(), strict=True):
            axes.axhline(0, color=INK, linewidth=0.7)
            axes.scatter(
                x,
                rows["residual"],
                s=10,
                color=REFERENCE,
                alpha=0.6,
                linewidths=0,
                rasterized=len(rows) > 300,
            )
            axes.plot(rows["residual"].groupby(x).mean(), color=COLOURS[1])
            axes.set_title(title)
        page.ticks(all_axes[0].xaxis, "integer")
        for axes in all_axes[1:]:
            _name_origins(axes, origins)


def _name_origins(axes: Any, origins: list[str]) -> None:
    step = -(-len(origins) // 4)
    axes.set_xticks(range(0, len(origins), step), origins[::step])
