"""Files that say where each claim stands, rather than how its incapacity ended."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance import SettingsError
from prevoyance.base.closing import Need
from tests.extracts.loading import AS_OF, claims_text, load, write

HEADER = "claim_id;birth_date;occurrence_date;state;invalidity_start_date;closure_date;last_paid_date"
SEEN = ("exit_reason", "exit_date", "invalidity_end_date")


def stock(folder, *rows, header=HEADER, **keys):
    lines = [f"C{number};15/06/1975;{row}" for number, row in enumerate(rows)]
    return load("claims", write(folder, claims_text(*lines, header=header)), date_format="day_first", **keys)


def stored(result, names=SEEN):
    return [
        tuple(None if row[name] is None else str(row[name]) for name in names)
        for row in result.tables["claims"]
    ]


CASES = {
    "15/01/2024;incapacity;;;": ("open", "2025-12-31", None),
    "15/01/2024;incapacity;;;30/11/2025": ("open", "2025-11-30", None),
    "15/01/2024;incapacity;;15/03/2024;": ("recovered", "2024-03-15", None),
    "15/01/2024;closed;;15/06/2024;15/03/2024": ("recovered", "2024-03-15", None),
    "15/01/2024;death;;;15/03/2024": ("death", "2024-03-15", None),
    "15/01/2024;closed;;15/01/2026;30/11/2025": ("open", "2025-11-30", None),
    "15/01/2020;invalidity;16/01/2022;;30/09/2025": ("invalidity", "2022-01-15", None),
    "15/01/2020;;16/01/2022;;": ("invalidity", "2022-01-15", None),
    "15/01/2020;death;16/01/2022;15/06/2023;": ("invalidity", "2022-01-15", "2023-06-15"),
    "15/01/2020;invalidity;16/01/2022;15/06/2026;": ("invalidity", "2022-01-15", None),
    "15/01/2024;incapacity;01/03/2026;;": ("open", "2025-12-31", None),
}


def test_each_state_gives_its_exit(tmp_path):
    result = stock(tmp_path, *CASES)
    assert (stored(result), result.log) == (list(CASES.values()), [])


def test_what_cannot_be_placed_is_rejected_and_a_contradiction_is_told(tmp_path):
    result = stock(
        tmp_path,
        "15/01/2020;invalidity;;;",
        "15/01/2020;closed;;;",
        "15/01/2020;invalidity;16/01/2022;15/01/2022;",
        ";incapacity;;;",
        "15/01/2020;incapacity;16/01/2022;;",
    )
    rules = ["missing_value", "missing_exit_date", "invalidity_end_before_passage", "missing_value"]
    assert result.findings("reject") == list(enumerate(rules, start=2))
    assert stored(result) == [("invalidity", "2022-01-15", None)] and "state_against_dates" in result.warnings


def test_an_invalid_needs_no_occurrence_date_in_either_layout(tmp_path):
    names = ("exit_reason", "exit_date", "is_direct_invalidity", "is_taken_over")
    expected = [("invalidity", "2018-01-15", "True", "True")]
    assert stored(stock(tmp_path, ";invalidity;16/01/2018;;"), names) == expected
    assert (
        stored(stock(tmp_path, "16/01/2018", header="claim_id;birth_date;invalidity_start_date"), names)
        == expected
    )
    header = "claim_id;birth_date;occurrence_date;exit_reason;exit_date"
    assert stored(stock(tmp_path, ";invalidity;15/01/2018", header=header), names) == expected
    direct = stock(tmp_path, "16/01/2018;invalidity;16/01/2018;;")
    assert stored(direct, names) == [("invalidity", "2018-01-16", "True", "False")]


def test_late_claims_need_no_report_date_of_an_invalid_taken_over(tmp_path):
    rows = (";invalidity;16/01/2018;;;", "15/01/2016;invalidity;16/01/2018;;;")
    result = stock(tmp_path, *rows, header=f"{HEADER};report_date", needs=[Need("claims", ("report_date",))])
    assert (stored(result, ["report_date"]), result.findings("reject")) == (
        [("2018-01-15",)],
        [(3, "missing_value")],
    )


def test_payments_of_invalids_are_kept_and_told_apart_by_their_dates(tmp_path):
    rows = ("R;15/06/1975;;invalidity;16/01/2018;;", "A;15/06/1975;15/01/2016;invalidity;16/01/2018;;")
    before = [("claims", write(tmp_path, claims_text(*rows, header=HEADER), "claims.csv"))]
    paid = (
        "R;20/12/2017;1;",
        "A;20/12/2015;2;",
        "A;20/02/2018;3;15/01/2018",
        "A;20/02/2018;4;16/01/2018",
        "A;20/06/2018;5;",
    )
    path = write(tmp_path, claims_text(*paid, header="claim_id;payment_date;amount;period_start"))
    told = load("payments", path, before=before, derive={"guarantee": "null"})
    assert told.findings("reject") == [(3, "payment_before_occurrence")]
    assert told.column("guarantee") == [None, None, "invalidity", "invalidity"]
    assert "2 of its rows" in load("payments", path, before=before).warnings["annuities_not_told_apart"]
    as_before = load("payments", path, before=before, defaults={"guarantee": "incapacity"})
    assert set(as_before.column("guarantee")) == {"incapacity"}


def test_exit_reason_may_say_why_a_claim_was_closed(tmp_path):
    header = "claim_id;birth_date;occurrence_date;closure_date;exit_reason"
    result = stock(
        tmp_path, *(f"15/01/2024;15/03/2024;{why}" for why in ("retired", "", "invalidity")), header=header
    )
    assert stored(result) == [(why, "2024-03-15", None) for why in ("retired", "recovered", "invalidity")]
    with pytest.raises(SettingsError, match="`exit_date` does not go with `state`"):
        stock(tmp_path, "15/01/2024;open;;;", columns={"exit_date": "closure_date", "state": "state"})


LIVES = st.tuples(
    st.integers(0, 2500), st.integers(0, 900), st.sampled_from(["recovered", "death", "invalidity"])
)


@settings(max_examples=10)
@given(st.lists(LIVES, min_size=1, max_size=30))
def test_the_same_lives_in_both_layouts_are_the_same_claims(tmp_path_factory, lives):
    folder, stocks, exits = tmp_path_factory.mktemp("lives"), [], []
    for start, days, reason in lives:
        occurrence = date(2019, 1, 1) + timedelta(start)
        end = occurrence + timedelta(days)
        is_known = end <= AS_OF
        exits.append(f"{occurrence};{reason};{end}")
        if reason == "invalidity":
            stocks.append(f"{occurrence};{'invalidity' if is_known else 'incapacity'};{end + timedelta(1)};;")
        else:
            stocks.append(f"{occurrence};{reason};;{end};")
    other = stock(folder, *exits, header="claim_id;birth_date;occurrence_date;exit_reason;exit_date")
    assert stock(folder, *stocks).tables["claims"] == other.tables["claims"]


def test_the_stock_file_case(publish, public_data, tmp_path):
    folder = public_data.parent / "cases" / "stock-file"
    results = publish(folder / "closing.toml", report=False)
    assert len(results.read("claims")) == 7
    reserves = results.read("claim_reserves").groupby("claim_id")["total"].sum()
    assert set(reserves[reserves > 0].index) >= {"OUVERT", "INV", "REPRIS", "APPRENTI"}
    assert reserves.get("CLOS", 0) == reserves.get("INVCLOS", 0) == 0

    header = "claim_id;birth_date;occurrence_date;exit_date;exit_reason;daily_benefit;annual_annuity"
    rows = (
        "INV;15/06/1975;15/01/2020;15/01/2022;invalidity;30;10000",
        "REPRIS;15/06/1975;15/01/2016;15/01/2018;invalidity;30;9000",
    )
    write(tmp_path, claims_text(*rows, header=header), "claims.csv")
    rest = "[tables]" + (folder / "closing.toml").read_text().partition("[tables]")[2]
    text = f"as_of = 2025-12-31\n[extracts.claims]\npath = 'claims.csv'\n{rest}".replace(
        "../../data", public_data.as_posix()
    )
    plain = publish(write(tmp_path, text, "closing.toml"), report=False).read("claim_reserves")
    assert list(reserves[["INV", "REPRIS"]]) == list(plain.groupby("claim_id")["total"].sum())


def test_the_other_dates_of_an_invalid_taken_over_do_not_reject_them(tmp_path):
    header = "claim_id;birth_date;occurrence_date;report_date;benefit_start_date;invalidity_start_date"
    rows = (
        "A;1975-06-15;;2016-03-01;2018-01-16;2018-01-16",
        "B;1975-06-15;;2024-01-01;2016-04-01;2018-01-16",
    )
    kept = load("claims", write(tmp_path, claims_text(*rows, header=header))).tables["claims"]
    assert [(str(row["report_date"]), row["deductible_days"]) for row in kept] == [
        ("2018-01-15", None),
        ("2024-01-01", None),
    ]
