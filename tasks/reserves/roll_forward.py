"""The step that rolls each claim's reserve forward from the previous closing."""

from datetime import date

import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.booking import warnings
from prevoyance.booking.booked import booked_amounts, with_published_last_paid
from prevoyance.booking.payments import payment_gap_notices
from prevoyance.booking.roll_forward import Booked, roll_death_cover, roll_forward
from prevoyance.booking.whole_total import REPORTED_CLAIMS
from prevoyance.disability.reserves import outputs
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.previous import PREVIOUS, PREVIOUS_CLOSING
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BOOKS, POSITION_SETTINGS, Books, pays_annuities

POSITION = (*BOOKS, outputs.CLAIM_RESERVES.name, outputs.BY_BASIS.name, outputs.BENEFITS_DUE.name)
"""What the roll-forward reads of each of the two closings."""
ROLLED_LINES = Kept[dict[str, pd.DataFrame]]("reserves_rolled_lines")


@step(
    settings=POSITION_SETTINGS,
    reads=[*POSITION, "spells", "payments", PREVIOUS_CLOSING, *(PREVIOUS + name for name in POSITION)],
    writes=[outputs.ROLL_FORWARD, outputs.ROLL_FORWARD_MOVEMENTS, outputs.ROLL_FORWARD_CLAIMS, ROLLED_LINES],
)
def roll_reserves_forward(run: Run) -> None:
    """Explain the move in each claim's reserve, benefits due and death cover since the previous closing."""
    if not run.has(PREVIOUS_CLOSING):
        return
    if not run.has(PREVIOUS + outputs.BY_BASIS.name):
        run.warn(warnings.skipped(run.read(PREVIOUS_CLOSING)["name"].item()))
        return
    (then, settings), now = Books.previous(run), Books.of(run)
    ledger = with_published_last_paid(then.ledger(), run.read(PREVIOUS + outputs.BENEFITS_DUE.name))
    opening, opening_death = _booked(then, ledger, settings)
    closing, closing_death = _booked(now, now.paid_ledger(), run.settings(ReservesSettings))
    has_own_ids = "claim_id" in run.supplied("claims")
    rolled = roll_forward(
        opening,
        closing,
        None if now.payments is None else _paid_since(run, closing.position.ledger, now.payments, then.as_of),
        has_own_ids=has_own_ids,
        paid_has_annuities=pays_annuities(run),
    )
    run.write(outputs.ROLL_FORWARD, rolled.steps())
    run.write(outputs.ROLL_FORWARD_MOVEMENTS, rolled.movements())
    run.write(outputs.ROLL_FORWARD_CLAIMS, rolled.claims)
    run.warn(*rolled.notices)
    lines = {REPORTED_CLAIMS: rolled.shared_steps()}
    if opening_death and closing_death:
        lines["death_cover"] = roll_death_cover(
            opening_death, closing_death, has_own_ids=has_own_ids
        ).shared_steps()
    run.keep(ROLLED_LINES, lines)
    if then.booked_basis != now.booked_basis:
        run.warn(warnings.basis_changed(outputs.BASES[then.booked_basis], outputs.BASES[now.booked_basis]))


def _booked(books: Books, ledger: ClaimLedger, settings: ReservesSettings) -> tuple[Booked, Booked | None]:
    """A closing's assumptions with the amounts that it published: for benefits, and for death cover if it had one."""
    run, position = books.run, books.position(ledger, settings, books.booked_basis)
    name = books.prefix + outputs.CLAIM_RESERVES.name
    reserves = run.sql(
        f"select columns('^(claim_id|total|death_cover)$') from {name} where basis = $basis",
        basis=books.booked_basis,
    )
    benefits, death = booked_amounts(ledger, reserves, run.read(books.prefix + outputs.BENEFITS_DUE.name))
    return Booked(position, benefits), None if death is None else Booked(position, death)


def _paid_since(run: Run, ledger: ClaimLedger, payments: pd.DataFrame, opening_date: date) -> FloatArray:
    run.warn(*payment_gap_notices(payments["first_payment_date"].min(), opening_date))
    return ledger.per_claim(run.query("studies/reserves/paid_since", opening_date=opening_date), "amount")
