"""Two flows that publish nothing: checking extracts, and replaying a run."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.config.reading import closing_from, read_closing
from prevoyance.flows.explanation import explained
from prevoyance.flows.graph import run_graph
from prevoyance.flows.pipeline import LOGS, drop_failed_studies, execute_or_refuse, keep_rejects
from prevoyance.flows.request import Request
from prevoyance.tasks.pipeline.cluster import Cluster
from prevoyance.tasks.pipeline.execution import Execution
from prevoyance.tasks.pipeline.faults import plain_faults
from prevoyance.tasks.pipeline.graph import Stage
from prevoyance.tasks.pipeline.load import check_inputs
from prevoyance.tasks.pipeline.publish import gather_journal, write_summary
from prevoyance.tasks.pipeline.software import how_to_reinstall
from prevoyance.tasks.pipeline.submission import execute, in_threads
from prevoyance.warehouse.agreement import TOLERANCE, compare_recomputed
from prevoyance.warehouse.compare import Difference
from prevoyance.warehouse.corrections import CORRECTIONS
from prevoyance.warehouse.manifest import CLOSING_FILE
from prevoyance.warehouse.outputs import DATA
from prevoyance.warehouse.publishing import draft
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import INPUTS, TABLES, Store
from prevoyance.warehouse.verify import require_intact

ROUNDING = TOLERANCE
"""A replay on another processor may move the last digits; changes up to this are shown, and pass."""


@dataclass(frozen=True)
class Checked:
    """Extracts that passed the gate."""

    load_summary: pd.DataFrame
    warnings: list[dict[str, str]]
    rejects: Path | None


def check_extracts(request: Request, is_strict: bool) -> Checked:
    """Load and validate as a run would."""
    closing, warehouse = read_closing(request.path, request.as_of), request.open_warehouse()
    graph = run_graph(closing, closing.studies, check_inputs(closing, closing.studies), is_strict)
    with plain_faults(warehouse.folder), draft(warehouse) as folder, Cluster(workers=0) as cluster:
        execution = Execution(graph.within(Stage.LOAD, Stage.GATE), folder, closing, cluster)
        execute_or_refuse(execution, warehouse)
        summary, journal = Store(folder).read("load_summary"), gather_journal(execution, {})
        return Checked(summary, journal.warnings, keep_rejects(execution, warehouse))


def replay_run(
    results: Results, workers: int | None = None, scheduler: str | None = None
) -> list[Difference]:
    """Recompute the studies from the run's stored inputs, settings and seed; return what comes out otherwise."""
    require_intact(results.folder)
    manifest = results.manifest
    closing = closing_from(results.settings, results.folder / CLOSING_FILE, is_stored=True)
    graph = run_graph(closing, manifest["studies"]).within(Stage.STUDY, Stage.CHECK)
    with tempfile.TemporaryDirectory() as scratch, Cluster(workers, scheduler) as cluster:
        folder = Path(scratch) / results.run_id
        execution = Execution(graph, folder, closing, cluster)
        loaded = [
            f"{TABLES}/{name}.parquet" for name, entry in manifest["tables"].items() if entry["study"] == DATA
        ]
        for name in manifest["hashes"]:
            if name.startswith(INPUTS) or name in loaded:
                shutil.copyfile(results.folder / name, folder / name)
        execute(execution, in_threads)
        if failed := drop_failed_studies(execution, results.folder.parents[1] / LOGS):
            reasons = [f"[{name}] could not be replayed: {why}" for name, why in failed.items()]
            raise DataError("\n".join([*reasons, *how_to_reinstall(manifest)]))
        write_summary(folder, gather_journal(execution, {}))
        is_earlier = any(each.name not in manifest.get("corrections", ()) for each in CORRECTIONS)
        return explained(compare_recomputed(results, folder, is_earlier), manifest, execution)


def is_material(difference: Difference) -> bool:
    return difference.relative is None or difference.relative > ROUNDING
