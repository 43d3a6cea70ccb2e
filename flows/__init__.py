"""Each study's steps, the graph that they make, and the Prefect flows that run it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from prevoyance.base.privacy import turn_telemetry_off

if TYPE_CHECKING:
    from prevoyance.warehouse import Results

__all__ = ["run"]

turn_telemetry_off()


def run(
    closing_file: str | Path,
    *,
    warehouse: str | Path | None = None,
    as_of: date | None = None,
    only: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> "Results":
    """What `prevoyance run` does, from a notebook or a program: run the studies, publish, return the run.

    Args:
        closing_file: The TOML file that says what to read and which studies to run.
        warehouse: Where to publish; by default `warehouse/` beside the closing file.
        as_of: The valuation date, in place of the file's own.
        only: Studies to publish, with those that they use; by default all.
        workers: Local Dask workers: one a core by default, 0 to compute in this process.
        scheduler: The address of another Dask cluster.
        fresh: Compute every step. By default, those whose inputs have not changed are reused.

    In a script, call it under `if __name__ == "__main__":`, since Dask's workers import the script again.

    >>> run("closing.toml", only=["reserves"]).read("claim_reserves")  # doctest: +SKIP
    """
    from prevoyance.flows.launch import launch
    from prevoyance.flows.request import Request

    studies = (only,) if isinstance(only, str) else tuple(only)
    folder = None if warehouse is None else Path(warehouse)
    return launch(Request(Path(closing_file), folder, as_of, studies, workers, scheduler, is_fresh=fresh))
