"""Running one Great Expectations suite on a frame."""

import logging
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

_ONE_AT_A_TIME = threading.Lock()
"""Great Expectations keeps the frame being validated in its context."""


@dataclass(frozen=True)
class Outcome:
    """The verdict on one expectation. `observed` is what was found instead, in words."""

    suite: str
    expectation: str
    expectation_fr: str
    severity: str
    passed: bool
    observed: str


@dataclass(frozen=True)
class Verdict:
    outcomes: list[Outcome]
    is_refused: bool

    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.passed]


def validate(suite: Mapping[str, Any], frame: pd.DataFrame, parameters: Mapping[str, Any]) -> Verdict:
    """Only a critical failure refuses. An error inside an expectation is raised: it is not a verdict."""
    import great_expectations as gx

    definitions = [
        entry | {"meta": {"number": number, **entry.get("meta", {})}}
        for number, entry in enumerate(suite["expectations"])
    ]
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch({"dataframe": frame})
        result = batch.validate(
            gx.ExpectationSuite(name=suite["name"], expectations=definitions),
            expectation_parameters=dict(parameters),
        )
    outcomes = []
    for entry in sorted(result.results, key=lambda entry: entry.expectation_config.meta["number"]):
        config = entry.expectation_config
        if message := _exception(entry.exception_info):
            raise RuntimeError(f"Suite {suite['name']} could not evaluate {config.type}: {message}")
        observed = entry.result.get("observed_value", entry.result.get("partial_unexpected_list", [])[:3])
        severity = getattr(config.severity, "value", config.severity)
        description = config.description or config.type
        french = config.meta.get("fr", description)
        outcomes.append(
            Outcome(suite["name"], description, french, severity, bool(entry.success), str(observed))
        )
    worst = result.get_max_severity_failure()
    return Verdict(outcomes, is_refused=worst is not None and worst.value == "critical")


def start_ahead() -> None:
    """Great Expectations takes seconds to start, which can pass while DuckDB loads."""
    with _ONE_AT_A_TIME:
        _batch_definition()


def _exception(info: Mapping[str, Any] | None) -> str | None:
    """The details come either flat, or as one entry for each metric that failed."""
    if not info:
        return None
    entries = [info] if "raised_exception" in info else list(info.values())
    return next((str(entry["exception_message"]) for entry in entries if entry["raised_exception"]), None)


@cache
def _batch_definition() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("run").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("frame")
