"""Whether a file of claims gives exits, or says where each claim stands."""

from prevoyance.extracts.guessing.codes import MOST_CODES, meaning, meanings
from prevoyance.extracts.guessing.dates import spare_dates
from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.words import listed, quoted
from prevoyance.sql import identifier, literal

_ENDED = ("closed", "recovered", "death", "retired", "transferred")
_START = "invalidity_start_date"


def settle_layout(guess: Guess) -> None:
    """Keep the columns of one layout, since `exit_date` does not go with those of a stock."""
    if not guess.sample.headers:
        return
    _state_by_values(guess)
    states = meanings(guess, "state")
    if _START not in guess.headers:
        _start_by_values(guess, states)
    if _is_stock(guess, states):
        _as_stock(guess, states)
    else:
        _as_exits(guess)
    if spare := spare_dates(guess):
        guess.notes.append(f"no column of ours was found for the dates under {listed(spare)}")


def _state_by_values(guess: Guess) -> None:
    """Where no state or reason tells of invalids, a column of guarantees may."""
    has = guess.headers
    if "invalidity" in {*meanings(guess, "state"), *meanings(guess, "exit_reason")}:
        return
    for header in [*guess.unused, *filter(None, [has.get("cause")])]:
        cells = guess.sample[header].filled
        found = [meaning("guarantee", cell) for cell in cells] if len(set(cells)) <= MOST_CODES else []
        if ("invalidity", "") not in found:
            continue
        if ("incapacity", "") not in found and not all(found):
            guess.notes += [f"{quoted(header)} tells of invalids, and is not read as a state"] * (
                _START not in has
            )
            continue
        if "state" in has and "exit_reason" not in has:
            guess.move("state", "exit_reason", "a state, taken as the reason for the exit")
        guess.drop("state")
        if header == has.get("cause"):
            guess.drop("cause")
        guess.take("state", header, "guessed from its values alone")
        return


def _start_by_values(guess: Guess, states: list[str | None]) -> None:
    """The one spare date that invalids have, and claims in incapacity have not."""
    if not {"invalidity", "incapacity"} <= set(states):
        return
    fitting = [
        header
        for header in guess.unused
        if guess.sample[header].is_dates
        and all(
            bool(day) == (state == "invalidity")
            for state, day in zip(states, guess.sample[header].days, strict=True)
            if state in ("invalidity", "incapacity")
        )
    ]
    if len(fitting) == 1:
        guess.take(_START, fitting[0], "guessed because only invalids have this date")


def _is_stock(guess: Guess, states: list[str | None]) -> bool:
    has = guess.headers.keys()
    if _START in has:
        return True
    reasons = meanings(guess, "exit_reason")
    if "invalidity" in states and "invalidity" not in reasons:
        # `En cours`, `Reprise` and `Invalidité` are exits, whatever their header.
        return "incapacity" in states or "exit_reason" in has
    if "invalidity" in reasons and has & {"exit_date", "last_paid_date"}:
        return False
    if "exit_date" in has and "exit_reason" in has:
        return False
    return (
        "incapacity" in states or {"closure_date", "last_paid_date"} <= has or {"state", "exit_reason"} <= has
    )


def _as_exits(guess: Guess) -> None:
    has = guess.headers
    if "exit_date" not in has and "last_paid_date" in has:
        guess.move("last_paid_date", "exit_date")
    elif "exit_date" not in has and "closure_date" in has:
        guess.move("closure_date", "exit_date", "a file may be closed long after the claim ends")
    if "state" in has and "exit_reason" not in has:
        guess.move("state", "exit_reason", "a state, taken as the reason for the exit")
    for ours in ("state", "closure_date", "last_paid_date"):
        guess.drop(ours)


def _as_stock(guess: Guess, states: list[str | None]) -> None:
    has = guess.headers
    if "state" in has and not {"incapacity", "invalidity", "open", *_ENDED} & set(states):
        guess.doubt("state", "its codes do not say where a claim stands")
    lacks_start = (
        _START not in has and "invalidity" in states and "invalidity" not in meanings(guess, "exit_reason")
    )
    if lacks_start and not _passage_at_exit(guess, states):
        guess.notes.append(f"no column was found for {_START}, without which an invalid is rejected")
    if "exit_date" not in has:
        says_ended = set(_ENDED) & {*states, *meanings(guess, "exit_reason")}
        if "last_paid_date" in has and "closure_date" not in has and not says_ended:
            guess.doubt("last_paid_date", "nothing says that a claim is closed, so all are open")
        return
    if "closure_date" in has:
        if "last_paid_date" in has:
            guess.notes.append(f"{quoted(guess.drop('exit_date'))} is not read; it may be the true end")
        else:
            guess.move("exit_date", "last_paid_date", "taken as the last day of incapacity")
        return
    ends, starts = guess.days("exit_date"), guess.days(_START)
    ends_incapacity = any(end and start and end <= start for end, start in zip(ends, starts, strict=True))
    rows = list(zip(ends, states, meanings(guess, "exit_reason"), strict=True))
    ended_say_so = any(s in _ENDED or r in _ENDED for end, s, r in rows if end)
    open_have_it = any(
        end and "open" in (s, r) and not start for (end, s, r), start in zip(rows, starts, strict=True)
    )
    if ended_say_so and open_have_it and "last_paid_date" not in has:
        guess.move(
            "exit_date", "last_paid_date", "open claims have it too, so it is taken as the last paid day"
        )
        return
    guess.move("exit_date", "closure_date", "taken as the day on which the claim ends")
    if ends_incapacity:
        start, end = identifier(has[_START]), identifier(has["closure_date"])
        guess.derive["closure_date"] = (
            f"case when date({start}) >= date({end}) then null else date({end}) end"
        )
        guess.doubt("closure_date", "but not where it only ends the incapacity of an invalid")


def _passage_at_exit(guess: Guess, states: list[str | None]) -> bool:
    """With no date of invalidity, that of an invalid's exit is the passage, if each has one."""
    end = next((ours for ours in ("exit_date", "last_paid_date") if ours in guess.headers), None)
    if end is None or not all(
        day for day, state in zip(guess.days(end), states, strict=True) if state == "invalidity"
    ):
        return False
    cells = guess.sample[guess.headers["state"]].cells
    codes = sorted({cell for cell, state in zip(cells, states, strict=True) if state == "invalidity"})
    is_invalid = f"{identifier(guess.headers['state'])} in ({', '.join(map(literal, codes))})"
    day = f"date({identifier(guess.headers[end])})"
    guess.derive[_START] = f"case when {is_invalid} then {day} + 1 end"
    guess.doubt(_START, "no column gives it; taken as the day after an invalid's exit")
    if end == "exit_date" and "closure_date" not in guess.headers:
        guess.move(end, "closure_date", "taken as the day on which any other claim ends")
        guess.derive["closure_date"] = f"case when {is_invalid} then null else {day} end"
    return True
