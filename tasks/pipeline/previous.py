"""Bringing the previous closing's tables into a run, so that the run replays on its own."""

import json
import shutil
from collections.abc import Sequence

import pandas as pd

from prevoyance.base.assumptions import Assumption
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import Step, step
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import INPUTS, TABLES
from prevoyance.warehouse.verify import require_intact

PREVIOUS, PREVIOUS_CLOSING = "previous_", "previous_closing"


def previous_closing_step(previous: Results, tables: Sequence[str]) -> Step:
    identity = Assumption(f"{previous.closing_name}", lambda _: (previous.fingerprint, tables))

    @step(settings=[identity], writes=[PREVIOUS_CLOSING, *(PREVIOUS + table for table in tables)])
    def bring_previous_closing(run: Run) -> None:
        """Copy what the studies roll forward from."""
        require_intact(previous.folder)
        for table in tables:
            for kind in (INPUTS, TABLES):
                if (source := previous.folder / kind / f"{table}.parquet").exists():
                    shutil.copyfile(source, run.path_to_write(PREVIOUS + table))
        row = {"name": previous.closing_name, "run_id": previous.run_id, "as_of": previous.as_of}
        run.store_input(PREVIOUS_CLOSING, pd.DataFrame([row | {"settings": json.dumps(previous.settings)}]))

    return bring_previous_closing
