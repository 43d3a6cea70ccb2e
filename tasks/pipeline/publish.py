"""What a run adds once its graph has ended: its own tables, and its manifest."""

import getpass
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from prevoyance.base.assumptions import Assumption
from prevoyance.base.warnings import Notice
from prevoyance.studies import STUDIES
from prevoyance.tasks.pipeline.declarations import place_of
from prevoyance.tasks.pipeline.execution import Execution
from prevoyance.tasks.pipeline.graph import Node, Stage
from prevoyance.tasks.pipeline.journal import Journal
from prevoyance.tasks.pipeline.software import software_versions
from prevoyance.warehouse.corrections import CORRECTIONS
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.manifest import FORMAT_VERSION, Manifest, Seal, StepEntry
from prevoyance.warehouse.outputs import BOOKING, CHECKS, DATA, HEADLINES, RESERVE_SUMMARY, RUN, WARNINGS
from prevoyance.warehouse.parquet import write_result
from prevoyance.warehouse.store import Store


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return f"uid {os.getuid()}"


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def gather_journal(execution: Execution, failed: Mapping[str, str]) -> Journal:
    """In the order of the graph, whichever node ended first."""
    journal = Journal()
    for node in execution.graph.nodes:
        if node in execution.receipts:
            journal.extend(execution.receipts[node].journal)
        elif node.stage is Stage.CHECK and node.study in failed:
            journal.warn(node.study, _study_failed(failed[node.study]))
    return journal


def write_summary(folder: Path, journal: Journal) -> None:
    """The tables that every run has."""
    if not (summary := folder / place_of(RESERVE_SUMMARY)).exists():  # nothing was booked
        write_result(RESERVE_SUMMARY, pd.DataFrame(), summary)
    for table, rows in (
        (HEADLINES, journal.headlines),
        (WARNINGS, journal.warnings),
        (CHECKS, journal.checks),
    ):
        write_result(table, pd.DataFrame(rows), folder / place_of(table))


def describe(
    execution: Execution, journal: Journal, failed: Mapping[str, str], seal: Seal | None
) -> Manifest:
    """The manifest, but for the hashes, which are taken last."""
    closing, graph = execution.closing, execution.graph
    nodes = [node for node in graph.nodes if node in execution.receipts]
    studies = [node.study for node in nodes if node.stage is Stage.CHECK and node.study != BOOKING]
    declared, written = declared_tables(studies), Store(execution.folder).table_names()
    if undeclared := set(written) - set(declared):
        raise RuntimeError(f"Tables written without a declaration: {sorted(undeclared)}")
    timings = dict.fromkeys((DATA, *studies, BOOKING, RUN), 0.0)
    for node in nodes:
        if (part := RUN if node.stage is Stage.REPORT else node.study) in timings:
            timings[part] = round(timings[part] + execution.seconds.get(node, 0.0), 2)
    return Manifest(
        format_version=FORMAT_VERSION,
        run_id=execution.folder.name,
        created_at=now(),
        created_by=current_user(),
        as_of=closing.as_of.isoformat(),
        seed=closing.seed,
        studies=studies,
        failed_studies=dict(failed),
        closing=seal,
        settings=closing.resolved(),
        sources={name: source for node in nodes for name, source in execution.sources(node).items()},
        tables={
            name: {"study": study, "key": [column.name for column in table.key]}
            for name, (study, table) in declared.items()
            if name in written
        },
        steps={node.name: _step_entry(execution, node) for node in nodes},
        versions=software_versions(),
        corrections=[correction.name for correction in CORRECTIONS],
        timings=timings,
        warnings=[{key: row[key] for key in ("study", "code", "message")} for row in journal.warnings],
        hashes={},
    )


def _step_entry(execution: Execution, node: Node) -> StepEntry:
    ingredients, receipt = execution.ingredients[node], execution.receipts[node]
    sections = {
        study.declarations().settings: name
        for name, study in STUDIES.items()
        if name in execution.closing.studies
    }
    return StepEntry(
        key=receipt.key,
        settings=[
            setting.name if isinstance(setting, Assumption) else sections[setting]
            for setting in ingredients.values
            if isinstance(setting, Assumption) or setting in sections
        ],
        sources=list(execution.sources(node)),
        reads=list(ingredients.reads),
        writes=list(receipt.outputs),
        reused_from=receipt.computed_by if execution.is_reused(node) else None,
        seconds=round(execution.seconds.get(node, 0.0), 2),
    )


def _study_failed(reason: str) -> Notice:
    return Notice(
        "study_failed",
        f"This study failed and has no result in this run: {reason}",
        f"Cette étude a échoué et n'a aucun résultat dans ce calcul : {reason}",
    )
