"""The roll-forward of reserves in a closing's report."""

import numpy as np
import pandas as pd

from prevoyance.booking import outputs
from prevoyance.booking.whole_total import EARLIER_YEARS
from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.warehouse.results import Results

_BALANCES = ["opening", "closing"]
_ON_KNOWN = ["experience", "reopened_claims"]
_ON_LATE = [step for step in EARLIER_YEARS if step not in _ON_KNOWN]
_HALF_CENT = 0.005


def write_roll_forward(page: Page, results: Results) -> None:
    t, previous = page.t, results.read("previous_closing").iloc[0]
    steps, lines = (
        results.read(outputs.ROLL_FORWARD.name).sort_values("position"),
        results.read(outputs.ROLL_FORWARD_LINES.name),
    )
    steps = steps[(steps[["gross", "net"]].abs() >= _HALF_CENT).any(axis=1) | steps["step"].isin(_BALANCES)]
    since = page.number(previous["as_of"], "date")
    page.heading(t(f"Roll-forward from {since}", f"Évolution des provisions depuis le {since}"))
    page.paragraph(
        t(
            f"The whole total, from {previous['name']} to this run. The steps of reported claims are each computed on "
            "their own, claim by claim, with no balancing item.",
            f"Ensemble des provisions, depuis la clôture {previous['name']}. Sur les sinistres connus, chaque effet "
            "est calculé séparément, sinistre par sinistre, sans poste d'équilibre.",
        )
    )
    if (steps["step"] == "experience").any():
        _earlier_years(page, steps.set_index("step")["gross"].reindex(EARLIER_YEARS, fill_value=0.0))
    if len(changed := lines["line"][lines["step"] == "change_of_method"]):
        names = [page.label(outputs.ROLL_FORWARD_LINES, "line", name) for name in changed]
        page.paragraph(
            t(
                f"Valued at only one of the two dates, and so shown as a change of method: {'; '.join(names)}.",
                f"Provisions évaluées à une seule des deux dates, et donc présentées en changement de méthode : "
                f"{' ; '.join(names)}.",
            )
        )
    _waterfall(page, steps[(steps["gross"].abs() >= _HALF_CENT) | steps["step"].isin(_BALANCES)])
    page.table(outputs.ROLL_FORWARD, steps, ["step", "gross", "ceded", "net"])
    _by_line(page, lines)


def _earlier_years(page: Page, amounts: pd.Series) -> None:
    total, known = amounts.sum(), amounts[_ON_KNOWN].sum()
    size, late, released = (
        page.number(each, "amount")
        for each in (abs(total), amounts["late_reported_claims"], -amounts["late_reserves_released"])
    )
    on_known = page.number(abs(known), "amount")
    on_known += page.t(" more", " de plus") if known > 0 else page.t(" less", " de moins")
    result = page.t("a loss (mali)", "un mali") if total > 0 else page.t("a gain (boni)", "un boni")
    page.paragraph(
        page.t(
            f"Earlier years show {result} of {size}, gross. The claims known at the opening cost {on_known} than "
            f"expected. Those reported late cost {late}, against {released} released from the late reserves.",
            f"Les exercices antérieurs dégagent {result} de {size}, brut de réassurance. Les sinistres connus à "
            f"l'ouverture coûtent {on_known} que prévu. Les tardifs déclarés depuis coûtent {late}, pour une reprise "
            f"de {released} sur les provisions pour tardifs.",
        )
    )


def _by_line(page: Page, lines: pd.DataFrame) -> None:
    t = page.t
    kinds = {
        "opening": t("Opening", "Ouverture"),
        **dict.fromkeys(_ON_KNOWN, t("Known claims: boni (−), mali (+)", "Connus : boni (−), mali (+)")),
        **dict.fromkeys(_ON_LATE, t("Late claims, reported or released", "Tardifs déclarés et reprises")),
        "new_claims": t("New claims", "Nouveaux sinistres"),
        "": t("Payments and other moves", "Prestations et autres variations"),
        "closing": t("Closing", "Clôture"),
    }
    grid = lines.assign(kind=lines["step"].map(kinds).fillna(kinds[""])).pivot_table(
        "gross", "line", "kind", "sum", sort=False
    )
    grid = grid.reindex(columns=list(dict.fromkeys(kinds.values())))
    grid.loc["Total"] = grid.sum()
    shown = grid.map(lambda amount: page.number(amount, "amount"))
    shown.insert(
        0,
        t("Reserve", "Provision"),
        [page.label(outputs.ROLL_FORWARD_LINES, "line", name) for name in grid.index],
    )
    page.grid(t("Each reserve, gross", "Par provision, brut de réassurance"), shown)


def _waterfall(page: Page, steps: pd.DataFrame) -> None:
    amounts, is_balance = steps["gross"].to_numpy(), steps["step"].isin(_BALANCES).to_numpy()
    ends = np.append(amounts[:-1].cumsum(), amounts[-1])
    starts = np.where(is_balance, 0, ends - amounts)
    colours = np.where(is_balance, COLOURS[0], np.where(amounts > 0, COLOURS[1], COLOURS[2]))
    rows, right = np.arange(len(steps)), np.maximum(starts, ends)
    title = page.t(
        "From the opening to the closing, gross", "De l'ouverture à la clôture, brut de réassurance"
    )
    # Moves that are small beside the total would be too thin to see on an axis from 0.
    low, high = ends.min(), ends.max()
    left = low - 0.25 * (high - low) if 0 < high - low < low else min(0, low)
    note = page.t("The axis does not start at 0.", "L'axe ne part pas de 0.") if left > 0 else ""
    with page.chart(title, note, height=0.6 + 0.27 * len(steps)) as axes:
        axes.barh(rows, amounts, left=starts, color=colours, height=0.7)
        axes.vlines(ends[:-1], rows[:-1] - 0.35, rows[1:] + 0.35, color=REFERENCE, linewidth=0.6)
        for row, amount in enumerate(amounts):
            text = ("+" if amount >= 0.005 and not is_balance[row] else "") + page.number(amount, "amount")
            axes.annotate(text, (right[row], row), (4, 0), textcoords="offset points", va="center")
        axes.set_yticks(rows, [page.label(outputs.ROLL_FORWARD, "step", step) for step in steps["step"]])
        axes.set(xlim=(left, right.max() + (0.17 * (right.max() - left) or 1)), ylim=(len(steps) - 0.4, -0.6))
        axes.grid(axis="y", visible=False)
        page.ticks(axes.xaxis, "amount")
