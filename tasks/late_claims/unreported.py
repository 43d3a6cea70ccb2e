"""The claims and entries into invalidity still to be reported, today and at each cutoff of the back-test."""

from datetime import date

from prevoyance.base.database import Connection
from prevoyance.late_claims import outputs
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.unreported import Unreported, backtest_entries, chosen_method
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    KnownClaims,
    connect_to_claims,
    read_volumes,
)
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

UNREPORTED = Kept[list[Unreported]]("late_claims_unreported_by_date")
"""Today's first, then that of each cutoff."""


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, outputs.SCOPE],
    writes=[outputs.COUNTS, outputs.ENTRIES, outputs.ENTRIES_BACKTEST, UNREPORTED],
)
def count_late_claims(run: Run) -> None:
    """Late counts and late-reported entries by each method, where the history is long enough."""
    if not run.has(outputs.SCOPE.name):
        return
    settings = run.settings(LateClaimsSettings)
    with connect_to_claims(run) as connection:
        if (today := _count(run, connection, run.as_of)) is None:
            return
        past = [_count(run, connection, day) for day in settings.cutoff_dates(run.as_of) if day < run.as_of]
    cutoffs = [each for each in past if each is not None]
    run.keep(UNREPORTED, [today, *cutoffs])
    for table, cells in ((outputs.COUNTS, today.counts), (outputs.ENTRIES, today.entries)):
        rows = today.by_origin(cells, settings.periods())
        is_used = rows["method"] == chosen_method(cells, settings.booked_method)
        run.write(table, rows.assign(is_used=is_used)[table.names])
    if cutoffs:
        run.write(outputs.ENTRIES_BACKTEST, backtest_entries(today, cutoffs))


def _count(run: Run, connection: Connection, day: date) -> Unreported | None:
    settings = run.settings(LateClaimsSettings)
    return KnownClaims(connection, settings, day).unreported(read_volumes(run, day).exposure)
