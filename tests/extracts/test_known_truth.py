"""The synthetic insurer's whole future, loaded at a past date, against what it says was known then."""

from datetime import date

import pandas as pd

from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.extracts.loading import load

PAST = date(2022, 6, 30)
GIVEN = ["claim_id", "birth_date", "occurrence_date", "report_date", "benefit_start_date", "daily_benefit"]
COMPARED = ["exit_reason", "exit_date", "duration_days", "deductible_days", "age", "daily_benefit"]


def test_spells_with_their_future_give_the_claims_known_at_a_past_date(tmp_path):
    insurer = simulate(2, 1500, relapse_mean=0.3)
    rows = insurer.spells.merge(insurer.claims[[*GIVEN, "exit_reason"]], on="claim_id")
    is_last = rows["spell"] == rows.groupby("claim_id")["spell"].transform("max")
    rows["exit_reason"] = rows["exit_reason"].where(is_last, "recovered")
    rows = rows.rename(columns={"start_date": "spell_start_date", "end_date": "exit_date"})
    write_french_csv(rows.sample(frac=1, random_state=1), tmp_path / "claims.csv")

    result = load("claims", tmp_path / "claims.csv", as_of=PAST)

    ours = pd.DataFrame(result.tables["claims"]).set_index("claim_id").sort_index()
    truth = insurer.seen(PAST).claims.set_index("claim_id").sort_index()
    assert (ours["spell_count"] > 1).sum() > 10
    assert (ours["exit_reason"] == "open").sum() > 5
    ours["exit_date"] = ours["exit_date"].astype(truth["exit_date"].dtype)
    pd.testing.assert_frame_equal(ours[COMPARED], truth[COMPARED], check_dtype=False, check_index_type=False)
