"""A run from end to end: load, gate, studies, checks, report, publication."""

import shutil
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from time import perf_counter

from threadpoolctl import threadpool_limits

from prevoyance.base.errors import PrevoyanceError, SettingsError
from prevoyance.base.progress import say
from prevoyance.base.warnings import Notice
from prevoyance.flows.faults import is_fault_of_the_machine, plain_faults
from prevoyance.flows.request import Request
from prevoyance.flows.sealing import bring_previous_closing, prepare_seal
from prevoyance.studies import STUDIES
from prevoyance.tasks.pipeline.cluster import open_mapper
from prevoyance.tasks.pipeline.gate import RefusedError, check_results, gate_extracts
from prevoyance.tasks.pipeline.load import check_inputs, load_extracts, load_reference_tables
from prevoyance.tasks.pipeline.publish import describe, now, write_outputs, write_summary
from prevoyance.tasks.pipeline.run import Run
from prevoyance.warehouse.export import write_csv
from prevoyance.warehouse.manifest import CLOSING_FILE
from prevoyance.warehouse.outputs import DATA, RUN
from prevoyance.warehouse.publishing import draft, only_closing, publish
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse

REFUSED, LOGS = "refused", "logs"


class StudyError(PrevoyanceError):
    """Some studies failed. `results` holds the others, where they were published."""

    def __init__(self, message: str, results: Results | None = None) -> None:
        super().__init__(message)
        self.results = results


def run_pipeline(request: Request, report: bool = True) -> Results:
    """Publish one run. A failed study takes those that use it along; the rest is published unless it is a closing."""
    closing, warehouse = request.read(), request.open_warehouse()
    check_inputs(closing)
    with plain_faults(warehouse.folder), ExitStack() as stack:
        folder = stack.enter_context(draft(warehouse))
        seal = None
        if request.closing_year is not None:
            stack.enter_context(only_closing(warehouse, request.closing_year))
            seal = prepare_seal(warehouse, request.closing_year, request.reason, request.sealed_by)
        with open_mapper(request.workers, request.scheduler) as mapper:
            run = Run(folder, closing, mapper)
            load_and_gate(run, warehouse, is_strict=seal is not None)
            if seal is not None:
                bring_previous_closing(run, warehouse, seal["year"])
            failed = run_studies(run, warehouse.folder / LOGS)
        if failed and (seal is not None or len(failed) == len(closing.studies)):
            raise StudyError(f"{_in_words(failed)}\nNothing was {'published' if seal is None else 'sealed'}.")

        with _stage(run, RUN, "Writing the report and the workbook"):
            write_summary(run)
            if seal is not None:
                seal["sealed_at"] = now()
            manifest = describe(run, failed, seal)
            (folder / CLOSING_FILE).write_bytes(closing.text.encode())
            if report:
                write_outputs(Results(folder, manifest), request.workers)
        shutil.rmtree(run.scratch)
        results = publish(warehouse, folder, manifest)
    if failed:
        raise StudyError(
            f"{_in_words(failed)}\nThe other studies are published as {results.run_id}.", results
        )
    return results


def load_and_gate(run: Run, warehouse: Warehouse, is_strict: bool) -> None:
    """Read every input and pass the gate. A refusal leaves its reject list in the warehouse."""
    with _stage(run, DATA, "Loading and validating the extracts"):
        load_reference_tables(run)
        load_extracts(run)
        for name in run.closing.studies:
            run.study = name
            if load := getattr(import_module(f"prevoyance.flows.{name}"), "load", None):
                load(run)
        run.study = DATA
        try:
            gate_extracts(run, is_strict)
        except RefusedError as error:
            path = keep_rejects(run, warehouse.folder / REFUSED)
            listed = f" The rejected rows are listed in {path}" if path else ""
            raise RefusedError(f"{error}\nNothing was published.{listed}") from None


def keep_rejects(run: Run, folder: Path) -> Path | None:
    """Write the reject list, if there is one, where it outlives the run's private folder."""
    if not run.has("rejects") or run.sql("from rejects limit 1").empty:
        return None
    (folder / run.folder.name).mkdir(parents=True)
    return write_csv(run, "rejects", folder / run.folder.name / "rejects.csv", run.closing.language)


def run_studies(run: Run, logs: Path) -> dict[str, str]:
    """Run and check each study. Returns why each failed one did; it leaves no table behind."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit below reaches it)

    failed: dict[str, str] = {}
    for name in run.closing.studies:
        study = STUDIES[name]
        if lacking := [used for used in run.closing.studies[name].uses if used in failed]:
            failed[name] = f"it uses [{lacking[0]}], which failed."
        else:
            before = run.checkpoint()
            try:
                # One thread, as on the workers: the last digits must not depend on where a sum was made.
                with _stage(run, name, study.title.en), threadpool_limits(1, "blas"):
                    import_module(f"prevoyance.flows.{name}").study(run)
                    check_results(run, study.declarations().outputs)
            except Exception as error:
                if isinstance(error, SettingsError) or is_fault_of_the_machine(error):
                    raise
                failed[name] = _explain(error, logs / f"{run.folder.name}-{name}.log")
                run.roll_back(before)
        if name in failed:
            run.study = name
            run.warn(
                Notice(
                    "study_failed",
                    f"This study failed and has no result in this run: {failed[name]}",
                    f"Cette étude a échoué et n'a aucun résultat dans ce calcul : {failed[name]}",
                )
            )
    return failed


@contextmanager
def _stage(run: Run, name: str, title: str) -> Iterator[None]:
    say(title)
    run.study, start = name, perf_counter()
    yield
    run.journal.timings[name] = round(perf_counter() - start, 2)


def _explain(error: Exception, log: Path) -> str:
    if isinstance(error, PrevoyanceError):
        return str(error)
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
    return f"unexpected {type(error).__name__}: {error}. The details are in {log}"


def _in_words(failed: dict[str, str]) -> str:
    return "\n".join(f"The study [{name}] failed: {reason}" for name, reason in failed.items())
