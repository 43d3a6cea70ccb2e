"""Three models of the days in incapacity: accelerated failure time, laws by age, and the graduated table.

Each is an `Estimate` of P(T = day | T > truncation), shape (segments, ages, 1096).
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.parallel import Mapper, serial
from prevoyance.graduation.classic import smooth_values
from prevoyance.reinsurance.history import History
from prevoyance.reinsurance.laws import DAYS, EVERY_DAY, whole_days
from prevoyance.reinsurance.smoothing import (
    Smoothed,
    between_classes,
    class_of,
    count_by_class,
    middles,
    regular_edges,
)
from prevoyance.survival.parametric import ConvergenceError, ParametricFit, fit_parametric
from prevoyance.survival.parametric_laws import FAMILIES, Family, log_survival

_EXITS_PER_BAND = 250
_EXITS_FOR_OWN_TABLE = 2_000
_TABLE_AGE_YEARS, _TABLE_DAY_CLASSES = 5, 30
_FIT_COLUMNS = ["time", "is_event", "entry"]


def tabulate(family: Family, parameters: FloatArray, truncation_days: int) -> FloatArray:
    """P(T = day), shape (n, 1096), for rows of (log scale, log sigma, q): T is the duration rounded up."""
    log_days = np.log(np.maximum(EVERY_DAY[:MOST_PAID_DAYS], max(truncation_days, 1e-300)))
    with np.errstate(over="ignore", invalid="ignore"):
        logs = np.array(
            [log_survival(family, (log_days - mu) / np.exp(spread), q) for mu, spread, q in parameters]
        )
        return whole_days(np.nan_to_num(np.exp(logs - logs[:, :1])))


def _estimate(fit: ParametricFit, rng: np.random.Generator | None) -> FloatArray:
    """The estimate, or a normal draw around it, always ending in (log sigma, q)."""
    estimate = fit.estimate
    if rng is not None:
        estimate = estimate + np.linalg.cholesky(fit.covariance) @ rng.standard_normal(len(estimate))
    return estimate if fit.family == "generalised_gamma" else np.append(estimate, 0.0)


@dataclass(frozen=True)
class AcceleratedLaw:
    """One shape for all, and a scale that is log-linear in `covariates` (segments * ages, p)."""

    fit: ParametricFit
    covariates: FloatArray
    shape: tuple[int, int]
    truncation_days: int

    def parameters(self, rng: np.random.Generator | None = None) -> FloatArray:
        """(log scale, log sigma, q), shape (segments, ages, 3)."""
        intercept, *slopes, log_sigma, q = _estimate(self.fit, rng)
        log_scale = intercept + self.covariates @ np.array(slopes)
        return np.stack(np.broadcast_arrays(log_scale, log_sigma, q), axis=-1).reshape(*self.shape, 3)

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        days = tabulate(self.fit.family, self.parameters(rng).reshape(-1, 3), self.truncation_days)
        return days.reshape(*self.shape, DAYS)


def fit_families(
    history: History, rows: pd.DataFrame, truncation_days: int, mapper: Mapper = serial
) -> dict[Family, AcceleratedLaw | ConvergenceError]:
    """Each family as an accelerated failure time law in age and the segments, or why it has no fit."""
    design = history.covariates(rows, rows["is_event"])
    counts = rows[_FIT_COLUMNS].assign(cell=history.law_rows(rows)).value_counts(sort=False).reset_index()
    fits = mapper(_fit_family, FAMILIES, shared=(counts, design), label="Fitting duration laws")
    return {
        family: ConvergenceError(fit)
        if isinstance(fit, str)
        else AcceleratedLaw(fit, design.to_numpy(dtype=float), history.shape, truncation_days)
        for family, fit in zip(FAMILIES, fits, strict=True)
    }


def _fit_family(family: Family, shared: tuple[pd.DataFrame, pd.DataFrame]) -> ParametricFit | str:
    counts, design = shared
    try:
        return fit_parametric(
            family,
            counts["time"],
            counts["is_event"],
            entry=counts["entry"],
            covariates=design.iloc[counts["cell"]],
            weights=counts["count"],
        )
    except ConvergenceError as error:
        return str(error)


def best_family(
    fits: dict[Family, AcceleratedLaw | ConvergenceError], family: str, criterion: str
) -> AcceleratedLaw:
    """The family asked for, or the one of lowest AIC or BIC. Raises if it, or every family, has no fit."""
    candidates = [fit for name, fit in fits.items() if family in (name, "best")]
    converged = [fit for fit in candidates if isinstance(fit, AcceleratedLaw)]
    if not converged:
        raise ConvergenceError(str(candidates[0]))
    return min(converged, key=lambda law: getattr(law.fit, criterion))


@dataclass(frozen=True)
class AgeBands:
    """One segment's fits on bands of ages, and the matrix (ages, bands) that smooths them."""

    ages: FloatArray
    fits: tuple[ParametricFit, ...]
    smoother: FloatArray

    def crude(self, rng: np.random.Generator | None = None) -> FloatArray:
        return np.array([_estimate(fit, rng) for fit in self.fits])

    def smoothed(self, rng: np.random.Generator | None = None) -> FloatArray:
        """(log scale, log sigma, q) by age. The Weibull is smoothed through its mean and deviation; the
        others through their scale, which is the log-logistic's median, and their shape."""
        crude = self.crude(rng)
        if self.fits[0].family != "weibull":
            return self.smoother @ crude
        sigma = np.exp(crude[:, 1])
        log_mean = self.smoother @ (crude[:, 0] + scipy.special.gammaln(1 + sigma))
        log_variation = _log_variation(sigma)
        grid = np.linspace(-5, 5, 4001)
        log_sigma = np.interp(self.smoother @ log_variation, _log_variation(np.exp(grid)), grid)
        return np.column_stack(
            [log_mean - scipy.special.gammaln(1 + np.exp(log_sigma)), log_sigma, 0 * log_sigma]
        )


def _log_variation(sigma: FloatArray) -> FloatArray:
    """Log of a Weibull's standard deviation over its mean."""
    return 0.5 * np.log(np.expm1(scipy.special.gammaln(1 + 2 * sigma) - 2 * scipy.special.gammaln(1 + sigma)))


@dataclass(frozen=True)
class LawsByAge:
    """Parameters that vary freely with age; a segment too thin for a band takes the `fallback` law."""

    bands: tuple[AgeBands | None, ...]
    fallback: AcceleratedLaw

    def parameters(self, rng: np.random.Generator | None = None) -> FloatArray:
        common = self.fallback.parameters(rng)
        return np.array([own.smoothed(rng) if own else common[row] for row, own in enumerate(self.bands)])

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        law = self.fallback
        days = tabulate(law.fit.family, self.parameters(rng).reshape(-1, 3), law.truncation_days)
        return days.reshape(*law.shape, DAYS)


def fit_by_age(history: History, law: AcceleratedLaw, mapper: Mapper = serial) -> LawsByAge:
    """Fit the family of `law` on each segment and band of ages, then smooth the parameters over age."""
    rows = history.stoppages
    parts = [rows.loc[rows["segment"] == row, [*_FIT_COLUMNS, "age_row"]] for row in range(history.shape[0])]
    bands = mapper(_fit_bands, parts, shared=(law.fit.family, history.ages), label="Fitting laws by age")
    return LawsByAge(tuple(bands), law)


def _fit_bands(rows: pd.DataFrame, shared: tuple[Family, IntArray]) -> AgeBands | None:
    """Ages join a band until it has enough exits and its fit converges; the last band takes the rest."""
    family, ages = shared
    age_row = rows["age_row"].to_numpy()
    exits = np.bincount(age_row, rows["is_event"], len(ages))
    fits, centres, first = [], [], 0
    for last in range(1, len(ages) + 1):
        if exits[first:last].sum() < _EXITS_PER_BAND or (
            last < len(ages) and exits[last:].sum() < _EXITS_PER_BAND
        ):
            continue
        band = rows[(age_row >= first) & (age_row < last)]
        try:
            fits.append(fit_parametric(family, band["time"], band["is_event"], entry=band["entry"]))
        except ConvergenceError:
            continue
        centres.append(ages[0] + band["age_row"].mean())
        first = last
    if not fits:
        return None
    bands = AgeBands(np.array(centres), tuple(fits), np.eye(len(fits)))
    smoother = bands.smoother
    if len(fits) > 3:
        # One smoother for all parameters keeps the strong tie between a truncated law's scale and shape.
        weights = np.array([fit.events for fit in fits])
        penalty = smooth_values(bands.crude()[:, 0], weights, positions=bands.ages).parameters["penalty"]
        columns = [
            smooth_values(unit, weights, positions=bands.ages, penalty=penalty).rate for unit in smoother
        ]
        smoother = np.transpose(columns)
    return replace(bands, smoother=np.transpose([np.interp(ages, bands.ages, each) for each in smoother.T]))


@dataclass(frozen=True)
class GraduatedTable:
    """Daily exit hazards by class of age and of days. A thin segment takes the pooled table times its own
    ratio of actual to expected exits."""

    ages: IntArray
    age_edges: IntArray
    day_edges: IntArray
    pooled: Smoothed
    own: dict[int, Smoothed]
    exits: FloatArray
    expected_exits: FloatArray

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        pooled, prior = self.pooled.values(rng), 10
        exits = self.exits + prior if rng is None else rng.gamma(self.exits + prior)
        hazards = [
            self.own[row].values(rng) if row in self.own else pooled * ratio
            for row, ratio in enumerate(exits / (self.expected_exits + prior) if len(exits) > 1 else [1.0])
        ]
        by_age = np.exp([between_classes(np.log(each), self.age_edges, self.ages) for each in hazards])
        daily = by_age[..., class_of(self.day_edges, EVERY_DAY)] * (self.day_edges[0] <= EVERY_DAY)
        return whole_days(np.exp(-daily.cumsum(axis=-1)))


def fit_table(history: History, rows: pd.DataFrame) -> GraduatedTable:
    """Graduate the hazard of leaving incapacity, on classes of days that widen with the duration."""
    start, segments = history.truncation_days, history.shape[0]
    age = history.ages[rows["age_row"]]
    age_edges = regular_edges(age.min(), age.max(), _TABLE_AGE_YEARS)
    day_edges = start + np.unique(
        np.geomspace(1, MOST_PAID_DAYS - start, _TABLE_DAY_CLASSES).round().astype(int)
    )
    classes = len(age_edges) - 1
    row = rows["segment"].to_numpy() * classes + class_of(age_edges, age)
    counts = count_by_class(
        row,
        segments * classes,
        rows["entry"].to_numpy(),
        rows["exit"].to_numpy(),
        rows["is_event"],
        day_edges,
    )
    events, exposure = (count.reshape(segments, classes, -1) for count in counts)
    positions = (middles(age_edges), np.log(middles(day_edges)))
    pooled = Smoothed.fit(events.sum(axis=0), exposure.sum(axis=0), positions)
    exits = events.sum(axis=(1, 2))
    thick = np.flatnonzero((exits >= _EXITS_FOR_OWN_TABLE) & (segments > 1))
    own = {int(each): Smoothed.fit(events[each], exposure[each], positions) for each in thick}
    expected = (exposure * pooled.rate).sum(axis=(1, 2))
    return GraduatedTable(history.ages, age_edges, day_edges, pooled, own, exits, expected)
