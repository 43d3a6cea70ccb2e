"""Each file is small on disk and would take gigabytes if it were read whole."""

import gzip
import json
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from prevoyance.base.errors import DataError
from prevoyance.extracts import decoding, delimited, files, read_grid, source
from tests.extracts.loading import HEADER, claim, claims_text, load, write

MOST_MB = 600
PROGRAM = """
import json, sys
from pathlib import Path
from benchmarks.harness import peak_mb
from prevoyance import DataError
from prevoyance.extracts import read_grid
from tests.extracts.loading import load

messages = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        read_grid(path) if path.name.startswith("triangle") else load("claims", path)
    except DataError as error:
        messages[path.name] = str(error)
print(json.dumps([messages, peak_mb()]))
"""


def repeated(head, chunk, megabytes):
    return gzip.compress(head.encode()) + gzip.compress(chunk.encode() * (2**20 // len(chunk))) * megabytes


@pytest.mark.skipif(sys.platform == "win32", reason="peak memory is read as on Linux and macOS")
def test_input_past_each_limit_is_refused_in_little_memory(tmp_path, pytestconfig):
    write(tmp_path, repeated(claims_text(claim()), "x", 4000), "line.gz")
    write(tmp_path, HEADER + ";x" * 3000 + "\n", "columns.csv")
    write(tmp_path, repeated(claims_text(claim(), '"'), claim() + "\n", 4000), "quote.gz")
    write(tmp_path, repeated("origin;0;1\n", "2020;1;2\n", 4000), "triangle.gz")
    with xlsxwriter.Workbook(tmp_path / "cells.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(";"))
        sheet.write(1_000_000, 16_000, "stray")
    with zipfile.ZipFile(tmp_path / "bytes.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = 2**30 + 1  # the declared size, which is all that is read
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, tmp_path], cwd=pytestconfig.rootpath, capture_output=True, check=True
    )
    messages, peak = json.loads(done.stdout)
    assert "line longer than the limit" in messages["line.gz"]
    assert "3,006 columns, above the limit" in messages["columns.csv"]
    assert "line 3: a quote" in messages["quote.gz"]
    assert "more rows than such a table may have" in messages["triangle.gz"]
    assert "cells for a workbook" in messages["cells.xlsx"]
    assert "bytes, above the limit" in messages["bytes.xlsx"]
    assert peak < MOST_MB


def test_a_triangle_too_wide(tmp_path):
    line = ";".join(map(str, range(1500)))
    with pytest.raises(DataError, match="above the limit of 1,200"):
        read_grid(write(tmp_path, f"origin;{line}\n2020;{line}\n"))


def test_too_many_ragged_rows_or_files(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_RAGGED_ROWS", 3)
    monkeypatch.setattr(files, "MAX_FILES", 1)
    with pytest.raises(DataError, match="more than 3 rows, from line 3"):
        load("claims", write(tmp_path, claims_text(claim(), *["a;b"] * 5)))
    write(tmp_path, "", "other.csv")
    with pytest.raises(DataError, match="2 files, above the limit"):
        load("claims", tmp_path / "*.csv")


def test_too_many_lines_are_refused_before_their_rows_are_read(tmp_path, monkeypatch):
    for module in (source, delimited):
        monkeypatch.setattr(module, "MAX_LINES", 2000)
    assert load("claims", write(tmp_path, claims_text(*[claim()] * 1999))).counts[0] == 1999
    monkeypatch.setattr(decoding, "MAX_LINE_BYTES", 1000)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_000)
    monkeypatch.delattr(delimited.Delimited, "_split")
    write(tmp_path, claims_text(*[claim()] * 4000))
    pq.write_table(pa.table({"occurrence_date": ["2024-01-15"] * 2001}), tmp_path / "c.parquet")
    for name in ("extract.csv", "c.parquet"):
        with pytest.raises(DataError, match="more than the limit of 2,000 lines"):
            load("claims", tmp_path / name)
