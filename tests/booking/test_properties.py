"""What holds on any portfolio, under any terms."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.booking.cession import book_claims
from prevoyance.booking.lines import summed
from prevoyance.booking.payments import paid_so_far
from prevoyance.booking.roll_forward import Booked, roll_death_cover, roll_forward
from prevoyance.booking.summary import summarise
from prevoyance.booking.unreserved import unreserved_claims
from prevoyance.booking.whole_total import roll_whole_total
from prevoyance.stoppages.terms import DEFAULT_TERMS
from tests.stoppages.support import DEATH, claims_frame, mixed_portfolio, position_of

OPENING = date(2024, 12, 31)
SEEDS = st.integers(0, 10_000)
PASSED = {"occurrence_date": "2018-01-01", "exit_date": "2020-07-01", "exit_reason": "invalidity"}


def booked_of(position, paid=None):
    return book_claims(position, paid_so_far(position.ledger, None, True) if paid is None else np.array(paid))


def line(reserve, origin, amount):
    return pd.DataFrame(
        [
            {
                "reserve": reserve,
                "origin": origin,
                "whole": amount,
                "gross": amount,
                "ceded": amount / 4,
                "expenses": 0,
            }
        ]
    )


@settings(max_examples=12)
@given(seed=SEEDS)
def test_gross_is_ceded_plus_net_and_each_claim_is_shared_as_its_terms_say(seed):
    claims = mixed_portfolio(seed).drop(columns="insured_id")
    position = position_of(claims)
    booked = booked_of(position)
    rows = summed([booked.by_contract()[0]])
    np.testing.assert_allclose(rows["gross"], rows["ceded"] + rows["net"])
    assert (rows[["ceded", "net", "expenses"]] >= -1e-9).all(axis=None) and (
        rows["gross"] <= rows["whole"] + 1e-9
    ).all()

    whole = position.reserved() + position.spread(position.value(position.claims)["death_cover"])
    gross = ceded = 0
    for claim, reserve, paid in zip(claims.itertuples(), whole, booked.paid, strict=True):

        def layer(cost, claim=claim):
            if np.isnan(claim.priority):
                return 0
            kept = cost * claim.own_share * (1 - claim.ceded_share)
            return np.nanmin([max(kept - claim.priority, 0), claim.limit])

        gross += reserve * claim.own_share
        ceded += reserve * claim.own_share * claim.ceded_share + layer(paid + reserve) - layer(paid)
    assert rows[["whole", "gross", "ceded"]].sum().tolist() == pytest.approx([whole.sum(), gross, ceded])
    assert summarise(rows, {})["amount"].sum() == pytest.approx(gross)


def test_the_manuals_example():
    ledger = position_of(claims_frame({}), own_share=0.5, ceded_share=0.2, priority=80_000).ledger
    values = pd.DataFrame([{"incapacity": 200_000.0, "pending_invalidity": 0, "invalidity": 0}])
    booked = book_claims(
        replace(position_of(claims_frame({}), death=None), ledger=ledger), np.array([60_000.0]), values
    )
    assert booked.by_claim().iloc[0].tolist() == pytest.approx([200_000, 100_000, 44_000, 24_000])


def test_a_layer_sees_all_the_claims_of_a_head_in_one_year():
    closed = {"occurrence_date": "2025-01-01", "exit_date": "2025-03-01", "exit_reason": "recovered"}
    rows = [closed, {}, closed | {"occurrence_date": "2024-12-01"}]
    position = position_of(claims_frame(*rows).assign(insured_id="P"), priority=50_000)
    booked, reserve = booked_of(position, [20_000.0, 5_000, 40_000]), position.reserved()[1]
    assert booked.by_claim()["ceded"].tolist() == pytest.approx([0, 25_000 + reserve - 50_000, 0])
    assert booked.in_layers()["claim_id"].tolist() == ["C1"]


@settings(max_examples=12)
@given(seed=SEEDS)
def test_every_open_claim_is_reserved_or_listed(seed):
    claims = mixed_portfolio(seed, 150)
    position = position_of(claims)
    reserve = position.spread(position.projection().reserves(position.discount)["total"])
    listed = set(unreserved_claims(position.ledger, reserve, None)["claim_id"])
    reserved, is_open = set(claims["claim_id"][reserve > 0]), claims["exit_reason"] != "recovered"
    assert listed and not listed & reserved
    assert listed | reserved == set(claims["claim_id"][is_open])


def test_each_reason_for_having_no_reserve():
    old, closed = (
        PASSED | {"birth_date": "1962-06-15"},
        {"exit_date": "2025-09-10", "exit_reason": "recovered"},
    )
    cases = {
        "past_end_age": (old, "2025-12-31"),
        "retired": (old, "2024-06-30"),
        "no_benefit": (PASSED | {"annual_annuity": 0.0}, None),
        "benefits_exhausted": ({"max_days": 30, "annual_annuity": 0.0}, None),
        "paid_after_its_end": (closed, "2025-12-31"),
        "closed": (closed, "2025-09-30"),
        "long ago": (closed | {"occurrence_date": "2025-01-01", "exit_date": "2025-05-01"}, "2025-05-01"),
    }
    position = position_of(claims_frame(*(row | {"claim_id": name} for name, (row, _) in cases.items())))
    last = pd.to_datetime([day for _, day in cases.values()])
    paid = pd.DataFrame({"claim_id": list(cases), "last_period_end": last, "last_payment_date": last})
    listed = unreserved_claims(position.ledger, position.reserved(), paid).set_index("claim_id")
    assert listed["reason"].to_dict() == {name: name for name in cases if name != "long ago"}
    assert set(listed.index[~listed["is_in_doubt"]]) == {"retired", "closed"}
    assert listed["yearly_benefit"][["past_end_age", "closed"]].tolist() == [50 * 365.25, 100 * 365.25]


def rolled_total(then, now, others=((), ())):
    def sides(position):
        death = position.spread(position.value(position.claims)["death_cover"])
        return Booked(position, position.reserved()), Booked(position, death)

    (opening, opening_death), (closing, closing_death) = sides(then), sides(now)
    by_claim = {
        "reported_claims": roll_forward(opening, closing).shared_steps(),
        "death_cover": roll_death_cover(opening_death, closing_death).shared_steps(),
    }
    ends = [
        summed([booked_of(one).by_contract()[0], *more])
        for one, more in zip((then, now), others, strict=True)
    ]
    return roll_whole_total(*ends, by_claim, 2024), ends


def as_at_the_opening(claims):
    known = claims[claims["occurrence_date"] <= pd.Timestamp(OPENING)].iloc[2:]
    is_later = known["exit_date"] > pd.Timestamp(OPENING)
    return known.assign(
        exit_date=known["exit_date"].mask(is_later), exit_reason=known["exit_reason"].mask(is_later, "open")
    )


@settings(max_examples=6)
@given(seed=SEEDS)
def test_the_roll_forward_ends_on_the_total_whatever_terms_change(seed):
    claims = mixed_portfolio(seed, 30)
    other_terms = mixed_portfolio(seed + 1, 30)[list(DEFAULT_TERMS)]
    then = position_of(as_at_the_opening(claims.assign(**other_terms)), OPENING, timing="arrears")
    now = position_of(claims.iloc[:-2], death=replace(DEATH, rate=0.001, reading="direct"))
    others = (
        [line("late_invalidity", 2024, 900), line("care_claims", None, 50)],
        [line("late_invalidity", 2025, 70)],
    )
    rolled, ends = rolled_total(then, now, others)
    steps = rolled.steps.set_index("step")[["gross", "net"]]
    for step, booked in zip(("opening", "closing"), ends, strict=True):
        assert steps.loc[step].tolist() == pytest.approx(booked[["gross", "net"]].sum().tolist())
    signed = rolled.lines[["whole", "gross", "net"]].mul(
        np.where(rolled.lines["step"] == "closing", -1, 1), axis=0
    )
    np.testing.assert_allclose(signed.groupby(rolled.lines["line"]).sum(), 0, atol=1e-6)
    assert steps.loc["restatement", "gross"] == 0


@pytest.mark.parametrize(
    ("change", "step"),
    [
        ({"rate": 0.0}, "change_of_rate"),
        ({"end_age": 65}, "change_of_terms"),
        ({"is_lifetime": True}, "change_of_terms"),
        ({"own_share": 0.5}, "change_of_shares"),
        ({"ceded_share": 0.5}, "change_of_shares"),
        ({"priority": 1e5}, "change_in_layers"),
    ],
)
def test_a_change_of_a_contracts_term_lands_in_its_own_step(change, step):
    claims = claims_frame(PASSED, {"occurrence_date": "2024-06-01"}).assign(
        rate=0.02, sex="F", death_capital=1e5
    )
    then = position_of(claims, OPENING)
    base, moved = (
        rolled_total(then, position_of(now))[0].steps.set_index("step")["net"]
        for now in (claims, claims.assign(**change))
    )
    gap = moved.sub(base, fill_value=0)
    assert set(gap.index[gap.abs() > 1e-6]) == {step, "closing"}


@pytest.mark.parametrize(
    ("change", "step"),
    [
        ({"rate": 0.0}, "change_of_rate"),
        ({"end_age": 65}, "change_of_terms"),
        ({"death_capital": 2e5}, "change_of_terms"),
    ],
)
def test_a_change_of_a_contract_makes_no_mali_on_new_and_late_claims(change, step):
    claims = claims_frame(PASSED, {"occurrence_date": "2024-06-01"}, {}).assign(contract_id="K")
    contract = pd.DataFrame([{"contract_id": "K", "rate": 0.02, "death_capital": 1e5}])
    then = position_of(claims[:1], OPENING, contracts=contract)
    base, moved = (
        rolled_total(then, position_of(claims, contracts=now))[0].steps.set_index("step")["gross"]
        for now in (contract, contract.assign(**change))
    )
    assert set(moved.index[(moved - base).abs() > 1e-6]) == {step, "closing"}


def test_over_a_quarter_an_annuity_is_expected_to_pay_a_quarter():
    claims = claims_frame(PASSED).assign(death_capital=0)
    rolled, _ = rolled_total(position_of(claims, OPENING), position_of(claims, date(2025, 3, 31)))
    assert rolled.steps.set_index("step")["gross"]["expected_payments"] == pytest.approx(
        -50 * 365.25 / 4, rel=0.01
    )


def test_late_claims_are_set_against_last_years_late_reserves_and_a_new_line_is_no_mali():
    known, late = (
        claims_frame(PASSED).assign(death_capital=0),
        claims_frame({"claim_id": "L", "occurrence_date": "2024-11-01"}),
    )
    then, now = position_of(known, OPENING), position_of(pd.concat([known, late.assign(death_capital=0)]))
    closing = [
        line("late_incapacity", 2024, 100),
        line("late_incapacity", 2025, 700),
        line("late_invalidity", 2024, 5000),
    ]
    rolled, _ = rolled_total(then, now, ([line("late_incapacity", 2024, 1000)], closing))
    steps = rolled.steps.set_index("step")["gross"]
    claim = now.value(now.claims).iloc[1]
    assert steps["late_reported_claims"] == pytest.approx(claim["total"] + 426 * 100)
    # The opening had no reserve for late annuities, so that of this claim is a change of method.
    assert steps[["late_reserves_released", "new_claims", "change_of_method"]].tolist() == pytest.approx(
        [-900 - claim["pending_invalidity"], 700, 5000 + claim["pending_invalidity"]]
    )
    assert rolled.earlier_years == pytest.approx(steps["experience"] + claim["incapacity"] + 426 * 100 - 900)
