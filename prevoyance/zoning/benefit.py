"""Step 1, for one benefit: choose and fit the model without zones, and measure what it leaves by area."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.zoning.cells import Component, aggregate
from prevoyance.zoning.portfolio import CHECKING, FITTING, HELD_OUT, Claims, HealthPortfolio
from prevoyance.zoning.residuals import Part, Residual, area_residual, parts
from prevoyance.zoning.selection import ChosenTerms, candidate_factors, select_terms
from prevoyance.zoning.settings import ZoningSettings
from prevoyance.zoning.sums import sum_by
from prevoyance.zoning.tariff import Tariff, deviances, fit_tariff, gain_and_error
from prevoyance.zoning.terms import LEAST_LEVEL_CLAIMS, Term, level_claims

COMPONENTS: Mapping[str, tuple[Component, ...]] = {
    "frequency": ("frequency",),
    "frequency_severity": ("frequency", "severity"),
    "tweedie": ("frequency", "premium"),
}
LEAST_CELLS = 10


@dataclass(frozen=True)
class ModelContext:
    """What every benefit's job shares."""

    portfolio: HealthPortfolio
    settings: ZoningSettings


@dataclass(frozen=True)
class ModelChoice:
    """The model, and the evidence for it; None where the choice did not arise."""

    model: str
    raw_correlation: float | None = None
    residual_correlation: float | None = None
    independence_p_value: float | None = None
    tweedie_deviance: float | None = None
    frequency_severity_deviance: float | None = None


@dataclass(frozen=True)
class SampleResiduals:
    """One part's residuals under the development tariff."""

    training: Residual
    validation: Residual
    development: Residual


@dataclass(frozen=True)
class BenefitModel:
    """`development` and `samples` are keyed by whether area features are in; False only if some were chosen."""

    benefit: str
    choice: ModelChoice
    selections: Mapping[Component, ChosenTerms]
    development: Mapping[bool, Tariff]
    samples: Mapping[tuple[bool, Part], SampleResiduals]
    held_out: Mapping[Part, Residual]
    final: Tariff
    final_residuals: Mapping[Part, Residual]
    observed: FloatArray
    """Uncapped amounts by area, over all rows."""
    expected: FloatArray
    """What the rating factors alone, without area features, lead one to expect of them."""
    thin_levels: Mapping[str, list[int]]
    """By factor, the levels that have rows but too few claims for a coefficient of their own."""


def model_benefit(claims: Claims, context: ModelContext) -> BenefitModel:
    """Make every choice on the development rows, then fit both on them and, for publication, on all rows."""
    portfolio, settings = context.portfolio, context.settings
    choice, selections = _choose_model(claims, context)
    development, later = portfolio.is_development, portfolio.is_validation
    variants = (True, False) if any(s.features for s in selections.values()) else (True,)
    tariffs = {v: fit_tariff(portfolio, claims, model_terms(selections, v), development) for v in variants}
    final = fit_tariff(portfolio, claims, model_terms(selections, True), portfolio.everything)

    def residual(tariff: Tariff, part: Part, rows: BoolArray) -> Residual:
        return area_residual(portfolio, claims, tariff, part, rows, settings.large_loss_quantile)

    own_parts = parts(claims, settings)
    observed = sum_by(portfolio.area, claims.amount, portfolio.areas)
    rated = final.premium.by_cell[portfolio.cell] * portfolio.exposure
    expected = sum_by(portfolio.area, rated, portfolio.areas) * observed.sum() / rated.sum()
    return BenefitModel(
        benefit=claims.benefit,
        choice=choice,
        selections=selections,
        development=tariffs,
        samples={
            (v, part): SampleResiduals(
                *(residual(tariffs[v], part, r) for r in (development & ~later, later, development))
            )
            for v in variants
            for part in own_parts
        },
        held_out={part: residual(tariffs[True], part, portfolio.role == HELD_OUT) for part in own_parts},
        final=final,
        final_residuals={part: residual(final, part, portfolio.everything) for part in own_parts},
        observed=observed,
        expected=expected,
        thin_levels=_thin_levels(claims, context),
    )


def model_terms(
    selections: Mapping[Component, ChosenTerms], with_features: bool
) -> dict[Component, tuple[Term, ...]]:
    return {c: s.rating + (s.features if with_features else ()) for c, s in selections.items()}


def _choose_model(claims: Claims, context: ModelContext) -> tuple[ModelChoice, dict[Component, ChosenTerms]]:
    """The independence test prefers one model; the checking rows overrule it if they clearly favour the other.

    A Tweedie model keeps a frequency GLM beside it where there are counts: it sets no premium, but lets counts
    and mean costs be smoothed apart.
    """
    portfolio, settings = context.portfolio, context.settings

    def select(*components: Component) -> dict[Component, ChosenTerms]:
        return {component: select_terms(portfolio, claims, component, settings) for component in components}

    if claims.settings.amount is None:
        return ModelChoice("frequency"), select("frequency")
    if claims.count is None:
        return ModelChoice("tweedie"), select("premium")
    if claims.settings.model:
        return ModelChoice(claims.settings.model), select(*COMPONENTS[claims.settings.model])
    selections, rows = select("frequency", "severity", "premium"), portfolio.role == CHECKING
    rivals = {
        model: {c: selections[c] for c in COMPONENTS[model]} for model in ("tweedie", "frequency_severity")
    }
    tariffs = {
        model: fit_tariff(portfolio, claims, {c: s.freed for c, s in own.items()}, portfolio.role == FITTING)
        for model, own in rivals.items()
    }
    losses = {
        model: deviances(
            claims.amount[rows], t.premium.expected(portfolio, rows), portfolio.exposure[rows], claims.power
        )
        for model, t in tariffs.items()
    }
    raw, residual, p_value = _independence(claims, context, tariffs["frequency_severity"])
    is_dependent = p_value is not None and p_value < settings.significance
    preferred, other = list(rivals) if is_dependent else list(rivals)[::-1]
    gain, error = gain_and_error(*(portfolio.by_member(losses[name], rows) for name in (preferred, other)))
    model = other if gain > error else preferred
    checking_deviances = (float(loss.sum()) for loss in losses.values())
    return ModelChoice(model, raw, residual, p_value, *checking_deviances), rivals[model]


def _independence(
    claims: Claims, context: ModelContext, tariff: Tariff
) -> tuple[float | None, float | None, float | None]:
    """The correlation of frequency and mean cost across rating cells: raw, residual, and the latter's p-value.

    Frequency x severity assumes independence given the factors only, so the test is on standardised residuals.
    It is Pearson's: the rank of a skewed mean cost rises with the number of claims, even under independence.
    """
    portfolio, rows = context.portfolio, context.portfolio.role == FITTING
    assert claims.count is not None and tariff.frequency is not None
    count, amount, exposure, expected_count, expected_amount = (
        sum_by(portfolio.cell[rows], values)
        for values in (
            claims.count[rows],
            claims.amount[rows],
            portfolio.exposure[rows],
            tariff.frequency.expected(portfolio, rows),
            tariff.premium.expected(portfolio, rows),
        )
    )
    seen = count > 0
    count, amount, expected_count = count[seen], amount[seen], expected_count[seen]
    frequency, cost = count / exposure[seen], amount / count
    frequency_left = (count - expected_count) / np.sqrt(expected_count)
    cost_left = (cost * expected_count / expected_amount[seen] - 1) * np.sqrt(count)
    compared = (frequency, cost, frequency_left, cost_left)
    if len(count) < LEAST_CELLS or min(map(np.ptp, compared)) < 1e-9:
        return None, None, None
    test = scipy.stats.pearsonr(frequency_left, cost_left)
    return float(scipy.stats.spearmanr(frequency, cost).statistic), float(test.statistic), float(test.pvalue)


def _thin_levels(claims: Claims, context: ModelContext) -> dict[str, list[int]]:
    portfolio = context.portfolio
    names = candidate_factors(portfolio, context.settings)
    cells = aggregate(portfolio, claims, "premium", portfolio.role == FITTING, names)
    thin = {}
    for name in names:
        factor = portfolio.factors[name]
        is_seen = np.bincount(cells.levels[name], minlength=factor.size) > 0
        if (is_thin := is_seen & (level_claims(factor, cells) < LEAST_LEVEL_CLAIMS)).any():
            thin[name] = np.flatnonzero(is_thin).tolist()
    return thin
