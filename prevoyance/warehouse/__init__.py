"""Published runs: immutable folders of Parquet tables, each with its manifest."""

from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse

__all__ = ["Results", "Warehouse"]
