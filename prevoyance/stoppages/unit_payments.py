"""Expected payments of one unit of benefit at whole ages and durations, the nodes of the interpolation.

Payments lie on slots: slot 2m is the start of month m + 1 of the projection and slot 2m + 1 its end.
They are kept apart because a payment in advance on 1 January belongs to the new year, and one in arrears on
31 December to the old.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.stoppages.laws import MONTHS, DisabilityTables, edge_rows

FIRST_YEAR_MONTHS = 12


class UnitPayments(Protocol):
    """What one unit pays, given the chances of `staying` by entry age, time elapsed and time ahead."""

    def in_incapacity(self, staying: FloatArray, ages: IntArray) -> FloatArray:
        """Shape (ages, months + 1, months, 2): the two slots of each month ahead."""
        ...

    def in_invalidity(self, staying: FloatArray, ages: IntArray) -> tuple[FloatArray, tuple[int, ...]]:
        """Shape (ages, elapsed + 1, years, slots), and those slots within the year."""
        ...


@dataclass(frozen=True)
class BenefitPayments:
    """Each month or year pays `advance_share` to those present at its start, and the rest at its end."""

    advance_share: float

    def in_incapacity(self, staying: FloatArray, ages: IntArray) -> FloatArray:
        starts, ends = self.advance_share * staying[..., :-1], (1 - self.advance_share) * staying[..., 1:]
        return np.stack([starts, ends], axis=-1)

    def in_invalidity(self, staying: FloatArray, ages: IntArray) -> tuple[FloatArray, tuple[int, ...]]:
        return self.in_incapacity(staying, ages), (0, 23)


def incapacity_paths(
    tables: DisabilityTables, first_year: DisabilityTables, ages: IntArray, longer: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """Chances of staying and of passing, by entry age, elapsed months t = 0..36 and months ahead j = 0..36.

    staying[x, t, j] = l(x, t + j) / l(x, t) and passing[x, t, j] = d(x, t + j - 1) / l(x, t), with the rates
    of `first_year` over the first twelve months ahead. A claim still open at month 36 passes at once.

    A contract may pay for `longer`, in months. A table's month 36 holds the forced passage, so the rates of month 35
    then go on in its place, and nobody is made to pass.
    """
    months = longer or MONTHS
    month = np.minimum(np.arange(months), MONTHS - 2) if longer else np.arange(months)

    def ahead(early: FloatArray, late: FloatArray) -> FloatArray:
        windows = [
            from_each_duration(np.pad(edge_rows(rates, own, ages)[:, month], ((0, 0), (0, months))), months)
            for rates, own in ((early, first_year.ages), (late, tables.ages))
        ]
        return np.where(np.arange(months) < FIRST_YEAR_MONTHS, *windows)

    staying = survivors(ahead(first_year.staying_rates, tables.staying_rates))
    passing = np.zeros_like(staying)
    passing[..., 1:] = staying[..., :-1] * ahead(first_year.passage_rates, tables.passage_rates)
    passing[:, months, 0] = not longer
    return staying, passing


def from_each_duration(rates: FloatArray, ahead: int) -> FloatArray:
    """rates[x, t + j] by age x, duration t and step j < `ahead`."""
    return sliding_window_view(rates, ahead, axis=1)


def survivors(staying_rates: FloatArray) -> FloatArray:
    """1, then the running product of the rates along their last axis."""
    return np.concatenate([np.ones((*staying_rates.shape[:-1], 1)), staying_rates.cumprod(axis=-1)], axis=-1)


def passage_ages(ages: IntArray, months: int) -> IntArray:
    """The whole ages around those at which entrants of these `ages` may pass."""
    return np.arange(ages[0], ages[-1] + months // 12 + 2)


def passages(passing: FloatArray) -> Any:
    """From each node (age, duration) to each (months ahead, one of `passage_ages`): the chance, as a sparse matrix."""
    from scipy.sparse import csr_array

    ages, width, _ = passing.shape
    age, elapsed, ahead = np.nonzero(passing)
    whole, twelfths = np.divmod(elapsed + ahead, 12)
    count, chance = len(passage_ages(np.arange(ages), width - 1)), passing[age, elapsed, ahead]
    node, younger = age * width + elapsed, ahead * count + age + whole
    values = np.concatenate([chance * (1 - twelfths / 12), chance * twelfths / 12])
    places = np.tile(node, 2), np.concatenate([younger, younger + 1])
    return csr_array((values, places), shape=(ages * width, width * count))


def deferred(new_annuities: FloatArray, slots: IntArray, months: int) -> Any:
    """From each (months ahead, age at the passage) to every slot: the annuity that begins then, as a sparse matrix."""
    from scipy.sparse import csr_array

    shape = (months + 1, *new_annuities.shape)
    columns = np.broadcast_to(2 * np.arange(months + 1)[:, None, None] + slots, shape)
    starts = np.arange(shape[0] * shape[1] + 1) * len(slots)
    return csr_array((np.broadcast_to(new_annuities, shape).ravel(), columns.ravel(), starts))
