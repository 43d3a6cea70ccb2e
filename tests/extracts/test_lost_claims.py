"""A rejected open claim is a missing reserve, and a refusal says which key would keep it."""

import re

import pytest

from prevoyance import DataError
from prevoyance.extracts.remedies import remedy
from prevoyance.extracts.rules import RULES
from prevoyance.flows.audit import check_extracts
from prevoyance.flows.request import Request
from tests.extracts.loading import claims_text, load, write

HEADER = "claim_id;birth_date;occurrence_date;exit_date;exit_reason;daily_benefit;annual_annuity"
KEPT = "K;1980-01-01;2025-01-15;;open;30;9000"


def warnings_of(folder, *rows, header=HEADER):
    found = load("claims", write(folder, claims_text(*rows, header=header))).warnings
    return found.get("open_claims_rejected"), found.get("rejected_state_unknown")


def test_open_claims_are_counted_with_their_benefits(tmp_path):
    lost, unknown = warnings_of(
        tmp_path,
        KEPT,
        "open;;2025-01-15;;open;40;9000",
        "exits later;1900-01-01;2025-01-15;2026-02-01;recovered;25.5;9000",
        "no amount;1980-01-01;2025-01-15;;open;abc;9000",
        "invalid;;2020-01-15;2022-01-15;invalidity;30;12000",
        "closed;;2025-01-15;2025-02-15;recovered;1000;9000",
        "closed with no date;1980-01-01;2025-01-15;;recovered;1000;9000",
        "not yet;;2026-01-15;;open;1000;9000",
        "K;;2025-01-15;;open;1000;9000",
        "no reason;1980-01-01;2025-01-15;2025-02-15;;1000;9000",
        "ragged;1980-01-01;2025-01-15;;open;1000;9000;1;2",
        "L;1980-01-01;2025-01-15;;open;30;9000",
    )
    assert "4 open claims are rejected" in lost
    assert "3 in incapacity, for 65.50 a day (1 with no amount); 1 in invalidity, for 12,000 a year" in lost
    assert "the state of 2 rejected claims" in unknown


def test_closed_rejects_raise_no_alarm(tmp_path):
    assert warnings_of(tmp_path, KEPT, "C;;2025-01-15;2025-02-15;recovered;30;9000") == (None, None)


def test_snapshots_count_once_in_their_latest_state(tmp_path):
    lost, _ = warnings_of(
        tmp_path,
        f"{KEPT};2025-11-30",
        "K;;2025-01-15;;open;1000;9000;2025-12-31",
        "A;;2025-01-15;;open;35;9000;2025-11-30",
        "A;;2025-01-15;;open;40;9000;2025-12-31",
        "closes;;2025-01-15;;open;1000;9000;2025-11-30",
        "closes;;2025-01-15;2025-12-10;recovered;1000;9000;2025-12-31",
        "drops out;;2025-01-15;;open;1000;9000;2025-11-30",
        "reopens;1980-01-01;2025-01-15;2025-11-10;recovered;7;9000;2025-11-30",
        "reopens;;2025-01-15;;open;7;9000;2025-12-31",
        header=f"{HEADER};snapshot_date",
    )
    assert "2 in incapacity, for 47.00 a day." in lost


def test_an_id_given_to_someone_else_keeps_only_the_first(tmp_path):
    lost, _ = warnings_of(tmp_path, KEPT, "K;1970-01-01;2025-01-15;;open;55;9000")
    assert "1 in incapacity, for 55.00 a day." in lost


def test_a_stock_files_rejects(tmp_path):
    lost, unknown = warnings_of(
        tmp_path,
        "K;1980-01-01;2025-01-15;incapacity;;;30;9000",
        "no start;1980-01-01;2020-01-15;invalidity;;;30;8000",
        "closed;1980-01-01;2020-01-15;closed;;;30;9000",
        "ended;;2020-01-15;invalidity;2021-01-15;2023-01-15;30;9000",
        "perhaps closed;1980-01-01;2020-01-15;incapacity;;soon;30;9000",
        header="claim_id;birth_date;occurrence_date;state;invalidity_start_date;closure_date;daily_benefit;"
        "annual_annuity",
    )
    assert "no reserve: 1 in invalidity, for 8,000 a year." in lost
    assert "the state of 1 rejected claim " in unknown


def test_a_refusal_names_each_rules_key_before_the_one_that_tolerates(tmp_path):
    write(tmp_path, claims_text(KEPT, "old;1930-01-01;2025-01-15;;open;30;9000", header=HEADER), "a.csv")
    rows = ("K;1970-01-01;2025-01-15;;open;30;9000", "B;1970-01-01;2025-01-15;2025-02-15;;30;9000")
    write(tmp_path, claims_text(*rows, header=HEADER), "b.csv")
    text = (
        "as_of = 2025-12-31\nextracts.claims.sources = [{ path = 'a.csv' }, { path = 'b.csv' }]\n[experience]"
    )
    with pytest.raises(DataError) as refusal:
        check_extracts(Request(write(tmp_path, text, "closing.toml"), tmp_path / "warehouse"), False)
    in_order = (
        "`min_age` and `max_age`",
        "`derive` under source 2 of [[extracts.claims.sources]]",
        "to `values.exit_reason` in source 2 of",
        "2 open claims are rejected",
        "`max_rejected_share`",
    )
    assert re.search(".*".join(map(re.escape, in_order)), str(refusal.value), re.DOTALL), refusal.value


def test_every_rule_that_a_key_can_mend_has_its_remedy():
    rejecting = list(RULES)[list(RULES).index("unreadable_date") : list(RULES).index("after_as_of")]
    assert [rule for rule in rejecting if not remedy("lives", rule, "extracts.lives")] == []
