"""What a valuation reads from a run: the claims with their terms, and the tables and discounting of each basis."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import pandas as pd

from prevoyance.base.adjustments import Adjustment
from prevoyance.base.assumptions import Assumption
from prevoyance.booking.adjustments import adjusted
from prevoyance.booking.booked import booked_basis
from prevoyance.booking.position import Position
from prevoyance.disability.reserves.outputs import BY_BASIS
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.bases import Basis, TableFrames, build_bases
from prevoyance.stoppages.death import DeathCover, DeathTable
from prevoyance.stoppages.ledger import OPTIONAL, REQUIRED, ClaimLedger
from prevoyance.stoppages.settings import VALUATION, ValuationSettings
from prevoyance.stoppages.terms import DEFAULT_TERMS, ClaimTerms, resolve_terms
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.tasks.pipeline.declarations import Item
from prevoyance.tasks.pipeline.previous import PREVIOUS, PREVIOUS_CLOSING
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run

CLAIM_CHANGES = Assumption(
    "adjustments (of claims)",
    lambda closing: {n: one for n, one in enumerate(closing.adjustments, 1) if one.claim_id},
)
"""By their number in the closing file."""
BASIS_TABLES = (
    *(
        "reference_incapacity",
        "reference_passage",
        "reference_invalidity",
        "reference_curve",
        "reference_mortality",
    ),
    *("experience_incapacity", "experience_passage", "experience_invalidity"),
)
"""What `Books.bases` reads."""
CLAIMS = ("claims", "contracts", INPUT_COLUMNS)
"""What `Books.ledger` reads."""
_DEATH_KEYS = ("death_in_incapacity", "death_in_invalidity")
BOOKS = (*CLAIMS, *BASIS_TABLES, *(f"reference_{key}" for key in _DEATH_KEYS))
"""What `Books.position` reads."""
POSITION_SETTINGS = (ReservesSettings, VALUATION, CLAIM_CHANGES)
POSITION_READS: tuple[Item, ...] = (*BOOKS, "spells", "payments", BY_BASIS)
"""What `read_position` and `read_terms` read."""
_TABLES = ("incapacity", "passage", "invalidity")


@dataclass(frozen=True, eq=False)
class Books:
    """One closing's inputs as a run holds them. `prefix` is `PREVIOUS` for those of the previous closing."""

    run: Run
    as_of: date
    settings: ValuationSettings
    changes: dict[int, Adjustment]
    prefix: str = ""

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls(run, run.as_of, run.settings(VALUATION), run.settings(CLAIM_CHANGES))

    @classmethod
    def previous(cls, run: Run) -> tuple[Self, ReservesSettings]:
        closing = run.read(PREVIOUS_CLOSING).iloc[0]
        stored = json.loads(closing["settings"])
        settings = ReservesSettings.model_validate(stored["reserves"])
        adjustments = enumerate(map(Adjustment.model_validate, stored.get("adjustments", ())), 1)
        changes = {number: one for number, one in adjustments if one.claim_id}
        return cls(run, pd.Timestamp(closing["as_of"]).date(), settings, changes, PREVIOUS), settings

    def read(self, table: str) -> pd.DataFrame | None:
        return self.run.read_optional(self.prefix + table)

    def _given_terms(self, extract: str) -> list[str]:
        """A feature may bear the name of a term, and is none."""
        supplied = self.run.supplied(extract, self.prefix)
        return [name for name in DEFAULT_TERMS if name in supplied]

    @cached_property
    def contracts(self) -> pd.DataFrame | None:
        frame = self.read("contracts")
        return (
            None
            if frame is None
            else frame[["contract_id", "start_date", "end_date", *self._given_terms("contracts")]]
        )

    @cached_property
    def claims(self) -> pd.DataFrame:
        """As loaded, before any adjustment."""
        return read_claims(
            self.run, [*REQUIRED, *OPTIONAL, *self._given_terms("claims")], f"{self.prefix}claims"
        )

    def terms(self, frame: pd.DataFrame) -> ClaimTerms:
        return resolve_terms(frame, self.contracts, self.settings.default_terms)

    def ledger(self, changes: dict[int, Adjustment] | None = None) -> ClaimLedger:
        """Under all the adjustments, or only those `changes`."""
        claims = adjusted(self.claims, self.changes if changes is None else changes)
        return ClaimLedger.from_frame(claims, self.as_of, self.terms(claims), self.settings.estimation)

    @cached_property
    def payments(self) -> pd.DataFrame | None:
        """One row for each claim that has some; today's alone."""
        return self.run.query("studies/reserves/paid_periods") if self.run.has("payments") else None

    def paid_ledger(self, changes: dict[int, Adjustment] | None = None) -> ClaimLedger:
        """Today's, with the last paid days taken from the payments where those give periods."""
        if self.payments is None:
            return self.ledger(changes)
        ledger = self.ledger(changes).with_payments(self.payments)
        return ledger.with_spells(self.run.read("spells")) if self.run.has("spells") else ledger

    @cached_property
    def bases(self) -> dict[str, Basis]:
        """Those whose inputs are there: regulatory, experience, best estimate, in that order."""
        given, experience = (
            TableFrames(*(self.read(f"{source}_{name}") for name in _TABLES))
            for source in ("reference", "experience")
        )
        curve, mortality = self.read("reference_curve"), self.read("reference_mortality")
        return build_bases(given, experience, curve, self.settings.rate, mortality)

    @property
    def absent_death_tables(self) -> Sequence[str]:
        return [key for key in _DEATH_KEYS if not self.run.has(f"{self.prefix}reference_{key}")]

    @property
    def booked_basis(self) -> str:
        """As published."""
        return booked_basis(self.run.read(self.prefix + BY_BASIS.name))

    def position(self, ledger: ClaimLedger, settings: ReservesSettings, basis_name: str) -> Position:
        basis, death = self.bases[basis_name], None
        if not self.absent_death_tables:
            tables = [
                DeathTable.from_frame(self.run.read(f"{self.prefix}reference_{key}"), key)
                for key in _DEATH_KEYS
            ]
            death = DeathCover(tables[0], tables[1], **dict(settings.death_cover))
        return Position(
            ledger,
            basis.tables,
            settings.terms,
            basis.discount,
            settings.dormant_after_days,
            death,
            settings.default_terms,
            self.contracts,
        )


def read_position(run: Run) -> Position | None:
    """Today's claims on the basis that `[reserves]` booked; None if it booked none."""
    if not run.has(BY_BASIS.name):
        return None
    books = Books.of(run)
    return books.position(books.paid_ledger(), run.settings(ReservesSettings), books.booked_basis)


def read_terms(run: Run, frame: pd.DataFrame) -> ClaimTerms:
    """The terms of each row's contract_id at its occurrence_date."""
    return Books.of(run).terms(frame)


def pays_annuities(run: Run) -> bool:
    """Whether the run has payments, and annuities among them: they often come from another system."""
    return run.has("payments") and bool(run.query("studies/reserves/annuity_payments")["payments"].item())
