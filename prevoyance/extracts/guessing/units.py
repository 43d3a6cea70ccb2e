"""The unit of each amount: from its header, checked against its size and against the other amount."""

import math
from dataclasses import dataclass
from itertools import product
from statistics import median

from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.spelling import header_words
from prevoyance.extracts.guessing.vocabulary import PERIODS
from prevoyance.extracts.words import plain, quoted
from prevoyance.sql import identifier, literal

BENEFIT, ANNUITY = "daily_benefit", "annual_annuity"
_NAMES = {
    BENEFIT: {"jour": BENEFIT, "mois": "monthly_benefit", "annuel": "annual_benefit"},
    ANNUITY: {"annuel": ANNUITY, "mois": "monthly_annuity", "trimestre": "quarterly_annuity"},
}
_STORED_PERIOD = {BENEFIT: "jour", ANNUITY: "annuel"}
_IN_WORDS = dict(zip(PERIODS, ("day", "week", "month", "quarter", "half-year", "year"), strict=True))
_INITIALS = {
    "j": "jour",
    "d": "jour",
    "m": "mois",
    "t": "trimestre",
    "q": "trimestre",
    "a": "annuel",
    "y": "annuel",
}
# The median of a file, in euros a year; and the annuity over the benefit. (lowest, usual, highest)
_YEARLY = {BENEFIT: (1_200, 14_000, 130_000), ANNUITY: (1_500, 10_000, 100_000)}
_RATIO = (0.3, 0.8, 2.5)
# What the values must gain, in squared standard deviations, to overrule a header or to bring in cents.
_AGAINST_HEADER, _UNSAID_CENTS = 9, 3
_MOST_A_DAY, _MOST_A_PAYMENT = 500, 20_000


@dataclass(frozen=True)
class Unit:
    period: str
    is_cents: bool

    @property
    def to_yearly(self) -> float:
        return PERIODS[self.period] / (100 if self.is_cents else 1)

    def __str__(self) -> str:
        return f"{'cents' if self.is_cents else 'euros'} a {_IN_WORDS[self.period]}"


@dataclass(frozen=True)
class Amount:
    """`period` is the one that the header states, and `middle` the median of the amounts above zero."""

    ours: str
    period: str | None
    says_cents: bool
    middle: float | None
    is_whole: bool

    @property
    def stated(self) -> Unit:
        return Unit(self.period or _STORED_PERIOD[self.ours], self.says_cents)

    @property
    def choices(self) -> list[Unit]:
        if self.middle is None:
            return [self.stated]
        cents = [True] if self.says_cents else [False, True] if self.is_whole else [False]
        periods = dict.fromkeys([self.stated.period, *_NAMES[self.ours]])
        return [Unit(period, is_cents) for period in periods for is_cents in cents]


def settle_units(guess: Guess) -> None:
    if guess.extract.name == "payments":
        _payments_in_cents(guess)
    _annuity_of_invalids(guess)
    amounts = [_amount(guess, ours) for ours in _NAMES if ours in guess.headers]
    amounts = [amount for amount in amounts if amount.period or not _by_frequency(guess, amount)]
    stated = tuple(amount.stated for amount in amounts)
    units = stated
    if not (all(amount.period for amount in amounts) and not _misfits(amounts, stated)):
        units = min(product(*(amount.choices for amount in amounts)), key=lambda u: _cost(amounts, u))
    misfits = _misfits(amounts, units)
    for amount, unit in zip(amounts, units, strict=True):
        size = f"a median of {amount.middle:,.0f}" if amount.middle else "no amount"
        if amount.period is None:
            guess.doubt(amount.ours, f"the header gives no unit; with {size}, taken as {unit}")
        elif unit != amount.stated:
            guess.doubt(amount.ours, f"the header says {amount.stated}, but {size} suggests {unit}")
        if amount.ours in misfits:
            guess.doubt(amount.ours, f"{size} {unit} is {misfits[amount.ours]}")
        _write(guess, amount.ours, unit)


def _annuity_of_invalids(guess: Guess) -> None:
    """In a file of invalids alone, a bare `Montant` is the annuity."""
    is_invalids = "invalidity_start_date" in guess.headers and all(guess.days("invalidity_start_date"))
    is_bare = not header_words(guess.headers.get(BENEFIT, "ij")).words & {"ij", "incapacite", "jour"}
    if is_invalids and is_bare and ANNUITY not in guess.headers:
        guess.move(BENEFIT, ANNUITY, "taken as the annuity, since every claim is in invalidity")


def _amount(guess: Guess, ours: str) -> Amount:
    header = guess.headers[ours]
    words = {"annuel" if word == "annee" else word for word in header_words(header).words}
    periods = [period for period in PERIODS if period in words]
    if len(periods) > 1 and "jour" in periods:  # `Indemnités journalières mensuelles`
        periods.remove("jour")
    period = periods[0] if len(periods) == 1 else "jour" if "ij" in words and not periods else None
    numbers = [number for number in guess.sample[header].numbers if number and number > 0]
    is_whole = not any(number % 1 for number in numbers)
    return Amount(ours, period, "centimes" in words, median(numbers) if numbers else None, is_whole)


def _ratio(amounts: list[Amount], units: tuple[Unit, ...]) -> float | None:
    """The yearly annuity over the yearly benefit."""
    if len(amounts) < 2 or not (amounts[0].middle and amounts[1].middle):
        return None
    return amounts[1].middle * units[1].to_yearly / (amounts[0].middle * units[0].to_yearly)


def _misfits(amounts: list[Amount], units: tuple[Unit, ...]) -> dict[str, str]:
    ratio, misfits = _ratio(amounts, units), {}
    if ratio and not _RATIO[0] <= ratio <= _RATIO[2]:
        misfits = dict.fromkeys(_NAMES, f"odd: the annuity would be {ratio:.2g} times the benefit")
    for amount, unit in zip(amounts, units, strict=True):
        lowest, _, highest = _YEARLY[amount.ours]
        if amount.middle and not lowest <= amount.middle * unit.to_yearly <= highest:
            misfits[amount.ours] = "outside the usual range"
    return misfits


def _cost(amounts: list[Amount], units: tuple[Unit, ...]) -> float:
    """Sizes are taken as lognormal around the usual ones."""
    ratio = _ratio(amounts, units)
    cost = (math.log(ratio / _RATIO[1]) / 0.5) ** 2 if ratio else 0.0
    for amount, unit in zip(amounts, units, strict=True):
        if amount.middle:
            cost += (math.log(amount.middle * unit.to_yearly / _YEARLY[amount.ours][1]) / 0.9) ** 2
        cost += (_AGAINST_HEADER if amount.period else 1) * (unit.period != amount.stated.period)
        cost += _UNSAID_CENTS * (unit.is_cents != amount.says_cents)
    return cost


def _write(guess: Guess, ours: str, unit: Unit) -> None:
    name = _NAMES[ours].get(unit.period)
    scale = "" if name else {"jour": " * 365.25", "semaine": " * 365.25 / 7"}.get(unit.period)
    scale = f" * {PERIODS[unit.period]}" if scale is None else scale
    name = name or _NAMES[ours]["annuel"]
    if name != ours:
        guess.move(ours, name)
    if scale or unit.is_cents:
        guess.derive[name] = f"number({identifier(guess.headers[name])}){' / 100' * unit.is_cents}{scale}"


def _by_frequency(guess: Guess, amount: Amount) -> bool:
    """Take each row's unit from a column such as `Périodicité`, if the amounts then have a usual size."""
    header = next((header for header in guess.unused if "periodicite" in header_words(header).words), None)
    if header is None:
        return False
    rows = zip(guess.sample[header].cells, guess.sample[guess.headers[amount.ours]].numbers, strict=True)
    by_code: dict[str, list[float]] = {}
    for code, number in rows:
        if number and number > 0:
            by_code.setdefault(code, []).append(number)
    periods = {
        code: _INITIALS.get(plain(code)) or next(iter(header_words(code).words & PERIODS.keys()), "")
        for code in by_code
    }
    lowest, _, highest = _YEARLY[amount.ours]
    if not by_code or not all(
        period and lowest <= median(by_code[code]) * Unit(period, amount.says_cents).to_yearly <= highest
        for code, period in periods.items()
    ):
        return False
    name, given = _NAMES[amount.ours]["annuel"], identifier(guess.headers[amount.ours])
    cases = " ".join(f"when {literal(code)} then {PERIODS[period]:g}" for code, period in periods.items())
    guess.move(
        amount.ours, name, f"each row's unit is taken from {quoted(header)}; another code gives a blank"
    )
    guess.derive[name] = (
        f"number({given}){' / 100' * amount.says_cents} * case {identifier(header)} {cases} end"
    )
    return True


def _payments_in_cents(guess: Guess) -> None:
    if (column := guess.column("amount")) is None:
        return
    header = guess.headers["amount"]
    rows = list(zip(column.numbers, guess.days("period_start"), guess.days("period_end"), strict=True))
    paid = [abs(number) for number, _, _ in rows if number]
    daily = [abs(number) / ((b - a).days + 1) for number, a, b in rows if number and a and b and a <= b]
    is_large = median(daily) > _MOST_A_DAY if daily else bool(paid) and median(paid) > _MOST_A_PAYMENT
    is_whole, says_cents = not any(number % 1 for number in paid), "centimes" in header_words(header).words
    if says_cents or (is_large and is_whole):
        guess.derive["amount"] = f"number({identifier(header)}) / 100"
    if says_cents and not is_whole:
        guess.doubt("amount", "the header says cents, but the amounts have decimals")
    elif is_large and not says_cents:
        taken = "cents" if is_whole else "euros, though that is large"
        guess.doubt("amount", f"with a median of {median(paid):,.0f}, taken as {taken}")
