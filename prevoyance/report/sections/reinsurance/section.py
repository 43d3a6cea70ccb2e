"""The report's section on reinsurance: prices first, then decisions, then the laws behind them."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.reinsurance import law_outputs, outputs
from prevoyance.reinsurance.treaties import GROSS
from prevoyance.report.page import Page
from prevoyance.report.sections.reinsurance import decisions, laws
from prevoyance.report.sections.reinsurance.panels import amount_ticks, panels
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.warehouse.results import Results


def write(page: Page, results: Results) -> None:
    prices = results.read(outputs.PRICES.name).sort_values("position")
    _prices(page, results, prices)
    _guarantees(page, results)
    _distributions(page, results, list(prices["layer"]))
    _convergence(page, results, prices)
    _other_views(page, results, prices)
    decisions.write(page, results)
    laws.write(page, results)


def _name(page: Page, layer: str) -> str:
    return page.label(outputs.PRICES, "layer", layer)


def _prices(page: Page, results: Results, prices: pd.DataFrame) -> None:
    t, basis = page.t, results.read(law_outputs.BASIS.name).iloc[0]
    heads, claims = (page.number(basis[name], "count") for name in ("heads", "claims_per_year"))
    years, share = (
        page.number(prices["years"].iloc[0], "count"),
        page.number(basis["invalidity_share"], "share"),
    )
    threshold = page.number(basis["stored_threshold"], "amount")
    stoppages = ""
    if basis["claims_per_year"]:
        stoppages = t(
            f", who expect {claims} stoppages, of which {share} reach invalidity",
            f", qui attendent {claims} arrêts de travail, dont {share} passent en invalidité",
        )
    page.paragraph(
        t(
            f"Next year is simulated {years} times on {heads} heads{stoppages}. Any other layer from {threshold} "
            "up can be priced from this run with “prevoyance reprice”.",
            f"L'an prochain est simulé {years} fois sur {heads} têtes{stoppages}. Toute autre tranche à partir de "
            f"{threshold} se tarife sur ce calcul avec « prevoyance reprice ».",
        )
    )
    if laws.has_deaths(results):
        page.paragraph(_deaths(page, basis, results.settings["reinsurance"]["mortality_multiple"]))
    figures = ["mean", "mc_error", "sd", "attachment_probability"]
    page.table(outputs.PRICES, prices, ["layer", *figures])
    layers = prices[prices["priority"].notna()].dropna(axis="columns", how="all")
    if len(layers):
        title = t("Terms and premiums of the layers", "Conditions et primes des tranches")
        page.table(outputs.PRICES, layers.drop(columns=[*figures, "years", "position"]), title=title)
    tails = results.read(outputs.QUANTILES.name)
    rows = [
        {
            t("Layer", "Tranche"): _name(page, layer) if measure == "quantile" else "",
            t("Measure", "Mesure"): title,
        }
        | {_level(page, row["level"]): page.number(row[measure], "amount") for _, row in part.iterrows()}
        for layer, part in tails.groupby("layer", sort=False)
        for measure, title in (("quantile", "VaR"), ("tvar", "TVaR"))
    ]
    page.grid(outputs.QUANTILES.title.say(page.language), pd.DataFrame(rows))


def _deaths(page: Page, basis: pd.Series, multiple: float | dict[str, float]) -> str:
    t = page.t
    heads, deaths = (
        page.number(basis[name], "count") for name in ("heads_with_death_cover", "deaths_per_year")
    )
    if isinstance(multiple, dict):
        men, women = (page.number(multiple[sex], "share") for sex in "MF")
        level = t(
            f"{men} of the mortality table for men and {women} for women",
            f"{men} de la table de mortalité pour les hommes et {women} pour les femmes",
        )
    else:
        share = page.number(multiple, "share")
        level = t(f"{share} of the mortality tables", f"{share} des tables de mortalité")
    text = t(
        f"Heads with a death capital: {heads}. Deaths expected among them: {deaths} a year, at {level}.",
        f"Têtes ayant un capital décès : {heads}. Décès attendus parmi elles : {deaths} par an, à {level}.",
    )
    if basis["claims_per_year"]:
        text += t(
            " Death is independent of stoppages. A head that has both in a year costs their sum before the "
            "treaties apply.",
            " Le décès est indépendant de l'arrêt de travail. Quand une tête subit les deux dans l'année, les "
            "traités s'appliquent à leur somme.",
        )
    return text


def _guarantees(page: Page, results: Results) -> None:
    if not results.has(outputs.GUARANTEES.name):
        return
    split = results.read(outputs.GUARANTEES.name)
    gross = results.read(outputs.PRICES.name).set_index("layer").loc[GROSS, ["mean", "mc_error", "sd"]]
    total = {"guarantee": _name(page, GROSS), **gross, **split[["exact_mean", "exact_share"]].sum()}
    held = split[(split["exact_mean"] > 0) | (split["mean"] > 0)]
    page.table(outputs.GUARANTEES, pd.DataFrame([*held.to_dict("records"), total]))


def _level(page: Page, level: float) -> str:
    return page.t(f"{100 * level:g}%", f"{100 * level:g} %".replace(".", ","))


def _distributions(page: Page, results: Results, names: list[str]) -> None:
    t, curves = page.t, results.read(outputs.DISTRIBUTION.name)
    names = [name for name in names if (curves["layer"] == name).sum() > 1]
    if not names:
        return
    title = t(
        "Chance that a year costs more than a given amount", "Probabilité qu'une année dépasse un montant"
    )
    note = t(
        "Logarithmic scale. The dots come from a Fourier transform of the same laws, without random numbers.",
        "Échelle logarithmique. Les points viennent d'une transformée de Fourier des mêmes lois, sans tirage.",
    )
    with panels(page, title, note, len(names)) as axes:
        for axis, name in zip(axes, names, strict=True):
            curve = curves[(curves["layer"] == name) & (curves["exceedance"] > 0)]
            axis.plot(curve["amount"], curve["exceedance"], label=t("Simulated", "Simulée"))
            if curve["fft_exceedance"].notna().any():
                dots = curve.iloc[2::4]
                axis.plot(
                    dots["amount"], dots["fft_exceedance"], "o", color=COLOURS[1], markersize=3, label="FFT"
                )
            axis.set(title=_name(page, name), yscale="log")
            amount_ticks(page, axis.xaxis)
            page.ticks(axis.yaxis, "share")
        axes[0].legend(loc="lower left")


def _convergence(page: Page, results: Results, prices: pd.DataFrame) -> None:
    t, paths, checks = page.t, results.read(outputs.CONVERGENCE.name), results.read(outputs.CHECKS.name)
    exact = checks.set_index("layer")["fft_mean"]
    names = list(prices["layer"][prices["mean"] > 0])
    page.heading(t("How sure the prices are", "Fiabilité des prix"))
    if names:
        note = t(
            "The band is the 95% Monte-Carlo interval. It shows the error of the simulation, not that of the laws.",
            "La bande est l'intervalle de Monte-Carlo à 95 % : l'erreur de la simulation, non celle des lois.",
        )
        with panels(page, outputs.CONVERGENCE.title.say(page.language), note, len(names)) as axes:
            for axis, name in zip(axes, names, strict=True):
                _draw_path(page, axis, paths[paths["layer"] == name], exact.get(name))
                axis.set_title(_name(page, name))
            axes[0].legend()
    page.table(outputs.CHECKS, checks, [name for name in outputs.CHECKS.names if not name.endswith("_sd")])


def _draw_path(page: Page, axis: Any, path: pd.DataFrame, exact: float | None) -> None:
    spread = 1.96 * path["mc_error"]
    axis.fill_between(
        path["years"], np.maximum(path["mean"] - spread, 0), path["mean"] + spread, alpha=0.2, lw=0
    )
    axis.plot(path["years"], path["mean"], label=page.t("Simulated", "Simulée"))
    if exact is not None:
        axis.axhline(exact, color=COLOURS[1], linestyle="--", linewidth=1.1, label=page.t("Exact", "Exacte"))
    axis.set(xscale="log", xlabel=page.t("Simulated years", "Années simulées"))
    page.ticks(axis.xaxis, "count")
    amount_ticks(page, axis.yaxis)


def _other_views(page: Page, results: Results, prices: pd.DataFrame) -> None:
    t = page.t
    if results.has(outputs.UNCERTAINTY.name):
        page.table(outputs.UNCERTAINTY, results.read(outputs.UNCERTAINTY.name))
    if not results.has(outputs.BURNING_COST.name) or (past := results.read(outputs.BURNING_COST.name)).empty:
        return
    means, names = prices.set_index("layer")["mean"], list(past["layer"].unique())
    note = t(
        "Past claims at their own benefits, indexed and scaled to next year's heads; open claims are estimated.",
        "Sinistres passés à leurs propres prestations, indexés et ramenés aux têtes de l'an prochain ; les "
        "sinistres en cours sont estimés.",
    )
    if laws.has_deaths(results):
        note += t(
            " Past deaths are not known: the bars leave out the death capitals that the simulated mean includes.",
            " Les décès passés ne sont pas connus : les barres excluent les capitaux décès, que la moyenne simulée "
            "comprend.",
        )
    with panels(
        page,
        t("Burning cost by year of occurrence", "Burning cost par année de survenance"),
        note,
        len(names),
    ) as axes:
        for axis, name in zip(axes, names, strict=True):
            years = past[past["layer"] == name]
            axis.bar(years["year"], years["burning_cost"], color=REFERENCE, alpha=0.55)
            axis.axhline(
                years["burning_cost"].mean(), color=INK, linewidth=1.1, label=t("Past mean", "Moyenne passée")
            )
            if name in means:
                axis.axhline(
                    means[name],
                    color=COLOURS[1],
                    linestyle="--",
                    label=t("Simulated mean", "Moyenne simulée"),
                )
            axis.set_title(_name(page, name))
            page.ticks(axis.xaxis, "integer")
            amount_ticks(page, axis.yaxis)
        axes[-1].figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
