"""Several sources for one extract, and amounts in other units."""

import pytest

from prevoyance import DataError, SettingsError
from prevoyance.base.closing import Need
from prevoyance.config.reading import closing_from, read_closing
from tests.extracts.loading import claim, claims_text, load, write

THEIRS = "REF,NAIS,AT,FIN,STATUT,MENSUEL,TRIM\nB,19700615,20250215,,O,913.125,2500\n"
COLUMNS = {
    "claim_id": "REF",
    "birth_date": "NAIS",
    "occurrence_date": "AT",
    "exit_date": "FIN",
    "exit_reason": "STATUT",
    "monthly_benefit": "MENSUEL",
    "quarterly_annuity": "TRIM",
}


def theirs(folder, text=THEIRS, **more):
    path = write(folder, text, "theirs.csv")
    return {"path": path, "columns": COLUMNS, "values": {"exit_reason": {"O": "open"}}, "decimal": "."} | more


def test_each_source_has_its_own_mapping_codes_and_units(tmp_path):
    ours = write(tmp_path, claims_text(claim(benefit="50,5").replace("recovered", "O")))
    own = {"path": ours, "values": {"exit_reason": {"O": "death"}}}
    result = load("claims", None, sources=[own, theirs(tmp_path)])
    assert result.column("exit_reason") == ["death", "open"]
    assert result.column("daily_benefit") == [50.5, pytest.approx(30)]
    assert result.column("annual_annuity") == [None, 10_000]


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        ("monthly_benefit", "daily_benefit", 1461 / 30.4375),
        ("annual_benefit", "daily_benefit", 4),
        ("monthly_annuity", "annual_annuity", 17_532),
        ("quarterly_annuity", "annual_annuity", 5_844),
    ],
)
def test_a_unit_is_converted_whether_mapped_named_or_a_default(tmp_path, name, stored, expected):
    rows = "insured_id;guarantee;{}\nA;incapacity;1461\n"
    for header, settings in (
        (name, {}),
        ("Montant", {"columns": {name: "Montant"}}),
        ("x", {"defaults": {name: 1461}}),
    ):
        assert load("covers", write(tmp_path, rows.format(header)), **settings).column(stored) == [
            pytest.approx(expected)
        ]


def test_the_closing_file_chooses_among_units_and_may_not_mix_them(tmp_path):
    path = write(tmp_path, "insured_id;guarantee;daily_benefit;monthly_benefit\nA;incapacity;7;1461\n")
    assert load("covers", path).column("daily_benefit") == [7]
    assert load("covers", path, columns={"monthly_benefit": "monthly_benefit"}).column("daily_benefit") == [
        48
    ]
    with pytest.raises(SettingsError, match="give the same amount"):
        load("covers", path, columns={"daily_benefit": "daily_benefit", "monthly_benefit": "monthly_benefit"})
    with pytest.raises(SettingsError, match="Write the default as `monthly_benefit`"):
        load("covers", path, columns={"monthly_benefit": "monthly_benefit"}, defaults={"daily_benefit": 30})


def test_a_feature_keeps_the_name_of_a_stand_in(tmp_path):
    header = "claim_id;occurrence_date;state;monthly_benefit"
    path = write(tmp_path, claims_text("A;15/01/2024;Texas;900", header=header))
    (row,) = load("claims", path, features=["state", "monthly_benefit"]).kept
    assert (row["state"], row["monthly_benefit"], "daily_benefit" in row) == ("Texas", 900, False)
    assert list(load("claims", path).kept[0]) == ["claim_id", "occurrence_date", "daily_benefit"]


def test_sources_take_the_extracts_keys_unless_they_set_their_own(tmp_path):
    text = "Réf;Date;Jour;Montant\n{};01/02/2024;03/04/2024;10\n"
    first, second = (write(tmp_path, text.format(name), f"{name}.csv") for name in "AB")
    result = load(
        "payments",
        None,
        columns={"claim_id": "Réf", "payment_date": "Date", "amount": "Montant"},
        date_format="month_first",
        sources=[
            {"path": first},
            {"path": second, "columns": {"payment_date": "Jour"}, "derive": {"amount": "-number(Montant)"}},
        ],
    )
    assert [(str(row["payment_date"]), row["amount"]) for row in result.kept] == [
        ("2024-01-02", 10),
        ("2024-03-04", -10),
    ]


@pytest.mark.parametrize(
    ("lacking", "needs"), [("claim_id", ()), ("exit_reason", ()), ("monthly_benefit", ["daily_benefit"])]
)
def test_no_source_goes_without_a_column_that_matters(tmp_path, lacking, needs):
    source = theirs(
        tmp_path, columns={name: header for name, header in COLUMNS.items() if name != lacking}, values={}
    )
    sources = [{"path": write(tmp_path, claims_text(claim()))}, source]
    with pytest.raises(
        DataError, match=r"theirs.csv has no column .* source 2 of \[\[extracts.claims.sources\]\]"
    ):
        load("claims", None, sources=sources, needs=[Need("claims", tuple(needs))])


@pytest.mark.parametrize("snapshots", [{}, {"defaults": {"snapshot_date": "2025-12-31"}}])
def test_two_administrators_who_use_one_number_never_share_a_claim(tmp_path, snapshots):
    own = {"path": write(tmp_path, claims_text(claim("B")))}
    result = load("claims", None, sources=[own, theirs(tmp_path)], **snapshots)
    assert result.findings("reject") == [(2, "conflicting_id")]
    columns = {name: header for name, header in COLUMNS.items() if name != "claim_id"}
    apart = theirs(tmp_path, columns=columns, derive={"claim_id": "'G-' || REF"})
    assert load("claims", None, sources=[own, apart], **snapshots).column("claim_id") == ["B", "G-B"]


def test_one_file_may_serve_two_sources(tmp_path):
    path = write(
        tmp_path, "claim_id;occurrence_date;Montant;Par\nA;15/01/2024;30;J\nB;15/01/2024;1461;M\nC;x;1;M\n"
    )
    result = load(
        "claims",
        None,
        sources=[
            {"path": path, "where": "Par = 'J'", "columns": {"daily_benefit": "Montant"}},
            {"path": path, "where": "Par = 'M'", "columns": {"monthly_benefit": "Montant"}},
        ],
    )
    assert (result.column("daily_benefit"), result.left_out) == ([30, 48], 3)
    assert [(row["file"], row["line"]) for row in result.log] == [("extract.csv (source 2)", 4)]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("path = 'a.csv'\nsources = [{path = 'b.csv'}]", "`path` or `sources`, not both"),
        ("sources = [{path = 'b.csv'}, {where = 'true'}]", "source 2: the key `path` is required"),
        ("database_env = 'DB'", "`database_env` and `query` go together"),
        ("database_env = 'postgresql://me:hush@host/db'\nquery = 'select 1'", "must not hold the URL"),
        ("path = 'a.csv'\ncolumns = {sex = 'S'}\nderive = {sex = 'S'}", "both `columns` and `derive`"),
        ("path = 'a.csv'\npositions = {sex = [9, 1]}", "not its length"),
        ("path = 'a.csv'\nimplied_decimals = {IJ = 2}", "is not in `positions`"),
    ],
)
def test_a_wrong_source_is_named(tmp_path, section, words):
    with pytest.raises(SettingsError) as refusal:
        read_closing(write(tmp_path, f"as_of = 2025-12-31\n[extracts.claims]\n{section}", "closing.toml"))
    assert words in str(refusal.value) and "hush" not in str(refusal.value)


def test_stored_settings_give_the_same_sources(tmp_path):
    text = "as_of = 2025-12-31\n[extracts.claims]\ndecimal = ','\n"
    text += "[[extracts.claims.sources]]\npath = 'a.txt'\npositions = {sex = [1, 1]}"
    closing = read_closing(write(tmp_path, text, "closing.toml"))
    again = closing_from(closing.resolved(), closing.path)
    assert again.extracts["claims"].each_source() == closing.extracts["claims"].each_source()


def test_the_cases_of_units_and_administrators(publish, public_data, cli):
    cases = public_data.parent / "cases"
    total = (
        publish(cases / "monthly-benefit" / "closing.toml", report=False)
        .read("reserve_summary")["amount"]
        .sum()
    )
    assert total == pytest.approx(67_898, abs=0.5)
    closing = cases / "two-administrators" / "closing.toml"
    results = publish(closing)
    claims = results.read("claims")
    assert list(claims["daily_benefit"]) == pytest.approx([30, 30], abs=0.005)
    assert list(claims["annual_annuity"]) == [10_000, 10_000]
    assert {"own.csv", "delegated.csv"} <= set(results.manifest["sources"])
    assert [line[:2] for line in cli("preview", closing, "claims", "--source", 2).out.splitlines()[1:]] == [
        "B,"
    ]
    assert "--source N" in cli("preview", closing, "claims", "--path", closing.with_name("own.csv")).err
