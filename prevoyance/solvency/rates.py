"""Annual rates of passage and of recovery in each of the three years of incapacity.

Arrays of rates have shape (2, 3): TRANSITIONS by duration year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.dates import LAST_DAY, month_end
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.solvency import warnings
from prevoyance.stoppages.observations import CAUSES, Observations

TRANSITIONS = ("invalidity", "recovery")
YEAR_ENDS = month_end([0, 12, 24, 36])
"""Duration year y holds the days t with YEAR_ENDS[y] < t ≤ YEAR_ENDS[y + 1]."""

_NAMES = {
    "invalidity": Text("passage", "passage"),
    "recovery": Text("recovery", "reprise"),
    "incidence": Text("incidence", "incidence"),
}


@dataclass(frozen=True, eq=False)
class AnnualRates:
    """Rates by one `method`, their standard errors, and the counts behind them; shapes (transitions, years).

    `present` counts the claims at risk on some day of the year.
    """

    method: str
    rate: FloatArray
    se: FloatArray
    present: FloatArray
    exits: FloatArray
    transitions: tuple[str, ...] = TRANSITIONS

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """The inverse of `to_frame`, for one method's rates of passage and recovery."""
        grid = frame.pivot(index="transition", columns="year").loc[list(TRANSITIONS)]
        rate, se, present, exits = (
            grid[name].to_numpy(dtype=float) for name in ("rate", "se", "present", "exits")
        )
        return cls(frame["method"].iloc[0], rate, se, present, exits)

    def to_frame(self) -> pd.DataFrame:
        """One row per transition and duration year."""
        values = {"rate": self.rate, "se": self.se, "present": self.present, "exits": self.exits}
        return by_cell(self.transitions, **values).assign(method=self.method)


def kaplan_meier_rates(claims: Observations) -> AnnualRates:
    """Annual rates of passage and of recovery: q = 1 − S(end)/S(start) on each cause's own curve.

    The variance is (1 − q)² Σ d/(n(n − d)) over the year. These are net rates: the other exits are censorings. A
    year with nobody at risk has q = 0.

    Args:
        claims: from `prevoyance.disability.observe_claims`.

    Returns:
        `rate`, its `se`, the claims `present` and the `exits`, each of shape (2, 3): passage then recovery, by
        year of incapacity. It has `to_frame()`.

    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> kaplan_meier_rates(claims).rate[:, 0].round(3).tolist()
    [0.057, 0.296]
    """
    at_risk, exits = _daily_counts(claims)
    rate = product_limit(at_risk, exits)
    staying = at_risk - exits
    greenwood = np.divide(exits, at_risk * staying, out=np.zeros_like(exits), where=staying > 0)
    se = (1 - rate) * np.sqrt(_by_year(greenwood))
    return AnnualRates("kaplan_meier", rate, se, _present(claims), _by_year(exits))


def binomial_rates(claims: Observations) -> AnnualRates:
    """q = exits / claims present in the year, with variance q(1 − q)/N.

    A claim that leaves early, for any reason, counts as present all year, so q is below Kaplan-Meier's.

    Args:
        claims: from `prevoyance.disability.observe_claims`.

    Returns:
        The same fields as `kaplan_meier_rates`.

    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> binomial_rates(claims).rate[:, 0].round(3).tolist()
    [0.048, 0.288]
    """
    present, exits = _present(claims), _by_year(_daily_counts(claims)[1])
    rate = exits / np.maximum(present, 1)
    return AnnualRates("binomial", rate, np.sqrt(rate * (1 - rate) / np.maximum(present, 1)), present, exits)


def product_limit(at_risk: FloatArray, exits: FloatArray) -> FloatArray:
    """1 − Π (1 − d/n) over each year; the last axis holds days 1 to LAST_DAY, and becomes the three years.

    Each year is multiplied out alone, so a curve that reaches zero does not hide the years after it.
    """
    return 1 - np.multiply.reduceat(1 - exits / np.maximum(at_risk, 1), YEAR_ENDS[:-1], axis=-1)


def rate_notices(claims: Observations) -> tuple[Notice, ...]:
    """Where the claims say nothing about a rate, or only about a part of its year."""
    at_risk, exits = _daily_counts(claims)
    notices = []
    if (empty := _by_year(exits) == 0).any():
        cells = name_cells(TRANSITIONS, empty)
        notices.append(warnings.no_exits(cells))
    # Many insurers end incapacity on day 1,095, which leaves the last day of the clock empty.
    if unseen := int((at_risk[:-1] == 0).sum()):
        first = int(np.argmax(at_risk == 0)) + 1
        notices.append(warnings.days_not_observed(unseen, first))
    return tuple(notices)


def by_cell(transitions: Sequence[str], **values: np.ndarray) -> pd.DataFrame:
    """Arrays of shape (transitions, years) as a frame keyed by `transition` and `year`."""
    transition, year = np.indices(next(iter(values.values())).shape).reshape(2, -1)
    keys = {"transition": np.array(transitions)[transition], "year": year}
    return pd.DataFrame(keys | {name: value.ravel() for name, value in values.items()})


def name_cells(transitions: Sequence[str], chosen: BoolArray) -> Text:
    """The chosen cells in words: "passage (duration year 0, 2) and recovery (duration year 2)"."""
    english, french = [], []
    for transition, row in zip(transitions, chosen, strict=True):
        if row.any():
            name, years = _NAMES[transition], ", ".join(map(str, np.flatnonzero(row)))
            english.append(f"{name.en} (duration year {years})" if row.size > 1 else name.en)
            french.append(f"{name.fr} (ancienneté {years})" if row.size > 1 else name.fr)
    return Text(" and ".join(english), " et ".join(french))


def _daily_counts(claims: Observations) -> tuple[FloatArray, FloatArray]:
    """At risk, shape (LAST_DAY,), and exits, shape (2, LAST_DAY), on days 1 to LAST_DAY."""
    at_risk, exits = np.zeros(LAST_DAY), np.zeros((len(TRANSITIONS), LAST_DAY))
    if len(claims):
        counts = claims.counts()
        days = counts.time.astype(np.int64)[1:] - 1
        at_risk[days] = counts.at_risk[1:]
        exits[:, days] = [counts.exits(CAUSES[transition])[1:] for transition in TRANSITIONS]
    return at_risk, exits


def _by_year(daily: FloatArray) -> FloatArray:
    return np.add.reduceat(daily, YEAR_ENDS[:-1], axis=-1)


def _present(claims: Observations) -> FloatArray:
    present = (claims.entry < YEAR_ENDS[1:, None]) & (claims.exit > YEAR_ENDS[:-1, None])
    return np.tile(present.sum(axis=1).astype(float), (len(TRANSITIONS), 1))
