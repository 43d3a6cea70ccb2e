"""The duration as a first spell plus a random number of relapses (rechutes), all independent."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import Mapper, serial
from prevoyance.reinsurance.durations import AcceleratedLaw, best_family, fit_families
from prevoyance.reinsurance.history import FEWEST_EXITS, History, to_fit
from prevoyance.reinsurance.laws import DAYS, whole_days
from prevoyance.reinsurance.settings import CalibrationSettings
from prevoyance.survival.parametric import ConvergenceError

_TRANSFORM = 4096
# Damping by exp(-20) over the transform's length keeps long totals from wrapping round to short ones.
_DAMPING = np.exp(-20 * np.arange(MOST_PAID_DAYS) / _TRANSFORM)


@dataclass(frozen=True)
class RelapseCount:
    """A count of mean m = exp(design . coefficients) and variance m + alpha m^2; Poisson at alpha 0.

    `dispersion` is Pearson's chi-square over its degrees of freedom under the Poisson, and `p_value` the
    likelihood-ratio test of alpha = 0.
    """

    design: FloatArray
    coefficients: FloatArray
    covariance: FloatArray
    alpha: float
    dispersion: float
    p_value: float

    def means(self, rng: np.random.Generator | None = None) -> FloatArray:
        """Shape (segments * ages,)."""
        coefficients = self.coefficients
        if rng is not None:
            coefficients = rng.multivariate_normal(coefficients, self.covariance)
        return np.exp(self.design @ coefficients)


@dataclass(frozen=True)
class SpellsAndRelapses:
    """An `Estimate` of the total days; `by_age` sets the mean count of relapses against the data."""

    first: AcceleratedLaw
    later: AcceleratedLaw
    count: RelapseCount
    by_age: pd.DataFrame

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        mean = self.count.means(rng).reshape(*self.first.shape, 1)
        return total_days(self.first.values(rng), self.later.values(rng), mean, self.count.alpha)

    def summary(self) -> pd.DataFrame:
        """One row: the test of overdispersion, and the family of each kind of spell."""
        count = {name: getattr(self.count, name) for name in ("dispersion", "p_value", "alpha")}
        return pd.DataFrame(
            [count | {"first_spell": self.first.fit.family, "later_spells": self.later.fit.family}]
        )


def total_days(first: FloatArray, later: FloatArray, mean: FloatArray | float, alpha: float) -> FloatArray:
    """The law of min(first spell + N later spells, 1095), from those of the spells, all (..., DAYS)."""
    start, spell = (scipy.fft.rfft(law[..., : DAYS - 1] * _DAMPING, _TRANSFORM) for law in (first, later))
    shortfall = mean * (1 - spell)
    relapses = np.exp(-np.log(1 + alpha * shortfall) / alpha if alpha else -shortfall)
    days = scipy.fft.irfft(start * relapses, _TRANSFORM)[..., :MOST_PAID_DAYS] / _DAMPING
    return whole_days(np.maximum(1 - np.where(days > 1e-13, days, 0).cumsum(axis=-1), 0))


def fit_relapses(
    history: History, settings: CalibrationSettings, mapper: Mapper = serial
) -> SpellsAndRelapses:
    """Fit a law to the first spells, another to the later ones, and the count of relapses."""
    claims = history.stoppages
    if history.spells is None:
        raise DataError(
            "The model of relapses needs the claims' spells: map `spell_start_date` in the claims."
        )
    spells = history.spells[["claim_id", "spell", "days"]].merge(
        claims[["claim_id", "segment", "age_row", "entry", "is_event"]], on="claim_id"
    )
    spells = spells.sort_values(["claim_id", "spell"], ignore_index=True)
    is_first, is_last = (~spells["claim_id"].duplicated(keep=end) for end in ("first", "last"))
    if (~is_first).sum() < FEWEST_EXITS:
        raise DataError(
            f"The model of relapses needs {FEWEST_EXITS} of them; the claims have {(~is_first).sum()}."
        )
    days_before = spells.groupby("claim_id")["days"].cumsum() - spells["days"]
    spells = to_fit(
        spells.assign(
            entry=(spells["entry"] - days_before).clip(lower=0),
            exit=spells["days"].clip(upper=MOST_PAID_DAYS),
            has_left=~is_last | spells["is_event"],
        )
    )
    seen = spells["entry"] < spells["time"]
    first, later = (
        best_family(
            fit_families(history, spells[rows & seen], start, mapper), settings.family, settings.criterion
        )
        for rows, start in ((is_first, history.truncation_days), (~is_first, 0))
    )
    # A recent claim may relapse yet, so the count is taken on old ones where there are enough.
    closed = claims[claims["has_left"]]
    old = closed[closed["occurrence_date"] <= pd.Timestamp(history.as_of) - pd.Timedelta(days=MOST_PAID_DAYS)]
    counted = old if len(old) >= len(closed) / 4 else closed
    relapses = counted["claim_id"].map(spells["claim_id"].value_counts() - 1).fillna(0)
    count = fit_count(history, counted, relapses)
    by_age = (
        pd.DataFrame({"age": history.ages[counted["age_row"]], "observed": relapses})
        .assign(fitted=count.means()[history.law_rows(counted)])
        .groupby("age", as_index=False)
        .agg(claims=("observed", "size"), observed=("observed", "mean"), fitted=("fitted", "mean"))
    )
    return SpellsAndRelapses(first, later, count, by_age)


def fit_count(history: History, claims: pd.DataFrame, relapses: pd.Series) -> RelapseCount:
    """Regress the count on the segments and a parabola in age; negative binomial if the test at 5% says so."""
    from statsmodels.discrete.discrete_model import NegativeBinomial, Poisson

    covariates = history.covariates(claims, relapses).assign(intercept=1.0)
    if "age" in covariates:
        covariates["age"] = (covariates["age"] - history.ages.mean()) / 10
        if claims["age_row"][relapses > 0].nunique() > 2:
            covariates["age_squared"] = covariates["age"] ** 2
    design, counts = covariates.to_numpy(), relapses.to_numpy(dtype=float)
    rows, width = design[history.law_rows(claims)], design.shape[1]
    # Convergence is checked below, so statsmodels need warn neither of it nor, from its callback, of separation.
    quietly: dict[str, Any] = {"disp": False, "warn_convergence": False, "callback": lambda *_: None}
    with np.errstate(all="ignore"):
        fit = poisson = Poisson(counts, rows).fit(**quietly)
        fitted = poisson.predict()
        alpha, p_value = float(((counts - fitted) ** 2 - counts).sum() / (fitted @ fitted)), 1.0
        if alpha > 0:
            wider = partial(
                NegativeBinomial(counts, rows).fit, [*poisson.params, alpha], maxiter=200, **quietly
            )
            # At an alpha near zero the Hessian has no inverse, so it waits for the test.
            likelihood_ratio = 2 * (wider(skip_hessian=True).llf - poisson.llf)
            p_value = float(scipy.special.chdtrc(1, max(likelihood_ratio, 0)) / 2)
            fit = wider() if p_value < 0.05 else poisson
    if not (counts.any() and fit.mle_retvals["converged"] and np.isfinite(fit.bse).all()):
        raise ConvergenceError(
            f"The fit of the count of relapses does not converge on {counts.sum():,.0f} relapses. "
            "Use fewer segments, or another `duration_model`."
        )
    return RelapseCount(
        design=design,
        coefficients=fit.params[:width],
        covariance=fit.cov_params()[:width, :width],
        alpha=0.0 if fit is poisson else float(fit.params[-1]),
        dispersion=float(((counts - fitted) ** 2 / fitted).sum() / poisson.df_resid),
        p_value=p_value,
    )
