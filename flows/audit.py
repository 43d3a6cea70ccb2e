"""Two flows that publish nothing: checking extracts, and replaying a run."""

import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.config.reading import closing_from, read_closing
from prevoyance.flows.faults import plain_faults
from prevoyance.flows.pipeline import LOGS, REFUSED, keep_rejects, load_and_gate, run_studies
from prevoyance.flows.request import Request
from prevoyance.tasks.pipeline.cluster import open_mapper
from prevoyance.tasks.pipeline.load import check_inputs
from prevoyance.tasks.pipeline.publish import write_summary
from prevoyance.tasks.pipeline.run import Run
from prevoyance.warehouse.compare import Difference, compare_files, compare_tables
from prevoyance.warehouse.hashes import folder_hashes
from prevoyance.warehouse.manifest import CLOSING_FILE
from prevoyance.warehouse.outputs import CHECKS, DATA, WARNINGS
from prevoyance.warehouse.publishing import draft
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import INPUTS, TABLES
from prevoyance.warehouse.verify import require_intact

ROUNDING = 1e-9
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
    check_inputs(closing)
    with plain_faults(warehouse.folder), draft(warehouse) as folder:
        run = Run(folder, closing)
        load_and_gate(run, warehouse, is_strict)
        summary = run.read("load_summary") if run.has("load_summary") else pd.DataFrame()
        return Checked(summary, run.journal.warnings, keep_rejects(run, warehouse.folder / REFUSED))


def replay_run(
    results: Results, workers: int | None = None, scheduler: str | None = None
) -> list[Difference]:
    """Recompute the studies from the run's stored inputs, settings and seed; return what comes out otherwise."""
    require_intact(results.folder)
    manifest = results.manifest
    closing = closing_from(results.settings, results.folder / CLOSING_FILE, is_stored=True)
    closing = replace(closing, studies={name: closing.studies[name] for name in manifest["studies"]})
    with tempfile.TemporaryDirectory() as scratch, open_mapper(workers, scheduler) as mapper:
        run = Run(Path(scratch) / results.run_id, closing, mapper)
        loaded = [
            f"{TABLES}/{name}.parquet" for name, entry in manifest["tables"].items() if entry["study"] == DATA
        ]
        for name in manifest["hashes"]:
            if name.startswith(INPUTS) or name in loaded:
                shutil.copyfile(results.folder / name, run.folder / name)
        if failed := run_studies(run, results.folder.parents[1] / LOGS):
            raise DataError(
                "\n".join(f"[{name}] could not be replayed: {why}" for name, why in failed.items())
            )
        write_summary(run)
        shutil.rmtree(run.scratch)
        keys = {name: entry["key"] for name, entry in manifest["tables"].items()}
        differences = compare_tables("tables", results.folder / TABLES, run.folder / TABLES, keys)
        differences += compare_files(manifest["hashes"], folder_hashes(run.folder))
    # These two also tell of the loading, which a replay does not repeat.
    return [found for found in differences if found.item not in (WARNINGS.name, CHECKS.name)]


def is_material(difference: Difference) -> bool:
    return difference.relative is None or difference.relative > ROUNDING
