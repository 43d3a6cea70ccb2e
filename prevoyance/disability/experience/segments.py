"""Splitting the claims into segments, and testing whether their laws differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.dates import calendar_year
from prevoyance.base.errors import SettingsError
from prevoyance.stoppages.observations import Observations
from prevoyance.survival import log_rank
from prevoyance.survival.age_bands import age_band_names, age_band_of

ALL = "all"
MISSING = "?"
MOST_SEGMENTS = 200
_MOST_NUMBERS = 12
_CLASSES = 5


@dataclass(frozen=True)
class Split:
    """One way to cut the portfolio: claim i is in segment `segments[codes[i]]`, named like `sex=F`."""

    name: str
    segments: tuple[str, ...]
    codes: IntArray


def classes(claims: pd.DataFrame, column: str, age_bands: Sequence[int]) -> tuple[IntArray, list[str]]:
    """Each claim's class and the names of the classes that occur, in order; missing values come last, as `?`.

    A number with more than 12 values is cut at its quintiles.
    """
    if column == "age_band" and column not in claims:
        codes, names = age_band_of(claims["age"], age_bands), age_band_names(age_bands)
    elif column == "occurrence_year" and column not in claims:
        codes, years = pd.factorize(calendar_year(claims["occurrence_date"]), sort=True)
        names = [str(year) for year in years]
    elif column not in claims:
        raise SettingsError(f"The segments name the column {column}, which the claims do not have.")
    else:
        codes, names = _stored_classes(claims[column])
    names = list(dict.fromkeys([*names, MISSING]))
    if codes.min(initial=0) < 0:
        codes = np.where(codes < 0, names.index(MISSING), codes)
    is_used = np.bincount(codes, minlength=len(names)) > 0
    used = [name for name, occurs in zip(names, is_used, strict=True) if occurs]
    has_gaps = not is_used[: len(used)].all()
    return ((np.cumsum(is_used) - 1)[codes] if has_gaps else codes), used


def split_claims(
    claims: pd.DataFrame, splits: Sequence[Sequence[str]], age_bands: Sequence[int]
) -> list[Split]:
    """The segments of each split, which crosses one or more columns."""
    found: list[Split] = []
    for columns in splits:
        codes, segments = np.zeros(len(claims), dtype=np.int64), [""]
        for column in columns:
            inner, names = classes(claims, column, age_bands)
            codes, pairs = pd.factorize(codes * len(names) + inner, sort=True)
            if len(pairs) + sum(len(split.segments) for split in found) > MOST_SEGMENTS:
                raise SettingsError(
                    f"[experience] segments: {' × '.join(columns)} has {len(pairs):,} values or more, and the "
                    f"limit is {MOST_SEGMENTS} segments in all. Group its values, or leave it out."
                )
            segments = [
                f"{segments[pair // len(names)]}, {column}={names[pair % len(names)]}" for pair in pairs
            ]
        names_in_full = tuple(name.removeprefix(", ") for name in segments)
        found.append(Split(" × ".join(columns), names_in_full, codes.astype(np.int16)))
    return found


def log_rank_table(observed: Observations, split: Split) -> pd.DataFrame:
    """Exits of each segment against those expected under one law for all, with the test of the split."""
    test = log_rank(observed.exit, observed.cause, split.codes[observed.row], entry=observed.entry)
    return pd.DataFrame(
        {
            "split": split.name,
            "segment": [split.segments[code] for code in test.groups],
            "observed": test.observed.astype(np.int64),
            "expected": test.expected,
            "statistic": test.statistic,
            "degrees_of_freedom": test.degrees_of_freedom,
            "p_value": test.p_value,
        }
    )


def _stored_classes(values: pd.Series) -> tuple[IntArray, list[str]]:
    codes, levels = pd.factorize(values, sort=True)
    if not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
        return codes, [str(level) for level in levels]
    if len(levels) <= _MOST_NUMBERS:
        return codes, [_plain(level) for level in levels]
    numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
    cuts = np.unique(np.nanquantile(numbers, np.arange(1, _CLASSES) / _CLASSES, method="lower"))
    tops = np.searchsorted(levels, np.append(cuts[cuts < levels[-1]], levels[-1]))
    names = [f"{_plain(levels[low + 1])}..{_plain(levels[top])}" for low, top in pairwise([-1, *tops])]
    return np.where(codes < 0, -1, np.searchsorted(tops, codes)), names


def _plain(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")
