"""The report on the shocks: rates by method, the bootstrap, the yearly trend, shocks and their back-test."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.solvency import outputs
from prevoyance.solvency.rates import TRANSITIONS
from prevoyance.solvency.shocks import Z
from prevoyance.warehouse.results import Results

_METHODS = ("kaplan_meier", "binomial", "bootstrap")


def write(page: Page, results: Results) -> None:
    _shocks(page, results.read(outputs.SHOCKS.name), results.settings["solvency"]["method"])
    _surface(page, results.read(outputs.SHOCK_SURFACE.name))
    _rates(page, results.read(outputs.TRANSITION_RATES.name))
    _convergence(page, results.read(outputs.BOOTSTRAP.name), results.read(outputs.TRANSITION_RATES.name))
    _trend(page, results.read(outputs.YEARLY_RATES.name), results.read(outputs.PROCESS_ERROR.name))
    _validation(page, results.read(outputs.VALIDATION.name))


def _shocks(page: Page, shocks: pd.DataFrame, method: str) -> None:
    t, name = page.t, page.label(outputs.SHOCKS, "method", method)
    page.heading(outputs.SHOCKS.title.say(page.language))
    page.paragraph(
        t(
            "Each shock is the relative change that takes an annual rate to its 99.5% quantile, on the side that "
            "costs. The estimation and process parts combine as variances, so they do not add up. The shock "
            "on the hazard is the one that gives the same shocked rate. The prudent variant pools no years and "
            "takes no credit for a favourable trend.",
            "Chaque choc est la variation relative qui porte un taux annuel à son quantile à 99,5 %, du côté "
            "défavorable. Les chocs d'estimation et de processus se combinent en variance et ne s'additionnent "
            "pas. Le choc sur l'intensité est celui qui donne le même taux choqué. La variante prudente ne lisse "
            "pas les années et ne retient aucune tendance favorable.",
        )
    )
    chosen = shocks[shocks["method"].isin([method, "poisson"])]
    chosen = chosen.assign(year=chosen["year"].where(chosen["transition"] != "incidence"))
    page.table(
        outputs.SHOCKS, chosen.drop(columns=["method", "exits"]), title=t(f"Shocks, {name}", f"Chocs, {name}")
    )
    _by_method(page, t("Whole shock by method", "Choc global par méthode"), shocks, ["shock"])


def _surface(page: Page, surface: pd.DataFrame) -> None:
    bands = surface.sort_values("first_age")["age_band"].unique()
    note = page.t(
        "Red costs the insurer and blue favours it. Each band has its own rates and history. "
        "Fewer claims mean more noise, and so larger shocks.",
        "En rouge ce qui coûte à l'assureur, en bleu ce qui le favorise. Chaque tranche a ses taux et son "
        "historique. Moins de sinistres, c'est plus de bruit, donc des chocs "
        "plus forts.",
    )
    title = outputs.SHOCK_SURFACE.title.say(page.language)
    with page.chart(title, note, columns=2, height=1.1 + 0.4 * len(bands)) as axes:
        for ax, transition in zip(axes, TRANSITIONS, strict=True):
            rows = surface[surface["transition"] == transition]
            grid = rows.pivot(index="age_band", columns="year", values="shock").loc[bands].to_numpy()
            adverse = grid * (1 if transition == "invalidity" else -1)
            largest = max(np.abs(grid).max(), 1e-9)
            ax.pcolormesh(adverse, cmap="RdBu_r", vmin=-1.7 * largest, vmax=1.7 * largest, edgecolors="white")
            for (row, column), shock in np.ndenumerate(grid):
                ax.text(column + 0.5, row + 0.5, _signed(page, shock), ha="center", va="center")
            ax.set_xticks(np.arange(3) + 0.5, ["0", "1", "2"])
            ax.set_yticks(np.arange(len(bands)) + 0.5, bands)
            ax.set(title=_name(page, transition), xlabel=outputs.YEAR.title(page.language))
            ax.grid(visible=False)
        axes[0].set_ylabel(page.t("Entry age", "Âge d'entrée"))


def _rates(page: Page, rates: pd.DataFrame) -> None:
    t = page.t
    page.heading(outputs.TRANSITION_RATES.title.say(page.language))
    note = t(
        "Whiskers reach the 0.5% and 99.5% quantiles. Kaplan-Meier gives net rates, each exit as if it were the "
        "only one; the binomial rate counts a claim that left early as present all year, so it is lower.",
        "Les moustaches vont aux quantiles à 0,5 % et 99,5 %. Kaplan-Meier donne des taux nets, chaque sortie "
        "comme si elle était seule ; le taux binomial compte présent toute l'année un sinistre sorti tôt, il est "
        "donc plus bas.",
    )
    with page.chart(t("Rates by method", "Taux par méthode"), note, columns=2, height=2.9) as axes:
        for ax, transition in zip(axes, TRANSITIONS, strict=True):
            for offset, method in enumerate(_METHODS, start=-1):
                rows = rates[(rates["transition"] == transition) & (rates["method"] == method)]
                label = page.label(outputs.TRANSITION_RATES, "method", method)
                ax.bar(rows["year"] + 0.27 * offset, rows["rate"], 0.25, yerr=Z * rows["se"], label=label)
            ax.set(title=_name(page, transition), xlabel=outputs.YEAR.title(page.language), xticks=range(3))
            ax.set_ylim(0, 1)
            ax.grid(axis="x", visible=False)
            page.ticks(ax.yaxis, "share")
        _legend(axes[0])
    _by_method(page, t("Rate (standard error)", "Taux (écart type)"), rates, ["rate", "se"])


def _convergence(page: Page, bootstrap: pd.DataFrame, rates: pd.DataFrame) -> None:
    t = page.t
    reference = rates[rates["method"] == "kaplan_meier"].set_index(["transition", "year"])
    note = t(
        "The solid lines should settle near the dashed ones, which come from Greenwood's formula.",
        "Les traits pleins doivent se stabiliser près des tirets, issus de la formule de Greenwood.",
    )
    with page.chart(outputs.BOOTSTRAP.title.say(page.language), note, 2, 3, 4.2, sharex=True) as axes:
        for ax, cell, rows in _panels(page, axes, bootstrap):
            ax.plot(rows["replicates"], rows["mean"], color=COLOURS[0], label=t("Mean", "Moyenne"))
            quantiles = ax.plot(rows["replicates"], rows[["lower", "upper"]], color=COLOURS[1])
            quantiles[0].set_label(t("0.5% and 99.5% quantiles", "Quantiles à 0,5 % et 99,5 %"))
            for z in (-Z, 0, Z):
                level = reference.loc[cell, "rate"] + z * reference.loc[cell, "se"]
                ax.axhline(
                    level, color=INK, linestyle="--", linewidth=0.8, label=None if z else "Kaplan-Meier"
                )
        for ax in axes[-1]:
            ax.set_xlabel(t("Replicates", "Réplications"))
        _legend(axes[0, 0])


def _trend(page: Page, yearly: pd.DataFrame, errors: pd.DataFrame) -> None:
    t, used = page.t, yearly[yearly["is_used"]]
    page.heading(outputs.PROCESS_ERROR.title.say(page.language))
    page.paragraph(
        t(
            "The process error is the mean and volatility of the yearly changes of each rate. Pooling two years "
            "about halves the apparent volatility, so both are shown, with what sampling alone would give. "
            "Where that noise is as large as the volatility, the shock reflects a small portfolio rather than a "
            "rate that moves.",
            "L'erreur de processus est la moyenne et la volatilité des variations annuelles de chaque taux. Le "
            "lissage sur deux ans divise à peu près par deux la volatilité apparente : les deux sont donnés, "
            "avec ce que produirait le seul échantillonnage. Si ce bruit atteint la volatilité, le choc "
            "traduit la petite taille du portefeuille plutôt qu'un taux qui bouge.",
        )
    )
    note = t(
        "Exits over the claims present in each calendar year, on the last year's age mix. A claim spends only "
        "part of a calendar year in one duration year, so these are below the annual rates.",
        "Sorties rapportées aux sinistres présents dans l'année civile, à la structure d'âge de la dernière "
        "année. Un sinistre ne passe qu'une partie de l'année civile à une même ancienneté : ces taux sont donc "
        "inférieurs aux taux annuels.",
    )
    if used["transition"].isin(TRANSITIONS).any():
        with page.chart(t("Yearly trend", "Tendance annuelle"), note, 2, 3, 4.2, sharex=True) as axes:
            for ax, _, rows in _panels(page, axes, yearly):
                _draw_trend(page, ax, rows)
            _legend(axes[0, 0])
    if (used["transition"] == "incidence").any():
        note = t(
            "Claims reported within their year of occurrence, per insured life-year.",
            "Sinistres déclarés dans leur année de survenance, par année assurée.",
        )
        with page.chart(t("Yearly incidence", "Incidence annuelle"), note, height=2.3) as ax:
            _draw_trend(page, ax, yearly[yearly["transition"] == "incidence"])
            page.ticks(ax.yaxis, "share")
            _legend(ax)
    errors = errors.assign(year=errors["year"].where(errors["transition"] != "incidence"))
    page.table(outputs.PROCESS_ERROR, errors, title=t("Yearly changes", "Variations annuelles"))


def _draw_trend(page: Page, ax: Any, rows: pd.DataFrame) -> None:
    years = rows["calendar_year"]
    ax.plot(years, rows["rate"], "o-", linewidth=1, label=page.t("Single years", "Années seules"))
    ax.plot(years, rows["pooled_rate"], ".-", label=page.t("Pooled over two years", "Lissé sur deux ans"))
    page.ticks(ax.xaxis, "integer")


def _validation(page: Page, tests: pd.DataFrame) -> None:
    if tests.empty:
        return
    t = page.t
    page.heading(outputs.VALIDATION.title.say(page.language))
    whole, alone = (
        (int(rows["is_breached"].sum()), len(rows))
        for rows in (tests[tests["has_process_error"]], tests[~tests["has_process_error"]])
    )
    page.paragraph(
        t(
            "At each past year end the shocks are calibrated on what was known, then set against the next "
            f"year's rate. Whole shocks: {whole[0]} exceeded in {whole[1]} cases, where one in 200 is expected. "
            f"Estimation shocks alone, while the history was too short: {alone[0]} in {alone[1]}.",
            "À chaque inventaire passé, les chocs sont calibrés sur ce qui était connu, puis comparés au taux de "
            f"l'année suivante. Chocs complets : {whole[0]} dépassement(s) sur {whole[1]} cas, pour un sur 200 "
            f"attendu. Chocs d'estimation seuls, faute d'historique : {alone[0]} sur {alone[1]}.",
        )
    )
    title = t(
        "Each year's rate against the shock of the year before",
        "Taux de l'année face au choc de la précédente",
    )
    with page.chart(title, "", 2, 3, 4.3, sharex=True) as axes:
        for ax, _, rows in _panels(page, axes, tests):
            year, breached = rows["year_end"] + 1, rows["is_breached"]
            for is_whole, colour, label in (
                (True, "#a9c6e2", t("From the rate to the whole shock", "Du taux au choc complet")),
                (False, "#d5d9de", t("Estimation shock alone", "Choc d'estimation seul")),
            ):
                part = rows[rows["has_process_error"] == is_whole]
                ax.vlines(
                    year[part.index], part["rate"], part["shocked_rate"], colour, linewidth=9, label=label
                )
            ax.plot(year, rows["shocked_rate"], "_", color=REFERENCE, markersize=9)
            ax.plot(
                year[~breached], rows["next_rate"][~breached], "o", color=INK, label=t("Observed", "Observé")
            )
            ax.plot(year[breached], rows["next_rate"][breached], "X", color=COLOURS[3], markersize=7)
            ax.lines[-1].set_label(t("Beyond the shock", "Au-delà du choc"))
            ax.set_xlim(tests["year_end"].min() + 0.4, tests["year_end"].max() + 1.6)
            page.ticks(ax.xaxis, "integer")
        _legend(axes[0, 0])


def _panels(
    page: Page, axes: Any, frame: pd.DataFrame
) -> Iterator[tuple[Any, tuple[str, int], pd.DataFrame]]:
    """A panel for each transition and duration year, titled, with its rows of `frame`."""
    for (row, year), ax in np.ndenumerate(axes):
        transition = TRANSITIONS[row]
        ax.set_title(f"{_name(page, transition)}, {page.t('year', 'ancienneté')} {year}")
        page.ticks(ax.yaxis, "share")
        yield ax, (transition, year), frame[(frame["transition"] == transition) & (frame["year"] == year)]


def _by_method(page: Page, title: str, frame: pd.DataFrame, columns: list[str]) -> None:
    """The three methods side by side; a second column goes in brackets."""
    frame = frame[frame["method"].isin(_METHODS)]
    first, *others = (frame[name].map(lambda value: page.number(value, "share")) for name in columns)
    cells = frame.assign(cell=first + " (" + others[0] + ")" if others else first)
    grid = cells.pivot(index=["transition", "year"], columns="method", values="cell")[
        list(_METHODS)
    ].reset_index()
    grid["transition"] = [_name(page, transition) for transition in grid["transition"]]
    keys = [column.title(page.language) for column in (outputs.TRANSITION, outputs.YEAR)]
    page.grid(
        title, grid.set_axis([*keys, *(outputs.METHOD.label(m, page.language) for m in _METHODS)], axis=1)
    )


def _legend(ax: Any) -> None:
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _name(page: Page, transition: str) -> str:
    return outputs.TRANSITION.label(transition, page.language)


def _signed(page: Page, shock: float) -> str:
    return ("+" if shock > 0 else "") + page.number(shock, "share")
