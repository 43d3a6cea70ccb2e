import csv
import re
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from prevoyance.report.page import Page
from prevoyance.synthetic.files import write_french_csv
from prevoyance.warehouse.export import export_run
from tests.support import small_insurer

TEXTS = ["=1+1", "<script>alert(1)</script>", "'; drop table claims; --", "{=2+2}", "$\\frac$"]
HEADER = '<b>"site"; --'


@pytest.fixture(scope="module")
def results(tmp_path_factory, publish):
    """A run in French, with awkward text in a header, a segment's values, ids and a rejected cell."""
    studies = f"[experience]\ncompare_smoothers = false\nsegments = ['{HEADER}']\n[reserves]"
    path = small_insurer(tmp_path_factory.mktemp("outputs"), studies, head='language = "fr"')
    path.write_text(path.read_text().replace('"claims.csv"', f"\"claims.csv\"\nfeatures = ['{HEADER}']"))
    claims = pd.read_csv(path.with_name("claims.csv"), sep=";", dtype=str)
    claims[HEADER] = [TEXTS[row % len(TEXTS)] for row in claims.index]
    claims["claim_id"] = "=" + claims["claim_id"]
    claims.loc[claims["exit_reason"] == "open", "exit_date"] = claims[
        "occurrence_date"
    ]  # so benefits are due
    claims.loc[0, "birth_date"] = TEXTS[1]
    write_french_csv(claims, path.with_name("claims.csv"))
    return publish(path)


def test_the_report_fetches_nothing_and_keeps_text_as_text(results):
    html = results.report.read_text(encoding="utf-8")
    assert html.count("<svg") >= 5
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "<code>rejects</code>" in html
    assert '<b>"site' not in html
    assert [
        link for link in re.findall(r'(?:href|src)="([^"]*)', html) if not link.startswith(("#", "data:"))
    ] == []


def test_the_summary_leads_the_french_report_with_french_numbers(results):
    total = results.sql("select sum(amount) filter (is_counted) as total from reserve_summary")["total"][0]
    html = results.report.read_text(encoding="utf-8")
    summary = html[html.index('id="summary"') : html.index('id="data"')]
    assert "Résultats au 31/12/2025" in summary
    assert f"{total:,.0f}".replace(",", "\u202f") in summary.partition("Total des provisions")[2]


def test_the_workbook_has_real_numbers_and_dates_and_no_formula(results):
    book = openpyxl.load_workbook(results.workbook)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert book.sheetnames[0] == "Synthèse"
    assert [cell.value for cell in cells if cell.data_type == "f"] == []
    assert any(isinstance(cell.value, datetime) for cell in cells)
    _, names, *rows = book["claim_reserves"].values
    stored = results.read("claim_reserves")
    assert [row[names.index("claim_id")] for row in rows] == stored["claim_id"].tolist()
    assert [row[names.index("total")] for row in rows] == pytest.approx(stored["total"].tolist(), rel=1e-14)


def test_csv_for_excel_is_french_and_starts_no_formula(results, tmp_path):
    export_run(results, tmp_path)
    with (tmp_path / "tables" / "claim_reserves.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    stored = results.read("claim_reserves")
    assert [row["claim_id"] for row in rows] == ["'" + claim for claim in stored["claim_id"]]
    assert [float(row["total"].replace(",", ".")) for row in rows] == stored["total"].tolist()
    assert "." not in "".join(row["total"] for row in rows)


def test_chart_ticks_are_written_in_the_language():
    page = Page("fr")
    with page.chart("", columns=2) as (left, right):
        left.plot([2016, 2024], [0, 2.5e6])
        page.ticks(left.yaxis, "amount")
        right.semilogy([0, 1], [0.001, 10])
    labels = re.findall(r">([^<>]+)</text>", page.blocks[0].svg)
    assert {"2020", "1,5\u202fM", "0,01", "0,4"} <= set(labels)
