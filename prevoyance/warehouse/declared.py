"""Every table that a run may publish."""

from collections.abc import Iterable

from prevoyance.base.outputs import ResultTable
from prevoyance.booking.outputs import TABLES as BOOKING_TABLES
from prevoyance.extracts.outputs import TABLES as LOAD_TABLES
from prevoyance.studies import STUDIES
from prevoyance.warehouse.outputs import BOOKING, DATA, RUN, TABLES


def declared_tables(studies: Iterable[str] = STUDIES) -> dict[str, tuple[str, ResultTable]]:
    """By name: the part of the run that writes the table, and its declaration."""
    parts = {RUN: TABLES, BOOKING: BOOKING_TABLES, DATA: LOAD_TABLES} | {
        name: STUDIES[name].declarations().outputs for name in studies
    }
    return {table.name: (part, table) for part, tables in parts.items() for table in tables}
