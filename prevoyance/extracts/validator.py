"""Running rules on the staged rows of one extract.

A file of `sql/rules/` selects from `extract_rows` and returns `row_id, rule, severity, detail`, and `fix`
if it corrects. Its findings take effect before the next file runs: a row that is rejected, merged or left
for later leaves `staged`, and a corrected one is updated in place.
"""

import re
from collections import Counter
from typing import Any

import pyarrow as pa

from prevoyance.base.database import Connection
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.extracts.mapping import toml_table
from prevoyance.extracts.plan import Plan
from prevoyance.extracts.reissues import Payment, reissues
from prevoyance.extracts.rules import RULES
from prevoyance.extracts.schema import TERM_NAMES
from prevoyance.extracts.staging import LINES, sql_type
from prevoyance.sql import identifier, statement


class Validator:
    """Rows that leave go to `<extract>_rejected` and `<extract>_later`, where other rules may look."""

    def __init__(self, connection: Connection, plan: Plan, validation: ValidationSettings) -> None:
        self.connection, self.plan = connection, plan
        self.rejected, self.later = f"{plan.extract.name}_rejected", f"{plan.extract.name}_later"
        self.unlisted: Counter[tuple[str, str]] = Counter()
        """Rows by (rule, severity) that are too many, and too ordinary, to list one by one."""
        self.merged_amounts: dict[str, float] = {}
        """By rule, what the payments that it merged away would have added to the total paid."""
        self._stored = list(plan.names)
        self._parameters: dict[str, Any] = dict(validation) | {
            "as_of": plan.as_of,
            "extract": plan.extract.name,
            "supplied": plan.names,
            "read": [
                name
                for name in plan.names
                if any(file.positions[name] or file.source.is_stock for file in plan.files)
            ],
            "sources": plan.source_numbers,
            "files": file_names(plan),
            "reason_tables": [toml_table(file.source.section, "values.exit_reason") for file in plan.files],
            "lines": LINES,
            "rules": list(RULES),
        }
        connection.execute("set variable as_of = ?", [plan.as_of])  # a view takes no parameter
        self._create_view()
        for table in (self.rejected, self.later):
            connection.execute(f"create or replace temp table {table} as from extract_rows limit 0")

    def execute(self, name: str, into: str | None = None) -> Any:
        """Run a file of SQL with the parameters that it names; `into` keeps its rows as a table."""
        query = statement(name)
        named = {key: self._parameters[key] for key in re.findall(r"\$([a-z_]+)", query)}
        return self.connection.execute(
            f"create or replace temp table {into} as\n{query}" if into else query, named
        )

    def define(self, view: str, name: str) -> None:
        """Name a file of SQL as a view, so that its rows are never held."""
        self.connection.execute(f"create or replace temp view {view} as\n{statement(name)}")

    def finish(self) -> None:
        """Leave the kept rows as `<extract>_kept`, without copying them, and free the working tables."""
        name = self.plan.extract.name
        for table in ("findings", "found", "decided"):
            self.connection.execute(f"drop table if exists {table}")
        self.connection.execute(f"alter table staged rename to {name}_staged")
        self._create_view(f"{name}_kept", f"{name}_staged")

    def count(self, table: str) -> int:
        return int(self.connection.execute(f"select count(*) from {table}").fetchall()[0][0])

    def has_repeated_ids(self) -> bool:
        """Hashes are quicker to count than ids, and two ids with one hash only cost the search for repeats."""
        return self.count("(select distinct hash(claim_id) from extract_rows)") < self.count("staged")

    def apply(self, rules: str) -> None:
        self.execute(f"rules/{rules}", into="found")
        if not self.count("found"):
            return
        self.execute("staging/decisive", into="decided")
        self.connection.execute("insert into findings by name from decided")
        self._remove("decided")
        if "fix" in self.connection.table("decided").columns:
            self._correct()

    def drop_repeated_files(self) -> None:
        self.execute("rules/repeated_files", into="found")
        self.unlisted["repeated_file", "merge"] = self.count("found")
        self._note_amount("repeated_file", "select row_id from found")
        for table in ("staged", "findings"):
            self.connection.execute(f"delete from {table} where row_id in (from found)")

    def merge_identical(self, table: str, rules: str = "identical_rows") -> None:
        """A repeat of a faulty row is merged too, so that the fault counts once."""
        self.connection.execute(f"create or replace temp view candidates as from {table}")
        self.execute(f"rules/{rules}", into="found")
        if self.count("found"):
            merged = "select row_id from found where severity = 'merge'"
            self._note_amount("identical_row", merged)
            for holder in (table, "findings"):
                self.connection.execute(f"delete from {holder} where row_id in ({merged})")
            self.connection.execute("insert into findings by name from found")

    def merge_identical_payments(self) -> None:
        """But for those that are issued again after a cancellation."""
        payments = map(Payment._make, self.execute("rules/payments_cancelled").fetchall())
        self.connection.register("reissues", pa.table({"row_id": pa.array(reissues(payments), pa.int64())}))
        self.merge_identical("staged", "payments_identical")
        self.connection.unregister("reissues")

    def _note_amount(self, rule: str, merged: str) -> None:
        if self.plan.extract.name == "payments":
            self.connection.execute(f"create or replace temp view merging as {merged}")
            self.merged_amounts[rule] = self.execute("rules/payments_merged_amount").fetchall()[0][0]

    def reject_unreadable(self) -> None:
        if self.count("findings where severity = 'reject'"):
            self._remove("(from findings where severity = 'reject')")

    def merge_claims(self) -> None:
        """Replace the rows of each claim, or spell, by one. An id that two sources share is checked first."""
        counts = ", ".join(f"count({identifier(name)})" for name in self.plan.extract.names)
        rows, *filled = self.connection.execute(f"select count(*), {counts} from extract_rows").fetchall()[0]
        names = zip(self.plan.extract.names, filled, strict=True)
        self._parameters["gaps"] = ["", *(name for name, count in names if 0 < count < rows)]
        self.execute("core/claims_snapshots", into="merged_rows")
        # Spells are merged apart, so their merge does not tell which ids are shared.
        has_spells = "spell_start_date" in self.plan.names and len(set(self.plan.source_numbers)) > 1
        if has_spells or self.count("merged_rows where spans_sources"):
            self.apply("claims_across_sources")
            if self.count("found"):
                self.execute("core/claims_snapshots", into="merged_rows")
        self._carry_terms_forward([name for name in TERM_NAMES if name in self._parameters["gaps"]])
        before = self.count("staged")
        self.connection.execute("drop table staged")
        self.connection.execute("alter table merged_rows rename to staged")
        self._stored = [*self.plan.extract.names, *self.plan.names]
        self._create_view()
        self.unlisted["earlier_snapshot", "merge"] = before - self.count("staged")

    def _carry_terms_forward(self, terms: list[str]) -> None:
        """A term that is blank in a claim's merged row takes the latest value that was given."""
        if terms:
            self.connection.execute("set variable terms = ?", [terms])
            self.define("latest_terms", "core/claims_latest_terms")
            filled = (f"{name} = coalesce(merged.{name}, latest.{name})" for name in map(identifier, terms))
            self.connection.execute(
                f"update merged_rows as merged set {', '.join(filled)} "
                "from latest_terms as latest where merged.claim_id = latest.claim_id"
            )
            self.connection.execute("drop view latest_terms")

    def _remove(self, findings: str) -> None:
        chosen = f"row_id in (select row_id from {findings} where severity {{}})"
        for severity, table in (("reject", self.rejected), ("later", self.later)):
            if self.count(f"{findings} where severity = '{severity}'"):
                where = chosen.format(f"= '{severity}'")
                self.connection.execute(f"insert into {table} by name from extract_rows where {where}")
        self.connection.execute(
            "delete from staged where " + chosen.format("in ('reject', 'later', 'merge')")
        )

    def _correct(self) -> None:
        for (name,) in self.connection.execute(
            "select distinct unnest(map_keys(fix)) from decided"
        ).fetchall():
            kind = sql_type(self.plan.extract.field(name))
            if name not in self._stored:
                self.connection.execute(f"alter table staged add column {name} {kind}")
                self._stored.append(name)
                self._create_view()
            self.connection.execute(
                f"update staged set {name} = decided.fix['{name}']::{kind} from decided "
                f"where staged.row_id = decided.row_id and map_contains(decided.fix, '{name}')"
            )

    def _create_view(self, view: str = "extract_rows", table: str = "staged") -> None:
        """Every column of ours, NULL where it is not supplied, then the features."""
        columns = {
            field.name: identifier(field.name) if field.name in self._stored else f"null::{sql_type(field)}"
            for field in self.plan.extract.fields
        }
        if (
            self.plan.extract.name == "claims"
            and "claim_id" not in self._stored
            and "insured_id" in self._stored
        ):
            columns["claim_id"] = "insured_id || '-' || occurrence_date::varchar"
        features = [identifier(column.staged_name) for column in self.plan.columns if column.is_feature]
        listed = [
            "row_id",
            *(f"{value} as {identifier(name)}" for name, value in columns.items()),
            *features,
            "fingerprint",
        ]
        self.connection.execute(
            f"create or replace temp view {view} as select {', '.join(listed)} from {table}"
        )


def file_names(plan: Plan) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others; or its source, if none does."""
    sources = [file.table.source for file in plan.files]
    folders = [file.table.source.path.parts[:-1] if file.source.settings.path else () for file in plan.files]
    distinct = len({(folder, source.name) for folder, source in zip(folders, sources, strict=True)})
    for depth in range(max(map(len, folders)) + 1):
        names = [
            "/".join([*folder[max(len(folder) - depth, 0) :], source.name])
            for folder, source in zip(folders, sources, strict=True)
        ]
        if len(set(names)) == distinct:
            break
    counts = Counter(names)
    return [
        f"{name} (source {file.source.section.rpartition('.')[2]})" if counts[name] > 1 else name
        for name, file in zip(names, plan.files, strict=True)
    ]
