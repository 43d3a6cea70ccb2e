"""From graduated rates to two-way tables, leaning on a prior table where the data is thin."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.parallel import Mapper, serial
from prevoyance.disability.experience.cells import ExposureGrid
from prevoyance.disability.experience.graduation import Job, Surface, graduate_exit
from prevoyance.disability.experience.reference import Rates
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.stoppages.observations import INVALIDITY

RADIX = 10_000.0
PASSAGE = INVALIDITY - 1
"""The position of passage among the exits from incapacity."""


@dataclass(frozen=True)
class Law:
    """A graduated law; each array has shape (exits, ages, periods).

    rate = weight × graduated + (1 − weight) × prior. The prior is the reference table, or the portfolio's for
    a segment; it is zero where there is none, and the weight is then below 1 only before the first day observed.
    """

    cells: ExposureGrid
    surfaces: tuple[Surface, ...]
    graduated: FloatArray
    prior: FloatArray
    weight: FloatArray

    @property
    def rate(self) -> FloatArray:
        return self.weight * self.graduated + (1 - self.weight) * self.prior

    @property
    def methods(self) -> dict[str, str]:
        """The smoother used for each exit."""
        return {
            name: surface.method for name, surface in zip(self.cells.clock.exits, self.surfaces, strict=True)
        }

    def rates(self) -> Rates:
        """The rates of all exits together, and of passage."""
        rate = self.rate
        return Rates(self.cells.ages, rate.sum(axis=0), rate[PASSAGE] if len(rate) > 1 else None)

    def staying(self) -> FloatArray:
        """l(x, k) of 10,000 entrants, shape (ages, periods + 1)."""
        return RADIX * self.cells.clock.staying(self.rate.sum(axis=0))

    def passage(self) -> FloatArray:
        """d(x, k) = (l(x, k) − l(x, k + 1)) × the passage rate's share of all exits, shape (ages, 36)."""
        total = self.rate.sum(axis=0)
        share = np.divide(self.rate[PASSAGE], total, out=np.zeros_like(total), where=total > 0)
        staying = self.staying()
        return (staying[:, :-1] - staying[:, 1:]) * share


def fit_law(
    cells: ExposureGrid,
    prior: Rates | None,
    settings: ExperienceSettings,
    *,
    methods: Mapping[str, str] | None = None,
    folds: tuple[ExposureGrid, ...] = (),
    mapper: Mapper = serial,
) -> Law:
    """Graduate each exit, by `methods` if given, and weigh it against the prior.

    The weight is the limited-fluctuation credibility min(1, √(n / `full_credibility_exits`)), with n = 1/se²
    the number of exits that would make a crude rate as precise as the graduated one. A prior table knows
    passage and all other exits together, so these share one weight.
    """
    clock = cells.clock
    # Deaths and retirements weigh too little to be worth a comparison, unless it is to choose the smoother.
    compared = len(clock.exits) if settings.graduation == "best" else PASSAGE + 1
    chosen = dict.fromkeys(clock.exits, settings.graduation) | dict(methods or {})
    jobs = [
        Job(cells, position, settings, chosen[name], folds if position < compared else ())
        for position, name in enumerate(clock.exits)
    ]
    surfaces = tuple(mapper(graduate_exit, jobs, label="Graduating exit rates"))
    graduated = np.array([surface.rate for surface in surfaces])
    if clock.ends_in_spike:
        graduated[:, :, -1] = _last_month(cells, graduated, settings)
    given, weight = np.zeros_like(graduated), np.ones_like(graduated) * cells.observed_share
    if prior is None:
        return Law(cells, surfaces, graduated, given, weight)

    prior = prior.on(cells.ages, clock.periods)
    log_se = np.array([surface.log_se for surface in surfaces])
    others = [position for position in range(len(surfaces)) if position != PASSAGE]
    rest = prior.total
    if prior.passage is not None:
        given[PASSAGE], rest = prior.passage, rest - prior.passage
        weight[PASSAGE] *= _credibility(
            cells, graduated[[PASSAGE]], log_se[[PASSAGE]], prior.passage, settings
        )
    elif clock.ends_in_spike:
        rest = rest - weight[PASSAGE] * graduated[PASSAGE]
    rest = np.maximum(rest, 0)
    given[others] = rest * _shares(graduated[others])
    weight[others] *= _credibility(cells, graduated[others], log_se[others], rest, settings)
    return Law(cells, surfaces, graduated, given, weight)


def _last_month(cells: ExposureGrid, graduated: FloatArray, settings: ExperienceSettings) -> FloatArray:
    """The probability of each exit in month 36, shape (exits, ages); they add up to at most one."""
    is_observed = cells.exposure[:, -1].any()
    if is_observed:
        leaving, shares = (
            cells.events[:, :, -1].sum() / cells.exposure[:, -1].sum(),
            _shares(graduated[:, :, -1]),
        )
    else:
        leaving, shares = -np.expm1(-graduated[:, :, -2].sum(axis=0)), _shares(graduated[:, :, -2])
    probability = np.minimum(leaving, 1.0) * shares
    if settings.past_limit == "invalidity":
        probability[PASSAGE] += np.maximum(1 - probability.sum(axis=0), 0)
    return probability


def _shares(rates: FloatArray) -> FloatArray:
    """Each exit's share of their sum along the first axis; all to the first exit where the sum is zero."""
    total = rates.sum(axis=0)
    shares = np.divide(rates, total, out=np.zeros_like(rates), where=total > 0)
    shares[0] += total == 0
    return shares


def _credibility(
    cells: ExposureGrid,
    rates: FloatArray,
    log_se: FloatArray,
    prior: FloatArray,
    settings: ExperienceSettings,
) -> FloatArray:
    """The weight of the summed `rates` of some exits, shape (ages, periods)."""
    body = slice(0, cells.clock.periods - cells.clock.ends_in_spike)
    seen = rates[:, :, body].any(axis=(1, 2))
    if seen.any():
        # A floor keeps an exit whose smoother gave zero from passing for certain.
        shares = _shares(np.maximum(rates[seen], 1e-12))
        se = np.sqrt(np.square(shares * log_se[seen]).sum(axis=0))
        # Few exits where the prior expects many is evidence too: count those that it expects.
        upper = np.maximum(rates.sum(axis=0), 1e-12) * np.exp(np.minimum(2 * se, 100))
        exits = np.maximum(prior / upper, 1) / se**2
    else:
        # No exit at all says as much as the exits that the prior expected.
        exits = np.full(prior.shape, (cells.exposure * prior)[:, body].sum()) * cells.exposure.any(axis=0)
    if cells.clock.ends_in_spike:
        exits[:, -1] = cells.events[:, :, -1].sum()
    if settings.full_credibility_exits == 0:
        return (exits > 0).astype(np.float64)
    return np.minimum(np.sqrt(exits / settings.full_credibility_exits), 1.0)
