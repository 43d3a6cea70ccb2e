"""Incidence by age, segment and cause, as competing risks on the time at work.

A life with a long deductible shows only its long claims. Each claim therefore counts for
1 / P(T > its deductible | T > truncation) claims, which puts every life on the same footing.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR, exact_age
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.graduation.comparison import compare
from prevoyance.graduation.methods import graduate
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.exposure import Exposure, day_numbers
from prevoyance.reinsurance.history import FEWEST_EXITS, History
from prevoyance.reinsurance.laws import WHOLE_PORTFOLIO
from prevoyance.reinsurance.smoothing import Smoothed
from prevoyance.survival.exposure import exposure_by_age

CAUSES = ("above_deductible", "pregnancy", "direct_invalidity", "below_deductible")
ABOVE, PREGNANCY, DIRECT, BELOW = range(4)
_CLAIMS_FOR_OWN_CURVE = 100
_LARGEST_WEIGHT = 1000.0


@dataclass(frozen=True)
class CauseRates:
    """Claims per year at work, an `Estimate` of shape (segments, ages), zero outside `span`.

    A thin segment takes the pooled curve times its ratio of `claims` to `expected`.
    """

    width: int
    span: slice
    pooled: Smoothed
    own: dict[int, Smoothed]
    claims: FloatArray
    expected: FloatArray

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        claims = self.claims if rng is None else rng.gamma(self.claims)
        rates = np.zeros((len(claims), self.width))
        rates[:, self.span] = np.outer(
            claims / self.expected if len(claims) > 1 else 1, self.pooled.values(rng)
        )
        for segment, curve in self.own.items():
            rates[segment, self.span] = curve.values(rng)
        return rates


@dataclass(frozen=True)
class Incidence:
    """An `Estimate`, shape (3, segments, ages), of the claims per year at work of each cause that costs."""

    rates: dict[int, CauseRates]

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        above = self.rates[ABOVE].values(rng)
        others = [
            self.rates[cause].values(rng) if cause in self.rates else 0 * above
            for cause in (PREGNANCY, DIRECT)
        ]
        return np.array([above, *others])


@dataclass(frozen=True)
class IncidenceFit:
    """The law, its crude estimates by age and by year, and the scores of each method of graduation."""

    law: Incidence
    by_age: pd.DataFrame
    by_year: pd.DataFrame
    scores: pd.DataFrame
    notices: tuple[Notice, ...]


def causes_of(history: History) -> np.ndarray:
    """Each claim's place in CAUSES."""
    claims = history.claims
    short = claims["duration_days"] <= np.maximum(claims["deductible_days"], history.truncation_days)
    return np.select(
        [claims["is_direct_invalidity"], short, claims["is_pregnancy"]], [DIRECT, BELOW, PREGNANCY]
    )


def fit_incidence(history: History, exposure: Exposure, seen_share: FloatArray, method: str) -> IncidenceFit:
    """`seen_share`, one value a claim, is the chance that a claim like it outlasts its deductible."""
    cause = causes_of(history)
    weight = np.where(cause <= PREGNANCY, 1 / np.maximum(seen_share, 1 / _LARGEST_WEIGHT), 1.0)
    years = _years_at_work(history, exposure)
    claims = history.claims[["segment", "age_row", "age", "occurrence_date"]].assign(
        cause=cause, weight=weight
    )
    in_ages = np.floor(claims["age"]).between(history.ages[0], history.ages[-1])
    claims = claims[exposure.is_counted & in_ages & (years[claims["segment"], claims["age_row"]] > 0)]
    if (count := (claims["cause"] == ABOVE).sum()) < FEWEST_EXITS:
        raise DataError(
            f"Only {count} claims occur between {exposure.start} and {exposure.end} on a life that is covered, and "
            f"the incidence needs {FEWEST_EXITS}. Check that `insured_id` is written alike in `claims` and "
            "`lives`, or give `incidence` under [reinsurance.laws]."
        )
    rates, tables, notices = {}, [], list(exposure.notices)
    for code, rows in claims.groupby("cause"):
        law_rows, size = history.law_rows(rows), years.size
        events, squares = (
            np.bincount(law_rows, rows["weight"] ** n, size).reshape(years.shape) for n in (1, 2)
        )
        # Weighted counts vary more than a Poisson's: scale them down to as many claims as carry their information.
        inflation = squares.sum() / events.sum()
        rates[code] = _graduate(history, events / inflation, years / inflation, code, method)
        tables.append(
            _by_age(history, exposure, rows, years, rates[code].values()).assign(cause=CAUSES[code])
        )
        if code == ABOVE:
            pooled = events.sum(axis=0) / inflation, years.sum(axis=0) / inflation
            comparison = compare(*pooled, method=method, positions=history.ages + 0.5)
    by_year = _by_year(exposure, claims[claims["cause"] == ABOVE])
    notices += [*comparison.notices, *_uneven_years(by_year)]
    return IncidenceFit(Incidence(rates), pd.concat(tables), by_year, comparison.scores, tuple(notices))


def _dates(days: pd.Series) -> np.ndarray:
    return days.to_numpy().astype("datetime64[D]")


def _years_at_work(history: History, exposure: Exposure) -> FloatArray:
    years = np.zeros((history.shape[0], 200))
    for sign, rows in exposure.periods.groupby("sign"):
        dates = (_dates(rows[name]) for name in ("birth", "start", "end"))
        counted = exposure_by_age(*dates, group=rows["segment"].to_numpy()).exposure[:, :200]
        years[: counted.shape[0], : counted.shape[1]] += sign * counted
    return np.where(years > 1e-9, years, 0)[:, history.ages]


def _graduate(history: History, events: FloatArray, years: FloatArray, cause: int, method: str) -> CauseRates:
    """Pregnancy is graduated on the ages at which it occurs, and stays at zero in a segment without any."""
    struck = np.flatnonzero(events.any(axis=0))
    span = slice(struck[0], struck[-1] + 1) if cause == PREGNANCY else slice(None)
    events, years, ages = events[:, span], years[:, span], history.ages[span] + 0.5

    def curve(claims: FloatArray, time: FloatArray) -> Smoothed:
        smoothed = Smoothed.fit(claims, time)
        if method == "whittaker_poisson" or cause != ABOVE:
            return smoothed
        return replace(smoothed, rate=graduate(method, claims, time, positions=ages).rate)

    pooled, totals = curve(events.sum(axis=0), years.sum(axis=0)), events.sum(axis=1)
    thick = np.flatnonzero((totals >= _CLAIMS_FOR_OWN_CURVE) & (len(totals) > 1))
    own = {int(segment): curve(events[segment], years[segment]) for segment in thick}
    prior = 0.0 if cause == PREGNANCY else 1.0
    expected = np.maximum(years @ pooled.rate + prior, 1e-9)
    return CauseRates(len(history.ages), span, pooled, own, totals + prior, expected)


def _by_age(
    history: History, exposure: Exposure, claims: pd.DataFrame, years: FloatArray, rates: FloatArray
) -> pd.DataFrame:
    """Three estimates of one cause's net yearly probability, and the graduated one, by segment and overall."""
    periods, width, frames = exposure.periods, len(history.ages), []
    entry, exit = (exact_age(_dates(periods["birth"]), _dates(periods[name])) for name in ("start", "end"))
    groups = {WHOLE_PORTFOLIO: np.arange(len(years))}
    groups |= {name: np.array([row]) for row, name in enumerate(history.segments) if len(years) > 1}
    for name, members in groups.items():
        rows, inside = claims[claims["segment"].isin(members)], periods["segment"].isin(members).to_numpy()
        tied = rows.groupby("age")["weight"].sum()
        moment, sign = tied.index.to_numpy() + 0.5 / DAYS_PER_YEAR, periods["sign"].to_numpy()[inside]
        at_risk = _count_before(entry[inside], sign, moment) - _count_before(exit[inside], sign, moment)
        jump, place = tied.to_numpy() / np.maximum(at_risk, 1), moment.astype(np.int64) - history.ages[0]
        time, events = years[members].sum(axis=0), np.bincount(place, tied, width)
        with np.errstate(divide="ignore", invalid="ignore"):
            hazards = {
                "hoem": events / time,
                "kaplan_meier": -np.bincount(place, np.log1p(-np.minimum(jump, 1)), width),
                "nelson_aalen": np.bincount(place, jump, width),
                "graduated": (rates * years)[members].sum(axis=0) / time,
            }
        counts = {"claims": np.bincount(rows["age_row"], minlength=width), "weighted_claims": events}
        probabilities = {method: -np.expm1(-hazard) for method, hazard in hazards.items()}
        frame = pd.DataFrame(
            {"segment": name, "age": history.ages, "exposure": time, **counts, **probabilities}
        )
        frames.append(frame[time > 0])
    return pd.concat(frames)


def _count_before(times: FloatArray, sign: np.ndarray, moments: FloatArray) -> FloatArray:
    order = np.argsort(times)
    return np.append(0, sign[order].cumsum())[np.searchsorted(times[order], moments)]


def _by_year(exposure: Exposure, claims: pd.DataFrame) -> pd.DataFrame:
    periods, onset, rows = exposure.periods, day_numbers(claims["occurrence_date"]), []
    for year in range(exposure.start.year, exposure.end.year + 1):
        first, after = ((date(each, 1, 1) - date(1970, 1, 1)).days for each in (year, year + 1))
        days = periods["sign"] @ (periods["end"].clip(first, after) - periods["start"].clip(first, after))
        weights = claims["weight"][(onset >= first) & (onset < after)]
        if days > 0:
            rows.append((year, days / DAYS_PER_YEAR, len(weights), weights.sum() * DAYS_PER_YEAR / days))
    return pd.DataFrame(rows, columns=["year", "exposure", "claims", "rate"])


def _uneven_years(by_year: pd.DataFrame) -> list[Notice]:
    """Years far below the others: most often, the extract holds only those of their claims that ran long."""
    full = by_year[by_year["claims"] >= by_year["claims"].max() / 2]
    usual, per_year = full["rate"].median(), (full["claims"] / full["exposure"]).median()
    low = by_year[(by_year["rate"] < usual / 2) & (per_year * by_year["exposure"] >= FEWEST_EXITS)]
    return [warnings.incidence_low_in_some_years(low["year"])] if len(low) else []
