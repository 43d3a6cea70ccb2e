"""Contracts, survivors' annuities, and the terms that claims carry."""

from datetime import date, timedelta
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.extracts.schema import TERM_NAMES
from tests.extracts.loading import HEADER, claim, claims_text, load, write

PERIODS = "contract_id;start_date;end_date"
ANNUITIES = "annuity_id;occurrence_date;birth_date;sex;kind;annual_annuity;end_age"


def rows_of(folder, extract, header, *rows, **keys):
    return load(extract, write(folder, claims_text(*rows, header=header)), **keys)


def with_column(folder, header, cell, **keys):
    return rows_of(folder, "claims", f"{HEADER};{header}", f"{claim()};{cell}", **keys)


def test_a_contract_has_every_term_and_percent_signs_are_read(tmp_path):
    result = rows_of(
        tmp_path,
        "contracts",
        f"{PERIODS};end_age;is_lifetime;rate;own_share;limit;product",
        "A;;31/12/2019;62,5;;0,005;30 %;1 000 000;Cadres",
        "A;01/01/2020;31/12/9999;;oui;1,25%;1;;Cadres",
        features=["product"],
    )
    first, second = (
        {key: value for key, value in row.items() if value} for row in result.tables["contracts"]
    )
    shared = {"contract_id": "A", "product": "Cadres"}
    assert first == shared | {
        **{"end_date": date(2019, 12, 31), "end_age": 62.5, "rate": 0.005, "own_share": 0.3, "limit": 1e6}
    }
    assert second == shared | {
        "start_date": date(2020, 1, 1),
        "is_lifetime": True,
        "rate": 0.0125,
        "own_share": 1,
    }
    assert set(TERM_NAMES) < set(result.tables["contracts"][0])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            ["A;2020-01-01;2020-12-31", "B;;", "A;2020-12-31;"],
            r"extract.csv, line 4: .* A \(2020-12-31 – …\) overlap .* line 2 \(2020-01-01 – 2020-12-31\)",
        ),
        (["A;2021-01-01;2020-12-31"], "line 2: end_date 2020-12-31 is before start_date 2021-01-01"),
        (["A;;", "B;soon;"], "line 3: start_date: `soon` is not a date"),
        (["A;;", ";2020-01-01;", "C;;"], "line 3: contract_id is blank"),
        (["A;;", "B;;;;x", "C;;"], "line 3: .*No row of `contracts` may be rejected"),
    ],
)
def test_a_faulty_contract_stops_the_run(tmp_path, rows, message):
    with pytest.raises(DataError, match=message):
        rows_of(tmp_path, "contracts", PERIODS, *rows)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 2)), min_size=2, max_size=4, unique=True))
def test_a_contract_is_refused_exactly_when_two_rows_share_a_day(tmp_path_factory, spans):
    def day(number):
        return date(2020, 1, 1) + timedelta(number) if 0 < number < 9 else ""

    spans = {(min(start, 8), min(start + length or 1, 9)) for start, length in spans}
    rows = [f"A;{day(start)};{day(end)}" for start, end in spans]
    days = [set(range(start, end + 1)) for start, end in spans]
    if any(one & other for one, other in combinations(days, 2)):
        with pytest.raises(DataError, match="overlap"):
            rows_of(tmp_path_factory.mktemp("case"), "contracts", PERIODS, *rows)
    else:
        assert len(rows_of(tmp_path_factory.mktemp("case"), "contracts", PERIODS, *rows).kept) == len(rows)


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("own_share", "30", "30 is outside 0 to 1.* write 0.3 for 30%"),
        ("ceded_share", "-0,1", "-0.1 is outside 0 to 1.* write 0.3 for 30%"),
        ("rate", "0,5", "0.5 is outside -0.15 to 0.15.* write 0.005 for 0.5%"),
        ("indexation", "-16 %", "-0.16 is outside"),
        ("expense_loading", "3", "3 is outside 0 to 0.5"),
        ("end_age", "17", "17 is outside 18 to 120"),
        ("incapacity_end_age", "999", "999 is outside 18 to 120"),
        ("max_days", "3651", "3651 is outside 0 to 3650"),
        *((name, "-1", "-1 is negative") for name in ("priority", "limit", "death_capital")),
    ],
)
def test_an_impossible_term_stops_the_run(tmp_path, name, cell, message):
    with pytest.raises(DataError, match=f"extract.csv, line 3, column `Terme`: {message}"):
        rows_of(tmp_path, "contracts", "contract_id;Terme", "A;", f"B;{cell}", columns={name: "Terme"})


def test_claims_annuities_and_defaults_have_the_same_bounds(tmp_path):
    with pytest.raises(
        DataError, match=r'line 2, column `rate`: 0.8 .* add rate = "null" to \[extracts.claims.der'
    ):
        with_column(tmp_path, "rate;end_age", "0,8;62")
    with pytest.raises(DataError, match="line 2, column `rate`: 2 is outside"):
        rows_of(tmp_path, "annuities", f"{ANNUITIES};rate", "R;2020-01-01;1970-01-01;F;spouse;1;;2")
    with pytest.raises(SettingsError, match=r"defaults.own_share: 50 is outside"):
        with_column(tmp_path, "other", "", defaults={"own_share": 50})


def test_claims_store_only_the_terms_that_are_given(tmp_path):
    result = with_column(tmp_path, "limit;end_age", "5000;64", columns={"limit": "limit"})
    (row,) = result.tables["claims"]
    assert {name: row[name] for name in TERM_NAMES if name in row} == {"end_age": 64, "limit": 5000}
    assert "term_assumed" not in result.warnings


def test_a_common_word_taken_as_a_term_is_told_and_can_be_kept_out(tmp_path):
    warning = with_column(tmp_path, "Priority;end_age", "2;62").warnings["term_assumed"]
    assert 'add priority = "priority" to [extracts.claims.columns]' in warning
    kept_out = with_column(tmp_path, "Priority", "high", derive={"priority": "null"})
    assert kept_out.column("priority") == [None]
    assert "term_assumed" not in kept_out.warnings


def test_a_common_word_over_text_stops_the_run_with_the_way_out(tmp_path):
    with pytest.raises(DataError, match=r'line 2: priority: `high` is not a number.* add priority = "null"'):
        with_column(tmp_path, "Priority;end_age", "high;62")


def test_a_common_word_alone_is_not_read_as_in_the_first_release(tmp_path):
    result = with_column(tmp_path, "Priority;rate", "high;0,01")
    assert not {*TERM_NAMES} & {*result.tables["claims"][0]}
    assert "to [extracts.claims.columns]" in result.warnings["term_not_read"]


@pytest.mark.parametrize(
    ("header", "keys", "expected"),
    [
        ("rate", {"features": ["rate"]}, {"rate": 80}),
        ("Limit", {"features": ["Limit"]}, {"Limit": 80}),
        ("Taux", {"features": ["rate"], "columns": {"rate": "Taux"}}, {"rate": 80}),
        ("priority", {"features": ["urgency"], "columns": {"urgency": "priority"}}, {"urgency": 80}),
        ("rate", {"columns": {"annual_annuity": "rate"}}, {"annual_annuity": 80}),
        ("rate", {"derive": {"annual_annuity": "number(rate) * 2"}}, {"annual_annuity": 160}),
    ],
)
def test_a_header_that_the_closing_file_uses_otherwise_is_no_term(tmp_path, header, keys, expected):
    result = with_column(tmp_path, header, "80", **keys)
    (row,) = result.tables["claims"]
    assert {name: row[name] for name in (*TERM_NAMES, *expected) if name in row} == expected
    assert not {"term_assumed", "term_is_feature"} & set(result.warnings)


def test_a_feature_with_a_term_s_plain_name_is_told(tmp_path):
    assert (
        "the reserves ignore it"
        in with_column(tmp_path, "end_age", "5", features=["end_age"]).warnings["term_is_feature"]
    )


@pytest.mark.parametrize("key", ["claim_id", "insured_id"])
@pytest.mark.parametrize("dated", ["snapshot_date", "spell_start_date"])
def test_a_blank_in_a_later_row_keeps_the_latest_term_and_end_date(tmp_path, key, dated):
    result = rows_of(
        tmp_path,
        "claims",
        f"{key};birth_date;occurrence_date;{dated};exit_date;exit_reason;invalidity_end_date;end_age;limit;is_lifetime",
        "A;1970-03-14;2025-01-15;2025-09-30;;open;;;;",
        "A;1970-03-14;2025-01-15;2025-06-30;2025-06-30;open;2034-03-14;64;;non",
        "A;1970-03-14;2025-01-15;2025-01-15;2025-01-15;open;2032-03-14;62;500;oui",
        "B;1970-03-14;2025-01-15;2025-09-30;;open;;;;",
    )
    names = ("end_age", "limit", "is_lifetime", "invalidity_end_date")
    assert [[row[name] for name in names] for row in result.tables["claims"]] == [
        [64, 500, False, date(2034, 3, 14)],
        [None] * 4,
    ]


@pytest.mark.parametrize("layout", ["exit_date;exit_reason", "closure_date;state"])
def test_a_claim_in_incapacity_keeps_its_end_date_and_a_closed_one_does_not(tmp_path, layout):
    result = rows_of(
        tmp_path,
        "claims",
        f"claim_id;birth_date;occurrence_date;{layout};invalidity_end_date",
        "A;1970-06-15;2025-01-15;;open;2032-06-15",
        "B;1970-06-15;2025-01-15;2025-03-01;recovered;2032-06-15",
    )
    assert [row["invalidity_end_date"] for row in result.tables["claims"]] == [date(2032, 6, 15), None]


def test_each_rule_of_annuities_and_the_amount_that_goes_missing(tmp_path):
    result = rows_of(
        tmp_path,
        "annuities",
        ANNUITIES,
        "widow;2020-01-01;1970-01-01;F;spouse;1000;",
        "posthumous;2020-01-01;2020-09-01;M;education;1000;26",
        "later;2026-01-01;1970-01-01;F;spouse;1000;",
        "widow;2020-01-01;1971-01-01;F;spouse;100;",
        "unborn;2020-01-01;2021-01-01;M;education;200;",
        "child;2020-01-01;2010-01-01;F;spouse;400;",
        "old;2020-01-01;1900-01-01;F;spouse;800;",
        "endless;2020-01-01;1970-01-01;F;spouse;1600;999",
        "negative;2020-01-01;1970-01-01;F;spouse;-5;",
        "undated;2020-01-01;;F;spouse;3200;",
        "later and undated;2026-01-01;;F;spouse;6400;",
    )
    assert [row["annuity_id"] for row in result.tables["annuities"]] == ["widow", "posthumous"]
    assert [rule for _, rule in result.findings("reject")] == [
        *("conflicting_id", "occurrence_before_birth", *["age_out_of_bounds"] * 3, "negative_amount"),
        *["missing_value"] * 2,
    ]
    assert (
        "7 rejected, with no reserve, for 6,300 a year (1 with no amount)"
        in result.warnings["annuities_rejected"]
    )


def test_exposure_has_one_row_for_each_contract_and_origin(tmp_path):
    result = rows_of(tmp_path, "exposure", "origin;contract_id;premium", "2024;A;1", "2024;B;2", "2024;A;3")
    assert result.column("premium") == [1, 2]
    assert "origin 2024 of contract A already" in result.log[0]["detail"]


def test_a_cover_may_be_a_death_capital_but_a_payment_may_not(tmp_path):
    result = rows_of(tmp_path, "covers", "insured_id;guarantee;death_capital", "A;death;90000", "B;death;-1")
    assert (result.column("death_capital"), result.findings("reject")) == ([90_000], [(3, "negative_amount")])
    with pytest.raises(DataError, match="unknown code `death`"):
        rows_of(tmp_path, "payments", "claim_id;payment_date;amount;guarantee", "A;2025-01-01;1;death")
