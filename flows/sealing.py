"""What a year-end closing adds to a run: its seal, and the previous closing's tables."""

import json
import shutil
from importlib import import_module

import pandas as pd

from prevoyance.base.errors import SettingsError
from prevoyance.tasks.pipeline.publish import current_user, now
from prevoyance.tasks.pipeline.run import Run
from prevoyance.warehouse.manifest import Seal
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse, closings
from prevoyance.warehouse.store import INPUTS, TABLES
from prevoyance.warehouse.verify import require_intact


def prepare_seal(warehouse: Warehouse, year: int, reason: str | None, sealed_by: str | None) -> Seal:
    """The seal of the year's next version. Only the first needs no reason."""
    versions = [run for run in closings(warehouse) if run.as_of.year == year]
    reason = (reason or "").strip() or None
    last = versions[-1].manifest["closing"] if versions else None
    if last is not None and reason is None:
        raise SettingsError(
            f"{year} was closed by {last['sealed_by']} on {last['sealed_at'][:10]} ({versions[-1].closing_name}). "
            'To close it again, say why with --reason "..."; the earlier version stays.'
        )
    before = [_previous(warehouse, year), *versions[-1:]]
    return Seal(
        name=f"closing-{year}",
        year=year,
        version=1 if last is None else last["version"] + 1,
        sealed_by=sealed_by or current_user(),
        sealed_at=now(),
        reason=reason,
        builds_on={run.run_id: run.fingerprint for run in before if run is not None},
    )


def bring_previous_closing(run: Run, warehouse: Warehouse, year: int) -> None:
    """Copy what the studies roll forward from, so that this run replays on its own."""
    previous = _previous(warehouse, year)
    if previous is None:
        return
    require_intact(previous.folder)
    for study in run.closing.studies:
        for table in getattr(import_module(f"prevoyance.flows.{study}"), "PREVIOUS", ()):
            for kind in (INPUTS, TABLES):
                if (source := previous.folder / kind / f"{table}.parquet").exists():
                    shutil.copyfile(source, run.input_path(f"previous_{table}"))
    row = {"name": previous.closing_name, "run_id": previous.run_id, "as_of": previous.as_of}
    run.store_input("previous_closing", pd.DataFrame([row | {"settings": json.dumps(previous.settings)}]))


def _previous(warehouse: Warehouse, year: int) -> Results | None:
    return next((run for run in reversed(closings(warehouse)) if run.as_of.year < year), None)
