"""Late reserves from a closing file to `booked_reserves`, and their sharing among contracts."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.booking.late import late_lines, sharing_keys, with_later_terms
from prevoyance.booking.late_warnings import about_stand_ins
from prevoyance.booking.lines import LATE
from prevoyance.report.page import Page
from prevoyance.report.sections.booking.late import write_late
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import ClaimTerms
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate

TODAY = date(2025, 12, 31)
CLAIMS = pd.DataFrame(
    {"contract_id": ["A", "B", "C", "D"], "year": [2025, 2024, 2024, 2020], "claims": [1, 3, 5, 9]}
)


def weights(keys):
    return keys["shared_by"].iloc[0], dict(zip(keys["contract_id"], keys["weight"], strict=True))


def test_the_key_is_premium_else_exposure_else_the_recent_claims_of_contracts_in_force():
    volumes = pd.DataFrame(
        {"contract_id": ["A", "B"], "year": 2025, "premium": [10.0, 30], "exposure": [2.0, 1]}
    )
    contracts = pd.DataFrame(
        {"contract_id": ["A", "C"], "end_date": pd.to_datetime(["2025-06-30", "2024-12-31"])}
    )
    contracts["start_date"] = pd.Timestamp("2020-01-01")

    def keys(volumes):
        return sharing_keys([2025], volumes, CLAIMS, contracts, TODAY)

    assert weights(keys(volumes)) == ("premium", {"A": 10, "B": 30})
    assert weights(keys(volumes.assign(premium=[10, np.nan]))) == ("exposure", {"A": 2, "B": 1})
    assert weights(keys(volumes.assign(year=2024))) == weights(keys(None)) == ("claims", {"A": 1, "B": 3})
    assert keys(None)["occurrence_date"].dt.month.tolist() == [6, 12]


@settings(max_examples=25, deadline=None)
@given(
    st.lists(
        st.tuples(st.floats(0.1, 99), st.floats(0, 1), st.floats(0, 1), st.booleans()), min_size=1, max_size=5
    )
)
def test_sharing_keeps_the_whole_and_spares_contracts_without_the_guarantee(contracts):
    keys = pd.DataFrame(contracts, columns=["weight", "own_share", "ceded_share", "lacks"])
    keys = keys.assign(origin=2025, contract_id=pd.array([None, *"BCDE"][: len(keys)], dtype="str"))
    amounts = pd.DataFrame({"origin": 2025, "reserve": LATE, "whole": [100.0, 60, 5], "expenses": 1.0})
    uncovered = keys.loc[keys["lacks"], ["contract_id"]].assign(reserve="late_death_cover")
    lines = late_lines(amounts, keys, uncovered)
    assert lines.groupby("reserve")["whole"].sum()[list(LATE)].tolist() == pytest.approx([100, 60, 5])
    assert ((lines["ceded"] <= lines["gross"]) & (lines["gross"] <= lines["whole"])).all()
    assert (lines["reserve"] == "late_death_cover").sum() == ((~keys["lacks"]).sum() or len(keys))


def test_a_past_claim_takes_its_contracts_later_terms_and_keeps_its_own():
    own = ClaimTerms.uniform(3, {"end_age": [60, 65, 60]})
    later = ClaimTerms.uniform(3, {"end_age": [64, 64, 62], "contract_row": [1, 1, -1]})
    assert with_later_terms(own, ClaimTerms.uniform(3, {"end_age": 60}), later).end_age.tolist() == [
        64,
        65,
        60,
    ]


COLUMNS = [
    *("claim_id", "contract_id", "birth_date", "occurrence_date", "report_date", "benefit_start_date"),
    *("exit_date", "exit_reason", "invalidity_end_date", "daily_benefit", "annual_annuity"),
]
TABLES = ("incapacity", "passage", "invalidity", "death_in_incapacity", "death_in_invalidity")
RESERVES = "[reserves]\nrate = 0.01\n"
STUDY = '[late_claims]\nmethods = ["chain_ladder", "mack"]\nbooked_method = "chain_ladder"\ncutoffs = []\n'


@pytest.fixture(scope="module")
def seen():
    laws = StoppageLaws(passage_level=5)
    return simulate(11, 3000, start=date(2020, 1, 1), laws=laws, reported_as_invalid_share=0.2).seen()


@pytest.fixture(scope="module")
def close(seen, publish, tmp_path_factory):
    def close(text, tables=TABLES, **frames):
        folder = tmp_path_factory.mktemp("late")
        claims = seen.claims[COLUMNS].assign(contract_id=np.where(seen.claims.index % 2, "A", "B"))
        extracts = {"claims": claims.assign(death_capital=50_000), "payments": seen.payments}
        head = f"as_of = {TODAY}\n[tables]\n" + "".join(f'{name} = "{name}.csv"\n' for name in tables)
        for name in tables:
            table = getattr(seen.insurer.laws, f"{name}_table")()
            table.pivot(index="age", columns="duration", values="value").to_csv(folder / f"{name}.csv")
        for name, frame in (extracts | frames).items():
            (frame(claims) if callable(frame) else frame).to_csv(folder / f"{name}.csv", index=False)
            head += f'[extracts.{name}]\npath = "{name}.csv"\n'
        (folder / "closing.toml").write_text(head + text)
        return publish(folder / "closing.toml", report=False)

    return close


def booked(results, column="whole"):
    return results.read("booked_reserves").groupby("reserve")[column].sum()


def missing(results):
    return results.read("reserves_not_included").set_index("reserve")["reason"]


@pytest.fixture(scope="module")
def usual(close):
    return close(RESERVES + STUDY.replace("[]", "[2024-12-31]"))


def test_chain_ladder_and_mack_alone_book_all_three_late_reserves(usual):
    rows = usual.read("late_reserves")
    assert set(rows.query("is_booked")["approach"]) == {"counts"}
    by_counts = rows.query("is_booked").groupby("reserve")[["whole", "count"]].sum()
    assert booked(usual)[list(LATE)].to_dict() == pytest.approx(by_counts["whole"].to_dict())
    triangle = usual.read("triangle_reserves").query("triangle == 'claim_counts' and origin == 'total'")
    assert by_counts["count"].tolist() == pytest.approx([triangle["reserve"].iloc[0]] * 3)
    assert "rbns" not in booked(usual) and not set(LATE) & set(missing(usual).index)
    assert len(usual.read("late_reserves_backtest")) == 4
    assert "first_heard_as_invalid" in set(usual.read("warnings")["code"])


def test_the_report_shows_the_approaches_side_by_side(usual):
    page = Page("fr")
    write_late(page, usual)
    assert [block.kind for block in page.blocks].count("table") == 2
    assert page.number(booked(usual)["late_invalidity"], "amount") in [
        cell for block in page.blocks for row in block.rows for cell in row
    ]


def test_entries_replace_the_annuities_and_payments_of_annuities_add_nothing(seen, close, usual):
    def claims(frame):
        is_closed = frame["exit_reason"].isin(["recovered", "death"])
        return frame.assign(
            own_share=0.6, death_capital=9, annual_annuity=frame["annual_annuity"] * ~is_closed
        )

    text = RESERVES + STUDY + 'valuation = "entries"'
    results = close(text, TABLES[:3], claims=claims, payments=seen.payments.drop(columns="guarantee"))
    assert booked(results, "gross").tolist() == pytest.approx(0.6 * booked(results).to_numpy())
    expected = usual.read("late_reserves").groupby(["approach", "reserve"])["whole"].sum()
    assert booked(results)["late_incapacity"] == pytest.approx(expected["counts", "late_incapacity"])
    assert booked(results)["late_invalidity"] == pytest.approx(expected["entries", "late_invalidity"])
    assert "death_in_incapacity" in missing(results)["late_death_cover"]


def test_the_triangles_can_be_booked_as_before_and_the_rest_is_named(close):
    results = close(RESERVES + STUDY + 'valuation = "triangles"\nguarantees = ["incapacity", "invalidity"]')
    ibnr = results.read("late_claims_summary").query("is_booked")["ibnr"].item()
    assert booked(results).filter(like="late_").to_dict() == pytest.approx({"late_incapacity": ibnr})
    assert "are in the IBNR" in missing(results)["late_invalidity"]
    assert "triangles" in missing(results)["late_death_cover"]


def test_triangles_alone_book_their_whole_reserve_by_calendar_year(close):
    results = close(STUDY + "year_end_month = 6\nfirst_origin = 2023-07-01", ())
    split = results.read("late_claims_split").set_index("origin").loc["total"]
    assert booked(results).to_dict() == pytest.approx(
        {"rbns": split["rbns"], "late_incapacity": split["ibnr"]}
    )
    assert set(results.read("booked_reserves")["origin"]) == {2024, 2025}
    assert "no booked tables" in missing(results)["late_invalidity"]
    assert (
        "first_origin" in missing(results)["rbns"] and "first_origin" in missing(results)["late_incapacity"]
    )


def test_without_the_study_or_its_history_late_reserves_are_named(close):
    assert all("[late_claims] gave nothing" in reason for reason in missing(close(RESERVES))[list(LATE)])
    results = close(RESERVES + STUDY + 'first_origin = 2025-04-01\ngrain = "quarter"')
    assert "12 months of history" in missing(results)["late_invalidity"]
    assert booked(results)["late_incapacity"] > 0


def test_contracts_share_by_premium_on_their_latest_terms(close, usual):
    contracts = pd.DataFrame(
        {
            "contract_id": ["A", "A", "B"],
            "start_date": ["2010-01-01", "2025-01-01", "2010-01-01"],
            "end_date": ["2024-12-31", None, None],
            "end_age": [62, 67, 62],
            "own_share": [1, 0.5, 1],
            "ceded_share": [0, 0.4, 0],
            "death_capital": [50_000, 50_000, 0],
        }
    )
    exposure = pd.DataFrame({"origin": 2025, "contract_id": ["A", "B"], "premium": [3e5, 1e5]})
    results = close(RESERVES + STUDY, claims=lambda claims: claims, contracts=contracts, exposure=exposure)
    lines, before = (each.read("booked_reserves").query("origin == 2025") for each in (results, usual))
    daily = lines.query("reserve == 'late_incapacity'").set_index("contract_id")
    whole = before.query("reserve == 'late_incapacity'")["whole"].sum()
    assert daily.loc["A", ["whole", "gross", "ceded"]].tolist() == pytest.approx(
        whole * np.array([0.75, 0.375, 0.15])
    )
    assert lines.query("reserve == 'late_death_cover'")["contract_id"].tolist() == ["A"]
    annuities = [rows.query("reserve == 'late_invalidity'")["whole"].sum() for rows in (lines, before)]
    assert annuities[0] > 1.05 * annuities[1]
    assert results.read("late_reserves").groupby("origin")["shared_by"].first()[[2024, 2025]].tolist() == [
        "claims",
        "premium",
    ]


def test_doubtful_stand_ins_are_named(seen):
    def codes(claims, valuation="counts"):
        return {notice.code for notice in about_stand_ins(ClaimLedger.from_frame(claims, TODAY), valuation)}

    claims = seen.claims[seen.claims["report_date"] <= seen.claims["exit_date"]]
    emptied = claims.assign(annual_annuity=claims["annual_annuity"] * (claims["exit_reason"] != "recovered"))
    assert codes(claims) == codes(emptied, "entries") == set()
    assert codes(emptied) == {"closed_claims_lack_annuity"}
    assert codes(claims[:100]) == {"late_reserves_from_few_claims"}
