"""The last tasks of a run: its own tables, its manifest, its report and workbook."""

import getpass
import os
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from prevoyance.booking.summary import summarise
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.manifest import FORMAT_VERSION, Manifest, Seal
from prevoyance.warehouse.outputs import CHECKS, HEADLINES, RESERVE_SUMMARY, WARNINGS
from prevoyance.warehouse.results import Results

PACKAGES = (
    *("prevoyance", "numpy", "scipy", "pandas", "duckdb", "dask", "prefect", "great-expectations"),
    *("numba", "scikit-learn", "statsmodels", "glum", "xgboost-cpu", "xgboost"),
)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return f"uid {os.getuid()}"


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@step
def write_summary(run: Run) -> None:
    """The tables that every run has."""
    journal = run.journal
    run.write(RESERVE_SUMMARY, pd.DataFrame(summarise(journal.provisions)))
    run.write(HEADLINES, pd.DataFrame(journal.headlines))
    run.write(WARNINGS, pd.DataFrame(journal.warnings))
    run.write(CHECKS, pd.DataFrame(journal.checks))


def describe(run: Run, failed: Mapping[str, str], seal: Seal | None) -> Manifest:
    """The manifest, but for the hashes, which are taken last."""
    studies = [name for name in run.closing.studies if name not in failed]
    declared = declared_tables(studies)
    if undeclared := set(run.table_names()) - set(declared):
        raise RuntimeError(f"Tables written without a declaration: {sorted(undeclared)}")
    return Manifest(
        format_version=FORMAT_VERSION,
        run_id=run.folder.name,
        created_at=now(),
        created_by=current_user(),
        as_of=run.as_of.isoformat(),
        seed=run.seed,
        studies=studies,
        failed_studies=dict(failed),
        closing=seal,
        settings=run.closing.resolved(),
        sources=run.journal.sources,
        tables={
            name: {"study": study, "key": [column.name for column in table.key]}
            for name, (study, table) in declared.items()
            if name in run.table_names()
        },
        versions=software_versions(),
        timings=run.journal.timings,
        warnings=[{key: row[key] for key in ("study", "code", "message")} for row in run.journal.warnings],
        hashes={},
    )


@step
def write_outputs(results: Results, workers: int | None) -> None:
    """The report and the workbook, from the run's tables alone."""
    from prevoyance.report.outputs import write_report_and_workbook

    write_report_and_workbook(results, workers)


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # XGBoost goes by one of two names
            continue
    return versions
