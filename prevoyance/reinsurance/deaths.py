"""Death covers: each head's capital, and its chance of dying next year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.reinsurance.settings import HIGHEST_MORTALITY_MULTIPLE

_TABLE_KEYS = {"M": "mortality_male", "F": "mortality_female"}


@dataclass(frozen=True)
class Deaths:
    """For each head: the `capital` of its death covers in force, its `sex`, and the mortality table's probability
    of death in the year, which is 0 without a capital. `multiple` is one number, or one for each sex.
    """

    capital: FloatArray
    sex: np.ndarray
    table_probability: FloatArray
    multiple: float | Mapping[str, float] = 1.0

    def __post_init__(self) -> None:
        by_sex = self._by_sex
        if set(by_sex) != set(_TABLE_KEYS) or not all(
            0 < each <= HIGHEST_MORTALITY_MULTIPLE for each in by_sex.values()
        ):
            raise SettingsError(
                f"`mortality_multiple` is a number above 0 and up to {HIGHEST_MORTALITY_MULTIPLE}, or one for "
                f"each of M and F, not {self.multiple}. Write 0.6 for 60% of the table."
            )

    @property
    def _by_sex(self) -> Mapping[str, float]:
        return (
            self.multiple if isinstance(self.multiple, Mapping) else dict.fromkeys(_TABLE_KEYS, self.multiple)
        )

    @property
    def probability(self) -> FloatArray:
        """min(multiple × the table's probability, 1)."""
        multiple = np.where(self.sex == "F", self._by_sex["F"], self._by_sex["M"])
        return np.minimum(multiple * self.table_probability, 1.0)


def insured_deaths(
    heads: pd.DataFrame,
    covers: pd.DataFrame,
    mortality: pd.DataFrame | None,
    multiple: float | Mapping[str, float],
) -> Deaths | None:
    """None if no cover is of death. `heads` has insured_id, sex and the exact age at mid-year.

    A cover is in force if that age is below its `end_age`.
    """
    covers = covers[covers["guarantee"] == "death"]
    if covers.empty:
        return None
    ages = heads["age"].to_numpy()
    in_force = covers[~(covers["end_age"] <= ages[covers["head"]])]
    capital = np.bincount(in_force["head"], in_force["death_capital"], len(heads)).astype(float)
    if len(sexless := heads["insured_id"][(capital > 0) & ~heads["sex"].isin(list(_TABLE_KEYS))]):
        raise DataError(
            f"{len(sexless):,} head(s) with a death cover have no sex (M or F), the first being insured_id "
            f"{sexless.iloc[0]!r}. The mortality tables are by sex: give `sex` in `lives`."
        )
    probability, sexes = np.zeros(len(heads)), heads["sex"].fillna("").to_numpy(dtype="U1")
    for sex, key in _TABLE_KEYS.items():
        if not (insured := (capital > 0) & (sexes == sex)).any():
            continue
        if mortality is None or (table := mortality[mortality["sex"] == sex]).empty:
            raise SettingsError(
                f"{insured.sum():,} head(s) of sex {sex} have a death cover, and there is no mortality table to "
                f"price it. Give `{key}` in [tables], or `mortality` to `build_portfolio`."
            )
        probability[insured] = _yearly_probability(table.sort_values("age"), heads[insured], key)
    return Deaths(capital, sexes, probability, multiple)


def _yearly_probability(table: pd.DataFrame, heads: pd.DataFrame, key: str) -> FloatArray:
    """q = 1 − l(x + ½) / l(x − ½) at the exact mid-year age x, with l linear between whole ages."""
    ages, survivors = table["age"].to_numpy(dtype=float), table["lx"].to_numpy(dtype=float)
    if not ((np.diff(ages) == 1).all() and (np.diff(survivors) <= 0).all() and survivors[-1] >= 0):
        raise DataError(f"The table `{key}` must give survivors `lx` that never rise, once at every age.")
    start = np.maximum(heads["age"].to_numpy() - 0.5, 0)
    at_start, at_end = np.interp([start, start + 1], ages, survivors)
    is_past_the_end = (at_start == 0) | ((start + 1 > ages[-1]) & (survivors[-1] > 0))
    if len(outside := heads[(start < ages[0]) | is_past_the_end]):
        raise DataError(
            f"The table `{key}` runs from age {ages[0]:g} to {ages[-1]:g}, and does not cover next year for "
            f"{len(outside):,} head(s) with a death cover, the first being insured_id "
            f"{outside['insured_id'].iloc[0]!r}, aged {int(outside['age'].iloc[0])}. Give a table that does."
        )
    return 1 - at_end / at_start
