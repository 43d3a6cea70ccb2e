"""`derive` and `where`."""

from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prevoyance import DataError, SettingsError
from prevoyance.extracts import delimited
from tests.extracts.loading import load, write

TEXT = """Extraction du mois
claim_id;Jour;Salaire brut;Branche;Code
A;15/01/2024;30 000,50;AT;1
B;03/02/2024;1.200,00;AT ;2
C;illisible;n'importe quoi;DC;9
D;04/02/2024;;;1
"""
DAY = {"occurrence_date": "Jour"}


def claims(folder, text=TEXT, **keys):
    return load("claims", write(folder, text), **{"columns": DAY} | keys)


def test_rows_left_out_are_counted_and_never_judged(tmp_path):
    result = claims(
        tmp_path,
        columns=DAY | {"sex": "Code"},
        derive={"annual_annuity": '0.35 * number("Salaire brut")'},
        where="\"Branche\" = 'AT'",
    )
    assert (result.counts, result.left_out) == ((4, 2, 0, 0), 2)
    assert result.column("annual_annuity") == pytest.approx([10_500.175, 420])
    assert "1 of the rows" in result.warnings["where_undecided"]
    assert "where_undecided" not in claims(tmp_path, where="coalesce(branche, '') = 'AT'").warnings


def test_a_cell_that_an_expression_cannot_read_rejects_its_row(tmp_path):
    text = TEXT.replace("illisible", "05/02/2024")
    for keys in (
        {"derive": {"annual_annuity": 'number("Salaire brut")'}},
        {"where": 'number("Salaire brut") > 0'},
    ):
        (reject,) = claims(tmp_path, text, **keys).log
        assert (reject["line"], reject["rule"]) == (5, "unreadable_number")
        assert reject["detail"].startswith("Salaire brut: `n'importe quoi` is not a number")
    divided = claims(tmp_path, text, derive={"daily_benefit": "1 / (number(Code) - 1)"})
    assert divided.findings("reject") == [(3, "unreadable_number"), (6, "unreadable_number")]


def test_the_whole_file_settles_the_format_under_an_expression(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1)
    rows = [f"C{n};01/02/2024;1.500;AT;1" for n in range(90_000)]
    rows += [f"Z{n};01/25/2024;2.5;AT;1" for n in range(20_000)]
    text = "\n".join(["claim_id;Jour;Salaire brut;Branche;Code", *rows, ""])
    where = "date(Jour) < date '2024-01-10' and number(\"Salaire brut\") < 2"
    result = claims(tmp_path, text, where=where, derive={"exit_date": "date(Jour) + 10"})
    assert (result.counts[1], result.left_out, result.kept[0]["exit_date"]) == (
        90_000,
        20_000,
        date(2024, 1, 12),
    )
    with pytest.raises(DataError, match=r"`Salaire brut`: `1\.500` is another number"):
        claims(tmp_path, text.replace("2.5", "2"), derive={"daily_benefit": 'number("Salaire brut")'})


def test_every_kind_of_column_may_be_derived(tmp_path):
    (row,) = claims(
        tmp_path,
        where="claim_id = 'A'",
        derive={
            "insured_id": "Branche || '-' || Code",
            "birth_date": "'14/03/' || (1969 + Code::int)",
            "exit_date": "as_of - interval 1 day",
            "exit_reason": "case when Code = 1 then 'Reprise' end",
            "daily_benefit": "number(left(\"Salaire brut\", 2) || ',5')",
            "is_taken_over": "Code = '1'",
            "share": "number(Code) * 1.125",
        },
        values={"exit_reason": {"Reprise": "recovered"}},
        features=["share"],
    ).kept
    assert row == {
        "claim_id": "A",
        "insured_id": "AT-1",
        "birth_date": date(1970, 3, 14),
        "occurrence_date": date(2024, 1, 15),
        "exit_date": date(2025, 12, 30),
        "exit_reason": "recovered",
        "daily_benefit": 30.5,
        "is_taken_over": True,
        "share": 1.125,
    }


def test_a_typed_file_keeps_its_types(tmp_path):
    table = pa.table(
        {"claim_id": ["A", "B"], "Jour": [date(2024, 1, 15), date(2019, 1, 1)], "Salaire": [1.234, 9.0]}
    )
    pq.write_table(table, tmp_path / "claims.parquet")
    keys = {"where": "Jour >= '2020-01-01'", "derive": {"annual_annuity": "Salaire + number(Salaire)"}}
    assert load("claims", tmp_path / "claims.parquet", columns=DAY, **keys).column("annual_annuity") == [
        2.468
    ]


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("0.35 *", "syntax error"),
        ('0.35 * "Salaire brut"', 'until you write number("...")'),
        ('number("Salaire")', "has no column `Salaire`"),
        ("nothing(Code)", "nothing does not exist"),
        ("sum(number(Code))", "no aggregate"),
        ("number(Code) * 0,35", "decimals with a point"),
        ("date(Jour) + number(Code)", "Days are whole"),
        ("Brnche", "Its headers are `claim_id`"),
        ("row_number() over ()", "its own row alone"),
        ("random()", "another value at each run"),
        ("year(current_date)", "write as_of"),
        ("if(Jour > '01/02/2024', 1, 0)", "ordered letter by letter"),
        ("Branche::int", "Could not convert string 'AT'"),
        ("number(Branche || '')", "`AT` is not a number"),
    ],
)
def test_a_wrong_expression_names_its_source_and_the_engines_words(tmp_path, expression, words):
    source = {"path": write(tmp_path, TEXT), "columns": DAY, "derive": {"annual_annuity": expression}}
    with pytest.raises((SettingsError, DataError)) as refusal:
        load("claims", None, sources=[source])
    assert str(refusal.value).startswith("extracts.claims.sources.1.derive.annual_annuity")
    assert (
        words in str(refusal.value) and "extract.csv" in str(refusal.value) and "\n" not in str(refusal.value)
    )


def test_a_where_must_be_a_condition_that_keeps_something(tmp_path):
    with pytest.raises(SettingsError, match="must be a condition"):
        claims(tmp_path, where="Branche")
    with pytest.raises(DataError, match="leaves out all its 4 rows"):
        claims(tmp_path, where="Branche = 'at'")
    sources = [{"path": write(tmp_path, TEXT), "where": f"Branche = '{code}'"} for code in ("AT", "at")]
    assert (
        "extracts.claims.sources.2"
        in load("claims", None, columns=DAY, sources=sources).warnings["source_left_out"]
    )


@pytest.mark.parametrize(
    "expression",
    [
        "(select content from read_text('{file}'))",
        "(from '{file}')",
        "1) as r0 from block); copy (select 1) to '{file}'; select * from (select (1",
    ],
)
def test_an_expression_reaches_no_file(tmp_path, expression):
    other = write(tmp_path, "hush\n", "other.csv")
    with pytest.raises(SettingsError) as refusal:
        claims(tmp_path, derive={"cause": expression.format(file=other)})
    assert "hush" not in str(refusal.value) and other.read_text() == "hush\n"


def test_the_expressions_database_is_locked_too(tmp_path):
    import duckdb

    from prevoyance.extracts.expressions import _locked

    for statement in (f"from read_text('{write(tmp_path, 'hush')}')", "set enable_external_access = true"):
        with pytest.raises(duckdb.Error):
            _locked().execute(statement).fetchall()
