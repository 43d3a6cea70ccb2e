"""Which basis is booked, and a closing's position as its published tables give it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import as_days
from prevoyance.base.errors import DataError
from prevoyance.stoppages.ledger import ClaimLedger


def basis_to_book(available: Sequence[str], wanted: str | None) -> str:
    """The basis that the user names; by default the first: regulatory where it exists, else experience."""
    if wanted is None:
        return available[0]
    if wanted not in available:
        raise DataError(f"The {wanted} basis cannot be booked: its tables could not be built. Book another.")
    return wanted


def booked_basis(by_basis: pd.DataFrame) -> str:
    """The basis that a table `reserves_by_basis` marks as booked."""
    return str(by_basis.set_index("basis")["is_booked"].idxmax())


def booked_amounts(
    ledger: ClaimLedger, reserves: pd.DataFrame, benefits_due: pd.DataFrame
) -> tuple[FloatArray, FloatArray | None]:
    """From the two published tables: each claim's booked reserve plus its benefits due, and its death cover.

    The second is None where the closing valued none.
    """
    benefits = ledger.per_claim(reserves, "total") + ledger.per_claim(benefits_due, "benefits_due")
    if "death_cover" not in reserves or not (reserves["death_cover"] > 0).any():
        return benefits, None
    return benefits, np.nan_to_num(ledger.per_claim(reserves, "death_cover"))


def with_published_last_paid(ledger: ClaimLedger, benefits_due: pd.DataFrame) -> ClaimLedger:
    """A past closing's claims with the last paid days that it published, so that its payments are not needed."""
    last_paid = as_days(benefits_due.set_index("claim_id")["last_paid_date"].reindex(ledger.claim_id))
    return replace(ledger, last_paid=np.fmin(last_paid, ledger.as_of))
