"""Expected payments of one unit of benefit at whole ages and durations, the nodes of the interpolation.

Payments lie on slots: slot 2m is the start of month m + 1 of the projection and slot 2m + 1 its end.
They are kept apart because a payment in advance on 1 January belongs to the new year, and one in arrears on
31 December to the old.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.stoppages.laws import MONTHS, DisabilityTables, edge_rows

FIRST_YEAR_MONTHS = 12


def incapacity_paths(
    tables: DisabilityTables, first_year: DisabilityTables, ages: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Chances of staying and of passing, by entry age, elapsed months t = 0..36 and months ahead j = 0..36.

    staying[x, t, j] = l(x, t + j) / l(x, t) and passing[x, t, j] = d(x, t + j - 1) / l(x, t), with the rates
    of `first_year` over the first twelve months ahead. A claim still open at month 36 passes at once.
    """

    def ahead(early: FloatArray, late: FloatArray) -> FloatArray:
        windows = [
            sliding_window_view(np.pad(edge_rows(rates, own, ages), ((0, 0), (0, MONTHS))), MONTHS, axis=1)
            for rates, own in ((early, first_year.ages), (late, tables.ages))
        ]
        return np.where(np.arange(MONTHS) < FIRST_YEAR_MONTHS, *windows)

    staying = np.ones((len(ages), MONTHS + 1, MONTHS + 1))
    staying[..., 1:] = ahead(first_year.staying_rates, tables.staying_rates).cumprod(axis=2)
    passing = np.zeros_like(staying)
    passing[..., 1:] = staying[..., :-1] * ahead(first_year.passage_rates, tables.passage_rates)
    passing[:, MONTHS, 0] = 1
    return staying, passing


def incapacity_payments(staying: FloatArray, advance_share: float, longest_wait: int) -> FloatArray:
    """Monthly benefit by whole months of deductible left, age, duration and slot: (waits, ages, 37, 72)."""
    covered = np.add.outer(np.arange(MONTHS + 1), np.arange(MONTHS)) < MONTHS
    payments = _by_timing(staying, covered, advance_share)
    after_deductible = np.arange(2 * MONTHS) // 2 >= np.arange(longest_wait + 1)[:, None]
    return payments * after_deductible[:, None, None, :]


def annuity_payments(
    tables: DisabilityTables, ages: IntArray, elapsed: int, years: int, end_age: int, advance_share: float
) -> FloatArray:
    """Yearly annuity by entry age, whole years elapsed and `annuity_slots`: (ages, elapsed + 1, 2 years)."""
    rates = sliding_window_view(tables.invalidity_rates(ages, elapsed + years), years, axis=1)
    staying = np.ones((len(ages), elapsed + 1, years + 1))
    staying[..., 1:] = rates.cumprod(axis=2)
    covered = ages[:, None, None] + np.arange(elapsed + 1)[:, None] + np.arange(years) < end_age
    return _by_timing(staying, covered, advance_share)


def annuity_slots(years: int) -> IntArray:
    """The slots of the start and end of each year of an annuity that begins now, shape (2 years,)."""
    return (24 * np.arange(years)[:, None] + np.array([0, 23])).ravel()


def pending_payments(passing: FloatArray, new_annuities: FloatArray) -> FloatArray:
    """Annuities that follow a passage, by entry age in incapacity, duration and slot: (ages, 37, slots).

    `new_annuities` has the payments of an annuity that begins at each of those ages and the four next ones.
    """
    ages, years = len(passing), new_annuities.shape[1] // 2
    whole, twelfths = np.divmod(np.arange(MONTHS + 1), 12)
    rows, share = np.arange(ages)[:, None] + whole, (twelfths / 12)[:, None]
    at_passage = (1 - share) * new_annuities[rows] + share * new_annuities[rows + 1]
    # Slots come first while the sums are made, so that each is one block of memory.
    at_passage = np.ascontiguousarray(np.moveaxis(at_passage, 2, 0))
    payments = np.zeros((2 * MONTHS + 24 * years, ages, MONTHS + 1))
    for ahead in range(MONTHS + 1):
        durations = MONTHS + 1 - ahead
        amounts = passing[:, :durations, ahead] * at_passage[..., ahead:]
        payments[2 * ahead + annuity_slots(years), :, :durations] += amounts
    return np.moveaxis(payments, 0, 2)


def _by_timing(staying: FloatArray, covered: np.ndarray, advance_share: float) -> FloatArray:
    """Each covered period pays its share in advance to those present at its start, the rest at its end."""
    starts = advance_share * staying[..., :-1] * covered
    ends = (1 - advance_share) * staying[..., 1:] * covered
    return np.stack([starts, ends], axis=-1).reshape(*starts.shape[:-1], -1)
