"""The reinsurance section's laws: incidence, duration, passage and relapses, each against the data."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.outputs import ResultTable
from prevoyance.graduation.labels import SCORE_SUMMARY
from prevoyance.reinsurance import law_outputs as laws
from prevoyance.reinsurance.outputs import BACKTEST
from prevoyance.report.page import Page
from prevoyance.report.sections.reinsurance.panels import panels
from prevoyance.report.style import COLOURS, INK, REFERENCE, SEQUENTIAL
from prevoyance.warehouse.results import Results

_MOST_SEGMENTS_DRAWN = 6
_FAMILIES = ("weibull", "loglogistic", "lognormal", "generalised_gamma")


def write(page: Page, results: Results) -> None:
    t, basis = page.t, results.read(laws.BASIS.name).iloc[0]
    for table, part in (
        (laws.INCIDENCE, _incidence),
        (laws.DURATION_LAWS, _durations),
        (BACKTEST, _backtest),
        (laws.RELAPSES, _relapses),
        (laws.PASSAGE, _passage),
        (laws.COX, _cox),
    ):
        if results.has(table.name) and len(rows := results.read(table.name)):
            part(page, results, rows)
    values = [
        (column.title(page.language), page.number(basis[column.name], column.kind))
        for column in laws.BASIS.values
        if column.name in basis and not (column.name == "end_age" and "exact_end_age" in basis)
    ]
    page.grid(
        _title(page, laws.BASIS), pd.DataFrame(values, columns=[t("Item", "Élément"), t("Value", "Valeur")])
    )


def has_deaths(results: Results) -> bool:
    """Whether the run priced death covers. One of the first release has no such column."""
    return bool(results.read(laws.BASIS.name).iloc[0].get("heads_with_death_cover"))


def _title(page: Page, table: ResultTable) -> str:
    return table.title.say(page.language)


def _incidence(page: Page, results: Results, rates: pd.DataFrame) -> None:
    t, days = page.t, results.read(laws.BASIS.name)["truncation_days"].iloc[0]
    page.heading("Incidence")
    overall = rates[rates["segment"] == "all"]
    split = rates[(rates["segment"] != "all") & (rates["cause"] == "above_deductible")]
    largest = split.groupby("segment")["exposure"].sum().nlargest(_MOST_SEGMENTS_DRAWN).index.sort_values()
    causes = list(overall["cause"].unique())
    note = t(
        f"Yearly probability for a life at work, as if every deductible were of {days} days. Crude rates are drawn "
        "at the ages with at least 5% of the largest exposure.",
        f"Probabilité annuelle pour un assuré en activité, comme si toute franchise était de {days} jours. Les taux "
        "bruts sont tracés aux âges ayant au moins 5 % de la plus forte exposition.",
    )
    with panels(page, _title(page, laws.INCIDENCE), note, len(causes) + bool(len(largest))) as axes:
        for axis, cause in zip(axes, causes, strict=False):
            rows = overall[overall["cause"] == cause]
            crude = rows[rows["exposure"] >= rows["exposure"].max() / 20]
            for method, marker, colour in zip(
                ("hoem", "kaplan_meier", "nelson_aalen"), "o+x", COLOURS, strict=False
            ):
                label = laws.INCIDENCE.column(method).title(page.language)
                style = {"markerfacecolor": "none", "markeredgewidth": 0.7, "color": colour}
                axis.plot(crude["age"], crude[method], marker, label=label, **style)
            axis.plot(rows["age"], rows["graduated"], color=INK, label=t("Graduated", "Lissée"))
            axis.set_title(page.label(laws.INCIDENCE, "cause", cause))
        for segment in largest:
            rows = split[split["segment"] == segment]
            axes[-1].plot(rows["age"], rows["graduated"], label=segment)
            axes[-1].set_title(t("Above the deductible, by segment", "Au-delà de la franchise, par segment"))
        for axis in axes:
            axis.set(xlabel=t("Age", "Âge"), ylim=(0, None))
            page.ticks(axis.yaxis, "share")
        axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        if len(largest):
            axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, handlelength=1)
    scores = results.read(laws.GRADUATION.name)
    page.table(laws.GRADUATION, scores, [name for name in SCORE_SUMMARY if scores[name].notna().any()])


def _durations(page: Page, results: Results, fits: pd.DataFrame) -> None:
    t, curves = page.t, results.read(laws.DURATION_CURVES.name)
    chosen = fits["law"][fits["is_chosen"]].iloc[0]
    page.heading(t("Duration of incapacity (maintien)", "Maintien en incapacité"))
    overall = curves[curves["segment"] == "all"]
    note = t(
        "Share still in incapacity, on a logarithmic scale, since the tail drives the layers. The grey band is "
        "Kaplan-Meier's 95% interval.",
        "Part encore en incapacité, en échelle logarithmique, car la queue fait le prix des tranches. La bande "
        "grise est l'intervalle à 95 % de Kaplan-Meier.",
    )
    others = [name for name in fits["law"] if name not in (*_FAMILIES, "kaplan_meier")]
    groups = {
        t("Accelerated failure time, by family", "Vie accélérée, par famille"): _FAMILIES,
        t("The other models", "Les autres modèles"): others,
    }
    title = t("Fitted laws against Kaplan-Meier", "Lois ajustées et Kaplan-Meier")
    with page.chart(title, note, columns=2, height=3.4, sharey=True) as axes:
        for axis, (name, members) in zip(axes, groups.items(), strict=True):
            _draw_curves(page, axis, overall, list(members), name)
            axis.legend()
    page.table(
        laws.DURATION_LAWS, fits, [name for name in laws.DURATION_LAWS.names if name != "log_likelihood"]
    )
    split = curves[curves["segment"] != "all"]
    if 0 < split["segment"].nunique() <= 2 * _MOST_SEGMENTS_DRAWN:
        title = t("The chosen law by segment", "La loi retenue, par segment")
        with panels(page, title, "", split["segment"].nunique()) as axes:
            for axis, (segment, rows) in zip(axes, split.groupby("segment"), strict=True):
                _draw_curves(page, axis, rows, [chosen], str(segment))
            axes[0].legend()
    if chosen in _FAMILIES:
        terms = results.read(laws.DURATION_COEFFICIENTS.name)
        page.table(laws.DURATION_COEFFICIENTS, terms[terms["law"] == chosen])


def _draw_curves(page: Page, axis: Any, curves: pd.DataFrame, names: list[str], title: str) -> None:
    observed = curves[(curves["law"] == "kaplan_meier") & (curves["survival"] > 0)]
    axis.fill_between(observed["day"], observed["lower"], observed["upper"], color=REFERENCE, alpha=0.3, lw=0)
    axis.plot(observed["day"], observed["survival"], color=INK, linewidth=1, label="Kaplan-Meier")
    for name, colour in zip(names, COLOURS, strict=False):
        if len(rows := curves[curves["law"] == name]):
            label = page.label(laws.DURATION_LAWS, "law", name)
            axis.plot(rows["day"], rows["survival"], "--", color=colour, linewidth=1.3, label=label)
    lowest = min(observed["survival"].min() / 5, 0.005)
    axis.set(title=title, yscale="log", xlabel=page.t("Days", "Jours"), ylim=(lowest, 1.1))
    page.ticks(axis.yaxis, "share")


def _backtest(page: Page, results: Results, past: pd.DataFrame) -> None:
    t, first = page.t, past[past["model"] == past["model"].iloc[0]]
    grid = {
        t("Quantity", "Grandeur"): [page.label(BACKTEST, "quantity", name) for name in first["quantity"]],
        t("Actual", "Observé"): [page.number(value, "amount") for value in first["actual"]],
        t("Chance alone (95%)", "Hasard seul (95 %)"): [
            f"± {page.number(1.96 * sd / mean, 'share')}" if mean else page.number(None, "share")
            for sd, mean in zip(first["sd"], first["expected"], strict=True)
        ],
    }
    for model, rows in past.groupby("model", sort=False):
        grid[page.label(BACKTEST, "model", str(model))] = [
            page.number(x, "share") for x in rows["actual_over_expected"]
        ]
    claims = page.number(first["claims"].iloc[0], "count")
    title = t(
        f"Actual over expected by model, on {claims} claims at least three years old",
        f"Observé sur attendu par modèle, sur {claims} sinistres d'au moins trois ans",
    )
    page.grid(title, pd.DataFrame(grid))
    if has_deaths(results):
        page.paragraph(
            t(
                "Past deaths are not known, so both sides leave out death capitals.",
                "Les décès passés ne sont pas connus : l'observé comme l'attendu excluent les capitaux décès.",
            )
        )


def _relapses(page: Page, results: Results, relapses: pd.DataFrame) -> None:
    t, shown = page.t, relapses[relapses["claims"] >= min(20, relapses["claims"].median())]
    with page.chart(_title(page, laws.RELAPSES), height=2.4) as axis:
        axis.plot(shown["age"], shown["observed"], "o", label=t("Observed", "Observé"))
        axis.plot(shown["age"], shown["fitted"], label=t("Fitted", "Ajusté"))
        axis.set(xlabel=t("Age", "Âge"), ylim=(0, 1.15 * axis.get_ylim()[1]))
        axis.legend(loc="lower right", ncols=2)
    page.table(laws.RELAPSE_MODEL, results.read(laws.RELAPSE_MODEL.name))


def _passage(page: Page, results: Results, classes: pd.DataFrame) -> None:
    t = page.t
    page.heading(t("Passage to invalidity", "Passage en invalidité"))
    note = t(
        "Smoothed share of the exits of each class that are passages. Day 1,095 is a class of its own.",
        "Part lissée des sorties de chaque classe qui sont des passages. Le jour 1 095 forme une classe à part.",
    )
    shares = classes.pivot(index=["first_age", "last_age"], columns=["first_day", "last_day"], values="share")
    with page.chart(_title(page, laws.PASSAGE), note, height=min(1.2 + 0.25 * len(shares), 8)) as axis:
        axis.pcolormesh(shares.to_numpy(), cmap=SEQUENTIAL, vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(
            shares.to_numpy() if shares.shape[1] <= 16 else np.empty((0, 0))
        ):
            colour = "white" if share > 0.5 else INK
            axis.text(
                column + 0.5,
                row + 0.5,
                page.number(share, "share"),
                ha="center",
                va="center",
                color=colour,
                size=7.5,
            )
        for scale, labels in ((axis.xaxis, shares.columns), (axis.yaxis, shares.index)):
            names = [str(first) if first == last else f"{first}–{last}" for first, last in labels]
            every = -(-len(names) // 16)
            scale.set_ticks(np.arange(len(names))[::every] + 0.5, names[::every], size=7.5)
        axis.set(
            xlabel=t("Day of the exit", "Jour de la sortie"),
            ylabel=t("Age at occurrence", "Âge à la survenance"),
        )
        axis.grid(visible=False)


def _cox(page: Page, results: Results, ratios: pd.DataFrame) -> None:
    t, tests = page.t, results.read(laws.COX_TESTS.name)
    page.heading(t("Cox's model, as a diagnostic", "Modèle de Cox, à titre de diagnostic"))
    page.paragraph(
        t(
            "Hazard ratios are against each column's first level, or per year of age. A small p in the test says "
            "that an effect changes with time, so that proportional hazards would not do. No price uses this model.",
            "Les rapports sont relatifs à la première modalité de chaque colonne, ou par année d'âge. Un p faible "
            "au test indique un effet qui varie dans le temps : les risques ne sont pas proportionnels. Aucun prix "
            "n'utilise ce modèle.",
        )
    )
    page.table(laws.COX, ratios.drop(columns=["coefficient", "se"]))
    page.table(laws.COX_TESTS, tests[tests["term"] == "global"])
