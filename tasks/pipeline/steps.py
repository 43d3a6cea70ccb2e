"""The two decorators that make a study out of plain functions."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

ORCHESTRATED: ContextVar[bool] = ContextVar("orchestrated", default=False)
"""True under a Prefect flow. Otherwise, as in a notebook, steps are plain calls and need no server."""


def step(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """A Prefect task. Its result is the tables that it writes, so Prefect neither caches nor stores it."""

    def as_task() -> Any:
        from prefect import task
        from prefect.cache_policies import NO_CACHE

        return task(cache_policy=NO_CACHE, persist_result=False)(function)

    return _when_orchestrated(function, as_task)


def study_flow(name: str) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """A Prefect flow under the run's own."""

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        def as_flow() -> Any:
            from prefect import flow

            return flow(name=name, validate_parameters=False, persist_result=False)(function)

        return _when_orchestrated(function, as_flow)

    return decorate


def _when_orchestrated(
    function: Callable[Parameters, Result], orchestrated: Callable[[], Any]
) -> Callable[Parameters, Result]:
    @wraps(function)
    def call(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        return (orchestrated() if ORCHESTRATED.get() else function)(*arguments, **keywords)

    return call
