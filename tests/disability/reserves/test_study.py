"""The study from a closing file to its published tables."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.reserves.loop import TextbookReserves
from prevoyance.base.errors import SettingsError
from prevoyance.config.reading import read_closing
from prevoyance.report.page import Page
from prevoyance.report.sections import section_writer
from prevoyance.stoppages.sums import PARTS
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.stoppages.support import AS_OF, FRAMES, by_the_textbook, claims_frame

COLUMNS = [
    *("claim_id", "birth_date", "occurrence_date", "report_date", "benefit_start_date", "exit_date"),
    *("exit_reason", "invalidity_end_date", "daily_benefit", "annual_annuity"),
]
NAMES = ("incapacity", "passage", "invalidity")
TABLES = "[tables]\n" + "".join(f'{name} = "{name}.csv"\n' for name in NAMES)
CURVE = 'curve = "curve.csv"\n'
PAYMENTS = '[extracts.payments]\npath = "payments.csv"\n'


@pytest.fixture(scope="module")
def insurer():
    return simulate(7, 4000, start=date(2019, 1, 1))


def closing_file(folder, claims, text, payments=None, frames=FRAMES):
    claims.to_csv(folder / "claims.csv", index=False)
    if payments is not None:
        payments.to_csv(folder / "payments.csv", index=False)
    for name, frame in zip(NAMES, frames, strict=True):
        frame.pivot(index="age", columns="duration", values="value").to_csv(folder / f"{name}.csv")
    (folder / "curve.csv").write_text("maturity,rate\n1,0.02\n10,0.03\n")
    path = folder / "closing.toml"
    path.write_text(f'as_of = {AS_OF}\n[extracts.claims]\npath = "claims.csv"\n{text}')
    return path


def warnings(results):
    return set(results.sql("select code from warnings where study = 'reserves'")["code"])


def steps(results):
    return results.read("roll_forward").set_index("step")["amount"]


def booked(results):
    return results.sql("select sum(amount) as amount from reserve_summary where study = 'reserves'")[
        "amount"
    ][0]


def drawn(results, language):
    page = Page(language)
    for name in ("reserves", "booking"):
        section_writer(name)(page, results)
    return " ".join(block.text + block.svg for block in page.blocks)


@pytest.fixture(scope="module")
def closings(insurer, publish, tmp_path_factory):
    """Two year ends, between which the booked basis, the rate and the end age all change."""
    folder = tmp_path_factory.mktemp("closings")
    common = PAYMENTS + TABLES + CURVE + "[experience]\n[reserves]\nexpense_loading = 0.02\n"
    results = []
    for year, text in (
        (2024, "rate = 0.01"),
        (2025, 'rate = 0.02\ninvalidity_end_age = 63\nbooked_basis = "best_estimate"'),
    ):
        seen = insurer.seen(date(year, 12, 31))
        path = closing_file(folder, seen.claims[COLUMNS], common + text, seen.payments)
        results.append(publish(path, closing_year=year, warehouse=folder / "warehouse", report=False))
    return results


def test_published_reserves_match_the_per_claim_loop(insurer, closings):
    published = closings[0].sql("from claim_reserves where basis = 'regulatory'").set_index("claim_id")
    textbook = TextbookReserves(FRAMES, lambda years: 1.01**-years, 0.5, remember_annuities=True)
    as_of = date(2024, 12, 31)
    claims = insurer.seen(as_of).claims.query("exit_reason in ('open', 'invalidity')")
    claims = claims[claims["invalidity_end_date"].isna()]
    expected = 1.02 * np.array(by_the_textbook(textbook, claims, as_of))
    reserves = published[list(PARTS)].reindex(claims["claim_id"], fill_value=0)
    np.testing.assert_allclose(reserves, expected, rtol=1e-9, atol=1e-6)
    assert set(published.index) <= set(claims["claim_id"])


def test_the_booked_basis_feeds_the_summary_of_reserves(closings):
    for results, basis in zip(closings, ("regulatory", "best_estimate"), strict=True):
        by_basis = results.read("reserves_by_basis").set_index("basis")
        assert list(by_basis.index) == ["regulatory", "experience", "best_estimate"]
        assert by_basis["total"].nunique() == 3
        assert booked(results) == pytest.approx(by_basis.loc[basis, ["total", "benefits_due"]].sum())


def test_the_second_closing_rolls_the_first_forward(insurer, closings):
    first, second = closings
    rolled, payments = steps(second), insurer.payments
    assert not first.has("roll_forward")
    assert rolled[["opening", "closing"]].tolist() == pytest.approx([booked(first), booked(second)])
    assert rolled.drop("closing").sum() == pytest.approx(booked(second), rel=1e-12)
    assert rolled["restatement"] == 0
    assert (rolled[["change_of_tables", "change_of_rate", "change_of_terms"]].abs() > 1000).all()
    cash = payments["amount"][payments["payment_date"].dt.year == 2025].sum()
    assert -rolled[
        ["expected_payments", "payments_above_expected", "new_claim_payments"]
    ].sum() == pytest.approx(cash)
    assert {code for code in warnings(second) if code.startswith("roll")} == {"roll_forward_basis_changed"}


def test_the_section_is_drawn_in_both_languages(closings):
    assert "Unwinding of discount" in drawn(closings[1], "en")
    assert "Changement de taux" in drawn(closings[1], "fr")


def test_closings_two_years_apart_without_ids_or_payments(insurer, publish, tmp_path):
    columns = [name for name in COLUMNS if name != "claim_id"]
    for year in (2023, 2025):
        claims = insurer.seen(date(year, 12, 31)).claims[columns].sample(frac=1, random_state=year)
        claims["exit_date"] = claims["exit_date"].mask(
            claims["exit_reason"] == "open", claims["benefit_start_date"].clip(lower=f"{year}-11-30")
        )
        path = closing_file(tmp_path, claims, TABLES + "[reserves]\nrate = 0.01")
        results = publish(path, closing_year=year, warehouse=tmp_path / "warehouse", report=False)
    rolled = steps(results)
    assert rolled[["restatement", "change_of_tables", "change_of_rate"]].abs().max() < 1e-6
    assert 0.015 < rolled["unwinding"] / rolled["opening"] < 0.0201
    assert {code.removeprefix("roll_forward_") for code in warnings(results) if code.startswith("roll")} == {
        "payments_derived",
        "without_ids",
        "period",
    }


def test_exported_experience_tables_give_the_experience_reserves(closings, publish, tmp_path):
    first = closings[0]
    seen = first.read("claims")[COLUMNS]
    path = closing_file(tmp_path, seen, TABLES + "[reserves]\nrate = 0.01\nexpense_loading = 0.02")
    for name in NAMES:
        if first.has(f"experience_{name}"):
            (tmp_path / f"{name}.csv").write_bytes(first.file(f"exports/experience_{name}.csv").read_bytes())
    again = publish(path, as_of=date(2024, 12, 31), report=False)
    query = "select claim_id, total from claim_reserves where basis = '{}' order by claim_id"
    pd.testing.assert_frame_equal(
        again.sql(query.format("regulatory")), first.sql(query.format("experience")), rtol=1e-10
    )


def test_without_given_tables_the_experience_basis_is_booked(insurer, publish, tmp_path):
    claims = insurer.seen().claims[COLUMNS].drop(columns="invalidity_end_date")
    results = publish(closing_file(tmp_path, claims, "[experience]\n[reserves]"), report=False)
    assert results.sql("select basis from reserves_by_basis where is_booked")["basis"].tolist() == [
        "experience"
    ]
    assert {"regulatory_basis_skipped", "no_invalidity_table", "invalidity_ends_unknown"} <= warnings(results)
    annuities = results.sql("from claim_reserves join claims using (claim_id) where state = 'invalidity'")
    years_left = 62 - annuities["entry_age"] - annuities["elapsed_months"] / 12
    np.testing.assert_allclose(annuities["total"], annuities["annual_annuity"] * years_left)


def test_dormant_overdue_and_young_claims_are_reserved_and_named(publish, tmp_path):
    claims = claims_frame(
        {"occurrence_date": "2025-01-01", "exit_date": "2025-03-31"},
        {"occurrence_date": "2022-01-01"},
        {"birth_date": "2008-07-01", "annual_annuity": None},
        {"exit_date": "2025-08-01", "exit_reason": "recovered"},
        {"exit_date": "2025-08-01", "exit_reason": "invalidity", "invalidity_end_date": "2027-01-01"},
    )
    results = publish(closing_file(tmp_path, claims, TABLES + "[reserves]"), report=False)
    states = results.read("claim_reserves").set_index("claim_id")["state"].to_dict()
    assert states == {"C0": "incapacity", "C1": "invalidity", "C2": "incapacity", "C4": "invalidity"}
    dormant = results.read("reserves_dormant_claims").squeeze()
    assert (dormant["claim_id"], dormant["unpaid_days"], dormant["benefits_due"]) == ("C0", 275, 27_500)
    assert warnings(results) == {
        *("dormant_claims", "open_past_36_months", "ages_outside_tables", "benefit_estimated"),
        *("experience_basis_skipped", "best_estimate_skipped", "future_end_dates_ignored"),
        "reserves_not_discounted",
    }


def test_a_book_with_nothing_open_has_no_reserve(publish, tmp_path):
    claims = claims_frame({"exit_date": "2025-08-01", "exit_reason": "recovered"})
    results = publish(
        closing_file(tmp_path, claims, TABLES + CURVE + "[reserves]\nrate = 0.12"), report=False
    )
    assert "rate_unusual" in warnings(results)
    assert results.read("claim_reserves").empty and booked(results) == 0
    assert "Claims in payment: 0." in drawn(results, "en")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[reserves]", r"Give `incapacity` and `passage` under \[tables\]"),
        (TABLES + '[reserves]\nbooked_basis = "best_estimate"', "needs `curve`"),
        (TABLES + '[reserves]\nbooked_basis = "experience"', r"needs an \[experience\] section"),
        (TABLES + "[reserves]\nrate = 0.5", "Write a fraction: 0.005 for 0.5%"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_any_work(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read_closing(closing_file(tmp_path, claims_frame({}), text)).needs()
