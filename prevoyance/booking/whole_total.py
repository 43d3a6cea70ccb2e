"""The roll-forward of the whole total, line by line, gross and net.

Every line's opening and closing are the published ones. The steps of reported claims and of their death cover come
claim by claim from `roll_forward`; those of late reserves, from their years of occurrence.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.booking.lines import LATE, REPORTED, RESERVES
from prevoyance.booking.roll_forward import LATE_ANNUITIES, STEPS

REPORTED_CLAIMS = "reported_claims"
LINES = (REPORTED_CLAIMS, *(name for name in RESERVES if name not in REPORTED))
ALL_STEPS = (
    *STEPS[: STEPS.index("late_reported_claims") + 1],
    "late_reserves_released",
    *STEPS[STEPS.index("new_claims") : -1],
    "change_of_shares",
    "change_in_layers",
    "movement",
    "change_of_method",
    "closing",
)
EARLIER_YEARS = ("experience", "reopened_claims", "late_reported_claims", "late_reserves_released")
"""The steps that make the boni or mali on the years before the opening."""
_AMOUNTS = ["whole", "gross", "ceded"]


@dataclass(frozen=True, eq=False)
class WholeTotal:
    """`lines` has line, step, whole, gross, ceded and net; `steps` sums them, each at its `position`."""

    lines: pd.DataFrame
    steps: pd.DataFrame

    @property
    def earlier_years(self) -> float:
        """A mali is positive."""
        return float(self.steps["gross"][self.steps["step"].isin(EARLIER_YEARS)].sum())


def roll_whole_total(
    opening: pd.DataFrame,
    closing: pd.DataFrame,
    by_claim: Mapping[str, pd.DataFrame],
    opening_year: int,
    not_included: Collection[str] = (),
) -> WholeTotal:
    """From one table `booked_reserves` to the next.

    `by_claim` has the `RollForward.shared_steps` of the lines that both closings valued claim by claim.
    `not_included` names the reserves that the closing lacks.
    """
    rows = []
    for line in LINES:
        then, now = (
            frame[frame["reserve"].isin(REPORTED if line == REPORTED_CLAIMS else [line])]
            for frame in (opening, closing)
        )
        if then.empty and now.empty and line not in by_claim:
            continue
        is_dropped = now.empty and (line in not_included or line in (REPORTED_CLAIMS, "rbns"))
        is_new = then.empty and line != "adjustment"
        if (is_new or is_dropped) and line in LATE:
            moves = _late_at_one_end(then, now, opening_year, _emerged(line, by_claim))
        else:
            moves = _moves(line, then, now, by_claim.get(line), opening_year, is_new or is_dropped)
        steps = [("opening", _sums(then)), *moves, ("closing", _sums(now))]
        rows += [{"line": line, "step": step, **amounts.to_dict()} for step, amounts in steps]
    lines = pd.DataFrame(rows, columns=["line", "step", *_AMOUNTS]).astype(dict.fromkeys(_AMOUNTS, float))
    lines = lines[(lines[_AMOUNTS] != 0).any(axis=1) | lines["step"].isin(["opening", "closing"])]
    lines = lines.assign(net=lines["gross"] - lines["ceded"])

    sums = lines.groupby("step")[[*_AMOUNTS, "net"]].sum().reindex(list(ALL_STEPS), fill_value=0.0)
    return WholeTotal(lines, sums.assign(position=np.arange(1, len(sums) + 1)).reset_index())


def _moves(
    line: str,
    then: pd.DataFrame,
    now: pd.DataFrame,
    by_claim: pd.DataFrame | None,
    year: int,
    has_one_end: bool,
) -> Iterator[tuple[str, pd.Series]]:
    if by_claim is not None:
        yield from (
            (step, by_claim.loc[step][_AMOUNTS]) for step in ALL_STEPS[1:-1] if step in by_claim.index
        )
        layers = now["layer"].sum() - then["layer"].sum()
        yield "change_in_layers", pd.Series({"whole": 0.0, "gross": 0.0, "ceded": layers})
    elif has_one_end:
        yield "change_of_method", _sums(now) - _sums(then)
    elif line in LATE:
        earlier, later = _around(now, year)
        yield "late_reserves_released", earlier - _sums(then)
        yield "new_claims", later
    else:
        yield "movement", _sums(now) - _sums(then)


def _late_at_one_end(
    then: pd.DataFrame, now: pd.DataFrame, year: int, emerged: pd.Series
) -> Iterator[tuple[str, pd.Series]]:
    """No boni or mali can be measured: what has `emerged` since is released, and the rest is the change of method."""
    earlier, later = _around(now, year)
    yield "late_reserves_released", -emerged
    yield "new_claims", later
    yield "change_of_method", earlier + emerged - _sums(then)


def _emerged(line: str, by_claim: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The cost of late-reported claims that this late reserve is for."""
    steps = by_claim.get("death_cover" if line == "late_death_cover" else REPORTED_CLAIMS)
    if steps is None:
        return pd.Series(0.0, _AMOUNTS)
    cost, annuities = (steps.loc[name][_AMOUNTS] for name in ("late_reported_claims", LATE_ANNUITIES))
    return {"late_incapacity": cost - annuities, "late_invalidity": annuities}.get(line, cost)


def _around(rows: pd.DataFrame, year: int) -> tuple[pd.Series, pd.Series]:
    """The sums of the origins up to that year, and after it."""
    is_earlier = (rows["origin"] <= year).fillna(False)
    return _sums(rows[is_earlier]), _sums(rows[~is_earlier])


def _sums(rows: pd.DataFrame) -> pd.Series:
    return rows[_AMOUNTS].sum()
