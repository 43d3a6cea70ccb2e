"""A run's steps, and the edges that their declarations draw between them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from prevoyance.tasks.pipeline.declarations import name_of
from prevoyance.tasks.pipeline.steps import Step


class Stage(IntEnum):
    """A failure up to the gate stops the run; after it, only what rests on the failed step."""

    LOAD, GATE, STUDY, CHECK, REPORT = range(5)


@dataclass(frozen=True, eq=False)
class Node:
    """A step in a run. `study` is the part of the run that owns its tables and warnings."""

    study: str
    step: Step
    stage: Stage

    @property
    def name(self) -> str:
        return f"{self.study}.{self.step.name}"


class Graph:
    """Nodes in the order of the report, in which each comes after those that it reads."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nodes = tuple(nodes)
        self.writers: dict[str, Node] = {}
        for node in self.nodes:
            for name in map(name_of, node.step.declared.writes):
                if self.writers.setdefault(name, node) is not node:
                    raise ValueError(f"Both {self.writers[name].name} and {node.name} write `{name}`.")
        for place, node in enumerate(self.nodes):
            if late := [other.name for other in self.read_by(node) if other not in self.nodes[:place]]:
                raise ValueError(f"{node.name} must come after {late[0]}, whose tables it reads.")

    def read_by(self, node: Node) -> list[Node]:
        """The nodes that write what this one reads."""
        names = map(name_of, node.step.declared.reads)
        return list(dict.fromkeys(self.writers[name] for name in names if name in self.writers))

    def before(self, node: Node) -> list[Node]:
        """The nodes that must end first: those that it reads, and the gate or the check that guards it."""
        read = self.read_by(node)
        if node.stage is Stage.GATE:
            guards = self._at(Stage.LOAD)
        elif node.stage is Stage.LOAD or (
            node.stage < Stage.REPORT and any(n.stage > Stage.GATE for n in read)
        ):
            guards = []
        else:
            checks = [check for check in self._at(Stage.CHECK) if check.study == node.study]
            guards = checks if node.stage is Stage.REPORT and checks else self._at(Stage.GATE)
        return list(dict.fromkeys([*read, *guards]))

    def after(self, node: Node) -> set[Node]:
        """This node, and all that read it at any remove."""
        reached = {node}
        for other in self.nodes:
            if reached.intersection(self.read_by(other)):
                reached.add(other)
        return reached

    def needed_by(self, studies: Collection[str]) -> "Graph":
        """The nodes of these studies, and all that they read at any remove."""
        needed = {node for node in self.nodes if node.study in studies}
        for node in reversed(self.nodes):
            if node in needed:
                needed.update(self.read_by(node))
        return Graph(node for node in self.nodes if node in needed)

    def within(self, *stages: Stage) -> "Graph":
        return Graph(node for node in self.nodes if node.stage in stages)

    def _at(self, stage: Stage) -> Sequence[Node]:
        return [node for node in self.nodes if node.stage is stage]
