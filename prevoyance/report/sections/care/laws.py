"""The report's pages on incidence and healthy mortality."""

from typing import Any

import pandas as pd

from prevoyance.care import outputs
from prevoyance.care.laws import FIRST_AGE, LAST_AGE
from prevoyance.care.lives import TRANSITIONS
from prevoyance.graduation import METHODS
from prevoyance.graduation.labels import SCORE_SUMMARY
from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.warehouse.results import Results

SEX_COLOURS = {"M": COLOURS[0], "F": COLOURS[1]}


def write(page: Page, results: Results) -> None:
    rates = results.read(outputs.RATES.name)
    for transition in TRANSITIONS:
        page.heading(outputs.LAW_LABELS[transition].say(page.language))
        own = rates[rates["transition"] == transition]
        events, years = (page.number(own[name].sum(), "count") for name in ("events", "exposure"))
        counted = page.t(
            f"{events} events in {years} years of exposure.",
            f"{events} événements pour {years} années d'exposition.",
        )
        if own["rate"].isna().all():
            page.paragraph(counted + page.t(" No law can be estimated.", " Aucune loi ne peut être estimée."))
            continue
        page.paragraph(counted)
        _rates(page, own, results.read(outputs.LAWS.name), transition)
        graduations = results.read(outputs.GRADUATIONS.name)
        _methods(page, own, graduations[graduations["transition"] == transition])
        scores = results.read(outputs.SCORES.name)
        for sex in own["sex"].unique():
            title = (
                f"{outputs.SCORES.title.say(page.language)}, {page.label(outputs.SCORES, 'sex', sex).lower()}"
            )
            rows = scores[(scores["transition"] == transition) & (scores["sex"] == sex)]
            page.table(outputs.SCORES, rows, SCORE_SUMMARY, title)
        page.paragraph(
            page.t(
                "Lower is better for fidelity, regularity and the deviance on held-out lives; a p under 5% rejects "
                "the method. A dash marks a test that the data is too thin for, or a zero rate where a held-out "
                "life had an event.",
                "Pour la fidélité, la régularité et la déviance hors échantillon, la plus faible valeur est la "
                "meilleure ; un p inférieur à 5\u00a0% rejette la méthode. Un tiret signale un test impossible faute "
                "de données, ou un taux nul là où un événement est survenu hors échantillon.",
            )
        )
    if results.has(outputs.ACTUAL_EXPECTED.name):
        page.table(outputs.ACTUAL_EXPECTED, results.read(outputs.ACTUAL_EXPECTED.name))
        _years(page, results.read(outputs.BY_YEAR.name))
    for table in (outputs.EXTENSIONS, outputs.LOG_RANK):
        if results.has(table.name) and len(rows := results.read(table.name)):
            page.table(table, rows)


def _rates(page: Page, rates: pd.DataFrame, laws: pd.DataFrame, transition: str) -> None:
    t = page.t
    title = t("Crude and graduated rates, a year", "Taux annuels bruts et lissés")
    note = t(
        "Log scale. Bars and bands are 95% intervals. An age without events has no point.",
        "Échelle logarithmique. Barres et bandes : intervalles à 95\u00a0%. Un âge sans événement n'a pas de point.",
    )
    with page.chart(
        title, note, columns=rates["sex"].nunique(), height=3.8, sharey=True, squeeze=False
    ) as axes:
        for ax, (sex, own) in zip(axes[0], rates.groupby("sex", sort=False), strict=True):
            colour, law = SEX_COLOURS[str(sex)], laws[laws["sex"] == sex]
            seen, smooth = own[(own["events"] > 0) & (own["exposure"] > 0)], own[own["source"] == "graduated"]
            ax.vlines(seen["age"], seen["crude_lower"], seen["crude_upper"], color=REFERENCE, linewidth=0.6)
            ax.plot(seen["age"], seen["crude_rate"], "o", color=INK, markersize=2.2, label=t("Crude", "Brut"))
            ax.fill_between(
                smooth["age"], smooth["lower"], smooth["upper"], color=colour, alpha=0.25, linewidth=0
            )
            ax.plot(smooth["age"], smooth["rate"], color=colour, label=t("Graduated", "Lissé"))
            ax.plot(
                law["age"],
                law[transition],
                "--",
                color=colour,
                linewidth=1.1,
                label=t("Extended", "Prolongé"),
            )
            if own["reference_rate"].notna().any():
                label = t("Reference table", "Table de référence")
                ax.plot(own["age"], own["reference_rate"], color=COLOURS[2], linewidth=1, label=label)
            ax.set(yscale="log", xlim=(FIRST_AGE - 1, LAST_AGE + 1), xlabel=t("Age", "Âge"))
            ax.set_title(page.label(outputs.RATES, "sex", str(sex)))
            ax.legend(loc="upper left")
        ax.set_ylim(max(laws[transition].min() / 3, 1e-7), 3 * laws[transition].max())
        page.ticks(ax.yaxis, "share")


def _years(page: Page, years: pd.DataFrame) -> None:
    note = page.t(
        "With 95% intervals. Low first or last years suggest deaths that the extract lacks.",
        "Avec intervalles à 95\u00a0%. Des premières ou dernières années basses signalent des décès manquants.",
    )
    with page.chart(outputs.BY_YEAR.title.say(page.language), note, height=2.4) as ax:
        ax.vlines(years["year"], years["lower"], years["upper"], color=REFERENCE, linewidth=0.8)
        ax.plot(years["year"], years["ratio"], "o-")
        # A year that expects a death or two can have any ratio, and must not flatten the others.
        solid = years[years["expected"] >= min(5, years["expected"].median())]
        ax.set_ylim(0, 1.3 * max(solid["ratio"].max(), solid["upper"].median()))
        page.ticks(ax.yaxis, "share")
        page.ticks(ax.xaxis, "integer")


def _methods(page: Page, rates: pd.DataFrame, graduations: pd.DataFrame) -> None:
    title = page.t("Each method against the rate retained", "Chaque méthode rapportée au taux retenu")
    note = page.t(
        "Dots are crude rates. The scale stops at twice the rate retained.",
        "Les points sont les taux bruts. L'échelle s'arrête au double du taux retenu.",
    )
    with page.chart(
        title, note, columns=rates["sex"].nunique(), height=3.4, sharey=True, squeeze=False
    ) as axes:
        lines: dict[str, Any] = {}
        for ax, (sex, own) in zip(axes[0], rates.groupby("sex", sort=False), strict=True):
            kept = own[own["source"] == "graduated"].set_index("age")
            ax.plot(kept["crude_rate"] / kept["rate"], "o", color=REFERENCE, markersize=2.2)
            for method, fit in graduations[graduations["sex"] == sex].groupby("method", sort=False):
                ratio = (fit.set_index("age")["rate"] / kept["rate"]).dropna()
                label = page.label(outputs.GRADUATIONS, "method", str(method))
                (lines[label],) = ax.plot(ratio, color=COLOURS[METHODS.index(str(method))], linewidth=1.1)
            ax.set(ylim=(0, 2), xlabel=page.t("Age", "Âge"), title=page.label(outputs.RATES, "sex", str(sex)))
            page.ticks(ax.yaxis, "share")
            page.ticks(ax.xaxis, "integer")
        ax.figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4)
