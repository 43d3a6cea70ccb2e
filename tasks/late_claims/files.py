"""Ready-made triangles: read once, kept with the run, and rebuilt from what was kept."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.extracts import read_grid, read_table
from prevoyance.extracts.grids import one_file
from prevoyance.late_claims.methods import Volumes
from prevoyance.late_claims.periods import MONTHS
from prevoyance.late_claims.ready_made import arrange, grid_from_long, labelled_months, to_triangle
from prevoyance.late_claims.settings import LateClaimsSettings, TriangleFile
from prevoyance.late_claims.triangle import Triangle
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

FILE_CELLS = "late_claims_file_cells"
_LONG_COLUMNS: dict[Literal["origin", "development", "value"], Literal["text", "number", "date"]] = {
    "origin": "text",
    "development": "text",
    "value": "number",
}


@dataclass(frozen=True, eq=False)
class FileTriangle:
    settings: TriangleFile
    triangle: Triangle
    new_claims: FloatArray | None
    volumes: Volumes
    notices: list[Notice]


def _triangle_files(closing: Closing) -> list[Path]:
    triangles = section(closing, LateClaimsSettings).triangles
    return [one_file(path) for file in triangles for path in (file.path, file.new_claims_path) if path]


@step(settings=[LateClaimsSettings], sources=_triangle_files, writes=[FILE_CELLS])
def store_triangle_files(run: Run) -> None:
    """Read each file, and refuse a wrong one before any study starts."""
    frames = []
    for file in run.settings(LateClaimsSettings).triangles:
        grid = _read(file, file.path)
        new = np.full(grid.shape, np.nan)
        if file.new_claims_path is not None:
            arrivals = _read(file, file.new_claims_path)
            if list(arrivals.index) != list(grid.index) or arrivals.shape[1] > grid.shape[1]:
                raise DataError(
                    f"{file.new_claims_path.name} must have the origins and ages of {file.path.name}."
                )
            new = arrivals.reindex(columns=grid.columns).to_numpy()
        cells = {
            "triangle": file.name,
            "origin": np.repeat(grid.index, grid.shape[1]),
            "age": np.tile(grid.columns, len(grid)),
            "value": grid.to_numpy().ravel(),
            "new_claims": new.ravel(),
        }
        frames.append(pd.DataFrame(cells))
    if frames:
        run.store_input(FILE_CELLS, pd.concat(frames))
        stored_triangles(run)


def _read(file: TriangleFile, path: Path) -> pd.DataFrame:
    if file.layout == "wide":
        grid = read_grid(path, file.sheet, file.encoding, file.decimal)
    else:
        ours = {file.columns.get(name, name): name for name in _LONG_COLUMNS}
        kinds = {header: _LONG_COLUMNS[name] for header, name in ours.items()}
        rows = read_table(path, kinds, file.sheet, file.encoding, file.decimal)
        grid = grid_from_long(rows.rename(columns=ours), path.name)
    return arrange(grid, path.name)


def stored_triangles(run: Run) -> list[FileTriangle]:
    if not run.has(FILE_CELLS):
        return []
    cells = run.read(FILE_CELLS)
    return [
        _rebuild(file, cells[cells["triangle"] == file.name])
        for file in run.settings(LateClaimsSettings).triangles
    ]


def file_triangles(run: Run) -> dict[str, Triangle]:
    """The ready-made triangles by name."""
    return {stored.settings.name: stored.triangle for stored in stored_triangles(run)}


def _rebuild(file: TriangleFile, cells: pd.DataFrame) -> FileTriangle:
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
