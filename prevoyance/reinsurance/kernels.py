"""The compiled loops: the cost of a claim, the two simulations, and exact integration.

They share one file because numba's cache notices a change only in the file of the function called. It is
imported where a loop is first needed, so that reading a closing file does not load numba.

An outcome is a duration and an exit: outcome = days + DAYS * (1 if invalidity else 0). Random words come
from SFC64, NumPy's generator of that name, written out so that its state stays in registers.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.compiled import compiled
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.reinsurance.laws import DAYS, OUTCOMES

GAPS = 1024
"""Columns of a table of gaps between claim years; the last stands for GAPS - 1 years without a claim."""
MODELS = 4
"""Models of duration whose moments are summed in one pass."""

Words = NDArray[np.uint64]
_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)

# Amounts are never NaN, so min and max need one instruction; no operation is reordered.
_NO_NAN = {"nnan", "nsz"}
# No kernel allocates. Without numba's reference counts, passing arrays to a helper costs nothing.
_kernel = compiled(nogil=True, error_model="numpy", fastmath=_NO_NAN, _nrt=False)
_helper = register_jitable(error_model="numpy", fastmath=_NO_NAN, _nrt=False, forceinline=True)


class Heads(NamedTuple):
    """Heads (n,) and their covers: head i holds covers first[i] to first[i + 1] - 1 of each kind."""

    law: IntArray
    age: FloatArray
    surplus_share: FloatArray
    net_share: FloatArray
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


@_helper
def _word(state: Any) -> Any:
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + word, counter + np.uint64(1))


@_helper
def _uniform(state: Any) -> Any:
    word, state = _word(state)
    return np.int64(word >> np.uint64(11)) * 2.0**-53, state


@_helper
def _pick(table: Words, word: Any) -> Any:
    """Walker's alias method: the word's high half chooses a column, its low half the column or its alias."""
    column = ((word >> _HALF) * np.uint64(len(table))) >> _HALF
    entry = table[column]
    # A mask in place of a branch, which no processor could predict.
    keeps = (np.int64(word & _LOW) - np.int64(entry >> _HALF)) >> 63
    return (np.int64(column) & keeps) | (np.int64(entry & _LOW) & ~keeps)


@_helper
def _daily_covers(heads: Heads, head: int) -> Any:
    """The terms of a head's first incapacity cover, to stay in registers, and the range of its others."""
    first, after = heads.first_daily[head], heads.first_daily[head + 1]
    if first == after:
        return 0.0, 0.0, 0.0, first, after
    return heads.deductible_days[first], heads.max_days[first], heads.daily_benefit[first], first + 1, after


@_helper
def _incapacity(heads: Heads, covers: Any, days: int) -> float:
    deductible_days, max_days, daily_benefit, cover, after = covers
    cost = daily_benefit * min(max(days - deductible_days, 0.0), max_days)
    while cover < after:
        paid_days = min(max(days - heads.deductible_days[cover], 0.0), heads.max_days[cover])
        cost += heads.daily_benefit[cover] * paid_days
        cover += 1
    return cost


@_helper
def _annuities(heads: Heads, head: int, age: float, whole_age: int, years: int) -> float:
    """Annuities from `age`, valued at `whole_age`: at their reserve if years < 0, else paid that long."""
    cost = 0.0
    for cover in range(heads.first_annuity[head], heads.first_annuity[head + 1]):
        if age < heads.end_age[cover]:
            end = heads.end[cover]
            unit = heads.factor[end, whole_age] if years < 0 else heads.paid[end, whole_age, years]
            cost += heads.annual_annuity[cover] * unit
    return cost


@_helper
def _reserve(heads: Heads, head: int, days: int) -> float:
    age = heads.age[head] + days / 365.25
    below = int(age)
    younger, older = _annuities(heads, head, age, below, -1), _annuities(heads, head, age, below + 1, -1)
    return younger + (age - below) * (older - younger)


@_helper
def _largest_annuities(heads: Heads, head: int, days: int) -> float:
    if heads.staying.shape[1] == 0:
        return _reserve(heads, head, days)
    age = heads.age[head] + days / 365.25
    return _annuities(heads, head, age, int(age), heads.staying.shape[1] - 1)


@_helper
def _invalidity(heads: Heads, head: int, days: int, state: Any) -> Any:
    """The reserve, or a draw whose mean it is: a whole age by its interpolation weight, then the years."""
    if heads.staying.shape[1] == 0:
        return _reserve(heads, head, days), state
    age = heads.age[head] + days / 365.25
    uniform, state = _uniform(state)
    whole_age = int(age + uniform)
    uniform, state = _uniform(state)
    years = 0
    while years + 1 < heads.staying.shape[1] and uniform < heads.staying[whole_age, years + 1]:
        years += 1
    return _annuities(heads, head, age, whole_age, years), state


@_kernel
def random_words(seed: Words, words: Words) -> None:
    """The generator's first words, for comparison with NumPy's."""
    state = (seed[0], seed[1], seed[2], seed[3])
    for index in range(len(words)):
        words[index], state = _word(state)


@_kernel
def fill_alias_tables(scaled: FloatArray, tables: Words, stack: IntArray) -> None:
    """Vose's construction. Each row of `scaled` has mean one and is used up; `stack` is scratch."""
    width = scaled.shape[1]
    for row in range(scaled.shape[0]):
        weight, short, tall = scaled[row], 0, width
        for column in range(width):
            tables[row, column] = column
            if weight[column] < 1:
                stack[short] = column
                short += 1
            else:
                tall -= 1
                stack[tall] = column
        while short > 0 and tall < width:
            column, alias = stack[short - 1], stack[tall]
            tables[row, column] = (np.uint64(weight[column] * 2.0**32) << _HALF) | np.uint64(alias)
            weight[alias] -= 1 - weight[column]
            if weight[alias] < 1:
                stack[short - 1] = alias
                tall += 1
            else:
                short -= 1


@_kernel
def draw_all_claims(
    heads: Heads,
    gaps: Words,
    outcomes: Words,
    floor: float,
    seed: Words,
    totals: FloatArray,
    claim_year: NDArray[np.int32],
    claim_cost: FloatArray,
) -> int:
    """Skip from one claim year of a head to its next, and return the count of net costs above `floor`.

    Those are written out while there is room. `totals` (years, 3) gains each year's gross, its cession to
    the surplus treaty and its net costs up to the floor.
    """
    state, count, years = (seed[0], seed[1], seed[2], seed[3]), 0, len(totals)
    for head in range(len(heads.law)):
        gap_table, outcome_table = gaps[heads.law[head]], outcomes[heads.law[head]]
        surplus_share, net_share = heads.surplus_share[head], heads.net_share[head]
        covers, year = _daily_covers(heads, head), -1
        while True:
            word, state = _word(state)
            gap = _pick(gap_table, word)
            year += min(gap + 1, GAPS - 1)
            if year >= years:
                break
            if gap == GAPS - 1:
                continue
            word, state = _word(state)
            outcome = _pick(outcome_table, word)
            if outcome < DAYS:
                cost = _incapacity(heads, covers, outcome)
            else:
                cost, state = _invalidity(heads, head, outcome - DAYS, state)
                cost += _incapacity(heads, covers, outcome - DAYS)
            row, net = np.uint64(year), cost * net_share
            totals[row, 0] += cost
            totals[row, 1] += cost * surplus_share
            if net <= floor:
                totals[row, 2] += net
            else:
                if count < len(claim_cost):
                    claim_year[count], claim_cost[count] = year, net
                count += 1
    return count


@_kernel
def fill_reach(heads: Heads, floor: float, reach: IntArray) -> None:
    """Each head's outcomes that can cost more than `floor`, net, as two half-open ranges; shape (n, 4).

    Incapacity rises with the duration while annuities may fall, so with invalidity the range is a hull.
    """
    for head in range(len(heads.law)):
        covers, share = _daily_covers(heads, head), heads.net_share[head]
        low, high = 0, DAYS
        while low < high:
            middle = (low + high) // 2
            if _incapacity(heads, covers, middle) * share > floor:
                high = middle
            else:
                low = middle + 1
        # Annuities are linear between whole ages, so their largest value is at the start or at one of those.
        age, annuities = heads.age[head], _largest_annuities(heads, head, 0)
        for whole_age in range(int(age) + 1, int(age) + 5):
            annuities = max(annuities, _annuities(heads, head, age, whole_age, -1))
        first, last = 0, MOST_PAID_DAYS
        if (_incapacity(heads, covers, MOST_PAID_DAYS) + annuities) * share <= floor:
            first = DAYS
        while first <= last and (
            (_incapacity(heads, covers, first) + _largest_annuities(heads, head, first)) * share <= floor
        ):
            first += 1
        while first <= last and (
            (_incapacity(heads, covers, last) + _largest_annuities(heads, head, last)) * share <= floor
        ):
            last -= 1
        reach[head, 0], reach[head, 1] = low, DAYS
        reach[head, 2], reach[head, 3] = DAYS + first, DAYS + last + 1


@_kernel
def draw_large_claims(
    heads: Heads,
    incidence: FloatArray,
    cumulative: FloatArray,
    guide: NDArray[np.int16],
    reach: IntArray,
    floor: float,
    seed: Words,
    years: int,
    claim_year: NDArray[np.int32],
    claim_cost: FloatArray,
) -> int:
    """As `draw_all_claims`, drawing only the outcomes within each head's reach.

    `cumulative` (laws, OUTCOMES + 1) is inverted from the outcome that `guide` (laws, cells + 1) gives for
    each equal cell of probability.
    """
    state, count, cells = (seed[0], seed[1], seed[2], seed[3]), 0, guide.shape[1] - 1
    for head in range(len(heads.law)):
        law = heads.law[head]
        below, start = cumulative[law], guide[law]
        recovering = below[reach[head, 1]] - below[reach[head, 0]]
        within = recovering + below[reach[head, 3]] - below[reach[head, 2]]
        if within * incidence[law] <= 0:
            continue
        stretch = 1 / np.log1p(-min(within * incidence[law], 1.0))
        covers, year = _daily_covers(heads, head), -1.0
        while True:
            uniform, state = _uniform(state)
            year += 1 + np.floor(np.log(1 - uniform) * stretch)
            if year >= years:
                break
            uniform, state = _uniform(state)
            level = uniform * within
            level += below[reach[head, 0]] if level < recovering else below[reach[head, 2]] - recovering
            outcome = np.int64(start[min(int(level * cells), cells)])
            while outcome < OUTCOMES - 1 and below[outcome + 1] <= level:
                outcome += 1
            if outcome < DAYS:
                cost = _incapacity(heads, covers, outcome)
            else:
                cost, state = _invalidity(heads, head, outcome - DAYS, state)
                cost += _incapacity(heads, covers, outcome - DAYS)
            net = cost * heads.net_share[head]
            if net > floor:
                if count < len(claim_cost):
                    claim_year[count], claim_cost[count] = year, net
                count += 1
    return count


@_kernel
def add_layer_losses(
    claim_year: NDArray[np.int32], claim_cost: FloatArray, priority: float, limit: float, sums: FloatArray
) -> None:
    """Add min(max(cost - priority, 0), limit) to each claim's year."""
    for claim in range(len(claim_cost)):
        sums[claim_year[claim]] += min(max(claim_cost[claim] - priority, 0.0), limit)


@_kernel
def fill_costs(heads: Heads, outcome: IntArray, costs: FloatArray) -> None:
    """The gross cost of one known outcome for each head, with annuities at their reserve."""
    for head in range(len(outcome)):
        days = outcome[head] % DAYS
        annuities = _reserve(heads, head, days) if outcome[head] >= DAYS else 0.0
        costs[head] = _incapacity(heads, _daily_covers(heads, head), days) + annuities


@_helper
def _fill_incapacity(heads: Heads, head: int, first_day: int, costs: FloatArray) -> None:
    """`_incapacity` on consecutive days, cover by cover, which the processor does several days at a time."""
    for row in range(len(costs)):
        costs[row] = 0.0
    for cover in range(heads.first_daily[head], heads.first_daily[head + 1]):
        deductible_days, max_days = heads.deductible_days[cover], heads.max_days[cover]
        daily_benefit = heads.daily_benefit[cover]
        for row in range(len(costs)):
            costs[row] += daily_benefit * min(max(first_day + row - deductible_days, 0.0), max_days)


@_helper
def _add_reserves(heads: Heads, head: int, first_day: int, costs: FloatArray) -> None:
    """Add `_reserve` on consecutive days. It is a straight line up to the next birthday or end age."""
    onset_age, day, after = heads.age[head], first_day, first_day + len(costs)
    while day < after:
        age = onset_age + day / 365.25
        below = int(age)
        younger, older = _annuities(heads, head, age, below, -1), _annuities(heads, head, age, below + 1, -1)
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


@_helper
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


@_helper
def _copy(source: FloatArray, target: FloatArray) -> None:
    for row in range(len(source)):
        target[row] = source[row]


@_helper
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
    covers = _daily_covers(heads, head)
    for days in range(reach[2] - DAYS, reach[3] - DAYS):
        daily, chance = _incapacity(heads, covers, days), law[DAYS + days]
        age = heads.age[head] + days / 365.25
        for whole_age in range(int(age), int(age) + 2):
            weight, in_full = (
                chance * (1 - abs(age - whole_age)),
                _annuities(heads, head, age, whole_age, last_year),
            )
            for years in range(last_year + 1):
                paid = _annuities(heads, head, age, whole_age, years)
                later = 0.0 if paid == in_full else heads.staying[whole_age, years + 1]
                costs[count] = daily + paid
                chances[count] = weight * (heads.staying[whole_age, years] - later)
                count += 1
                if paid == in_full:
                    break
    return count


@_kernel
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
    """Sum over every outcome within reach of the heads from `first_head` on.

    A row of `bands` is a priority, a limit, cells per unit of loss, and 1 to take the gross cost or 0 the
    net. `moments` (heads, bands, 2) gains E[loss] and E[loss^2] of each head's year; `histograms`
    (groups, bands, cells) gains the expected count of losses by size in the head's `group`, shared between
    cells so as to keep the mean. `listed` (2, outcomes) is scratch.
    """
    for head in range(first_head, first_head + len(moments)):
        count = _list_costs(heads, head, outcomes[heads.law[head]], reach[head], listed[0], listed[1])
        histogram = histograms[group[head]]
        for band in range(len(bands)):
            priority, limit, density = bands[band, 0], bands[band, 1], bands[band, 2]
            share, frequency = 1.0 if bands[band, 3] else heads.net_share[head], incidence[heads.law[head]]
            first, after = _above(listed[0, :count], reach[head, 1] - reach[head, 0], share, priority)
            costs, chances = listed[0, first:after], listed[1, first:after]
            # Neighbouring outcomes mostly share a cell, so its sums wait in registers until it changes.
            mean, square, cell, edge, mass, moved = 0.0, 0.0, 0, 0.0, 0.0, 0.0
            for row in range(len(costs)):
                loss = min(costs[row] * share - priority, limit)
                if loss <= 0:
                    continue
                chance, place = frequency * chances[row], loss * density
                if not edge <= place <= edge + 1:
                    histogram[band, cell] += mass - moved
                    histogram[band, cell + 1] += moved
                    cell, mass, moved = min(int(place), histogram.shape[1] - 2), 0.0, 0.0
                    edge = float(cell)
                mean, square = mean + chance * loss, square + chance * loss * loss
                mass, moved = mass + chance, moved + chance * (place - edge)
            histogram[band, cell] += mass - moved
            histogram[band, cell + 1] += moved
            moments[head - first_head, band, 0], moments[head - first_head, band, 1] = mean, square


@_helper
def _add_moments(sums: Any, chance: float, loss: float) -> Any:
    return sums[0] + chance * loss, sums[1] + chance * loss * loss


@_kernel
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
