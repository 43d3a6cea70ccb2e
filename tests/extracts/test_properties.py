import csv
import gzip
import io
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.extracts.loading import claims_text, load, write

MONTHS = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()  # noqa: SIM905
DATES = [
    date.isoformat,
    lambda day: f"{day:%d/%m/%Y}",
    lambda day: f"{day:%d.%m.%y} 10:30",
    lambda day: f"{day:%Y%m%d}",
    lambda day: f"{day:%d%b%Y}".upper(),
    lambda day: f"{day.day} {MONTHS[day.month - 1]} {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]
AMOUNTS = [
    lambda amount: f"{amount:.2f}",
    lambda amount: f"{amount:,.2f}",
    lambda amount: f"{amount:.2f}".replace(".", ","),
    lambda amount: f"{amount:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda amount: f"{amount:,.2f} €".translate(str.maketrans(",.", "\u00a0,")),
    lambda amount: f"{abs(amount):.2f}{'-' * (amount < 0)}",
]


def is_not_rows(text):
    """A line break with a whole row's separators is refused, as a quote that swallows the next row."""
    return "\n" not in text or max(map(text.count, ";,|\t")) < 3


PAYMENTS = st.lists(
    st.fixed_dictionaries(
        {
            "claim_id": st.text("0123456789AZ", min_size=1, max_size=6),
            "payment_date": st.dates(date(1990, 1, 1), date(2025, 12, 31)),
            "amount": st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
            "note": st.text("aœ€;,|\t\n\"' =<", max_size=8).filter(is_not_rows).map("x{}x".format),
        }
    ),
    min_size=1,
    max_size=8,
    unique_by=(lambda row: row["claim_id"], lambda row: "".join(row["note"].split())),
)


def write_csv(folder, cells, draw):
    text = io.StringIO()
    separator = draw(st.sampled_from(";,\t|"))
    text.write(draw(st.sampled_from(["", f"sep={separator}\n", "Règlements, 2025\n\n"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(cells)
    content = text.getvalue().replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    encoded = content.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
    return write(folder, gzip.compress(encoded) if draw(st.booleans()) else encoded)


def write_workbook(folder, cells, draw):
    with xlsxwriter.Workbook(folder / "file", {"default_date_format": "dd/mm/yy"}) as book:
        sheet, top = book.add_worksheet(), draw(st.integers(0, 3))
        for number, row in enumerate(cells):
            sheet.write_row(top + number, top, row)
    return folder / "file"


def write_parquet(folder, cells, draw):
    pq.write_table(pa.table(list(map(list, zip(*cells[1:], strict=True))), names=cells[0]), folder / "file")
    return folder / "file"


@settings(max_examples=60)
@given(PAYMENTS, st.data())
def test_any_table_in_any_dialect_reads_back_equal(tmp_path_factory, payments, data):
    draw = data.draw
    writer = draw(st.sampled_from([write_csv, write_csv, write_workbook, write_parquet]))
    is_typed = writer is not write_csv and draw(st.booleans())
    forms = (
        {}
        if is_typed
        else {"payment_date": draw(st.sampled_from(DATES)), "amount": draw(st.sampled_from(AMOUNTS))}
    )
    names = draw(st.permutations(list(payments[0])))
    cells = [[forms[name](row[name]) if name in forms else row[name] for name in names] for row in payments]
    headers = [draw(st.sampled_from([name, name.upper(), f" {name.replace('_', ' ')} "])) for name in names]
    path = writer(tmp_path_factory.mktemp("dialect"), [headers, *cells], draw)
    assert load("payments", path, features=["note"]).kept == payments


DAYS = st.integers(0, 4).map(lambda n: str(date(2025, 10, 31) + timedelta(30 * n)))
DIRTY = st.tuples(
    st.sampled_from(["A", "B", "C", ""]),
    st.sampled_from(["2025-10-01", "2025-10-01", "2026-01-02", "never"]),
    DAYS | st.just(""),
    st.sampled_from(["open", "recovered", "invalidity", "", "open;extra"]),
    DAYS,
)


@settings(max_examples=25)
@given(
    st.lists(DIRTY, min_size=1, max_size=15), st.sampled_from(["snapshot_date", "spell_start_date", "other"])
)
def test_every_row_is_kept_merged_or_rejected(tmp_path_factory, rows, last):
    text = claims_text(*map(";".join, rows), header=f"claim_id;occurrence_date;exit_date;exit_reason;{last}")
    result = load("claims", write(tmp_path_factory.mktemp("dirty"), text))
    read, kept, merged, rejected = result.counts
    assert read == len(rows) == kept + merged + rejected
    assert kept == len(result.kept)
    ids = [row["claim_id"] for row in result.tables["claims"]]
    assert len(ids) == len(set(ids))
    assert all(row["duration_days"] >= 1 for row in result.tables["claims"])
