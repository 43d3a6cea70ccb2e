"""`init` on a folder: sources, tables, and the files that it cannot place."""

from datetime import date

import openpyxl
import pytest

from prevoyance.base.errors import SettingsError
from tests.extracts.guessing.delivering import (
    DAY,
    MONTH,
    assert_same,
    init,
    plain_claims,
    portfolio,
    reference_tables,
    table,
)
from tests.extracts.loading import write

CLAIMS = portfolio()


def payments(path, claims):
    return table(path, "Sinistre;Payé le;Montant", [(c.id, c.start + 9 * DAY, c.daily) for c in claims])


def test_two_layouts_and_three_tables_give_the_reserves_of_a_file_written_by_hand(tmp_path, publish):
    folder = tmp_path / "in"
    plain_claims(folder / "own.csv", CLAIMS[:20])
    rows = [
        (
            c.id,
            c.birth,
            c.start,
            "INV" if c.invalid else "INC",
            c.invalid,
            c.closed,
            c.daily * MONTH,
            c.annuity / 4,
        )
        for c in CLAIMS[20:]
    ]
    table(folder / "other" / "stock.csv", "REF;DT_NAIS;DT_AT;ETAT;DT_INV;DT_CLOT;MT_MENSUEL;RENTE_TRIM", rows)
    reference_tables(folder / "tables")
    written = init(tmp_path / "out", "--from", folder)
    assert_same(written, CLAIMS)
    ours = "claim_id;birth_date;occurrence_date;exit_date;exit_reason;daily_benefit;annual_annuity"
    table(
        tmp_path / "ours.csv",
        ours,
        [(c.id, c.birth, c.start, c.end, c.reason, c.daily, c.annuity) for c in CLAIMS],
    )
    by_hand = """as_of = 2025-12-31
        extracts.claims.path = "ours.csv"
        tables.incapacity = "in/tables/incapacite.csv"
        tables.passage = "in/tables/passage.csv"
        tables.invalidity = "in/tables/invalidite.csv"
        [reserves]"""
    guessed, right = (
        publish(path, report=False).read("claim_reserves").set_index("claim_id")["total"].to_dict()
        for path in (written.path, write(tmp_path, by_hand, "hand.toml"))
    )
    assert sum(reserve > 0 for reserve in right.values()) == 16
    assert guessed == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize("headers", [None, "Dossier;Né le;Arrêt du;Fin;Motif de fin;IJ;Rente annuelle"])
def test_ids_that_collide_are_prefixed_in_the_claims_and_their_payments(tmp_path, headers):
    others = portfolio(seed=2)
    for name, claims, theirs in (("alpha", CLAIMS, None), ("beta", others, headers)):
        plain_claims(tmp_path / name / "sinistres.csv", claims, theirs)
        payments(tmp_path / name / "paiements.csv", claims)
    written = init(tmp_path)
    assert_same(written, CLAIMS + others)
    benefits = {row["claim_id"]: row["daily_benefit"] for row in written.stored()}
    assert {row["claim_id"]: row["amount"] for row in written.stored("payments")} == benefits
    assert "claim_id" in written.marks


def test_the_same_people_in_two_layouts_keep_their_ids(tmp_path):
    plain_claims(tmp_path / "a.csv", CLAIMS[:30])
    plain_claims(tmp_path / "b.csv", CLAIMS[20:], "Dossier;Né le;Arrêt du;Fin;Motif de fin;IJ;Rente annuelle")
    assert_same(init(tmp_path), CLAIMS)


def test_a_file_of_annuitants_alone_joins_the_claims(tmp_path):
    plain_claims(tmp_path / "arrets.csv", CLAIMS)
    rows = [("R1", date(1970, 5, 5), date(2018, 1, 16), 750.5)]
    table(tmp_path / "rentes.csv", "N° rente;Naissance;Date d'effet de la rente;Montant mensuel", rows)
    reference_tables(tmp_path)
    written = init(tmp_path)
    row = next(row for row in written.stored() if row["claim_id"] == "R1")
    assert (row["exit_reason"], row["annual_annuity"], row["is_taken_over"]) == ("invalidity", 9006, True)
    assert "cannot run" not in written.shown


def test_what_reserves_must_assume_of_a_bare_list_of_open_claims_is_marked(tmp_path):
    table(tmp_path / "a.csv", "Naissance;Survenance;IJ", [(c.birth, c.start, c.daily) for c in CLAIMS[::5]])
    reference_tables(tmp_path)
    written = init(tmp_path)
    assert written.marks.keys() == {"state", "annual_annuity", "rate", "invalidity_end_age"}
    assert {
        (row["exit_reason"], round(row["annual_annuity"] / row["daily_benefit"], 2))
        for row in written.stored()
    } == {("open", 365.25)}


@pytest.mark.parametrize(
    ("names", "stray", "path"),
    [
        (["regl_2025-10.csv", "regl_2025-11.csv"], None, "regl_*.csv"),
        (["2025/octobre/regl.csv", "2025/novembre/regl.csv"], None, "2025/*/regl.csv"),
        (["regl_10.csv", "regl_11.csv"], "regl_notes.csv", ["regl_10.csv", "regl_11.csv"]),
    ],
)
def test_dated_files_become_a_glob_only_if_it_picks_them_alone(tmp_path, names, stray, path):
    for number, name in enumerate(names):
        payments(tmp_path / name, CLAIMS[number::2])
    if stray:
        write(tmp_path, "Note\nvu\n", stray)
    assert init(tmp_path).toml["extracts"]["payments"]["path"] == path


def test_tables_are_told_by_their_figures_before_their_names(tmp_path):
    reference_tables(tmp_path, ("invalidite", "t2", "incapacite"))
    for name, decay in (("m1", 1.5), ("m2", 1.0)):
        table(
            tmp_path / f"{name}.csv",
            "x;lx",
            [(x, round(1e5 * (1 - (x / 111) ** 5) ** decay)) for x in range(111)],
        )
    table(tmp_path / "c.csv", "Maturité;Taux", [(year, 2 + year / 50) for year in range(1, 31)])
    written = init(tmp_path)
    assert written.toml["tables"] == {
        "incapacity": "invalidite.csv",
        "passage": "t2.csv",
        "invalidity": "incapacite.csv",
        "mortality_male": "m1.csv",
        "mortality_female": "m2.csv",
        "curve": {"path": "c.csv", "percent": True},
    }
    assert written.marks.keys() == written.toml["tables"].keys()


def test_the_published_tables_are_taken_as_one_set(tmp_path, public_data):
    tables = init(tmp_path, public_data / "tables").toml["tables"]
    assert [path.rpartition("/")[2] for path in tables.values()] == [
        *(f"bcac2013_{name}.csv" for name in ("incapacity", "passage", "invalidity")),
        *("th0002.csv", "tf0002.csv"),
        *("bcac_death_in_incapacity.csv", "bcac_death_in_invalidity.csv", "tgh05.csv", "tgf05.csv"),
    ]


def test_the_sheets_of_a_workbook_are_sorted(tmp_path):
    reference_tables(tmp_path / "csv")
    plain_claims(tmp_path / "csv" / "2024.csv", CLAIMS[:20])
    plain_claims(tmp_path / "csv" / "2025.csv", CLAIMS[20:])
    payments(tmp_path / "csv" / "Feuil1.csv", CLAIMS)
    book = openpyxl.Workbook()
    book.active.append(["Envoi du gestionnaire"])
    for path in sorted((tmp_path / "csv").iterdir()):
        sheet = book.create_sheet(path.stem)
        for line in ["Arrêté au 31 décembre", *path.read_text("utf-8").splitlines()]:
            sheet.append(line.split(";"))
    (tmp_path / "in").mkdir()
    book.save(tmp_path / "in" / "envoi.xlsx")
    written = init(tmp_path / "in")
    assert_same(written, CLAIMS)
    assert written.toml["extracts"]["payments"]["sheet"] == "Feuil1"
    assert written.toml["tables"]["passage"] == {"path": "envoi.xlsx", "sheet": "passage"}
    assert "envoi.xlsx [Sheet] is not read" in written.shown


def test_files_that_cannot_be_placed_are_listed_and_stop_nothing(tmp_path):
    plain_claims(tmp_path / "sinistres.csv", CLAIMS)
    for name in (".old/a.csv", "~$a.csv", ".a.csv", "store/runs/claims.csv"):
        plain_claims(tmp_path / name, portfolio(seed=2))
    write(tmp_path / "store", "{}", "warehouse.json")
    write(tmp_path, b"PK\x03\x04" + bytes(40), "broken.xlsx")
    write(tmp_path, "", "empty.csv")
    write(tmp_path, "%PDF", "note.pdf")
    write(tmp_path, "Agence;Ville\nA;Lyon\n", "agences.csv")
    write(tmp_path, "".join(f"S{c.id}{c.start:%Y%m%d}{c.annuity:09d} IJ\n" for c in CLAIMS), "REGL.TXT")
    written = init(tmp_path)
    assert written.toml["extracts"]["claims"]["path"] == "sinistres.csv"
    listed = [line.split()[5] for line in written.shown.splitlines() if "is not read" in line]
    assert listed == ["REGL.TXT", "agences.csv", "broken.xlsx", "empty.csv"]
    assert "Not tables: note.pdf" in written.shown
    assert (
        "column_1 = [1, 5], column_2 = [6, 13], column_3 = [14, 23], column_4 = [24, 25]"
        in written.path.read_text("utf-8")
    )
    assert "cannot run" not in written.shown


def test_open_claims_with_no_tables_are_not_said_to_run(tmp_path):
    plain_claims(tmp_path / "a.csv", CLAIMS[::5])
    assert "It cannot run until you add claims that have ended" in init(tmp_path).shown


def test_a_first_row_of_data_is_not_taken_for_headers(tmp_path):
    path = write(tmp_path, "1;01/01/1980;01/02/2024\n2;01/01/1981;01/02/2024\n")
    assert "extract.csv is not read: it has no row of headers" in init(tmp_path, "--claims", path).shown


def test_a_folder_that_is_not_there_is_named(tmp_path):
    for more in (["--from", tmp_path / "typo"], [tmp_path / "typo"]):
        with pytest.raises(SettingsError, match=r"There is no folder .*typo"):
            init(tmp_path / "out", *more)
