"""The top-level Prefect flows: a run by hand, the monthly run and the year-end closing."""

import time
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.runtime import flow_run
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.base.progress import say
from prevoyance.base.text import format_value
from prevoyance.config.reading import read_closing
from prevoyance.flows.pipeline import StudyError, run_pipeline
from prevoyance.flows.request import Request
from prevoyance.tasks.pipeline.faults import is_outage, is_passing
from prevoyance.tasks.pipeline.prefect_tasks import as_prefect_tasks
from prevoyance.warehouse.results import Results

_outcomes: ContextVar[list[Results | Exception]] = ContextVar("outcomes")


@flow(name="run", validate_parameters=False, persist_result=False)
def _manual_run(request: Request) -> Results:
    """A run started from the command line."""
    try:
        _outcomes.get().append(results := _publish(request))
    except Exception as error:
        _outcomes.get().append(error)
        raise
    return results


def manual_run(request: Request) -> Results:
    """What became of the run stands, even if the server is not there to record it."""
    outcomes: list[Results | Exception] = []
    _outcomes.set(outcomes)
    try:
        return _manual_run(request)
    except Exception as error:
        if not is_outage(error):
            raise
        if not outcomes:
            raise PassingError(
                f"The Prefect server did not answer ({type(error).__name__}). Nothing was published; run again."
            ) from error
    if isinstance(outcomes[0], Exception):
        raise outcomes[0]
    say("The Prefect server did not answer as the run ended, and may show it as running. It is published.")
    return outcomes[0]


@flow(name="monthly-run", persist_result=False)
def monthly_run(
    closing_file: str,
    warehouse: str | None = None,
    as_of: date | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Run every study as of the month end before the scheduled time, or as of the date given."""
    path = Path(closing_file)
    as_of = as_of or month_end_before(
        flow_run.scheduled_start_time, read_closing(path, date.today()).schedule.timezone
    )
    return _publish_with_retries(
        Request(path, _folder(warehouse), as_of, workers=workers, scheduler=scheduler)
    )


@flow(name="year-end-closing", persist_result=False)
def year_end_closing(
    closing_file: str,
    year: int,
    reason: str | None = None,
    sealed_by: str | None = None,
    warehouse: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Close a year: strict gate, sealed run. Closing it again needs a reason."""
    if not 1900 <= year <= 2999:
        raise SettingsError(f"Write the year in full, as 2025, not {year}.")
    request = Request(
        Path(closing_file), _folder(warehouse), None, (), workers, scheduler, year, reason, sealed_by
    )
    return _publish_with_retries(request)


def month_end_before(moment: datetime, timezone: str) -> date:
    """The scheduled time decides, not the clock, so a late or repeated run values the same date."""
    local = datetime.fromtimestamp(moment.timestamp(), ZoneInfo(timezone))
    return local.date().replace(day=1) - timedelta(days=1)


def _publish_with_retries(request: Request) -> str:
    """Prefect retries a flow whatever its error, and a task around the run would hold back its steps' records."""
    schedule = request.read().schedule
    for _ in range(schedule.retries):
        try:
            return _publish(request).run_id
        except Exception as error:
            if not is_passing(error):
                raise
            get_run_logger().warning(line := f"{error} Trying again in {schedule.retry_delay_seconds:g} s.")
            say(line)
            time.sleep(schedule.retry_delay_seconds)
    return _publish(request).run_id


def _publish(request: Request) -> Results:
    try:
        results = run_pipeline(request, submit=as_prefect_tasks)
    except StudyError as error:
        if error.results is not None:
            _leave_artifacts(error.results)
        raise
    _leave_artifacts(results)
    return results


def _leave_artifacts(results: Results) -> None:
    about = f"Run {results.run_id}, as of {results.as_of}"
    figures = [
        {"study": row.study, "figure": row.label, "value": format_value(row.value, row.kind)}
        for row in results.read("headlines").itertuples()
    ]
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}):  # seconds, not a minute
            create_table_artifact(
                figures, key="headline-figures", description=f"{about}. Report: {results.report}"
            )
            create_table_artifact(results.manifest["warnings"], key="warnings", description=about)
    except Exception as error:  # the run is published, and another try would publish it again
        say(f"{about}, is published, but Prefect did not take its artifacts ({type(error).__name__}).")


def _folder(name: str | None) -> Path | None:
    return None if name is None else Path(name)
