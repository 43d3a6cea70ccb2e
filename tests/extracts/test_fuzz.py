"""Damaged copies of our own samples give rows or one plain error.

For a longer run: `python -m tests.extracts.test_fuzz FIRST_SEED COUNT [SAMPLE ...]`.
"""

import gzip
import io
import random
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prevoyance.base.errors import PrevoyanceError
from prevoyance.base.extract_settings import SourceSettings
from prevoyance.extracts import read_grid, read_reference_table, read_table
from prevoyance.extracts.fixed_width import FixedWidth
from prevoyance.extracts.layout import body, find_tables
from tests.extracts import books
from tests.extracts.loading import load, write
from tests.extracts.test_files import DATA
from tests.extracts.test_reference import csv, layouts
from tests.extracts.test_workbooks import CELLS, HEADERS, MERGES, ROWS, SAS_PAGE, TWO_ROWS

MUTATIONS = 50
LOADED_WHOLE = 50
"""One mutation in so many also goes through the rules, which take a hundred times longer."""

NUMBERS = [b"0", b"-1", b"1", b"255", b"65536", b"1048577", b"4294967295", b"1e999", b"nan", b"9" * 5000, b""]
PIECES = [
    *(bytes([byte]) for byte in b"\0\x1f\xff\xe9\r\n\"';,<>&%-. "),
    *(text.encode() for text in ("²", "٣", "\ufeff", "\u2028", "&#0;", "&#xD800;", "<![", "<!--", "Total")),
    *(b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(8)),
]
LIBRARY_TEXT = re.compile(r"panic|Traceback|unwrap|zlib|thrift|out of bounds|index out|Errno", re.IGNORECASE)


def extract(path):
    """Every cell, by both ways of reading a source."""
    for table in find_tables(path, HEADERS):
        list(table.source.rows())
        for make in table.source.blocks(table.header):
            for column in body(make(), table.header).columns:
                column.validate(full=True)


def fixed_width(path):
    positions = {"claim_id": (1, 3), "occurrence_date": (4, 11), "daily_benefit": (12, 16)}
    settings = SourceSettings(path=path, positions=positions, implied_decimals={"daily_benefit": 2})
    list(FixedWidth(path, settings).rows())


def parquet(**options):
    content = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(ROWS), content, **options)
    return content.getvalue()


TEXT = csv([["Sinistres à fin 2025"], HEADERS, *CELLS]).replace(b"open", b'"open"')
BLOCKS = layouts("invalidity")["titles"]
TRIANGLE = [
    ["Réglé"],
    ["Origine", 12, 24, "Total"],
    [2023, 1.5, 3, 4.5],
    [2024, 2, None, 2],
    ["Total", 3.5, 3],
]
LONG = {"claim_id": "text", "birth_date": "date", "daily_benefit": "number"}
SAMPLES = {
    # name: (content, what reads it from a path)
    "csv": (TEXT, extract),
    "utf-16": (TEXT.decode().encode("utf-16"), extract),
    "gzip": (gzip.compress(TEXT, mtime=0), extract),
    "zip": (books.zipped({"claims.csv": TEXT}), extract),
    **{writer.__name__: (writer([*TWO_ROWS, *CELLS], MERGES), extract) for writer in books.WRITERS},
    "xls of xlwt": ((DATA / "synthetic_claims.xls").read_bytes(), extract),
    "ods of odfpy": ((DATA / "synthetic_claims.ods").read_bytes(), extract),
    "page of sas": (SAS_PAGE.format("windows-1252").encode("cp1252"), extract),
    "parquet": (parquet(), extract),
    "plain parquet": (parquet(compression="none", store_schema=False), extract),
    "sas": ((DATA / "synthetic_claims.sas7bdat").read_bytes(), extract),
    "fixed width": ("Aé1202306180421E\nB 22024022305650\n".encode(), fixed_width),
    "triangle": (csv(TRIANGLE), read_grid),
    "triangle in xlsx": (books.xlsx(TRIANGLE), read_grid),
    "long table": (TEXT, partial(read_table, kinds=LONG)),
    "long table in parquet": (parquet(compression="none"), partial(read_table, kinds=LONG)),
    "blocks": (csv(BLOCKS), partial(read_reference_table, "invalidity")),
    "blocks in ods": (books.ods(BLOCKS), partial(read_reference_table, "invalidity")),
    "mortality": (b"Age;lx\n0;0\n1;1000\n2;990,5\n3;0\n", partial(read_reference_table, "mortality_male")),
    "curve": (b"Maturity;Rate\n6 mois;2,1 %\n1;0,022\n2;0,023\n", partial(read_reference_table, "curve")),
}


def mutated(content, chance):
    """Mostly, an archive stays whole and a file inside it is damaged."""
    if content.startswith(b"PK") and chance.random() < 0.7:
        members = books.unzipped(content)
        name = chance.choice([name for name in members if not re.search("theme|docProps", name)])
        name = chance.choice([name, *(name for name in members if re.search(r"sheet1|content\.", name))])
        inside = {name: mutated(members.pop(name), chance)}
        return books.zipped(members if chance.random() < 0.03 else members | inside)
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        content = _changed(content, chance) if content else content
    return content


def _changed(content, chance):
    def one(pattern):
        return chance.choice([found.span() for found in re.finditer(pattern, content)] or [(0, 1)])

    at = one(rb"[^\0]")[0] + chance.choice([0, 0, 1, 2])  # binary files are mostly padding
    piece = chance.choice(PIECES)
    number, unit, other = one(rb"\d+"), *(one(rb"<[^<>]*>|[^<\n]+\n?") for _ in range(2))
    value, another = (one(rb'(?<==")[^"]*|(?<=[;>])[^;<\n]+') for _ in range(2))
    (start, end), new = chance.choice(
        [
            *[((at, at + 1), chance.randbytes(1))] * 3,
            *[((at, at + len(piece)), piece)] * 2,
            ((at, at), piece),
            ((at, at + chance.randrange(1, 40)), b""),
            ((at, len(content)), b""),
            *[(number, chance.choice(NUMBERS))] * 2,
            (value, chance.choice([piece, content[slice(*another)]])),
            (unit, b""),
            (unit, content[slice(*other)]),
            (unit, content[slice(*unit)][:1000] * chance.choice([2, 300])),
        ]
    )
    return content[:start] + new + content[end:]


def is_read(name, seed, folder):
    """False for a plain error; any other is raised."""
    content, read = SAMPLES[name]
    path = write(folder, mutated(content, random.Random(f"{name} {seed}")), "sample")
    try:
        read(path)
        if read is extract and seed % LOADED_WHOLE == 0:
            load("claims", path)
    except PrevoyanceError as error:
        message = str(error)
        assert "sample" in message and len(message) < 2500, message
        assert "\n" not in message and not LIBRARY_TEXT.search(message), message
        return False
    except BaseException as error:
        error.add_note(f"Sample `{name}`, seed {seed}")
        raise
    return True


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_rows_or_one_plain_error(tmp_path, capfd, name):
    content, read = SAMPLES[name]
    read(write(tmp_path, content))
    outcomes = [is_read(name, seed, tmp_path) for seed in range(MUTATIONS)]
    assert not all(outcomes)
    assert capfd.readouterr().err == ""


def campaign(first, count, names):
    from benchmarks.harness import peak_mb

    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            read = slowest = 0
            for seed in range(first, first + count):
                start = time.perf_counter()
                try:
                    read += is_read(name, seed, Path(folder))
                except Exception as error:
                    print(f"FAULT {name}, seed {seed}: {error!r:.200}")
                slowest = max(slowest, time.perf_counter() - start)
            print(
                f"{name}: {read} of {count} read; at most {slowest:.2f} s and {peak_mb():.0f} MB", flush=True
            )


if __name__ == "__main__":
    campaign(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or SAMPLES)
