"""`init`, `preview` and whole runs, as a user calls them."""

import csv
import io
import tomllib

import openpyxl
import pytest
from typer.testing import CliRunner

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.cli.main import app
from prevoyance.extracts import progress
from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.stoppages.insurer import simulate
from prevoyance.warehouse.export import export_run
from tests.extracts.loading import claim, claims_text, write

HEADERS = {
    "claim_id": "N° de sinistre",
    "birth_date": "date_naissance",
    "sex": "SEXE",
    "occurrence_date": "DT_SURV",
    "benefit_start_date": "Début d'indemnisation",
    "exit_date": "DateSortie",
    "exit_reason": "Motif de sortie",
    "daily_benefit": "Montant IJ (€)",
}
CODES = {
    "open": "En cours",
    "recovered": "Reprise du travail",
    "invalidity": "Passage en invalidité",
    "death": "Décès",
}


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def printed(*arguments):
    return list(csv.reader(io.StringIO(call("preview", *arguments).stdout)))


@pytest.fixture(scope="module")
def claims():
    return simulate(5, 800).seen().claims.reset_index(drop=True)


def test_init_guesses_marks_its_doubts_and_leaves_a_file_that_runs(tmp_path, claims, publish):
    theirs = (
        claims[list(HEADERS)].replace({"exit_reason": CODES}).rename(columns=HEADERS).assign(Agence="Lyon")
    )
    theirs.loc[claims.index[claims["exit_reason"] == "recovered"][0], "Motif de sortie"] = 'Z "9"'
    folder = tmp_path / "Dossier d'été [2025]"
    folder.mkdir()
    write_french_csv(theirs, folder / "arrêts.csv")
    shown = call("init", folder / "arrêté", "--claims", folder / "arrêts.csv").stdout
    closing = tomllib.loads((folder / "arrêté" / "closing.toml").read_text("utf-8"))
    extract = closing["extracts"]["claims"]
    assert (extract["path"], extract["columns"]) == ("../arrêts.csv", HEADERS)
    assert extract["values"]["exit_reason"].items() >= {(CODES[ours], ours) for ours in ("open", "recovered")}
    assert str(closing["as_of"]) == "2025-12-31"
    assert r'"Z \"9\"" = "transferred"  # TO CHECK: not guessed (1 row)' in shown
    assert '# annual_annuity = ""  # TO CHECK' in shown
    results = publish(folder / "arrêté" / "closing.toml", report=False)
    assert results.read("load_summary")["rows_kept"][0] == len(claims)
    assert results.has("incapacity_curve")
    with pytest.raises(SettingsError, match="already exists"):
        call("init", folder / "arrêté")


def test_init_builds_a_key_from_names_and_does_not_stand_in_for_most_codes(tmp_path):
    header = "NOM;PRENOM;DTNAISS;Date d'arrêt;Mois d'extraction;Date de fin;Statut"
    path = write(tmp_path, claims_text("A;B;14/03/1970;15/01/2024;202402;;7", header=header))
    shown = call("init", tmp_path, "--claims", path).stdout
    assert "cannot run until you say what the codes of claims.exit_reason mean" in shown
    assert """snapshot_date = "Mois d'extraction"  # TO CHECK""" in shown
    closing = tomllib.loads((tmp_path / "closing.toml").read_text("utf-8"))
    assert closing["extracts"]["claims"]["columns"]["insured_id"] == ["NOM", "PRENOM", "DTNAISS"]
    assert str(closing["as_of"]) == "2024-02-29"
    with pytest.raises(DataError, match="unknown code `7`"):
        call("preview", tmp_path / "closing.toml", "claims")


@pytest.mark.parametrize(
    ("header", "more", "said"),
    [
        ("V1;V2;V3;V4;V5", "52000", ['birth_date = "V3"  # TO CHECK', 'exit_date = "V1"  # TO CHECK']),
        (
            "Date de reprise;DT_DEB_AT;DATNAIS;LIB_MOTIF_SORTIE;V5",
            "16/01/2024",
            ['"Date de reprise"  # TO CHECK'],
        ),
        (
            "V1;V2;DATNAIS;V4;V5",
            "16/01/2024",
            ["cannot run until you give the header of claims.occurrence_date"],
        ),
    ],
)
def test_init_tells_dates_by_their_order_only_if_one_order_fits(tmp_path, header, more, said):
    rows = f"20/03/2024;15/01/2024;14/03/1970;Reprise;{more}", f";15/01/2024;14/03/1980;En cours;{more}"
    shown = call("init", tmp_path, "--claims", write(tmp_path, claims_text(*rows, header=header))).stdout
    assert all(words in shown for words in said)
    assert ("cannot run" in shown) == ("cannot run" in said[0])


def test_init_on_the_public_stoppages_leaves_the_trap_unmapped(tmp_path, public_data):
    call("init", tmp_path, "--claims", public_data / "claims" / "fr_incapacity_spells.csv.gz")
    guessed = tomllib.loads((tmp_path / "closing.toml").read_text("utf-8"))["extracts"]["claims"]
    example = tomllib.loads((public_data.parent / "examples" / "disability.toml").read_text("utf-8"))
    assert {key: guessed[key] for key in ("columns", "values")} == {
        key: example["extracts"]["claims"][key] for key in ("columns", "values")
    }


def test_preview_prints_typed_kept_rows_in_file_order(tmp_path):
    rows = claim("Z", left="20/03/2026", benefit="1 050,5"), claim("bad", birth="?"), claim("A")
    (tmp_path / "data").mkdir()
    write(tmp_path / "data", claims_text(*rows))
    closing = write(tmp_path, "as_of = 2025-12-31\n[extracts.claims]\npath = 'data\\extract.csv'\n", "c.toml")
    result = call("preview", closing, "claims")
    assert result.stdout.splitlines()[1:] == [
        "Z,1970-03-14,2024-01-15,2026-03-20,recovered,1050.5",
        "A,1970-03-14,2024-01-15,2024-03-20,recovered,50.0",
    ]
    assert "3 rows read, 2 kept, 0 merged, 1 rejected" in result.stderr
    assert "extract.csv, line 3, unreadable_date" in result.stderr
    stored = dict(zip(*printed(closing, "claims", "--stored", "--limit", 1), strict=True))
    assert (stored["exit_date"], stored["exit_reason"]) == ("2025-12-31", "open")
    other = write(tmp_path, claims_text(claim("B", benefit="1.234")), "other.csv")
    assert printed(closing, "claims", "--path", other, "--decimal", ",")[1][-1] == "1234.0"


def test_preview_of_a_table_and_of_triangles(tmp_path):
    write(tmp_path, "Maturité;Taux\n1;2,076 %\n", "curve.csv")
    write(tmp_path, "Année;0;1\n2023;1 000;1 500\n2024;900;\n", "wide.csv")
    write(tmp_path, "Année;development;value\n2023;0;1 000\n", "long.csv")
    closing = write(
        tmp_path,
        """as_of = 2024-12-31
        tables.curve = "curve.csv"
        late_claims.triangles = [
            { name = "paid", path = "wide.csv" },
            { name = "long", path = "long.csv", layout = "long", columns = { origin = "Année" } },
        ]""",
        "c.toml",
    )
    assert printed(closing, "curve") == [["maturity", "rate"], ["1.0", "0.02076"]]
    assert (
        printed(closing, "paid")[2] == printed(tmp_path / "wide.csv", "triangle")[2] == ["2024", "900.0", ""]
    )
    assert printed(closing, "long")[1] == ["2023", "0", "1000.0"]
    with pytest.raises(SettingsError, match="Did you mean `paid`"):
        call("preview", closing, "payd")


def test_a_long_load_shows_progress(tmp_path, monkeypatch):
    path = write(tmp_path, claims_text(claim()))
    assert "Loading" not in call("preview", path, "claims").stderr
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert "Loading claims: 75%" in call("preview", path, "claims").stderr


def test_formulas_markup_and_sql_stay_text_in_every_output(tmp_path, claims, publish):
    header, levels = '<script>"; drop table claims; --$x', ["=1+1", "<script>alert(1)</script>", "'; drop"]
    theirs = claims[["claim_id", "birth_date", "occurrence_date", "exit_date", "exit_reason"]].astype(str)
    theirs[header] = [levels[number % 3] for number in range(len(theirs))]
    theirs.loc[0, "birth_date"] = levels[1]
    theirs.to_csv(tmp_path / "=1+1.csv", index=False)
    text = f"""as_of = 2025-12-31
        extracts.claims = {{ path = "=1+1.csv", features = ['{header}'] }}
        experience.segments = ['{header}']"""
    results = publish(write(tmp_path, text, "closing.toml"))
    assert set(results.read("claims")[header]) == set(levels)
    report = results.report.read_text("utf-8")
    assert "<script>alert" not in report
    assert '<script>"' not in report
    assert "&lt;script&gt;alert(1)" in report
    cells = [cell for sheet in openpyxl.load_workbook(results.workbook) for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1.csv"} == {"s"}
    assert all(cell.data_type != "f" for cell in cells)
    export_run(results, tmp_path / "export")
    with next((tmp_path / "export").rglob("rejects.csv")).open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["file"] == "'=1+1.csv"


def test_the_gate_refuses_too_many_rejects_and_publishes_nothing(tmp_path, publish):
    write(tmp_path, claims_text(*(claim(f"C{n}", birth="?" if n < 3 else "14/03/1970") for n in range(100))))
    closing = write(
        tmp_path, 'as_of = 2024-12-31\nextracts.claims.path = "extract.csv"\n[experience]', "c.toml"
    )
    with pytest.raises(DataError, match=r"3 of 100 rows are rejected(?s:.*)unreadable_date"):
        publish(closing, warehouse=tmp_path / "warehouse")
    assert not list((tmp_path / "warehouse").glob("runs/*"))
    closing.write_text(
        closing.read_text().replace("2024", "2023") + "\n[validation]\nmax_rejected_share = 0.03"
    )
    with pytest.raises(DataError, match="known at the as-of date"):
        publish(closing, warehouse=tmp_path / "warehouse")


def test_the_public_stoppages_give_the_reference_counts(examples):
    remarks = call("preview", examples / "disability.toml", "claims", "--limit", 0).stderr
    assert "560,725 rows read, 560,485 kept, 141 merged, 99 rejected" in remarks


def test_the_public_lives_load_with_their_dirt(public_data):
    remarks = call(
        "preview", public_data / "lives" / "fr_insured_lives.csv.gz", "care_lives", "--limit", 0
    ).stderr
    assert "1,048,575 rows read" in remarks
    assert "5,703 merged" in remarks
