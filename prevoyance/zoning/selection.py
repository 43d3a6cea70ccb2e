"""Choose one model's rating factors backwards and its area features forwards, never on held-out rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from prevoyance.zoning.cells import Component, RatingCells, aggregate
from prevoyance.zoning.factors import Factor
from prevoyance.zoning.glm import Glm, fit_glm
from prevoyance.zoning.portfolio import CHECKING, FITTING, LEAST_YEAR_SHARE, Claims, HealthPortfolio
from prevoyance.zoning.settings import YEAR, ZoningSettings
from prevoyance.zoning.sums import sum_by
from prevoyance.zoning.terms import Term, follow_curve, free_forced_levels, initial_term, merge_levels


@dataclass(frozen=True)
class Trial:
    """What one variable adds to the model of the others; differences are in scaled deviance."""

    variable: str
    degrees_of_freedom: int
    likelihood_ratio: float
    p_value: float
    aic_gain: float
    bic_gain: float
    outcome: str = "kept"
    checking_gain: float | None = None
    years_tested: int | None = None
    years_holding: int | None = None


@dataclass(frozen=True)
class ChosenTerms:
    rating: tuple[Term, ...]
    freed: tuple[Term, ...]
    """The rating terms for the refit, with forced levels set free."""
    features: tuple[Term, ...]
    trials: tuple[Trial, ...]


def candidate_factors(portfolio: HealthPortfolio, settings: ZoningSettings) -> list[str]:
    return list(
        dict.fromkeys(settings.rating_factors + ((YEAR,) if portfolio.factors[YEAR].size > 1 else ()))
    )


def select_terms(
    portfolio: HealthPortfolio, claims: Claims, component: Component, settings: ZoningSettings
) -> ChosenTerms:
    """Test, simplify, then confirm: first the rating factors, then the area features given those."""
    names = candidate_factors(portfolio, settings)
    samples = [portfolio.role == FITTING, portfolio.role == CHECKING]
    fitting, checking = (aggregate(portfolio, claims, component, rows, [*names, YEAR]) for rows in samples)
    starts = [_start(portfolio.factors[name], fitting, settings) for name in names]
    search = _Search(fitting, fitting, checking, settings)
    glm = search.confirm(search.simplify(search.backward(starts)))
    trials, chosen = list(search.trials.values()), {term.name: term for term in glm.terms}
    freed = [
        free_forced_levels(chosen.get(term.name, replace(term, groups=term.groups * 0)), fitting)
        for term in starts
        if term.name in chosen or term.factor.forced
    ]
    features: tuple[Term, ...] = ()
    if names := list(portfolio.area_levels):
        offset = glm.relativity(portfolio.cell_levels, portfolio.cells)
        itself = Factor("area", (), np.empty(0))
        by_area = portfolio.with_area_factor(itself, np.arange(portfolio.areas))
        fitting, checking = (
            aggregate(by_area, claims, component, rows, [*names, YEAR, itself.name], cell_offset=offset)
            for rows in samples
        )
        # A feature is seen once an area, however many members live there.
        search = _Search(fitting.collapse([*names, itself.name]).as_rows(), fitting, checking, settings)
        starts = [initial_term(portfolio.factors[name], fitting) for name in names]
        features = search.confirm(search.simplify(search.forward(starts))).terms
        trials += search.trials.values()
    return ChosenTerms(glm.terms, tuple(freed), features, tuple(trials))


def _start(factor: Factor, cells: RatingCells, settings: ZoningSettings) -> Term:
    term, options = initial_term(factor, cells), settings.options(factor.name)
    return follow_curve(term, options.curve, options.curve_size) if options.curve else term


class _Search:
    """A stepwise search that remembers the last trial of every variable."""

    def __init__(
        self, fitting: RatingCells, by_year: RatingCells, checking: RatingCells, settings: ZoningSettings
    ) -> None:
        self.fitting, self.by_year, self.checking, self.settings = fitting, by_year, checking, settings
        self.trials: dict[str, Trial] = {}
        self._fits: dict[tuple[tuple[str, bytes], ...], Glm] = {}

    def backward(self, terms: Sequence[Term]) -> Glm:
        glm = self._fit(terms)
        while True:
            scores = {
                term.name: self._score(term.name, glm, self._without(glm, term.name)) for term in glm.terms
            }
            weakest = min(scores, key=scores.__getitem__, default=None)
            if weakest is None or scores[weakest] > 0:
                return glm
            self._record(weakest, outcome="not_significant")
            glm = self._without(glm, weakest)

    def forward(self, terms: Sequence[Term]) -> Glm:
        glm, waiting = self._fit([]), {term.name: term for term in terms}
        while waiting:
            scores = {
                name: self._score(name, self._fit([*glm.terms, term]), glm) for name, term in waiting.items()
            }
            best = max(scores, key=lambda name: (scores[name], self.trials[name].aic_gain))
            if scores[best] <= 0:
                break
            glm = self._fit([*glm.terms, waiting.pop(best)])
        for name in waiting:
            self._record(name, outcome="not_significant")
        return glm

    def simplify(self, glm: Glm) -> Glm:
        if not self.settings.merge_levels:
            return glm
        return self._fit(
            [
                merge_levels(term, *glm.effects(term.name), self.settings.significance)
                if term.curve is None
                else term
                for term in glm.terms
            ]
        )

    def confirm(self, glm: Glm) -> Glm:
        """Drop, worst first, the variables that do not lower the deviance of the checking rows and of each year."""
        year = self.by_year.levels[YEAR]
        weights = sum_by(year, self.by_year.weight)
        is_tested = weights >= min(LEAST_YEAR_SHARE, 0.5 / np.count_nonzero(weights)) * weights.sum()
        while True:
            failures = []
            for name in (term.name for term in glm.terms):
                reduced = self._without(glm, name)
                checked, yearly = (
                    (cells.losses(reduced.predict(cells)) - cells.losses(glm.predict(cells))) / glm.dispersion
                    for cells in (self.checking, self.by_year)
                )
                self._record(name, checking_gain=float(checked.sum()))
                holds = sum_by(year, yearly)[is_tested] > 0
                if is_yearly := bool(is_tested.sum() > 1 and name != YEAR):
                    self._record(name, years_tested=len(holds), years_holding=int(holds.sum()))
                if self._is_imposed(name):
                    continue
                if reduced.rank == glm.rank:
                    failures.append((-np.inf, name, "not_significant"))
                elif is_yearly and not holds.all():
                    failures.append((checked.sum(), name, "unstable_across_years"))
                elif checked.sum() <= 0:
                    failures.append((checked.sum(), name, "not_confirmed"))
            if not failures:
                return glm
            _, name, outcome = min(failures)
            self._record(name, outcome=outcome)
            glm = self._without(glm, name)

    def _fit(self, terms: Sequence[Term]) -> Glm:
        key = tuple((term.name, term.groups.tobytes()) for term in terms)
        if key not in self._fits:
            self._fits[key] = fit_glm(self.fitting, terms)
        return self._fits[key]

    def _without(self, glm: Glm, name: str) -> Glm:
        return self._fit([term for term in glm.terms if term.name != name])

    def _is_imposed(self, name: str) -> bool:
        return self.settings.selection == "none" or self.settings.options(name).keep

    def _record(self, name: str, **changes: object) -> None:
        self.trials[name] = replace(self.trials[name], **changes)  # type: ignore[arg-type]

    def _score(self, name: str, full: Glm, reduced: Glm) -> float:
        """Record the trial of one variable; the score is positive if it earns its place."""
        freedom = full.rank - reduced.rank
        ratio = max(reduced.loss - full.loss, 0.0) / full.dispersion if freedom else 0.0
        p_value = float(chdtrc(freedom, ratio)) if freedom else 1.0
        aic, bic = (ratio - freedom * cost for cost in (2.0, np.log(self.fitting.rows.sum())))
        self.trials[name] = Trial(name, freedom, ratio, p_value, aic, bic)
        if self._is_imposed(name):
            return np.inf
        return {"aic": aic, "bic": bic}.get(self.settings.selection, self.settings.significance - p_value)
