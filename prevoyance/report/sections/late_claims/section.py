"""The report's section on late claims: the reserve and its evidence first, then each triangle."""

import numpy as np
import pandas as pd

from prevoyance.base.text import localise_digits
from prevoyance.late_claims import outputs
from prevoyance.late_claims.increments import PAID
from prevoyance.report.page import Page
from prevoyance.report.sections.late_claims.backtest import write_backtest
from prevoyance.report.sections.late_claims.triangles import reserves_chart, write_triangle
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.warehouse.results import Results

_SHOWN_FEATURES = 12
_SHOWN_CLAIMS = 10
_SHOWN_ORIGINS = 13


def write(page: Page, results: Results) -> None:
    reserves = results.read(outputs.TRIANGLE_RESERVES.name)
    has_claims = results.has(outputs.SUMMARY.name)
    if has_claims:
        _summary(page, results, reserves[reserves["triangle"] == PAID])
    if results.has(outputs.BACKTEST.name):
        write_backtest(page, results)
    if results.has(outputs.COUNTS.name):
        _counts(page, results)
    if results.has(outputs.CLAIM_RESERVES.name):
        _individual(page, results)
    for name in reserves["triangle"].unique():
        write_triangle(
            page, results, name, is_built=has_claims and name in outputs.CELLS.column("triangle").labels
        )
    if has_claims:
        _scope(page, results)


def _summary(page: Page, results: Results, paid: pd.DataFrame) -> None:
    level = localise_digits(f"{100 * results.settings['late_claims']['range_level']:g}", page.language)
    page.paragraph(
        page.t(
            "RBNS is what remains to pay on reported claims; IBNR is the cost of claims that have occurred "
            f"and are not yet reported. Amounts are not discounted. Ranges are meant to cover {level}% of "
            "outcomes. Those drawn from a triangle tend to be too narrow, as they ignore that one claim is "
            "paid over several periods.",
            "Le RBNS est ce qui reste à payer sur les sinistres déclarés ; l'IBNR, le coût des sinistres "
            "survenus et non encore déclarés. Les montants ne sont pas actualisés. Les intervalles visent "
            f"{level} % des cas. Ceux tirés d'un triangle sont souvent trop étroits : ils ignorent qu'un même "
            "sinistre est réglé sur plusieurs périodes.",
        )
    )
    page.paragraph(
        page.t(
            "What goes to the accounts, annuities and death cover included, is in the section on booked reserves.",
            "Les montants comptabilisés, rentes et maintien décès compris, figurent dans la section des provisions "
            "comptabilisées.",
        )
    )
    page.table(outputs.SUMMARY, results.read(outputs.SUMMARY.name))
    reserves_chart(page, paid)
    if results.has(outputs.BOOKED_ORIGINS.name):
        split = results.read(outputs.BOOKED_ORIGINS.name)
        page.table(outputs.BOOKED_ORIGINS, split[split["reserve"] != 0].tail(_SHOWN_ORIGINS))


def _counts(page: Page, results: Results) -> None:
    t = page.t
    page.heading(t("Late claims and late-reported invalidities", "Tardifs et invalidités tardives"))
    page.paragraph(
        t(
            "These counts are what the booked reserves value. Entries into invalidity are those of claims not yet "
            "reported, direct entries included; the passages of known claims are reserved as pending invalidity. In "
            "the back-test, a claim still in incapacity counts for its chance of passing.",
            "Ces nombres servent à évaluer les provisions comptabilisées. Les entrées en invalidité sont celles des "
            "sinistres non encore déclarés, entrées directes comprises ; les passages des sinistres connus relèvent de "
            "l'invalidité en attente. Au back-test, un sinistre encore en incapacité compte pour sa probabilité de "
            "passage.",
        )
    )
    for table in (outputs.COUNTS, outputs.ENTRIES):
        key = [name for name in table.names if name not in ("origin", "count")]
        page.table(table, results.read(table.name).groupby(key, as_index=False)["count"].sum())
    if results.has(outputs.ENTRIES_BACKTEST.name):
        page.table(outputs.ENTRIES_BACKTEST, results.read(outputs.ENTRIES_BACKTEST.name))


def _individual(page: Page, results: Results) -> None:
    t = page.t
    page.heading(t("Individual model", "Modèle individuel"))
    page.paragraph(
        t(
            "Each reported claim starts from the portfolio's own table of what is left to pay, by "
            "duration, silence and arrears. XGBoost then adjusts it for the claim's features, and the "
            "total is corrected on claims that the trees have not seen. Late claims are a count times a "
            "cost.",
            "Chaque sinistre déclaré part de la table du portefeuille (reste à payer selon l'ancienneté, "
            "le silence et les arriérés). XGBoost l'ajuste à ses caractéristiques, puis le total est "
            "corrigé sur des sinistres que les arbres n'ont pas vus. Les tardifs sont un nombre multiplié "
            "par un coût.",
        )
    )
    by_origin = results.read(outputs.INDIVIDUAL_ORIGINS.name)
    size = by_origin["rbns"].abs() + by_origin["ibnr"].abs()
    page.table(
        outputs.INDIVIDUAL_ORIGINS,
        by_origin[size >= 0.002 * size.iloc[-1]].tail(_SHOWN_ORIGINS),
        title=t("By origin: the latest that hold a reserve", "Par survenance : les dernières provisionnées"),
    )
    importance = results.read(outputs.IMPORTANCE.name).query("share > 0").head(_SHOWN_FEATURES)
    if len(importance):
        with page.chart(
            t(
                "What moves claim reserves away from the base table",
                "Ce qui écarte les provisions de la table de base",
            ),
            t(
                "Share of the absolute SHAP contributions, in money. Duration, silence and arrears also "
                "act through the base table, and the benefit as a multiplier; that is not counted here.",
                "Part des contributions SHAP absolues, en montant. Ancienneté, silence et arriérés "
                "agissent aussi par la table de base, et l'indemnité comme multiplicateur ; cela n'est pas "
                "compté ici.",
            ),
            height=0.9 + 0.2 * len(importance),
        ) as axes:
            axes.barh(np.arange(len(importance)), importance["share"], color=COLOURS[0])
            axes.set_yticks(
                np.arange(len(importance)), [_feature(page, name) for name in importance["feature"]]
            )
            axes.invert_yaxis()
            axes.grid(axis="y", visible=False)
            page.ticks(axes.xaxis, "share")
    _largest_claims(page, results)


def _feature(page: Page, name: str) -> str:
    return page.label(outputs.IMPORTANCE, "feature", name).removeprefix("claims.")


def _largest_claims(page: Page, results: Results) -> None:
    rows, t = [], page.t
    largest = results.query("studies/late_claims/largest", claims=_SHOWN_CLAIMS)
    for claim_id, parts in largest.groupby("claim_id", sort=False):
        moves = parts[~parts["feature"].str.startswith("(")].head(2)
        reasons = [
            f"{_feature(page, name)} {'+' * (amount > 0)}{page.number(amount, 'amount')}"
            for name, amount in zip(moves["feature"], moves["amount"], strict=True)
        ]
        amounts = parts["paid"].iloc[0], parts["base"].iloc[0], parts["rbns"].iloc[0]
        rows.append(
            [
                claim_id,
                parts["origin"].iloc[0],
                *(page.number(a, "amount") for a in amounts),
                " ; ".join(reasons),
            ]
        )
    header = [
        t("Claim", "Sinistre"),
        t("Origin", "Survenance"),
        t("Paid", "Réglé"),
        t("Base table", "Table de base"),
    ]
    header += ["RBNS", t("Main adjustments", "Principaux ajustements")]
    page.grid(
        t("The largest claim reserves", "Les plus fortes provisions"), pd.DataFrame(rows, columns=header)
    )


def _scope(page: Page, results: Results) -> None:
    t = page.t
    page.heading(t("Scope, large claims and segments", "Périmètre, sinistres graves et segments"))
    page.table(outputs.SCOPE, results.read(outputs.SCOPE.name))
    if results.has(outputs.TAIL_CURVES.name):
        _tail_chart(page, results.read(outputs.TAIL_CURVES.name), results.read(outputs.THRESHOLDS.name))
    for table in (outputs.THRESHOLDS, outputs.PARTS):
        if results.has(table.name):
            page.table(table, results.read(table.name))
    if results.has(outputs.SEGMENTS.name):
        totals = results.read(outputs.SEGMENTS.name).query("origin == 'total'")
        page.table(outputs.SEGMENTS, totals.drop(columns="origin"))


def _tail_chart(page: Page, curves: pd.DataFrame, thresholds: pd.DataFrame) -> None:
    t, by_reading = page.t, thresholds.set_index("reading")["threshold"]
    panels = {
        "mean_excess": "mean_excess",
        "hill": "hill",
        "pareto_distance": "pareto",
        "jump": "quantile_jump",
    }
    with page.chart(
        t("Where large claims begin", "Où commencent les sinistres graves"),
        t(
            "One point for each quantile of the benefit from 90%, in steps of 0.5%. The orange line is "
            "each reading's threshold; the dashed one is their median, which is proposed.",
            "Un point par quantile de la prestation à partir de 90 %, par pas de 0,5 %. Le trait orange "
            "est le seuil de chaque lecture ; le tireté, leur médiane, qui est proposée.",
        ),
        columns=4,
        height=2.4,
    ) as panel_axes:
        for axes, (column, reading) in zip(panel_axes, panels.items(), strict=True):
            axes.plot(curves["threshold"], curves[column], marker="o", markersize=2.5)
            if column == "jump":
                page.ticks(axes.yaxis, "share")
            axes.axvline(by_reading[reading], color=COLOURS[1], linewidth=1.2)
            axes.axvline(by_reading["proposed"], color=REFERENCE, linestyle="--", linewidth=1.2)
            axes.set(
                title=outputs.TAIL_CURVES.column(column).title(page.language), xlabel=t("Threshold", "Seuil")
            )
