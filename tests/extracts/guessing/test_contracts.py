"""`init` on contracts, survivors' annuities, terms and their tables."""

from datetime import date

from prevoyance.extracts.guessing.terms import names_term
from prevoyance.extracts.schema import TERM_NAMES
from tests.extracts.guessing.delivering import init, plain_claims, portfolio, table

HEADERS = {
    "end_age": ["Âge de fin de rente", "AGE_TERME", "AgeLimiteInvalidité"],
    "is_lifetime": ["Rente viagère"],
    "incapacity_end_age": ["Âge limite IJ"],
    "max_days": ["Durée max. (jours)", "Durée maximale d'indemnisation"],
    "rate": ["Taux technique", "TX_TECH", "Taux d'actualisation (%)"],
    "indexation": ["Taux de revalorisation"],
    "expense_loading": ["Taux de frais de gestion"],
    "own_share": ["Quote-part de coassurance", "Notre part"],
    "ceded_share": ["Taux de cession", "Quote-part cédée"],
    "priority": ["Priorité XS"],
    "limit": ["Portée XS"],
    "death_capital": ["Capital décès", "CAP_DC", "Capital sous risque"],
    None: ["Taux", "Priorité", "Âge", "Taux d'invalidité", "Frais de gestion", "Revalorisation", "Capital"],
}


def test_each_usual_header_of_a_claims_file_names_one_term():
    for ours, headers in HEADERS.items():
        for header in headers:
            found = [name for name in TERM_NAMES if names_term("claims", name, header) is not None]
            assert found == [ours] * bool(ours), header


def test_contracts_annuities_and_exposure_by_contract_are_told_apart(tmp_path):
    table(
        tmp_path / "a.csv",
        "N° contrat;Raison sociale;Type;Date d'effet;Date de fin;Âge terme;Taux;Taux de cession;Portée",
        [("K1", "Alpha", "Cadres", date(2019, 1, 15), "", 62, 0.5, "30 %", 500000)],
    )
    table(
        tmp_path / "b.csv",
        "N° rente;Contrat;Naissance assuré;Date de décès;Naissance bénéficiaire;Sexe;Nature;Rente trimestrielle",
        [
            (
                "R1",
                "K1",
                date(1968, 1, 14),
                date(2020, 3, 15),
                date(1970, 6, 15),
                "F",
                "Rente de conjoint",
                2000,
            ),
            (
                "R2",
                "K1",
                date(1968, 1, 14),
                date(2020, 3, 15),
                date(2010, 6, 15),
                "M",
                "Rente éducation",
                900,
            ),
        ],
    )
    table(tmp_path / "c.csv", "Contrat;Année;Cotisations;Taux de cession", [("K1", 2024, 1000, "30 %")])
    table(tmp_path / "d.csv", "Matricule;Garantie;Capital décès", [("H1", "Décès", 90000), ("H1", "IJ", "")])
    written = init(tmp_path)
    paths = {name: extract["path"] for name, extract in written.toml["extracts"].items()}
    assert paths == {"contracts": "a.csv", "annuities": "b.csv", "exposure": "c.csv", "covers": "d.csv"}
    (contract,) = written.stored("contracts")
    assert {name: value for name, value in contract.items() if value} == {
        **{"contract_id": "K1", "name": "Alpha", "start_date": date(2019, 1, 15), "end_age": 62},
        **{"rate": 0.005, "ceded_share": 0.3, "limit": 500_000},
    }
    assert "percentages" in written.marks["rate"]
    names = ("annuity_id", "kind", "birth_date", "occurrence_date", "annual_annuity")
    assert [tuple(row[name] for name in names) for row in written.stored("annuities")] == [
        ("R1", "spouse", date(1970, 6, 15), date(2020, 3, 15), 8000),
        ("R2", "education", date(2010, 6, 15), date(2020, 3, 15), 3600),
    ]
    assert written.toml["extracts"]["exposure"]["columns"]["contract_id"] == "Contrat"
    assert written.toml["extracts"]["covers"]["values"]["guarantee"] == {"Décès": "death", "IJ": "incapacity"}


def test_a_file_of_one_kind_of_annuity_is_told_by_its_name(tmp_path):
    row = ("R1", date(2020, 3, 15), date(1970, 6, 15), "F", 8000)
    table(tmp_path / "rentes_conjoint.csv", "N° rente;Survenance;Naissance;Sexe;Rente annuelle", [row])
    assert init(tmp_path).toml["extracts"]["annuities"]["defaults"] == {"kind": "spouse"}


def test_claims_take_their_terms_but_no_common_word_that_cannot_be_one(tmp_path):
    path = plain_claims(tmp_path / "education.csv", portfolio(count=10))
    header, *rows = path.read_text("utf-8").splitlines()
    lines = [f"{header};Âge de fin de rente;rate;Priorité;limit", *(f"{row};64;0,8;2;1000" for row in rows)]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    written = init(tmp_path)
    row = written.stored()[0]
    assert {name: row[name] for name in TERM_NAMES if name in row} == {
        "end_age": 64,
        "rate": None,
        "limit": 1000,
    }
    assert {"rate", "limit"} <= written.marks.keys()


def test_the_tme_is_told_by_its_name(tmp_path):
    for name in ("tme", "inflation"):
        table(tmp_path / f"{name}.csv", "Mois;Taux", [(f"{month:02}/2025", 3.25) for month in range(1, 13)])
    assert init(tmp_path).toml["tables"] == {"tme": {"path": "tme.csv", "percent": True}}


def test_of_two_unnamed_generation_tables_the_longer_lived_is_women_s(tmp_path, public_data):
    for name, copy in (("tgf05.csv", "a.csv"), ("tgh05.csv", "b.csv")):
        (tmp_path / copy).write_bytes((public_data / "tables" / name).read_bytes())
    assert init(tmp_path).toml["tables"] == {"annuitant_male": "b.csv", "annuitant_female": "a.csv"}


def test_premiums_by_contract_are_no_health_extract(tmp_path):
    rows = [(f"0010{number}", year, 600, 270_000) for number in range(1, 4) for year in (2024, 2025)]
    table(tmp_path / "cotisations.csv", "N° contrat;Exercice;Effectif;Cotisations acquises", rows)
    assert list(init(tmp_path).toml["extracts"]) == ["exposure"]
