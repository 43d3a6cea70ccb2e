"""Expected cash flows of open claims, and the reserves that discount them.

A claim's cash flows are a linear interpolation of those at the whole ages and durations around it. So the
projection is made once per node, and a claim costs a few look-ups however long its annuity runs.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages import unit_payments as nodes
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import MONTHS, OLDEST_AGE, DisabilityTables

Timing = Literal["arrears", "advance", "mid"]
PARTS = ("incapacity", "pending_invalidity", "invalidity")
ADVANCE_SHARE = {"arrears": 0.0, "advance": 1.0, "mid": 0.5}


@dataclass(frozen=True)
class BenefitTerms:
    """How benefits are paid.

    Attributes:
        timing: in "arrears", in "advance", or "mid", the mean of the two.
        invalidity_end_age: the whole age at which annuities stop.
        indexation: the yearly growth of benefits, as a fraction.
        expense_loading: handling expenses, as a fraction of benefits.
        contractual_end_dates: an annuity stops on its own future end date, if that comes before the end age.

    >>> BenefitTerms("arrears", indexation=0.01).invalidity_end_age
    62
    """

    timing: Timing = "mid"
    invalidity_end_age: int = INVALIDITY_END_AGE.value
    indexation: float = 0.0
    expense_loading: float = 0.0
    contractual_end_dates: bool = False

    def __post_init__(self) -> None:
        if self.timing not in ADVANCE_SHARE:
            raise SettingsError(f"timing is {self.timing!r}; choose arrears, advance or mid.")
        if self.invalidity_end_age not in range(1, OLDEST_AGE):
            raise SettingsError(f"invalidity_end_age is {self.invalidity_end_age!r}; give a whole age.")


@dataclass(frozen=True, eq=False)
class OpenClaims:
    """Claims in payment at the valuation date; every array has shape (claims,). `open_claims` builds them.

    Attributes:
        claim_id: any labels.
        is_invalidity: in invalidity rather than in incapacity.
        entry_age: exact age on entering that state, in years.
        elapsed_months: time spent in that state.
        waiting_months: deductible still to run.
        monthly_benefit, annual_annuity: the benefits at today's level.
        months_to_end: time to the annuity's own end date, infinite where it has none; None if no claim has one.
    """

    claim_id: np.ndarray
    is_invalidity: BoolArray
    entry_age: FloatArray
    elapsed_months: FloatArray
    waiting_months: FloatArray
    monthly_benefit: FloatArray
    annual_annuity: FloatArray
    months_to_end: FloatArray | None = None

    def __post_init__(self) -> None:
        longest = np.where(self.is_invalidity, 12 * OLDEST_AGE, MONTHS)
        limits = {"entry_age": OLDEST_AGE, "elapsed_months": longest}
        for name in ("entry_age", "elapsed_months", "waiting_months", "monthly_benefit", "annual_annuity"):
            values = getattr(self, name)
            valid = (values >= 0) & (values <= limits.get(name, np.finfo(float).max))
            if not valid.all():
                row = valid.argmin()
                raise DataError(
                    f"Claim {self.claim_id[row]} cannot be reserved: its {name} is {values[row]:g}. "
                    "Correct its dates or amounts."
                )

    def __len__(self) -> int:
        return len(self.claim_id)

    @property
    def attained_age(self) -> FloatArray:
        """The exact age at the valuation date, in years."""
        return self.entry_age + self.elapsed_months / 12

    def annuity_months(self, terms: BenefitTerms) -> FloatArray:
        """Time left until an annuity stops, at the end age or on its contractual date."""
        months = np.maximum(12 * (terms.invalidity_end_age - self.attained_age), 0)
        if terms.contractual_end_dates and self.months_to_end is not None:
            return np.minimum(months, self.months_to_end)
        return months

    def take(self, rows: np.ndarray) -> Self:
        """The claims at these positions, or where this mask is true."""
        return replace(self, **{name: each[rows] for name, each in vars(self).items() if each is not None})


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Expected payments, indexed and with their expense loading; every array has shape (slots,).

    Each month of the projection has two slots, its start and its end.

    Attributes:
        month: the slot's month, from 1.
        years: its time of payment, from the valuation date.
        incapacity: daily benefits.
        pending_invalidity: annuities of the claims now in incapacity that will pass to invalidity.
        invalidity: annuities already in payment.
    """

    month: IntArray
    years: FloatArray
    incapacity: FloatArray
    pending_invalidity: FloatArray
    invalidity: FloatArray

    @property
    def total(self) -> FloatArray:
        """The three parts together."""
        return self.incapacity + self.pending_invalidity + self.invalidity

    def by_year(self, discount: Discount) -> pd.DataFrame:
        """Payments and run-off, one row per `year` from 1 to the last that has a payment.

        Columns: the three parts, their `total`, its `present_value`, and the reserve still needed at the
        start and end of the year (`opening_reserve`, `closing_reserve`), on the forward rates of `discount`.
        """
        year = (self.month - 1) // 12
        count = int(year[self.total != 0].max(initial=-1)) + 1
        columns = {name: getattr(self, name) for name in (*PARTS, "total")}
        columns["present_value"] = self.total * discount.factors(self.years)
        frame = pd.DataFrame({name: np.bincount(year, values)[:count] for name, values in columns.items()})
        to_come = np.append(frame["present_value"].to_numpy()[::-1].cumsum()[::-1], 0)
        reserve = to_come / discount.factors(np.arange(count + 1.0))
        frame.insert(0, "year", np.arange(1, count + 1))
        return frame.assign(opening_reserve=reserve[:-1], closing_reserve=reserve[1:])


@dataclass(frozen=True, eq=False)
class _Benefit:
    """One benefit of the claims at `rows`: `amount` times a weighted sum of rows of `payments`.

    Shapes: payments (nodes, columns); slots (columns,); rows and amount (n,); corners and weights (k, n).
    """

    part: str
    payments: FloatArray
    slots: IntArray
    rows: IntArray
    amount: FloatArray
    corners: IntArray
    weights: FloatArray

    def by_claim(self, slot_weights: FloatArray) -> FloatArray:
        at_nodes = self.payments @ slot_weights[self.slots]
        return self.amount * np.einsum("kn,kn->n", at_nodes[self.corners], self.weights)

    def by_slot(self, claim_weights: FloatArray) -> FloatArray:
        weights = self.weights * (self.amount * claim_weights[self.rows])
        return np.bincount(self.corners.ravel(), weights.ravel(), len(self.payments)) @ self.payments


@dataclass(frozen=True, eq=False)
class Projection:
    """The expected payments of each claim, from `project`: `reserves` discounts them and `cash_flows` sums them.

    Attributes:
        claims: the claims projected.
        month, years: the slots of payment, as in `CashFlows`.
    """

    claims: OpenClaims
    month: IntArray
    years: FloatArray
    _growth: FloatArray
    _benefits: tuple[_Benefit, ...]

    def reserves(self, discount: Discount) -> pd.DataFrame:
        """One row per claim, in order: `incapacity`, `pending_invalidity`, `invalidity` and `total`."""
        return self.weighted(discount.factors(self.years))

    def weighted(self, slot_weights: FloatArray) -> pd.DataFrame:
        """Σ payment × weight over the slots, by claim: `weighted(month <= 12)` is next year's payments."""
        sums = {part: np.zeros(len(self.claims)) for part in PARTS}
        for benefit in self._benefits:
            sums[benefit.part][benefit.rows] += benefit.by_claim(slot_weights * self._growth)
        total = sums["incapacity"] + sums["pending_invalidity"] + sums["invalidity"]
        return pd.DataFrame({**sums, "total": total}, copy=False)

    def cash_flows(self, selected: BoolArray | None = None) -> CashFlows:
        """The payments of all claims together, or of the `selected` ones."""
        claim_weights = np.ones(len(self.claims)) if selected is None else np.asarray(selected, dtype=float)
        sums = {part: np.zeros(len(self.month)) for part in PARTS}
        for benefit in self._benefits:
            sums[benefit.part][benefit.slots] += benefit.by_slot(claim_weights)
        return CashFlows(self.month, self.years, **{part: sums[part] * self._growth for part in PARTS})


def project(
    claims: OpenClaims,
    tables: DisabilityTables,
    terms: BenefitTerms | None = None,
    *,
    first_year: DisabilityTables | None = None,
) -> Projection:
    """Project open claims month by month. With v the discount factor, in arrears, a unit of benefit is worth

        incapacity:  Σ_{k=t+1..36} l(x,k)/l(x,t) v^((k-t)/12)
        invalidity:  a(y,s) = Σ_{k=s+1..end-y} L(y,k)/L(y,s) v^(k-s)
        pending:     Σ_{k=t..35} d(x,k)/l(x,t) v^((k+1-t)/12) a(x+(k+1)/12, 0)

    Args:
        claims: from `open_claims`. Values between whole ages and durations are interpolated.
        tables: an entry age outside them takes their first or last row.
        terms: how benefits are paid; by default, `BenefitTerms()`.
        first_year: supplies the monthly rates of staying and passage over the next twelve months, whatever the
            claim's duration. `tables` supplies them afterwards, and the invalidity table throughout.

    Returns:
        A `Projection`, in the currency of the benefits.

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> claims = OpenClaims(
    ...     claim_id=np.array(["A"]),
    ...     is_invalidity=np.array([False]),
    ...     entry_age=np.array([40.0]),
    ...     elapsed_months=np.array([6.0]),
    ...     waiting_months=np.array([0.0]),
    ...     monthly_benefit=np.array([1000.0]),
    ...     annual_annuity=np.array([9000.0]),
    ... )
    >>> project(claims, tables).reserves(Discount.flat(0.005)).loc[0].round().to_dict()
    {'incapacity': 9067.0, 'pending_invalidity': 4852.0, 'invalidity': 0.0, 'total': 13919.0}
    """
    terms = terms or BenefitTerms()
    youngest = int(claims.entry_age.min(initial=terms.invalidity_end_age - 1))
    ages = np.arange(youngest, int(claims.entry_age.max(initial=youngest)) + 2)
    years = int(terms.invalidity_end_age) - youngest
    slots = np.arange(2 * MONTHS + 24 * years)
    times = (slots + 1) // 2 / 12
    benefits = (
        *_incapacity_benefits(claims, tables, first_year or tables, terms, ages, years),
        *_invalidity_benefits(claims, tables, terms, ages, years),
    )
    growth = (1 + terms.indexation) ** times * (1 + terms.expense_loading)
    return Projection(claims, slots // 2 + 1, times, growth, benefits)


def reserve_factors(
    tables: DisabilityTables,
    entry_age: FloatArray | float,
    elapsed_months: FloatArray | float,
    rate: float,
    terms: BenefitTerms | None = None,
    *,
    is_invalidity: bool = False,
) -> pd.DataFrame:
    """Reserves per unit of benefit, as in a published table of coefficients.

    Args:
        tables: the laws.
        entry_age, elapsed_months: the exact age on entering the state, and the time spent in it; numbers, or
            arrays that broadcast together.
        rate: the flat technical rate, as a fraction.
        terms: how benefits are paid; by default, `BenefitTerms()`.
        is_invalidity: the state is invalidity rather than incapacity.

    Returns:
        One row per point: `incapacity` per unit of monthly benefit, and `pending_invalidity` and `invalidity` per
        unit of annual annuity.

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> reserve_factors(tables, entry_age=40, elapsed_months=6, rate=0.005).loc[0].round(3).to_dict()
    {'incapacity': 9.067, 'pending_invalidity': 0.539, 'invalidity': 0.0}
    """
    age, elapsed = (np.ravel(each).astype(float) for each in np.broadcast_arrays(entry_age, elapsed_months))
    ones = np.ones(len(age))
    claims = OpenClaims(np.arange(len(age)), ones * is_invalidity > 0, age, elapsed, 0 * ones, ones, ones)
    return project(claims, tables, terms).reserves(Discount.flat(rate))[list(PARTS)]


def invalidity_factor(
    tables: DisabilityTables,
    entry_age: FloatArray | float,
    elapsed_years: FloatArray | float,
    rate: float,
    terms: BenefitTerms | None = None,
) -> FloatArray:
    """a(y, s), the reserve of an annuity in payment per unit of its annual amount.

    Args:
        tables, rate, terms: as for `reserve_factors`.
        entry_age, elapsed_years: the exact age at the passage, and the time since, both in years.

    Returns:
        One factor per point, flattened to shape (n,).

    Without an invalidity table, and at no interest, it is the time left to the end age:

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> invalidity_factor(tables, entry_age=50, elapsed_years=2, rate=0.0).round(2).tolist()
    [10.0]
    """
    months = 12 * np.asarray(elapsed_years, dtype=float)
    return reserve_factors(tables, entry_age, months, rate, terms, is_invalidity=True)[
        "invalidity"
    ].to_numpy()


def _incapacity_benefits(
    claims: OpenClaims,
    tables: DisabilityTables,
    first_year: DisabilityTables,
    terms: BenefitTerms,
    ages: IntArray,
    years: int,
) -> tuple[_Benefit, ...]:
    """The monthly benefit, then the same for claims inside their deductible, then the annuity to come."""
    rows = np.flatnonzero(~claims.is_invalidity)
    if not len(rows):
        return ()
    age, elapsed = claims.entry_age[rows], claims.elapsed_months[rows]
    corners, weights = _bilinear(age - ages[0], elapsed, MONTHS + 1)
    staying, passing = nodes.incapacity_paths(tables, first_year, ages)
    advance_share, end_age = ADVANCE_SHARE[terms.timing], terms.invalidity_end_age

    waiting = np.flatnonzero(claims.waiting_months[rows] > 0)
    wait = np.minimum(claims.waiting_months[rows[waiting]], MONTHS)
    whole_wait = wait.astype(np.int64)
    monthly = nodes.incapacity_payments(staying, advance_share, int(whole_wait.max(initial=-1)) + 1)
    layer, share = len(ages) * (MONTHS + 1), wait - whole_wait
    below = corners[:, waiting] + layer * whole_wait
    waiting_corners = np.concatenate([below, below + layer])
    waiting_weights = np.concatenate([weights[:, waiting] * (1 - share), weights[:, waiting] * share])

    passage_ages = np.arange(ages[0], ages[-1] + MONTHS // 12 + 2)
    new_annuities = nodes.annuity_payments(tables, passage_ages, 0, years, end_age, advance_share)[:, 0]
    pending = nodes.pending_payments(passing, new_annuities).reshape(layer, -1)
    annuity = claims.annual_annuity[rows] * (age + elapsed / 12 < end_age)

    slots, benefit = np.arange(2 * MONTHS), claims.monthly_benefit[rows]
    monthly = monthly.reshape(-1, len(slots))
    return (
        _Benefit("incapacity", monthly[:layer], slots, rows, _without(benefit, waiting), corners, weights),
        _Benefit(
            "incapacity", monthly, slots, rows[waiting], benefit[waiting], waiting_corners, waiting_weights
        ),
        _Benefit("pending_invalidity", pending, np.arange(pending.shape[1]), rows, annuity, corners, weights),
    )


def _invalidity_benefits(
    claims: OpenClaims, tables: DisabilityTables, terms: BenefitTerms, ages: IntArray, years: int
) -> tuple[_Benefit, ...]:
    """Annuities that run to the end age, then those that stop earlier on a date of their own."""
    end_age, advance_share = terms.invalidity_end_age, ADVANCE_SHARE[terms.timing]
    rows = np.flatnonzero(claims.is_invalidity & (claims.attained_age < end_age))
    age, elapsed = claims.entry_age[rows], claims.elapsed_months[rows] / 12
    longest = int(elapsed.max(initial=0)) + 1
    corners, weights = _bilinear(age - ages[0], elapsed, longest + 1)
    slots, annuity = nodes.annuity_slots(years), claims.annual_annuity[rows]

    def at_nodes(last_age: int) -> FloatArray:
        return nodes.annuity_payments(tables, ages, longest, years, last_age, advance_share).reshape(
            -1, len(slots)
        )

    term = claims.annuity_months(terms)[rows] / 12
    dated = np.flatnonzero(term < end_age - (age + elapsed) - 1e-9)
    own = np.zeros((len(dated), len(slots)))
    if len(dated):
        unending = at_nodes(int(ages[-1]) + longest + years)
        for corner, weight in zip(corners[:, dated], weights[:, dated], strict=True):
            own += unending[corner] * weight[:, None]
        own *= np.clip(term[dated, None] - np.arange(years).repeat(2), 0, 1)
    own_row = np.arange(len(dated))[None]

    # In the cell that the end age cuts, only the first corner pays. Its weight is the time left, so that the
    # reserve reaches zero at the end age; a bilinear weight would pay for up to three months too long.
    last = np.flatnonzero(age.astype(np.int64) + elapsed.astype(np.int64) == end_age - 1)
    weights[0, last] = end_age - (age[last] + elapsed[last])
    return (
        _Benefit("invalidity", at_nodes(end_age), slots, rows, _without(annuity, dated), corners, weights),
        _Benefit("invalidity", own, slots, rows[dated], annuity[dated], own_row, np.ones(own_row.shape)),
    )


def _bilinear(row: FloatArray, column: FloatArray, width: int) -> tuple[IntArray, FloatArray]:
    """Flat positions of the four nodes around each point of a grid, and their weights; shapes (4, n)."""
    top, left = row.astype(np.int64), np.minimum(column.astype(np.int64), width - 2)
    down, right = row - top, column - left
    weights = np.empty((4, len(row)))
    np.multiply(down, right, out=weights[3])
    np.subtract(down, weights[3], out=weights[2])
    np.subtract(right, weights[3], out=weights[1])
    np.multiply(1 - down, 1 - right, out=weights[0])
    return top * width + left + np.array([0, 1, width, width + 1])[:, None], weights


def _without(amounts: FloatArray, positions: IntArray) -> FloatArray:
    kept = amounts.astype(float)
    kept[positions] = 0
    return kept
