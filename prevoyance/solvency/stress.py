"""Stressed tables: shocks on passage and recovery, applied month by month."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.rules import solvency_ii
from prevoyance.solvency import warnings
from prevoyance.stoppages.laws import MONTHS, DisabilityTables

ShockOn = Literal["rates", "counts"]

_FEWEST_STAYING = 1e-8
"""A shock never quite empties a table: claims that are already past that month still need their rates."""

_DUST = 1e-7


@dataclass(frozen=True, eq=False)
class Scenario:
    """Relative shocks on the monthly exits from incapacity: 0.25 is +25%.

    Each of the first three is one number, one per duration year, or an array of shape (table ages, 3).

    Attributes:
        invalidity, recovery: the shocks on passage and on recovery; a fall is negative.
        first_year_invalidity: replaces `invalidity` over the next twelve months of projection.
        persistency: where given, a monthly recovery rate r of 50% or more is not shocked itself: 1 − r is, by this.
        annuity_exits: the shock on the yearly rates of leaving invalidity, one number.

    >>> standard = Scenario.standard_formula()
    >>> standard.first_year_invalidity, standard.invalidity, standard.recovery
    (0.35, 0.25, -0.2)
    """

    invalidity: ArrayLike = 0.0
    recovery: ArrayLike = 0.0
    first_year_invalidity: ArrayLike | None = None
    persistency: float | None = None
    annuity_exits: float = 0.0

    @classmethod
    def standard_formula(cls, article: int = 139, invalidity_recovery_share: float = 0.0) -> Self:
        """Regulation 2015/35, article 139 (life) or 156 (health, income protection).

        `invalidity_recovery_share` of the exits from invalidity are recoveries, and fall like the others.
        """
        if article not in (139, 156):
            raise SettingsError(f"article is {article}; choose 139 or 156.")
        return cls(
            invalidity=solvency_ii.LATER_DISABILITY_SHOCK.value,
            recovery=solvency_ii.RECOVERY_SHOCK.value,
            first_year_invalidity=solvency_ii.FIRST_YEAR_DISABILITY_SHOCK.value,
            persistency=solvency_ii.PERSISTENCY_SHOCK.value if article == 156 else None,
            annuity_exits=solvency_ii.RECOVERY_SHOCK.value * invalidity_recovery_share,
        )

    def passage_alone(self) -> Self:
        """The same shocks on passage, and none on recovery."""
        return replace(self, recovery=0.0, persistency=None, annuity_exits=0.0)

    def recovery_alone(self) -> Self:
        """The same shocks on recovery, and none on passage."""
        return replace(self, invalidity=0.0, first_year_invalidity=None)

    def first_year(self) -> Self:
        """The shocks of the next twelve months."""
        early = self.first_year_invalidity
        return self if early is None else replace(self, invalidity=early, first_year_invalidity=None)


@dataclass(frozen=True, eq=False)
class StressedTables:
    """`capped_cells` counts the months in which the shocked exits would have exceeded the claims present."""

    tables: DisabilityTables
    capped_cells: int


def stress_tables(
    tables: DisabilityTables, scenario: Scenario, shock_on: ShockOn = "rates"
) -> StressedTables:
    """Shock the monthly exits and rebuild l(k + 1) = l(k) (1 − recovery − passage), so the effect compounds.

    Recoveries are l(k) − l(k + 1) − d(k), deaths included; a negative one keeps its rate. Where the exits would
    exceed the claims present, recoveries give way first, then passages. An age that no shock touches keeps its row
    exactly.

    Args:
        tables: the base tables.
        scenario: the shocks. For those of the next twelve months, give `scenario.first_year()`.
        shock_on: the monthly "rates"; or the base table's "counts" of exits, whatever the number left.

    Returns:
        The stressed `tables`, and the number of `capped_cells` that could not take their whole shock.

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> stressed = stress_tables(tables, Scenario(recovery=-0.2)).tables
    >>> round(tables.staying[0, 12]), round(stressed.staying[0, 12])
    (2824, 3668)
    """
    if shock_on not in get_args(ShockOn):
        raise SettingsError(f"shock_on is {shock_on!r}; choose rates or counts.")
    recovery, passage, staying = tables.recovery_rates, tables.passage_rates, tables.staying_rates
    wanted_passage = passage * (1 + _monthly(scenario.invalidity, "invalidity", len(tables.ages)))
    wanted_recovery = recovery * (1 + _monthly(scenario.recovery, "recovery", len(tables.ages)))
    if scenario.persistency is not None:
        by_persistency = np.maximum(recovery - scenario.persistency * (1 - recovery), 0)
        is_high = recovery >= solvency_ii.HIGH_RECOVERY_RATE.value
        wanted_recovery = np.where(is_high, by_persistency, wanted_recovery)

    new_recovery, new_passage = recovery.copy(), passage.copy()
    present, capped = tables.staying[:, 0].astype(float), 0
    for month in range(MONTHS):
        r, p, s, base = recovery[:, month], passage[:, month], staying[:, month], tables.staying[:, month]
        # Until a shock has touched a row, its rebuilt count differs from the base by rounding alone.
        is_shocked = ((new_recovery != recovery) | (new_passage != passage)).any(axis=1)
        moved = is_shocked & (base > 0) & (present > 0)
        scale = np.divide(base, present, out=np.ones_like(base), where=moved & (shock_on == "counts"))
        more_passage, more_recovery = wanted_passage[:, month] * scale, wanted_recovery[:, month] * scale
        spare = np.maximum(s - _FEWEST_STAYING, 0)
        most_passage = p + np.minimum(spare + np.maximum(r, 0), np.maximum(1 - p, 0))
        # Beside a negative recovery, too few passages would make the table rise.
        fewest_passage = np.minimum(p, np.maximum(-r, 0))
        new_p = np.clip(more_passage, fewest_passage, most_passage)
        most_recovery = np.maximum(r + spare - (new_p - p), 0)
        new_r = np.where(r < 0, r, np.clip(more_recovery, 0, most_recovery))
        is_passage_capped = more_passage > new_p + _DUST
        is_recovery_capped = (r >= 0) & (more_recovery > new_r + _DUST)
        capped += int((is_passage_capped | is_recovery_capped).sum())
        new_recovery[:, month], new_passage[:, month] = new_r, new_p
        present = present * np.maximum(1 - new_r - new_p, 0)

    rebuilt = tables.with_rates(new_recovery, new_passage)
    touched = ((new_recovery != recovery) | (new_passage != passage)).any(axis=1, keepdims=True)
    stressed = replace(
        tables,
        staying=np.where(touched, rebuilt.staying, tables.staying),
        passage=np.where(touched, rebuilt.passage, tables.passage),
        invalidity=_stress_invalidity(tables.invalidity, scenario.annuity_exits),
    )
    return StressedTables(stressed, capped)


def tables_frame(tables: DisabilityTables) -> pd.DataFrame:
    """(age, month, staying, passage): present at the end of a month, and passing during the next."""
    age, month = np.meshgrid(tables.ages, np.arange(MONTHS + 1), indexing="ij")
    passage = np.pad(tables.passage, ((0, 0), (0, 1)), constant_values=np.nan)
    columns = {"age": age, "month": month, "staying": tables.staying, "passage": passage}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def stress_notices(tables: DisabilityTables, capped_cells: dict[str, int]) -> tuple[Notice, ...]:
    """The cells that could not take their shock. `capped_cells` is by approach."""
    notices = []
    if negative := int((tables.recovery_rates < -1e-9).sum()):
        notices.append(warnings.negative_recoveries(negative))
    if counts := ", ".join(f"{name} {count}" for name, count in capped_cells.items() if count):
        notices.append(warnings.stressed_rate_capped(counts))
    return tuple(notices)


def _stress_invalidity(counts: FloatArray, shock: float) -> FloatArray:
    """L rebuilt with each yearly exit rate times 1 + shock; a year in which the table rises keeps its rate."""
    if not shock >= -1:
        raise SettingsError(f"The annuity_exits shock is {shock}. Give a relative change of at least -1.")
    if shock == 0:
        return counts
    staying = counts[:, 1:] / counts[:, :-1]
    staying = np.maximum(staying - shock * np.maximum(1 - staying, 0), _FEWEST_STAYING)
    return np.column_stack([counts[:, 0], staying]).cumprod(axis=1)


def _monthly(shock: ArrayLike, name: str, ages: int) -> FloatArray:
    values = np.asarray(shock, dtype=float)
    if values.shape not in ((), (3,), (ages, 3)) or not (np.isfinite(values) & (values >= -1)).all():
        raise SettingsError(
            f"The {name} shock is {values.tolist()}. Give one relative change of at least -1, or one for each of the "
            "three duration years."
        )
    return np.repeat(np.broadcast_to(values, (ages, 3)), 12, axis=1)
