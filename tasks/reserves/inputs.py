"""What a valuation reads from a run: the claims, the tables and the discounting of each basis.

`prefix` is "previous_" to read the same things as the previous closing held them.
"""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables, table_notices
from prevoyance.stoppages.ledger import OPTIONAL, REQUIRED, ClaimLedger
from prevoyance.tasks.pipeline.run import Run

BASIS_TABLES = (
    *("reference_incapacity", "reference_passage", "reference_invalidity", "reference_curve"),
    *("experience_incapacity", "experience_passage", "experience_invalidity"),
)
"""What `read_bases` reads."""
_GIVEN = Text("Given tables", "Tables fournies")
_OURS = Text("Experience tables", "Tables d'expérience")


@dataclass(frozen=True, eq=False)
class Basis:
    """Tables and discounting, and what the reader must know about them."""

    tables_name: Text
    tables: DisabilityTables
    discount: Discount
    notices: tuple[Notice, ...]


def read_ledger(run: Run, as_of: date, prefix: str = "") -> ClaimLedger:
    return ClaimLedger.from_frame(run.read(f"{prefix}claims", [*REQUIRED, *OPTIONAL]), as_of)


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
    bases = {}
    for name, source, label in (("regulatory", "reference", _GIVEN), ("experience", "experience", _OURS)):
        if run.has(f"{prefix}{source}_incapacity") and run.has(f"{prefix}{source}_passage"):
            bases[name] = _flat_basis(run, rate, end_age, prefix, source, label)
    if not bases:
        raise DataError(
            "No table is there to reserve on: [experience] built none from these claims. "
            "Give `incapacity` and `passage` under [tables]."
        )
    if run.has(f"{prefix}reference_curve"):
        curve = Discount.from_curve(run.read(f"{prefix}reference_curve"))
        bases["best_estimate"] = replace(list(bases.values())[-1], discount=curve)
    return bases


def _flat_basis(run: Run, rate: float, end_age: int, prefix: str, source: str, label: Text) -> Basis:
    invalidity: pd.DataFrame | None = None
    if run.has(f"{prefix}{source}_invalidity"):
        invalidity, notices = run.read(f"{prefix}{source}_invalidity"), []
    elif run.has(f"{prefix}reference_invalidity"):
        invalidity, notices = run.read(f"{prefix}reference_invalidity"), [_BORROWED_INVALIDITY]
    else:
        notices = [_NO_INVALIDITY]
    tables = DisabilityTables.from_frames(
        run.read(f"{prefix}{source}_incapacity"), run.read(f"{prefix}{source}_passage"), invalidity
    )
    notices += [
        Notice(notice.code, f"{label.en}: {notice.en}", f"{label.fr} : {notice.fr}")
        for notice in table_notices(tables, end_age)
    ]
    return Basis(label, tables, Discount.flat(rate), tuple(notices))


_BORROWED_INVALIDITY = Notice(
    "given_invalidity_table_used",
    "The claims give no experience table for invalidity: every basis values annuities on the given one.",
    "Les sinistres ne donnent pas de table d'expérience de maintien en invalidité : toutes les bases "
    "évaluent les rentes sur la table fournie.",
)
_NO_INVALIDITY = Notice(
    "no_invalidity_table",
    "Without a table for staying in invalidity, annuities are valued as certain up to the end age, which "
    "overstates them. Give `invalidity` under [tables].",
    "Faute de table de maintien en invalidité, les rentes sont évaluées comme certaines jusqu'à l'âge de "
    "fin, ce qui les surestime. Renseignez `invalidity` sous [tables].",
)
