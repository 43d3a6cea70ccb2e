"""The same treaties without random numbers: exact moments, and the yearly law by Fourier transform."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import pricing, warnings
from prevoyance.reinsurance.guarantees import by_guarantee
from prevoyance.reinsurance.laws import DAYS, Laws, survival_of
from prevoyance.reinsurance.portfolio import Portfolio, costs, reach_above
from prevoyance.reinsurance.simulation import Simulation
from prevoyance.reinsurance.treaties import GROSS, Layer, Programme

if TYPE_CHECKING:
    from prevoyance.reinsurance.kernels import Heads

_CELLS = 2048
_HEADS_PER_CHUNK, _MOST_CHUNKS = 5_000, 32
_FEW_HEADS, _HEADS_APART, _SIZE_CLASSES = 200, 8, 8
_LONGEST_TRANSFORM = 2**20
_SUSPECT_ERRORS = 4.0
# A compound binomial stands for a group of heads that differ; this allows for the difference.
_POOLING_ALLOWANCE = 0.002


@dataclass(frozen=True)
class YearlyLaw:
    """A discrete law of the yearly loss: increasing `amounts`, `step` apart, and their probabilities."""

    amounts: FloatArray
    probabilities: FloatArray
    step: float


@dataclass(frozen=True)
class Integral:
    """Exact mean and standard deviation of a year's losses, before annual terms.

    `counts` (groups, cells) is the expected number of losses of 0, `step`, 2 `step`... in each group of
    `sizes` heads. Of those losses, at most `deaths` are expected to hold a death capital.
    """

    mean: float
    sd: float
    step: float
    counts: FloatArray
    sizes: IntArray
    deaths: float = 0.0

    def yearly_law(self) -> YearlyLaw:
        """Invert the product over groups of (1 + (transform of counts - their sum) / size)^size.

        That is exact for groups of one head, up to the step. The window spans 12 standard deviations and
        eight of the largest loss either side of the mean; the step doubles until that fits.
        """
        counts, step = self.counts, self.step
        reach = 12 * self.sd + 8 * _CELLS * step
        first, last = max(self.mean - reach, 0), self.mean + reach
        while (last - first) / step > _LONGEST_TRANSFORM:
            padded = np.pad(counts, ((0, 0), (1, 2 - counts.shape[1] % 2)))
            counts, step = padded[:, 1::2] + (padded[:, :-1:2] + padded[:, 2::2]) / 2, 2 * step
        start, length = int(first / step), scipy.fft.next_fast_len(int((last - first) / step) + 2, real=True)
        transform = np.ones(length // 2 + 1, dtype=complex)
        for group, size in zip(counts, self.sizes, strict=True):
            transform *= (1 + (scipy.fft.rfft(group, length) - group.sum()) / size) ** int(size)
        chances = np.maximum(np.roll(scipy.fft.irfft(transform, length), -start), 0)
        return YearlyLaw((start + np.arange(length)) * step, chances / chances.sum(), step)


@dataclass(frozen=True)
class _Job:
    heads: Heads
    incidence: FloatArray
    outcomes: FloatArray
    reach: IntArray
    bands: FloatArray
    group: IntArray


def integrate(
    portfolio: Portfolio, laws: Laws, programme: Programme, *, gross: bool = True, mapper: Mapper = serial
) -> dict[str, Integral]:
    """The mean and deviation of a year's losses without random numbers, as a check on `simulate`.

    Each loss is summed over every head, duration and exit, with and without a death, before the layer's annual
    terms and share.

    Args:
        portfolio, laws, programme: as for `simulate`.
        gross: also integrate the gross cost, which takes most of the time.
        mapper: spreads the work over processes; the result does not depend on it.

    Returns:
        An `Integral` for "gross" and for each layer, by name. It has `mean` and `sd`, in the currency of the
        covers, and `yearly_law()`, the whole distribution by Fourier transform.

    >>> from datetime import date
    >>> import pandas as pd
    >>> from prevoyance.reinsurance import Laws, Layer, Programme, build_portfolio
    >>> from prevoyance.survival import ParametricLaw
    >>> lives = pd.DataFrame({"insured_id": range(100), "birth_date": pd.Timestamp("1980-01-01")})
    >>> covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=200.0)
    >>> portfolio = build_portfolio(lives, covers, date(2025, 12, 31))
    >>> laws = Laws.given(0.05, ParametricLaw("weibull", 100, 1))
    >>> programme = Programme(layers=[Layer(name="XS", priority=20_000, limit=50_000)])
    >>> layer = integrate(portfolio, laws, programme)["XS"]
    >>> round(layer.mean), round(layer.sd)
    (33768, 32208)
    """
    heads = portfolio.arrays(portfolio.law_rows(laws), programme)
    job = _job(heads, laws.incidence.ravel(), laws.flat_outcomes, programme.layers, gross)
    count = len(heads.law)
    size = max(_HEADS_PER_CHUNK, -(-count // _MOST_CHUNKS))
    spans = [(first, min(first + size, count)) for first in range(0, count, size)]
    parts = mapper(_integrate_span, spans, shared=job, label="Integrating exactly")
    moments = np.concatenate([part[0] for part in parts])
    histograms = np.sum([part[1] for part in parts], axis=0)
    integrals = {}
    for band, name in enumerate([GROSS] * gross + [layer.name for layer in programme.layers]):
        first, second = moments[:, band].T
        sums, squares = np.bincount(job.group, first), np.bincount(job.group, first**2)
        struck = squares > 0
        counts = histograms[struck, band]
        # As many alike heads as give the group's variance, but no fewer than the losses that it expects.
        alike, losses = sums[struck] ** 2 / squares[struck], counts[:, 1:].sum(axis=1)
        sizes = np.maximum(alike.round(), np.ceil(losses - 1e-9)).astype(np.int64)
        sd = float(np.sqrt(np.maximum(second - first**2, 0).sum()))
        step, deaths = float(1 / job.bands[band, 2]), float(min(heads.death_probability.sum(), losses.sum()))
        integrals[name] = Integral(float(first.sum()), sd, step, counts, sizes, deaths)
    return integrals


def claim_moments(
    heads: Heads, models: Sequence[FloatArray], layers: tuple[Layer, ...], after: IntArray
) -> Iterator[FloatArray]:
    """E[X] and E[X^2] of the gross cost and each layer's loss, for one claim on each head that lasts more than
    `after` days; zero where the laws rule that out.

    Each of `models` is a table of outcomes (laws, 2192), and gives an array (heads, 1 + layers, 2).
    """
    from prevoyance.reinsurance import kernels

    bands = np.array([[0, np.inf, 1], *([layer.priority, layer.width, 0] for layer in layers)], dtype=float)
    by_law, after = np.argsort(heads.law, kind="stable"), np.array(after, dtype=np.int64)
    for first in range(0, len(models), kernels.MODELS):
        together = models[first : first + kernels.MODELS]
        side_by_side = np.zeros((len(together[0]), 2, DAYS, kernels.MODELS))
        for place, outcomes in enumerate(together):
            side_by_side[..., place] = outcomes.reshape(-1, 2, DAYS)
        sums = np.empty((len(by_law), len(bands), kernels.MODELS, 2))
        kernels.fill_claim_moments(heads, by_law, side_by_side, after, bands, sums, np.empty((2, DAYS)))
        for place, outcomes in enumerate(together):
            chance = survival_of(outcomes[:, :DAYS] + outcomes[:, DAYS:])[heads.law, after, None, None]
            moments = np.zeros((len(by_law), len(bands), 2))
            yield np.divide(sums[:, :, place], chance, out=moments, where=chance > 1e-12)


def _job(
    heads: Heads, incidence: FloatArray, outcomes: FloatArray, layers: tuple[Layer, ...], gross: bool
) -> _Job:
    count = len(heads.law)
    longest = heads.paid.max(axis=2, initial=0) if heads.paid.size else heads.factor
    owner = np.repeat(np.arange(count), np.diff(heads.first_annuity))
    at_entry = heads.age.astype(np.int64)[owner, None] + np.arange(5)
    annuities = heads.annual_annuity * longest[heads.end[:, None], at_entry].max(axis=1)
    largest = costs(heads, np.full(count, MOST_PAID_DAYS)) + np.bincount(owner, annuities, count)
    largest += heads.death_capital
    net = float((largest * heads.net_share).max())
    bands = [[0, np.inf, _CELLS / max(largest.max(), 1), 1]] * gross + [
        [layer.priority, layer.width, _CELLS / min(layer.width, max(net - layer.priority, 1)), 0]
        for layer in layers
    ]
    # The reach of a head that dies holds that of one that lives.
    _, reach = reach_above(heads, -1 if gross else min(layer.priority for layer in layers))
    return _Job(
        heads, np.array(incidence), np.array(outcomes), reach, np.array(bands, dtype=float), _groups(largest)
    )


def _groups(largest: FloatArray) -> IntArray:
    """Number the groups of heads that are transformed together, from the largest cost of each.

    Pooling a few large heads with many small ones would distort the tail. So the largest stand alone, and
    the others join those within a factor of two.
    """
    if len(largest) <= _FEW_HEADS:
        return np.arange(len(largest))
    apart = np.argsort(-largest, kind="stable")[:_HEADS_APART]
    sizes = np.log2(np.maximum(largest[apart[-1]], 1) / np.maximum(largest, 1))
    classes = np.minimum(sizes.astype(np.int64), _SIZE_CLASSES - 1)
    classes[apart] = _SIZE_CLASSES + np.arange(_HEADS_APART)
    return np.unique(classes, return_inverse=True)[1]


def _integrate_span(span: tuple[int, int], job: _Job) -> tuple[FloatArray, FloatArray]:
    """Moments (heads, bands, 2) and histograms (groups, bands, cells) of consecutive heads."""
    from prevoyance.reinsurance import kernels

    first, last = span
    moments = np.zeros((last - first, len(job.bands), 2))
    histograms = np.zeros((job.group.max() + 1, len(job.bands), _CELLS + 1))
    listed = np.empty((2, DAYS * (2 + 2 * job.heads.staying.shape[1]) + 1))
    kernels.integrate_heads(
        job.heads,
        first,
        job.incidence,
        job.outcomes,
        job.reach,
        job.bands,
        job.group,
        moments,
        histograms,
        listed,
    )
    return moments, histograms


@dataclass(frozen=True)
class ExactCheck:
    """The `gaps` of `compare`, the `distributions` of every treaty, simulated and by Fourier transform, and in a
    full simulation the gross cost `by_guarantee`.
    """

    gaps: pd.DataFrame
    distributions: pd.DataFrame
    guarantees: pd.DataFrame | None
    notices: tuple[Notice, ...]


def check(simulation: Simulation, portfolio: Portfolio, laws: Laws, mapper: Mapper = serial) -> ExactCheck:
    """Integrate over the portfolio and laws that were simulated, and set the simulation against the result."""
    programme, is_full = simulation.programme, simulation.totals is not None
    integrals = integrate(portfolio, laws, programme, gross=is_full, mapper=mapper)
    yearly = {name: integral.yearly_law() for name, integral in integrals.items()}
    gaps, notices = compare(simulation, integrals, yearly)
    layers = {layer.name: layer for layer in programme.layers}

    def distribution(name: str, amounts: FloatArray) -> pd.DataFrame:
        curve = pricing.exceedance(amounts)
        if name not in yearly:
            return curve.assign(fft_exceedance=np.nan)
        return curve.assign(
            fft_exceedance=exceedance(yearly[name], layers.get(name), curve["amount"].to_numpy())
        )

    split = by_guarantee(simulation.guarantees, portfolio, laws, integrals[GROSS].mean) if is_full else None
    return ExactCheck(gaps, pricing.by_layer(simulation.accounts(), distribution), split, tuple(notices))


def compare(
    simulation: Simulation, integrals: dict[str, Integral], laws: dict[str, YearlyLaw]
) -> tuple[pd.DataFrame, list[Notice]]:
    """The simulation against `integrals` and their yearly `laws`, with a notice for each disagreement.

    The distance is the largest gap between the two distribution functions, give or take three steps of the
    transform. By Dvoretzky, Kiefer and Wolfowitz, chance passes its bound less than once in 10,000 runs.

    Round death capitals add up to round totals. The transform shares each capital between two steps, which blurs
    a total of n by a deviation of up to √n / 2 steps; four such deviations are allowed too.
    """
    layers = {layer.name: layer for layer in simulation.programme.layers}
    simulated = simulation.losses | ({GROSS: simulation.totals.gross} if simulation.totals else {})
    years, rows = simulation.claims.years, []
    for name, integral in integrals.items():
        law, losses, error = laws[name], np.sort(simulated[name]), integral.sd / years**0.5
        paid = layers[name].recoveries(law.amounts) if name in layers else law.amounts
        below = np.searchsorted(losses, law.amounts, side="right") / years
        slack = 3 + int(2 * integral.deaths**0.5)
        cumulative = np.pad(law.probabilities.cumsum(), slack, constant_values=(0, 1))
        mean, gap = law.probabilities @ paid, losses.mean() - integral.mean
        rows.append(
            {
                "layer": name,
                "simulated_mean": losses.mean(),
                "exact_mean": integral.mean,
                "gap_in_errors": gap / error if error > 1e-9 * integral.mean else 0.0,
                "simulated_sd": losses.std(ddof=1),
                "exact_sd": integral.sd,
                "fft_mean": mean,
                "fft_sd": np.sqrt(law.probabilities @ (paid - mean) ** 2),
                "distance": max(
                    (below - cumulative[2 * slack :]).max(), (cumulative[: -2 * slack] - below).max(), 0
                ),
                "distance_bound": np.sqrt(np.log(2e4) / (2 * years)) + _POOLING_ALLOWANCE,
            }
        )
    table = pd.DataFrame(rows)
    means_differ = table["gap_in_errors"].abs() > _SUSPECT_ERRORS
    apart = means_differ | (table["distance"] > table["distance_bound"])
    return table, [warnings.simulation_differs_from_exact(name) for name in table["layer"][apart]]


def exceedance(law: YearlyLaw, layer: Layer | None, amounts: FloatArray) -> FloatArray:
    """P(payment > amount) under the yearly law, after the layer's annual terms."""
    paid = law.amounts if layer is None else layer.recoveries(law.amounts)
    beyond = np.append(law.probabilities[::-1].cumsum()[::-1], 0)
    return np.minimum(beyond[np.searchsorted(paid, amounts * (1 + 1e-12), side="right")], 1)
