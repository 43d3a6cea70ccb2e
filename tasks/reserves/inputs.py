"""What a valuation reads from a run: the claims, the tables and the discounting of each basis.

`prefix` is "previous_" to read the same things as the previous closing held them.
"""

from datetime import date

from prevoyance.stoppages.bases import Basis, TableFrames, build_bases
from prevoyance.stoppages.ledger import OPTIONAL, REQUIRED, ClaimLedger
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.tasks.pipeline.run import Run

BASIS_TABLES = (
    *("reference_incapacity", "reference_passage", "reference_invalidity", "reference_curve"),
    *("experience_incapacity", "experience_passage", "experience_invalidity"),
)
"""What `read_bases` reads."""
_TABLES = ("incapacity", "passage", "invalidity")


def read_ledger(run: Run, as_of: date, prefix: str = "") -> ClaimLedger:
    return ClaimLedger.from_frame(read_claims(run, [*REQUIRED, *OPTIONAL], f"{prefix}claims"), as_of)


def current_ledger(run: Run) -> ClaimLedger:
    """The run's claims, with their last paid days taken from the payments where those give periods."""
    ledger = read_ledger(run, run.as_of)
    if not run.has("payments"):
        return ledger
    ledger = ledger.with_payments(run.query("studies/reserves/paid_periods"))
    return ledger.with_spells(run.read("spells")) if run.has("spells") else ledger


def pays_annuities(run: Run) -> bool:
    """Whether the run has payments, and annuities among them: they often come from another system."""
    return run.has("payments") and bool(run.query("studies/reserves/annuity_payments")["payments"].item())


def read_bases(run: Run, rate: float, end_age: int, prefix: str = "") -> dict[str, Basis]:
    """The bases whose inputs are there: regulatory, experience, best estimate, in that order."""
    given, experience = (
        TableFrames(*(run.read_optional(f"{prefix}{source}_{name}") for name in _TABLES))
        for source in ("reference", "experience")
    )
    return build_bases(given, experience, run.read_optional(f"{prefix}reference_curve"), rate, end_age)
