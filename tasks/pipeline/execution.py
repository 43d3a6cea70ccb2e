"""Carrying out one node of a run's graph: its key, its reuse, or its computation."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from time import perf_counter
from typing import Any

from prevoyance.base.assumptions import Assumption, section
from prevoyance.base.closing import Closing
from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.base.parallel import Result, serial
from prevoyance.base.progress import say
from prevoyance.base.settings import relative_name
from prevoyance.extracts.outputs import LOAD_SUMMARY
from prevoyance.tasks.pipeline import suites
from prevoyance.tasks.pipeline.cache import Cache, Receipt
from prevoyance.tasks.pipeline.cluster import Cluster
from prevoyance.tasks.pipeline.declarations import SCRATCH, Setting, name_of, place_of
from prevoyance.tasks.pipeline.faults import is_fault_of_the_machine
from prevoyance.tasks.pipeline.graph import Graph, Node, Stage
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.software import installed_software
from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.held_files import when_free
from prevoyance.warehouse.outputs import BOOKING, PARTS
from prevoyance.warehouse.store import FILES, INPUTS, TABLES


@dataclass(frozen=True)
class Ingredients:
    """All that a node's result follows from, and their hash. `stamps` are the sources' sizes and times."""

    key: str
    values: dict[Setting, Any]
    reads: dict[str, dict[str, str]]
    sources: dict[str, dict[str, Any]]
    stamps: dict[Path, tuple[int, int]]


class StoppedError(Exception):
    """The run was over before this node's turn."""


class Execution:
    """The nodes of one run, which threads carry out side by side, and what became of each.

    With `is_fresh`, every node is computed, and replaces its entry in the cache.
    """

    def __init__(
        self,
        graph: Graph,
        folder: Path,
        closing: Closing,
        cluster: Cluster,
        cache: Cache | None = None,
        is_fresh: bool = False,
    ) -> None:
        self.graph, self.folder, self.closing, self.cluster = graph, folder, closing, cluster
        self.software = installed_software()
        if cache is not None and self.software.has_changed():
            say(
                "The code or a library has changed since this program started: nothing is reused until it restarts."
            )
            cache = None
        self.cache, self.is_fresh = cache, is_fresh
        self.ingredients: dict[Node, Ingredients] = {}
        self.receipts: dict[Node, Receipt] = {}
        self.errors: dict[Node, Exception] = {}
        self.seconds: dict[Node, float] = {}
        self.stopped = threading.Event()
        self._places = threading.Semaphore(cluster.steps_at_once)
        for part in (INPUTS, TABLES, FILES, SCRATCH):
            (folder / part).mkdir(parents=True, exist_ok=True)

    def look_up(self, node: Node) -> Receipt | None:
        """Once the nodes before it have ended: bring a node's result from the cache, if it is there."""
        if node not in self.ingredients:
            self.ingredients[node] = ingredients = self._ingredients(node)
            if (
                self.cache
                and node.step.is_reusable
                and not self.is_fresh
                and (receipt := self.cache.restore(ingredients.key, self.folder))
            ):
                self.receipts[node] = receipt
        return self.receipts.get(node)

    def carry_out(self, node: Node) -> None:
        """Reuse a node or compute it. Its failure is recorded, and raised."""
        try:
            if self.look_up(node) is None:
                self._start_ahead(node)
                is_drawn_by_a_worker = node.stage is Stage.REPORT and self.cluster.local_mapper is not serial
                with nullcontext() if is_drawn_by_a_worker else self._places:
                    self._compute(node)
        except Exception as error:
            if not self.stopped.is_set():
                self.errors[node] = error
            if stops_the_run(node, error):
                self.stopped.set()
            raise

    def sources(self, node: Node) -> dict[str, dict[str, Any]]:
        """The hash of each file that a node read, and of each query's rows."""
        return self.ingredients[node].sources | self.receipts[node].journal.sources

    def is_reused(self, node: Node) -> bool:
        return self.receipts[node].computed_by != self.folder.name

    def failures(self) -> dict[str, Exception | str]:
        """For each study that failed, and for the booking: its first error, or the failed study that it uses."""
        failed: dict[str, Exception | str] = {}
        for name in (node.study for node in self.graph.nodes if node.stage is Stage.CHECK):
            nodes = [node for node in self.graph.nodes if node.study == name and node.stage < Stage.REPORT]
            uses = () if name == BOOKING else self.closing.studies[name].uses
            causes: list[Exception | str] = [
                *(used for used in uses if used in failed),
                *(self.errors[n] for n in nodes if n in self.errors),
            ]
            if causes:
                failed[name] = causes[0]
        return failed

    def discard(self, study: str) -> None:
        """Remove all that a failed study wrote. What it loaded stays, as another study may have read it."""
        for node in self.graph.nodes:
            if node.study == study and node.stage is not Stage.LOAD:
                self.receipts.pop(node, None)
                for item in node.step.declared.writes:
                    for path in self.folder.glob(place_of(item)):
                        when_free(path.unlink)

    def _start_ahead(self, node: Node) -> None:
        """Start what the nodes that read this one will need, and nothing else."""
        studies = {later.study for later in self.graph.after(node) if later.step.fans_out}
        if studies:
            self.cluster.start()
        if node is self.graph.writers.get(LOAD_SUMMARY.name):
            self.cluster.prepare_for(studies)
            self.cluster.once_started(suites.start_ahead)

    def _compute(self, node: Node) -> None:
        self._require_running()
        say(f"{PARTS[node.study].en}: {node.step.name.replace('_', ' ')}")
        start, ingredients, declared = perf_counter(), self.ingredients[node], node.step.declared
        run = Run(
            self.folder,
            node.study,
            self.closing.as_of,
            self.closing.seed,
            declared,
            ingredients.values,
            self._map,
            self.cluster.local_mapper,
        )
        node.step.function(run)
        self._require_unchanged_sources(node)
        outputs = {
            name_of(item): {place: file_hash(self.folder / place) for place in places}
            for item in declared.writes
            if (places := sorted(place for place in run.written if fnmatchcase(place, place_of(item))))
        }
        receipt = Receipt(ingredients.key, self.folder.name, outputs, run.journal)
        # A stopped run's folder is being deleted, and the step may have missed some of its tables.
        if (
            self.cache
            and node.step.is_reusable
            and not self.stopped.is_set()
            and not self.software.has_changed()
        ):
            self.cache.store(receipt, self.folder)
        self.receipts[node], self.seconds[node] = receipt, perf_counter() - start

    def _map(
        self, function: Callable[..., Result], chunks: Iterable[Any], *, shared: Any = None, label: str = ""
    ) -> list[Result]:
        """Ctrl-C reaches the main thread alone, so a step looks between two chunks whether the run has stopped."""

        def while_running() -> Iterator[Any]:
            for chunk in chunks:
                self._require_running()
                yield chunk

        return self.cluster.mapper(function, while_running(), shared=shared, label=label)

    def _require_running(self) -> None:
        if self.stopped.is_set():
            raise StoppedError("The run had stopped.")

    def _ingredients(self, node: Node) -> Ingredients:
        closing, declared, writers = self.closing, node.step.declared, self.graph.writers
        values = {
            setting: setting.resolve(closing)
            if isinstance(setting, Assumption)
            else section(closing, setting)
            for setting in declared.settings
        }
        reads = {
            name: self.receipts[writers[name]].outputs[name]
            for name in map(name_of, declared.reads)
            if writers.get(name) in self.receipts and name in self.receipts[writers[name]].outputs
        }
        stamps = self._stamps(node)
        sources = {
            relative_name(path, closing.path.parent): {"sha256": file_hash(path), "bytes": size}
            for path, (size, _) in stamps.items()
        }
        software = self.software.drawing if node.stage is Stage.REPORT else self.software.computing
        whole = (
            software,
            self.cluster.software,
            node.name,
            closing.as_of,
            closing.seed,
            [*values.values()],
            reads,
            sources,
        )
        return Ingredients(
            hashlib.sha256(repr(whole).encode()).hexdigest()[:32], values, reads, sources, stamps
        )

    def _stamps(self, node: Node) -> dict[Path, tuple[int, int]]:
        paths = node.step.sources(self.closing) if node.step.sources else ()
        return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in paths}

    def _require_unchanged_sources(self, node: Node) -> None:
        """Otherwise the manifest and the cache would name one content, and the tables hold another."""
        if changed := self._stamps(node).items() ^ self.ingredients[node].stamps.items():
            raise PassingError(
                f"{min(changed)[0]} changed while it was being read. Nothing was published; run again once it is whole."
            )


def stops_the_run(node: Node, error: Exception) -> bool:
    return node.stage <= Stage.GATE or isinstance(error, SettingsError) or is_fault_of_the_machine(error)
