"""From the columns of a stock file, which say where each claim stands, to its exit date and reason."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.arrays import BoolArray
from prevoyance.base.text import Text
from prevoyance.extracts.faults import Faults

_DAY = np.timedelta64(1, "D")
_ENDINGS = ("recovered", "death", "retired", "transferred")


def exits_of_stock(given: Mapping[str, pa.Array], faults: Faults, as_of: date) -> dict[str, pa.Array]:
    """The stored columns that a stock gives. A closure after the as-of date is not yet known."""
    count = len(faults.lines)

    def dates(name: str) -> np.ndarray:
        return given.get(name, pa.nulls(count, pa.date32())).to_numpy(zero_copy_only=False)

    def codes(name: str) -> pa.Array:
        return given.get(name, pa.nulls(count)).cast(pa.string())

    state, reason = codes("state"), codes("exit_reason")
    occurrence, start = dates("occurrence_date"), dates("invalidity_start_date")
    closure, last_paid = dates("closure_date"), dates("last_paid_date")
    today, never = np.datetime64(as_of), np.datetime64("NaT", "D")

    # A file may close the incapacity with the passage as its reason, and give no other date.
    passes_at_closure = np.isnat(start) & _is(reason, "invalidity") & ~np.isnat(closure)
    start = np.where(passes_at_closure, closure + _DAY, start)
    closure = np.where(passes_at_closure, never, closure)
    is_invalid = ~np.isnat(start)
    says_closed = _is(state, "closed", *_ENDINGS) | _is(reason, *_ENDINGS)
    closure = np.where(says_closed & np.isnat(closure), last_paid, closure)
    is_closed = closure <= today

    says_invalid = _is(state, "invalidity") | _is(reason, "invalidity")
    faults.reject(says_invalid & ~is_invalid, "missing_value", _NO_START)
    faults.reject(says_closed & np.isnat(closure), "missing_exit_date", _NO_CLOSURE)
    faults.reject(closure < start, "invalidity_end_before_passage", _CLOSED_BEFORE_START)
    faults.note(_is(state, "incapacity") & (start <= today), "state_against_dates", _ALREADY_INVALID)

    is_direct = start == occurrence
    passage = np.where(is_direct, start, start - _DAY)
    ending = pc.coalesce(
        *(pc.if_else(_is(code, *_ENDINGS), code, None) for code in (state, reason)), "recovered"
    )
    exit_date = np.where(is_invalid, passage, np.where(is_closed, np.fmin(closure, last_paid), last_paid))
    invalidity_end = np.fmin(dates("invalidity_end_date"), np.where(is_invalid & is_closed, closure, never))
    return {
        "occurrence_date": _as_dates(occurrence),
        "exit_date": _as_dates(exit_date),
        "exit_reason": pc.if_else(is_invalid, "invalidity", pc.if_else(is_closed, ending, "open")),
        "invalidity_end_date": _as_dates(invalidity_end),
        "is_direct_invalidity": pc.if_else(
            is_direct, True, given.get("is_direct_invalidity", pa.nulls(count, pa.bool_()))
        ),
    }


def _is(column: pa.Array, *codes: str) -> BoolArray:
    return pc.is_in(column, value_set=pa.array(codes)).to_numpy(zero_copy_only=False)


def _as_dates(days: np.ndarray) -> pa.Array:
    return pa.array(days, pa.date32(), from_pandas=True)


_NO_START = Text(
    "the claim is in invalidity and invalidity_start_date is blank",
    "le sinistre est en invalidité et invalidity_start_date est vide",
)
_NO_CLOSURE = Text(
    "the claim is closed, with no closure_date and no last_paid_date",
    "le sinistre est clos, sans closure_date ni last_paid_date",
)
_CLOSED_BEFORE_START = Text(
    "closure_date is before invalidity_start_date", "closure_date précède invalidity_start_date"
)
_ALREADY_INVALID = Text(
    "state is incapacity, but invalidity_start_date is past; the date is followed",
    "state vaut incapacity, mais invalidity_start_date est passée ; la date l'emporte",
)
