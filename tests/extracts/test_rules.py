"""A failing example for each rule, and what the kept rows become."""

import re
from datetime import date
from importlib.resources import files

import pytest

from prevoyance.extracts.rules import RULES
from tests.extracts.loading import HEADER, claim, claims_text, load, write

SOUND = {
    "claims": {
        "claim_id": "C0",
        "birth_date": "1970-03-14",
        "occurrence_date": "2024-01-15",
        "report_date": "2024-02-01",
        "benefit_start_date": "2024-01-25",
        "exit_date": "2024-03-20",
        "exit_reason": "recovered",
        "invalidity_end_date": "",
        "daily_benefit": "50",
        "is_direct_invalidity": "non",
    },
    "payments": {
        "claim_id": "C0",
        "payment_date": "2024-02-15",
        "amount": "100",
        "period_start": "2024-01-15",
        "period_end": "2024-01-31",
    },
    "lives": {"insured_id": "H0", "birth_date": "1970-03-14", "start_date": "2010-01-01", "end_date": ""},
    "covers": {"insured_id": "H0", "guarantee": "incapacity", "max_days": "1095", "daily_benefit": "50"},
    "exposure": {"origin": "2023", "premium": "10"},
    "care_lives": {
        "insured_id": "P0",
        "birth_date": "1930-03-14",
        "start_date": "2000-01-01",
        "end_date": "",
        "end_reason": "",
        "care_start_date": "",
        "death_date": "",
    },
    "health": {"area": "01001", "year": "2024", "exposure": "1"},
    "areas": {"area": "01001", "longitude": "4.926", "latitude": "46.154"},
    "neighbours": {"area": "01001", "neighbour": "01002"},
}
LOOKS_INTO = {"payments": "claims", "covers": "lives", "health": "areas", "neighbours": "areas"}
OWN_ID = {"claims": "claim_id", "care_lives": "insured_id"}
END, CARE = "2020-06-30", "2018-05-05"
CASES = [
    ("claims", "missing_value", {"birth_date": ""}),
    ("claims", "occurrence_before_birth", {"birth_date": "2024-06-01"}),
    ("claims", "age_out_of_bounds", {"birth_date": "2010-01-16"}),
    ("claims", "age_out_of_bounds", {"birth_date": "1943-01-15"}),
    ("claims", "exit_before_occurrence", {"exit_date": "2024-01-14"}),
    ("claims", "report_before_occurrence", {"report_date": "2024-01-14"}),
    ("claims", "benefit_before_occurrence", {"benefit_start_date": "2024-01-14"}),
    ("claims", "exit_before_benefit", {"exit_date": "2024-01-24"}),
    ("claims", "deductible_too_long", {"benefit_start_date": "2025-01-15", "exit_date": "2025-02-01"}),
    (
        "claims",
        "invalidity_end_before_passage",
        {"exit_reason": "invalidity", "invalidity_end_date": "2024-02-01"},
    ),
    ("claims", "missing_exit_date", {"exit_date": "31/12/9999"}),
    ("claims", "missing_exit_reason", {"exit_reason": ""}),
    ("claims", "negative_amount", {"daily_benefit": "50-"}),
    ("claims", "conflicting_id", {"claim_id": "C0", "occurrence_date": "2024-01-16"}),
    ("payments", "period_out_of_order", {"period_end": "2024-01-01"}),
    ("payments", "payment_before_occurrence", {"payment_date": "2024-01-14"}),
    ("payments", "payment_without_claim", {"claim_id": "C9"}),
    ("lives", "start_before_birth", {"start_date": "1969-01-01"}),
    ("lives", "end_before_start", {"end_date": "2009-12-31"}),
    ("lives", "age_out_of_bounds", {"birth_date": "1870-03-14"}),
    ("covers", "negative_amount", {"daily_benefit": "-1"}),
    ("covers", "unreadable_number", {"max_days": "1.5"}),
    ("covers", "cover_without_life", {"insured_id": "H9"}),
    ("exposure", "negative_amount", {"origin": "2024", "premium": "-1"}),
    ("exposure", "conflicting_id", {"premium": "11"}),
    ("care_lives", "end_not_after_start", {"end_date": "2000-01-01"}),
    ("care_lives", "care_before_start", {"care_start_date": "1999-12-31"}),
    ("care_lives", "death_without_date", {"end_reason": "death"}),
    ("care_lives", "age_out_of_bounds", {"birth_date": "1900-01-01"}),
    ("health", "negative_amount", {"exposure": "-1"}),
    ("areas", "coordinates_out_of_bounds", {"area": "01002", "longitude": "848241.0"}),
    ("areas", "conflicting_id", {"latitude": "47"}),
]


def table(folder, extract, *changes):
    """One row for each change to the sound row."""
    rows = [SOUND[extract] | change for change in changes]
    names = list({name: None for row in rows for name in row})
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    return write(folder, "".join(";".join(line) + "\n" for line in lines), f"{extract}.csv")


def validate(folder, extract, *changes, others=({},), **options):
    other = LOOKS_INTO.get(extract)
    before = [(other, table(folder, other, *others))] if other else []
    return load(extract, table(folder, extract, *changes), before=before, **options)


def fields(rows, *names):
    return [tuple(None if row[name] is None else str(row[name]) for name in names) for row in rows]


@pytest.mark.parametrize("extract", dict.fromkeys(case[0] for case in CASES))
def test_a_row_that_breaks_a_rule_is_rejected_by_name(tmp_path, extract):
    rules, changes = zip(*(case[1:] for case in CASES if case[0] == extract), strict=True)
    own_ids = [{OWN_ID[extract]: f"X{n}"} if extract in OWN_ID else {} for n in range(len(rules))]
    result = validate(tmp_path, extract, {}, *map(dict.__or__, own_ids, changes))
    assert result.findings("reject") == list(enumerate(rules, start=3))
    assert result.counts == (len(rules) + 1, 1, 0, len(rules))
    assert all(row["detail_fr"] not in (None, "", row["detail"]) for row in result.log)


def test_a_long_extract_stored_as_codes_gives_the_same_rows(tmp_path, monkeypatch):
    jobs = ["Cadre", "", "Employé", "cadre", "Cadre", "l'agent"]
    rows = [f"{claim('', benefit=str(n))};{job}" for n, job in enumerate(jobs)]
    path = write(tmp_path, claims_text(*rows, header=f"{HEADER};job").replace("claim_id", "note"))
    as_text = load("claims", path, features=["job"])
    monkeypatch.setattr("prevoyance.extracts.features._FEWEST_ROWS_TO_CODE", 1)
    assert load("claims", path, features=["job"]) == as_text
    assert [row["claim_id"][-2:] for row in as_text.tables["claims"]] == [f"-{n}" for n in range(1, 7)]


def test_every_rule_in_sql_has_its_words():
    texts = [file.read_text("utf-8") for file in files("prevoyance.sql").joinpath("rules").iterdir()]
    named = set(re.findall(r"select row_id, '(\w+)'", "\n".join(texts)))
    assert len(named) > 25
    assert named <= set(RULES)


def test_bounds_are_inclusive_and_are_settings(tmp_path):
    edges = [{"birth_date": "2010-01-15"}, {"birth_date": "1943-01-16"}]
    edges.append({"benefit_start_date": "2025-01-14", "exit_date": "2025-01-14"})
    rows = [edge | {"claim_id": str(number)} for number, edge in enumerate(edges)]
    assert validate(tmp_path, "claims", *rows).counts == (3, 3, 0, 0)
    bounds = {"min_age": 15, "max_age": 79, "max_deductible_days": 364}
    assert validate(tmp_path, "claims", *rows, validation=bounds).counts == (3, 0, 0, 3)


def test_a_leap_day_birthday_falls_on_28_february(tmp_path):
    dates = dict.fromkeys(("occurrence_date", "report_date", "benefit_start_date", "exit_date"), "2023-02-28")
    (row,) = validate(tmp_path, "claims", dates | {"birth_date": "1972-02-29"}).tables["claims"]
    assert (row["age"], row["duration_days"], row["deductible_days"]) == (51, 1, 0)


def test_what_comes_after_the_as_of_date_is_kept_but_unknown(tmp_path):
    rows = [
        {"exit_reason": "invalidity", "invalidity_end_date": "2025-01-01"},
        {"claim_id": "C1", "report_date": "2024-03-01"},
        {"claim_id": "C2", "exit_reason": "open", "exit_date": ""},
        {"claim_id": "C3", "exit_reason": "open", "exit_date": "2024-01-31"},
    ]
    result = validate(tmp_path, "claims", *rows, as_of=date(2024, 2, 29))
    assert result.counts == (4, 4, 0, 0)
    assert fields(result.tables["claims"], "claim_id", "exit_reason", "exit_date", "invalidity_end_date") == [
        ("C0", "open", "2024-02-29", "2025-01-01"),
        ("C2", "open", "2024-02-29", None),
        ("C3", "open", "2024-01-31", None),
    ]


def test_snapshots_merge_into_the_latest_state(tmp_path):
    def seen(name, month, left, reason="open", **more):
        return {
            "claim_id": name,
            "snapshot_date": f"2024-{month}",
            "exit_date": left,
            "exit_reason": reason,
        } | more

    rows = [
        seen("paid", "04", "", daily_benefit=""),
        seen("paid", "03", "2024-03-25", daily_benefit="55"),
        seen("paid", "02", "2024-02-20"),
        seen("passed", "03", "2024-03-10", "invalidity"),
        seen("passed", "04", "2024-04-12", "death"),
        seen("reopened", "03", "2024-03-10", "recovered"),
        seen("reopened", "04", "2024-04-30"),
        seen("gone", "02", "2024-02-10"),
        seen("gone unpaid", "03", ""),
        seen("gone invalid", "03", "2024-03-10", "invalidity"),
        seen("unreadable", "03", "2024-03-31"),
        *[seen("unreadable", "04", "31/04/2024")] * 2,
        seen("paid", "05", "2024-05-02", "recovered"),
        seen("blank", "03", "2024-03-25"),
        seen("blank", "04", "", ""),
        seen("redated", "03", "2024-01-26", "invalidity"),
        seen("redated", "04", "", occurrence_date="2024-01-27", benefit_start_date=""),
    ]
    result = validate(tmp_path, "claims", *rows, as_of=date(2024, 4, 30))
    assert fields(result.tables["claims"], "claim_id", "exit_reason", "exit_date", "invalidity_end_date") == [
        ("paid", "open", "2024-03-25", None),
        ("passed", "invalidity", "2024-03-10", "2024-04-12"),
        ("reopened", "open", "2024-04-30", None),
        ("gone", "recovered", "2024-02-10", None),
        ("gone unpaid", "recovered", "2024-03-31", None),
        ("gone invalid", "invalidity", "2024-03-10", None),
        ("unreadable", "open", "2024-03-31", None),
        ("blank", "open", "2024-03-25", None),
    ]
    assert result.tables["claims"][0]["daily_benefit"] == 55
    assert result.counts == (18, 9, 7, 2)
    assert result.findings("reject") == [(13, "unreadable_date"), (19, "exit_before_occurrence")]
    assert {"dropped_out", "invalid_dropped_out"} <= set(result.warnings)


def test_spells_are_kept_and_summed_with_shared_days_counted_once(tmp_path):
    rows = [
        {"spell_start_date": "2024-06-01", "exit_date": "2024-06-10"},
        {"spell_start_date": "2024-01-15", "exit_date": "2024-01-31"},
        {"spell_start_date": "2024-06-06", "exit_date": "", "exit_reason": "open"},
        {"spell_start_date": "2024-07-01", "exit_date": "2024-07-10"},
        {"spell_start_date": "2024-01-01"},
        {"claim_id": "short", "spell_start_date": "2024-01-15", "exit_date": "2024-01-16"},
    ]
    result = validate(tmp_path, "claims", *rows, as_of=date(2024, 6, 30))
    assert [spell["days"] for spell in result.tables["spells"]] == [17, 10, 20]
    assert fields(result.tables["claims"], "exit_reason", "exit_date", "duration_days", "spell_count") == [
        ("open", "2024-06-30", "47", "3")
    ]
    assert result.findings("warn") == [(4, "overlapping_spells")]
    assert result.findings("reject") == [(6, "spell_out_of_order"), (7, "exit_before_benefit")]


def test_a_relapse_may_have_its_own_start_as_its_occurrence(tmp_path):
    rows = "C;15/01/2024;31/01/2024\nC;01/06/2024;10/06/2024\n"
    columns = {"occurrence_date": "start", "spell_start_date": "start"}
    result = load("claims", write(tmp_path, "claim_id;start;exit_date\n" + rows), columns=columns)
    assert fields(result.tables["claims"], "occurrence_date", "exit_date", "duration_days") == [
        ("2024-01-15", "2024-06-10", "27")
    ]


def test_a_death_after_the_as_of_date_ends_no_invalidity(tmp_path):
    dead, later = {"exit_reason": "death", "exit_date": "2025-12-31"}, {"exit_date": "2026-01-01"}
    direct = dead | {"is_direct_invalidity": "oui"}
    rows = [
        direct | {"invalidity_end_date": "2032-03-31"},
        direct | later | {"claim_id": "C1"},
        {"claim_id": "C2", "exit_reason": "invalidity"},
        dead | later | {"claim_id": "C2"},
    ]
    assert fields(
        validate(tmp_path, "claims", *rows).tables["claims"], "exit_reason", "invalidity_end_date"
    ) == [
        ("invalidity", "2025-12-31"),
        ("invalidity", None),
        ("invalidity", None),
    ]


def test_a_missing_benefit_start_takes_the_contracts_mean_deductible(tmp_path):
    starts = [("A", "2024-01-25"), ("A", "2024-02-04"), ("B", "2024-03-15"), ("A", ""), ("C", "")]
    rows = [
        {"claim_id": str(n), "contract_id": c, "benefit_start_date": s} for n, (c, s) in enumerate(starts)
    ]
    result = validate(tmp_path, "claims", *rows)
    assert [row["deductible_days"] for row in result.tables["claims"]] == [10, 20, 60, 15, 30]
    assert result.findings("correct") == [(5, "mean_deductible"), (6, "mean_deductible")]


@pytest.mark.parametrize("by_setting", [False, True])
def test_direct_entries_into_invalidity(tmp_path, by_setting):
    same_day = {"exit_date": "2024-01-15", "benefit_start_date": "2024-01-15", "exit_reason": "invalidity"}
    flagged = {"claim_id": "C1", "is_direct_invalidity": "oui", "exit_reason": "open", "exit_date": ""}
    result = validate(
        tmp_path, "claims", same_day, flagged, validation={"same_day_passage_is_direct": by_setting}
    )
    assert fields(result.tables["claims"], "is_direct_invalidity", "exit_reason", "exit_date") == [
        (str(by_setting), "invalidity", "2024-01-15"),
        ("True", "invalidity", "2024-01-15"),
    ]


def test_claims_without_ids_keep_theirs_from_one_delivery_to_the_next(tmp_path):
    header = "birth_date;occurrence_date;exit_date\n"
    first = load("claims", write(tmp_path, header + "14/03/1970;15/01/2024;\n"))
    second = load(
        "claims", write(tmp_path, header + "14/03/1971;15/01/2024;\n14/03/1970;15/01/2024;20/01/2024\n")
    )
    ids = [row["claim_id"] for row in first.tables["claims"] + second.tables["claims"]]
    assert ids[0] == ids[2] != ids[1]


def test_payments_of_one_period_add_up_and_those_of_unknown_claims_wait(tmp_path):
    claims = [{}, {"claim_id": "late", "report_date": "2026-01-05"}, {"claim_id": "bad", "birth_date": ""}]
    rows = [
        {"amount": "100.10"},
        {"amount": "-20.30", "payment_date": "2024-03-15"},
        {"amount": "100.10"},
        {"amount": "-5", "period_start": "", "period_end": ""},
        {"payment_date": "2026-01-10"},
        {"claim_id": "late"},
        {"claim_id": "bad"},
    ]
    result = validate(tmp_path, "payments", *rows, others=claims)
    assert fields(result.tables["payments"], "payment_date", "amount") == [
        ("2024-02-15", "79.8"),
        ("2024-02-15", "-5.0"),
    ]
    assert fields(result.tables["payment_repeats"], "payment_date", "merged_date", "amount") == [
        ("2024-03-15", "2024-02-15", "-20.3")
    ]
    assert result.counts == (7, 4, 2, 1)
    assert result.findings("reject") == [(8, "payment_of_rejected_claim")]


def test_the_end_of_a_care_members_cover(tmp_path):
    cases = [
        ({"end_date": "31/12/9999", "care_start_date": "31/12/9999"}, [], (None, "in_force", None, None)),
        ({"end_date": "5009-05-06", "end_reason": "lapse"}, [], (None, "in_force", None, None)),
        ({"end_reason": "lapse"}, ["lapse_without_end"], (None, "in_force", None, None)),
        ({"end_date": END, "end_reason": "death"}, ["death_at_end"], (END, "death", None, END)),
        ({"end_date": END, "care_start_date": CARE}, ["care_exit_is_death"], (END, "death", CARE, END)),
        ({"end_date": END}, ["end_is_lapse"], (END, "lapse", None, None)),
        (
            {"death_date": END, "care_start_date": END},
            ["care_after_end", "end_at_death"],
            (END, "death", None, END),
        ),
        (
            {"death_date": "2026-02-01", "care_start_date": CARE},
            ["end_at_death"],
            (None, "in_force", CARE, None),
        ),
        (
            {"end_date": END, "end_reason": "lapse", "care_start_date": CARE, "death_date": "2021-01-01"},
            ["death_after_lapse", "lapse_in_care"],
            (END, "lapse", CARE, None),
        ),
        ({"care_start_date": "2000-01-01"}, [], (None, "in_force", "2000-01-01", None)),
    ]
    changes, rules, expected = zip(*cases, strict=True)
    result = validate(
        tmp_path, "care_lives", *(change | {"insured_id": str(n)} for n, change in enumerate(changes))
    )
    assert [(row["line"], row["rule"]) for row in result.log] == [
        (line, rule) for line, met in enumerate(rules, start=2) for rule in met
    ]
    stored = fields(result.tables["care_lives"], "end_date", "end_reason", "care_start_date", "death_date")
    assert stored == list(expected)


def test_a_start_before_the_launch_is_moved_before_the_order_is_judged(tmp_path):
    rows = [{}, {"insured_id": "P1", "end_date": "2001-01-01"}, {"start_date": "2005-01-01"}]
    result = validate(tmp_path, "care_lives", *rows, validation={"care_launch_date": date(2002, 1, 1)})
    assert result.column("start_date") == [date(2002, 1, 1), date(2005, 1, 1)]
    assert [row["rule"] for row in result.log] == [
        "start_before_launch",
        "end_not_after_start",
        "overlapping_cover",
    ]


def test_an_area_code_is_padded_only_where_the_padded_code_exists(tmp_path):
    areas = [{}, {"area": "1002"}, {"area": "2A004"}]
    codes = [{"area": code} for code in ("1001", "1002", "2A004", "1003")]
    result = validate(tmp_path, "health", *codes, others=areas)
    assert result.column("area") == ["01001", "01002", "2A004", "1003"]
    assert result.findings("correct") == [(2, "area_padded"), (3, "area_padded")]
    pairs = validate(tmp_path, "neighbours", {"area": "1001", "neighbour": "1002"}, others=areas)
    assert pairs.kept == [{"area": "01001", "neighbour": "01002"}]


def test_origins_in_usual_spellings(tmp_path):
    spellings = {"2 019": "2019", "T3 2020": "2020Q3", "202101": "2021-01", "févr. 2022": "2022-02"}
    spellings["01/04/2023"] = "2023-04-01"
    result = validate(tmp_path, "exposure", *({"origin": origin} for origin in spellings))
    assert result.column("origin") == list(spellings.values())


def test_equal_instalments_count_unless_a_period_or_another_file_shows_a_duplicate(tmp_path):
    header, bare = "claim_id;payment_date;amount;period_start\n", "C0;15/02/2024;100;\n"
    write(tmp_path, header + bare * 2 + "C0;15/02/2024;7;15/01/2024\n" * 2, "1.csv")
    write(tmp_path, header + bare * 3, "2.csv")
    result = load("payments", tmp_path / "*.csv")
    assert result.column("amount") == [100, 100, 7, 100]
    assert [(row["file"], row["line"], row["severity"]) for row in result.log] == [
        ("1.csv", 3, "warn"),
        ("1.csv", 5, "merge"),
        ("2.csv", 2, "merge"),
        ("2.csv", 3, "merge"),
        ("2.csv", 4, "warn"),
    ]
    assert "2 repeated, for 200" in result.warnings["identical_payments"]
    for choice, kept in (("always", 2), ("never", 7)):
        validation = {"merge_identical_payments": choice}
        assert load("payments", tmp_path / "*.csv", validation=validation).counts == (7, kept, 7 - kept, 0)


def test_rows_of_one_claim_with_neither_snapshot_nor_spell_dates_merge_with_a_warning(tmp_path):
    result = validate(
        tmp_path, "claims", {"exit_date": "2024-05-01"}, {"exit_date": "", "exit_reason": "open"}, {}
    )
    assert fields(result.tables["claims"], "exit_reason", "exit_date") == [("recovered", "2024-05-01")]
    assert "`spell_start_date`" in result.warnings["claims_merged"]
