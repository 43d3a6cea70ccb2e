"""The extracts and their columns."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, Self

from prevoyance.base.codes import EXIT_REASONS

Kind = Literal["id", "area", "text", "period", "code", "flag", "date", "number", "integer", "feature"]
Blank = Literal["never", "unless_needed", "allowed"]

SEXES = ("M", "F")
END_REASONS = ("in_force", "lapse", "death")
STATES = ("incapacity", "invalidity", "open", "closed", "recovered", "death", "retired", "transferred")
GUARANTEES = ("incapacity", "invalidity")
ANNUITY_KINDS = ("spouse", "education")


@dataclass(frozen=True)
class Field:
    """A column of ours.

    `blank` says when an empty cell rejects its row. `years_ahead` is how far past the as-of date a
    two-digit year may fall. A `small` number has no thousands separator, so `46.154` is not ambiguous.
    A `fraction` may be written `30 %`. A value outside `bounds` stops the run.
    """

    name: str
    kind: Kind
    blank: Blank = "unless_needed"
    codes: tuple[str, ...] = ()
    years_ahead: int = 20
    small: bool = False
    fraction: bool = False
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Unit:
    """A column that gives the amount of `stored` in another unit, which `factor` converts."""

    field: Field
    stored: str
    factor: float


@dataclass(frozen=True)
class Extract:
    """An extract: the columns that are stored, and those without which no row means anything."""

    name: str
    fields: tuple[Field, ...]
    essential: tuple[str, ...]
    # Two members of one commune with no claim give identical rows, and both count.
    merges_identical_rows: bool = True

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]

    @property
    def units(self) -> list[Unit]:
        return [unit for unit in _UNITS if unit.stored in self.names]

    @property
    def stand_ins(self) -> list[Field]:
        """Columns that a source may give in place of stored ones."""
        return [*(unit.field for unit in self.units), *(STOCK if self.name == "claims" else ())]

    def field(self, name: str) -> Field:
        return next(field for field in (*self.fields, *self.stand_ins) if field.name == name)

    def without(self, names: Collection[str]) -> Self:
        return replace(self, fields=tuple(field for field in self.fields if field.name not in names))


def _fraction(name: str, low: float, high: float) -> Field:
    return Field(name, "number", "allowed", small=True, fraction=True, bounds=(low, high))


def _age(name: str, low: float) -> Field:
    return Field(name, "number", "allowed", small=True, bounds=(low, 120))


def _amount(name: str) -> Field:
    return Field(name, "number", "allowed", bounds=(0, float("inf")))


_SEX = Field("sex", "code", codes=SEXES)
_BIRTH = Field("birth_date", "date", "never", years_ahead=0)
_END = Field("end_date", "date", "allowed", years_ahead=40)
_DAILY_BENEFIT = Field("daily_benefit", "number", "allowed")
_ANNUAL_ANNUITY = Field("annual_annuity", "number", "allowed")
_AREA = Field("area", "area", "never")
_UNITS = (
    Unit(Field("monthly_benefit", "number", "allowed"), "daily_benefit", 12 / 365.25),
    Unit(Field("annual_benefit", "number", "allowed"), "daily_benefit", 1 / 365.25),
    Unit(Field("monthly_annuity", "number", "allowed"), "annual_annuity", 12),
    Unit(Field("quarterly_annuity", "number", "allowed"), "annual_annuity", 4),
)
STOCK = (
    Field("state", "code", "allowed", STATES),
    Field("invalidity_start_date", "date", "allowed"),
    Field("closure_date", "date", "allowed"),
    Field("last_paid_date", "date", "allowed"),
)
"""The layout of a stock file, in place of `exit_date` and `exit_reason`."""
_RATE = _fraction("rate", -0.15, 0.15)
TERMS = (
    _age("end_age", 18),
    Field("is_lifetime", "flag", "allowed"),
    _age("incapacity_end_age", 18),
    Field("max_days", "integer", "allowed", bounds=(0, 3650)),
    _RATE,
    _fraction("indexation", -0.15, 0.15),
    _fraction("expense_loading", 0, 0.5),
    _fraction("own_share", 0, 1),
    _fraction("ceded_share", 0, 1),
    _amount("priority"),
    _amount("limit"),
    _amount("death_capital"),
)
"""The terms of a contract. A claim may have its own; `claims` stores only those that a source gives."""
TERM_NAMES = tuple(field.name for field in TERMS)
COMMON_WORDS = ("rate", "priority", "limit")
"""Terms whose names a claims file may well use for something else."""

_ALL = (
    Extract(
        "claims",
        (
            Field("claim_id", "id", "never"),
            Field("insured_id", "id"),
            Field("contract_id", "id", "allowed"),
            _BIRTH,
            _SEX,
            Field("cause", "text", "allowed"),
            Field("occurrence_date", "date", "never"),
            Field("report_date", "date"),
            Field("benefit_start_date", "date", "allowed"),
            Field("exit_date", "date", "allowed"),
            Field("exit_reason", "code", "allowed", EXIT_REASONS),
            Field("invalidity_end_date", "date", "allowed", years_ahead=50),
            _DAILY_BENEFIT,
            _ANNUAL_ANNUITY,
            Field("snapshot_date", "date", "never"),
            Field("spell_start_date", "date", "allowed"),
            Field("is_direct_invalidity", "flag", "allowed"),
            Field("is_taken_over", "flag", "allowed"),
            *TERMS,
        ),
        essential=("occurrence_date",),
    ),
    Extract(
        "payments",
        (
            Field("claim_id", "id", "never"),
            Field("payment_date", "date", "never"),
            Field("amount", "number", "never"),
            Field("period_start", "date", "allowed"),
            Field("period_end", "date", "allowed"),
            Field("guarantee", "code", "allowed", GUARANTEES),
        ),
        essential=("claim_id", "payment_date", "amount"),
    ),
    Extract(
        "lives",
        (Field("insured_id", "id", "never"), _BIRTH, _SEX, Field("start_date", "date"), _END),
        essential=(),
    ),
    Extract(
        "covers",
        (
            Field("insured_id", "id", "never"),
            Field("guarantee", "code", "never", (*GUARANTEES, "death")),
            Field("deductible_days", "integer", "allowed"),
            Field("max_days", "integer", "allowed"),
            _DAILY_BENEFIT,
            _ANNUAL_ANNUITY,
            Field("end_age", "number", "allowed", small=True),
            Field("death_capital", "number", "allowed"),
        ),
        essential=("insured_id",),
    ),
    Extract(
        "exposure",
        (
            Field("origin", "period", "never"),
            Field("exposure", "number", "allowed"),
            Field("premium", "number", "allowed"),
            Field("prior_ultimate", "number", "allowed"),
            Field("contract_id", "id", "allowed"),
        ),
        essential=("origin",),
    ),
    Extract(
        "care_lives",
        (
            Field("insured_id", "id", "never"),
            # Members are adults, and some are over a hundred: 01/02/20 is a birth in 1920.
            Field("birth_date", "date", "never", years_ahead=-16),
            _SEX,
            Field("start_date", "date", "never"),
            _END,
            Field("end_reason", "code", "allowed", END_REASONS),
            Field("care_start_date", "date", "allowed"),
            Field("death_date", "date", "allowed"),
            Field("annual_premium", "number", "allowed"),
            _ANNUAL_ANNUITY,
        ),
        essential=("birth_date", "start_date"),
    ),
    Extract(
        "health",
        (
            _AREA,
            Field("year", "integer", "never"),
            Field("exposure", "number", "never"),
            Field("current_zone", "text", "allowed"),
            Field("insured_id", "id", "allowed"),
        ),
        essential=("area",),
        merges_identical_rows=False,
    ),
    Extract(
        "areas",
        (
            _AREA,
            Field("longitude", "number", "allowed", small=True),
            Field("latitude", "number", "allowed", small=True),
        ),
        essential=("area",),
    ),
    Extract("neighbours", (_AREA, Field("neighbour", "area", "never")), essential=("area", "neighbour")),
    Extract(
        "contracts",
        (
            Field("contract_id", "id", "never"),
            Field("start_date", "date", "allowed"),
            _END,
            Field("name", "text", "allowed"),
            *TERMS,
        ),
        essential=("contract_id",),
    ),
    Extract(
        "annuities",
        (
            Field("annuity_id", "id", "never"),
            Field("contract_id", "id", "allowed"),
            Field("occurrence_date", "date", "never", years_ahead=1),
            _BIRTH,
            _SEX,
            Field("kind", "code", "never", ANNUITY_KINDS),
            _ANNUAL_ANNUITY,
            Field("end_age", "number", "allowed", small=True),
            _RATE,
        ),
        essential=("annuity_id", "occurrence_date", "birth_date", "sex", "kind", "annual_annuity"),
    ),
)
EXTRACTS = {extract.name: extract for extract in _ALL}

# An extract whose rules look into another is loaded after it.
LOOKS_INTO = {"payments": "claims", "covers": "lives", "health": "areas", "neighbours": "areas"}
