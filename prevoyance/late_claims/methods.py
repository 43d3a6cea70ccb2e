"""Every triangle method on one portfolio, whose parts are reserved apart and added back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import Mapper, seeds
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.development import Development, Selection, develop, estimate, selected_ratios
from prevoyance.late_claims.expected_loss import bornhuetter_ferguson_with, cape_cod_ratio
from prevoyance.late_claims.increments import (
    ATTRITIONAL,
    CLAIM_COUNTS,
    NEW_PAID,
    PAID,
    TAKEN_OVER,
    Increments,
)
from prevoyance.late_claims.mack_model import mack_with, mack_within
from prevoyance.late_claims.ranges import lognormal_range
from prevoyance.late_claims.resampling import bootstrap
from prevoyance.late_claims.schnieper_model import SchnieperReserves, schnieper
from prevoyance.late_claims.triangle import Reserves, Triangle, with_total
from prevoyance.late_claims.volumes import Volumes

WHOLE = "all"


@dataclass(frozen=True, eq=False)
class Part:
    """A triangle with the parameters that project it, which a thin part borrows from the whole.

    `early` is given when the last origin is partial.
    """

    name: str
    triangle: Triangle
    development: Development
    new_claims: FloatArray | None = None
    has_own_factors: bool = True
    early: Increments | None = None


@dataclass(eq=False)
class Projections:
    """For each method that could run, the reserves of each part."""

    by_method: dict[str, list[Reserves]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def paid_within(self, method: str, periods: float) -> FloatArray:
        return np.sum([part.paid_within(periods) for part in self.by_method[method]], axis=0)

    def mack_within(self, parts: Sequence[Part], periods: float) -> list[Reserves]:
        fitted = zip(self.by_method["mack"], parts, strict=True)
        return [mack_within(ladder, part.development, periods) for ladder, part in fitted]

    def reported(self) -> list[Reserves]:
        """Schnieper's projection of the claims already reported."""
        return [
            part.reported if isinstance(part, SchnieperReserves) else part
            for part in self.by_method["schnieper"]
        ]


def split_in_parts(increments: Increments, selection: Selection) -> list[Part]:
    """Attritional, large and taken-over claims. The last develop as known claims do: no more of them are awaited."""
    by_part = increments.split("part")
    own = increments.without(TAKEN_OVER) if len(by_part) > 1 else increments
    parts = []
    for name, rows in by_part.items():
        triangle = rows.triangle(PAID)
        is_thin = len(by_part) > 1 and rows.is_thin
        source = own if is_thin else rows
        arrivals = source.grid(NEW_PAID) if name == TAKEN_OVER else None
        allowed = selected_ratios(triangle, selection)
        development = estimate(source.triangle(PAID).cumulative, allowed, selection.tail, arrivals)
        if is_thin:
            # Mack's variance per unit of amount grows with the size of a claim.
            development = replace(development, sigma2=development.sigma2 * _mean_cost(rows) / _mean_cost(own))
        if name == TAKEN_OVER:
            triangle = replace(triangle, last_origin_share=1.0)
        early = rows.early() if triangle.last_origin_share < 1 else None
        has_own_factors = not is_thin and arrivals is None
        parts.append(Part(name, triangle, development, rows.grid(NEW_PAID), has_own_factors, early))
    return parts


def single_part(triangle: Triangle, selection: Selection, new_claims: FloatArray | None = None) -> list[Part]:
    return [Part(WHOLE, triangle, develop(triangle, selection), new_claims)]


def _mean_cost(increments: Increments) -> float:
    return max(abs(float(increments.frame[PAID].sum())), 1e-9) / float(increments.frame[CLAIM_COUNTS].sum())


def project_parts(
    parts: Sequence[Part], volumes: Volumes, selection: Selection, methods: Collection[str]
) -> Projections:
    """Mack always; Bornhuetter-Ferguson and Schnieper if asked for and if their input is there."""
    ladder = [mack_with(part.triangle, part.development) for part in parts]
    result = Projections({"mack": ladder})
    for part, reserves in zip(parts, ladder, strict=True):
        # Gaps are normal in a small part, and say nothing about the whole.
        result.notices += reserves.notices if part.name in (WHOLE, ATTRITIONAL) else ()
    if "bornhuetter_ferguson" in methods:
        _add_bornhuetter_ferguson(result, parts, volumes)
    if "schnieper" in methods:
        _add_schnieper(result, parts, volumes.exposure, selection)
    return result


def _add_bornhuetter_ferguson(result: Projections, parts: Sequence[Part], volumes: Volumes) -> None:
    ladder = result.by_method["mack"]
    own = [index for index, part in enumerate(parts) if part.name != TAKEN_OVER]
    if np.isnan(volumes.prior_ultimate[-1]) and np.isnan(volumes.premium[-1]):
        result.notices.append(warnings.BORNHUETTER_FERGUSON_SKIPPED)
        return
    loss_ratio = volumes.loss_ratio
    if loss_ratio is None:
        loss_ratio = sum(
            cape_cod_ratio(parts[k].triangle, volumes.premium, parts[k].development) for k in own
        )
        if (np.isnan(volumes.prior_ultimate) & ~np.isnan(volumes.premium)).any():
            result.notices.append(warnings.loss_ratio_estimated(loss_ratio))
    prior = np.where(np.isnan(volumes.prior_ultimate), loss_ratio * volumes.premium, volumes.prior_ultimate)
    if lacking := int(np.isnan(prior).sum()):
        result.notices.append(warnings.prior_incomplete(lacking))
    reserves, total = list(ladder), sum(ladder[k].ultimate.sum() for k in own)
    for k in own:
        share = ladder[k].ultimate.sum() / total if total else 1 / len(own)
        part_prior = np.where(np.isnan(prior), ladder[k].projected[:, -1], prior * share)
        reserves[k] = bornhuetter_ferguson_with(parts[k].triangle, part_prior, parts[k].development)
    result.by_method["bornhuetter_ferguson"] = reserves


def _add_schnieper(
    result: Projections, parts: Sequence[Part], exposure: FloatArray, selection: Selection
) -> None:
    covered = ~np.isnan(exposure)
    if parts[0].new_claims is None or not covered[-2:].all() or not np.nansum(exposure) > 0:
        result.notices.append(warnings.schnieper_skipped(parts[0].new_claims is not None))
        return
    if not covered.all():
        result.notices.append(warnings.exposure_incomplete(int((~covered).sum())))
    filled = pd.Series(exposure).bfill().to_numpy()
    reserves = list(result.by_method["mack"])
    for index, part in enumerate(parts):
        if part.name != TAKEN_OVER and part.new_claims is not None:
            fitted = schnieper(part.triangle, part.new_claims, filled, selection)
            if part.early is not None:
                early = schnieper(part.early.triangle(PAID), part.early.grid(NEW_PAID), filled, selection)
                fitted = fitted.with_last_origin_of(early)
            reserves[index] = fitted
    result.by_method["schnieper"] = reserves


def add_up(parts: Sequence[Reserves], level: float) -> pd.DataFrame:
    """The rows of `Reserves.to_frame` over all parts, taken as independent, with lognormal ranges."""
    frames = [part.to_frame().set_index("origin") for part in parts]
    total = sum(frame[["latest", "ultimate", "reserve"]] for frame in frames)
    errors = sum(frame[["se", "one_year_se"]] ** 2 for frame in frames) ** 0.5
    return with_ranges(pd.concat([total, errors], axis=1).reset_index(), level)


def with_ranges(frame: pd.DataFrame, level: float) -> pd.DataFrame:
    bounds = np.array(
        [lognormal_range(*row, level) for row in zip(frame["reserve"], frame["se"], strict=True)]
    )
    return frame.assign(lower=bounds[:, 0], upper=bounds[:, 1])


def draw_reserves(
    parts: Sequence[Part],
    result: Projections,
    selection: Selection,
    draws: int,
    seed: int,
    mapper: Mapper,
    periods: float = inf,
) -> FloatArray | None:
    """Bootstrap draws by origin, all parts added; one without factors of its own is normal about Mack's figures."""
    total = np.zeros((draws, len(parts[0].triangle.origins)))
    streams = seeds(seed, "bootstrap of parts", len(parts))
    ladders = result.mack_within(parts, periods)
    for part, ladder, stream in zip(parts, ladders, streams, strict=True):
        if not part.has_own_factors:
            assert ladder.se is not None
            total += np.random.default_rng(stream).normal(ladder.reserve, ladder.se, total.shape)
            continue
        try:
            part_seed = int(stream.generate_state(1)[0])
            total += bootstrap(
                part.triangle, selection, periods=periods, draws=draws, seed=part_seed, mapper=mapper
            ).draws
        except DataError:
            result.notices.append(warnings.BOOTSTRAP_SKIPPED)
            return None
    expected, mean = sum(ladder.total_reserve for ladder in ladders), total.sum(axis=1).mean()
    if abs(mean - expected) > 0.1 * abs(expected) + 1e-9 * np.abs(parts[0].triangle.latest).sum():
        result.notices.append(warnings.BOOTSTRAP_UNSTABLE)
    return total


def summarise_draws(draws: FloatArray, ladder: pd.DataFrame, level: float) -> pd.DataFrame:
    """The rows of `add_up`, from draws: their mean, standard deviation and central range."""
    draws = np.column_stack([draws, draws.sum(axis=1)])
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    reserve = with_total(draws[:, :-1].mean(axis=0))
    return ladder[["origin", "latest"]].assign(
        ultimate=ladder["latest"] + reserve,
        reserve=reserve,
        se=draws.std(axis=0, ddof=1),
        lower=lower,
        upper=upper,
    )
