import gzip
import zipfile
from datetime import date

import pytest

from prevoyance.base.closing import Need
from prevoyance.base.errors import DataError
from prevoyance.extracts import decoding, delimited
from tests.extracts.loading import HEADER, claim, claims_text, load, write

CLEAN = (
    "claim_id,birth_date,cause,occurrence_date,exit_date,exit_reason,daily_benefit\n"
    "001,1965-02-01,cœur à 5 €,2024-01-15,2024-03-20,recovered,100.6\n"
    "002,1975-12-21,accident,2024-02-03,,open,1045.25\n"
)
HEAD, FIRST, SECOND = CLEAN.splitlines()
FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "big-endian without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("cp1252")),
    "decomposed accents": CLEAN.replace("à", "a\u0300"),
    "mixed line ends": f"{HEAD}\r\n{FIRST}\r{SECOND}\n",
    "no last line end": CLEAN.strip(),
    "end-of-file byte": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=!\n" + CLEAN.replace(",", "!"),
    "titles": "Sinistres; export du 05/01/2026\nArrêté,2025\n\n" + CLEAN,
    "empty rows": f"{HEAD}\n\n{FIRST}\n,,,,,,\n   \n{SECOND}\n\n",
    "total": CLEAN + "TOTAL,,,,,,1145.85\n",
    "short total and note": CLEAN + "Total général,1145.85\n\nSource : gestion\n",
    "header again": f"{HEAD}\n{FIRST}\n{HEAD}\n{SECOND}\n",
    "header spelling": CLEAN.replace(
        HEAD, " CLAIM ID,BirthDate,Causé,Occurrence-Date,exit date,EXIT_REASON,Daily benefit "
    ),
    "code spelling": CLEAN.replace("recovered", " RÉCOVERED "),
    "quoted after spaces": "".join('"' + '", "'.join(line.split(",")) + '"\n' for line in CLEAN.splitlines()),
    "trailing separator": f"{HEAD}\n{FIRST},\n{SECOND},\n",
    "one trailing separator": f"{HEAD}\n{FIRST}\n{SECOND},,\n",
    "excel's text formula": CLEAN.replace("\n001", '\n="001"'),
    "narrow space": CLEAN.replace(",", ";").replace("100.6", "100,60 €").replace("1045.25", "1\u202f045,25"),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    rows = load("claims", write(tmp_path_factory.mktemp("clean"), CLEAN)).kept
    assert [(row["claim_id"], row["cause"], row["exit_date"], row["daily_benefit"]) for row in rows] == [
        ("001", "cœur à 5 €", date(2024, 3, 20), 100.6),
        ("002", "accident", None, 1045.25),
    ]
    return rows


@pytest.fixture
def small_blocks(monkeypatch):
    """Pieces and blocks of a few hundred bytes, so that every boundary falls somewhere awkward."""
    monkeypatch.setattr(decoding, "MAX_LINE_BYTES", 211)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_users_save_it_reads_as_the_clean_one(tmp_path, clean, form):
    result = load("claims", write(tmp_path, FORMS[form]))
    assert (result.kept, result.counts) == (clean, (2, 2, 0, 0))


def test_a_zipped_file_reads_as_the_clean_one(tmp_path, clean):
    with zipfile.ZipFile(tmp_path / "claims.zip", "w") as archive:
        archive.writestr("claims.csv", CLEAN)
    assert load("claims", tmp_path / "claims.zip").kept == clean


def test_late_codes_and_decimals_after_30000_plain_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINE_BYTES", 20_000)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 100_000)
    rows = "".join(f"{10_000 + n};{n};e\n" for n in range(30_000))
    path = write(tmp_path, f"area;cost;label\n{rows}01001;100.60;cœur\n2A004;7;€\n", encoding="cp1252")
    result = load("health", path, needs=[Need("health", (), ("cost",))], features=["label"])
    assert [tuple(row.values()) for row in result.kept[-2:]] == [("01001", "cœur", 100.6), ("2A004", "€", 7)]
    assert result.counts == (30_002, 30_002, 0, 0)


def test_an_ambiguous_amount_names_the_column_the_value_and_the_key(tmp_path):
    path = write(tmp_path, claims_text(claim("C1"), claim("C2", benefit="1.234")))
    with pytest.raises(DataError, match=r"line 3, column `daily_benefit`: `1.234`.*`decimal = "):
        load("claims", path)
    assert load("claims", path, decimal=",").column("daily_benefit") == [50, 1234]
    assert load("claims", path, decimal=".").column("daily_benefit") == [50, 1.234]


def test_a_stray_decimal_point_in_a_comma_column_is_rejected(tmp_path):
    rows = [claim(f"C{n}", benefit=text) for n, text in enumerate(("50,5", "60,25", "70.5"))]
    assert load("claims", write(tmp_path, claims_text(*rows))).findings("reject") == [
        (4, "unreadable_number")
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("other", ["disk", '5" disk'])
def test_lines_are_counted_across_quoted_breaks_and_blocks(tmp_path, small_blocks, end, other):
    rows = [f'{claim(f"C{n}")};"é; ""{n}""\nsuite";{other}' for n in range(60)]
    rows[41] = rows[41].replace("15/01/2024", "32/01/2024")
    rows[50] = "C50;14/03/1970"
    text = "Titre\n\n" + claims_text(*rows, header=HEADER + ";cause;other")
    result = load("claims", write(tmp_path, text.replace("\n", end)))
    assert result.findings("reject") == [(4 + 2 * 41, "unreadable_date"), (4 + 2 * 50, "ragged_row")]
    assert result.column("cause") == [f'é; "{n}"\nsuite' for n in range(60) if n not in (41, 50)]


def test_a_ragged_row_is_rejected_without_keeping_its_text(tmp_path):
    result = load("claims", write(tmp_path, claims_text(claim("C1"), "DUPONT;" + claim("C2"), claim("C3"))))
    assert result.findings("reject") == [(3, "ragged_row")]
    assert result.log[0]["detail"] == "7 cells under 6 headers"


@pytest.mark.parametrize("last", ["C2", "C2;14/0", "C2;14/03/1970;15/01/20"])
def test_a_file_cut_off_mid_line(tmp_path, last):
    result = load(
        "claims", write(tmp_path, f"claim_id;birth_date;occurrence_date\nC1;14/03/1970;15/01/2024\n{last}")
    )
    assert result.findings("reject") == [(3, "cut_off_row")]
    assert "file_cut_off" in result.warnings


def test_a_cut_that_cannot_be_seen_is_warned_of(tmp_path):
    assert "no_last_line_end" in load("claims", write(tmp_path, claims_text(claim())[:-2])).warnings


def test_a_client_named_total_is_not_a_total_line(tmp_path):
    assert load("claims", write(tmp_path, claims_text(claim(), claim("TOTAL")))).counts == (2, 2, 0, 0)


def test_a_row_of_units_is_rejected_rather_than_taken_for_codes(tmp_path):
    result = load(
        "claims", write(tmp_path, claims_text("id;jj/mm/aaaa;jj/mm/aaaa;jj/mm/aaaa;code;€", claim()))
    )
    assert result.findings("reject") == [(2, "unreadable_date")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (claims_text(), "header and no rows"),
        (claims_text(claim("C1"), '"' + claim("C2"), claim("C3"), claim("C4")), "line 3: a quote"),
        (claims_text('"' + claim("C1"), claim("C2"), claim('C3"')), "line 2: a quote"),
        (gzip.compress(CLEAN.encode())[:-20], "cut-off archive"),
        (CLEAN.encode() + "003,1975-12-21,été".encode("cp1252"), "line 4.*`encoding`"),
        (CLEAN.replace("cœur à 5 €", "maternités").encode("cp850"), "line 2.*`encoding`"),
        (b"<html><table></table></html>", "holds no table"),
        (b"<?xml version='1.0'?><claims/>", "not a CSV"),
        (claims_text(claim(), header=HEADER + ";claim_id"), "both headed `claim_id`"),
        (
            claims_text(claim().replace("recovered", "guéri")),
            "line 2, column `exit_reason`: unknown code `guéri`",
        ),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        load("claims", write(tmp_path, content))


def test_a_given_encoding_is_used(tmp_path):
    path = write(tmp_path, CLEAN.replace("cœur à 5 €", "maternités"), encoding="cp850")
    assert load("claims", path, encoding="cp850").column("cause")[0] == "maternités"


def test_a_cut_inside_a_code_is_not_an_unknown_code(tmp_path):
    text = "occurrence_date;exit_reason\n15/01/2024;open\n16/01/2024;op"
    assert load("claims", write(tmp_path, text)).findings("reject") == [(3, "cut_off_row")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("end", ["", "\n"])
def test_a_first_accent_at_the_end_of_a_piece_or_of_the_file(tmp_path, small_blocks, encoding, end):
    start = "occurrence_date;cause\n15/01/2024;"
    cause = "é".rjust(decoding.MAX_LINE_BYTES - len(start), "x")
    assert load("claims", write(tmp_path, start + cause + end, encoding=encoding)).column("cause") == [cause]
