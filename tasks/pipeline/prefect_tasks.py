"""A run's nodes as Prefect tasks, so that its page shows their edges and those that were reused."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE, CachePolicy
from prefect.futures import PrefectFuture

from prevoyance.base.errors import PassingError
from prevoyance.tasks.pipeline.execution import Execution
from prevoyance.tasks.pipeline.graph import Node
from prevoyance.tasks.pipeline.submission import in_turn


@dataclass
class _CheckedEntry(CachePolicy):
    """Prefect's record of a node lies in the node's entry, under the id of the run that computed it.

    It is thus found only when that very entry has passed its hashes, and its files are in the run.
    """

    record: Callable[[], str] = str

    def compute_key(self, *_: Any, **__: Any) -> str:
        return self.record()


def as_prefect_tasks(execution: Execution) -> None:
    """Submit every node to the current flow's task runner, and wait for them all."""
    graph = execution.graph
    futures: dict[Node, PrefectFuture[None]] = {}
    for node, before in in_turn(execution, lambda node: futures[node].wait()):
        futures[node] = _task(execution, node).submit(
            return_state=False, wait_for=[futures[other] for other in before]
        )
    for future in futures.values():
        future.wait()
    failed = execution.failures()  # their results are discarded
    for node, future in futures.items():
        is_due = node.study not in failed and all(other in execution.receipts for other in graph.before(node))
        if is_due and not (
            node in execution.receipts or node in execution.errors or execution.stopped.is_set()
        ):
            raise PassingError(f"Prefect did not run the step {node.name}: {future.state.message}")


def _task(execution: Execution, node: Node) -> Task[[], None]:
    def carry_out() -> None:
        execution.carry_out(node)

    def record() -> str:
        receipt = execution.look_up(node)
        return (
            f"{execution.ingredients[node].key}/{receipt.computed_by if receipt else execution.folder.name}"
        )

    cache = execution.cache if node.step.is_reusable else None
    return Task(
        carry_out,
        name=node.name,
        task_run_name=node.name,
        description=node.step.function.__doc__,
        cache_policy=_CheckedEntry(record=record) if cache else NO_CACHE,
        persist_result=cache is not None,
        result_storage=cache.folder if cache else None,
        result_serializer="json",
        # The cache may be deleted between the look-up and Prefect's reading of its record.
        retries=1,
        retry_condition_fn=lambda *_: node in execution.receipts,
    )
