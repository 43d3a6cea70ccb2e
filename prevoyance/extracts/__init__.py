"""Reading users' files as they come: extracts, reference tables and triangles."""

from prevoyance.extracts.grids import read_grid, read_table
from prevoyance.extracts.reference import read_reference_table

__all__ = ["read_grid", "read_reference_table", "read_table"]
