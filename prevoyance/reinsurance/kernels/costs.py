"""What a claim costs, given its head and its outcome."""

from typing import Any, NamedTuple

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.reinsurance.kernels.compiling import helper, kernel
from prevoyance.reinsurance.laws import DAYS


class Heads(NamedTuple):
    """Heads (n,) and their covers: head i holds covers first[i] to first[i + 1] - 1 of each kind."""

    law: IntArray
    age: FloatArray
    surplus_share: FloatArray
    net_share: FloatArray
    death_capital: FloatArray
    death_probability: FloatArray
    """Of dying in the year, whether or not there is a stoppage; 0 without a capital."""
    first_daily: IntArray
    deductible_days: FloatArray
    max_days: FloatArray
    daily_benefit: FloatArray
    first_annuity: IntArray
    annual_annuity: FloatArray
    end_age: FloatArray
    end: IntArray
    factor: FloatArray
    """Value of a unit annuity, shape (end ages, entry ages)."""
    staying: FloatArray
    """P(at least k whole years in invalidity), shape (entry ages, years); no column if that is not drawn."""
    paid: FloatArray
    """Value of a unit annuity that stops after k whole years, shape (end ages, entry ages, years)."""


@helper
def daily_covers(heads: Heads, head: int) -> Any:
    """The terms of a head's first incapacity cover, to stay in registers, and the range of its others."""
    first, after = heads.first_daily[head], heads.first_daily[head + 1]
    if first == after:
        return 0.0, 0.0, 0.0, first, after
    return heads.deductible_days[first], heads.max_days[first], heads.daily_benefit[first], first + 1, after


@helper
def incapacity_cost(heads: Heads, covers: Any, days: int) -> float:
    deductible_days, max_days, daily_benefit, cover, after = covers
    cost = daily_benefit * min(max(days - deductible_days, 0.0), max_days)
    while cover < after:
        paid_days = min(max(days - heads.deductible_days[cover], 0.0), heads.max_days[cover])
        cost += heads.daily_benefit[cover] * paid_days
        cover += 1
    return cost


@helper
def annuities_cost(heads: Heads, head: int, age: float, whole_age: int, years: int) -> float:
    """Annuities from `age`, valued at `whole_age`: at their reserve if years < 0, else paid that long."""
    cost = 0.0
    for cover in range(heads.first_annuity[head], heads.first_annuity[head + 1]):
        if age < heads.end_age[cover]:
            end = heads.end[cover]
            unit = heads.factor[end, whole_age] if years < 0 else heads.paid[end, whole_age, years]
            cost += heads.annual_annuity[cover] * unit
    return cost


@helper
def annuities_reserve(heads: Heads, head: int, days: int) -> float:
    age = heads.age[head] + days / 365.25
    below = int(age)
    younger, older = (
        annuities_cost(heads, head, age, below, -1),
        annuities_cost(heads, head, age, below + 1, -1),
    )
    return younger + (age - below) * (older - younger)


@helper
def _largest_annuities(heads: Heads, head: int, days: int) -> float:
    if heads.staying.shape[1] == 0:
        return annuities_reserve(heads, head, days)
    age = heads.age[head] + days / 365.25
    return annuities_cost(heads, head, age, int(age), heads.staying.shape[1] - 1)


@kernel
def fill_reach(heads: Heads, chosen: IntArray, floors: FloatArray, reach: IntArray) -> None:
    """Each `chosen` head's outcomes that can cost more than its floor, net, as two half-open ranges; shape (n, 4).

    Incapacity rises with the duration while annuities may fall, so with invalidity the range is a hull.
    """
    for head in chosen:
        covers, share, floor = daily_covers(heads, head), heads.net_share[head], floors[head]
        low, high = 0, DAYS
        while low < high:
            middle = (low + high) // 2
            if incapacity_cost(heads, covers, middle) * share > floor:
                high = middle
            else:
                low = middle + 1
        # Annuities are linear between whole ages, so their largest value is at the start or at one of those.
        age, annuities = heads.age[head], _largest_annuities(heads, head, 0)
        for whole_age in range(int(age) + 1, int(age) + 5):
            annuities = max(annuities, annuities_cost(heads, head, age, whole_age, -1))
        first, last = 0, MOST_PAID_DAYS
        if (incapacity_cost(heads, covers, MOST_PAID_DAYS) + annuities) * share <= floor:
            first = DAYS
        while first <= last and (
            (incapacity_cost(heads, covers, first) + _largest_annuities(heads, head, first)) * share <= floor
        ):
            first += 1
        while first <= last and (
            (incapacity_cost(heads, covers, last) + _largest_annuities(heads, head, last)) * share <= floor
        ):
            last -= 1
        reach[head, 0], reach[head, 1] = low, DAYS
        reach[head, 2], reach[head, 3] = DAYS + first, DAYS + last + 1


@kernel
def fill_costs(heads: Heads, outcome: IntArray, costs: FloatArray) -> None:
    """The gross cost of one known outcome for each head that lives, with annuities at their reserve."""
    for head in range(len(outcome)):
        days = outcome[head] % DAYS
        annuities = annuities_reserve(heads, head, days) if outcome[head] >= DAYS else 0.0
        costs[head] = incapacity_cost(heads, daily_covers(heads, head), days) + annuities
