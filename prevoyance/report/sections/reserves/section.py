"""The report's section on reserves."""

from typing import Any

import numpy as np
import pandas as pd

from prevoyance.disability.reserves import outputs
from prevoyance.report.page import Page
from prevoyance.report.sections.reserves import claims
from prevoyance.report.style import COLOURS
from prevoyance.stoppages.sums import PARTS
from prevoyance.warehouse.results import Results

_BASIS_STYLES = {
    "regulatory": {"color": COLOURS[3]},
    "experience": {"color": COLOURS[4], "linestyle": "--"},
    "best_estimate": {"color": COLOURS[6], "linestyle": "-."},
}
_FACTOR_AGES = (30, 45, 55)
_DORMANT_SHOWN = 10
_YEARS_SHOWN = 45
"""Only life annuities run for longer, and their thin tail would take half of the chart."""


def write(page: Page, results: Results) -> None:
    by_basis = results.read(outputs.BY_BASIS.name)
    booked = by_basis[by_basis["is_booked"]].iloc[0]
    _totals(page, by_basis, booked)
    claims.write_terms(page, results, booked["basis"])
    claims.write_other_reserves(page, results, booked["basis"])
    claims.write_unreserved(page, results)
    claims.write_movements(page, results)
    if booked["total"] > 0:
        _run_off(page, results, booked["basis"])
        _factors(page, results)
        _sensitivities(page, results)
        _model_points(page, results)
    _unpaid(page, results)


def _basis_name(page: Page, basis: str) -> str:
    return page.label(outputs.BY_BASIS, "basis", basis)


def _totals(page: Page, by_basis: pd.DataFrame, booked: pd.Series) -> None:
    t = page.t
    count, basis = page.number(booked["claims"], "count"), _basis_name(page, booked["basis"]).lower()
    reserve, due = (page.number(booked[name], "amount") for name in ("total", "benefits_due"))
    bases = set(by_basis["basis"])
    given, ours = t("given tables", "tables fournies"), t("the portfolio's tables", "tables du portefeuille")
    technical = t(" at the technical rate", " au taux technique")
    assumptions = {
        "regulatory": given + technical,
        "experience": ours + technical,
        "best_estimate": (ours if "experience" in bases else given)
        + t(" on the yield curve", ", courbe des taux"),
    }
    used = " ".join(
        f"{_basis_name(page, name)}{t(':', ' :')} {assumptions[name]}." for name in by_basis["basis"]
    )
    page.paragraph(
        t(
            f"Claims in payment: {count}. The booked basis is “{basis}”, with reserves (PM) of {reserve} "
            f"and benefits due (PSAP) of {due}, at 100%. {used}",
            f"Sinistres en cours : {count}. La base comptabilisée est « {basis} », avec {reserve} de PM et "
            f"{due} de PSAP, à 100 %. {used}",
        )
    )
    shown = ["basis", *PARTS, "total", "expenses", "benefits_due", "duration_years"]
    page.table(outputs.BY_BASIS, by_basis, [name for name in shown if name != "expenses" or booked[name]])


def _stacked_parts(page: Page, axes: Any, positions: Any, frame: pd.DataFrame) -> None:
    bottom = np.zeros(len(frame))
    for part, colour in zip(PARTS, COLOURS, strict=False):
        label = outputs.BY_BASIS.column(part).title(page.language)
        axes.bar(
            positions, frame[part], bottom=bottom, color=colour, label=label if frame[part].any() else None
        )
        bottom = bottom + frame[part].to_numpy()
    axes.set_ylim(0, 1.05 * bottom.max())
    axes.grid(axis="x", visible=False)
    page.ticks(axes.yaxis, "amount")
    axes.legend()


def _run_off(page: Page, results: Results, booked: str) -> None:
    t, flows = page.t, results.read(outputs.CASH_FLOWS.name)
    page.heading(t("Cash flows and run-off", "Flux et écoulement"))
    note = t(
        "Payments include any indexation and expense loading, and leave out the benefits already due.",
        "Flux avec revalorisation et frais de gestion éventuels, hors prestations déjà dues.",
    )
    if (later := flows[flows["year"] == _YEARS_SHOWN + 1]).size:
        left_over = page.number(later["opening_reserve"][later["basis"] == booked].sum(), "amount")
        note += t(
            f" A reserve of {left_over} remains after {_YEARS_SHOWN} years.",
            f" Il reste {left_over} de provision après {_YEARS_SHOWN} ans.",
        )
        flows = flows[flows["year"] <= _YEARS_SHOWN]
    title = t("Expected payments, and the reserve left", "Flux attendus et provision restante")
    with page.chart(title, note, columns=2) as (left, right):
        own = flows[flows["basis"] == booked]
        _stacked_parts(page, left, own["year"], own)
        left.set_title(t("Payments on the booked basis", "Flux de la base comptabilisée"))
        left.set_xlabel(t("Year of projection", "Année de projection"))
        for basis, rows in flows.groupby("basis", sort=False):
            reserve = [rows["opening_reserve"].iloc[0], *rows["closing_reserve"]]
            right.plot(reserve, label=_basis_name(page, basis), **_BASIS_STYLES[basis])
        right.set_title(t("Run-off of the reserve", "Écoulement de la provision"))
        right.set_xlabel(t("Years from the valuation date", "Années depuis la date d'arrêté"))
        right.set_ylim(bottom=0)
        right.legend()
        page.ticks(right.yaxis, "amount")
        for axes in (left, right):
            page.ticks(axes.xaxis, "integer")


def _factors(page: Page, results: Results) -> None:
    t, factors = page.t, results.read(outputs.FACTORS.name)
    page.heading(t("Reserve factors", "Coefficients de provisionnement"))
    bases = factors["basis"].unique()
    months, years = t("Months elapsed", "Ancienneté (mois)"), t("Years elapsed", "Ancienneté (années)")
    panels = (
        ("incapacity", months, t("Incapacity (× monthly benefit)", "Incapacité (× prestation mensuelle)")),
        ("incapacity", months, t("Pending invalidity (× annuity)", "Invalidité en attente (× rente)")),
        ("invalidity", years, t("Invalidity (× annuity)", "Invalidité (× rente)")),
    )
    note = t(
        "On the terms of [reserves]. Solid: {}.", "Aux conditions de [reserves]. Trait plein : {}."
    ).format(_basis_name(page, bases[0]).lower())
    if len(bases) > 1:
        note += t(" Dashed: {}.", " Tirets : {}.").format(_basis_name(page, bases[1]).lower())
    title = t(
        "Reserve per unit of benefit, by entry age", "Provision pour une prestation de 1, par âge d'entrée"
    )
    with page.chart(title, note, columns=3, height=2.9) as panes:
        for axes, part, (state, unit, heading) in zip(panes, PARTS, panels, strict=True):
            for basis, dashes in zip(bases, ("-", "--"), strict=False):
                cells = factors[(factors["basis"] == basis) & (factors["state"] == state)]
                for age, colour in zip(_FACTOR_AGES, COLOURS, strict=False):
                    row = cells[cells["entry_age"] == age]
                    label = t(f"Age {age}", f"{age} ans") if dashes == "-" else None
                    axes.plot(row["duration"], row[part], dashes, color=colour, label=label)
            axes.set(title=heading, xlabel=unit, ylim=(0, None))
        panes[-1].legend()


def _sensitivities(page: Page, results: Results) -> None:
    t, frame = page.t, results.read(outputs.SENSITIVITIES.name)
    frame = frame[frame["shift"] != 0]
    if frame.empty:
        return
    page.heading(t("Sensitivities", "Sensibilités"))
    page.paragraph(
        t(
            "One assumption moves at a time, on today's claims in payment. Where an end age lies beyond the "
            "invalidity table, each entry age keeps its last yearly staying rate.",
            "Une hypothèse varie à la fois, sur les sinistres en cours. Si un âge de fin dépasse la table "
            "d'invalidité, chaque âge d'entrée garde son dernier taux annuel de maintien.",
        )
    )

    def signed(value: float, kind: Any) -> str:
        return ("+" if value > 0 else "") + page.number(value, kind)

    cells: dict[str, dict[str, str]] = {}
    for row in frame.to_dict("records"):
        if row["assumption"] == "rate":
            name = t("Rate {} bp", "Taux {} pb").format(signed(1e4 * row["shift"], "integer"))
        else:
            name = t("End age {}", "Âge de fin {}").format(signed(row["shift"], "integer"))
        line = cells.setdefault(name, {t("Assumption", "Hypothèse"): name})
        change = f"{signed(row['change'], 'amount')} ({signed(row['change_share'], 'share')})"
        line[_basis_name(page, row["basis"])] = change
    page.grid(t("Change in the reserve", "Variation de la provision"), pd.DataFrame(cells.values()))


def _model_points(page: Page, results: Results) -> None:
    t, has_sets = page.t, results.has(outputs.POINTS_BY_TERMS.name)
    points = results.read((outputs.POINTS_BY_TERMS if has_sets else outputs.MODEL_POINTS).name)
    page.heading("Model points")
    page.paragraph(
        t(
            "Claims are grouped by state, entry age, duration and terms, and each group is valued as one claim. "
            "The booked figures are claim by claim.",
            "Les sinistres sont regroupés par état, âge d'entrée, ancienneté et conditions, et chaque groupe est "
            "évalué comme un seul sinistre. Les montants comptabilisés sont calculés tête par tête.",
        )
    )
    rows = []
    for basis, own in points.groupby("basis", sort=False):
        exact = own["claim_by_claim"].sum()
        shares = np.array([own["error"].sum(), own["error"].abs().sum()]) / (exact or np.nan)
        rows.append(
            {
                t("Basis", "Base"): _basis_name(page, basis),
                t("Points", "Points"): page.number(len(own), "count"),
                t("Claim by claim", "Tête par tête"): page.number(exact, "amount"),
                t("By model point", "Par model point"): page.number(own["reserve"].sum(), "amount"),
                t("Error", "Écart"): page.number(shares[0], "share"),
                t("Without offsetting", "Sans compensation"): page.number(shares[1], "share"),
            }
        )
    page.grid(t("Error against claim by claim", "Écart avec le calcul tête par tête"), pd.DataFrame(rows))


def _unpaid(page: Page, results: Results) -> None:
    t, due, dormant = page.t, results.read(outputs.BENEFITS_DUE.name), results.read(outputs.DORMANT.name)
    page.heading(t("Benefits due (PSAP) and dormant claims", "Prestations dues (PSAP) et sinistres dormants"))
    limit = results.settings["reserves"]["dormant_after_days"]
    owed, sleeping = (page.number(len(frame), "count") for frame in (due, dormant))
    total, of_dormant = (page.number(frame["benefits_due"].sum(), "amount") for frame in (due, dormant))
    page.paragraph(
        t(
            f"Claims with benefits due between their last paid day and the valuation date: {owed}, for "
            f"{total}. Dormant ones, with more than {limit} days unpaid: {sleeping}, for {of_dormant}. A "
            "dormant claim stays reserved.",
            "Sinistres avec des prestations dues entre le dernier jour indemnisé et la date d'arrêté : "
            f"{owed}, pour {total}. Dormants, avec plus de {limit} jours non réglés : {sleeping}, pour "
            f"{of_dormant}. Un sinistre dormant reste provisionné.",
        )
    )
    if len(dormant):
        title = t("Largest dormant claims", "Principaux sinistres dormants")
        page.table(outputs.DORMANT, dormant.head(_DORMANT_SHOWN), title=title)
