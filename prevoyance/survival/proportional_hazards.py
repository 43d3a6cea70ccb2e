"""Cox's model with Efron's ties, and the Grambsch-Therneau test of proportional hazards.

statsmodels' PHReg takes no weights, has no such test and counts a life at risk at its own entry time, which
matters when entries and exits share whole days. This version is tested against it and against R's survival.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.survival.counts import Sample, checked_sample, sum_at_risk, time_grid
from prevoyance.survival.estimators import normal_quantile

_MOST_COEFFICIENTS = 200
_MOST_STEPS = 30


@dataclass(frozen=True)
class CoxFit:
    """A fitted Cox model.

    Attributes:
        coefficients: one row per coefficient: term, level (empty for a number), coefficient, se, hazard_ratio,
            lower, upper (of the ratio), p_value.
        proportionality: one row per transform of time (identity, log, rank) and term, then term "global":
            transform, term, statistic, degrees_of_freedom, p_value. A small p-value says that the effect changes
            with time.
        covariance: that of the coefficients.
        log_likelihood, null_log_likelihood: the partial likelihood's, at the estimate and at β = 0.
        events: the weighted number of exits.
    """

    coefficients: pd.DataFrame
    proportionality: pd.DataFrame
    covariance: FloatArray
    log_likelihood: float
    null_log_likelihood: float
    events: float


def cox(
    exit: ArrayLike,
    event: ArrayLike,
    covariates: pd.DataFrame,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    level: float = 0.95,
) -> CoxFit:
    """Fit Cox's model μ(t | x) = μ₀(t) exp(x'β) by partial likelihood, with Efron's ties.

    Args:
        exit, entry: as for `risk_table`, shape (n,).
        event: any non-zero value is an exit, and 0 a censoring.
        covariates: one row per observation. A text or categorical column gets a coefficient for each level but
            its first.
        weights: frequencies: collapsing equal rows changes nothing (R's case weights treat ties otherwise).
        level: the confidence of the hazard ratios' intervals, as a fraction.

    Returns:
        A `CoxFit`, with the coefficients and the tests of proportional hazards.

    Raises:
        DataError: a coefficient cannot be estimated: a constant or redundant covariate, or a level without exits.

    >>> sex = pd.DataFrame({"sex": list("FMFFMFMM")})
    >>> fit = cox([2, 3, 4, 6, 8, 9, 12, 15], [1, 1, 1, 1, 1, 1, 1, 0], sex)
    >>> fit.coefficients.set_index("level")["hazard_ratio"].round(2).to_dict()
    {'M': 0.32}
    """
    sample = checked_sample(exit, event, entry, weights)
    names, design = _design(covariates, sample.exit.size)
    scale = design.std(axis=0)
    likelihood = _PartialLikelihood(sample, (design - design.mean(axis=0)) / scale)
    null = likelihood.at(np.zeros(scale.size))
    best = _maximise(null, names)
    covariance = np.linalg.inv(best.information()) / np.outer(scale, scale)
    beta, se, z = best.beta / scale, np.sqrt(np.diag(covariance)), normal_quantile(level)
    coefficients = names.assign(
        coefficient=beta,
        se=se,
        hazard_ratio=np.exp(beta),
        lower=np.exp(beta - z * se),
        upper=np.exp(beta + z * se),
        p_value=2 * ndtr(-np.abs(beta / se)),
    )
    tests = _proportionality(best, names["term"])
    return CoxFit(coefficients, tests, covariance, best.value, null.value, float(likelihood.exits.sum()))


class _PartialLikelihood:
    """What does not depend on β. The d exits of one time are d steps; step l has lost l/d of their risk."""

    def __init__(self, sample: Sample, design: FloatArray) -> None:
        self.design = design
        self.time, self.entered, self.left = time_grid(sample)
        self.weights = np.ones(sample.exit.size) if sample.weights is None else sample.weights
        self.is_exit = sample.cause > 0
        self.exits = self.weights * self.is_exit
        tied = np.bincount(self.left, self.exits, self.time.size)
        if not tied.any():
            raise DataError("Cox's model needs at least one exit, and every observation is censored.")
        steps = np.where(tied > 0, np.maximum(np.rint(tied), 1), 0).astype(np.int64)
        self.step_time = np.repeat(np.arange(tied.size), steps)
        rank = np.arange(self.step_time.size) - (np.cumsum(steps) - steps)[self.step_time]
        self.step_share = rank / steps[self.step_time]
        self.step_weight = tied[self.step_time] / steps[self.step_time]

    def at(self, beta: FloatArray) -> "_Evaluation":
        return _Evaluation(self, beta)

    def sum_steps(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.step_time, self.step_weight * values, self.time.size).astype(np.float64)


class _Evaluation:
    """The log-likelihood at one β, with its score and information weighted by any function g of time."""

    def __init__(self, model: _PartialLikelihood, beta: FloatArray) -> None:
        self.model, self.beta = model, beta
        size, share = model.time.size, model.step_share
        predictor = model.design @ beta
        self.risk = model.weights * np.exp(predictor)
        moments = [self.risk, *(self.risk * column for column in model.design.T)]
        present = np.column_stack([sum_at_risk(model.entered, model.left, m, size) for m in moments])
        leaving = np.column_stack([np.bincount(model.left, m * model.is_exit, size) for m in moments])
        total = (
            np.maximum(present[:, 0], leaving[:, 0])[model.step_time] - share * leaving[model.step_time, 0]
        )
        self.value = float(model.exits @ predictor - model.step_weight @ np.log(total))
        self.present, self.leaving = present[:, 1:], leaving[:, 1:]
        self.first = [model.sum_steps(share**power / total) for power in range(2)]
        self.second = [model.sum_steps(share**power / total**2) for power in range(3)]

    def score(self, g: FloatArray | None = None) -> FloatArray:
        g = np.ones_like(self.model.time) if g is None else g
        return (self.model.exits * g[self.model.left] - self._expected(g)) @ self.model.design

    def information(self, g: FloatArray | None = None) -> FloatArray:
        g = np.ones_like(self.model.time) if g is None else g
        design, present, leaving = self.model.design, self.present, self.leaving
        cross = (present.T * (g * self.second[1])) @ leaving
        means = (present.T * (g * self.second[0])) @ present + (leaving.T * (g * self.second[2])) @ leaving
        return (design.T * self._expected(g)) @ design - (means - cross - cross.T)

    def _expected(self, g: FloatArray) -> FloatArray:
        """Each row's expected exits, ∫ g exp(x'β) dΛ₀ over its time at risk."""
        model, hazard = self.model, np.cumsum(g * self.first[0])
        own = model.is_exit * (g * self.first[1])[model.left]
        return self.risk * (hazard[model.left] - hazard[model.entered] - own)


def _maximise(current: _Evaluation, names: pd.DataFrame) -> _Evaluation:
    """Newton's method with step halving, on standardised covariates."""
    labels = (names["term"] + " " + names["level"]).str.strip().to_numpy()
    for iteration in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(current.information())
        if values[0] < 1e-9 * max(values[-1], 1.0):
            if iteration:
                break
            unknown = ", ".join(labels[np.abs(vectors[:, 0]) > 0.1])
            raise DataError(f"Cox's model cannot tell apart the effects of {unknown}: leave one out.")
        step = vectors @ (vectors.T @ current.score() / values)
        if np.abs(step).max() < 1e-9:
            return current
        step *= min(1.0, 2.0 / np.abs(step).max())
        candidate = current.model.at(current.beta + step)
        while candidate.value < current.value - 1e-10 * abs(current.value):
            step /= 2
            candidate = current.model.at(current.beta + step)
        current = candidate
    raise DataError(
        f"Cox's model has no finite coefficient for {labels[np.abs(vectors[:, 0]).argmax()]}: a level has no "
        "exit, or all its exits come before the others'. Merge it with another level."
    )


def _proportionality(fit: _Evaluation, terms: pd.Series) -> pd.DataFrame:
    """Score tests of θ = 0 in β(t) = β + θ g(t), term by term and together, as R's cox.zph (survival 3)."""
    model = fit.model
    ending = np.bincount(model.left, model.weights, model.time.size)
    transforms = {"identity": model.time, "rank": np.cumsum(ending) - (ending - 1) / 2}
    if model.time[model.step_time[0]] > 0:
        transforms["log"] = np.log(np.where(model.time > 0, model.time, 1.0))
    groups = {term: np.flatnonzero(terms == term) for term in terms.unique()} | {
        "global": np.arange(len(terms))
    }
    information, rows = fit.information(), []
    for name in sorted(transforms):
        g = transforms[name] - np.average(transforms[name][model.step_time], weights=model.step_weight)
        g = g / (g[model.step_time].std() or 1.0)
        score, cross = fit.score(g), fit.information(g)
        variance = fit.information(g**2) - cross @ np.linalg.solve(information, cross)
        for term, columns in groups.items():
            values, vectors = np.linalg.eigh(variance[np.ix_(columns, columns)])
            known = values > 1e-9 * information.diagonal().max()
            statistic = float(np.sum((vectors.T @ score[columns])[known] ** 2 / values[known]))
            freedom = int(known.sum())
            rows.append(
                (name, term, statistic, freedom, float(chdtrc(freedom, statistic)) if freedom else 1.0)
            )
    return pd.DataFrame(rows, columns=["transform", "term", "statistic", "degrees_of_freedom", "p_value"])


def _design(covariates: pd.DataFrame, size: int) -> tuple[pd.DataFrame, FloatArray]:
    """The (term, level) of each coefficient and the design matrix, shape (n, coefficients)."""
    if len(covariates) != size or covariates.columns.empty:
        raise DataError("covariates must hold at least one column, and one row for each observation.")
    names, columns = [], []
    for term, values in covariates.items():
        is_number = pd.api.types.is_numeric_dtype(values)
        if values.isna().any() or (is_number and np.isinf(values).any()):
            raise DataError(f"Covariate {term} has missing or infinite values: fill them or drop those rows.")
        if values.nunique() < 2:
            raise DataError(f"Covariate {term} has a single value, so it has no effect to estimate.")
        if is_number:
            names.append((str(term), ""))
            columns.append(values.to_numpy(dtype=np.float64))
            continue
        codes, levels = pd.factorize(values, sort=True)
        if len(names) + len(levels) - 1 > _MOST_COEFFICIENTS:
            raise DataError(
                f"Covariate {term} takes the model past {_MOST_COEFFICIENTS} coefficients: group it."
            )
        names += [(str(term), str(level)) for level in levels[1:]]
        columns += [(codes == code).astype(np.float64) for code in range(1, len(levels))]
    return pd.DataFrame(names, columns=["term", "level"]), np.array(columns).T
