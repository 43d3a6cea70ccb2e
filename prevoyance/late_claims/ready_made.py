"""Ready-made triangles: from the grid of a user's file to a `Triangle`."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.development import estimate
from prevoyance.late_claims.periods import MONTHS, label_months
from prevoyance.late_claims.settings import LateClaimsSettings, TriangleFile
from prevoyance.late_claims.triangle import TOTAL, Triangle, at_age, last_filled
from prevoyance.late_claims.volumes import Volumes

_KEYS_FOR_FILES = ("triangles", "methods", "bootstrap_draws", "range_level")


@dataclass(frozen=True, eq=False)
class FileTriangle:
    """A triangle read from a file, with all that the methods need of it."""

    settings: TriangleFile
    triangle: Triangle
    new_claims: FloatArray | None
    volumes: Volumes
    notices: list[Notice]


def unused_settings_notices(settings: LateClaimsSettings) -> list[Notice]:
    """For a study without claims: a notice of the keys that were set and that apply only to claims."""
    changed = [key for key in settings.model_dump(exclude_defaults=True) if key not in _KEYS_FOR_FILES]
    return [warnings.settings_unused(changed)] if changed else []


def to_cells(file: TriangleFile, grid: pd.DataFrame, new_claims: pd.DataFrame | None) -> pd.DataFrame:
    """One row per cell of the file's arranged grids: triangle, origin, age, value and new_claims."""
    new = np.full(grid.shape, np.nan)
    if new_claims is not None and file.new_claims_path is not None:
        if list(new_claims.index) != list(grid.index) or new_claims.shape[1] > grid.shape[1]:
            raise DataError(
                f"{file.new_claims_path.name} must have the origins and ages of {file.path.name}."
            )
        new = new_claims.reindex(columns=grid.columns).to_numpy()
    return pd.DataFrame(
        {
            "triangle": file.name,
            "origin": np.repeat(grid.index, grid.shape[1]),
            "age": np.tile(grid.columns, len(grid)),
            "value": grid.to_numpy().ravel(),
            "new_claims": new.ravel(),
        }
    )


def from_cells(file: TriangleFile, cells: pd.DataFrame) -> FileTriangle:
    """From the rows that `to_cells` gave for this file, with the volumes of its settings."""

    def grid(column: str) -> pd.DataFrame:
        return cells.pivot(index="origin", columns="age", values=column).loc[cells["origin"].unique()]

    values = grid("value")
    months = MONTHS[file.grain] if file.grain else labelled_months(values.index)
    try:
        triangle, notices = to_triangle(
            values, cumulative=file.cumulative, months=months, last_period_share=file.last_period_share
        )
    except DataError as error:
        raise DataError(f"{file.path.name}: {error}") from None
    origins = list(triangle.origins)
    if file.new_claims_path is not None and file.last_period_share < 1:
        raise SettingsError(
            f"Triangle `{file.name}`: `new_claims_path` needs whole periods, so no `last_period_share`."
        )
    new_claims = (
        None if file.new_claims_path is None else grid("new_claims").loc[origins].to_numpy(dtype=float)
    )

    def by_origin(key: str) -> FloatArray:
        given: dict[str, float] = getattr(file, key)
        if unknown := sorted(set(given) - set(values.index)):
            raise SettingsError(
                f"Triangle `{file.name}`: `{key}` names the origin {unknown[0]}, and the file runs from "
                f"{origins[0]} to {origins[-1]}."
            )
        return np.array([given.get(origin, np.nan) for origin in origins])

    volumes = Volumes(
        by_origin("exposure"), by_origin("premium"), by_origin("prior_ultimate"), file.loss_ratio
    )
    return FileTriangle(file, triangle, new_claims, volumes, notices)


def grid_from_long(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Origins down and developments across, from columns origin, development (an age or a period) and value."""
    if rows[["origin", "development"]].isna().any(axis=None):
        raise DataError(f"{source}: a row has no origin or no development. Fill it, or delete the row.")
    repeated = rows[rows.duplicated(["origin", "development"])]
    if len(repeated):
        origin, development = repeated.iloc[0][["origin", "development"]]
        raise DataError(f"{source}: origin {origin}, development {development} is there twice. Keep one row.")
    grid = rows.pivot(index="origin", columns="development", values="value").loc[rows["origin"].unique()]
    if _is_by_calendar(grid):
        return grid
    ages = _numbers(grid.columns)
    if np.isnan(ages).any():
        raise DataError(
            f"{source}: development `{grid.columns[np.isnan(ages)][0]}` is neither an age nor a period. "
            "Write ages as 0, 1, 2 or 12, 24, 36; or origins and developments as 2024, 2024Q1 or 2024-01."
        )
    spacing = np.diff(np.sort(ages)).min() if len(ages) > 1 else 1.0
    steps = (ages - ages.min()) / (spacing or 1.0)
    if not spacing or not np.allclose(steps, steps.round()) or steps.max() > 10 * len(ages):
        raise DataError(f"{source}: developments are not evenly spaced. Number them 0, 1, 2 or 12, 24, 36.")
    return grid.set_axis(steps.round().astype(int), axis=1).reindex(columns=range(round(steps.max()) + 1))


def arrange(grid: pd.DataFrame, source: str) -> pd.DataFrame:
    """Put origins and ages in order, turn calendar columns into ages, and drop the ages that nothing has reached."""
    if grid.index.duplicated().any():
        raise DataError(
            f"{source}: origin {grid.index[grid.index.duplicated()][0]} is there twice. Keep one row."
        )
    if TOTAL in grid.index:
        raise DataError(f"{source}: `{TOTAL}` is not an origin. Delete that row.")
    if grid.isna().all(axis=None):
        raise DataError(f"{source} has no filled cell.")
    grid = _from_calendar(grid, source) if _is_by_calendar(grid) else _ages_in_order(grid, source)
    grid = _oldest_first(grid.iloc[:, : np.flatnonzero(grid.notna().any())[-1] + 1])
    with_blanks = grid.isna().any(axis=1)
    if len(grid) > 2 and grid.iloc[:, -1].notna().all() and with_blanks.iloc[-2:].all():
        raise DataError(
            f"{source}: every origin reaches the column `{grid.columns[-1]}`, the latest ones after blanks. "
            "Delete that column if it is not an age. If the columns are calendar periods, write them and "
            "the origins as 2024, 2024Q1 or 2024-01."
        )
    return grid.set_axis(range(grid.shape[1]), axis=1)


def _numbers(labels: pd.Index) -> FloatArray:
    """NaN for a label that is not a plain number."""
    return np.asarray(pd.to_numeric(labels.astype(str).str.replace(",", "."), errors="coerce"), dtype=float)


def _months(labels: pd.Index, last: bool = False) -> FloatArray:
    """The first or last month of the period that each label names; NaN if it names none."""
    spans = [label_months(str(label)) for label in labels]
    return np.array([span[0] + last * ((span[1] or 1) - 1) if span else np.nan for span in spans])


def _is_by_calendar(grid: pd.DataFrame) -> bool:
    """Ages in days may pass for years, but not for years as late as the origins."""
    return bool(_months(grid.columns, last=True).max() >= _months(grid.index).min())


def _oldest_first(grid: pd.DataFrame) -> pd.DataFrame:
    """By label; where labels give no order, such as N and N-1, the longest row comes first."""
    for ranks in (_months(grid.index), _numbers(grid.index)):
        if not np.isnan(ranks).any():
            return grid.iloc[np.argsort(ranks, kind="stable")]
    filled = grid.notna().sum(axis=1)
    return (
        grid.iloc[::-1] if 0 < filled.iloc[0] < filled.iloc[-1] and filled.is_monotonic_increasing else grid
    )


def _ages_in_order(grid: pd.DataFrame, source: str) -> pd.DataFrame:
    """Ages that are plain numbers are sorted. Among numbered ages a word is refused, except N before N+1."""
    ages, headers = _numbers(grid.columns), [str(header) for header in grid.columns]
    if not np.isnan(ages).any():
        return grid.iloc[:, np.argsort(ages, kind="stable")]
    numbered = [header for header in headers if re.search(r"\d", header)]
    for header in headers:
        if 2 * len(numbered) > len(headers) and not any(other.startswith(header) for other in numbered):
            raise DataError(
                f"{source}: the column `{header}` is not a development age. Delete it, or number it. Give "
                "premiums, exposure and priors in the closing file."
            )
    return grid


def _from_calendar(grid: pd.DataFrame, source: str) -> pd.DataFrame:
    grid = grid.iloc[:, np.argsort(_months(grid.columns), kind="stable")]
    ends = _months(grid.columns, last=True)
    spacing = np.unique(np.diff(ends)) if len(ends) > 1 else np.array([labelled_months(grid.index)])
    if len(spacing) > 1 or not spacing[0]:
        raise DataError(
            f"{source}: the calendar periods from {grid.columns[0]} to {grid.columns[-1]} are not evenly "
            "spaced. Give every period once. Label a partial last one as if whole, and set `last_period_share`."
        )
    ages = ((ends - _months(grid.index)[:, None]) // spacing[0]).astype(np.int64)
    cells = grid.to_numpy(dtype=float)
    if (too_soon := np.flatnonzero(np.where(ages < 0, np.nan_to_num(cells), 0).any(axis=1))).size:
        raise DataError(
            f"{source}: origin {grid.index[too_soon[0]]} has a figure in an earlier calendar period. Correct it."
        )
    values = np.full((len(grid), ages.max() + 1), np.nan)
    values[np.nonzero(ages >= 0)[0], ages[ages >= 0]] = cells[ages >= 0]
    return pd.DataFrame(values, index=grid.index)


def labelled_months(origins: pd.Index) -> int:
    """The length of the periods that the labels name; a year if they name none."""
    spans = [span for span in map(label_months, origins) if span]
    if len(spans) < max(len(origins), 2):
        return 12
    spacing = int(np.diff([span[0] for span in spans]).min())
    return spacing if spacing in (1, 3, 6) else 12


def to_triangle(
    grid: pd.DataFrame, *, cumulative: bool, months: int, last_period_share: float = 1.0
) -> tuple[Triangle, list[Notice]]:
    """From an arranged grid. Its last filled cells are the latest diagonal."""
    notices = []
    empty = grid.isna().all(axis=1)
    if empty.any():
        notices.append(warnings.origin_left_out(grid.index[empty]))
    values = grid[~empty].to_numpy(dtype=float)
    _refuse_padding(values, cumulative)
    if not cumulative:
        values, holes = _accumulate(values)
        if holes:
            notices.append(warnings.missing_increments(holes))
    triangle = Triangle(values, tuple(grid.index[~empty]), 12 // months)
    diagonal = np.flatnonzero(~empty) + triangle.latest_age
    short = (diagonal < diagonal.max()) & (triangle.latest_age < values.shape[1] - 1)
    if short.any():
        notices.append(warnings.uneven_diagonal(np.array(triangle.origins)[short][:8]))
    if last_period_share < 1:
        triangle = _realign(triangle, diagonal == diagonal.max(), last_period_share)
    return triangle, notices


def _refuse_padding(values: FloatArray, cumulative: bool) -> None:
    """A spreadsheet often fills the future with zeros, or repeats the last cumulative figure."""
    origins, ages = values.shape
    future = np.add.outer(np.arange(origins), np.arange(ages)) >= max(origins, ages)
    if future.sum() < 2:
        return
    fillers = {"zeros": values} | ({"repeated figures": np.diff(values, prepend=0.0)} if cumulative else {})
    for name, cells in fillers.items():
        if (cells[future] == 0).all() and np.nan_to_num(cells[:, future.any(axis=0)]).any():
            raise DataError(
                f"Every row ends in {name} below the diagonal. A filled cell is an observation: leave future "
                "cells blank."
            )


def _accumulate(increments: FloatArray) -> tuple[FloatArray, int]:
    """After a blank increment the running sum is unknown: only its last cell is kept, the blank being estimated."""
    cumulative, latest_age = np.cumsum(increments, axis=1), last_filled(increments)
    holes = np.isnan(increments) & (np.arange(increments.shape[1]) < latest_age[:, None])
    if holes.any():
        reached = 1 / estimate(cumulative, np.ones_like(holes[:, 1:]), 1.0).to_ultimate
        pattern = np.diff(reached, prepend=0.0)
        for row in np.flatnonzero(holes.any(axis=1)):
            seen = pattern[~np.isnan(increments[row])].sum()
            grossed_up = reached[latest_age[row]] / seen if seen > 0 else 1.0
            cumulative[row, latest_age[row]] = np.nansum(increments[row]) * grossed_up
    return cumulative, int(holes.sum())


def _realign(triangle: Triangle, on_diagonal: np.ndarray, share: float) -> Triangle:
    """Interpolate earlier cells to the same point of their period as the last diagonal, which stays as it is."""
    values = np.full(triangle.cumulative.shape, np.nan)
    for row, (cells, last) in enumerate(zip(triangle.cumulative, triangle.latest_age, strict=True)):
        whole = cells[: last + 1].copy()
        if on_diagonal[row]:
            whole[last] = np.nan
        for age in np.flatnonzero(~np.isnan(whole)):
            values[row, age] = at_age(whole, age - 1 + share)
        values[row, last] = cells[last]
    in_progress = triangle.latest_age[-1] == 0
    return replace(triangle, cumulative=values, last_origin_share=share if in_progress else 1.0)
