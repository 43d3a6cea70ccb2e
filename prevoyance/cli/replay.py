"""The command that recomputes a published run."""

from typing import TYPE_CHECKING

from prevoyance.base.errors import DataError
from prevoyance.cli.common import (
    Format,
    SchedulerOption,
    WarehouseOption,
    WorkersOption,
    open_run,
    print_rows,
)
from prevoyance.cli.reading import RunName, print_differences

if TYPE_CHECKING:
    from prevoyance.warehouse.compare import Difference


def replay(
    run: RunName,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Recompute a run from what it stored, and report any difference."""
    results = open_run(warehouse, run)
    from prevoyance.flows.audit import ROUNDING, is_material, replay_run
    from prevoyance.tasks.pipeline.software import how_to_reinstall
    from prevoyance.warehouse.outputs import RESERVE_SUMMARY

    differences = replay_run(results, workers, scheduler)
    if not differences:
        print(f"Run {results.run_id} replays with no difference.")
        return
    material = list(filter(is_material, differences))
    print("a is as published, and b as recomputed: a figure, a table's number of rows, or a file's hash.")
    if not material:
        print_differences(differences, Format.table)
        largest = max(found.relative or 0.0 for found in differences)
        print(
            f"Run {results.run_id} replays to within rounding, booked totals included: the largest relative change is "
            f"{largest:.1e}, of {ROUNDING:g} allowed."
        )
        return
    explained = [found for found in material if found.corrections]
    unexplained = [found for found in material if not found.corrections]
    if explained:
        _print_explained(explained)
    if unexplained:
        print("Differences that no corrected method explains:")
        print_differences(unexplained, Format.table)
    moves_reserves = any(found.item.startswith(RESERVE_SUMMARY.name) for found in material)
    verdict = (
        f"Run {results.run_id} does not replay with this release. Differences beyond rounding: "
        f"{len(unexplained)} unexplained, {len(explained)} that a corrected method can explain. "
        + ("They include booked reserves." if moves_reserves else "No booked reserve is among them.")
    )
    raise DataError("\n".join([verdict, *how_to_reinstall(results.manifest)]))


def _print_explained(differences: "list[Difference]") -> None:
    from prevoyance.warehouse.corrections import CORRECTIONS

    print("Differences that a method corrected since this run can explain:")
    print_rows(
        ("part", "item", "a", "b", "correction", "change"),
        [
            (each.part, each.item, each.a, each.b, ", ".join(each.corrections), each.change)
            for each in differences
        ],
    )
    print()
    for correction in CORRECTIONS:
        if any(correction.name in found.corrections for found in differences):
            way_back = (
                f" A new run is as before with {correction.restored_by}." if correction.restored_by else ""
            )
            print(f"{correction.name}: {correction.sentence}{way_back}\n")
