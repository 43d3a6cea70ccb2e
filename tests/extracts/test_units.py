"""A column in a wrong unit is named with the one to map; well-paid people and other sources are left alone."""

import pytest

from prevoyance import DataError
from prevoyance.flows.audit import check_extracts
from prevoyance.flows.request import Request
from tests.extracts.loading import claims_text, load, write

HEADER = "claim_id;birth_date;occurrence_date;exit_date;exit_reason;IJ;Rente"
USUAL = {"daily_benefit": "IJ", "annual_annuity": "Rente"}
BENEFIT, ANNUITY = "claims.daily_benefit", "claims.annual_annuity"


def claims(folder, benefit, annuity, name="claims.csv", count=1, state=";open"):
    rows = [f"{name[0]}{n};1980-06-15;2025-01-15;{state};{benefit};{annuity}" for n in range(count)]
    return {"path": write(folder, claims_text(*rows, header=HEADER), name), "columns": USUAL}


def assert_doubts(found, expected):
    assert set(found) == set(expected), found
    assert all(words in found[name] for name, words in expected.items()), found


@pytest.mark.parametrize(
    ("benefit", "annuity", "expected"),
    [
        (30, 10_000, {}),
        (8, 1_200, {}),
        (900, 300_000, {}),
        (400, "", {}),
        (30, 0, {}),
        (900, 10_800, {BENEFIT: "map it as `monthly_benefit`"}),
        (900, "", {BENEFIT: "map it as `monthly_benefit`"}),
        (300, 3_600, {BENEFIT: "map it as `monthly_benefit`"}),
        (11_000, 10_000, {BENEFIT: "map it as `annual_benefit`"}),
        (3_000, 10_000, {BENEFIT: """derive.daily_benefit = 'number("IJ") / 100'"""}),
        (30, 900, {ANNUITY: "map it as `monthly_annuity`"}),
        ("", 900, {ANNUITY: "map it as `monthly_annuity`"}),
        (30, 2_500, {ANNUITY: "map it as `quarterly_annuity`"}),
        (30, 1_000_000, {ANNUITY: "cents"}),
        (900, 900, {BENEFIT: "`monthly_benefit`", ANNUITY: "`monthly_annuity`"}),
        (3_000, 1_000_000, {BENEFIT: "cents", ANNUITY: "cents"}),
        (1e9, "", {BENEFIT: "wrong unit or currency"}),
    ],
)
def test_against_the_annuity_and_the_range(tmp_path, benefit, annuity, expected):
    assert_doubts(load("claims", **claims(tmp_path, benefit, annuity)).units, expected)


def test_a_daily_amount_mapped_as_monthly(tmp_path):
    given = claims(tmp_path, 30, 10_000) | {"columns": {"monthly_benefit": "IJ", "annual_annuity": "Rente"}}
    assert_doubts(load("claims", **given).units, {"claims.monthly_benefit": "map it as `daily_benefit`"})


def test_a_default_is_no_evidence(tmp_path):
    assert load("claims", **claims(tmp_path, 300, ""), defaults={"annual_annuity": 9000}).units == {}


@pytest.mark.parametrize("has_periods", [True, False])
@pytest.mark.parametrize(
    ("benefit", "annuity", "state", "monthly", "expected"),
    [
        (10, "", ";open", 300, {}),
        (10, "", ";open", 150, {}),
        (800, "", ";open", 24_000, {}),
        (300, "", ";open", 300, {BENEFIT: "`monthly_benefit`"}),
        (30, 10_000, ";open", 90_000, {"payments.amount": "cents"}),
        (30, 10_000, "2025-01-20;invalidity", 833, {}),
        ("", 2_500, "2025-01-20;invalidity", 833, {ANNUITY: "`quarterly_annuity`"}),
    ],
)
def test_against_the_payments(tmp_path, benefit, annuity, state, monthly, expected, has_periods):
    rows = [
        f"c0;2025-{month}-30;{monthly};" + (f"2025-{month}-01;2025-{month}-30" if has_periods else ";")
        for month in (10, 11, 12)
    ]
    path = write(tmp_path, claims_text(*rows, header="claim_id;payment_date;amount;period_start;period_end"))
    before = [("claims", claims(tmp_path, benefit, annuity, state=state))]
    assert_doubts(load("payments", path, before=before).units, expected)


@pytest.mark.parametrize(("day", "expected"), [("2025-02-15", {BENEFIT: "monthly"}), ("2025-09-01", {})])
def test_a_single_payment_tells_only_if_the_claim_began_on_record(tmp_path, day, expected):
    path = write(tmp_path, f"claim_id;payment_date;amount\nc0;2025-09-15;2100\nc1;{day};2100\n")
    before = [("claims", claims(tmp_path, 300, "", count=2, state="2025-08-15;recovered"))]
    assert_doubts(load("payments", path, before=before).units, expected)


def test_each_source_is_judged_apart(tmp_path):
    sources = [claims(tmp_path, 30, 10_000, "a.csv", 20), claims(tmp_path, 900, 10_800, "b.csv")]
    found = load("claims", None, sources=sources).units
    assert_doubts(
        found, {"claims.sources.2.daily_benefit": "source 2: `daily_benefit` (`IJ`) looks like a month"}
    )


def test_so_is_a_large_file_of_one_source(tmp_path):
    claims(tmp_path, 30, 10_000, "a.csv", 90), claims(tmp_path, 900, 10_800, "b.csv", 30)
    assert_doubts(load("claims", tmp_path / "*.csv", columns=USUAL).units, {BENEFIT: "`claims`, b.csv: "})


@pytest.mark.parametrize(
    ("benefit", "expected"), [(30, {}), (300, {"covers.daily_benefit": "`monthly_benefit`"})]
)
def test_covers_are_judged_by_insured(tmp_path, benefit, expected):
    text = f"insured_id;guarantee;daily_benefit;annual_annuity\nA;incapacity;{benefit};\nA;invalidity;;3600\n"
    assert_doubts(load("covers", write(tmp_path, text)).units, expected)


def test_a_care_annuity(tmp_path):
    path = write(tmp_path, "birth_date;start_date;annual_annuity\n1950-01-01;2010-01-01;600\n")
    assert_doubts(load("care_lives", path).units, {"care_lives.annual_annuity": "`monthly_annuity`"})


def test_a_run_warns_and_a_closing_stops_until_it_is_confirmed(tmp_path):
    claims(tmp_path, 900, 10_800)
    text = "as_of = 2025-12-31\n[experience]\n[extracts.claims]\npath = 'claims.csv'\n"
    text += "columns = { daily_benefit = 'IJ', annual_annuity = 'Rente' }\n[validation]\n"

    def check(validation, is_strict):
        request = Request(write(tmp_path, text + validation, "closing.toml"), tmp_path / "warehouse")
        return [warning["code"] for warning in check_extracts(request, is_strict).warnings]

    assert "unit_in_doubt" in check("", is_strict=False)
    with pytest.raises(DataError, match=r"30\.44 times the annuity.*`monthly_benefit`") as refusal:
        check(f"confirmed_units = ['{ANNUITY}']", is_strict=True)
    (key,) = (
        line.partition("[validation]: ")[2] for line in str(refusal.value).splitlines() if "add to" in line
    )
    assert "unit_confirmed" in check(key, is_strict=True)
