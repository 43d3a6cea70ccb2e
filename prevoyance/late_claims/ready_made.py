"""Ready-made triangles: from the grid of a user's file to a `Triangle`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.arrays import FloatArray
from prevoyance.errors import DataError
from prevoyance.late_claims.development import estimate
from prevoyance.late_claims.periods import label_months
from prevoyance.late_claims.triangle import TOTAL, Triangle, at_age, last_filled
from prevoyance.text import Notice


def grid_from_long(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Origins down and ages across, from columns origin (text), development (a number) and value."""
    if rows[["origin", "development"]].isna().any(axis=None):
        raise DataError(f"{source}: a row has no origin or no development. Fill it, or delete the row.")
    repeated = rows[rows.duplicated(["origin", "development"])]
    if len(repeated):
        origin, development = repeated.iloc[0][["origin", "development"]]
        raise DataError(
            f"{source}: origin {origin}, development {development:g} is there twice. Keep one row."
        )
    grid = rows.pivot(index="origin", columns="development", values="value").loc[rows["origin"].unique()]
    ages = grid.columns.to_numpy(dtype=float)
    if len(ages) > 1:
        steps = (ages - ages[0]) / np.diff(ages).min()
        if not np.allclose(steps, steps.round()) or steps[-1] > 10 * len(ages):
            raise DataError(
                f"{source}: developments are not evenly spaced. Number them 0, 1, 2 or 12, 24, 36."
            )
        grid = grid.set_axis(steps.round().astype(int), axis=1).reindex(columns=range(round(steps[-1]) + 1))
        grid.columns = ages[0] + np.diff(ages).min() * grid.columns
    return grid.rename(columns=lambda age: f"{age:g}")


def arrange(grid: pd.DataFrame, source: str) -> pd.DataFrame:
    """Put origins in order, turn calendar columns into ages, and drop the ages that nothing has reached."""
    if grid.index.duplicated().any():
        raise DataError(
            f"{source}: origin {grid.index[grid.index.duplicated()][0]} is there twice. Keep one row."
        )
    if TOTAL in grid.index:
        raise DataError(f"{source}: `{TOTAL}` is not an origin. Delete that row.")
    spans = [label_months(label) for label in grid.index]
    if all(spans):
        grid = grid.iloc[np.argsort([span[0] for span in spans if span], kind="stable")]
    elif all(re.fullmatch(r"\d+", label) for label in grid.index):
        grid = grid.iloc[np.argsort([int(label) for label in grid.index], kind="stable")]
    if all(spans) and set(grid.index) <= set(grid.columns):
        grid = _by_age(grid, source)
    filled = np.flatnonzero(grid.notna().any())
    if not filled.size:
        raise DataError(f"{source} has no filled cell.")
    return grid.iloc[:, : filled[-1] + 1].set_axis(range(filled[-1] + 1), axis=1)


def _by_age(grid: pd.DataFrame, source: str) -> pd.DataFrame:
    values = np.full(grid.shape, np.nan)
    for row, (origin, cells) in enumerate(zip(grid.index, grid.to_numpy(), strict=True)):
        start = grid.columns.get_loc(origin)
        if np.nan_to_num(cells[:start]).any():
            raise DataError(
                f"{source}: origin {origin} has a figure in an earlier calendar period. Correct it."
            )
        values[row, : len(cells) - start] = cells[start:]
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
        names = ", ".join(grid.index[empty])
        notices.append(
            Notice(
                "origin_left_out",
                f"Origin(s) {names} have no filled cell and get no reserve. Write 0 where nothing was "
                "recorded.",
                f"Survenance(s) {names} sans cellule remplie, donc sans provision. Écrivez 0 si rien n'est "
                "enregistré.",
            )
        )
    values = grid[~empty].to_numpy(dtype=float)
    if not cumulative:
        values, holes = _accumulate(values)
        if holes:
            notices.append(
                Notice(
                    "missing_increments",
                    f"{holes} increment(s) before the latest diagonal are blank. Their Chain-Ladder "
                    "estimate is counted in the latest amount. Write 0 where nothing was recorded.",
                    f"{holes} incrément(s) vides avant la dernière diagonale : leur estimation Chain-Ladder "
                    "entre dans le dernier cumul. Écrivez 0 si rien n'est enregistré.",
                )
            )
    triangle = Triangle(values, tuple(grid.index[~empty]), 12 // months)
    diagonal = np.flatnonzero(~empty) + triangle.latest_age
    short = (diagonal < diagonal.max()) & (triangle.latest_age < values.shape[1] - 1)
    if short.any():
        names = ", ".join(np.array(triangle.origins)[short][:8])
        notices.append(
            Notice(
                "uneven_diagonal",
                f"Origin(s) {names} stop short of the latest diagonal, and are projected from their last "
                "filled cell. If origins and ages are not of one length, the one-year error and the "
                "calendar test do not apply.",
                f"Survenance(s) {names} en retrait de la dernière diagonale, projetée(s) depuis leur "
                "dernière cellule. Si survenances et développements n'ont pas le même pas, l'erreur à un "
                "an et le test calendaire ne valent pas.",
            )
        )
    if last_period_share < 1:
        triangle = _realign(triangle, diagonal == diagonal.max(), last_period_share)
    elif cumulative and _is_padded_with_zeros(values):
        raise DataError(
            "Every cumulative row ends in zeros below the diagonal. Zero is an observation: leave future "
            "cells blank."
        )
    return triangle, notices


def _is_padded_with_zeros(values: FloatArray) -> bool:
    origins, ages = values.shape
    future = np.add.outer(np.arange(origins), np.arange(ages)) >= max(origins, ages)
    return bool(future.sum() > 1 and (values[future] == 0).all() and values[~future].any())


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
