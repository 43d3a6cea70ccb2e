"""Running one Great Expectations suite on a frame."""

import logging
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

_ONE_AT_A_TIME = threading.Lock()
"""Great Expectations keeps the frame being validated in its context."""
NO_ROW, NO_NUMBER = "no row", "a missing or infinite value"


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

    @property
    def is_refused(self) -> bool:
        return any(outcome.severity == "critical" for outcome in self.failures())

    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.passed]


def validate(suite: Mapping[str, Any], frame: pd.DataFrame, parameters: Mapping[str, Any]) -> Verdict:
    """Only a critical failure refuses. An error inside an expectation is raised: it is not a verdict.

    Great Expectations passes an empty frame, skips NULL and NaN, and lets infinity through an open bound. Here each
    of them fails the expectation, so a query must give a number even where there is rightly nothing to measure.
    """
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
        lack = _lack(frame, config.kwargs["column"])
        if not lack and (message := _exception(entry.exception_info)):
            raise RuntimeError(f"Suite {suite['name']} could not evaluate {config.type}: {message}")
        observed = entry.result.get("observed_value", entry.result.get("partial_unexpected_list", [])[:3])
        severity = getattr(config.severity, "value", config.severity)
        description = config.description or config.type
        french = config.meta.get("fr", description)
        passed = bool(entry.success) and not lack
        outcomes.append(Outcome(suite["name"], description, french, severity, passed, lack or str(observed)))
    return Verdict(outcomes)


def start_ahead() -> None:
    """Great Expectations takes seconds to start, which can pass while DuckDB loads."""
    with _ONE_AT_A_TIME:
        _batch_definition()


def _lack(frame: pd.DataFrame, column: str) -> str | None:
    """Why the column cannot be judged, if it cannot. One that is absent is left to raise its error."""
    if len(frame) == 0:
        return NO_ROW
    if column in frame and not np.isfinite(frame[column].to_numpy(dtype=float, na_value=np.nan)).all():
        return NO_NUMBER
    return None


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
