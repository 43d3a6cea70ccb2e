"""The portfolio as compact arrays: each row's area, rating cell, exposure and sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.zoning.factors import Factor
from prevoyance.zoning.settings import BenefitSettings
from prevoyance.zoning.sums import sum_by

FITTING, CHECKING, HELD_OUT = 0, 1, 2
CHECKING_SHARE = 0.2
# The last year serves for validation only if it holds between this share of the exposure and its complement.
LEAST_YEAR_SHARE = 0.1


@dataclass(frozen=True)
class HealthPortfolio:
    """Rows with exposure. A factor's levels are stored by rating cell or by area, never by row.

    Rows are sorted by sample, then by area: on millions of rows, that makes picking a sample several times quicker.
    """

    area: NDArray[np.int32]
    cell: NDArray[np.int32]
    exposure: FloatArray
    role: NDArray[np.int8]
    """FITTING and CHECKING rows make every choice; HELD_OUT rows only score the finished tariffs."""
    is_validation: BoolArray
    """The rows, never held out, on which the smoothing strength is chosen."""
    areas: int
    factors: Mapping[str, Factor]
    cell_levels: Mapping[str, IntArray]
    area_levels: Mapping[str, IntArray] = field(default_factory=dict)
    member: NDArray[np.int32] | None = None
    """A number that the rows of one member in one area share; None if no member is known to have several."""

    @property
    def cells(self) -> int:
        return len(next(iter(self.cell_levels.values())))

    @property
    def is_development(self) -> BoolArray:
        return self.role != HELD_OUT

    @property
    def everything(self) -> BoolArray:
        return np.ones(len(self.role), dtype=bool)

    def by_member(self, values: FloatArray, rows: BoolArray) -> FloatArray:
        """Sum the `values` of the chosen rows by member, since only different members are independent."""
        if self.member is None:
            return values
        member = self.member[rows]
        return sum_by(member, values)[np.bincount(member) > 0]

    def area_exposure(self, rows: BoolArray) -> FloatArray:
        return sum_by(self.area[rows], self.exposure[rows], self.areas)

    def level_exposure(self, name: str, rows: BoolArray) -> FloatArray:
        """Exposure by level of a factor, shape (levels,)."""
        if name in self.area_levels:
            levels, exposure = self.area_levels[name], self.area_exposure(rows)
        else:
            levels = self.cell_levels[name]
            exposure = sum_by(self.cell[rows], self.exposure[rows], self.cells)
        return sum_by(levels, exposure, self.factors[name].size)

    def with_area_factor(self, factor: Factor, levels: IntArray) -> "HealthPortfolio":
        return replace(
            self,
            factors={**self.factors, factor.name: factor},
            area_levels={**self.area_levels, factor.name: levels},
        )


@dataclass(frozen=True)
class Claims:
    """One benefit's claims, by row of the portfolio."""

    benefit: str
    settings: BenefitSettings
    count: NDArray[Any] | None
    amount: FloatArray
    """The counts again, for a benefit without amounts."""

    @property
    def power(self) -> float:
        """The Tweedie power of the deviance that scores `amount`."""
        return self.settings.tweedie_power if self.settings.amount else 1.0


def split_rows(
    year: NDArray[np.integer],
    exposure: FloatArray,
    member: IntArray | None,
    held_out_share: float,
    generator: np.random.Generator,
) -> tuple[NDArray[np.int8], BoolArray]:
    """Each row's role, drawn at random, and the validation rows: the last year, or else the checking rows.

    Given each row's `member`, numbered from 0, all of a member's rows share a role. The checking rows then always
    validate: in a later year of the same members, a lasting illness would pass for a costly commune.
    """
    draws = len(year) if member is None else int(member.max()) + 1
    rank = (generator.permutation(draws) + 0.5) / draws
    role = np.full(draws, FITTING, dtype=np.int8)
    role[rank < held_out_share + (1 - held_out_share) * CHECKING_SHARE] = CHECKING
    role[rank < held_out_share] = HELD_OUT
    is_last = year == year.max()
    if member is not None:
        role = role[member]
    elif LEAST_YEAR_SHARE <= exposure[is_last].sum() / exposure.sum() <= 1 - LEAST_YEAR_SHARE:
        return role, is_last & (role != HELD_OUT)
    return role, role == CHECKING
