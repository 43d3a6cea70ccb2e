"""Monthly snapshots at the size of a large insurer, from two administrators, against DuckDB's bare typed read."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from time import perf_counter, process_time

from benchmarks.harness import Measurement, isolated
from prevoyance.base.database import Connection, connect
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.extracts.loader import MEMORY_LIMIT, load_extract, workspace
from prevoyance.extracts.plan import plan_extract
from prevoyance.sql import literal

CLAIMS, SNAPSHOTS, TURNS = 640_000, 25, 3
AS_OF = date(2025, 12, 31)
SMALL_MEMORY = "600MB"
TYPES = {
    "claim_id": "varchar",
    "insured_id": "varchar",
    "birth_date": "date",
    "sex": "varchar",
    "cause": "varchar",
    "occurrence_date": "date",
    "benefit_start_date": "date",
    "exit_date": "date",
    "exit_reason": "varchar",
    "daily_benefit": "double",
    "annual_annuity": "double",
    "snapshot_date": "date",
}
# Synthetic claims. Each is listed in 25 monthly snapshots, and lasts under two years, so its last is closed.
TRUTH = """
create table truth as
select
    printf('S%07d', n) as claim_id,
    printf('A%07d', hash(n, 1) % 400000) as insured_id,
    date '2014-01-01' + (hash(n, 2) % 3600)::integer as occurrence_date,
    occurrence_date - 7000 - (hash(n, 3) % 15000)::integer as birth_date,
    if(hash(n, 4) % 2 = 0, 'M', 'F') as sex,
    ['maladie', 'accident', 'maternité'][(1 + hash(n, 5) % 3)::integer] as cause,
    occurrence_date + [0, 3, 15, 30][(1 + hash(n, 6) % 4)::integer] as benefit_start_date,
    benefit_start_date + (hash(n, 7) % 650)::integer as exit_date,
    if(hash(n, 8) % 20 = 0, 'invalidity', 'recovered') as exit_reason,
    (2000 + hash(n, 9) % 15000) / 100 as daily_benefit,
    (500000 + hash(n, 10) % 3000000) / 100 as annual_annuity
from range($claims) as claims (n)
"""
# As a French system writes them: month after month, with semicolons, decimal commas and the day first.
ROWS = """
select
    claim_id, insured_id, birth_date, sex, cause, occurrence_date, benefit_start_date,
    least(exit_date, snapshot_date) as exit_date,
    if(exit_date > snapshot_date, 'open', exit_reason) as exit_reason,
    daily_text as daily_benefit, annual_text as annual_annuity, snapshot_date
from (
    select
        *,
        replace(printf('%.2f', daily_benefit), '.', ',') as daily_text,
        replace(printf('%.2f', {factor} * annual_annuity), '.', ',') as annual_text
    from truth
    where hash(claim_id) % 2 = {number}
), (
    select last_day(month) as snapshot_date
    from range(date '2014-01-01', date '2026-01-01', interval 1 month) as months (month)
)
where date_diff('month', benefit_start_date, snapshot_date) between 0 and {last}
order by snapshot_date, claim_id
"""
# The second administrator has other headers, and gives the salary, of which the annuity is half.
_THEIRS = ("REF", "ASS", "NAIS", "SEXE", "CAUSE", "DT_AT", "DT_IJ", "FIN", "STATUT", "IJ", "SALAIRE", "IMAGE")
HEADERS = dict(zip(TYPES, _THEIRS, strict=True))
FILES = {"own.csv": {name: name for name in TYPES}, "delegated.csv": HEADERS}


@dataclass(frozen=True)
class Load:
    seconds: float
    cpu_seconds: float
    rows: int
    wrong_claims: int


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        small, large = Path(name) / "small", Path(name) / "large"
        isolated(write_snapshots, small, CLAIMS // 10)
        isolated(write_snapshots, large, CLAIMS)
        turns = [(isolated(bare_read, large), isolated(load, large, MEMORY_LIMIT)) for _ in range(TURNS)]
        (bare, bare_cpu), _ = min(bare for bare, _ in turns)
        whole, peak = min((ours for _, ours in turns), key=lambda ours: ours[0].seconds)
        tenth, _ = isolated(load, small, MEMORY_LIMIT)
        spilled, spilled_peak = isolated(load, large, SMALL_MEMORY)
        megabytes = sum((large / file).stat().st_size for file in FILES) / 1e6
    ratio, growth = whole.seconds / bare, whole.seconds / tenth.seconds
    return [
        Measurement(
            f"Read, validate and merge {whole.rows:,} snapshot rows, from two sources with a derive",
            "at most 2 times a bare typed read_csv, under 4 GB",
            f"{ratio:.2f} times",
            ratio <= 2 and peak < 4000 and not whole.wrong_claims,
            f"{whole.seconds:.1f} s against {bare:.1f} s (processor time {whole.cpu_seconds:.0f} s against "
            f"{bare_cpu:.0f} s), the best of {TURNS} each; two synthetic French CSV files, {megabytes:,.0f} MB",
            _accuracy(whole, CLAIMS),
            peak,
        ),
        Measurement(
            f"The same, from {tenth.rows:,} to {whole.rows:,} rows",
            "time grows at most 12 times",
            f"{growth:.1f} times",
            growth <= 12 and not tenth.wrong_claims,
            f"{tenth.seconds:.1f} s, then {whole.seconds:.1f} s",
            _accuracy(tenth, CLAIMS // 10),
        ),
        Measurement(
            f"The same, with DuckDB held to {SMALL_MEMORY}",
            "spills to disk, with the same claims",
            f"{spilled.seconds:.1f} s",
            not spilled.wrong_claims and spilled_peak < peak,
            accuracy=_accuracy(spilled, CLAIMS),
            peak_mb=spilled_peak,
        ),
    ]


def write_snapshots(folder: Path, claims: int) -> None:
    folder.mkdir()
    with connect(temp_directory=folder / "spill") as connection:
        connection.execute(TRUTH, {"claims": claims})
        connection.execute(f"copy truth to {literal(folder / 'truth.parquet')}")
        for number, (file, headers) in enumerate(FILES.items()):
            rows = ROWS.format(last=SNAPSHOTS - 1, number=number, factor=number + 1)
            columns = ", ".join(f"{name} as {header}" for name, header in headers.items())
            connection.execute(
                f"copy (select {columns} from ({rows})) to {literal(folder / file)} "
                "(delimiter ';', dateformat '%d/%m/%Y')"
            )


def bare_read(folder: Path) -> tuple[float, float]:
    """Wall and processor seconds to a table in memory, with the dialect and every type given."""
    files = ", ".join(literal(folder / file) for file in FILES)
    with connect() as connection:
        start, cpu_start = perf_counter(), process_time()
        connection.execute(
            f"create table claims as from read_csv([{files}], auto_detect = false, "
            f"header = true, delim = ';', decimal_separator = ',', dateformat = '%d/%m/%Y', columns = {TYPES})"
        )
        return perf_counter() - start, process_time() - cpu_start


def load(folder: Path, memory_limit: str) -> Load:
    """From the settings to the claims in Parquet, as a run does."""
    delegated = {
        "path": folder / "delegated.csv",
        "columns": {name: header for name, header in HEADERS.items() if name != "annual_annuity"},
        "derive": {"annual_annuity": '0.5 * number("SALAIRE")'},
    }
    settings = ExtractSettings.model_validate({"sources": [{"path": folder / "own.csv"}, delegated]})
    start, cpu_start = perf_counter(), process_time()
    with workspace(folder, memory_limit) as connection:
        plan = plan_extract("claims", settings, AS_OF)
        loaded = load_extract(connection, plan, ValidationSettings.model_validate({}))
        output = literal(folder / "claims.parquet")
        connection.execute(f"copy ({loaded.tables['claims']}) to {output} (compression zstd)")
        seconds, cpu_seconds = perf_counter() - start, process_time() - cpu_start
        return Load(seconds, cpu_seconds, loaded.rows_read, differences(connection, folder))


def differences(connection: Connection, folder: Path) -> int:
    columns = ", ".join(name for name in TYPES if name != "snapshot_date")
    ours, truth = (
        f"select {columns} from {literal(folder / f'{name}.parquet')}" for name in ("claims", "truth")
    )
    query = f"select count(*) from (({ours} except all {truth}) union all ({truth} except all {ours}))"
    return int(connection.execute(query).fetchall()[0][0])


def _accuracy(load: Load, claims: int) -> str:
    return f"{load.wrong_claims:,} differences from the {claims:,} claims that were written"
