"""The report's section on experience tables."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.disability.experience import outputs
from prevoyance.report.page import Page
from prevoyance.report.sections.experience import curves, graduation, portfolio
from prevoyance.report.sections.experience.axes import band_ticks, log_shares
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.warehouse.results import Results


def write(page: Page, results: Results) -> None:
    curves.write(page, results)
    if results.has(outputs.ACTUAL_EXPECTED.name):
        _actual_over_expected(page, results.read(outputs.ACTUAL_EXPECTED.name))
    graduation.write(page, results)
    portfolio.write(page, results)


def _actual_over_expected(page: Page, ratios: pd.DataFrame) -> None:
    t, table = page.t, outputs.ACTUAL_EXPECTED
    page.heading(t("Actual over expected", "Observé sur attendu"))
    whole = ratios[ratios["segment"] == "all"]
    exits = whole["exit"].unique()
    with page.chart(
        t("Exits against the reference tables", "Sorties rapportées aux tables de référence"),
        note=t(
            "Exact Poisson intervals, log scale. Fewer exits than expected, or more passages, mean that the "
            "reference gives too low a reserve. A triangle at the edge marks a ratio beyond the scale.",
            "Intervalles de Poisson exacts, échelle logarithmique. Moins de sorties qu'attendu, ou plus de "
            "passages : la référence sous-estime la provision. Un triangle au bord signale un rapport hors échelle.",
        ),
        rows=len(exits),
        columns=3,
        height=2.4 * len(exits),
        squeeze=False,
        sharey="row",
    ) as axes:
        for row, exit in zip(axes, exits, strict=True):
            rows = whole[whole["exit"] == exit].dropna(subset="ratio")
            unit = t("years", "années") if exit == "annuity_end" else t("months", "mois")
            labels = {
                "age": t("Entry age", "Âge à l'entrée"),
                "duration": t(f"Duration, {unit}", f"Ancienneté, {unit}"),
                "year": t("Calendar year", "Année civile"),
            }
            limits = _limits(rows)
            for ax, (dimension, label) in zip(row, labels.items(), strict=True):
                _ratios(ax, rows[rows["dimension"] == dimension], limits)
                ax.set_xlabel(label)
                log_shares(page, ax, *limits)
            row[0].set_title(page.label(table, "exit", exit))
    totals = ratios[ratios["dimension"] == "total"]
    page.table(table, totals, ["segment", "exit", "actual", "expected", "ratio", "lower", "upper"])


def _limits(rows: pd.DataFrame) -> tuple[float, float]:
    """A scale that holds 100%, every ratio above zero, and intervals up to twice as far."""
    ratios = np.append(rows["ratio"][rows["ratio"] > 0], 1.0)
    low = max(min(rows["lower"].min(), 1.0), ratios.min() / 2, 0.01)
    high = min(max(rows["upper"].max(), 1.0), ratios.max() * 2, 100)
    return (low / 1.08, high * 1.08) if len(rows) else (0.5, 2.0)


def _ratios(ax: Any, rows: pd.DataFrame, limits: tuple[float, float]) -> None:
    x, ratio = np.arange(len(rows)), rows["ratio"].to_numpy()
    ax.axhline(1, color=REFERENCE, linewidth=1)
    ax.vlines(x, rows["lower"].clip(*limits), rows["upper"].clip(*limits), color=COLOURS[0], linewidth=1.2)
    for marker, chosen in (
        ("v", ratio < limits[0]),
        ("^", ratio > limits[1]),
        ("o", np.clip(ratio, *limits) == ratio),
    ):
        ax.plot(
            x[chosen],
            np.clip(ratio[chosen], *limits),
            marker,
            color=COLOURS[0],
            clip_on=False,
            in_layout=False,
        )
    ax.set_xlim(-0.6, len(rows) - 0.4)
    band_ticks(ax, rows["band"])
