"""Submitting a run's nodes together, each to start when those before it have ended."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from prevoyance.base.progress import say
from prevoyance.tasks.pipeline.execution import Execution, stops_the_run
from prevoyance.tasks.pipeline.graph import Node, Stage
from prevoyance.warehouse.outputs import BOOKING

Submit = Callable[[Execution], None]


def execute(execution: Execution, submit: Submit) -> None:
    """Carry out every node that can be. Raises the first error that stops the run; `execution` holds the others."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit below reaches it)

    try:
        # One thread, as on the workers: the last digits must not depend on where a sum was made.
        with threadpool_limits(1, "blas"), _one_import_at_a_time():
            submit(execution)
    except KeyboardInterrupt:
        say("Stopping. Nothing is published, and the next run resumes after the steps that have ended.")
        raise
    finally:
        execution.stopped.set()
    for node in execution.graph.nodes:
        if (error := execution.errors.get(node)) and stops_the_run(node, error):
            raise error


def in_threads(execution: Execution) -> None:
    """Without Prefect, for `check` and `replay`, which use no server."""

    def carry_out(node: Node, before: list[Future[None]]) -> None:
        for future in before:
            future.result()
        execution.carry_out(node)

    futures: dict[Node, Future[None]] = {}
    pool = ThreadPoolExecutor(len(execution.graph.nodes))
    for node, before in in_turn(execution, lambda node: futures[node].exception()):
        futures[node] = pool.submit(carry_out, node, [futures[other] for other in before])
    pool.shutdown()


def in_turn(execution: Execution, wait: Callable[[Node], object]) -> Iterator[tuple[Node, list[Node]]]:
    """Each node to submit, with those that it follows.

    The booking takes whatever the studies gave, so it is submitted once they have ended and the failed ones are gone.
    """
    graph = execution.graph
    booking = [node for node in graph.nodes if node.study == BOOKING]
    others = [node for node in graph.nodes if node.study != BOOKING]
    yield from ((node, graph.before(node)) for node in others)
    for node in sorted(others, key=lambda node: node.stage):
        if node.stage < Stage.REPORT or execution.errors:
            wait(node)
    if execution.stopped.is_set():
        return
    for name in execution.failures():
        execution.discard(name)
    for node in booking:
        yield node, [other for other in graph.before(node) if other in booking or other in execution.receipts]


@contextmanager
def _one_import_at_a_time() -> Iterator[None]:
    """Heavy libraries are imported by the step that needs them, and their modules import each other in circles.

    Two threads that enter one circle at different places get a half-imported module, or a deadlock error.
    Python locks each module apart and has no setting for this, so the function that loads one is wrapped.
    """
    machinery, lock = vars(sys.modules["_frozen_importlib"]), threading.RLock()
    load = machinery["_find_and_load"]

    def locked(*arguments: object) -> object:
        with lock:
            return load(*arguments)

    machinery["_find_and_load"] = locked
    try:
        yield
    finally:
        machinery["_find_and_load"] = load
