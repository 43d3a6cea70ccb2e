"""Ready-made triangles: read once, kept with the run, and rebuilt from what was kept."""

from pathlib import Path
from typing import Literal

import pandas as pd

from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.extracts import read_grid, read_table
from prevoyance.extracts.grids import one_file
from prevoyance.late_claims.ready_made import FileTriangle, arrange, from_cells, grid_from_long, to_cells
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


def _triangle_files(closing: Closing) -> list[Path]:
    triangles = section(closing, LateClaimsSettings).triangles
    return [one_file(path) for file in triangles for path in (file.path, file.new_claims_path) if path]


@step(settings=[LateClaimsSettings], sources=_triangle_files, writes=[FILE_CELLS])
def store_triangle_files(run: Run) -> None:
    """Read each file, and refuse a wrong one before any study starts."""
    frames = []
    for file in run.settings(LateClaimsSettings).triangles:
        grid = _read(file, file.path)
        new_claims = None if file.new_claims_path is None else _read(file, file.new_claims_path)
        frames.append(to_cells(file, grid, new_claims))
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
        from_cells(file, cells[cells["triangle"] == file.name])
        for file in run.settings(LateClaimsSettings).triangles
    ]


def file_triangles(run: Run) -> dict[str, Triangle]:
    """The ready-made triangles by name."""
    return {stored.settings.name: stored.triangle for stored in stored_triangles(run)}
