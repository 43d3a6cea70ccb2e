"""Treaty terms, and how a programme shares each year's cost between the reinsurers and the insurer.

Treaties apply in this order: surplus, quota share, the per-head layers, stop loss. A quota share may
instead follow the layers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from prevoyance.base.arrays import FloatArray
from prevoyance.base.settings import Settings

GROSS, RETAINED = "gross", "retained"
SURPLUS, QUOTA_SHARE, STOP_LOSS = "surplus", "quota_share", "stop_loss"
RESERVED_NAMES = (GROSS, RETAINED, SURPLUS, QUOTA_SHARE, STOP_LOSS, "year", "days_paid", "passages")
MOST_LAYERS = 20


class Layer(Settings):
    """A per-head excess of loss (excédent de sinistre par tête). Amounts are for 100% of the layer.

    Each head loses min(max(cost - priority, 0), limit) to it; the annual terms then apply to the year's sum.

    Args:
        name: its name in the results.
        priority, limit: what the insurer keeps of one head, and the most paid for one (no limit by default).
        aggregate_deductible, aggregate_limit: the same for the year's sum (AAD and AAL).
        reinstatements: times that the limit is restored in a year; by default always, and free.
        reinstatement_rate: share of the premium paid for a full reinstatement: one value, or one for each.
        share: the part of the layer that is placed, up to 1.
        premium: that of the share placed, before reinstatements.
        quoted_premiums: premiums whose loadings a run works out.

    >>> layer = Layer(name="XS", priority=400, limit=600, aggregate_deductible=100, reinstatements=1)
    >>> layer.recoveries(np.array([50.0, 700.0, 2000.0])).tolist()
    [0.0, 600.0, 1200.0]
    """

    name: str = Field(min_length=1, description="Name of the layer in the results.")
    priority: float = Field(ge=0, description="Cost of one head that the insurer keeps (priorité).")
    limit: float | None = Field(None, gt=0, description="Most paid for one head (portée); none if left out.")
    aggregate_deductible: float = Field(0, ge=0, description="Yearly losses that the insurer keeps (AAD).")
    aggregate_limit: float | None = Field(None, gt=0, description="Most paid in a year (AAL).")
    reinstatements: int | None = Field(
        None, ge=0, le=100, description="Times the limit is restored in a year; left out, always and free."
    )
    reinstatement_rate: NonNegativeFloat | tuple[NonNegativeFloat, ...] = Field(
        1.0, description="Share of the premium paid for a full reinstatement: one value, or one for each."
    )
    share: float = Field(1.0, gt=0, le=1, description="Share of the layer that is placed.")
    premium: float | None = Field(
        None, gt=0, description="Premium of the share placed, before reinstatements."
    )
    quoted_premiums: tuple[PositiveFloat, ...] = Field(
        (), description="Premiums whose loadings to work out; by default those of loss ratios of 25% to 90%."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in RESERVED_NAMES:
            raise ValueError(f"a layer cannot be named `{self.name}`, which the results use. Rename it.")
        if self.reinstatements is None and self.reinstatement_rate != 1.0:
            raise ValueError(f"layer `{self.name}` has a reinstatement rate: give `reinstatements` too.")
        if self.reinstatements is not None and self.limit is None:
            raise ValueError(f"layer `{self.name}` has reinstatements but no `limit` to reinstate.")
        if isinstance(self.reinstatement_rate, tuple) and len(self.reinstatement_rate) != self.reinstatements:
            raise ValueError(
                f"layer `{self.name}` has {self.reinstatements} reinstatements and "
                f"{len(self.reinstatement_rate)} rates. Give one rate, or one for each."
            )
        return self

    @property
    def width(self) -> float:
        """The limit, infinite if there is none."""
        return self.limit or np.inf

    @property
    def top(self) -> float:
        return self.priority + self.width

    @property
    def capacity(self) -> float:
        """The most that the layer pays in a year."""
        restored = np.inf if self.reinstatements is None else (self.reinstatements + 1) * self.width
        return min(restored, self.aggregate_limit or np.inf)

    def recoveries(self, losses: FloatArray) -> FloatArray:
        """share * min(max(losses - AAD, 0), capacity), for yearly sums of the per-head losses."""
        return self.share * np.clip(losses - self.aggregate_deductible, 0, self.capacity)

    def reinstated(self, losses: FloatArray) -> FloatArray:
        """Each year's reinstatement premiums per unit of premium, pro rata to the limit restored."""
        restored = np.zeros_like(losses)
        if self.reinstatements:
            used = np.minimum(losses - self.aggregate_deductible, self.capacity - self.width) / self.width
            for rank, rate in enumerate(np.broadcast_to(self.reinstatement_rate, self.reinstatements)):
                restored += rate * np.clip(used - rank, 0, 1)
        return restored


class QuotaShare(Settings):
    """A fixed share of every claim (quote-part).

    Args:
        share: the part ceded, between 0 and 1.
        applies: "before_layers" if the layers protect what it leaves, "after_layers" for the reverse.

    >>> Programme(quota_share=QuotaShare(share=0.3)).share_before_layers
    0.3
    """

    share: float = Field(gt=0, lt=1, description="Share ceded.")
    applies: Literal["before_layers", "after_layers"] = Field(
        "before_layers", description="Whether the layers protect what the quota share leaves, or the reverse."
    )


class Surplus(Settings):
    """A share of each head that grows with its sum insured (excédent de plein).

    Args:
        retention: the sum insured that is kept (plein). A head's sum insured is its cost for 1,095 days of
            incapacity, then invalidity.
        lines: the capacity, in retentions; no limit by default.

    >>> Surplus(retention=100, lines=2).ceded_share(np.array([80.0, 200.0, 500.0])).tolist()
    [0.0, 0.5, 0.4]
    """

    retention: float = Field(
        gt=0,
        description="Sum insured kept (plein): the cost of 1,095 days of incapacity, then invalidity, plus "
        "the death capital.",
    )
    lines: float | None = Field(None, gt=0, description="Capacity, in retentions; none if left out.")

    def ceded_share(self, sum_insured: FloatArray) -> FloatArray:
        """min(max(sum insured - retention, 0), lines * retention) / sum insured."""
        ceded = np.clip(sum_insured - self.retention, 0, (self.lines or np.inf) * self.retention)
        return ceded / np.maximum(sum_insured, self.retention)


class StopLoss(Settings):
    """A cover of the year's cost net of every other treaty (excédent de perte annuelle).

    It pays share * min(max(net cost - priority, 0), limit).

    Args:
        priority: the yearly net cost that the insurer keeps, as an amount and not a loss ratio.
        limit: the most paid in a year; no limit by default.
        share: the part placed, up to 1.

    >>> Programme(stop_loss=StopLoss(priority=5_000_000, limit=2_000_000)).stop_loss.share
    1.0
    """

    priority: float = Field(ge=0, description="Yearly net cost that the insurer keeps, as an amount.")
    limit: float | None = Field(None, gt=0, description="Most paid in a year; none if left out.")
    share: float = Field(1.0, gt=0, le=1, description="Share placed.")


@dataclass(frozen=True)
class Totals:
    """Yearly sums over all claims, shape (years,): their cost, its surplus share, and their net cost
    outside every layer."""

    gross: FloatArray
    surplus: FloatArray
    outside_layers: FloatArray


class Programme(Settings):
    """The treaties that protect one portfolio, in the order in which they apply.

    Args:
        surplus: a `Surplus`.
        quota_share: a `QuotaShare`, which may instead follow the layers.
        layers: up to 20 of `Layer`, with distinct names and no overlap.
        stop_loss: a `StopLoss`.

    >>> programme = Programme(layers=[Layer(name="XS", priority=400, limit=600)])
    >>> programme.gaps  # what the insurer keeps of a head, as (start, width)
    [(0.0, 400.0), (1000.0, inf)]
    """

    layers: tuple[Layer, ...] = Field((), max_length=MOST_LAYERS, description="Per-head layers.")
    surplus: Surplus | None = Field(None, description="A surplus treaty, applied first.")
    quota_share: QuotaShare | None = Field(None, description="A quota share.")
    stop_loss: StopLoss | None = Field(None, description="A stop loss, applied last.")

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        names = [layer.name for layer in self.layers]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two layers are named `{repeated[0]}`. Give each its own name.")
        for lower, upper in pairwise(self.stacked):
            if lower.top > upper.priority:
                reach = "has no limit" if lower.limit is None else f"runs to {lower.top:,.0f}"
                raise ValueError(
                    f"layers `{lower.name}` and `{upper.name}` overlap: `{lower.name}` {reach} and "
                    f"`{upper.name}` starts at {upper.priority:,.0f}, so a cost would be ceded twice. "
                    "Lower the limit or raise the priority; `prevoyance reprice` prices an alternative."
                )
        return self

    @property
    def stacked(self) -> list[Layer]:
        """The layers from the lowest up."""
        return sorted(self.layers, key=lambda layer: layer.priority)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and width of each stretch of a head's cost that no layer covers."""
        starts = [0.0, *(layer.top for layer in self.stacked)]
        ends = [*(layer.priority for layer in self.stacked), np.inf]
        return [(start, end - start) for start, end in zip(starts, ends, strict=True) if end > start]

    @property
    def share_before_layers(self) -> float:
        """The quota share taken before the layers apply."""
        quota = self.quota_share
        return quota.share if quota and quota.applies == "before_layers" else 0.0

    def accounts(self, losses: Mapping[str, FloatArray], totals: Totals | None) -> dict[str, FloatArray]:
        """Each treaty's yearly payments; with the totals of a full simulation, gross and retained too.

        The retention is summed from its own parts, not taken as a difference, so that
        gross = retained + ceded is a check.
        """
        ceded = {layer.name: layer.recoveries(losses[layer.name]) for layer in self.layers}
        if totals is None:
            return ceded
        retained = totals.outside_layers + sum(losses[name] - ceded[name] for name in ceded)
        if self.surplus:
            ceded[SURPLUS] = totals.surplus
        if self.quota_share and self.share_before_layers:
            ceded[QUOTA_SHARE] = self.quota_share.share * (totals.gross - totals.surplus)
        elif self.quota_share:
            ceded[QUOTA_SHARE] = self.quota_share.share * retained
            retained = retained - ceded[QUOTA_SHARE]
        if stop := self.stop_loss:
            ceded[STOP_LOSS] = stop.share * np.clip(retained - stop.priority, 0, stop.limit or np.inf)
            retained = retained - ceded[STOP_LOSS]
        return {GROSS: totals.gross, **ceded, RETAINED: retained}
