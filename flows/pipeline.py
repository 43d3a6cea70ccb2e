"""A run from end to end: its graph, then its summary, report and publication."""

import shutil
import traceback
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from prevoyance.base.errors import PrevoyanceError
from prevoyance.base.progress import say
from prevoyance.base.warnings import Notice
from prevoyance.flows.graph import run_graph
from prevoyance.flows.request import Request
from prevoyance.flows.sealing import opening_of, prepare_seal
from prevoyance.tasks.pipeline.cache import CACHE, Cache
from prevoyance.tasks.pipeline.cluster import Cluster
from prevoyance.tasks.pipeline.declarations import SCRATCH
from prevoyance.tasks.pipeline.execution import Execution
from prevoyance.tasks.pipeline.faults import is_fault_of_the_machine, plain_faults
from prevoyance.tasks.pipeline.gate import RefusedError
from prevoyance.tasks.pipeline.graph import Stage
from prevoyance.tasks.pipeline.load import check_inputs
from prevoyance.tasks.pipeline.publish import describe, gather_journal, now, write_summary
from prevoyance.tasks.pipeline.report import write_report_and_workbook
from prevoyance.tasks.pipeline.submission import Submit, execute, in_threads
from prevoyance.warehouse.export import write_csv
from prevoyance.warehouse.held_files import plain_if_held, when_free
from prevoyance.warehouse.manifest import CLOSING_FILE, Seal
from prevoyance.warehouse.publishing import draft, only_closing, publish
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse
from prevoyance.warehouse.store import Store

REFUSED, LOGS = "refused", "logs"


class StudyError(PrevoyanceError):
    """Some studies, or sections of the report, failed. `results` holds the rest, where it was published."""

    def __init__(self, message: str, results: Results | None = None) -> None:
        super().__init__(message)
        self.results = results


def run_pipeline(request: Request, report: bool = True, submit: Submit = in_threads) -> Results:
    """Publish one run. A failed study takes those that use it along; the rest is published unless it is a closing."""
    closing, warehouse = request.read(), request.open_warehouse()
    studies, year = request.studies(closing), request.closing_year
    needs, cache = check_inputs(closing, studies), Cache(warehouse.folder / CACHE)
    with plain_faults(warehouse.folder), ExitStack() as stack:
        folder = stack.enter_context(draft(warehouse))
        stack.callback(cache.prune)
        seal = None
        if year is not None:
            stack.enter_context(only_closing(warehouse, year))
            seal = prepare_seal(warehouse, year, request.reason, request.sealed_by)
        previous = opening_of(closing, warehouse, is_closing=seal is not None)
        graph = run_graph(closing, studies, needs, is_strict=seal is not None, previous=previous)
        if not report:
            graph = graph.within(Stage.LOAD, Stage.GATE, Stage.STUDY, Stage.CHECK)
        with Cluster(request.workers, request.scheduler) as cluster:
            execution = Execution(
                graph, folder, closing, cluster, cache, request.is_fresh or seal is not None
            )
            execute_or_refuse(execution, warehouse, submit)
        return _conclude(execution, warehouse, studies, seal, report)


def execute_or_refuse(execution: Execution, warehouse: Warehouse, submit: Submit = in_threads) -> None:
    """A refusal at the gate leaves its reject list in the warehouse."""
    try:
        execute(execution, submit)
    except RefusedError as error:
        path = keep_rejects(execution, warehouse)
        listed = f" The rejected rows are listed in {path}" if path else ""
        raise RefusedError(f"{error}\nNothing was published.{listed}") from None


def keep_rejects(execution: Execution, warehouse: Warehouse) -> Path | None:
    """Write the reject list, if there is one, where it outlives the run's private folder."""
    run, folder = Store(execution.folder), warehouse.folder / REFUSED / execution.folder.name
    if not run.has("rejects") or run.sql("from rejects limit 1").empty:
        return None
    folder.mkdir(parents=True)
    return write_csv(run, "rejects", folder / "rejects.csv", execution.closing.language)


def drop_failed_studies(execution: Execution, logs: Path) -> dict[str, str]:
    """Why each failed study did. It leaves no table behind, and neither do those that use it."""
    failed = {}
    for name, cause in execution.failures().items():
        log = logs / f"{execution.folder.name}-{name}.log"
        failed[name] = f"it uses [{cause}], which failed." if isinstance(cause, str) else _explain(cause, log)
        execution.discard(name)
    return failed


def _conclude(
    execution: Execution, warehouse: Warehouse, studies: Collection[str], seal: Seal | None, report: bool
) -> Results:
    folder, logs = execution.folder, warehouse.folder / LOGS
    failed = drop_failed_studies(execution, logs)
    undrawn = {
        node.study: _explain(error, logs / f"{folder.name}-{node.study}.log")
        for node, error in execution.errors.items()
        if node.stage is Stage.REPORT and node.study not in failed
    }
    faults = "".join(f"The study [{name}] failed: {reason}\n" for name, reason in failed.items())
    faults += "".join(
        f"The report's section on [{name}] could not be drawn: {why}\n" for name, why in undrawn.items()
    )
    if faults and (seal is not None or failed.keys() >= set(studies)):
        raise StudyError(f"{faults}Nothing was {'published' if seal is None else 'sealed'}.")

    journal = gather_journal(execution, failed)
    for name, reason in undrawn.items():
        journal.warn(name, _section_failed(reason))
    write_summary(folder, journal)
    if seal is not None:
        seal["sealed_at"] = now()
    manifest = describe(execution, journal, failed, seal)
    if reused := sum(map(execution.is_reused, execution.receipts)):
        say(f"Reused {reused} of {len(execution.receipts)} steps")
    (folder / CLOSING_FILE).write_bytes(execution.closing.text.encode())
    if report:
        _write_report(Results(folder, manifest), logs)
    with plain_if_held(warehouse.folder):
        when_free(lambda: shutil.rmtree(folder / SCRATCH))
    results = publish(warehouse, folder, manifest)
    if faults:
        rest = "The other studies are" if failed else "Every table, and the rest of the report, is"
        raise StudyError(f"{faults}{rest} published as {results.run_id}.", results)
    return results


def _write_report(results: Results, logs: Path) -> None:
    say("Writing the report and the workbook")
    try:
        write_report_and_workbook(results)
    except Exception as error:
        if is_fault_of_the_machine(error):
            raise
        reason = _explain(error, logs / f"{results.run_id}-report.log")
        raise StudyError(
            f"The report or the workbook could not be written: {reason}\nNothing was published. The tables are in "
            "the cache, and `prevoyance run` will not compute them again."
        ) from error


def _explain(error: Exception, log: Path) -> str:
    if isinstance(error, PrevoyanceError):
        return str(error)
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
    return f"unexpected {type(error).__name__}: {error}. The details are in {log}"


def _section_failed(reason: str) -> Notice:
    return Notice(
        "section_failed",
        f"This section is missing from the report; its tables are whole, and in the workbook. Cause: {reason}",
        f"Cette section manque au rapport ; ses tables sont complètes, et dans le classeur. Cause : {reason}",
    )
