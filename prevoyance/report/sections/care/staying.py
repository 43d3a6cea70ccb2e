"""The report's pages on staying in care."""

import numpy as np
import pandas as pd

from prevoyance.care import outputs
from prevoyance.graduation import crude_interval
from prevoyance.report.page import Page
from prevoyance.report.sections.care.laws import SEX_COLOURS
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.warehouse.results import Results

MONTHS_SHOWN = (6, 12, 48)


def write(page: Page, results: Results) -> None:
    t = page.t
    page.heading(t("Staying in care (loi de maintien)", "Maintien en dépendance"))
    if not results.has(outputs.SURVIVAL.name):
        page.paragraph(
            t(
                "No life is observed in care, so no law can be estimated.",
                "Aucun assuré n'est observé en dépendance : aucune loi ne peut être estimée.",
            )
        )
        return
    survival = results.read(outputs.SURVIVAL.name)
    _curves(page, survival[survival["deductible_days"] == 0])
    chosen = survival[(survival["entry_ages"] == "all") & survival["month"].isin(MONTHS_SHOWN)]
    page.table(
        outputs.SURVIVAL,
        chosen,
        [name for name in outputs.SURVIVAL.names if name != "entry_ages"],
        t(
            "Survival from entry, and among those who outlive the deductible",
            "Maintien depuis l'entrée, et parmi ceux qui dépassent la franchise",
        ),
    )
    if results.has(outputs.STAYING_RATES.name):
        cells = results.read(outputs.STAYING_RATES.name)
        _mortality(page, cells[cells["sex"].isin(survival["sex"])])
    if results.has(outputs.STAYING_TAIL.name):
        _later_years(page, results)
    if results.has(outputs.COX.name):
        page.table(outputs.COX, results.read(outputs.COX.name))
        page.paragraph(
            t(
                "Men are compared with women, and each class with the youngest. Below, a small p-value says that "
                "the ratio changes with time in care. The law itself does not assume proportional hazards.",
                "Les hommes sont comparés aux femmes, et chaque classe à la plus jeune. Ci-dessous, une faible "
                "probabilité critique indique que le rapport varie avec l'ancienneté. La loi retenue ne suppose "
                "pas des risques proportionnels.",
            )
        )
        page.table(outputs.PROPORTIONALITY, results.read(outputs.PROPORTIONALITY.name))


def _later_years(page: Page, results: Results) -> None:
    t = page.t
    later = results.read(outputs.LATER_YEARS.name).dropna(axis=1, how="all")
    law = t(
        "a constant β plus α times the reference rate at the attained age",
        "une constante β plus α fois le taux de référence à l'âge atteint",
    )
    if results.settings["care"]["later_years"] == "multiple_by_class":
        law = t(
            "the reference rate at the attained age times the α of the entry-age class",
            "le taux de référence à l'âge atteint multiplié par le α de la classe d'âge à l'entrée",
        )
    page.paragraph(
        t(
            f"After the reliable years, mortality in care is {law}, fitted on the last two of them. "
            "The deaths seen in later years take no part in the fit, and so test it.",
            f"Après les années fiables, la mortalité en dépendance est {law}, avec un ajustement sur les deux "
            "dernières. Les décès observés ensuite n'entrent pas dans l'ajustement, et servent à le tester.",
        )
    )
    page.table(outputs.LATER_YEARS, later)
    page.table(outputs.STAYING_TAIL, results.read(outputs.STAYING_TAIL.name))


def _curves(page: Page, survival: pd.DataFrame) -> None:
    t = page.t
    title = t("Survival in care, by age at entry", "Maintien en dépendance, par âge à l'entrée")
    note = t(
        "Kaplan-Meier by month, with 95% bands. Dashes: the law, for the same lives.",
        "Kaplan-Meier par mois, avec bandes à 95\u00a0%. Tirets : la loi, pour les mêmes assurés.",
    )
    with page.chart(
        title, note, columns=survival["sex"].nunique(), height=3.5, sharey=True, squeeze=False
    ) as axes:
        for ax, (sex, own) in zip(axes[0], survival.groupby("sex", sort=False), strict=True):
            classes = own if own["entry_ages"].nunique() == 1 else own[own["entry_ages"] != "all"]
            for index, (name, curve) in enumerate(classes.groupby("entry_ages", sort=False)):
                colour, years = COLOURS[(2 + index) % len(COLOURS)], curve["month"] / 12
                ax.fill_between(years, curve["lower"], curve["upper"], color=colour, alpha=0.15, linewidth=0)
                label = page.label(outputs.SURVIVAL, "entry_ages", str(name))
                ax.plot(years, curve["kaplan_meier"], color=colour, label=label)
                ax.plot(years, curve["law"], "--", color=colour, linewidth=1)
            ax.set(ylim=(0, 1.02), xlabel=t("Years in care", "Ancienneté (années)"))
            ax.set_title(page.label(outputs.SURVIVAL, "sex", str(sex)))
            page.ticks(ax.yaxis, "share")
            ax.legend(loc="upper right")


def _mortality(page: Page, cells: pd.DataFrame) -> None:
    t = page.t
    title = t(
        "Deaths for a year of exposure in care: the two-way graduation",
        "Décès par année d'exposition en dépendance : le lissage à deux dimensions",
    )
    note = t(
        "Twelve months, then years. Above: all entry ages together, crude with 95% intervals, and graduated.",
        "Douze mois, puis des années. En haut : tous âges réunis, taux bruts (intervalles à 95\u00a0%) et lissés.",
    )
    months = np.sort(cells["month"].unique())
    ticks = [band for band, month in enumerate(months) if month in (0, 3, 6, 9) or month >= 12]
    layout = {"sharex": True, "sharey": "row", "squeeze": False}
    with page.chart(title, note, 2, cells["sex"].nunique(), height=5.4, **layout) as axes:
        for (top, bottom), (sex, own) in zip(axes.T, cells.groupby("sex", sort=False), strict=True):
            sums = (
                own.assign(fitted=own["rate"] * own["exposure"])
                .groupby("month")[["deaths", "exposure", "fitted"]]
                .sum()
            )
            middles, edges = np.arange(len(months)) + 0.5, np.arange(len(months) + 1)
            top.vlines(
                middles, *crude_interval(sums["deaths"], sums["exposure"]), color=REFERENCE, linewidth=0.8
            )
            top.plot(middles, sums["deaths"] / sums["exposure"], "o", color=INK, markersize=3)
            top.plot(middles, sums["fitted"] / sums["exposure"], color=SEX_COLOURS[str(sex)])
            top.set_title(page.label(outputs.STAYING_RATES, "sex", str(sex)))
            grid = own.pivot(index="entry_age", columns="month", values="rate")
            ages = np.append(grid.index, grid.index[-1] + 1)
            mesh = bottom.pcolormesh(edges, ages, grid, vmin=0, vmax=cells["rate"].max(), rasterized=True)
            bottom.set_xticks(ticks, [str(months[band]) for band in ticks])
            bottom.set_xlabel(t("Months in care", "Ancienneté (mois)"))
            bottom.grid(False)
        axes[0, 0].set_ylim(bottom=0)
        axes[1, 0].set_ylabel(t("Age at entry", "Âge à l'entrée"))
        bottom.figure.colorbar(mesh, ax=axes[1])
