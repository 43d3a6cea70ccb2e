"""The `adjacency` map: Besag-York-Mollié, alone or about a regional trend."""

from dataclasses import dataclass, replace

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.parallel import Mapper
from prevoyance.zoning.besag import Posterior, Variances
from prevoyance.zoning.geography import AreaMap
from prevoyance.zoning.gibbs import smooth_by_gibbs
from prevoyance.zoning.laplace import TOLERANCE, smooth_by_laplace
from prevoyance.zoning.residuals import Residual
from prevoyance.zoning.settings import AdjacencySettings
from prevoyance.zoning.trend import Lattice, Trend, fit_trend


@dataclass(frozen=True)
class AdjacencyFit:
    residual: Residual
    plain: Posterior
    """The fit without trend, at the estimated variances."""
    rest: Posterior
    """The fit of what the trend leaves; of everything, where there is no trend."""
    trend: Trend | None = None

    @property
    def posterior(self) -> Posterior:
        """The whole effect. A trend is used only where it lowers the error, so the plain fit's variance is a
        safe one; that of `rest` would take the trend as known."""
        if self.trend is None:
            return self.rest
        return replace(
            self.rest,
            ratio=self.rest.ratio * self.trend.ratio,
            log_mean=self.rest.log_mean + np.log(self.trend.ratio),
            log_variance=np.maximum(self.rest.log_variance, self.plain.log_variance),
        )

    @property
    def expected(self) -> FloatArray:
        return self.residual.expected * (self.trend.ratio if self.trend else 1.0)


@dataclass(frozen=True)
class AdjacencySmoother:
    """Each `start` is a fit to similar data, and only saves time."""

    area_map: AreaMap
    options: AdjacencySettings

    def fit(self, residual: Residual, start: AdjacencyFit | None = None) -> AdjacencyFit:
        """Without trend, at the estimated variances."""
        plain = self._laplace(residual, residual.expected, start.plain if start else None)
        return AdjacencyFit(residual, plain, plain)

    def with_trend(
        self, fit: AdjacencyFit, lattice: Lattice, start: AdjacencyFit | None = None
    ) -> AdjacencyFit:
        """Fit the trend, then the model again, variances included, with the trend as an offset."""
        fit = replace(fit, trend=fit_trend(lattice, fit.residual, fit.plain, start.trend if start else None))
        return replace(fit, rest=self._laplace(fit.residual, fit.expected, start.rest if start else None))

    def scaled(self, fit: AdjacencyFit, multiplier: float, tolerance: float = TOLERANCE) -> AdjacencyFit:
        """At a multiple of the estimated variances."""
        if multiplier == 1:
            return fit
        variances = fit.rest.variances.scaled(multiplier)
        return replace(fit, rest=self._laplace(fit.residual, fit.expected, fit.rest, variances, tolerance))

    def sampled(self, fit: AdjacencyFit, holds_variances: bool, seed: int, mapper: Mapper) -> AdjacencyFit:
        """The same model by Gibbs sampling, about the same trend."""
        rest = smooth_by_gibbs(
            self.area_map,
            fit.residual.observed,
            fit.expected,
            seed=seed,
            dispersion=fit.residual.dispersion,
            epsilon=self.options.epsilon,
            variances=fit.rest.variances if holds_variances else None,
            centre=fit.rest,
            chains=self.options.chains,
            most_sweeps=self.options.most_sweeps,
            mapper=mapper,
        )
        return replace(fit, rest=rest)

    def _laplace(
        self,
        residual: Residual,
        expected: FloatArray,
        start: Posterior | None,
        variances: Variances | None = None,
        tolerance: float = TOLERANCE,
    ) -> Posterior:
        return smooth_by_laplace(
            self.area_map,
            residual.observed,
            expected,
            dispersion=residual.dispersion,
            epsilon=self.options.epsilon,
            variances=variances,
            start=start,
            tolerance=tolerance,
        )
