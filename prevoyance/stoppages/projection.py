"""Expected cash flows of open claims, and the reserves that discount them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.discounting import Discount, own_rates
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.placing import Cover, place
from prevoyance.stoppages.sums import PARTS, Benefit, Exponentials, sum_by_claim, sum_by_slot
from prevoyance.stoppages.terms import ADVANCE_SHARE, BenefitTerms, ClaimTerms
from prevoyance.stoppages.unit_payments import BenefitPayments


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
class Projection:
    """The expected payments of each claim, from `project`: `reserves` discounts them and `cash_flows` sums them.

    Attributes:
        claims: the claims projected.
        month, years: the slots of payment, as in `CashFlows`.
    """

    claims: OpenClaims
    month: IntArray
    years: FloatArray
    _growth: ClaimTerms
    _benefits: tuple[Benefit, ...]

    def reserves(self, discount: Discount) -> pd.DataFrame:
        """One row per claim, in order: `incapacity`, `pending_invalidity`, `invalidity` and `total`."""
        return self.weighted(np.ones(len(self.years)), discount)

    def weighted(self, slot_weights: FloatArray, discount: Discount | None = None) -> pd.DataFrame:
        """Σ payment × weight over the slots, by claim: `weighted(month <= 12)` is next year's payments.

        With `discount`, each payment is taken at its present value.
        """
        rates = own_rates(discount, self.claims.own)
        if rates is None and discount is not None:
            slot_weights = slot_weights * discount.factors(self.years)
        growth = Exponentials.of(self._growth.indexation, rates)
        sums = sum_by_claim(self._benefits, growth, self.years, slot_weights)
        sums = {part: amounts * (1 + self._growth.expense_loading) for part, amounts in sums.items()}
        total = sums["incapacity"] + sums["pending_invalidity"] + sums["invalidity"]
        return pd.DataFrame({**sums, "total": total}, copy=False)

    def cash_flows(self, selected: BoolArray | None = None) -> CashFlows:
        """The payments of all claims together, or of the `selected` ones."""
        weights = np.ones(len(self.claims)) if selected is None else np.asarray(selected, dtype=float)
        sums = self._by_slot(weights, np.zeros(len(weights), dtype=np.int64))
        return CashFlows(self.month, self.years, **{part: np.maximum(sums[part][0], 0) for part in PARTS})

    def by_year(self, discount: Discount) -> pd.DataFrame:
        """As `cash_flows().by_year(discount)`, with each claim at its own technical rate if it has one."""
        frame, rates = self.cash_flows().by_year(discount), own_rates(discount, self.claims.own)
        if rates is None:
            return frame
        year, factors = (self.month - 1) // 12, Exponentials.of(np.zeros(len(rates)), rates)
        values, reserves = np.zeros(len(frame)), np.zeros(len(frame) + 1)
        for order, weights in factors.orders():
            flows = np.sum([*self._by_slot(weights, factors.column).values()], axis=0)
            present = (flows * factors.curves(self.years, order).T).sum(axis=0)
            values += np.bincount(year, present)[: len(frame)]
            for start in range(len(frame)):
                later = year >= start
                reserves[start] += (
                    flows[:, later] * factors.curves(self.years[later] - start, order).T
                ).sum()
        reserves = np.maximum(reserves, 0)
        return frame.assign(
            present_value=np.maximum(values, 0), opening_reserve=reserves[:-1], closing_reserve=reserves[1:]
        )

    def _by_slot(self, claim_weights: FloatArray, groups: IntArray) -> dict[str, FloatArray]:
        growth, loaded = Exponentials.of(self._growth.indexation), 1 + self._growth.expense_loading
        return sum_by_slot(self._benefits, growth, self.years, claim_weights * loaded, groups)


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
    own = terms_of(claims, terms)
    to_last_day = own.last_day / DAYS_PER_MONTH - claims.elapsed_months
    cover = Cover(
        payments=BenefitPayments(ADVANCE_SHARE[terms.timing]),
        in_incapacity=claims.monthly_benefit,
        in_invalidity=claims.annual_annuity,
        from_month=claims.waiting_months,
        to_month=np.fmin(to_last_day, 12 * (own.incapacity_end_age - claims.attained_age)),
        months_to_end=claims.months_to_end if terms.contractual_end_dates else None,
    )
    benefits, slots = place(claims, own, cover, tables, first_year or tables)
    return Projection(claims, slots // 2 + 1, (slots + 1) // 2 / 12, own, benefits)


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
