from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.booking.matching import match_claims
from prevoyance.booking.roll_forward import Booked, roll_forward
from prevoyance.disability import DisabilityTables, Discount
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.stoppages.support import AS_OF, FRAMES, TABLES, claims_frame, position_of

OPENING = date(2024, 12, 31)
CERTAIN = DisabilityTables.from_frames(*FRAMES[:2])
HEAVIER = TABLES.with_rates(0.9 * TABLES.recovery_rates, TABLES.passage_rates)
CURVE = Discount.from_curve(pd.DataFrame({"maturity": [1, 5, 20], "rate": [0.01, 0.025, 0.03]}))
CHANGES = ["change_of_tables", "change_of_rate", "change_of_terms"]


def position(claims, as_of, tables=TABLES, discount=CURVE, **terms):
    unbooked = replace(position_of(claims, as_of, tables, **terms), discount=discount)
    return Booked(unbooked, unbooked.reserved())


def amounts(rolled):
    return rolled.steps().set_index("step")["amount"]


def unexplained(rolled):
    steps = amounts(rolled)
    return steps.drop("closing").sum() - steps["closing"]


def codes(rolled):
    return {notice.code.removeprefix("roll_forward_") for notice in rolled.notices}


@pytest.fixture(scope="module")
def insurer():
    return simulate(5, 3000, relapse_mean=0.3)


@pytest.fixture(scope="module")
def books(insurer):
    return {year: insurer.seen(date(year, 12, 31)).claims for year in (2022, 2024, 2025)}


def test_an_annuity_certain_rolls_forward_as_by_hand():
    # 2020 to 2024 holds a whole number of years of 365.25 days, and so does the gap to 2028.
    row = {"birth_date": "1970-12-31", "occurrence_date": "2019-01-01", "exit_date": "2020-12-31"}
    claims = claims_frame(row | {"exit_reason": "invalidity", "annual_annuity": 1000.0})
    terms = {"timing": "arrears", "expense_loading": 0.1}
    opening = position(claims, OPENING, CERTAIN, Discount.flat(0.02), **terms)
    closing = position(claims, date(2028, 12, 31), CERTAIN, Discount.flat(0.03), **terms)
    rolled = roll_forward(opening, closing, np.array([4100.0]))

    def reserve(years, rate):
        return 1100 * (1 - (1 + rate) ** -years) / rate

    expected = {
        "opening": reserve(8, 0.02),
        "unwinding": sum(0.02 * reserve(years, 0.02) for years in (8, 7, 6, 5)),
        "expected_payments": -4000,
        "expense_release": -400,
        "payments_above_expected": -100,
        "experience": 100,
        "change_of_rate": reserve(4, 0.03) - reserve(4, 0.02),
        "closing": reserve(4, 0.03),
    }
    steps = amounts(rolled)
    assert steps[steps.abs() > 1e-6].to_dict() == pytest.approx(expected)
    assert codes(rolled) == {"period"}


@settings(max_examples=12)
@given(
    year=st.sampled_from([2022, 2024]),
    terms=st.tuples(
        *[
            st.fixed_dictionaries(
                {
                    "timing": st.sampled_from(["arrears", "advance", "mid"]),
                    "invalidity_end_age": st.integers(60, 65),
                    "indexation": st.sampled_from([0, 0.02]),
                    "expense_loading": st.sampled_from([0, 0.05]),
                }
            )
        ]
        * 2
    ),
)
def test_steps_add_up_whatever_changes(books, year, terms):
    opening = position(books[year], date(year, 12, 31), **terms[0])
    closing = position(books[2025], AS_OF, HEAVIER, Discount.flat(0.01), **terms[1])
    rolled = roll_forward(opening, closing)
    assert unexplained(rolled) == pytest.approx(0, abs=1e-5)
    assert amounts(rolled)[["opening", "closing"]].tolist() == pytest.approx(
        [opening.amounts.sum(), closing.amounts.sum()]
    )
    assert amounts(rolled)["restatement"] == 0


@pytest.mark.parametrize(
    ("change", "step"),
    [
        ({"tables": HEAVIER}, "change_of_tables"),
        ({"discount": Discount.flat(0.0)}, "change_of_rate"),
        ({"invalidity_end_age": 64}, "change_of_terms"),
        ({"timing": "advance"}, "change_of_terms"),
    ],
)
def test_each_change_lands_in_its_own_step(books, change, step):
    opening, same = position(books[2024], OPENING), position(books[2025], AS_OF, discount=CURVE.forward(1))
    changed = position(books[2025], AS_OF, **{"discount": CURVE.forward(1)} | change)
    base, steps = amounts(roll_forward(opening, same)), amounts(roll_forward(opening, changed))
    assert base[CHANGES].tolist() == [0, 0, 0]
    assert steps[step] == pytest.approx(changed.amounts.sum() - same.amounts.sum()) and steps[step] > 0
    assert steps[[name for name in CHANGES if name != step]].tolist() == [0, 0]


def test_no_step_absorbs_a_wrong_closing(books):
    closing = position(books[2025], AS_OF)
    rolled = roll_forward(position(books[2024], OPENING), replace(closing, amounts=1.01 * closing.amounts))
    assert unexplained(rolled) == pytest.approx(-0.01 * closing.amounts.sum())


def test_an_opening_booked_otherwise_is_restated_in_the_open(books):
    opening = position(books[2024], OPENING)
    rolled = roll_forward(replace(opening, amounts=0.9 * opening.amounts), position(books[2025], AS_OF))
    assert amounts(rolled)["restatement"] == pytest.approx(0.1 * opening.amounts.sum())
    assert "restated" in codes(rolled)


def test_derived_payments_are_the_benefits_of_the_days_in_between(insurer, books):
    rolled = roll_forward(position(books[2024], OPENING), position(books[2025], AS_OF))
    claims, payments = rolled.claims.set_index("claim_id"), insurer.payments
    is_known = payments["claim_id"].isin(books[2024]["claim_id"])
    payments = payments[
        (payments["period_end"] <= "2025-12-31") & (~is_known | (payments["period_end"] >= "2025"))
    ]
    truth = payments.groupby("claim_id")["amount"].sum().reindex(books[2025]["claim_id"], fill_value=0)
    np.testing.assert_allclose(claims["actual_payments"].reindex(truth.index, fill_value=0), truth, atol=0.2)
    assert codes(rolled) == {"payments_derived"}


def test_on_the_true_laws_experience_is_noise():
    insurer = simulate(6, 60_000, start=date(2020, 1, 1))
    laws, seen, gaps = insurer.laws, {day: insurer.seen(day).claims for day in (OPENING, AS_OF)}, []
    for job in laws.jobs:
        frames = laws.incapacity_table(job.name), laws.passage_table(job.name), laws.invalidity_table()
        tables = DisabilityTables.from_frames(*frames)
        ends = [position(claims[claims["job"] == job.name], day, tables) for day, claims in seen.items()]
        gaps.append(roll_forward(*ends).claims[["opening", "experience"]])
    claims = pd.concat(gaps)
    se = np.sqrt((claims["experience"] ** 2).sum())
    assert abs(claims["experience"].sum()) < 3 * se < 0.12 * claims["opening"].sum()


def test_every_kind_of_movement():
    early = {"occurrence_date": "2024-06-01"}
    ended = early | {"exit_date": "2024-08-01", "exit_reason": "recovered"}
    passed = early | {"exit_date": "2024-09-01", "exit_reason": "invalidity"}
    histories = {
        "left_incapacity": (early, ended | {"exit_date": "2025-02-01"}),
        "stayed_in_incapacity": (early, early),
        "passed_to_invalidity": (early, passed | {"exit_date": "2025-09-01"}),
        "stayed_in_invalidity": (passed, passed),
        "left_invalidity": (passed, passed | {"invalidity_end_date": "2025-05-01"}),
        "closed_earlier": (ended, ended),
        "reopened": (ended, early),
        "missing": (early, None),
        "late_reported": (None, early),
        "new": (None, {}),
    }

    def book(side):
        rows = [(name, history[side], year) for year, (name, history) in enumerate(histories.items(), 1975)]
        return claims_frame(
            *(
                {"claim_id": name, "birth_date": f"{year}-01-01"} | row
                for name, row, year in rows
                if row is not None
            )
        )

    rolled = roll_forward(position(book(0), OPENING), position(book(1), AS_OF), np.full(9, 10.0))
    claims = rolled.claims.set_index("claim_id")
    assert claims["movement"].to_dict() == {name: name for name in histories}
    assert claims.loc["closed_earlier", "experience"] == 10
    assert claims.loc["missing", "experience"] < -claims.loc["missing", "opening"] < 0
    for name, step in [
        ("new", "new_claims"),
        ("reopened", "reopened_claims"),
        ("late_reported", "late_reported_claims"),
    ]:
        assert amounts(rolled)[step] == pytest.approx(claims.loc[name, "actual_reserve"] + 10)
    assert unexplained(rolled) == pytest.approx(0, abs=1e-6)
    assert codes(rolled) == {"claims_missing", "payments_differ"}


def test_annuities_that_the_payments_lack_are_no_gain():
    claims = claims_frame({"occurrence_date": "2024-06-01"}, {"occurrence_date": "2024-06-01"})
    claims.loc[0, ["exit_date", "exit_reason"]] = pd.Timestamp("2024-09-01"), "invalidity"
    later = claims.assign(exit_date=pd.to_datetime(["2024-09-01", "2025-01-10"]), exit_reason="invalidity")
    ends, daily = (position(claims, OPENING), position(later, AS_OF)), np.array([0, 10 * 100.0])
    rolled = roll_forward(*ends, daily, paid_has_annuities=False)
    assert rolled.claims["actual_payments"].tolist() == pytest.approx([365 * 50, 1000 + 355 * 50])
    assert codes(rolled) == {"annuities_derived"}
    assert codes(roll_forward(*ends, daily)) == {"payments_differ"}


@pytest.mark.parametrize(("has_own_ids", "code"), [(False, "without_ids"), (True, "ids_changed")])
def test_shuffled_and_renumbered_claims_roll_forward_alike(books, has_own_ids, code):
    renumbered = (
        books[2025].sample(frac=1, random_state=0).assign(claim_id=books[2025]["claim_id"].to_numpy())
    )
    opening = position(books[2024], OPENING)
    rolled = roll_forward(opening, position(renumbered, AS_OF), has_own_ids=has_own_ids)
    pd.testing.assert_series_equal(
        amounts(rolled), amounts(roll_forward(opening, position(books[2025], AS_OF)))
    )
    assert code in codes(rolled)


def test_a_corrected_date_is_matched_by_id_and_twins_once_each():
    before = ClaimLedger.from_frame(claims_frame({"birth_date": "1970-01-01"}, {}), AS_OF)
    now = ClaimLedger.from_frame(claims_frame({"birth_date": "1971-01-01"}, {}, {}), AS_OF)
    assert match_claims(before, now, has_own_ids=True).tolist() == [0, 1, -1]
    assert match_claims(before, now, has_own_ids=False).tolist() == [-1, 1, -1]


def test_a_first_closing_without_claims_rolls_into_the_next(books):
    rolled = roll_forward(position(books[2024].head(0), OPENING), position(books[2025], AS_OF))
    assert amounts(rolled)["opening"] == 0 and unexplained(rolled) == pytest.approx(0, abs=1e-5)
