"""The roll-forward of reserves in a closing's report."""

import numpy as np
import pandas as pd

from prevoyance.disability.reserves import outputs
from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.warehouse.results import Results

_BALANCES = ["opening", "closing"]
_ALWAYS_SHOWN = [*_BALANCES, "unwinding", "experience", "new_claims", "change_of_tables", "change_of_rate"]


def write_roll_forward(page: Page, results: Results) -> None:
    t, previous = page.t, results.read("previous_closing").iloc[0]
    steps = results.read(outputs.ROLL_FORWARD.name).sort_values("position")
    steps = steps[(steps["claims"] > 0) | steps["step"].isin(_ALWAYS_SHOWN)]
    experience = steps.set_index("step").loc["experience", "amount"]
    size, since = page.number(abs(experience), "amount"), page.number(previous["as_of"], "date")
    result = t("a loss (mali)", "un mali") if experience > 0 else t("a gain (boni)", "un boni")
    page.heading(t(f"Roll-forward from {since}", f"Passage des provisions depuis le {since}"))
    page.paragraph(
        t(
            f"Booked reserves and benefits due, from {previous['name']} to this closing. Each step is "
            "computed on its own, claim by claim, with no balancing item. The claims known at the opening "
            f"show {result} of {size}: their payments and today's reserve against the expected ones, on the "
            "opening's assumptions.",
            f"PM et PSAP comptabilisées, de {previous['name']} à cette clôture. Chaque étape est calculée à "
            "part, sinistre par sinistre, sans poste d'équilibre. Les sinistres connus à l'ouverture "
            f"dégagent {result} de {size} : leurs prestations et leur provision actuelle face à l'attendu, "
            "aux hypothèses d'ouverture.",
        )
    )
    _waterfall(page, steps)
    page.table(outputs.ROLL_FORWARD, steps, ["step", "amount", "claims"])
    shown = ["expected_payments", "actual_payments", "expected_reserve", "actual_reserve", "loss"]
    movements = results.read(outputs.ROLL_FORWARD_MOVEMENTS.name)
    title = t(
        "Expected against actual, on the opening's assumptions; reserves include benefits due",
        "Attendu et réel, aux hypothèses d'ouverture ; provisions PSAP comprises",
    )
    page.table(outputs.ROLL_FORWARD_MOVEMENTS, movements, ["movement", "claims", *shown], title)


def _waterfall(page: Page, steps: pd.DataFrame) -> None:
    amounts, is_balance = steps["amount"].to_numpy(), steps["step"].isin(_BALANCES).to_numpy()
    ends = np.append(amounts[:-1].cumsum(), amounts[-1])
    starts = np.where(is_balance, 0, ends - amounts)
    colours = np.where(is_balance, COLOURS[0], np.where(amounts > 0, COLOURS[1], COLOURS[2]))
    rows, right = np.arange(len(steps)), np.maximum(starts, ends)
    title = page.t("From the opening to the closing", "De l'ouverture à la clôture")
    with page.chart(title, height=0.6 + 0.27 * len(steps)) as axes:
        axes.barh(rows, amounts, left=starts, color=colours, height=0.7)
        axes.vlines(ends[:-1], rows[:-1] - 0.35, rows[1:] + 0.35, color=REFERENCE, linewidth=0.6)
        for row, amount in enumerate(amounts):
            text = ("+" if amount >= 0.005 and not is_balance[row] else "") + page.number(amount, "amount")
            axes.annotate(text, (right[row], row), (4, 0), textcoords="offset points", va="center")
        axes.set_yticks(rows, [page.label(outputs.ROLL_FORWARD, "step", step) for step in steps["step"]])
        axes.set(xlim=(min(0, ends.min()), 1.15 * right.max() or 1), ylim=(len(steps) - 0.4, -0.6))
        axes.grid(axis="y", visible=False)
        page.ticks(axes.xaxis, "amount")
