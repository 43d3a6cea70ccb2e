"""Placing each claim among the nodes of whole ages, durations and limits, between which its payments are linear.

Claims are grouped by the terms that shape the nodes' payments: the end age, the end of a deductible or of the daily
benefit, and a life annuity's sex. A claim whose limit is fractional belongs to the two groups around it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.base.errors import DataError
from prevoyance.stoppages import unit_payments as nodes
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.laws import MONTHS, DisabilityTables, lifetime_rates
from prevoyance.stoppages.sums import Benefit
from prevoyance.stoppages.terms import ClaimTerms

_MORTALITY_KEYS = {"M": "mortality_male", "F": "mortality_female"}


@dataclass(frozen=True, eq=False)
class Cover:
    """What is owed to each claim; arrays have shape (claims,), and months run from the valuation date.

    Attributes:
        in_incapacity, in_invalidity: the units of `payments` that it has in each state.
        from_month, to_month: when payments in incapacity begin and end; the second may be infinite.
        months_to_end: when those in invalidity end, if that comes before the end age.
    """

    payments: nodes.UnitPayments
    in_incapacity: FloatArray
    in_invalidity: FloatArray
    from_month: FloatArray
    to_month: FloatArray
    months_to_end: FloatArray | None


@dataclass(frozen=True, eq=False)
class _Placed:
    """The claims at `rows`, each for its `share`, with their four `corners` among the nodes and their `weights`."""

    rows: IntArray
    share: FloatArray
    corners: IntArray
    weights: FloatArray

    @classmethod
    def on_grid(cls, rows: IntArray, share: Any, age: FloatArray, elapsed: FloatArray, width: int) -> Self:
        top, left = age.astype(np.int64), np.minimum(elapsed.astype(np.int64), width - 2)
        down, right = age - top, elapsed - left
        weights = np.empty((4, len(rows)))
        np.multiply(down, right, out=weights[3])
        np.subtract(down, weights[3], out=weights[2])
        np.subtract(right, weights[3], out=weights[1])
        np.multiply(1 - down, 1 - right, out=weights[0])
        corners = top * width + left + np.array([0, 1, width, width + 1])[:, None]
        return cls(rows, np.broadcast_to(share, len(rows)), corners, weights)

    def part(self, places: IntArray, share: Any = 1.0) -> Self:
        """The claims at these increasing places."""
        if len(places) == len(self.rows):
            return replace(self, share=self.share * share)
        corners, weights = self.corners.take(places, axis=1), self.weights.take(places, axis=1)
        return type(self)(self.rows[places], self.share[places] * share, corners, weights)

    def paying(self, part: str, amounts: FloatArray, slots: IntArray, *payments: Any) -> Benefit:
        amount = amounts[self.rows] * self.share
        return Benefit(part, payments, slots, self.rows, amount, self.corners, self.weights)


def place(
    claims: OpenClaims, own: ClaimTerms, cover: Cover, tables: DisabilityTables, first_year: DisabilityTables
) -> tuple[tuple[Benefit, ...], IntArray]:
    """The benefits of all claims, and the slots 0, 1... that they can reach."""
    last_age = int(np.ceil(own.annuity_end_age.max(initial=1)))
    youngest = int(claims.entry_age.min(initial=last_age - 1))
    ages = np.arange(youngest, int(claims.entry_age.max(initial=youngest)) + 2)
    grid = _Grid(claims, own, cover, tables, first_year, ages, last_age - youngest, claims.attained_age)
    benefits = (*grid.incapacity_benefits(), *grid.invalidity_benefits())
    last_slot = max((int(benefit.slots[-1]) for benefit in benefits), default=0)
    return benefits, np.arange(max(2 * MONTHS + 24 * grid.years, last_slot // 2 * 2 + 2))


@dataclass(frozen=True, eq=False)
class _Grid:
    """The nodes are the whole entry `ages`, and annuities run for at most `years`."""

    claims: OpenClaims
    own: ClaimTerms
    cover: Cover
    tables: DisabilityTables
    first_year: DisabilityTables
    ages: IntArray
    years: int
    attained_age: FloatArray

    def incapacity_benefits(self) -> Iterator[Benefit]:
        is_ill, is_long = ~self.claims.is_invalidity, self.own.outlasts_36_months
        yield from self._in_incapacity(np.flatnonzero(is_ill & ~is_long), 1.0, None)
        rows = np.flatnonzero(is_ill & is_long)
        last_month = self.own.take(rows).last_day / DAYS_PER_MONTH
        for months, places, share in _between_wholes(last_month, self.claims.elapsed_months[rows]):
            yield from self._in_incapacity(rows[places], share, months)

    def _in_incapacity(self, rows: IntArray, share: Any, longer: int | None) -> Iterator[Benefit]:
        if not len(rows):
            return
        cover, months = self.cover, longer or MONTHS
        age, elapsed = self.claims.entry_age[rows], self.claims.elapsed_months[rows]
        placed = _Placed.on_grid(rows, share, age - self.ages[0], elapsed, months + 1)
        staying, passing = nodes.incapacity_paths(self.tables, self.first_year, self.ages, longer)
        is_covered = np.add.outer(np.arange(months + 1), np.arange(months)) < months
        monthly = cover.payments.in_incapacity(staying, self.ages) * is_covered[..., None]
        monthly = monthly.reshape(-1, 2 * months)

        # What is paid between two dates is all that follows the first, less all that follows the second.
        start, stop = cover.from_month[rows], cover.to_month[rows]
        if longer:  # the nodes themselves end with `max_days`
            stop = np.where(stop < self.own.take(rows).last_day / DAYS_PER_MONTH - elapsed, stop, np.inf)
        for sign, limit in ((1, start), (-1, stop)):
            for month, places, part in _between_wholes(
                np.where(start < stop, np.minimum(limit, months), months)
            ):
                if month < months:
                    slots, later = np.arange(2 * month, 2 * months), monthly[:, 2 * month :]
                    yield placed.part(places, sign * part).paying(
                        "incapacity", cover.in_incapacity, slots, later
                    )
        yield from self._pending(placed, nodes.passages(passing), months)

    def _pending(self, placed: _Placed, passages: Any, months: int) -> Iterator[Benefit]:
        ages, cover = nodes.passage_ages(self.ages, months), self.cover
        for sex, places in self._by_mortality(placed.rows):
            group, (yearly, slots) = placed.part(places), self._annuities(ages, 0, sex)
            attained, end_age = self.attained_age[group.rows], self.own.annuity_end_age[group.rows]
            if cover.months_to_end is not None:
                end_age = np.minimum(end_age, (attained + cover.months_to_end[group.rows] / 12).round(9))
            for last_age, inner, share in _between_wholes(end_age, attained):
                later = nodes.deferred(_up_to(yearly, ages, last_age), slots, months)
                yield group.part(inner, share).paying(
                    "pending_invalidity", cover.in_invalidity, np.arange(later.shape[1]), passages, later
                )

    def invalidity_benefits(self) -> Iterator[Benefit]:
        end_age = self.own.annuity_end_age
        in_payment = np.flatnonzero(self.claims.is_invalidity & (self.attained_age < end_age))
        for sex, places in self._by_mortality(in_payment):
            yield from self._in_invalidity(in_payment[places], end_age[in_payment[places]], sex)

    def _in_invalidity(self, rows: IntArray, end_age: FloatArray, sex: str) -> Iterator[Benefit]:
        """Annuities that stop on a date of their own, then those that run to the end age."""
        age, elapsed = self.claims.entry_age[rows], self.claims.elapsed_months[rows] / 12
        longest, amounts = int(elapsed.max()) + 1, self.cover.in_invalidity
        placed = _Placed.on_grid(rows, 1.0, age - self.ages[0], elapsed, longest + 1)
        (yearly, slots), attained = self._annuities(self.ages, longest, sex), age + elapsed
        if self.cover.months_to_end is not None:
            term, unending = self.cover.months_to_end[rows] / 12, yearly.reshape(-1, len(slots))
            is_dated = term < end_age - attained - 1e-9
            dated, attained = np.flatnonzero(is_dated), np.where(is_dated, np.inf, attained)
            for years, places, share in _between_wholes(term[dated], np.zeros(len(dated))):
                paid = slots < 24 * years
                yield placed.part(dated[places], share).paying(
                    "invalidity", amounts, slots[paid], unending[:, paid]
                )

        cell = age.astype(np.int64) + elapsed.astype(np.int64)
        for last_age, places, share in _between_wholes(end_age, attained):
            # In the cell that the end age cuts, only the first corner pays. Its weight is the time left, so that the
            # reserve reaches zero at the end age; a bilinear weight would pay for up to three months too long.
            group = placed.part(places, share)
            first = np.where(cell[places] == last_age - 1, last_age - attained[places], group.weights[0])
            group = replace(group, weights=np.vstack([first, group.weights[1:]]))
            yield group.paying("invalidity", amounts, slots, _up_to(yearly, self.ages, last_age))

    def _annuities(self, ages: IntArray, elapsed: int, sex: str) -> tuple[FloatArray, IntArray]:
        """Payments with no end age, shape (ages, elapsed + 1, years, slots a year), and their slots."""
        rates = self.tables.invalidity_rates(ages, elapsed + self.years)
        if sex:
            rates = lifetime_rates(self.tables, rates, ages, sex)
        staying = nodes.survivors(nodes.from_each_duration(rates, self.years))
        yearly, within = self.cover.payments.in_invalidity(staying, ages)
        return yearly, (24 * np.arange(self.years)[:, None] + np.array(within)).ravel()

    def _by_mortality(self, rows: IntArray) -> Iterator[tuple[str, IntArray]]:
        """The places among `rows` of temporary annuities, with no sex, then of each sex's life annuities."""
        is_lifetime = self.own.is_lifetime[rows]
        groups: dict[str, BoolArray] = {"": ~is_lifetime}
        if is_lifetime.any():
            sexes = self.own.sex[rows]
            groups |= {sex: is_lifetime & (sexes == sex) for sex in _MORTALITY_KEYS}
            for sex in ("", *_MORTALITY_KEYS):
                if sex not in self.tables.mortality and (lacking := is_lifetime & (sexes == sex)).any():
                    needed = (
                        f"`{_MORTALITY_KEYS[sex]}` under [tables]" if sex else "its `sex`, which is blank"
                    )
                    claim = self.claims.claim_id[rows[lacking.argmax()]]
                    raise DataError(
                        f"Claim {claim} has a life annuity (`is_lifetime`), and so needs {needed}."
                    )
        yield from ((sex, np.flatnonzero(mask)) for sex, mask in groups.items() if mask.any())


def _up_to(yearly: FloatArray, ages: IntArray, last_age: int) -> FloatArray:
    """The payments of the years that begin before that age, shape (nodes, slots)."""
    _, durations, years, within = yearly.shape
    is_covered = ages[:, None, None] + np.arange(durations)[:, None] + np.arange(years) < last_age
    return (yearly * is_covered[..., None]).reshape(-1, years * within)


def _between_wholes(
    limit: FloatArray, reached: FloatArray | None = None
) -> Iterator[tuple[int, IntArray, FloatArray]]:
    """Each whole limit, with the places and the shares of the claims that take it.

    A limit of 62.25 is three quarters 62 and one quarter 63. A claim that has `reached` 62.1 takes nothing of 62,
    and of 63 the share that leaves it 0.15; one that has reached its limit takes none.
    """
    places = np.arange(len(limit)) if reached is None else np.flatnonzero(reached < limit)
    if not len(places):
        return
    if limit.min() == limit.max() and limit[0] % 1 == 0:
        yield int(limit[0]), places, np.broadcast_to(1.0, len(places))
        return
    whole = np.floor(limit[places])
    start = whole if reached is None else np.maximum(whole, reached[places])
    share = (limit[places] - start) / (whole + 1 - start)
    takes = np.column_stack(
        [np.ones(len(places), dtype=bool) if reached is None else reached[places] < whole, share > 0]
    )
    wholes = np.column_stack([whole, whole + 1])[takes].astype(np.int16)
    shares, places = np.column_stack([1 - share, share])[takes], places.repeat(2)[takes.ravel()]
    order = np.argsort(wholes, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(wholes[order])) + 1):
        yield int(wholes[group[0]]), places[group], shares[group]
