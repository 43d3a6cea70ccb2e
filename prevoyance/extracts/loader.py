"""One extract from its files to its core table: stage, validate, merge."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from prevoyance.base.database import Connection, connect
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.base.warnings import Notice
from prevoyance.extracts.features import type_features
from prevoyance.extracts.lost_claims import lost_annuity_notices, lost_claim_notices
from prevoyance.extracts.plan import Plan
from prevoyance.extracts.plausibility import plausibility_notices, untold_annuities
from prevoyance.extracts.staging import LINES, Progress, StagedFile, stage
from prevoyance.extracts.terms import refuse_impossible_terms, refuse_rejected_contracts, term_notices
from prevoyance.extracts.validator import Validator, file_names
from prevoyance.sql import identifier, statement

MEMORY_LIMIT = "2000MB"
"""What DuckDB may hold before it spills to disk. Blocks on their way in take a few hundred more."""
_STAGING_SHARE = 0.75
_DEFINITIONS = (
    "staging/row_log",
    "staging/message",
    "staging/message_before",
    "staging/message_same_row",
    "staging/message_value",
    "core/completed_age",
)


@dataclass(frozen=True)
class RuleCount:
    rule: str
    severity: str
    rows: int


@dataclass(frozen=True)
class Loaded:
    """What became of an extract's rows. `rows_read` is counted by the reader, the others in the database.

    `rows_kept` includes the `rows_later`, which are sound but after the as-of date. `tables` gives the
    query of each core table, and `kept` that of the kept rows before they are seen as of that date.
    `merged_amounts` gives, by rule, what merged payments would have added to the total paid.
    """

    plan: Plan
    files: dict[str, StagedFile]
    repeated_files: list[str]
    rows_read: int
    rows_kept: int
    rows_later: int
    rules: list[RuleCount]
    tables: dict[str, str]
    kept: str
    notices: list[Notice]
    merged_amounts: dict[str, float]

    @property
    def rows_left_out(self) -> int:
        return sum(staged.tally.left_out for staged in self.files.values())

    def rows(self, severity: str) -> int:
        return sum(count.rows for count in self.rules if count.severity == severity)

    def rows_by_rule(self, rule: str) -> int:
        return sum(count.rows for count in self.rules if count.rule == rule)


@contextmanager
def workspace(folder: Path, memory_limit: str = MEMORY_LIMIT) -> Iterator[Connection]:
    """A private database. Its tables are temporary: held uncompressed, and spilled to `folder` at need."""
    with connect(folder / "load.duckdb", temp_directory=folder / "load_spill") as connection:
        connection.execute("set memory_limit = ?", [memory_limit])
        connection.execute("set preserve_insertion_order = false")
        for name in _DEFINITIONS:
            connection.execute(statement(name))
        yield connection


def load_extract(
    connection: Connection,
    plan: Plan,
    validation: ValidationSettings,
    loaded: Collection[str] = (),
    progress: Progress = lambda share: None,
) -> Loaded:
    """Leave the core table under the extract's name, and its findings in `row_log`.

    `loaded` names the extracts already in this database; rules that look into another run only if it is.
    """
    name = plan.extract.name
    files = stage(connection, plan, lambda share: progress(_STAGING_SHARE * share))
    pa.default_memory_pool().release_unused()
    names = file_names(plan)
    validator = Validator(connection, plan, validation)
    repeated = []
    if len(files) > 1:
        validator.drop_repeated_files()
        numbers = connection.execute(f"select distinct row_id // {LINES} from found order by 1").fetchall()
        repeated = [names[number] for (number,) in numbers]
    # Snapshots of one claim merge anyway, so only those that leave are searched for identical ones.
    has_snapshots = "snapshot_date" in plan.names and name == "claims"
    merging = validation.merge_identical_payments if name == "payments" else "always"
    if merging == "with_period":
        validator.merge_identical_payments()
    elif merging == "always" and plan.extract.merges_identical_rows and not has_snapshots:
        validator.merge_identical("staged")
    validator.reject_unreadable()
    refuse_impossible_terms(validator)
    if name == "claims":
        _validate_claims(validator, has_snapshots)
    else:
        _validate_others(validator, loaded)
    if name == "contracts":
        refuse_rejected_contracts(validator)
    progress(0.9)
    notices = type_features(connection, plan, ["staged", validator.later])
    notices += plausibility_notices(validator)
    if name == "payments" and "claims" in loaded and "guarantee" not in plan.names:
        notices += untold_annuities(validator)
    if name == "claims":
        notices += [*lost_claim_notices(validator), *term_notices(plan)]
    if name == "annuities":
        notices += lost_annuity_notices(validator)
    validator.execute("staging/log")
    counts = [RuleCount(*row) for row in validator.execute("staging/rule_counts").fetchall()]
    counts += [RuleCount(*key, rows) for key, rows in validator.unlisted.items() if rows]
    later = validator.count(validator.later)
    kept = validator.count("staged") + later
    validator.finish()
    tables = _core_tables(validator)
    progress(1.0)
    columns = ", ".join(
        f"{identifier(column.staged_name)} as {identifier(column.name)}" for column in plan.columns
    )
    return Loaded(
        plan=plan,
        files=dict(zip(names, files, strict=True)),
        repeated_files=repeated,
        rows_read=sum(file.tally.rows for file in files),
        rows_kept=kept,
        rows_later=later,
        rules=counts,
        tables=tables,
        kept=f"select {columns} from (from {name}_kept union all by name from {validator.later}) order by row_id",
        notices=notices,
        merged_amounts=validator.merged_amounts,
    )


def _validate_claims(validator: Validator, has_snapshots: bool) -> None:
    supplied = set(validator.plan.names)
    has_key = bool(supplied & {"claim_id", "insured_id"})
    validator.apply("claims_taken_over")
    validator.apply("claims")
    may_repeat = has_key and (has_snapshots or validator.has_repeated_ids())
    if may_repeat and not supplied & {"snapshot_date", "spell_start_date"}:
        validator.apply("claims_conflicts")
    validator.apply("claims_later")
    if has_snapshots:
        validator.merge_identical(validator.rejected)
        validator.merge_identical(validator.later)
    if may_repeat:
        validator.merge_claims()
    validator.apply("claims_states")
    if "spell_start_date" in supplied or validator.count("extract_rows where benefit_start_date is null"):
        validator.apply("claims_deductibles")


def _validate_others(validator: Validator, loaded: Collection[str]) -> None:
    if "areas" in loaded:
        validator.execute("core/short_areas", into="short_areas")
    steps: dict[str, list[tuple[str, str | None]]] = {
        "payments": [("payments", None), ("payments_claims", "claims")],
        "lives": [("lives", None)],
        "covers": [("covers", None), ("covers_lives", "lives")],
        "exposure": [("exposure", None)],
        "care_lives": [("care_lives_ends", None), ("care_lives", None), ("care_lives_overlaps", None)],
        "health": [("health", None), ("health_areas", "areas")],
        "areas": [("areas_codes", None), ("areas", None)],
        "neighbours": [("neighbours_areas", "areas")],
        "contracts": [("contracts", None)],
        "annuities": [("annuities", None)],
    }
    for rules, looks_into in steps[validator.plan.extract.name]:
        if looks_into is None or looks_into in loaded:
            validator.apply(rules)
    if validator.plan.extract.name == "payments":
        if "claims" in loaded and "guarantee" in validator.plan.names:
            validator.apply("payments_annuities")
        validator.execute("core/payment_repeats", into="payment_repeats")
        validator.apply("payments_periods")


def _core_tables(validator: Validator) -> dict[str, str]:
    name, connection = validator.plan.extract.name, validator.connection
    tables = {}
    if name == "claims":
        validator.execute("core/claim_numbers", into="claim_numbers")
        validator.define("claim_rows", "core/claim_rows")
        has_spells = "spell_start_date" in validator.plan.names
        if has_spells:
            validator.execute("core/spells", into="spells")
            tables["spells"] = "from spells order by claim_id, spell"
            validator.execute("core/claims_from_spells", into="whole_claims")
        else:
            validator.define("whole_claims", "core/claims_from_rows")
    if name == "payments" and validator.count("payment_repeats"):
        tables["payment_repeats"] = (
            "select * exclude (row_id, first_row_id) from payment_repeats order by row_id"
        )
    if name in ("claims", "care_lives"):
        validator.define(name, f"core/{name}")
    else:
        connection.execute(f"create or replace temp view {name} as from {name}_kept")
    core = connection.sql(f"from {name}")
    names = {column.staged_name: column.name for column in validator.plan.columns}
    columns = [
        f"{identifier(column)}{'::varchar' if kind.id == 'enum' else ''} as {identifier(names.get(column, column))}"
        for column, kind in zip(core.columns, core.types, strict=True)
        if column not in ("row_id", "fingerprint")
    ]
    # Codes become text only once they are sorted.
    return {name: f"select {', '.join(columns)} from (from {name} order by row_id)"} | tables
