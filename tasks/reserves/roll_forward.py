"""The task that rolls the booked reserves forward from the previous closing."""

import json
from datetime import date

import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.booking import warnings
from prevoyance.booking.booked import booked_amounts, booked_basis, with_published_last_paid
from prevoyance.booking.roll_forward import Position, payment_gap_notices, roll_forward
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
        run.warn(warnings.skipped(previous["name"]))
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
        run.warn(warnings.basis_changed(was, now))


def _booked_basis(run: Run, prefix: str) -> str:
    return booked_basis(run.read(prefix + outputs.BY_BASIS.name))


def _position(run: Run, ledger: ClaimLedger, settings: ReservesSettings, prefix: str) -> Position:
    """A closing's assumptions, and the amounts that it published."""
    name = _booked_basis(run, prefix)
    basis = read_bases(run, settings.rate, settings.invalidity_end_age, prefix)[name]
    reserves = run.read(prefix + outputs.CLAIM_RESERVES.name, ["claim_id", "basis", "total"])
    booked = booked_amounts(ledger, name, reserves, run.read(prefix + outputs.BENEFITS_DUE.name))
    return Position(ledger, basis.tables, settings.terms, basis.discount, settings.dormant_after_days, booked)


def _opening_ledger(run: Run, as_of: date) -> ClaimLedger:
    ledger = read_ledger(run, as_of, PREVIOUS)
    return with_published_last_paid(ledger, run.read(PREVIOUS + outputs.BENEFITS_DUE.name))


def _paid_since(run: Run, ledger: ClaimLedger, opening_date: date) -> FloatArray:
    first_payment = run.read("payments", ["payment_date"])["payment_date"].min()
    run.warn(*payment_gap_notices(first_payment, opening_date))
    return ledger.per_claim(run.query("studies/reserves/paid_since", opening_date=opening_date), "amount")
