"""The study on awkward portfolios, and its settings."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy.stats.contingency import association

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.disability import DisabilityTables
from prevoyance.disability.experience.export import file_stems
from prevoyance.disability.experience.reference import Reference
from prevoyance.disability.experience.segments import classes
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.disability.experience.study import study_experience
from prevoyance.disability.experience.warnings import missing_open_claims
from prevoyance.stoppages.observations import observations
from prevoyance.survival import month_end
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate

AS_OF = date(2025, 12, 31)
LAWS = StoppageLaws()
REFERENCE = {"incapacity": LAWS.incapacity_table(), "passage": LAWS.passage_table()}


@pytest.fixture(scope="module")
def claims():
    return simulate(seed=3, lives=4_000).seen().claims.drop(columns="invalidity_end_date")


@pytest.fixture(scope="module")
def long_deductible():
    return simulate(seed=3, lives=15_000, deductibles={90: 1.0}).seen().claims


@pytest.fixture(scope="module")
def leaning(claims):
    return study(claims, REFERENCE)


@pytest.fixture(scope="module")
def described(claims):
    return study_experience(claims, AS_OF, ExperienceSettings(compare_smoothers=False), features=["job"])


def study(claims, reference=None, **chosen):
    chosen = ExperienceSettings(**{"compare_smoothers": False, **chosen})
    return study_experience(claims, AS_OF, chosen, **(reference or {}))


def codes(experience):
    return {notice.code for notice in experience.notices}


def grid(table):
    return table.pivot(index="age", columns="duration", values="value")


def assert_bounds_hold_the_rates(experience):
    cells = experience.rates.dropna(subset="upper")
    assert (cells["lower"] >= 0).all()
    assert cells["graduated_rate"].between(cells["lower"] - 1e-12, cells["upper"] + 1e-12).all()


def small(rows):
    """Claims from rows of (age, deductible, days paid, exit reason)."""
    frame = pd.DataFrame(rows, columns=["age", "deductible_days", "paid", "exit_reason"])
    start = pd.Timestamp("2020-01-01")
    end = start + pd.to_timedelta(frame["deductible_days"] + frame["paid"] - 1, unit="D")
    return frame.assign(occurrence_date=start, exit_date=end)


def test_under_a_90_day_deductible_the_curve_is_conditional(long_deductible):
    found = study(long_deductible)
    curve = found.curve.set_index("month")
    assert (curve["from_day"] == 90).all()
    assert curve["is_observed"].loc[:3].tolist() == [False, False, False, True]
    truth = (LAWS.survival(365, long_deductible["age"]) / LAWS.survival(90, long_deductible["age"])).mean()
    assert abs(curve["survival"][12] - truth) < 3 * curve["survival_se"][12]
    assert abs(curve["table_survival"][12] - truth) < 3 * curve["survival_se"][12]
    assert (grid(found.incapacity)[2] == 10_000).all()
    assert "experience_conditional" in codes(found)


def test_months_that_nobody_is_at_risk_in_take_the_reference(long_deductible):
    found = study(long_deductible, REFERENCE)
    assert_allclose(grid(found.incapacity).loc[20:60, :2], grid(REFERENCE["incapacity"]).loc[20:60, :2])
    assert (found.rates.query("duration < 2 and exit != 'annuity_end'")["weight"] == 0).all()
    total = found.actual_expected.query("exit == 'all' and dimension == 'total'").iloc[0]
    assert total["lower"] < 1 < total["upper"]
    assert "implausible_experience" not in codes(found)


def test_one_early_claim_does_not_empty_the_curve(long_deductible):
    stray = small([(40.0, 0, 5, "recovered")])
    both = pd.concat([long_deductible[stray.columns.drop("paid")], stray], ignore_index=True)
    found = study(both)
    assert found.curve["from_day"].iloc[0] == 90
    assert found.scope.set_index("item")["claims"]["before_first_day"] == 1


def test_min_at_risk_moves_the_start():
    portfolio = small(
        [(40.0, 0, 100, "recovered")] + [(40.0, 30, days, "recovered") for days in range(1, 200)]
    )
    assert "experience_thin_start" in codes(study(portfolio))
    assert study(portfolio, min_at_risk=10).curve["from_day"].iloc[0] == 30


def test_a_hundred_claims_lean_on_the_reference_and_more_lean_less(claims, leaning):
    few, many = study(claims.head(100), REFERENCE), leaning
    late = "exit == 'recovery' and 30 <= age <= 55 and 12 <= duration <= 30"
    assert few.rates.query(late)["weight"].mean() < 0.5 < many.rates.query(late)["weight"].mean()
    rates = few.rates
    blend = rates["weight"] * rates["graduated_rate"] + (1 - rates["weight"]) * rates["reference_rate"]
    assert_allclose(rates["rate"], blend)
    assert "experience_thin_data" in codes(few)


def test_a_hundred_claims_without_a_reference_give_usable_tables(claims):
    found = study(claims.head(100))
    tables = DisabilityTables.from_frames(found.incapacity, found.passage)
    assert (tables.staying[:, :36] > 0).all()
    assert found.actual_expected is None
    assert {"experience_no_reference", "experience_thin_data"} <= codes(found)
    assert "penalty_rows = " in found.smoothers.set_index("exit")["parameters"]["recovery"]


def test_a_handful_of_annuity_ends_give_a_level_rate_or_no_table():
    seen = simulate(seed=3, lives=4_000).seen().claims.head(600)
    assert 1 < seen["invalidity_end_date"].count() < 10
    alone = study(seen)
    assert alone.invalidity is None
    assert "experience_no_invalidity_table" in codes(alone)
    cells = study(seen, {"invalidity": LAWS.invalidity_table()}).rates.query("exit == 'annuity_end'")
    assert_allclose(cells["graduated_rate"], cells["events"].sum() / cells["exposure"].sum(), rtol=1e-3)


def test_bounds_follow_the_rescaling_of_a_thin_last_month():
    assert_bounds_hold_the_rates(study(simulate(seed=7, lives=1_500).seen().claims))


def test_an_exit_that_plainly_never_happens_is_not_taken_from_the_reference(claims):
    found = study(claims.replace({"exit_reason": {"invalidity": "recovered"}}), REFERENCE)
    assert grid(found.passage).loc[45, :20].sum() < 0.05 * grid(REFERENCE["passage"]).loc[45, :20].sum()
    assert "experience_no_passage" in codes(found)


@pytest.mark.parametrize("reference", [REFERENCE, None], ids=["with a reference", "without"])
def test_start_of_the_last_payment_mapped_as_benefit_start_is_implausible(
    claims, leaning, described, reference
):
    wrong = claims.assign(deductible_days=(claims["duration_days"] - 28).clip(lower=0))
    found = study(wrong, reference)
    assert "(1) a wrongly mapped start date" in found.notices[0].en
    assert "implausible_experience" not in codes(leaning if reference else described)


def test_an_extract_of_mostly_open_claims_is_implausible():
    portfolio = small([(40.0, 0, 400, "open")] * 50 + [(40.0, 0, 20, "recovered")] * 5)
    assert "implausible_experience" in codes(study(portfolio, REFERENCE))


def test_an_extract_of_closed_claims_is_flagged_unless_it_has_run_off(claims):
    closed = claims[claims["exit_reason"] != "open"]
    assert any(missing_open_claims(observations(closed)))
    assert not any(missing_open_claims(observations(closed[closed["occurrence_date"] < "2022-01-01"])))


def test_a_constant_daily_hazard_gives_long_months_more_exits():
    days = np.arange(1, 731)
    lengths = np.repeat(days, np.rint(200 * 0.996**days).astype(int))
    portfolio = small(
        [(40.0, 0, length, "recovered") for length in lengths] + [(40.0, 0, 730, "open")] * 2_670
    )
    rates = study(portfolio).rates.query("exit == 'recovery' and duration < 23")
    assert_allclose(rates["rate"], -np.log(0.996) * np.diff(month_end(range(24))), rtol=0.003)


def test_a_young_portfolio_is_not_implausible():
    young = simulate(seed=5, lives=20_000, start=date(2025, 10, 1)).seen().claims
    found = codes(study(young, REFERENCE))
    assert "experience_tail_unobserved" in found
    assert not found & {"implausible_experience", "experience_window_missing", "experience_no_open_claim"}


def test_a_segment_has_the_curve_of_its_claims_alone(claims, dask_mapper):
    chosen = ExperienceSettings(
        segments=["job", ["sex", "age_band"]], age_bands=[45], compare_smoothers=False
    )
    found = study_experience(claims, AS_OF, chosen, mapper=dask_mapper)
    alone = study(claims[(claims["sex"] == "F") & (claims["age"] >= 45)]).curve
    inside = found.curve[found.curve["segment"] == "sex=F, age_band=45+"]
    assert_allclose(
        inside[["at_risk", "survival", "survival_se"]], alone[["at_risk", "survival", "survival_se"]]
    )
    tests = found.log_rank.set_index("segment")
    assert tests.loc["job=doctor", "observed"] > tests.loc["job=doctor", "expected"]
    staying = found.segment_tables.query("age == 45 and duration == 3").set_index("segment")["staying"]
    assert staying["job=doctor"] < staying["job=employee"]


@pytest.mark.parametrize("method", ["kernel", "whittaker_classic", "best"])
def test_the_user_fixes_the_smoother(claims, method):
    found = study(claims[claims["age"].between(35, 50)], graduation=method, compare_smoothers=True)
    scores = found.smoothers.query("exit == 'recovery'").set_index("method")
    assert len(scores) == 3
    assert scores["is_chosen"].idxmax() == (
        scores["held_out_deviance"].idxmin() if method == "best" else method
    )
    cells = found.rates.query("exit == 'recovery' and duration < 35")
    fitted = cells["events"].sum() / (cells["rate"] * cells["exposure"]).sum()
    assert fitted == pytest.approx(scores["actual_over_expected"][scores["is_chosen"]].item())


def test_description_counts_every_claim_and_matches_scipy(claims, described):
    found = described
    assert (found.counts.groupby("dimension")["claims"].sum() == len(claims)).all()
    strength = found.associations.set_index(["first", "second"])["cramers_v"]
    assert strength["sex", "cause"] == pytest.approx(association(pd.crosstab(claims["sex"], claims["cause"])))
    delay = (claims["report_date"] - claims["occurrence_date"]).dt.days.mean()
    assert found.delays.set_index("delay")["mean_days"]["report"] == pytest.approx(delay)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([20.0, 40.5, 41.0, 66.0]),
            st.sampled_from([0, 3, 90]),
            st.sampled_from([1, 2, 31, 400, 1006, 1096, 1200]),
            st.sampled_from(["open", "recovered", "invalidity", "death", "retired"]),
        ),
        max_size=8,
    ),
    st.sampled_from([None, REFERENCE, {"incapacity": REFERENCE["incapacity"]}]),
    st.sampled_from(["invalidity", "censor"]),
)
def test_any_few_claims_give_coherent_tables(rows, reference, past_limit):
    portfolio = small([(40.0, 90, 1, "recovered"), *rows])
    found = study(portfolio, reference, past_limit=past_limit, segments=["deductible_days"])
    staying, passage = grid(found.incapacity).to_numpy(), grid(found.passage).to_numpy()
    assert (staying[:, :36] > 0).all()
    assert ((passage >= 0) & (passage <= -np.diff(staying) + 1e-9)).all()
    assert found.rates["weight"].between(0, 1).all()
    assert_bounds_hold_the_rates(found)
    assert found.scope["claims"].iloc[:4].sum() == len(portfolio)


def test_two_huge_hazards_together_leave_someone_in_the_table():
    found = study(small([(40.0, 90, 1, "recovered"), (40.0, 0, 31, "invalidity")]), graduation="kernel")
    assert (grid(found.incapacity)[35] > 0).all()


def test_a_rising_reference_gives_no_negative_rate():
    values = np.append([10_000, 5_000, 5_200, 4_000], np.full(33, 4_000))
    rates = Reference.from_frames(
        pd.DataFrame({"age": 40, "duration": range(37), "value": values})
    ).incapacity
    assert_allclose(rates.total[0, :4], [np.log(2), 0, np.log(5 / 4), 0], atol=1e-12)


def test_a_number_with_many_values_is_cut_at_its_quintiles():
    found, names = classes(pd.DataFrame({"salary": [*range(1, 101), None]}), "salary", [40])
    assert names == ["1..20", "21..40", "41..60", "61..80", "81..100", "?"]
    assert np.bincount(found).tolist() == [20, 20, 20, 20, 20, 1]


def test_blanks_join_a_code_that_is_already_a_question_mark():
    found, names = classes(pd.DataFrame({"job": ["a", "?", None]}), "job", [40])
    assert (names, found.tolist()) == (["?", "a"], [1, 0, 0])


def test_file_names_of_segments_are_plain_and_distinct():
    assert list(file_stems(["CSP=Médecin", "CSP=medecin", "a=../b"]).values()) == [
        "csp_medecin",
        "csp_medecin_2",
        "a_b",
    ]


def test_portfolios_without_a_law_are_refused(claims):
    with pytest.raises(DataError, match="no law can be estimated without an exit"):
        study(small([(40.0, 0, 10, "open")]))
    with pytest.raises(DataError, match=r"closed before window_start \(2024-01-01\)"):
        study(small([(40.0, 0, 10, "recovered")]), window_start=date(2024, 1, 1))
    with pytest.raises(DataError, match=r"1 claim\(s\) have an exit_date after as_of"):
        study(small([(40.0, 0, 3_000, "recovered")]))
    with pytest.raises(SettingsError, match="limit is 200 segments"):
        study(claims, segments=["insured_id"])


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"age_bands": [40, 30]}, "must increase"),
        ({"segments": ["sex", ["sex"]]}, "same split twice"),
        ({"bandwidth": [2, 1]}, "goes with graduation = kernel"),
    ],
)
def test_settings_that_contradict_themselves_are_refused(chosen, message):
    with pytest.raises(ValidationError, match=message):
        ExperienceSettings(**chosen)


def test_observed_from_the_report_a_claim_first_heard_of_as_an_invalidity_is_in_no_incapacity_law():
    claims = simulate(4, 12_000, reported_as_invalid_share=0.5).seen().claims
    heard_in_time = claims["report_date"] < claims["exit_date"]
    settings = ExperienceSettings(observe_from="report", compare_smoothers=False)
    found = study_experience(claims, date(2025, 12, 31), settings)
    passed = claims["exit_reason"] == "invalidity"
    passages = found.rates["events"][found.rates["exit"] == "invalidity"].sum()
    assert passages == (passed & heard_in_time).sum() < 0.7 * passed.sum()
