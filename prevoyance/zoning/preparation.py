"""From extracts to a map, a portfolio and claims, with a warning for everything that had to be mended."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import seeds
from prevoyance.base.warnings import Notice
from prevoyance.zoning import warnings
from prevoyance.zoning.factors import MISSING, classify_feature, cut_factor, sturges
from prevoyance.zoning.features import complete_features
from prevoyance.zoning.geography import AreaMap, build_map
from prevoyance.zoning.portfolio import FITTING, HELD_OUT, Claims, HealthPortfolio, split_rows
from prevoyance.zoning.settings import AGE, CURRENT_ZONE, MEMBER, YEAR, FactorSettings, ZoningSettings
from prevoyance.zoning.sums import combine

# Each sample must hold this many rows with a claim, or nothing can be fitted, checked or scored on it.
LEAST_CLAIMS = 5


class Columns(Protocol):
    """A data frame, or anything that hands over one column at a time."""

    def __getitem__(self, name: str) -> pd.Series: ...

    def __contains__(self, name: str) -> bool: ...


@dataclass(frozen=True)
class ZoningInputs:
    """All that the study needs, as arrays."""

    settings: ZoningSettings
    area_map: AreaMap
    portfolio: HealthPortfolio
    claims: tuple[Claims, ...]
    source_rows: NDArray[np.int32]
    """Where each row of the portfolio stands in `health`."""
    features: pd.DataFrame
    """Area features by area of the map, without gaps."""
    notices: tuple[Notice, ...]


def prepare(
    health: Columns,
    areas: pd.DataFrame,
    settings: ZoningSettings,
    neighbours: pd.DataFrame | None,
    by_departement: pd.DataFrame | None,
    seed: int,
) -> ZoningInputs:
    """Encode the rows that have exposure, and draw the samples."""
    exposure = _numbers(health, "exposure")
    is_kept = exposure > 0
    if not is_kept.any():
        raise DataError("health: no row has an exposure above zero. Check the column mapped to `exposure`.")
    exposure = exposure[is_kept]
    area, codes = pd.factorize(health["area"].fillna(MISSING).astype(str))
    area_map = build_map(areas, neighbours, codes)
    area = area_map.codes.get_indexer(codes).astype(np.int32)[area[is_kept]]
    portfolio, order = _encode(health, is_kept, area, area_map.size, exposure, settings, seed)
    source_rows = np.flatnonzero(is_kept)[order].astype(np.int32)
    area_exposure = portfolio.area_exposure(portfolio.everything)
    if not area_exposure[area_map.is_listed].any():
        raise DataError(
            f"health: none of its area codes, such as `{codes[0]}`, is in `areas`, whose codes look like "
            f"`{area_map.codes[0]}`. Use the same codes in both (INSEE codes are not postcodes)."
        )
    found = [*warnings.about_map(area_map, area_exposure, neighbours is None), *_level_notices(portfolio)]
    if portfolio.factors[YEAR].size > 1 and (MEMBER not in health or health[MEMBER].isna().all()):
        found.append(warnings.UNKNOWN_MEMBERS)
    features, feature_notices = complete_features(area_map, areas, by_departement, settings, area_exposure)
    classes = settings.feature_classes or sturges(area_map.size)
    for name in features:
        portfolio = portfolio.with_area_factor(*classify_feature(name, features[name].to_numpy(), classes))
    claims, left_out = [], 0.0
    for benefit in settings.benefits:
        one, at_stake, mended = _read_claims(health, is_kept, source_rows, benefit, settings, portfolio)
        claims.append(one)
        left_out += at_stake
        found += mended
    if not is_kept.all():
        found.append(warnings.zero_exposure(int((~is_kept).sum()), left_out))
    return ZoningInputs(
        settings, area_map, portfolio, tuple(claims), source_rows, features, (*found, *feature_notices)
    )


def _numbers(health: Columns, name: str) -> FloatArray:
    if name not in health:
        raise DataError(f"health has no column `{name}`. Add it, or correct its name in [zoning].")
    column = health[name]
    if not pd.api.types.is_numeric_dtype(column) or np.isinf(column).any():
        raise DataError(
            f"health: the column `{name}` must hold finite numbers. Remove anything else from it."
        )
    return column.to_numpy(dtype=float, na_value=np.nan)


def _encode(
    health: Columns,
    is_kept: BoolArray,
    area: NDArray[np.int32],
    areas: int,
    exposure: FloatArray,
    settings: ZoningSettings,
    seed: int,
) -> tuple[HealthPortfolio, IntArray]:
    """The portfolio, and the order in which it holds the kept rows."""
    factors, levels = {}, {}
    for name in dict.fromkeys((YEAR, *settings.rating_factors, CURRENT_ZONE)):
        if name == AGE and settings.birth_year:
            values = pd.Series(_numbers(health, YEAR) - _numbers(health, settings.birth_year))
        elif name in health:
            values = health[name]
        elif name in (YEAR, CURRENT_ZONE):
            values = pd.Series(np.full(len(is_kept), np.nan))
        else:
            raise DataError(f"health has no column `{name}`. Add it, or remove it from `factors`.")
        if values.isna().all() and name in settings.rating_factors:
            raise DataError(
                f"health: the factor `{name}` is blank on every row. Supply it, or do not use it."
            )
        options = FactorSettings(categorical=True) if name == CURRENT_ZONE else settings.options(name)
        bands = 100 if name == YEAR else settings.bands
        factors[name], codes = cut_factor(name, values[is_kept], exposure, bands, options)
        levels[name] = codes.astype(np.int16)
    cell, example = combine(list(levels.values()), len(exposure))
    known_year = np.where(np.isnan(factors[YEAR].positions)[levels[YEAR]], -1, levels[YEAR])
    generator = np.random.default_rng(seeds(seed, "zoning samples", 1)[0])
    member = _members(health, is_kept)
    role, is_validation = split_rows(known_year, exposure, member, settings.held_out_share, generator)
    cell_levels = {name: codes[example].astype(np.int64) for name, codes in levels.items()}
    order = np.argsort((2 * role + is_validation).astype(np.int64) * areas + area, kind="stable")
    by_row = (area[order], cell[order].astype(np.int32), exposure[order], role[order], is_validation[order])
    in_area = None if member is None else combine([member, area], len(area))[0].astype(np.int32)[order]
    return HealthPortfolio(*by_row, areas, factors, cell_levels, member=in_area), order


def _members(health: Columns, is_kept: BoolArray) -> IntArray | None:
    """Each kept row's member, numbered from 0; None if no id is repeated. A blank id is a member of its own."""
    if MEMBER not in health:
        return None
    member, ids = pd.factorize(health[MEMBER][is_kept])
    is_blank = member < 0
    member[is_blank] = len(ids) + np.arange(is_blank.sum())
    return member if member.max() + 1 < len(member) else None


def _level_notices(portfolio: HealthPortfolio) -> Iterator[Notice]:
    for name, factor in portfolio.factors.items():
        exposure = portfolio.level_exposure(name, portfolio.everything)
        is_unseen = portfolio.level_exposure(name, portfolio.role == FITTING) == 0
        if is_unseen.any():
            labels = [factor.labels[k] for k in np.flatnonzero(is_unseen)]
            yield warnings.unseen_levels(name, labels, exposure[is_unseen].sum(), exposure.sum())
        if factor.size > 1 and factor.labels[-1] == MISSING:
            yield warnings.blank_factor(name, exposure[-1], exposure.sum())


def _read_claims(
    health: Columns,
    is_kept: BoolArray,
    source_rows: NDArray[np.int32],
    benefit: str,
    settings: ZoningSettings,
    portfolio: HealthPortfolio,
) -> tuple[Claims, float, list[Notice]]:
    """A benefit's claims, the total of those on rows without exposure, and what was mended."""
    own, exposure = settings.benefits[benefit], portfolio.exposure
    found, values, left_out = [], [], 0.0
    for column in filter(None, (own.count, own.amount)):
        read = _numbers(health, column)
        left_out, read = float(np.nansum(read[~is_kept])), read[source_rows]
        if (is_blank := np.isnan(read)).any():
            found.append(
                warnings.blank_claims(column, int(is_blank.sum()), exposure[is_blank].sum(), exposure.sum())
            )
        if (is_negative := read < 0).any():
            at_stake = (exposure[is_negative].sum(), exposure.sum())
            found.append(
                warnings.negative_claims(column, int(is_negative.sum()), read[is_negative].sum(), *at_stake)
            )
        values.append(np.where(read > 0, read, 0.0))
    count, amount = values[0] if own.count else None, values[-1]
    if count is not None and (is_uncounted := (amount > 0) & (count == 0)).any():
        count[is_uncounted] = 1.0
        found.append(
            warnings.uncounted(benefit, int(is_uncounted.sum()), exposure[is_uncounted].sum(), exposure.sum())
        )
    role, is_later = portfolio.role[amount > 0], portfolio.is_validation[amount > 0]
    is_training = ~is_later & (role != HELD_OUT)
    fewest = min(*np.bincount(role, minlength=3), is_later.sum(), is_training.sum())
    if fewest < LEAST_CLAIMS:
        raise DataError(
            f"health: the benefit `{benefit}` has claims on {len(role):,} rows, and on only {fewest} in one of the "
            f"samples that fit, check and score it; each needs {LEAST_CLAIMS}. Add data, or merge it with another."
        )
    if count is not None and count.max() < 2**16 and (count % 1 == 0).all():
        count = count.astype(np.uint16)  # a quarter of the memory, in every process that holds it
    return Claims(benefit, own, count, amount), left_out, found
