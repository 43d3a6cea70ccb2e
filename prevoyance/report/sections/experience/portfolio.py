"""The description of the portfolio behind the experience tables."""

import numpy as np
import pandas as pd

from prevoyance.disability.experience import outputs
from prevoyance.disability.experience.portfolio import REASONS
from prevoyance.report.page import Page
from prevoyance.report.sections.experience.axes import band_ticks
from prevoyance.report.style import COLOURS, INK
from prevoyance.warehouse.results import Results

_MOST_FEATURES = 12


def write(page: Page, results: Results) -> None:
    page.heading(page.t("The portfolio", "Le portefeuille"))
    scope = results.read(outputs.SCOPE.name)
    page.table(outputs.SCOPE, scope[scope["claims"] > 0])
    _counts(page, results.read(outputs.COUNTS.name))
    page.table(outputs.DELAYS, results.read(outputs.DELAYS.name))
    if results.has(outputs.ASSOCIATIONS.name):
        _associations(page, results.read(outputs.ASSOCIATIONS.name))


def _counts(page: Page, counts: pd.DataFrame) -> None:
    t = page.t
    labels = {
        "age": t("Entry age", "Âge à l'entrée"),
        "duration": t("Duration so far, months", "Durée écoulée, mois"),
        "year": t("Year of occurrence", "Année de survenance"),
    }
    colours = dict(zip(REASONS, (COLOURS[0], *COLOURS[2:]), strict=False))
    with page.chart(outputs.COUNTS.title.say(page.language), columns=3, height=3.2) as axes:
        for ax, (dimension, label) in zip(axes, labels.items(), strict=True):
            rows = counts[counts["dimension"] == dimension]
            x, bottom = np.arange(len(rows)), np.zeros(len(rows))
            for reason in (reason for reason in REASONS if counts[reason].any()):
                name = outputs.COUNTS.column(reason).title(page.language)
                ax.bar(x, rows[reason], bottom=bottom, color=colours[reason], label=name)
                bottom += rows[reason].to_numpy()
            band_ticks(ax, rows["band"])
            ax.set(xlabel=label, ylim=(0, bottom.max() * 1.05))
            page.ticks(ax.yaxis, "count")
        handles, names = axes[0].get_legend_handles_labels()
        axes[0].figure.legend(handles, names, loc="outside upper center", ncols=len(names))


def _associations(page: Page, pairs: pd.DataFrame) -> None:
    if len(pairs) == 1:
        page.table(outputs.ASSOCIATIONS, pairs)
        return
    names = list(dict.fromkeys([*pairs["first"], *pairs["second"]]))[:_MOST_FEATURES]
    grid = pairs.pivot(index="second", columns="first", values="cramers_v").reindex(
        index=names[1:], columns=names[:-1]
    )
    labels = [page.label(outputs.ASSOCIATIONS, "first", name) for name in names]
    with page.chart(
        outputs.ASSOCIATIONS.title.say(page.language),
        note=page.t(
            "0: independent; 1: one tells the other. Segments that go together repeat each other's effect.",
            "0 : indépendantes ; 1 : l'une détermine l'autre. Des segments liés répètent le même effet.",
        ),
        height=0.7 + 0.34 * len(names),
    ) as ax:
        ax.imshow(grid, vmin=0, vmax=1, aspect="auto")
        for (row, column), value in np.ndenumerate(grid.to_numpy()):
            if not np.isnan(value):
                text = f"{value:.2f}".replace(".", page.t(".", ","))
                ax.text(column, row, text, ha="center", va="center", color="white" if value > 0.55 else INK)
        ax.set_xticks(range(len(names) - 1), labels[:-1], rotation=30 if len(names) > 8 else 0)
        ax.set_yticks(range(len(names) - 1), labels[1:])
        ax.grid(False)
