"""Exact moments and distributions, as sums over every outcome of every head."""

from typing import Any

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.reinsurance.kernels.compiling import helper, kernel
from prevoyance.reinsurance.kernels.costs import Heads, annuities_cost, daily_covers, incapacity_cost
from prevoyance.reinsurance.laws import DAYS

MODELS = 4
"""Models of duration whose moments are summed in one pass."""


@helper
def _fill_incapacity(heads: Heads, head: int, first_day: int, costs: FloatArray) -> None:
    """`incapacity_cost` on consecutive days, cover by cover, which the processor does several days at a time."""
    for row in range(len(costs)):
        costs[row] = 0.0
    for cover in range(heads.first_daily[head], heads.first_daily[head + 1]):
        deductible_days, max_days = heads.deductible_days[cover], heads.max_days[cover]
        daily_benefit = heads.daily_benefit[cover]
        for row in range(len(costs)):
            costs[row] += daily_benefit * min(max(first_day + row - deductible_days, 0.0), max_days)


@helper
def _add_reserves(heads: Heads, head: int, first_day: int, costs: FloatArray) -> None:
    """Add `annuities_reserve` on consecutive days. It is a straight line up to the next birthday or end age."""
    onset_age, day, after = heads.age[head], first_day, first_day + len(costs)
    while day < after:
        age = onset_age + day / 365.25
        below = int(age)
        younger, older = (
            annuities_cost(heads, head, age, below, -1),
            annuities_cost(heads, head, age, below + 1, -1),
        )
        next_age = below + 1.0
        for cover in range(heads.first_annuity[head], heads.first_annuity[head + 1]):
            if age < heads.end_age[cover]:
                next_age = min(next_age, heads.end_age[cover])
        next_day = max(int((next_age - onset_age) * 365.25) - 1, day + 1)
        while onset_age + next_day / 365.25 < next_age:
            next_day += 1
        line = costs[day - first_day : min(next_day, after) - first_day]
        for row in range(len(line)):
            line[row] += younger + (onset_age + (day + row) / 365.25 - below) * (older - younger)
        day = next_day


@helper
def _above(costs: FloatArray, rising: int, share: float, priority: float) -> Any:
    """A half-open range that holds every cost whose `share` passes `priority`. The first `rising` never fall."""
    first, high = 0, rising
    while first < high:
        middle = (first + high) // 2
        if costs[middle] * share > priority:
            high = middle
        else:
            first = middle + 1
    later, passing = costs[rising:], 0
    for row in range(len(later)):
        passing += later[row] * share > priority
    return first, len(costs) if passing else rising


@helper
def _copy(source: FloatArray, target: FloatArray) -> None:
    for row in range(len(source)):
        target[row] = source[row]


@helper
def _list_costs(
    heads: Heads, head: int, law: FloatArray, reach: IntArray, costs: FloatArray, chances: FloatArray
) -> int:
    """Write the cost and the probability of each outcome within reach, and return their count."""
    count, last_year = reach[1] - reach[0], heads.staying.shape[1] - 1
    _fill_incapacity(heads, head, reach[0], costs[:count])
    _copy(law[reach[0] : reach[1]], chances)
    if last_year < 0:
        passages = costs[count : count + max(reach[3] - reach[2], 0)]
        _fill_incapacity(heads, head, reach[2] - DAYS, passages)
        _add_reserves(heads, head, reach[2] - DAYS, passages)
        _copy(law[reach[2] : reach[3]], chances[count:])
        return count + len(passages)
    covers = daily_covers(heads, head)
    for days in range(reach[2] - DAYS, reach[3] - DAYS):
        daily, chance = incapacity_cost(heads, covers, days), law[DAYS + days]
        age = heads.age[head] + days / 365.25
        for whole_age in range(int(age), int(age) + 2):
            weight, in_full = (
                chance * (1 - abs(age - whole_age)),
                annuities_cost(heads, head, age, whole_age, last_year),
            )
            for years in range(last_year + 1):
                paid = annuities_cost(heads, head, age, whole_age, years)
                later = 0.0 if paid == in_full else heads.staying[whole_age, years + 1]
                costs[count] = daily + paid
                chances[count] = weight * (heads.staying[whole_age, years] - later)
                count += 1
                if paid == in_full:
                    break
    return count


@helper
def _add_losses(
    costs: FloatArray, chances: FloatArray, frequency: float, terms: Any, histogram: FloatArray
) -> Any:
    """Add the losses of these costs to `histogram`, and return their part of E[loss] and E[loss^2]."""
    share, priority, limit, density = terms
    # Neighbouring outcomes mostly share a cell, so its sums wait in registers until it changes.
    mean, square, cell, edge, mass, moved = 0.0, 0.0, 0, 0.0, 0.0, 0.0
    for row in range(len(costs)):
        loss = min(costs[row] * share - priority, limit)
        if loss <= 0:
            continue
        chance, place = frequency * chances[row], loss * density
        if not edge <= place <= edge + 1:
            histogram[cell] += mass - moved
            histogram[cell + 1] += moved
            cell, mass, moved = min(int(place), len(histogram) - 2), 0.0, 0.0
            edge = float(cell)
        mean, square = mean + chance * loss, square + chance * loss * loss
        mass, moved = mass + chance, moved + chance * (place - edge)
    histogram[cell] += mass - moved
    histogram[cell + 1] += moved
    return mean, square


@kernel
def integrate_heads(
    heads: Heads,
    first_head: int,
    incidence: FloatArray,
    outcomes: FloatArray,
    reach: IntArray,
    bands: FloatArray,
    group: IntArray,
    moments: FloatArray,
    histograms: FloatArray,
    listed: FloatArray,
) -> None:
    """Sum over every outcome within reach of the heads from `first_head` on, with and without a death.

    A row of `bands` is a priority, a limit, cells per unit of loss, and 1 to take the gross cost or 0 the
    net. `moments` (heads, bands, 2) gains E[loss] and E[loss^2] of each head's year; `histograms`
    (groups, bands, cells) gains the expected count of losses by size in the head's `group`, shared between
    cells so as to keep the mean. `listed` (2, outcomes + 1) is scratch.
    """
    for head in range(first_head, first_head + len(moments)):
        count = _list_costs(heads, head, outcomes[heads.law[head]], reach[head], listed[0], listed[1])
        # After the stoppages comes the year without one, which costs something only if the head dies.
        listed[0, count], listed[1, count] = 0.0, 1.0
        stopping, dying = incidence[heads.law[head]], heads.death_probability[head]
        for band in range(len(bands)):
            share = 1.0 if bands[band, 3] else heads.net_share[head]
            histogram, mean, square = histograms[group[head], band], 0.0, 0.0
            # A stoppage alone, a stoppage and a death, a death alone. The capital uses up part of the priority.
            for case in range(3 if dying > 0 else 1):
                priority = bands[band, 0] - (heads.death_capital[head] * share if case else 0.0)
                frequency = (stopping if case < 2 else 1 - stopping) * (dying if case else 1 - dying)
                first, after = count, count + 1
                if case < 2:
                    first, after = _above(listed[0, :count], reach[head, 1] - reach[head, 0], share, priority)
                terms = share, priority, bands[band, 1], bands[band, 2]
                sums = _add_losses(
                    listed[0, first:after], listed[1, first:after], frequency, terms, histogram
                )
                mean, square = mean + sums[0], square + sums[1]
            moments[head - first_head, band, 0], moments[head - first_head, band, 1] = mean, square


@helper
def _add_moments(sums: Any, chance: float, loss: float) -> Any:
    return sums[0] + chance * loss, sums[1] + chance * loss * loss


@kernel
def fill_claim_moments(
    heads: Heads,
    order: IntArray,
    outcomes: FloatArray,
    after: IntArray,
    bands: FloatArray,
    moments: FloatArray,
    costs: FloatArray,
) -> None:
    """Sum loss and loss^2 over the outcomes of more than `after` days, with annuities at their reserve.

    `outcomes` (laws, 2, DAYS, MODELS) holds several models side by side, since they share the costs, and
    `moments` has shape (heads, bands, MODELS, 2). A row of `bands` is a priority, a limit, and 1 to take the
    gross cost or 0 the net. Heads are taken in `order`; `costs` (2, DAYS) is scratch.
    """
    for head in order:
        first_day = after[head] + 1
        recoveries, passages = costs[0, first_day:], costs[1, first_day:]
        _fill_incapacity(heads, head, first_day, recoveries)
        _copy(recoveries, passages)
        _add_reserves(heads, head, first_day, passages)
        for band in range(len(bands)):
            priority, limit = bands[band, 0], bands[band, 1]
            share = 1.0 if bands[band, 2] else heads.net_share[head]
            a = b = c = d = (0.0, 0.0)
            for passed in range(2):
                rising = 0 if passed else len(recoveries)
                first, last = _above(costs[passed, first_day:], rising, share, priority)
                reached = costs[passed, first_day + first : first_day + last]
                chances = outcomes[heads.law[head], passed, first_day + first :]
                for row in range(len(reached)):
                    loss = max(min(reached[row] * share - priority, limit), 0.0)
                    a, b = _add_moments(a, chances[row, 0], loss), _add_moments(b, chances[row, 1], loss)
                    c, d = _add_moments(c, chances[row, 2], loss), _add_moments(d, chances[row, 3], loss)
            for model, sums in enumerate((a, b, c, d)):
                moments[head, band, model, 0], moments[head, band, model, 1] = sums
