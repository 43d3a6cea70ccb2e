"""The report's pages on the back-test: the ranking, and predicted against actual."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.late_claims import outputs
from prevoyance.late_claims.increments import PAID
from prevoyance.late_claims.ranking import RANGES_ONLY
from prevoyance.report.page import Page
from prevoyance.report.sections.late_claims.triangles import METHOD_COLOURS
from prevoyance.report.style import INK, REFERENCE
from prevoyance.warehouse.results import Results

_MARKERS = "os^Dv"


def write_backtest(page: Page, results: Results) -> None:
    t, backtest, ranking = page.t, results.read(outputs.BACKTEST.name), results.read(outputs.RANKING.name)
    ranked = ranking[ranking["quantity"] == PAID].drop(columns="quantity")
    best, cutoffs = page.label(outputs.RANKING, "method", ranked["method"].iloc[0]), ranked["cutoffs"].iloc[0]
    page.heading("Back-test")
    page.paragraph(
        t(
            "At each cutoff everything later was hidden, and each method predicted what would be paid by "
            f"the as-of date on claims that had occurred. Closest over {cutoffs} cutoff(s): {best}. Cutoffs "
            "share most of their outcomes, so a gap of a point or two may be luck. Mack and the bootstrap "
            "put ranges around Chain-Ladder's prediction, and are not ranked.",
            "À chaque coupure, la suite a été masquée et chaque méthode a prévu les règlements, jusqu'à "
            f"l'arrêté, des sinistres déjà survenus. La plus proche sur {cutoffs} coupure(s) : {best}. Les "
            "coupures partagent l'essentiel de leurs réalisations : un écart d'un ou deux points peut "
            "tenir au hasard. Mack et le bootstrap encadrent la prévision de Chain-Ladder, et ne sont pas "
            "classés.",
        )
    )
    page.table(
        outputs.RANKING,
        ranked.drop(columns="mse"),
        title=t("Ranking on total payments", "Classement sur le total réglé"),
    )
    points = backtest[~backtest["method"].isin(RANGES_ONLY)]
    _error_chart(page, points)
    _scatter_chart(page, results)
    _error_grid(page, points)
    if len(ranged := backtest.dropna(subset="lower")):
        page.table(
            outputs.BACKTEST,
            ranged[["cutoff", "method", "predicted", "lower", "upper", "actual"]],
            title=t("Ranges against what was paid", "Intervalles et total réglé"),
        )


def _error_chart(page: Page, backtest: pd.DataFrame) -> None:
    quantities = [name for name in (PAID, "rbns", "ibnr", "late_count") if name in set(backtest["quantity"])]
    cutoffs, methods = sorted(backtest["cutoff"].unique()), list(backtest["method"].unique())
    with page.chart(
        page.t("Error of each method at each cutoff", "Écart de chaque méthode à chaque coupure"),
        page.t(
            "Predicted over actual, less one: above zero is prudent.",
            "Prévu sur réalisé, moins un : positif, c'est prudent.",
        ),
        columns=len(quantities),
        height=3.0,
    ) as panels:
        for axes, quantity in zip(panels, quantities, strict=True):
            rows = backtest[backtest["quantity"] == quantity]
            present = [method for method in methods if method in set(rows["method"])]
            for rank, method in enumerate(present):
                errors = rows[rows["method"] == method].set_index("cutoff")["relative_error"].reindex(cutoffs)
                x = np.arange(len(cutoffs)) + (rank - (len(present) - 1) / 2) * 0.8 / len(methods)
                label = page.label(outputs.BACKTEST, "method", method) if quantity == PAID else None
                axes.bar(
                    x, errors.astype(float), 0.75 / len(methods), color=METHOD_COLOURS[method], label=label
                )
            step = -(-len(cutoffs) // 3)
            axes.set_xticks(range(0, len(cutoffs), step), [f"{day:%m/%Y}" for day in cutoffs[::step]])
            axes.set(
                title=page.label(outputs.BACKTEST, "quantity", quantity), xlim=(-0.5, len(cutoffs) - 0.5)
            )
            axes.axhline(0, color=INK, linewidth=0.8)
            axes.grid(axis="x", visible=False)
            page.ticks(axes.yaxis, "share")
        panels[0].figure.legend(loc="outside lower center", ncols=len(methods))


def _scatter_chart(page: Page, results: Results) -> None:
    t, by_origin = page.t, results.read(outputs.BACKTEST_ORIGINS.name)
    by_origin = by_origin[~by_origin["method"].isin(RANGES_ONLY)]
    has_claims = results.has(outputs.BACKTEST_CLAIMS.name)
    with page.chart(
        t("Predicted against actual", "Prévu et réalisé"),
        t("Points on the diagonal were predicted exactly.", "Sur la diagonale, la prévision est exacte.")
        + has_claims * t(
            " On the right, reported claims are sorted by their reserve, in ten groups of equal total.",
            " À droite, les sinistres déclarés sont triés par provision, en dix groupes de même total.",
        ),
        columns=1 + has_claims,
        height=3.6,
        squeeze=False,
    ) as (panels,):  # fmt: skip
        for marker, (method, rows) in zip(_MARKERS, by_origin.groupby("method", sort=False), strict=False):
            style = {"color": METHOD_COLOURS[method], "label": page.label(outputs.BACKTEST, "method", method)}
            panels[0].plot(rows["actual"], rows["predicted"], marker, fillstyle="none", markersize=6, **style)
        _finish(page, panels[0], t("Payments by origin and cutoff", "Règlements par survenance et coupure"))
        if has_claims:
            tenths = results.read(outputs.BACKTEST_CLAIMS.name)
            for index, (day, rows) in enumerate(tenths.groupby("cutoff")):
                means = rows[["actual", "predicted"]].div(rows["claims"], axis=0)
                style = {"color": METHOD_COLOURS["individual"], "label": page.number(day, "date")}
                marker, fill = _MARKERS[index % len(_MARKERS)], "none" if index % 2 else "full"
                panels[1].plot(
                    means["actual"], means["predicted"], marker, fillstyle=fill, markersize=5, **style
                )
            _finish(
                page,
                panels[1],
                t("Individual model: mean per claim", "Modèle individuel : moyenne par sinistre"),
            )


def _finish(page: Page, axes: Any, title: str) -> None:
    axes.axline((0, 0), slope=1, color=REFERENCE, linewidth=1, zorder=1)
    axes.set(title=title, xlabel=page.t("Actual", "Réalisé"), ylabel=page.t("Predicted", "Prévu"))
    axes.locator_params(nbins=5)
    axes.legend(loc="upper left")
    for axis in (axes.xaxis, axes.yaxis):
        page.ticks(axis, "amount")


def _error_grid(page: Page, backtest: pd.DataFrame) -> None:
    methods, rows = list(backtest["method"].unique()), []
    for (day, quantity), group in backtest.groupby(["cutoff", "quantity"], sort=False):
        errors = group.set_index("method")["relative_error"].reindex(methods)
        head = [page.number(day, "date"), page.label(outputs.BACKTEST, "quantity", quantity)]
        actual = page.number(group["actual"].iloc[0], "count" if quantity.endswith("count") else "amount")
        rows.append([*head, actual, *(page.number(error, "share") for error in errors)])
    header = [outputs.BACKTEST.column(name).title(page.language) for name in ("cutoff", "quantity", "actual")]
    header += [page.label(outputs.BACKTEST, "method", method) for method in methods]
    page.grid(
        page.t("Actual figures, and each method's error", "Réalisé, et écart de chaque méthode"),
        pd.DataFrame(rows, columns=header),
    )
