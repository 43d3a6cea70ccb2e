"""The terms on which a claim is valued: its own, else its contract's, else the defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import LAST_DAY, MOST_PAID_DAYS, as_days
from prevoyance.base.errors import SettingsError
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.laws import OLDEST_AGE

Timing = Literal["arrears", "advance", "mid"]
ADVANCE_SHARE = {"arrears": 0.0, "advance": 1.0, "mid": 0.5}

DEFAULT_TERMS: Mapping[str, float] = {
    "end_age": INVALIDITY_END_AGE.value,
    "is_lifetime": False,
    "incapacity_end_age": np.nan,
    "max_days": MOST_PAID_DAYS,
    "rate": 0.0,
    "indexation": 0.0,
    "expense_loading": 0.0,
    "own_share": 1.0,
    "ceded_share": 0.0,
    "priority": np.nan,
    "limit": np.nan,
    "death_capital": np.nan,
}
"""The terms that a claim or a contract may give. NaN stands for no such age, no layer, and an unknown capital."""
VALUATION_TERMS = (
    "end_age",
    "is_lifetime",
    "incapacity_end_age",
    "max_days",
    "rate",
    "indexation",
    "expense_loading",
)
"""Those that shape the reserve for one unit of benefit."""
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


@dataclass(frozen=True)
class BenefitTerms:
    """How benefits are paid.

    Attributes:
        timing: in "arrears", in "advance", or "mid", the mean of the two.
        invalidity_end_age: the age at which annuities stop; it may be fractional.
        indexation: the yearly growth of benefits, as a fraction.
        expense_loading: handling expenses, as a fraction of benefits.
        contractual_end_dates: an annuity, present or pending, stops on its own end date if that comes first.

    >>> BenefitTerms("arrears", indexation=0.01).invalidity_end_age
    62
    """

    timing: Timing = "mid"
    invalidity_end_age: float = INVALIDITY_END_AGE.value
    indexation: float = 0.0
    expense_loading: float = 0.0
    contractual_end_dates: bool = False

    def __post_init__(self) -> None:
        if self.timing not in ADVANCE_SHARE:
            raise SettingsError(f"timing is {self.timing!r}; choose arrears, advance or mid.")
        if not 1 <= self.invalidity_end_age < OLDEST_AGE:
            raise SettingsError(f"invalidity_end_age is {self.invalidity_end_age!r}; give an age in years.")


@dataclass(frozen=True, eq=False)
class ClaimTerms:
    """The terms of each claim, named as in `DEFAULT_TERMS`; every array has shape (claims,).

    Three facts of the claim come with them. `deductible_days` places the end of `max_days`, and `sex` ("M", "F", or
    "" if unknown) picks the mortality of a life annuity. `contract_row` is the contracts' row that applied, or -1.
    """

    end_age: FloatArray
    is_lifetime: BoolArray
    incapacity_end_age: FloatArray
    max_days: FloatArray
    rate: FloatArray
    indexation: FloatArray
    expense_loading: FloatArray
    own_share: FloatArray
    ceded_share: FloatArray
    priority: FloatArray
    limit: FloatArray
    death_capital: FloatArray
    deductible_days: FloatArray
    sex: np.ndarray
    contract_row: IntArray

    @classmethod
    def uniform(cls, count: int, given: Mapping[str, Any]) -> Self:
        """The `given` terms, each one value or one per claim, and the defaults for the others."""
        values = {**DEFAULT_TERMS, "deductible_days": 0.0, "sex": "", "contract_row": -1, **given}
        kinds: dict[str, Any] = {"is_lifetime": bool, "sex": "U1", "contract_row": np.int64}
        arrays = {name: np.asarray(value, dtype=kinds.get(name, float)) for name, value in values.items()}
        return cls(**{name: np.broadcast_to(array, count) for name, array in arrays.items()})

    def take(self, rows: np.ndarray) -> Self:
        """The claims at these positions, or where this mask is true. A term that all share takes no memory."""
        count = int(rows.sum()) if rows.dtype == bool else len(rows)
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        taken = {
            name: np.broadcast_to(array[:1], count) if is_shared(array) else array[rows]
            for name, array in arrays.items()
        }
        return replace(self, **taken)

    @property
    def annuity_end_age(self) -> FloatArray:
        return (
            np.where(self.is_lifetime, OLDEST_AGE, self.end_age) if self.is_lifetime.any() else self.end_age
        )

    @property
    def has_layer(self) -> BoolArray:
        return ~np.isnan(self.priority)

    @property
    def outlasts_36_months(self) -> BoolArray:
        """Incapacity goes on past month 36, with no forced passage."""
        return self.max_days > MOST_PAID_DAYS

    @property
    def last_day(self) -> FloatArray:
        """The last day of incapacity that `max_days` pays, from the occurrence; infinite where month 36 decides."""
        if is_shared(self.max_days) and self.max_days[0] == MOST_PAID_DAYS:
            return np.broadcast_to(np.inf, len(self.max_days))
        day = self.deductible_days + self.max_days
        ends_early = (self.max_days < MOST_PAID_DAYS) & (day < LAST_DAY)
        return np.where(ends_early | self.outlasts_36_months, day, np.inf)


def is_shared(array: np.ndarray) -> bool:
    """Whether an array is one value, broadcast."""
    return len(array) > 0 and array.strides == (0,)


def resolve_terms(
    claims: pd.DataFrame, contracts: pd.DataFrame | None, defaults: Mapping[str, float]
) -> ClaimTerms:
    """Each term from the claim's own column, else from its contract at the occurrence, else from `defaults`.

    Args:
        claims: occurrence_date, and any of contract_id, sex, benefit_start_date and the terms. A blank gives way.
        contracts: contract_id, and any of start_date, end_date and the terms. A contract's rows do not overlap.
        defaults: for any of the terms.
    """
    given: dict[str, Any] = {}
    row = np.array(-1)
    if contracts is not None and "contract_id" in claims:
        given["contract_row"] = row = contract_rows(claims, contracts)
    for name, default in {**DEFAULT_TERMS, **defaults}.items():
        value: Any = default
        if contracts is not None and name in contracts and contracts[name].notna().any():
            by_row = np.append(_numbers(contracts[name]), np.nan)
            value = np.where(np.isnan(by_row), default, by_row)[row]
        if name in claims and claims[name].notna().any():
            own = _numbers(claims[name])
            value = np.where(np.isnan(own), value, own)
        given[name] = value
    if "sex" in claims:
        is_male, is_female = ((claims["sex"] == sex).to_numpy(dtype=bool, na_value=False) for sex in "MF")
        given["sex"] = np.array(["", "M", "F"])[is_male + 2 * is_female]
    if "benefit_start_date" in claims:
        start = pd.to_datetime(claims["benefit_start_date"], cache=False)
        days = (as_days(start) - as_days(claims["occurrence_date"])) / np.timedelta64(1, "D")
        given["deductible_days"] = np.nan_to_num(days)
    return ClaimTerms.uniform(len(claims), given)


def contract_rows(claims: pd.DataFrame, contracts: pd.DataFrame) -> IntArray:
    """For each claim, the row of its contract that holds its occurrence date, both ends counted; -1 if none."""
    if contracts.empty:
        return np.full(len(claims), -1)
    number, ids = pd.factorize(contracts["contract_id"].astype("str"))
    start, end = _days(contracts, "start_date", _FIRST_DAY), _days(contracts, "end_date", _LAST_DAY)
    codes, named = pd.factorize(claims["contract_id"])
    of_claim = np.append(ids.get_indexer(pd.Index(named).astype("str")), -1)[codes]
    day = _days(claims, "occurrence_date", _FIRST_DAY)
    # The contracts' calendars are laid end to end, so that one search serves every claim.
    span = int((_LAST_DAY - _FIRST_DAY).astype(np.int64)) + 1
    order = np.argsort(number * span + start)
    row = order[np.searchsorted((number * span + start)[order], of_claim * span + day, side="right") - 1]
    return np.where((number[row] == of_claim) & (start[row] <= day) & (day <= end[row]), row, -1)


def _days(frame: pd.DataFrame, name: str, blank: np.datetime64) -> IntArray:
    dates = as_days(pd.to_datetime(frame[name], cache=False)) if name in frame else np.full(len(frame), blank)
    return (np.where(np.isnat(dates), blank, dates) - _FIRST_DAY).astype(np.int64)


def _numbers(column: pd.Series) -> FloatArray:
    return column.to_numpy(dtype=float, na_value=np.nan)
