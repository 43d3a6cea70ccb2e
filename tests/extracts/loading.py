"""Loading files as a run does, without one."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.extracts import reconciliation, warnings
from prevoyance.extracts.databases import database_sources, fetch
from prevoyance.extracts.loader import load_extract, workspace
from prevoyance.extracts.plan import plan_extract
from prevoyance.extracts.units import unit_doubts

AS_OF = date(2025, 12, 31)
HEADER = "claim_id;birth_date;occurrence_date;exit_date;exit_reason;daily_benefit"


@dataclass
class Result:
    """`kept` are the rows that a preview prints; `tables` are the stored ones."""

    counts: tuple
    kept: list
    tables: dict
    log: list
    warnings: dict
    formats: dict
    left_out: int
    units: dict

    def column(self, name):
        return [row[name] for row in self.kept]

    def findings(self, severity):
        return [(row["line"], row["rule"]) for row in self.log if row["severity"] == severity]


def write(folder, content, name="extract.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def claims_text(*rows, header=HEADER):
    return "\n".join([header, *rows, ""])


def claim(name="C1", birth="14/03/1970", occurred="15/01/2024", left="20/03/2024", benefit="50"):
    return f"{name};{birth};{occurred};{left};recovered;{benefit}"


def load(name, path, *, before=(), as_of=AS_OF, validation=None, needs=(), **settings):
    """`before` holds (extract, path or settings) for those that this one's rules look into."""
    extracts = [(other, file if isinstance(file, dict) else {"path": file}) for other, file in before] + [
        (name, ({"path": path} if path else {}) | settings)
    ]
    with tempfile.TemporaryDirectory() as folder, workspace(Path(folder)) as connection:

        def rows(query):
            return connection.sql(query).to_arrow_table().to_pylist()

        done = {}
        for extract, given in extracts:
            checked = ExtractSettings.model_validate(given)
            fetched = {
                section: fetch(section, source, as_of, Path(folder, section))
                for section, source in database_sources({extract: checked}).items()
            }
            plan = plan_extract(extract, checked, as_of, needs, fetched)
            loaded = load_extract(connection, plan, ValidationSettings.model_validate(validation or {}), done)
            done[extract] = loaded
        counts = (loaded.rows_read, loaded.rows_kept, loaded.rows("merge"), loaded.rows("reject"))
        assert counts[0] == sum(counts[1:]) + loaded.rows_left_out
        result = Result(
            counts,
            rows(loaded.kept),
            {table: rows(query) for table, query in loaded.tables.items()},
            rows(f"from row_log where extract = '{name}' order by row_id, rule"),
            {notice.code: notice.en for notice in warnings.load_notices(loaded)},
            {row["name"]: (row["format"], row["settled_by"]) for row in reconciliation.formats(loaded)},
            loaded.rows_left_out,
            {doubt.name: doubt.finding.en for doubt in unit_doubts(connection, done)},
        )
        assert len(result.findings("reject")) == counts[3]
        return result
