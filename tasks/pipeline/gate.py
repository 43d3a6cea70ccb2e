"""The gate on the extracts, and the checks on each study's results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from prevoyance.base.assumptions import Assumption
from prevoyance.base.closing import Closing
from prevoyance.base.errors import DataError
from prevoyance.base.outputs import ResultTable
from prevoyance.base.warnings import Notice
from prevoyance.expectations import suites
from prevoyance.extracts.outputs import LOAD_SUMMARY, REJECTS
from prevoyance.extracts.remedies import remedy
from prevoyance.extracts.schema import EXTRACTS
from prevoyance.extracts.units import UnitDoubt
from prevoyance.sql import identifier, statement
from prevoyance.tasks.pipeline.load import FOR_GATE
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import Step, step
from prevoyance.tasks.pipeline.suites import NO_NUMBER, NO_ROW, Outcome, validate
from prevoyance.warehouse.outputs import CHECKS

BOUND_TOLERANCE = 1e-9
"""A probability that is a sum of floating-point terms may pass 1 by its last digit."""
_LACKS_FR = {NO_ROW: "aucune ligne", NO_NUMBER: "une valeur manquante ou infinie"}


class RefusedError(DataError):
    """The gate refused the extracts."""


def gate_step(is_strict: bool) -> Step:
    """A closing's gate is strict: it allows fewer rejects, and no doubt on a unit."""
    key = "closing_max_rejected_share" if is_strict else "max_rejected_share"

    def share(closing: Closing) -> float:
        return (
            closing.validation.closing_max_rejected_share
            if is_strict
            else closing.validation.max_rejected_share
        )

    limit = Assumption(f"validation.{key}", share)

    @step(settings=[limit], reads=[*EXTRACTS, LOAD_SUMMARY, REJECTS, FOR_GATE])
    def gate_extracts(run: Run) -> None:
        """Refuse the run if an extract fails its suite."""
        problems = []
        for suite in suites("extracts"):
            extract = suite["meta"]["extract"]
            if all(map(run.has, suite["meta"]["needs"])):
                frame = _frame(run, suite, extract=extract)
                if failures := _apply(run, suite, frame, {"max_rejected_share": run.settings(limit)}):
                    problems.append(_refusal(run, extract, failures, key, run.settings(limit)))
        if is_strict and (doubts := run.kept(FOR_GATE).unconfirmed_units):
            problems.append(_units_refusal(doubts))
        if problems:
            raise RefusedError("\n".join(problems))

    return gate_extracts


def check_step(tables: Sequence[ResultTable], inputs: Sequence[str] = ()) -> Step:
    """`inputs` are those that the study's suites set its `tables` against."""

    @step(reads=[*tables, *inputs])
    def check_results(run: Run) -> None:
        """Check the study's tables against their declarations, then against its own suites."""
        _check(run, tables)

    return check_results


def _check(run: Run, tables: Sequence[ResultTable]) -> None:
    by_name = {suite["name"]: suite for suite in suites("results")}
    faults = pd.DataFrame([row for table in tables if run.has(table.name) for row in _faults(run, table)])
    if faults.empty:
        raise DataError("A check on results failed: the study wrote no table.")
    if failures := _apply(run, by_name["declared_tables"], faults, {}):
        found = faults.set_index("place").stack()
        places = [
            f"{place}: {count} {what.replace('_', ' ')}" for (place, what), count in found[found > 0].items()
        ]
        raise DataError(f"A check on results failed: {failures[0].expectation} ({'; '.join(places[:6])}).")
    for suite in by_name.values():
        meta = suite["meta"]
        is_due = meta.get("study") == run.study and all(map(run.has, meta.get("needs", ())))
        if is_due and (failures := _apply(run, suite, _frame(run, suite), {})):
            raise DataError(f"A check on results failed: {_in_words(failures)}")


def _frame(run: Run, suite: Mapping[str, Any], **offered: Any) -> pd.DataFrame:
    query = statement(suite["meta"]["query"])
    offered["as_of"] = run.as_of
    return run.sql(query, **{name: value for name, value in offered.items() if f"${name}" in query})


def _apply(
    run: Run, suite: Mapping[str, Any], frame: pd.DataFrame, parameters: dict[str, Any]
) -> list[Outcome]:
    """Record every outcome, warn of the mild failures, and return those that refuse."""
    verdict = validate(suite, frame, parameters)
    for outcome in verdict.outcomes:
        row = {name: getattr(outcome, name) for name in CHECKS.names if name != "study"}
        run.journal.checks.append({"study": run.study} | row)
    if verdict.is_refused:
        critical = [outcome for outcome in verdict.failures() if outcome.severity == "critical"]
        # An extract with no row left has no aggregates either: name the cause alone.
        return [outcome for outcome in critical if outcome.observed != NO_NUMBER] or critical
    for outcome in verdict.failures():
        observed_fr = _LACKS_FR.get(outcome.observed, outcome.observed)
        run.warn(
            Notice(
                "expectation_not_met",
                f"Not met: {_in_words([outcome])}",
                f"Attendu non satisfait ({outcome.suite}) : {outcome.expectation_fr} "
                f"(observé : {observed_fr}).",
            )
        )
    return []


def _in_words(failures: Sequence[Outcome]) -> str:
    return " ".join(f"{f.expectation.rstrip('.')} (suite {f.suite}, found {f.observed})." for f in failures)


def _refusal(run: Run, extract: str, failures: Sequence[Outcome], key: str, limit: float) -> str:
    counts = run.read("load_summary").set_index("extract").loc[extract]
    read, rejected = int(counts["rows_read"] - counts["rows_left_out"]), int(counts["rows_rejected"])
    if read == 0:
        return f"The extract `{extract}` is empty: it has a header and no rows."
    if rejected <= limit * read:
        return f"The extract `{extract}` is refused: {_in_words(failures)}"
    known, causes = run.kept(FOR_GATE), []
    for cause in run.query("checks/extracts/commonest_rejects", extract=extract).to_dict("records"):
        rule, file = cause["rule"], cause["file"]
        causes.append(
            f"  {cause['rows']:,} × {rule}, first at {file} line {cause['line']}: {cause['detail']}"
        )
        if advice := remedy(extract, rule, known.sections[extract, file]):
            causes.append(f"    {advice}")
    return "\n".join(
        [
            f"The extract `{extract}` is refused: {rejected:,} of {read:,} rows are rejected "
            f"({rejected / read:.2%}), above the limit of {limit:.2%}.",
            *causes,
            *known.missing_reserves[extract],
            f"Correct the rows or the closing file. To go on without these rows, raise `{key}` under [validation].",
        ]
    )


def _units_refusal(doubts: Sequence[UnitDoubt]) -> str:
    names = ", ".join(f'"{doubt.name}"' for doubt in doubts)
    return "\n".join(
        [
            "A closing stops on an amount whose unit is in doubt.",
            *(f"  {doubt.finding.en}" for doubt in doubts),
            f"Correct the mapping or, if the amounts are right, add to [validation]: confirmed_units = [{names}]",
        ]
    )


def _faults(run: Run, table: ResultTable) -> list[dict[str, Any]]:
    key = ", ".join(identifier(column.name) for column in table.key)
    counts = {(table.name, "repeated_keys"): f"count(*) - count(distinct row({key}))" if key else "0"}
    for column in table.columns:
        name, place = identifier(column.name), f"{table.name}.{column.name}"
        wrong = ["false" if column.nullable else f"{name} is null"]
        if column.kind in ("count", "amount", "share", "number"):
            wrong.append(f"not isfinite({name})")
        counts[place, "not_finite"] = f"count(*) filter ({' or '.join(wrong)})"
        outside = ["false"]
        if column.minimum is not None:
            outside.append(f"{name} < {column.minimum - BOUND_TOLERANCE}::double")
        if column.maximum is not None:
            outside.append(f"{name} > {column.maximum + BOUND_TOLERANCE}::double")
        counts[place, "out_of_bounds"] = f"count(*) filter ({' or '.join(outside)})"
    found = run.sql(f"select {', '.join(counts.values())} from {identifier(table.name)}").iloc[0]
    none = {"repeated_keys": 0, "not_finite": 0, "out_of_bounds": 0}
    return [{"place": place} | none | {what: int(n)} for (place, what), n in zip(counts, found, strict=True)]
