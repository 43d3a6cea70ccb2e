"""Log-link Poisson, Gamma and Tweedie models on rating cells, fitted by glum."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.zoning.cells import RatingCells
from prevoyance.zoning.terms import Term

LARGEST_DENSE_DESIGN = 4_000_000
MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Glm:
    """log(mean) = intercept + the sum of each term's effect at the row's level."""

    terms: tuple[Term, ...]
    coefficients: FloatArray
    """The intercept, then each term's parameters; zero for one that earlier ones make redundant."""
    covariance: FloatArray
    dispersion: float
    """The rows' Pearson statistic over its degrees of freedom."""
    loss: float
    """The deviance, up to a constant."""
    rank: int

    def effects(self, name: str) -> tuple[FloatArray, FloatArray]:
        """A term's log relativity by level, and their covariance."""
        start = 1
        for term in self.terms:
            basis = term.basis
            own = slice(start, start := start + basis.shape[1])
            if term.name == name:
                return basis @ self.coefficients[own], basis @ self.covariance[own, own] @ basis.T
        raise KeyError(name)

    def relativity(self, levels: Mapping[str, IntArray], length: int) -> FloatArray:
        """The product of the relativities of those terms that `levels` holds, shape (length,)."""
        logs = np.zeros(length)
        for term in self.terms:
            if term.name in levels:
                logs += self.effects(term.name)[0][levels[term.name]]
        return np.exp(logs)

    def predict(self, cells: RatingCells) -> FloatArray:
        return np.exp(self.coefficients[0]) * self.relativity(cells.levels, len(cells.weight))


def fit_glm(cells: RatingCells, terms: Sequence[Term]) -> Glm:
    """Maximum quasi-likelihood; coefficients, covariance and dispersion are those of a fit on the rows."""
    cells = cells.collapse([term.name for term in terms])
    design = _design(cells, terms)
    is_free = _independent_columns(_gram(design, np.ones(len(cells.weight))))
    scale = cells.total.sum() / cells.weight.sum()
    coefficients = np.zeros(design.shape[1])
    # glum refuses a constant response, which the cost of a flat-rate benefit is.
    if is_free.sum() > 1 and np.ptp(cells.total / cells.weight) > 1e-10 * scale:
        coefficients[is_free] = _run_glum(design[:, np.flatnonzero(is_free)[1:]], cells, scale)
    coefficients[0] += np.log(scale)
    mean = np.exp(design @ coefficients)
    pearson = np.sum((cells.squares - 2 * mean * cells.total + mean**2 * cells.weight) / mean**cells.power)
    # A response without any noise still needs a dispersion to divide by.
    floor = 1e-12 * scale ** (2 - cells.power)
    dispersion = max(pearson / max(cells.rows.sum() - is_free.sum(), 1), floor)
    free = np.ix_(is_free, is_free)
    covariance = np.zeros((len(coefficients),) * 2)
    information = _gram(design, cells.weight * mean ** (2 - cells.power))
    covariance[free] = dispersion * np.linalg.pinv(information[free], hermitian=True)
    return Glm(
        tuple(terms), coefficients, covariance, dispersion, cells.losses(mean).sum(), int(is_free.sum())
    )


def standardised_residuals(glm: Glm, cells: RatingCells) -> FloatArray:
    """(y - mean) / sqrt(dispersion * mean^power / w * (1 - leverage)) by cell; 0 where a cell is fitted exactly."""
    mean, design = glm.predict(cells), sparse.csr_array(_design(cells, glm.terms))
    blocks = (design[start : start + 20_000] for start in range(0, len(mean), 20_000))
    variance = np.concatenate([block.multiply(block @ glm.covariance).sum(axis=1) for block in blocks])
    room = 1 - variance * cells.weight * mean ** (2 - cells.power) / glm.dispersion
    spread = np.sqrt(glm.dispersion * mean**cells.power / cells.weight * np.maximum(room, 1e-8))
    return np.where(room > 1e-8, (cells.total / cells.weight - mean) / spread, 0.0)


def _design(cells: RatingCells, terms: Sequence[Term]) -> FloatArray | sparse.csc_array:
    parts = [(np.ones((1, 1)), np.zeros(len(cells.weight), dtype=np.int64))]
    parts += [(term.basis, cells.levels[term.name]) for term in terms]
    if len(cells.weight) * sum(basis.shape[1] for basis, _ in parts) <= LARGEST_DENSE_DESIGN:
        return np.hstack([basis[levels] for basis, levels in parts])
    return sparse.hstack([sparse.csr_array(basis)[levels].tocsc() for basis, levels in parts], format="csc")


def _gram(design: FloatArray | sparse.csc_array, weights: FloatArray) -> FloatArray:
    gram = design.T @ (design * weights[:, np.newaxis])
    return gram if isinstance(gram, np.ndarray) else gram.toarray()


def _independent_columns(gram: FloatArray) -> BoolArray:
    """Keep each column that is no combination of earlier ones: factors are often nested."""
    rest, is_free = gram.copy(), np.zeros(len(gram), dtype=bool)
    for k in range(len(gram)):
        is_free[k] = rest[k, k] > 1e-9 * gram[k, k]
        if is_free[k]:
            rest -= np.outer(rest[k], rest[k]) / rest[k, k]
    return is_free


@cache
def _openmp() -> Any:
    """The OpenMP libraries that glum sums with. Only those already loaded can be found, so glum comes first."""
    import glum  # noqa: F401

    return ThreadpoolController().select(user_api="openmp")


def _run_glum(design: FloatArray | sparse.csc_array, cells: RatingCells, scale: float) -> FloatArray:
    from glum import GeneralizedLinearRegressor, TweedieDistribution
    from sklearn import config_context
    from sklearn.exceptions import ConvergenceWarning

    model = GeneralizedLinearRegressor(
        family=TweedieDistribution(cells.power),
        link="log",
        alpha=0,
        solver="irls-ls",
        gradient_tol=1e-8,
        max_iter=MOST_ITERATIONS,
        check_input=False,
    )
    # On one thread, the order of a sum, and so its last digits, are the same on every machine and worker.
    with _openmp().limit(limits=1), config_context(skip_parameter_validation=True), warnings.catch_warnings():
        # glum also warns when its line search has nothing left to gain; convergence is checked below.
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(
            design if isinstance(design, np.ndarray) else sparse.csc_matrix(design),
            cells.total / cells.weight / scale,
            sample_weight=cells.weight,
        )
    mean = np.exp(model.intercept_ + design @ model.coef_)
    score = design.T @ ((cells.total / scale - cells.weight * mean) * mean ** (1 - cells.power))
    if not np.abs(score).max() < 1e-5 * cells.weight.sum():
        raise DataError(
            f"The model with {', '.join(cells.levels)} does not converge. Look for an extreme amount or a tiny "
            "exposure, or use fewer levels."
        )
    return np.append(model.intercept_, model.coef_)
