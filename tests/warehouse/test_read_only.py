import pandas as pd
import pytest

from prevoyance import SettingsError
from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.hashes import folder_hashes
from prevoyance.warehouse.manifest import FORMAT_VERSION, MANIFEST, write_json
from prevoyance.warehouse.runs import MARKER

TABLE = "warehouse/runs/1/tables/rates.parquet"
COPY = f"copy (select 1) to '{TABLE}'"
LOG = "enable_logging(storage_path = 'logs')"


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


WRITING = [
    COPY,
    f"explain analyze {COPY}",
    f"EXPLAIN (ANALYZE, FORMAT json) /* été */ {COPY.replace('copy', 'COPY')}",
    f"{COPY}; select 1",
    f"select 1; -- then\n{COPY}",
    f"with saved as ({COPY}) from saved",
    f"with saved as materialized (\u00a0{COPY}) select 1 as copy from saved",
    f"create table kept as with saved as ({COPY}) from saved; from kept",
    f"prepare saving as {COPY}; execute saving",
    "explain analyze copy (pivot rates on age) to 'b.csv'",
    f"from json_execute_serialized_sql(json_serialize_sql({quoted(f'with saved as ({COPY}) from saved')}))",
    f"from {LOG}; select 1",
    f"call {LOG}; select 1",
    "from system.main.\"Enable_Logging\" /**/ (storage_path = 'logs'); select 1",
    f"create macro logged() as table from {LOG}; from logged(); select 1",
    f"from query({quoted(f'from {LOG}')}); select 1",
    f"from query('from ' || {quoted(LOG)}); select 1",
    "from enable_profiling(format = 'json', save_location = 'profile.json'); select 1",
    "set log_query_path = 'queries.log'; select 1",
    "pragma log_query_path = 'queries.log'; select 1",
    "explain analyze set log_query_path = 'queries.log'; select 1",
    "explain (analyze) set log_query_path = 'queries.log'; select 1",
    "attach 'other.duckdb'; select 1",
    "export database 'exported'; select 1",
    "create persistent secret kept (type http); select 1",
]
READING = {
    "from rates order by age": 40,
    "(select min(age) from rates);;": 40,
    "select 'copy; attach' as copy -- copy rates to 'b.csv'": "copy; attach",
    "select copy.age::text || 'é' from rates as copy where copy.rate >= 0.2": "41é",
    "select\u00a0min(age)\u00a0from rates": 40,
    "describe rates": "age",
    "summarize rates": "age",
    "pivot rates on age using sum(rate)": 0.1,
    "unpivot (select min(age) as age from rates) on age": "age",
    "explain from rates": "physical_plan",
    "explain (from rates)": "physical_plan",
    "explain analyze from rates": "analyzed_plan",
    "explain (analyze, format json) from rates": "analyzed_plan",
    "select name from rates join 'own.csv' using (age)": "forty",
    "select name from read_csv('own.csv'), range(1)": "forty",
    "from query('select max(age) from rates where ''a'' = ''a''')": 41,
    "create or replace temp table old as from rates where age > 40; from old": 41,
    "create macro twice(x) as 2 * x; select twice(min(age)) from rates": 80,
    "set variable age = 41; set threads = 1; select rate from rates where age = getvariable('age')": 0.2,
    "pragma table_info('rates')": 0,
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A run of one table, with a file of the user's beside the warehouse."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))  # where DuckDB keeps its secrets
    (tmp_path / TABLE).parent.mkdir(parents=True)
    pd.DataFrame({"age": [40, 41], "rate": [0.1, 0.2]}).to_parquet(TABLE)
    (tmp_path / "own.csv").write_text("age,name\n40,forty\n")
    for path in (MARKER, f"runs/1/{MANIFEST}"):
        write_json({"format_version": FORMAT_VERSION}, tmp_path / "warehouse" / path)
    monkeypatch.setattr("prevoyance.warehouse.catalog.refresh_catalog", lambda warehouse: None)
    return Warehouse("warehouse").open()


@pytest.mark.parametrize("query", WRITING)
def test_a_query_that_would_write_a_file_is_refused(run, cli, tmp_path, query):
    before = folder_hashes(tmp_path)
    with pytest.raises(SettingsError, match="only reads"):
        run.sql(query)
    outcome = cli("sql", query)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert "only reads" in outcome.err
    assert folder_hashes(tmp_path) == before

    with run.connect() as unguarded:
        unguarded.execute(query)
    assert folder_hashes(tmp_path) != before


@pytest.mark.parametrize(("query", "first"), READING.items())
def test_a_query_that_reads_is_run(run, cli, query, first):
    assert run.sql(query).iloc[0, 0] == first
    outcome = cli("sql", query, "--format", "csv")
    assert outcome.status == 0, outcome.err
    assert outcome.out.splitlines()[1].split(",")[0] == str(first)


@pytest.mark.parametrize(
    "query", ["", ";", " -- nothing", "explain", "select 'open", "from query(", "from query('')"]
)
def test_what_is_no_query_is_one_message(run, cli, query):
    outcome = cli("sql", query)
    assert (outcome.status, outcome.out) == (2, "")


def test_a_parameter_may_stand_beside_a_column_named_copy(run):
    assert run.sql("select rate as copy from rates where age = $age", age=41)["copy"].tolist() == [0.2]
