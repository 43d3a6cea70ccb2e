"""No suite passes for want of something to judge, and results that are rightly empty still pass."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance import DataError
from prevoyance.expectations import suites
from prevoyance.extracts.outputs import LOAD_SUMMARY
from prevoyance.sql import statement
from prevoyance.tasks.pipeline.declarations import Declaration
from prevoyance.tasks.pipeline.gate import check_step
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.suites import validate
from prevoyance.warehouse.declared import declared_tables
from tests.support import small_insurer

EVERY_SUITE = {suite["name"]: suite for suite in suites("extracts") + suites("results")}
OF_STUDIES = [name for name, suite in EVERY_SUITE.items() if "study" in suite["meta"]]
LIMIT = {"max_rejected_share": 0.02}

LIFE = pd.DataFrame(
    {"start_date": [date(2020, 1, 1)], "care_start_date": [date(2024, 1, 1)], "end_date": [date(2025, 1, 1)]}
)
INDIVIDUAL = {
    "triangle": "paid",
    "method": "individual",
    "origin": ["2025", "total"],
    **{"latest": 50, "rbns": 20, "ibnr": 10, "reserve": 30, "ultimate": 80},
}
BY_BASIS = {"basis": ["regulatory"], "total": 100, "is_booked": True}
AREAS = {"area": ["a", "b"], "exposure": 1, "observed": 50}
SOUND = {
    "booking_roll_forward": {
        "booked_roll_forward": {"step": ["closing"], "gross": 100},
        "booked_roll_forward_lines": {"step": ["opening", "movement", "closing"], "gross": [60, 40, 100]},
        "reserve_summary": {"amount": [100], "is_counted": True},
    },
    "booking_total": {
        "booked_reserves": {"whole": [200], "gross": 100, "ceded": 30, "net": 70},
        "reserve_summary": {"amount": [100], "is_counted": True},
    },
    "care_exposure": {"care_rates": {"transition": ["incidence"], "exposure": 4}},
    "care_reserves": {
        "care_reserves": {"psc": [100]},
        "care_cash_flows": {"year": [2026, 2027], "current_annuities_value": [60, 40]},
    },
    "care_survival": {
        "care_survival": {"month": [0, 1, 2], "kaplan_meier": [1, 0.9, 0.8], "law": [1, 0.8, 0.7]}
    },
    "experience_curve": {
        "incapacity_curve": {"month": [0, 1], "survival": [1, 0.6], "incidence_recovery": [0, 0.4]}
    },
    "experience_tables": {
        "experience_incapacity": {"duration": [0, 1], "value": [10_000, 6_000]},
        "experience_passage": {"duration": [0], "value": 5},
    },
    "late_claims_claims": {
        "triangle_reserves": INDIVIDUAL,
        "late_claims_claim_reserves": {"claim_id": ["a", "b"], "paid": 25, "rbns": [20, 0]},
        "late_claims_contributions": {"claim_id": ["a"], "amount": 20},
    },
    "late_claims_reserves": {"triangle_reserves": INDIVIDUAL},
    "reinsurance_balance": {
        "treaty_balance": {"largest_relative_gap": [0]},
        "treaty_prices": {"layer": ["gross", "layer", "retained"], "mean": [100, 30, 70]},
    },
    "reinsurance_guarantees": {
        "treaty_guarantees": {"guarantee": ["incapacity", "death"], "mean": [70, 30], "exact_mean": [68, 31]},
        "treaty_checks": {"layer": ["gross"], "simulated_mean": 100, "exact_mean": 99},
    },
    "reinsurance_tails": {"treaty_quantiles": {"level": [0.5, 0.9], "quantile": [1, 2], "tvar": 3}},
    "reserves_roll_forward": {
        "roll_forward": {"step": ["opening", "new_claims", "closing"], "amount": [60, 40, 100]},
        "roll_forward_claims": {"opening": [60], "new_claims": 40, "closing": 100},
        "reserves_by_basis": BY_BASIS,
    },
    "reserves_totals": {
        "reserves_by_basis": BY_BASIS,
        "claim_reserves": {"basis": ["regulatory"], "incapacity": 100},
        "reserves_by_origin": {"basis": ["regulatory"], "total": 100},
        "reserves_cash_flows": {"basis": ["regulatory"], "present_value": 100},
    },
    "solvency_capital": {
        "capital": {"base": [100], "stressed": 120, "capital": 20},
        "solvency_claim_capital": {"capital": [20]},
    },
    "solvency_tables": {
        "solvency_stressed_tables": {"approach": "base", "month": [0, 1], "staying": [1, 0.5]}
    },
    "zoning_maps": {
        "zones": {"area": ["a", "b"], "zone": [1, 2], "relativity": [0.9, 1.1]},
        "zoning_areas": AREAS,
    },
    "zoning_premiums": {"zoning_premium_change": {"new_premium": [100]}, "zoning_areas": AREAS},
}
"""For each suite, the smallest tables that meet it. The columns left out are nil."""
RIGHTLY_EMPTY = {"care_rates"}
"""When every life is already in care."""


def check(folder, name, **changes):
    """Check a suite's sound tables, with some of their columns changed; None leaves a table without a row."""
    tables = [declared_tables()[table][1] for table in SOUND[name]]
    declared = Declaration(writes=[*tables, "care_lives"])
    run = Run(folder, EVERY_SUITE[name]["meta"]["study"], date(2025, 12, 31), 0, declared, {})
    run.visible |= set(declared_tables())
    run.store_input("care_lives", LIFE)
    for table in tables:
        change = changes.get(table.name, {})
        columns = {column.name: nil(column) for column in table.columns} | SOUND[name][table.name]
        run.write(table, pd.DataFrame() if change is None else pd.DataFrame(columns | change))
    check_step(tables).function(run)
    return {row["suite"] for row in run.journal.checks}


def nil(column):
    return {"text": "x", "flag": False, "date": date(2025, 1, 1)}.get(column.kind, column.minimum or 0)


def met(expectation):
    """A value within an expectation's bounds."""
    bounds = expectation["kwargs"]
    return bounds.get("min_value", 0) + bounds.get("strict_min", False)


@pytest.mark.parametrize("name", EVERY_SUITE)
@pytest.mark.parametrize("value", [np.nan, np.inf, None])
def test_every_expectation_fails_on_what_is_no_number_and_on_no_row(name, value):
    suite = EVERY_SUITE[name]
    sound = pd.DataFrame(
        [{each["kwargs"]["column"]: met(each) for each in suite["expectations"]}], dtype=float
    )
    frame = sound.iloc[:0] if value is None else pd.concat([sound, sound * 0 + value], ignore_index=True)
    verdict = validate(suite, frame, LIMIT)
    assert verdict.is_refused
    found = "no row" if value is None else "a missing or infinite value"
    assert [outcome.observed for outcome in verdict.failures()] == [found] * len(suite["expectations"])


@pytest.mark.parametrize("name", OF_STUDIES)
def test_sound_tables_pass_and_none_of_them_may_be_empty(tmp_path, name):
    assert name in check(tmp_path, name)
    for table in set(SOUND[name]) - RIGHTLY_EMPTY:
        with pytest.raises(DataError, match="A check on results failed"):
            check(tmp_path, name, **{table: None})


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("late_claims_claims", {"late_claims_claim_reserves": {"rbns": [20, np.nan]}}),
        ("late_claims_reserves", {"triangle_reserves": {"ibnr": np.nan}}),
        ("late_claims_reserves", {"triangle_reserves": {"rbns": [np.nan, 20], "ibnr": [np.nan, 10]}}),
        ("care_survival", {"care_survival": {"law": [0.5, np.nan, 0.7]}}),
        ("experience_tables", {"experience_passage": {"age": 99}}),
        ("zoning_premiums", {"zoning_areas": {"benefit": ["x", "dental"], "observed": 100}}),
        ("zoning_premiums", {"zoning_areas": {"observed": 0}, "zoning_premium_change": {"new_premium": [0]}}),
        ("zoning_maps", {"zoning_areas": {"exposure": 0}}),
        ("booking_total", {"booked_reserves": {"net": 69}}),
        ("booking_total", {"booked_reserves": {"whole": [99]}}),
        ("booking_roll_forward", {"booked_roll_forward_lines": {"net": [1, 0, 0]}}),
    ],
)
def test_a_blank_that_a_declaration_allows_hides_no_fault(tmp_path, name, changes):
    with pytest.raises(DataError, match=f"suite {name}"):
        check(tmp_path, name, **changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("care_exposure", {"care_rates": None}),
        ("care_reserves", {"care_reserves": None, "care_cash_flows": None}),
        ("care_survival", {"care_survival": {"law": np.nan}}),
        ("late_claims_reserves", {"triangle_reserves": {"rbns": np.nan, "ibnr": np.nan}}),
        (
            "late_claims_claims",
            {
                "triangle_reserves": {"rbns": 0, "reserve": 10, "ultimate": 60},
                "late_claims_claim_reserves": {"rbns": 0},
                "late_claims_contributions": None,
            },
        ),
        (
            "reserves_roll_forward",
            {"roll_forward": {"amount": 0}, "roll_forward_claims": None, "reserves_by_basis": {"total": 0}},
        ),
        ("solvency_capital", {"capital": {"base": [0], "stressed": 20}, "solvency_claim_capital": None}),
    ],
)
def test_results_that_are_rightly_empty_or_blank_pass(tmp_path, name, changes):
    assert name in check(tmp_path, name, **changes)


def test_a_study_that_wrote_no_table_fails(tmp_path):
    run = Run(tmp_path, "care", date(2025, 12, 31), 0, Declaration(reads=[LOAD_SUMMARY]), {})
    with pytest.raises(DataError, match="wrote no table"):
        check_step([LOAD_SUMMARY]).function(run)


@pytest.mark.parametrize(("benefits", "failures"), [([None] * 3, 0), ([30.0, 40.0, float("inf")], 1)])
def test_claims_may_lack_durations_and_benefits_but_no_benefit_is_infinite(tmp_path, benefits, failures):
    run = Run(tmp_path, "data", date(2025, 12, 31), 0, Declaration(writes=["claims", LOAD_SUMMARY]), {})
    claims = {
        "claim_id": ["a", "b", "c"],
        "duration_days": np.nan,
        "daily_benefit": np.array(benefits, float),
    }
    counts = dict.fromkeys(LOAD_SUMMARY.names, 0) | {"extract": "claims", "rows_read": 3, "rows_kept": 3}
    run.store_input("claims", pd.DataFrame(claims))
    run.write(LOAD_SUMMARY, pd.DataFrame([counts]))
    frame = run.sql(statement("checks/extracts/claims"))
    assert len(validate(EVERY_SUITE["claims"], frame, LIMIT).failures()) == failures


def test_a_portfolio_with_no_open_claim_is_published(tmp_path, publish):
    path = small_insurer(tmp_path, "[reserves]\n[solvency]\nreplicates = 200")
    claims = pd.read_csv(tmp_path / "claims.csv", sep=";", dtype=str)
    claims.assign(exit_reason="recovered").to_csv(tmp_path / "claims.csv", sep=";", index=False)
    results = publish(path, report=False)
    assert results.read("claim_reserves").empty
    assert results.read("solvency_claim_capital").empty
    checks = results.read("checks")
    assert {"reserves_totals", "solvency_capital", "solvency_tables"} <= set(checks["suite"])
    assert checks["passed"].all()
