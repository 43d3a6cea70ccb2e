"""Simulated years of claims on a portfolio, in chunks fixed by the job."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.laws import Laws
from prevoyance.reinsurance.portfolio import GUARANTEES, Portfolio, reach_above
from prevoyance.reinsurance.settings import MOST_STORED_CLAIMS, MOST_YEARS
from prevoyance.reinsurance.treaties import Layer, Programme, Totals

if TYPE_CHECKING:
    from prevoyance.reinsurance.kernels import Heads, Words

_GUIDE_CELLS = 8192
_DRAWS_PER_CHUNK = 25_000_000
_LARGE_CLAIMS_PER_CHUNK = 2_000_000
_LONGEST_CHUNK_YEARS = 50_000


@dataclass(frozen=True)
class LargeClaims:
    """Every simulated claim above `threshold`, net of the proportional treaties that precede the layers.

    A claim is all that one head costs in one year: its stoppage, its death, or both.
    """

    years: int
    threshold: float
    year: NDArray[np.int32]
    cost: FloatArray

    def losses(self, layer: Layer) -> FloatArray:
        """Yearly sums of the layer's per-head losses, before its annual terms; shape (years,)."""
        if layer.priority < self.threshold:
            raise SettingsError(
                f"The priority {layer.priority:,.0f} is below {self.threshold:,.0f}, the threshold above which "
                "the simulated claims were stored. Run again with `stored_threshold` at or below the priority."
            )
        return self.sums(layer.priority, layer.width)

    def sums(self, start: float, width: float) -> FloatArray:
        """Yearly sums of min(max(cost - start, 0), width) over the stored claims."""
        from prevoyance.reinsurance import kernels

        sums = np.zeros(self.years)
        kernels.add_layer_losses(self.year, self.cost, float(start), float(width), sums)
        return sums

    def above(self, threshold: float) -> Self:
        if threshold <= self.threshold:
            return self
        kept = self.cost > threshold
        return replace(self, threshold=threshold, year=self.year[kept], cost=self.cost[kept])


@dataclass(frozen=True)
class Simulation:
    """The years that `simulate` drew. Amounts are in the currency of the covers.

    Attributes:
        programme: the treaties that were applied.
        losses: by layer name, each year's sum of per-head losses before annual terms; shape (years,).
        totals: each year's `gross` cost, its `surplus` share and its net cost `outside_layers`; None if only
            the layers were simulated.
        claims: the `year` and net `cost` of every claim above `claims.threshold`. `claims.losses(layer)` gives
            the yearly losses of any layer from there up.
        notices: warnings about the simulation.
        guarantees: each year's gross cost of "incapacity", "invalidity" and "death"; empty if only the layers
            were simulated.
    """

    programme: Programme
    losses: dict[str, FloatArray]
    totals: Totals | None
    claims: LargeClaims
    notices: tuple[Notice, ...] = ()
    guarantees: dict[str, FloatArray] = field(default_factory=dict)

    def accounts(self) -> dict[str, FloatArray]:
        """Yearly amounts, shape (years,), by treaty and, in a full simulation, gross and retained."""
        return self.programme.accounts(self.losses, self.totals)


@dataclass(frozen=True)
class Plan:
    """All that a worker needs. Claims above `floor` are looked at one by one, and kept above `threshold`.

    `samplers` are the arrays of the kernel that draws: alias tables in a full simulation, else cumulative laws.
    """

    heads: Heads
    programme: Programme
    layers_only: bool
    floor: float
    threshold: float
    samplers: tuple[Any, ...]
    draws_per_year: float
    large_per_year: float
    """A bound on the mean yearly count above the floor."""

    @classmethod
    def of(
        cls, heads: Heads, laws: Laws, programme: Programme, layers_only: bool, floor: float, reach: IntArray
    ) -> Self:
        from prevoyance.reinsurance import kernels

        used, law = np.unique(heads.law, return_inverse=True)
        incidence, outcomes = laws.incidence.ravel()[used], laws.flat_outcomes[used]
        cumulative = np.pad(outcomes.cumsum(axis=1), ((0, 0), (1, 0)))
        edges = cumulative[law[:, None], reach]
        if_living, if_dying = edges[..., 1] - edges[..., 0] + edges[..., 3] - edges[..., 2]
        is_large_alone = heads.death_capital * heads.net_share > floor
        large_deaths = heads.death_probability @ np.where(is_large_alone, 1, incidence[law] * if_dying)
        large = float(incidence[law] @ if_living + large_deaths)
        samplers: tuple[Any, ...]
        if layers_only:
            levels = np.arange(_GUIDE_CELLS + 1) / _GUIDE_CELLS
            guide = np.array([np.searchsorted(row[1:-1], levels, side="right") for row in cumulative])
            samplers, draws = (incidence, cumulative, guide.astype(np.int16), reach), large
        else:
            waiting = (1 - incidence[:, None]) ** np.arange(kernels.GAPS)
            gaps = np.column_stack([waiting[:, :-1] * incidence[:, None], waiting[:, -1]])
            samplers = alias_tables(gaps), alias_tables(outcomes)
            # Not their sum: the chunks, and so the stoppages, then stay the same when death covers are added.
            draws = float(max(incidence[law].sum(), heads.death_probability.sum()))
        return cls(heads._replace(law=law), programme, layers_only, floor, floor, samplers, draws, large)

    @property
    def chunk_years(self) -> int:
        """Years of a chunk, bounded by its work and its memory. A full simulation's chunks depend on the laws
        alone, so that its years stay the same when the layers change."""
        budget = _LARGE_CLAIMS_PER_CHUNK if self.layers_only else _DRAWS_PER_CHUNK
        return int(np.clip(budget / max(self.draws_per_year, 1), 1, _LONGEST_CHUNK_YEARS))


def alias_tables(probabilities: FloatArray) -> Words:
    """Tables for drawing a column of each row in constant time, exact to 2^-32 of a column."""
    from prevoyance.reinsurance import kernels

    tables = np.empty(probabilities.shape, dtype=np.uint64)
    scaled = np.ascontiguousarray(probabilities / probabilities.mean(axis=1, keepdims=True))
    kernels.fill_alias_tables(scaled, tables, np.empty(probabilities.shape[1], dtype=np.int64))
    return tables


def simulate(
    portfolio: Portfolio,
    laws: Laws,
    programme: Programme,
    years: int,
    *,
    seed: int = 0,
    layers_only: bool = False,
    stored_threshold: float | None = None,
    mapper: Mapper = serial,
) -> Simulation:
    """Draw independent versions of next year, and pass their claims through the treaties.

    Args:
        portfolio: the heads and their covers, from `build_portfolio`.
        laws: from `Laws.given`, or `calibrate(...).basis.laws()`.
        programme: the treaties.
        years: how many years to draw, from 2 to 10 million.
        seed: the same seed gives the same years.
        layers_only: draw only the claims that can pass the lowest priority. Far faster, but there is then no
            gross or retained cost.
        stored_threshold: claims that cost more are kept, so that other layers can be priced on them. By
            default the lowest priority, raised with a notice if over 50 million claims would be kept.
        mapper: spreads the work over processes; the result does not depend on it.

    Returns:
        A `Simulation`, in the currency of the covers. Give it to `prices` or `optimise`.

    >>> from datetime import date
    >>> import pandas as pd
    >>> from prevoyance.reinsurance import Laws, Layer, Programme, build_portfolio
    >>> from prevoyance.survival import ParametricLaw
    >>> lives = pd.DataFrame({"insured_id": range(100), "birth_date": pd.Timestamp("1980-01-01")})
    >>> covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=200.0)
    >>> portfolio = build_portfolio(lives, covers, date(2025, 12, 31))
    >>> laws = Laws.given(0.05, ParametricLaw("weibull", 100, 1))
    >>> programme = Programme(layers=[Layer(name="XS", priority=20_000, limit=50_000)])
    >>> yearly = simulate(portfolio, laws, programme, 100_000).accounts()
    >>> {name: round(amounts.mean() / 1000) for name, amounts in yearly.items()}
    {'gross': 100, 'XS': 34, 'retained': 66}
    """
    if not 2 <= years <= MOST_YEARS:
        raise SettingsError(f"Simulate between 2 and {MOST_YEARS:,} years, not {years:,}.")
    if layers_only and not programme.layers:
        raise SettingsError("A simulation of the layers only needs at least one layer.")
    heads = portfolio.arrays(portfolio.law_rows(laws), programme)
    wanted = [] if stored_threshold is None else [stored_threshold]
    floor = float(min([*wanted, *(layer.priority for layer in programme.layers)], default=0))
    plan = Plan.of(heads, laws, programme, layers_only, floor, reach_above(heads, floor))
    threshold, notices = _affordable_threshold(plan, years, seed, stored_threshold)
    plan = replace(plan, threshold=threshold)
    starts = range(0, years, plan.chunk_years)
    streams = seeds(seed, "reinsurance", len(starts))
    chunks = [(min(plan.chunk_years, years - start), s) for start, s in zip(starts, streams, strict=True)]
    parts = mapper(simulate_chunk, chunks, shared=plan, label=f"Simulating {years:,} years")
    return replace(_joined(parts), notices=notices)


def simulate_chunk(chunk: tuple[int, np.random.SeedSequence], plan: Plan) -> Simulation:
    """Simulate some years from one stream."""
    from prevoyance.reinsurance import kernels

    years, stream = chunk
    death_stream = np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, 0))
    seed, death_seed = (
        np.array(np.random.SFC64(each).state["state"]["state"], dtype=np.uint64)
        for each in (stream, death_stream)
    )
    mortality = plan.heads.death_probability if plan.heads.death_probability.any() else None
    expected = plan.large_per_year * years
    room = int(expected + 8 * expected**0.5) + 64
    while True:
        year, cost = np.empty(room, dtype=np.int32), np.empty(room)
        sums = np.zeros((0 if plan.layers_only else years, 3))
        split = np.zeros((2, len(sums)))
        if plan.layers_only:
            incidence, cumulative, guide, reach = plan.samplers
            count = kernels.draw_large_claims(
                plan.heads,
                mortality,
                incidence,
                cumulative,
                guide,
                reach,
                plan.floor,
                seed,
                years,
                year,
                cost,
            )
        else:
            gaps, outcomes = plan.samplers
            count = kernels.draw_all_claims(
                plan.heads, mortality, gaps, outcomes, plan.floor, seed, death_seed, sums, split, year, cost
            )
        if count <= room:
            break
        room = count
    claims = LargeClaims(years, plan.floor, year[:count], cost[:count])
    totals, guarantees = None, {}
    if not plan.layers_only:
        # Daily benefits are the rest of the gross, which spares the loop a sum on every claim.
        daily = np.maximum(sums[:, 0] - split.sum(axis=0), 0) * (len(plan.heads.daily_benefit) > 0)
        guarantees = dict(zip(GUARANTEES, (daily, *split), strict=True))
        outside = sums[:, 2] + sum(claims.sums(start, width) for start, width in plan.programme.gaps)
        totals = Totals(sums[:, 0].copy(), sums[:, 1].copy(), outside)
    losses = {layer.name: claims.losses(layer) for layer in plan.programme.layers}
    return Simulation(plan.programme, losses, totals, claims.above(plan.threshold), guarantees=guarantees)


def _joined(parts: list[Simulation]) -> Simulation:
    starts = np.cumsum([0, *(part.claims.years for part in parts)], dtype=np.int32)
    ends = np.cumsum([len(part.claims.cost) for part in parts])
    year = np.empty(ends[-1], dtype=np.int32)
    for part, start, end in zip(parts, starts, ends, strict=False):
        np.add(part.claims.year, start, out=year[end - len(part.claims.year) : end])
    cost = np.concatenate([part.claims.cost for part in parts])
    losses = {name: np.concatenate([part.losses[name] for part in parts]) for name in parts[0].losses}
    sums = [(each.gross, each.surplus, each.outside_layers) for part in parts if (each := part.totals)]
    totals = Totals(*np.concatenate(sums, axis=1)) if sums else None
    claims = LargeClaims(int(starts[-1]), parts[0].claims.threshold, year, cost)
    split = {name: np.concatenate([part.guarantees[name] for part in parts]) for name in parts[0].guarantees}
    return Simulation(parts[0].programme, losses, totals, claims, guarantees=split)


def _affordable_threshold(
    plan: Plan, years: int, seed: int, wanted: float | None
) -> tuple[float, tuple[Notice, ...]]:
    """The threshold to store claims above; a short trial tells how many there would be."""
    threshold = plan.floor if wanted is None else float(wanted)
    if plan.large_per_year * years <= MOST_STORED_CLAIMS:
        return threshold, ()
    trial_years = min(years, plan.chunk_years)
    trial = simulate_chunk((trial_years, seeds(seed, "reinsurance trial", 1)[0]), plan).claims.cost
    allowed = int(MOST_STORED_CLAIMS * trial_years / years)
    count = int((trial > threshold).sum())
    if count <= allowed:
        return threshold, ()
    cut = np.partition(trial, len(trial) - allowed - 1)[len(trial) - allowed - 1]
    unit = 10 ** np.floor(np.log10(cut) - 1)
    raised = float((cut // unit + 1) * unit)
    if wanted is not None:
        raise SettingsError(
            f"About {count * years / trial_years:,.0f} simulated claims would exceed {threshold:,.0f}, and at "
            f"most {MOST_STORED_CLAIMS:,} are stored. Simulate fewer years, or raise `stored_threshold` and "
            f"the priorities to optimise to {raised:,.0f}."
        )
    return raised, (warnings.stored_threshold_raised(threshold, raised),)
