"""`[late_claims]` from closing file to published tables."""

import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import PrevoyanceError, SettingsError
from prevoyance.synthetic.late_claims_portfolios import VALUATION, simulate_portfolio

CUTOFF = pd.Timestamp("2021-12-31")
TRIANGLE_METHODS = (
    'methods = ["mack", "bootstrap", "bornhuetter_ferguson", "schnieper"]\nbootstrap_draws = 500\n'
)


def write(folder, claims, payments, section="", as_of=VALUATION, **others):
    text = f"as_of = {as_of}\nseed = 1\n"
    for name, frame in {"claims": claims, "payments": payments, **others}.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
        text += f'[extracts.{name}]\npath = "{name}.csv"\n' + 'features = ["job"]\n' * ("job" in frame)
    (folder / "closing.toml").write_text(f"{text}[late_claims]\n{section}")
    return folder / "closing.toml"


def totals(results, triangle="paid"):
    rows = results.read("triangle_reserves")
    return rows[(rows["triangle"] == triangle) & (rows["origin"] == "total")].set_index("method")


def warnings(results):
    rows = results.read("warnings").query("study == 'late_claims'")
    return dict(zip(rows["code"], rows["message"], strict=True))


@pytest.fixture(scope="module")
def data():
    portfolio = simulate_portfolio(3, size=5000)
    claims = portfolio.claims.drop(columns=["age", "deductible_days", "annual_annuity"])
    claims["job"] = np.where(claims["cause"] == "long illness", "manual", "<office>")
    claims["is_taken_over"] = claims.index % 50 == 0
    return claims, portfolio.payments, portfolio.exposure.drop(columns="prior_ultimate")


FULL = 'segment = "job"\nlarge_threshold = "proposed"\ncutoffs = [2021-12-31]\nbootstrap_draws = 500\n'


@pytest.fixture(scope="module")
def full(data, publish, tmp_path_factory):
    return publish(write(tmp_path_factory.mktemp("full"), *data[:2], FULL, exposure=data[2]))


def test_every_method_reserves_the_whole_portfolio(data, full):
    claims, payments, _ = data
    rows, is_past = totals(full), payments["payment_date"] <= pd.Timestamp(VALUATION)
    assert set(rows.index) == {
        "chain_ladder",
        "mack",
        "bootstrap",
        "bornhuetter_ferguson",
        "schnieper",
        "individual",
    }
    assert rows["latest"].to_numpy() == pytest.approx(payments["amount"][is_past].sum())
    assert rows["reserve"].to_numpy() == pytest.approx(payments["amount"][~is_past].sum(), rel=0.25)
    parts = full.read("late_claims_parts").query("method == 'mack'")
    assert parts["part"].tolist() == ["attritional", "large", "taken_over"]
    assert parts["reserve"].sum() == pytest.approx(rows["reserve"]["mack"])
    own = claims[~claims["is_taken_over"] & (claims["exit_date"] <= pd.Timestamp(VALUATION))]
    assert totals(full, "invalidity_counts")["latest"]["mack"] == (own["exit_reason"] == "invalidity").sum()


def test_an_invalid_taken_over_adds_no_origin(data, publish, tmp_path):
    claims, payments, _ = data
    invalid = claims.head(1).assign(
        claim_id="old", occurrence_date=pd.NaT, exit_date=pd.Timestamp("1999-01-15"), exit_reason="invalidity"
    )
    invalid = invalid.assign(daily_benefit=np.nan)
    path = write(tmp_path, pd.concat([claims, invalid]), payments, 'methods = ["mack"]')
    results = publish(path, report=False)
    assert results.read("triangle_reserves")["origin"].min() == str(claims["occurrence_date"].min().year)
    assert warnings(results)["invalids_left_out"].startswith("1 invalid(s)")


def test_the_booked_reserve_and_the_blend(full):
    summary = full.read("late_claims_summary").set_index("method")
    weights = full.read("late_claims_ranking").query("quantity == 'paid'").set_index("method")["weight"]
    assert summary["reserve"]["blend"] == pytest.approx((summary["reserve"] * weights).sum())
    assert summary.index[summary["is_booked"]].tolist() == ["individual"]
    booked = full.read("reserve_summary").set_index("item")["amount"]
    assert booked[["rbns", "ibnr"]].tolist() == pytest.approx(
        summary.loc["individual", ["rbns", "ibnr"]].tolist()
    )
    assert all(full.file(name).stat().st_size for name in full.read("late_claims_models")["file"])


def test_the_back_test_compares_with_what_was_paid(data, full):
    claims, payments, _ = data
    claims = claims[
        (claims["occurrence_date"] <= CUTOFF) & ~(claims["is_taken_over"] & (claims["report_date"] > CUTOFF))
    ]
    later = payments[payments["payment_date"].between(CUTOFF, pd.Timestamp(VALUATION), "right")].merge(claims)
    actual = full.read("backtest").query("method == 'individual'").set_index("quantity")["actual"]
    assert actual["paid"] == pytest.approx(later["amount"].sum())
    assert actual["ibnr"] == pytest.approx(later["amount"][later["report_date"] > CUTOFF].sum())
    assert (
        actual["late_count"] == claims["report_date"].between(CUTOFF, pd.Timestamp(VALUATION), "right").sum()
    )


def test_mack_and_the_bootstrap_put_ranges_around_chain_ladder(full):
    paid = full.read("backtest").query("quantity == 'paid'").set_index("method")
    ladder, ranged = paid["predicted"]["chain_ladder"], paid.loc[["mack", "bootstrap"]]
    assert ranged["predicted"].to_numpy() == pytest.approx(ladder, rel=0.03)
    assert ((ranged["lower"] < ladder) & (ladder < ranged["upper"])).all()
    assert not full.read("late_claims_ranking")["method"].isin(ranged.index).any()


def test_changing_everything_after_a_cutoff_changes_no_prediction(data, full, publish, tmp_path):
    claims, payments, exposure = (frame.copy() for frame in data)
    unknown, running = claims["report_date"] > CUTOFF, claims["exit_date"] > CUTOFF
    claims.loc[running, "exit_date"] += pd.Timedelta(days=200)
    claims.loc[running, "exit_reason"] = "invalidity"
    claims.loc[unknown, ["daily_benefit", "job", "cause"]] = [900.0, "new", "new"]
    claims.loc[unknown, "report_date"] += pd.Timedelta(days=9)
    claims = claims[~unknown | (claims.index % 3 > 0)]
    later = payments["payment_date"] > CUTOFF
    payments.loc[later, "amount"] *= np.where(payments.index[later] % 40 == 0, -90, 3)
    payments.loc[later, "payment_date"] += pd.Timedelta(days=20)
    payments = payments[payments["claim_id"].isin(claims["claim_id"])]
    exposure.loc[exposure["origin"] > "2021", ["exposure", "premium"]] *= 5

    changed = publish(write(tmp_path, claims[::-1], payments[::-1], FULL, exposure=exposure), report=False)
    before, after = full.read("backtest"), changed.read("backtest")
    kept = ["cutoff", "method", "quantity", "predicted", "lower", "upper"]
    pd.testing.assert_frame_equal(before[kept], after[kept], check_exact=True)
    assert before["method"].nunique() == 6
    assert (before["actual"] != after["actual"]).all()


def test_a_june_closing_splits_rbns_and_ibnr(publish, tmp_path):
    data, june = simulate_portfolio(4, size=30_000, payment_days=90), pd.Timestamp("2023-06-30")
    claims, section = (
        data.claims[["claim_id", "occurrence_date", "report_date"]],
        'methods = ["schnieper"]\ncutoffs = []',
    )
    exposure = data.exposure[["origin", "exposure"]]
    results = publish(
        write(tmp_path, claims, data.payments, section, june.date(), exposure=exposure), report=False
    )
    later = data.payments[data.payments["payment_date"] > june].merge(
        claims[claims["occurrence_date"] <= june]
    )
    row = totals(results).loc["schnieper"]
    assert row["reserve"] == pytest.approx(later["amount"].sum(), abs=2 * row["se"])
    assert row["ibnr"] == pytest.approx(later["amount"][later["report_date"] > june].sum(), rel=0.15)


@pytest.fixture(scope="module")
def steady():
    """One claim a day, reported after 5 days and paid 100 after 10, 200 and 500 days."""
    days = pd.date_range("2017-12-01", "2023-12-31")
    claims = pd.DataFrame(
        {"claim_id": range(len(days)), "occurrence_date": days, "report_date": days + pd.Timedelta(days=5)}
    )
    payments = pd.concat(
        pd.DataFrame(
            {"claim_id": claims["claim_id"], "payment_date": days + pd.Timedelta(days=lag), "amount": 100}
        )
        for lag in (10, 200, 500)
    )
    return claims, payments


@pytest.mark.parametrize(
    ("as_of", "section", "last_origin", "is_partial"),
    [
        ("2023-11-30", "year_end_month = 11", "2023", False),
        ("2023-06-30", "first_origin = 2018-01-01", "2023", True),
        ("2023-11-30", "first_origin = 2018-01-01", "2023", True),
        ("2023-05-15", 'grain = "quarter"\nyear_end_month = 11', "2023Q2", True),
        ("2023-04-30", 'grain = "month"', "2023-04", False),
    ],
)
def test_any_year_end_and_a_partial_period(
    steady, publish, tmp_path, as_of, section, last_origin, is_partial
):
    lives = pd.DataFrame(
        {
            "insured_id": range(30),
            "birth_date": "1980-01-01",
            "sex": "F",
            "start_date": "2017-01-01",
            "end_date": "",
        }
    )
    results = publish(write(tmp_path, *steady, TRIANGLE_METHODS + section, as_of, lives=lives), report=False)
    assert totals(results)["reserve"].to_dict() == pytest.approx(
        dict.fromkeys(["chain_ladder", "mack", "bootstrap", "schnieper"], 100 * (10 + 200 + 500)), rel=0.015
    )
    assert totals(results, "claim_counts")["reserve"]["mack"] == pytest.approx(5, abs=0.2)
    assert results.read("late_claims_triangles")["origin"].max() == last_origin
    assert ("partial_last_period" in warnings(results)) == is_partial
    errors = results.read("backtest").query("quantity == 'paid'")["relative_error"]
    assert len(errors) == 8
    # The timing of a partial origin is interpolated, and these payments come in three lumps.
    assert errors.abs().max() < (0.05 if is_partial else 0.015)


def test_a_repeat_paid_after_the_cutoff_stays_after_it(steady, publish, tmp_path):
    claims, payments = steady
    payments = payments.assign(period_start=payments["payment_date"], period_end=payments["payment_date"])
    repeat = payments[payments["payment_date"] == "2022-06-01"][:1].assign(
        payment_date=pd.Timestamp("2023-02-01")
    )
    section, backtests = TRIANGLE_METHODS + "cutoffs = [2022-12-31]", []
    for rows in (payments, pd.concat([payments, repeat.assign(amount=5000)])):
        results = publish(write(tmp_path, claims, rows, section), report=False)
        backtests.append(results.read("backtest").query("quantity == 'paid'").iloc[0])
    assert backtests[1]["predicted"] == backtests[0]["predicted"]
    assert backtests[1]["actual"] == backtests[0]["actual"] + 5000


def test_preparation_accounts_for_every_claim_and_payment(publish, tmp_path):
    claims = pd.DataFrame(
        {
            "claim_id": ["old", "refunded", "negative", "late"],
            "occurrence_date": ["2020-06-01", "2022-03-01", "2022-04-01", "2022-12-20"],
            "report_date": ["2020-07-01", "2022-03-10", "2022-04-10", "2023-02-01"],
        }
    )
    rows = [
        ("old", "2021-01-01", 7, "incapacity"),
        ("refunded", "2022-05-01", 100, "incapacity"),
        ("refunded", "2023-05-01", -30, "incapacity"),
        ("refunded", "2023-09-01", 500, "invalidity"),
        ("negative", "2022-06-01", -5, "incapacity"),
        ("late", "2023-03-01", 50, "incapacity"),
        ("nobody", "2023-03-01", 1, "incapacity"),
        ("late", "2022-01-01", 1, "incapacity"),
    ]
    payments = pd.DataFrame(rows, columns=["claim_id", "payment_date", "amount", "guarantee"])
    section = "first_origin = 2022-01-01\nwage_index = { 2022 = 100, 2023 = 110 }\n"
    section += "[validation]\nmax_rejected_share = 0.5"
    results = publish(write(tmp_path, claims, payments, section))

    assert results.read("late_claims_scope").set_index("fate")["paid"].to_dict() == {
        "studied": 120, "other_guarantee": 500, "negative_total": -5, "before_first_origin": 7,
    }  # fmt: skip
    assert results.read("late_claims_set_aside")["claim_id"].tolist() == ["negative"]
    cells = results.read("late_claims_triangles").query("triangle == 'paid'")
    assert cells["cumulative"].tolist() == pytest.approx([110, 130, 0])
    assert results.read("rejects")["rule"].nunique() == 2
    said = warnings(results)
    assert "18 months" in said["individual_skipped"]
    assert "exposure" in said["schnieper_skipped"]
    assert {
        "bornhuetter_ferguson_skipped",
        "bootstrap_skipped",
        "cutoff_skipped",
        "booked_method_replaced",
    } <= set(said)


@pytest.mark.parametrize(
    ("section", "error", "message"),
    [
        ('segment = "jobs"', SettingsError, "Did you mean `job`"),
        ("wage_index = { 2020 = 100, 2023 = 110 }", SettingsError, "no value for 2021"),
        ("first_origin = 2023-12-31", PrevoyanceError, "no claim to study"),
    ],
)
def test_wrong_settings_are_named(data, publish, tmp_path, section, error, message):
    claims = data[0][:300]
    with pytest.raises(error, match=message):
        publish(
            write(tmp_path, claims, data[1][data[1]["claim_id"].isin(claims["claim_id"])], section),
            report=False,
        )


def test_a_long_french_file_with_exposure_and_priors(publish, tmp_path):
    cells = [(2021, 12), (2021, 24), (2021, 36), (2022, 12), (2022, 24), (2023, 12)]
    for name, values in (("paid", "10,0 16 4 20 29 30"), ("new", "10 6 2 20 9 30")):
        lines = [
            f"{origin};{age};{value}" for (origin, age), value in zip(cells, values.split(), strict=True)
        ]
        (tmp_path / f"{name}.csv").write_text("\n".join(["Survenance;Mois;Montant", *lines]))
    (tmp_path / "closing.toml").write_text(
        """as_of = 2023-12-31
        language = "fr"
        [late_claims]
        tail = 1.1
        [[late_claims.triangles]]
        name = "IJ"
        path = "paid.csv"
        layout = "long"
        cumulative = false
        columns = { origin = "Survenance", development = "Mois", value = "Montant" }
        new_claims_path = "new.csv"
        exposure = { 2021 = 100, 2022 = 200, 2023 = 400 }
        premium = { 2021 = 60, 2022 = 120, 2023 = 200 }
        loss_ratio = 0.5
        """
    )
    results = publish(tmp_path / "closing.toml")
    rows = totals(results, "IJ")
    assert warnings(results)["settings_unused"].startswith("`tail` under")
    assert rows["reserve"]["bornhuetter_ferguson"] == pytest.approx(60 * 4 / 30 + 100 * (1 - 26 / 30 / 2.5))
    assert rows["ibnr"]["schnieper"] == pytest.approx(4 + 20 * 28 / 26 + 8)


def test_the_example_of_triangles(examples, publish):
    results = publish(examples / "triangles.toml", report=False)
    assert totals(results)["reserve"]["chain_ladder"] == pytest.approx(21_593_448, abs=0.5)
    counts = totals(results, "counts").loc["mack"]
    assert 0 < counts["one_year_se"] < counts["se"] < counts["reserve"]


def test_the_example_of_injury_claims(examples, public_data, publish):
    results = publish(examples / "late_claims.toml", report=False)
    rows = pd.read_csv(public_data / "claims" / "aus_bodily_injury.csv.gz")
    later = rows[
        rows["AccDate"].between("1993-07-01", "1997-12-31")
        & rows["FinDate"].between("1998-01-01", "1998-12-31")
    ]
    backtest = results.read("backtest").query("quantity == 'paid'")
    assert (
        backtest.groupby("cutoff")["method"].agg(set).tolist()
        == [{"chain_ladder", "mack", "bootstrap", "individual"}] * 2
    )
    assert backtest["actual"].iloc[-1] == pytest.approx(later["AggClaim"].sum())
    assert {"few_open_claims", "poor_backtest", "methods_disagree", "individual_still_developing"} <= set(
        warnings(results)
    )
