"""How a factor enters a model: which of its levels share a coefficient, or the curve that they follow."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import scipy
from scipy.special import chdtri

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.zoning.cells import RatingCells
from prevoyance.zoning.factors import Factor
from prevoyance.zoning.sums import sum_by

# With fewer rows with a claim, a level's coefficient is noise; with none it is minus infinity.
LEAST_LEVEL_CLAIMS = 5


@dataclass(frozen=True)
class Term:
    """Levels of one group share a coefficient; that of the reference level's group is zero."""

    factor: Factor
    groups: IntArray
    reference: int
    curve: FloatArray | None = None
    """Basis functions at each level, shape (levels, parameters), in addition to any groups."""

    @property
    def name(self) -> str:
        return self.factor.name

    @cached_property
    def basis(self) -> FloatArray:
        """The design row of each level, shape (levels, parameters)."""
        others = np.setdiff1d(self.groups, self.groups[self.reference])
        indicators = (self.groups[:, np.newaxis] == others).astype(float)
        return indicators if self.curve is None else np.hstack([self.curve, indicators])


def level_claims(factor: Factor, cells: RatingCells) -> FloatArray:
    """Rows with a claim, by level."""
    return sum_by(cells.levels[factor.name], cells.claims, factor.size)


def initial_term(factor: Factor, cells: RatingCells) -> Term:
    """One group a level, about the factor's base, or else its heaviest level.

    Forced levels join the reference. A thin level joins the nearest well-observed one if the factor is
    ordered, and the reference if not.
    """
    levels = np.arange(factor.size)
    is_forced = np.isin(levels, factor.forced)
    is_solid = (level_claims(factor, cells) >= LEAST_LEVEL_CLAIMS) & ~is_forced
    weight = sum_by(cells.levels[factor.name], cells.weight, factor.size)
    reference = int(np.argmax(np.where(is_forced, -1.0, weight * is_solid)))
    if factor.base is not None and is_solid[factor.base]:
        reference = factor.base
    groups = np.where(is_solid, levels, reference)
    is_ordered = ~np.isnan(factor.positions)
    if len(hosts := np.flatnonzero(is_solid & is_ordered)):
        for level in np.flatnonzero(is_ordered & ~is_solid & ~is_forced):
            groups[level] = hosts[np.argmin(np.abs(factor.positions[hosts] - factor.positions[level]))]
    return Term(factor, groups, reference)


def follow_curve(term: Term, shape: Literal["polynomial", "spline"], size: int) -> Term:
    """Tie the ordered levels to a polynomial, or to a natural cubic spline with knots at their quantiles."""
    positions = term.factor.positions
    is_ordered = ~np.isnan(positions)
    size = min(size, len(np.unique(term.groups[is_ordered])) - 1)
    if size < 1:
        return term
    x = (positions[is_ordered] - np.nanmean(positions)) / np.nanstd(positions)
    if shape == "polynomial":
        values = np.polynomial.legendre.legvander(x / np.abs(x).max(), size)
    else:
        knots = np.quantile(x, np.linspace(0, 1, size + 1))
        values = scipy.interpolate.CubicSpline(knots, np.eye(size + 1), bc_type="natural")(x)
    reference = term.reference if is_ordered[term.reference] else int(term.groups[is_ordered][0])
    curve = np.zeros((len(positions), size))
    curve[is_ordered] = values[:, 1:]
    curve[is_ordered] -= curve[reference]
    return Term(term.factor, np.where(is_ordered, reference, term.groups), reference, curve)


def merge_levels(term: Term, effects: FloatArray, covariance: FloatArray, significance: float) -> Term:
    """Merge the two neighbouring groups that differ least by Wald's test, until all differ significantly.

    `effects` and `covariance` are by level. Neighbours are adjacent in an ordered factor's own order, and
    otherwise in the order of the effects. Each merge conditions the estimates on the new equality.
    """
    groups, limit = term.groups.copy(), chdtri(1, significance)
    is_ordered = ~np.isnan(term.factor.positions)
    while True:
        chain = np.flatnonzero(is_ordered) if is_ordered.any() else np.argsort(effects, kind="stable")
        chain = chain[~np.isin(chain, term.factor.forced)]
        loose = np.flatnonzero(~is_ordered & is_ordered.any())
        first = np.append(chain[:-1], loose)
        second = np.append(chain[1:], np.full(len(loose), term.reference))
        first, second = (side[groups[first] != groups[second]] for side in (first, second))
        variance = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
        gap = effects[first] - effects[second]
        statistic = np.divide(gap**2, variance, out=np.where(gap == 0, 0.0, np.inf), where=variance > 0)
        if not len(first) or statistic.min() >= limit:
            return replace(term, groups=groups)
        k = int(np.argmin(statistic))
        if variance[k] > 0:
            pull = covariance[first[k]] - covariance[second[k]]
            effects = effects - pull * gap[k] / variance[k]
            covariance = covariance - np.outer(pull, pull) / variance[k]
        groups[groups == groups[second[k]]] = groups[first[k]]


def free_forced_levels(term: Term, cells: RatingCells) -> Term:
    """Give each forced level that has enough claims its own coefficient again."""
    groups, claims = term.groups.copy(), level_claims(term.factor, cells)
    for level in term.factor.forced:
        if claims[level] >= LEAST_LEVEL_CLAIMS:
            groups[level] = groups.max() + 1
    return replace(term, groups=groups)
