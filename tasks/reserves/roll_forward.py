"""The task that rolls the booked reserves forward from the previous closing."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import as_days
from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.booking.roll_forward import Position, roll_forward
from prevoyance.disability.reserves import outputs
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.tasks.pipeline.previous import PREVIOUS, PREVIOUS_CLOSING
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import (
    BASIS_TABLES,
    current_ledger,
    pays_annuities,
    read_bases,
    read_ledger,
)

POSITION = (
    "claims",
    outputs.CLAIM_RESERVES.name,
    outputs.BY_BASIS.name,
    outputs.BENEFITS_DUE.name,
    *BASIS_TABLES,
)
"""What the roll-forward reads of each of the two closings."""
_LONGEST_SILENCE = pd.Timedelta(days=92)


@step(
    settings=[ReservesSettings],
    reads=[
        *POSITION,
        "spells",
        "payments",
        INPUT_COLUMNS,
        PREVIOUS_CLOSING,
        *(PREVIOUS + name for name in POSITION),
    ],
    writes=[outputs.ROLL_FORWARD, outputs.ROLL_FORWARD_MOVEMENTS, outputs.ROLL_FORWARD_CLAIMS],
)
def roll_reserves_forward(run: Run) -> None:
    """Explain the move from the previous closing's booked reserves and benefits due to today's."""
    if not run.has(PREVIOUS_CLOSING):
        return
    previous = run.read(PREVIOUS_CLOSING).iloc[0]
    if not run.has(PREVIOUS + outputs.BY_BASIS.name):
        run.warn(
            Notice(
                "roll_forward_skipped",
                f"There is no roll-forward: {previous['name']} has no reserves.",
                f"Pas de passage des provisions : {previous['name']} n'a pas de provisions.",
            )
        )
        return
    opening_date = pd.Timestamp(previous["as_of"]).date()
    settings = ReservesSettings.model_validate(json.loads(previous["settings"])["reserves"])
    opening = _position(run, _opening_ledger(run, opening_date), settings, PREVIOUS)
    closing = _position(run, current_ledger(run), run.settings(ReservesSettings), "")
    rolled = roll_forward(
        opening,
        closing,
        _paid_since(run, closing.ledger, opening_date) if run.has("payments") else None,
        has_own_ids="claim_id" in run.supplied("claims"),
        paid_has_annuities=pays_annuities(run),
    )
    run.write(outputs.ROLL_FORWARD, rolled.steps())
    run.write(outputs.ROLL_FORWARD_MOVEMENTS, rolled.movements())
    run.write(outputs.ROLL_FORWARD_CLAIMS, rolled.claims)
    run.warn(*rolled.notices)
    was, now = (outputs.BASES[_booked_basis(run, prefix)] for prefix in (PREVIOUS, ""))
    if was != now:
        run.warn(
            Notice(
                "roll_forward_basis_changed",
                f"The booked basis was {was.en.lower()} and is now {now.en.lower()}: the switch is part of "
                "the changes of tables and of rate.",
                f"La base comptabilisée passe de « {was.fr} » à « {now.fr} » : l'effet figure dans les "
                "changements de tables et de taux.",
            )
        )


def _booked_basis(run: Run, prefix: str) -> str:
    return str(run.read(prefix + outputs.BY_BASIS.name).set_index("basis")["is_booked"].idxmax())


def _position(run: Run, ledger: ClaimLedger, settings: ReservesSettings, prefix: str) -> Position:
    """A closing's assumptions, and the amounts that it published."""
    name = _booked_basis(run, prefix)
    basis = read_bases(run, settings.rate, settings.invalidity_end_age, prefix)[name]
    reserves = run.read(prefix + outputs.CLAIM_RESERVES.name, ["claim_id", "basis", "total"])
    booked = _by_claim(reserves[reserves["basis"] == name], "total", ledger)
    booked = booked + _by_claim(run.read(prefix + outputs.BENEFITS_DUE.name), "benefits_due", ledger)
    return Position(ledger, basis.tables, settings.terms, basis.discount, settings.dormant_after_days, booked)


def _opening_ledger(run: Run, as_of: date) -> ClaimLedger:
    """The previous claims. Their last paid days were published, so the previous payments are not needed."""
    ledger = read_ledger(run, as_of, PREVIOUS)
    due = run.read(PREVIOUS + outputs.BENEFITS_DUE.name).set_index("claim_id")
    last_paid = as_days(due["last_paid_date"].reindex(ledger.claim_id))
    return replace(ledger, last_paid=np.fmin(last_paid, ledger.as_of))


def _paid_since(run: Run, ledger: ClaimLedger, opening_date: date) -> FloatArray:
    first = run.read("payments", ["payment_date"])["payment_date"].min()
    if not first <= pd.Timestamp(opening_date) + _LONGEST_SILENCE:
        run.warn(
            Notice(
                "roll_forward_payments_incomplete",
                f"The payments begin on {format_value(first, 'date')}, well after the previous closing. Any "
                "that were made in between are missing from the roll-forward, where they show as a gain "
                "(boni).",
                f"Les règlements commencent le {format_value(first, 'date', 'fr')}, bien après la clôture "
                "précédente. Ceux de l'intervalle manquent au passage des provisions, où ils font un boni.",
            )
        )
    return _by_claim(run.query("studies/reserves/paid_since", opening_date=opening_date), "amount", ledger)


def _by_claim(frame: pd.DataFrame, column: str, ledger: ClaimLedger) -> FloatArray:
    return frame.set_index("claim_id")[column].reindex(ledger.claim_id, fill_value=0.0).to_numpy(dtype=float)
