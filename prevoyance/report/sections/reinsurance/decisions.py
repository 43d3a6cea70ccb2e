"""The reinsurance section's decisions: the best priority and AAD, and the loadings in a premium."""

from typing import Any

import pandas as pd

from prevoyance.reinsurance import outputs
from prevoyance.report.page import Page
from prevoyance.report.sections.reinsurance.panels import amount_ticks
from prevoyance.report.style import COLOURS, INK, SEQUENTIAL
from prevoyance.warehouse.results import Results

_FEW_EFFECTIVE_YEARS = 30


def write(page: Page, results: Results) -> None:
    if results.has(outputs.OPTIMUM.name):
        _optimisation(page, results)
    if len(loadings := results.read(outputs.LOADINGS.name)):
        _loadings(page, loadings)


def _optimisation(page: Page, results: Results) -> None:
    t = page.t
    grid, curve, choice = (
        results.read(table.name) for table in (outputs.GRID, outputs.TARGET_CURVE, outputs.OPTIMUM)
    )
    chosen = choice.iloc[-1]
    layer, target = chosen["layer"], page.number(chosen["target_loss_ratio"], "share")
    premium = page.number(chosen["premium"], "amount")
    aim = t("leaves the insurer the least volatility", "laisse le moins de volatilité à l'assureur")
    if chosen["objective"] == "ceded_sd":
        aim = t("cedes the most volatility", "cède le plus de volatilité")
    page.heading(t("Priority and aggregate deductible (AAD)", "Priorité et franchise annuelle (AAD)"))
    page.paragraph(
        t(
            f"The top of “{layer}” and its premium of {premium} stay fixed. Among the terms that give a loss ratio "
            f"of {target}, the best is the one within the bounds that {aim}.",
            f"Le plafond de « {layer} » et sa prime de {premium} restent fixes. Parmi les conditions donnant un S/P "
            f"de {target}, la meilleure est celle qui, dans les bornes, {aim}.",
        )
    )
    page.table(
        outputs.OPTIMUM,
        choice.dropna(axis="columns", how="all").drop(
            columns=["layer", "premium", "target_loss_ratio", "objective"]
        ),
    )
    with page.chart(outputs.GRID.title.say(page.language), height=4.0) as axis:
        _draw_map(page, axis, grid, curve, choice)
    if len(curve) > 1:
        _volatility(page, curve, chosen)


def _draw_map(page: Page, axis: Any, grid: pd.DataFrame, curve: pd.DataFrame, choice: pd.DataFrame) -> None:
    t, ratios = page.t, grid.pivot(index="aggregate_deductible", columns="priority", values="loss_ratio")
    if min(ratios.shape) > 1:
        shades = axis.contourf(ratios.columns, ratios.index, ratios, levels=10, cmap=SEQUENTIAL, alpha=0.75)
    else:
        shades = axis.scatter(
            grid["priority"], grid["aggregate_deductible"], 160, grid["loss_ratio"], marker="s"
        )
    bar = axis.figure.colorbar(shades, ax=axis, label=t("Loss ratio (S/P)", "S/P"), pad=0.02)
    page.ticks(bar.ax.yaxis, "share")
    target = page.number(choice["target_loss_ratio"].iloc[0], "share")
    if len(curve):
        label = t(f"Target, {target}", f"Cible, {target}")
        axis.plot(
            curve["priority"], curve["aggregate_deductible"], color=COLOURS[3], linewidth=2.2, label=label
        )
    for point, marker, size in zip(choice.itertuples(), "o*", (8, 15), strict=True):
        label = page.label(outputs.OPTIMUM, "point", point.point)
        style = {"color": "white", "markeredgecolor": INK, "markersize": size, "clip_on": False, "zorder": 5}
        axis.plot(point.priority, point.aggregate_deductible, marker, label=label, **style)
    axis.set(xlabel=t("Priority", "Priorité"), ylabel="AAD")
    axis.grid(visible=False)
    page.ticks(axis.xaxis, "amount")
    page.ticks(axis.yaxis, "amount")
    axis.legend(loc="upper right")


def _volatility(page: Page, curve: pd.DataFrame, chosen: pd.Series) -> None:
    t, measures = page.t, [name for name in ("ceded_sd", "retained_sd") if curve[name].notna().all()]
    title = t("Volatility along the target curve", "Volatilité le long de la courbe cible")
    note = t(
        "Every point has the same loss ratio: a lower priority is paid for with a higher AAD. Hollow points lie "
        "outside the bounds.",
        "Tous les points ont le même S/P : une priorité plus basse se paie d'un AAD plus haut. Les points "
        "creux sont hors des bornes.",
    )
    with page.chart(title, note, columns=len(measures), height=2.7, squeeze=False) as axes:
        inside = curve[curve["is_within_bounds"]]
        for axis, measure in zip(axes.flat, measures, strict=True):
            axis.plot(curve["priority"], curve[measure], "o-", markerfacecolor="white", markersize=5)
            axis.plot(inside["priority"], inside[measure], "o", color=COLOURS[0], markersize=5)
            if chosen["point"] == "best":
                axis.plot(chosen["priority"], chosen[measure], "*", color=COLOURS[1], markersize=13)
            axis.set(
                title=outputs.GRID.column(measure).title(page.language), xlabel=t("Priority", "Priorité")
            )
            amount_ticks(page, axis.xaxis)
            amount_ticks(page, axis.yaxis)


def _loadings(page: Page, loadings: pd.DataFrame) -> None:
    t = page.t
    page.heading(t("What a quoted premium implies", "Ce qu'implique une prime cotée"))
    page.paragraph(
        t(
            "Each column gives the parameter with which one premium principle would ask that premium. The "
            "exponential and Esscher principles lean on the worst simulated years, and are left blank where "
            f"fewer than {_FEW_EFFECTIVE_YEARS} years carry them.",
            "Chaque colonne donne le paramètre avec lequel un principe de prime demanderait cette prime. Les "
            "principes exponentiel et d'Esscher reposent sur les pires années simulées ; ils sont omis quand "
            f"moins de {_FEW_EFFECTIVE_YEARS} années les portent.",
        )
    )
    loadings.loc[loadings["effective_years"] < _FEW_EFFECTIVE_YEARS, ["exponential", "esscher"]] = None
    for layer, rows in loadings.groupby("layer", sort=False):
        hidden = ["layer", "effective_years"]
        hidden += ["expected_premium"] if (rows["expected_premium"] == rows["premium"]).all() else []
        title = t(f"Loadings of “{layer}”", f"Chargements de « {layer} »")
        page.table(outputs.LOADINGS, rows.drop(columns=hidden), title=title)
