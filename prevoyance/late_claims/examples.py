"""History replayed: each claim as it was known on each past quarter end, and what was paid on it afterwards.

An example asks what a claim will be paid within a horizon. The answer has two parts: the payments made
between that date and today, all of them observed; and, if the horizon reaches past today, what the same
claim is still expected to be paid. That second part is another example, dated today, to which the first one
points. Horizons are thus chained as the steps of a Kaplan-Meier curve are: open claims count, so there is no
bias towards short ones, and the latest quarters inform the longest horizons.
"""

from dataclasses import dataclass
from math import ceil, isinf

import numpy as np
from numpy.typing import NDArray

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.base.errors import DataError
from prevoyance.late_claims.development import ratio
from prevoyance.late_claims.portfolio import Portfolio

STEP_MONTHS = 3
MAX_STEPS_BACK = 32

# A claim with nothing left to happen is replayed on one date in two for half a year, then one in twelve.
_SETTLING_STEPS = 2
_DORMANT_STRIDE = 12
_SILENT_MONTHS = 60
NOTHING = -1


@dataclass(frozen=True)
class Horizons:
    """Horizons numbered 1 to `last`, a quarter apart and ending with `span` months; one only for run-off."""

    span: float

    @property
    def last(self) -> int:
        return 1 if isinf(self.span) else ceil(self.span / STEP_MONTHS - 1e-9)

    def months(self, index: IntArray) -> FloatArray:
        return self.span - STEP_MONTHS * (self.last - index.astype(float))

    def after(self, index: IntArray, steps: IntArray) -> IntArray:
        """What is left of a horizon some quarters later; 0 or less once it has passed."""
        return index if isinf(self.span) else index - steps

    def nearest(self, months: FloatArray, random: np.random.Generator) -> IntArray:
        """One of the two horizons around each length, drawn so that the mean length is right."""
        if isinf(self.span):
            return np.ones(len(months), dtype=np.int64)
        grid = np.arange(self.last + 1)
        position = np.interp(months, np.maximum(self.months(grid), 0), grid)
        return np.floor(position + random.random(len(months))).astype(np.int64).clip(0, self.last)


@dataclass(frozen=True, eq=False)
class Examples:
    """Past examples come first, then today's, which have no weight and no payments.

    `follow` is the example of today that completes a past one, or NOTHING. `current` is each claim's own
    example for the whole span; `asked` answers the further (claim, horizon) pairs that the caller gave.
    """

    claim: IntArray
    time: FloatArray
    horizon: IntArray
    weight: FloatArray
    paid: FloatArray
    follow: IntArray
    current: IntArray
    asked: IntArray

    def completed(self, expected: FloatArray) -> FloatArray:
        """Each example's target: what was paid, plus what `expected` says is still to come."""
        return self.paid + np.append(expected, 0.0)[self.follow]


def past_examples(
    portfolio: Portfolio,
    horizons: Horizons,
    asked: tuple[IntArray, IntArray],
    half_life: float,
    random: np.random.Generator,
) -> Examples:
    """Weights halve every `half_life` months, and undo the thinning of dormant claims."""
    claim, back, weight = _past_dates(portfolio, random)
    weight *= 0.5 ** (back * STEP_MONTHS / half_life)
    horizon = np.full(len(claim), horizons.last)
    if horizons.last > 1:
        # Shorter horizons serve only to complete the longest, so half of the dates are enough.
        again = np.flatnonzero(random.random(len(claim)) < 0.5)
        claim, back = np.append(claim, claim[again]), np.append(back, back[again])
        weight = np.append(weight, weight[again])
        horizon = np.append(horizon, random.integers(1, horizons.last, len(again)))
    time = -STEP_MONTHS * back.astype(float)
    paid = portfolio.paid_until(claim, time + horizons.months(horizon)) - portfolio.paid_until(claim, time)

    left = np.where(_chain_ends(portfolio)[claim], 0, horizons.after(horizon, back))
    wanted_claim = np.concatenate([claim, np.arange(len(portfolio)), asked[0]])
    wanted_horizon = np.concatenate([left, np.full(len(portfolio), horizons.last), asked[1]])
    width, needed = horizons.last + 1, wanted_horizon > 0
    today, position = np.unique((wanted_claim * width + wanted_horizon)[needed], return_inverse=True)
    pointer = np.full(len(needed), NOTHING)
    pointer[needed] = len(claim) + position
    follow, current, answers = np.split(pointer, [len(claim), len(claim) + len(portfolio)])
    zeros = np.zeros(len(today))
    return Examples(
        claim=np.append(claim, today // width),
        time=np.append(time, zeros),
        horizon=np.append(horizon, today % width),
        weight=np.append(weight, zeros),
        paid=np.append(paid, zeros),
        follow=np.append(follow, np.full(len(today), NOTHING)),
        current=current,
        asked=answers,
    )


def _last_activity(portfolio: Portfolio) -> FloatArray:
    claims = np.arange(len(portfolio))
    return np.fmax(portfolio.last_payment_time(claims, portfolio.first_payment[1:]), portfolio.report)


def _chain_ends(portfolio: Portfolio) -> BoolArray:
    """Claims taken as finished when completing the past: the very oldest, and those silent for years.

    Without an end, a state that no claim leaves would be worth whatever it was first said to be worth.
    """
    history = -portfolio.report.min()
    oldest = portfolio.report < STEP_MONTHS - history
    is_open = np.isinf(portfolio.exit) & portfolio.has_exits
    return oldest | (~is_open & (-_last_activity(portfolio) > min(0.75 * history, _SILENT_MONTHS)))


def _past_dates(portfolio: Portfolio, random: np.random.Generator) -> tuple[IntArray, IntArray, FloatArray]:
    """Claim, quarters back and weight. Every date is kept while a claim is open or has a payment to come."""
    claims = np.arange(len(portfolio))
    oldest = np.minimum(np.floor(-portfolio.report / STEP_MONTHS + 1e-9), MAX_STEPS_BACK).astype(np.int64)
    busy_until = _last_activity(portfolio)
    if portfolio.has_exits:
        busy_until = np.maximum(busy_until, np.minimum(portfolio.exit, 0))
    # A claim paid lately may well be paid again, whatever its state.
    busy_until[busy_until > -STEP_MONTHS] = 0
    idle = np.minimum(np.floor(-busy_until / STEP_MONTHS + 1e-9).astype(np.int64), oldest)

    settling = idle - random.integers(0, _SETTLING_STEPS, len(claims))
    dormant = idle - _SETTLING_STEPS - random.integers(0, _DORMANT_STRIDE, len(claims))
    runs = [
        (oldest, oldest - idle, 1),
        (settling, (settling > 0).astype(np.int64), _SETTLING_STEPS),
        (dormant, np.maximum(-(-dormant // _DORMANT_STRIDE), 0), _DORMANT_STRIDE),
    ]
    parts = []
    for start, count, stride in runs:
        claim = np.repeat(claims, count)
        rank = np.arange(len(claim)) - (np.cumsum(count) - count)[claim]
        parts.append((claim, start[claim] - stride * rank, np.full(len(claim), float(stride))))
    claim, back, weight = (np.concatenate(values) for values in zip(*parts, strict=True))
    return claim, back, weight


@dataclass(frozen=True, eq=False)
class Features:
    """A matrix with named columns, of which those in `categories` hold codes."""

    values: NDArray[np.float32]
    names: tuple[str, ...]
    categories: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, columns: dict[str, FloatArray], categories: dict[str, tuple[str, ...]]) -> "Features":
        values = np.array(list(columns.values()), dtype=np.float32).T
        return cls(values, tuple(columns), {name: categories[name] for name in columns if name in categories})

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        return self.values[:, self.names.index(name)]

    def rows(self, chosen: IntArray | BoolArray) -> "Features":
        return Features(np.ascontiguousarray(self.values[chosen]), self.names, self.categories)


OPEN, CLOSED, INVALID = 0, 1, 2


def known_features(
    portfolio: Portfolio,
    claim: IntArray,
    time: FloatArray,
    months: FloatArray,
    delays: FloatArray | None = None,
) -> Features:
    """Each claim as it stood at `time`, for a horizon of `months`. Amounts are in days of benefit if known.

    `delays`, by claim, stand for the delays of report where those have been restated.
    """
    unit, first = portfolio.unit[claim], portfolio.first_payment[claim]
    position = portfolio.payments_until(claim, time)
    running = portfolio.running_paid[position]
    paid = (running - portfolio.running_paid[first]) / unit
    closed_since, months_off = portfolio.breaks.at(claim, time)
    exit_time = np.minimum(portfolio.exit[claim], closed_since)
    exit_time = np.where(exit_time <= time, exit_time, np.nan)
    occurrence, report = portfolio.occurrence[claim], portfolio.report[claim]
    covered_days = (np.fmin(exit_time, time) - occurrence - months_off) * DAYS_PER_MONTH
    if "deductible_days" in portfolio.covariates:
        covered_days -= np.nan_to_num(portfolio.covariates["deductible_days"])[claim]
    columns = {
        "state": np.select(
            [portfolio.invalidity[claim] <= time, ~np.isnan(exit_time)], [INVALID, CLOSED], OPEN
        ),
        "months_since_occurrence": time - occurrence,
        "report_delay": report - occurrence if delays is None else delays[claim],
        "months_since_report": time - report,
        "months_since_exit": time - exit_time,
        "months_since_payment": time - portfolio.last_payment_time(claim, position),
        "payment_count": position - first,
        "paid_so_far": paid,
        "last_payment": (running - portfolio.running_paid[np.maximum(position - 1, first)]) / unit,
        "paid_last_quarter": paid - portfolio.paid_until(claim, time - STEP_MONTHS) / unit,
        "unpaid_days": np.where(np.isnan(portfolio.benefit[claim]), np.nan, covered_days - paid),
    }
    if np.isnan(portfolio.benefit).all():
        columns |= _pace_of_payments(portfolio, claim, position, columns)
    if np.isfinite(months).all():
        columns["horizon"] = months
    # Rounding keeps the noise of running sums from telling identical claims apart.
    columns = {name: np.round(values, 3) for name, values in columns.items()}
    return Features.of(with_covariates(columns, portfolio, claim), portfolio.categories)


def _pace_of_payments(
    portfolio: Portfolio, claim: IntArray, position: IntArray, columns: dict[str, FloatArray]
) -> dict[str, FloatArray]:
    """What stands in for the benefit where none is given; a last payment short of the pace hints at an exit.

    Trees are poor at ratios, and would need hundreds of splits to find these two.
    """
    last, before = (portfolio.last_payment_time(claim, position - back) for back in (0, 1))
    occurrence = portfolio.occurrence[claim]
    pace = columns["paid_so_far"] / np.maximum(last - occurrence, 1)
    return {
        "monthly_pace": pace,
        "last_payment_to_pace": ratio(columns["last_payment"], pace * (last - before), np.nan),
    }


def with_covariates(
    columns: dict[str, FloatArray], portfolio: Portfolio, claim: IntArray
) -> dict[str, FloatArray]:
    """Add the columns that come with the claims."""
    for name, values in portfolio.covariates.items():
        if name in columns:
            raise DataError(f"The feature `{name}` has the name of one that the model builds. Rename it.")
        columns[name] = values[claim]
    return columns
