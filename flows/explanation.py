"""Which corrected methods can account for the differences that a replay finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product

from prevoyance.booking.booked import booked_basis
from prevoyance.disability.reserves.outputs import BY_BASIS
from prevoyance.tasks.pipeline.declarations import File, name_of, place_of
from prevoyance.tasks.pipeline.execution import Execution
from prevoyance.tasks.pipeline.graph import Graph, Node
from prevoyance.tasks.pipeline.lines import PARTS
from prevoyance.warehouse.agreement import FIGURES
from prevoyance.warehouse.compare import Difference
from prevoyance.warehouse.corrections import CORRECTIONS, Correction, Evidence
from prevoyance.warehouse.manifest import Manifest
from prevoyance.warehouse.outputs import BOOKING, RESERVE_SUMMARY
from prevoyance.warehouse.store import Store

_BOOKING_STEPS = ("reserves.book_reserves", "reserves.roll_reserves_forward")


def explained(
    differences: Sequence[Difference], manifest: Manifest, execution: Execution
) -> list[Difference]:
    """The same differences, each with the corrections that the run lacked and that can reach it."""
    reaches = {
        correction.name: _reach(correction, differences, manifest, execution)
        for correction in CORRECTIONS
        if correction.name not in manifest.get("corrections", ())
    }
    return [
        replace(found, corrections=tuple(name for name, items in reaches.items() if _is_among(found, items)))
        for found in differences
    ]


def _reach(
    correction: Correction, differences: Sequence[Difference], manifest: Manifest, execution: Execution
) -> set[str]:
    """The tables, files and figures that a correction can have moved in this run."""
    graph, reach = execution.graph, set()
    for name, source in product(correction.moves, graph.nodes):
        is_step, is_table = source.name == name, graph.writers.get(name) is source
        if not (is_step or is_table) or not correction.applies(_evidence(source.study, manifest, execution)):
            continue
        followers = {
            node for first in ([source] if is_step else _readers(graph, name)) for node in graph.after(first)
        }
        items = {name}
        for node in followers:
            if _largest_effect(node.study, differences) <= correction.largest_effect:
                items.update(_made_by(node, execution))
        reach |= items - (_on_given_tables(manifest, execution) if source.study == "experience" else set())
    return reach


def _on_given_tables(manifest: Manifest, execution: Execution) -> set[str]:
    """What comes from steps that may read the experience tables, but in this run does not rest on them."""
    steps, items = [], set()
    if manifest["settings"].get("reinsurance", {}).get("invalidity", {}).get("table") == "reference":
        steps += [node for node in execution.graph.nodes if node.study == "reinsurance"]
    if (
        "reserves" in manifest["studies"]
        and booked_basis(Store(execution.folder).read(BY_BASIS.name)) == "regulatory"
    ):
        steps += [
            node for node in execution.graph.nodes if node.name in _BOOKING_STEPS or node.study == BOOKING
        ]
        items.add(f"{RESERVE_SUMMARY.name}.reserves.*")
    for node in steps:
        items.update(_made_by(node, execution))
    return items - {"reserves.best_estimate"}


def _readers(graph: Graph, table: str) -> list[Node]:
    return [node for node in graph.nodes if table in map(name_of, node.step.declared.reads)]


def _made_by(node: Node, execution: Execution) -> list[str]:
    journal = execution.receipts[node].journal
    return [
        *(place_of(item) if isinstance(item, File) else name_of(item) for item in node.step.declared.writes),
        *(f"{node.study}.{row['name']}" for row in journal.headlines),
        *(
            f"{RESERVE_SUMMARY.name}.{study}.*"
            for lines, study in PARTS.items()
            if lines in node.step.declared.writes
        ),
    ]


def _is_among(difference: Difference, items: Iterable[str]) -> bool:
    return any(difference.item == item or fnmatchcase(difference.item, item) for item in items)


def _largest_effect(study: str, differences: Sequence[Difference]) -> float:
    own = (f"{study}.", f"{RESERVE_SUMMARY.name}.{study}.")
    figures = [found for found in differences if found.part == FIGURES and found.item.startswith(own)]
    return max((found.relative or 0.0 for found in figures), default=0.0)


def _evidence(study: str, manifest: Manifest, execution: Execution) -> Evidence:
    def by_code(warnings: Iterable[Mapping[str, str]]) -> dict[str, str]:
        return {row["code"]: row["message"] for row in warnings if row["study"] == study}

    now = (row for receipt in execution.receipts.values() for row in receipt.journal.warnings)
    settings = manifest["settings"].get(study, {})
    return Evidence(settings, manifest["tables"], by_code(manifest["warnings"]), by_code(now))
