"""The two simulations: of every claim, and of the large ones alone.

Random words come from SFC64, NumPy's generator of that name, written out so that its state stays in registers.
`mortality` is the heads' `death_probability`, or None without death covers: numba then compiles the loops without
their deaths, which would slow them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.reinsurance.kernels.compiling import helper, kernel
from prevoyance.reinsurance.kernels.costs import (
    Heads,
    annuities_cost,
    annuities_reserve,
    daily_covers,
    incapacity_cost,
)
from prevoyance.reinsurance.laws import DAYS, OUTCOMES

GAPS = 1024
"""Columns of a table of gaps between claim years; the last stands for GAPS - 1 years without a claim."""

Words = NDArray[np.uint64]
_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)


@helper
def _word(state: Any) -> Any:
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + word, counter + np.uint64(1))


@helper
def _uniform(state: Any) -> Any:
    word, state = _word(state)
    return np.int64(word >> np.uint64(11)) * 2.0**-53, state


@helper
def _pick(table: Words, word: Any) -> Any:
    """Walker's alias method: the word's high half chooses a column, its low half the column or its alias."""
    column = ((word >> _HALF) * np.uint64(len(table))) >> _HALF
    entry = table[column]
    # A mask in place of a branch, which no processor could predict.
    keeps = (np.int64(word & _LOW) - np.int64(entry >> _HALF)) >> 63
    return (np.int64(column) & keeps) | (np.int64(entry & _LOW) & ~keeps)


@helper
def _invalidity(heads: Heads, head: int, days: int, state: Any) -> Any:
    """The reserve, or a draw whose mean it is: a whole age by its interpolation weight, then the years."""
    if heads.staying.shape[1] == 0:
        return annuities_reserve(heads, head, days), state
    age = heads.age[head] + days / 365.25
    uniform, state = _uniform(state)
    whole_age = int(age + uniform)
    uniform, state = _uniform(state)
    years = 0
    while years + 1 < heads.staying.shape[1] and uniform < heads.staying[whole_age, years + 1]:
        years += 1
    return annuities_cost(heads, head, age, whole_age, years), state


@helper
def _next_death(probability: float, year: int, years: int, state: Any) -> Any:
    """The first year after `year` in which the head dies, by a geometric gap; `years` if there is none."""
    if probability == 0:
        return years, state
    uniform, state = _uniform(state)
    return np.int64(min(year + 1 + np.floor(np.log(1 - uniform) / np.log1p(-probability)), years)), state


@helper
def _within_reach(below: FloatArray, reach: IntArray) -> Any:
    """The probability of the first range of outcomes, and of both."""
    recovering = below[reach[1]] - below[reach[0]]
    return recovering, recovering + below[reach[3]] - below[reach[2]]


@kernel
def random_words(seed: Words, words: Words) -> None:
    """The generator's first words, for comparison with NumPy's."""
    state = (seed[0], seed[1], seed[2], seed[3])
    for index in range(len(words)):
        words[index], state = _word(state)


@kernel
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


@kernel
def draw_all_claims(
    heads: Heads,
    mortality: FloatArray | None,
    gaps: Words,
    outcomes: Words,
    floor: float,
    seed: Words,
    death_seed: Words,
    totals: FloatArray,
    guarantees: FloatArray,
    claim_year: NDArray[np.int32],
    claim_cost: FloatArray,
) -> int:
    """Skip from one claim year of a head to its next, and return the count of net costs above `floor`.

    Those are written out while there is room. `totals` (years, 3) gains each year's gross, its cession to
    the surplus treaty and its net costs up to the floor; `guarantees` (2, years), its annuities and its death
    capitals. Deaths have their own stream, so the stoppages are the same with and without them.
    """
    state, count, years = (seed[0], seed[1], seed[2], seed[3]), 0, len(totals)
    death_state = (death_seed[0], death_seed[1], death_seed[2], death_seed[3])
    for head in range(len(heads.law)):
        gap_table, outcome_table = gaps[heads.law[head]], outcomes[heads.law[head]]
        surplus_share, net_share = heads.surplus_share[head], heads.net_share[head]
        covers, dying = daily_covers(heads, head), 0.0 if mortality is None else mortality[head]
        stoppage_year, is_ahead = -1, False
        death_year, death_state = _next_death(dying, -1, years, death_state)
        while True:
            if not is_ahead:
                word, state = _word(state)
                gap = _pick(gap_table, word)
                stoppage_year += min(gap + 1, GAPS - 1)
                if gap == GAPS - 1 and stoppage_year < years:
                    continue
            # A stoppage that is drawn ahead of a death waits for the next turn.
            is_ahead = mortality is not None and stoppage_year > death_year
            year, cost = death_year if is_ahead else stoppage_year, 0.0
            if year >= years:
                break
            if not is_ahead:
                word, state = _word(state)
                outcome = _pick(outcome_table, word)
                if outcome < DAYS:
                    cost = incapacity_cost(heads, covers, outcome)
                else:
                    cost, state = _invalidity(heads, head, outcome - DAYS, state)
                    guarantees[0, year] += cost
                    cost += incapacity_cost(heads, covers, outcome - DAYS)
            if mortality is not None and year == death_year:
                cost += heads.death_capital[head]
                guarantees[1, year] += heads.death_capital[head]
                death_year, death_state = _next_death(dying, year, years, death_state)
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


@kernel
def draw_large_claims(
    heads: Heads,
    mortality: FloatArray | None,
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
    """As `draw_all_claims`, drawing only the years that can cost a head more than the floor.

    They are of three kinds: a stoppage within `reach[0]` and no death, one within `reach[1]` and a death, and a
    death alone if its capital is enough.
    `cumulative` (laws, OUTCOMES + 1) is inverted from the outcome that `guide` (laws, cells + 1) gives for
    each equal cell of probability.
    """
    state, count, cells = (seed[0], seed[1], seed[2], seed[3]), 0, guide.shape[1] - 1
    for head in range(len(heads.law)):
        law = heads.law[head]
        below, start = cumulative[law], guide[law]
        capital, dying = heads.death_capital[head], 0.0 if mortality is None else mortality[head]
        living_reach, dying_reach = _within_reach(below, reach[0, head]), _within_reach(below, reach[1, head])
        stoppage_alone = living_reach[1] * incidence[law] * (1 - dying)
        stoppage = stoppage_alone + dying_reach[1] * incidence[law] * dying
        chance = stoppage + (1 - incidence[law]) * dying * (capital * heads.net_share[head] > floor)
        if chance <= 0:
            continue
        stretch = 1 / np.log1p(-min(chance, 1.0))
        covers, year = daily_covers(heads, head), -1.0
        while True:
            uniform, state = _uniform(state)
            year += 1 + np.floor(np.log(1 - uniform) * stretch)
            if year >= years:
                break
            dies, stops = 0, True
            if dying > 0:
                uniform, state = _uniform(state)
                dies, stops = int(uniform * chance >= stoppage_alone), uniform * chance < stoppage
            cost = 0.0
            if stops:
                recovering, within = dying_reach if dies else living_reach
                uniform, state = _uniform(state)
                level = uniform * within
                if level < recovering:
                    level += below[reach[dies, head, 0]]
                else:
                    level += below[reach[dies, head, 2]] - recovering
                outcome = np.int64(start[min(int(level * cells), cells)])
                while outcome < OUTCOMES - 1 and below[outcome + 1] <= level:
                    outcome += 1
                if outcome < DAYS:
                    cost = incapacity_cost(heads, covers, outcome)
                else:
                    cost, state = _invalidity(heads, head, outcome - DAYS, state)
                    cost += incapacity_cost(heads, covers, outcome - DAYS)
            cost += dies * capital
            net = cost * heads.net_share[head]
            if net > floor:
                if count < len(claim_cost):
                    claim_year[count], claim_cost[count] = year, net
                count += 1
    return count


@kernel
def add_layer_losses(
    claim_year: NDArray[np.int32], claim_cost: FloatArray, priority: float, limit: float, sums: FloatArray
) -> None:
    """Add min(max(cost - priority, 0), limit) to each claim's year."""
    for claim in range(len(claim_cost)):
        sums[claim_year[claim]] += min(max(claim_cost[claim] - priority, 0.0), limit)
