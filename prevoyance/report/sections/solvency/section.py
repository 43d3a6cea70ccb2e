"""The report's section on Solvency II: capital first, then the shocks behind it."""

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from prevoyance.report.page import Page
from prevoyance.report.sections.solvency import shocks
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.solvency import outputs
from prevoyance.solvency.settings import BASE
from prevoyance.warehouse.results import Results

_SHOWN_AGE = 45


def write(page: Page, results: Results) -> None:
    if results.has(outputs.CAPITAL.name):
        _capital(page, results)
        _curves(page, results.read(outputs.STRESSED_TABLES.name))
        _requirement(page, results)
    if results.has(outputs.NON_LIFE_RISKS.name):
        _non_life(page, results)
    shocks.write(page, results)


def _capital(page: Page, results: Results) -> None:
    t, capital = page.t, results.read(outputs.CAPITAL.name)
    annuities = t(
        "Annuities already in payment are in the best estimate but take neither shock.",
        "Les rentes en service figurent dans la meilleure estimation mais ne subissent aucun des deux chocs.",
    )
    if share := results.settings["solvency"]["invalidity_recovery_share"]:
        annuities = t(
            "Under the standard formula alone, {} of the exits from invalidity are recoveries, and fall too.",
            "En formule standard seulement, {} des sorties d'invalidité sont des reprises, et diminuent aussi.",
        ).format(page.number(share, "share"))
    page.heading(t("Capital by approach (SCR)", "Capital par approche (SCR)"))
    page.paragraph(
        t(
            "Capital is the rise of the best estimate of reported claims when passages to invalidity go up and "
            f"recoveries go down. {annuities}",
            "Le capital est la hausse de la meilleure estimation des sinistres connus quand les passages en "
            f"invalidité augmentent et que les reprises diminuent. {annuities}",
        )
    )
    rows = np.arange(len(capital))
    with page.chart(
        t("Capital and its sources", "Capital et ses sources"), height=1.2 + 0.45 * len(rows)
    ) as ax:
        right, left = np.zeros(len(rows)), np.zeros(len(rows))
        parts = {
            outputs.CAPITAL.column(name).title(page.language): capital[name].fillna(0)
            for name in ("passage_part", "recovery_part", "joint_part")
        }
        if (whole := capital["passage_part"].isna()).any():
            parts[t("Reserve and premium risk", "Risques de réserve et de prime")] = (
                capital["capital"] * whole
            )
        for label, amounts in parts.items():
            ax.barh(rows, amounts, 0.6, left=np.where(amounts < 0, left, right), label=label)
            right, left = right + amounts.clip(lower=0), left + amounts.clip(upper=0)
        for row, end, amount in zip(rows, right, capital["capital"], strict=True):
            ax.annotate(
                page.number(amount, "amount"), (end, row), (5, 0), textcoords="offset points", va="center"
            )
        room = 0.15 * max(right.max() - left.min(), 1)
        ax.set_xlim(1.1 * left.min(), right.max() + room)
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.set_yticks(rows, [page.label(outputs.CAPITAL, "approach", name) for name in capital["approach"]])
        ax.invert_yaxis()
        ax.grid(axis="y", visible=False)
        page.ticks(ax.xaxis, "amount")
        ax.figure.legend(loc="outside lower center", ncols=4)
    page.table(outputs.CAPITAL, capital)


def _curves(page: Page, stressed: pd.DataFrame) -> None:
    t = page.t
    age = int(np.clip(_SHOWN_AGE, stressed["age"].min(), stressed["age"].max()))
    shown = stressed[(stressed["age"] == age) & (stressed["horizon"] != "first_year")]
    title = t(
        f"Base and stressed tables, entry age {age}", f"Tables centrale et choquées, entrée à {age} ans"
    )
    note = t(
        "Shares of entrants. The standard formula is drawn with its shocks after the first twelve months.",
        "En part des entrants. La formule standard est tracée avec ses chocs au-delà des douze premiers mois.",
    )
    with page.chart(title, note, columns=2, height=3.4) as (staying, passage):
        for index, (name, table) in enumerate(shown.groupby("approach", sort=False)):
            radix = table["staying"].iloc[0]
            style = {"color": INK, "linestyle": "--", "zorder": 3} if name == BASE else {}
            style.setdefault("color", COLOURS[(index - 1) % len(COLOURS)])
            label = page.label(outputs.STRESSED_TABLES, "approach", str(name))
            staying.plot(table["month"][:-1], table["staying"][:-1] / radix, label=label, **style)
            passage.plot(table["month"], table["passage"].shift(fill_value=0).cumsum() / radix, **style)
        staying.set(
            title=t("Still in incapacity (log scale)", "Maintien en incapacité (échelle log.)"), yscale="log"
        )
        staying.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        staying.set_ylim(bottom=max(staying.get_ylim()[0], 1e-4), top=1.2)
        passage.set(
            title=t("Passed to invalidity, cumulated", "Passages en invalidité cumulés"), ylim=(0, None)
        )
        for ax in (staying, passage):
            ax.set(
                xlabel=t("Months since the occurrence", "Mois depuis la survenance"), xticks=range(0, 37, 6)
            )
            page.ticks(ax.yaxis, "share")
        staying.figure.legend(loc="outside lower center", ncols=5)


def _requirement(page: Page, results: Results) -> None:
    settings, requirement = results.settings["solvency"], results.read(outputs.REQUIREMENT.name)
    cost = page.number(settings["cost_of_capital"], "share")
    text = page.t(
        f"The risk margin charges {cost} a year on the capital, run off in step with the best estimate.",
        f"La marge de risque rémunère à {cost} par an le capital, écoulé au rythme de la meilleure estimation.",
    )
    if settings["modules"]:
        module = page.t(settings["module"], {"health": "santé", "life": "vie"}[settings["module"]])
        text += page.t(
            f" The capital is added to the {module} module, then aggregated by the Directive's matrix.",
            f" Le capital s'ajoute au module {module}, puis s'agrège selon la matrice de la directive.",
        )
    page.paragraph(text)
    page.table(outputs.REQUIREMENT, requirement.dropna(axis=1, how="all"))


def _non_life(page: Page, results: Results) -> None:
    t = page.t
    page.heading(t("Non-life approach", "Approche non-vie"))
    page.paragraph(
        t(
            "A log-normal shock on the whole best estimate and a normal shock on next year's loss ratio, added "
            "at 50% correlation. Only this approach holds capital for next year's claims.",
            "Un choc log-normal sur toute la meilleure estimation et un choc normal sur le S/P de l'an prochain, "
            "agrégés avec une corrélation de 50 %. Seule cette approche couvre les sinistres de l'an prochain.",
        )
    )
    page.table(outputs.NON_LIFE_RISKS, results.read(outputs.NON_LIFE_RISKS.name), title="")
    if not results.has(outputs.LOSS_RATIOS.name):
        return
    ratios = results.read(outputs.LOSS_RATIOS.name)
    used = ratios["is_used"]
    note = t(
        "Payments plus best estimate, over premium. Grey years are left out: excluded, or still short of their "
        "late reports.",
        "Prestations et meilleure estimation, rapportées aux cotisations. Les années en gris sont écartées : "
        "exclues, ou encore privées de leurs tardifs.",
    )
    with page.chart(outputs.LOSS_RATIOS.title.say(page.language), note, height=2.4) as ax:
        bars = ax.bar(
            ratios["origin"], ratios["loss_ratio"], 0.6, color=np.where(used, COLOURS[0], REFERENCE)
        )
        ax.bar_label(bars, [page.number(ratio, "share") for ratio in ratios["loss_ratio"]], padding=2)
        ax.set(xticks=ratios["origin"], xlabel=t("Year of occurrence", "Année de survenance"), ymargin=0.12)
        ax.grid(axis="x", visible=False)
        page.ticks(ax.xaxis, "integer")
        page.ticks(ax.yaxis, "share")
