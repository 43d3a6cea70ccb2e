"""The command that recomputes a published run."""

from prevoyance.base.errors import DataError
from prevoyance.cli.common import Format, SchedulerOption, WarehouseOption, WorkersOption, open_run
from prevoyance.cli.reading import RunName, print_differences


def replay(
    run: RunName,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Recompute a run from what it stored, and report any difference."""
    results = open_run(warehouse, run)
    from prevoyance.flows.audit import ROUNDING, is_material, replay_run
    from prevoyance.tasks.pipeline.software import software_versions

    differences = replay_run(results, workers, scheduler)
    if not differences:
        print(f"Run {results.run_id} replays with no difference.")
        return
    print_differences(differences, Format.table)
    if not any(map(is_material, differences)):
        print(
            f"Run {results.run_id} replays to within rounding ({ROUNDING:g} of each column's largest value)."
        )
        return
    then, now = results.manifest["versions"], software_versions()
    moved = ", ".join(
        f"{name} {then[name]} is now {now.get(name)}" for name in then if then[name] != now.get(name)
    )
    raise DataError(
        f"Run {results.run_id} does not replay: a is as published, b as recomputed. {moved}".strip()
    )
