"""`[solvency]` from the closing file to the published tables and the report."""

from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import PrevoyanceError, SettingsError
from prevoyance.config.reading import read_closing
from prevoyance.late_claims import Triangle, merz_wuthrich
from prevoyance.report.page import Page
from prevoyance.report.sections.solvency import section
from prevoyance.solvency import reserve_shock
from prevoyance.sql import statement
from prevoyance.synthetic.demo.tables import reference_tables
from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.stoppages.insurer import simulate

DATES = ["birth_date", "occurrence_date", "exit_date", "exit_reason"]
HEAD = "as_of = 2025-12-31\nseed = 1\n"
CLAIMS = '[extracts.claims]\npath = "claims.csv"\n'
HISTORY = "".join(f'[extracts.{name}]\npath = "{name}.csv"\n' for name in ("payments", "lives", "exposure"))
TABLES = """[tables]
incapacity = "maintien_incapacite.csv"
passage = "passage_invalidite.csv"
invalidity = "maintien_invalidite.csv"
curve = "courbe_taux.csv"
"""
SOLVENCY = "[solvency]\nreplicates = 100\n"


@pytest.fixture(scope="module")
def seen():
    return simulate(1, 8000).seen()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, seen):
    folder = tmp_path_factory.mktemp("solvency")
    further = ["claim_id", "report_date", "benefit_start_date", "daily_benefit", "annual_annuity"]
    seen.claims[[*DATES, *further, "invalidity_end_date"]].to_csv(folder / "claims.csv", index=False)
    seen.claims[["claim_id", *DATES]].to_csv(folder / "dates.csv", index=False)
    for name in ("payments", "lives", "exposure"):
        getattr(seen, name).to_csv(folder / f"{name}.csv", index=False)
    for name, table in reference_tables(seen.insurer.laws).items():
        write_french_csv(table, folder / f"{name}.csv")
    return folder


@pytest.fixture(scope="module")
def run(folder, publish):
    def run(text):
        (folder / "closing.toml").write_text(HEAD + text)
        return publish(folder / "closing.toml", report=False)

    return run


@pytest.fixture(scope="module")
def full(run):
    settings = "[solvency.scenarios.nothing]\n[solvency.modules]\nmarket = 3e6\nhealth = 1e5\n[reserves]\n"
    return run(CLAIMS + HISTORY + TABLES + SOLVENCY + settings)


def warnings(results):
    return set(results.read("warnings").query("study == 'solvency'")["code"])


def capital(results):
    return results.read("capital").set_index("approach")


def charts(results, language="en"):
    page = Page(language)
    section.write(page, results)
    return [block.text for block in page.blocks if block.kind == "chart"]


def test_real_claims_give_the_reference_rates(examples, publish, tmp_path):
    text = (examples / "solvency.toml").read_text("utf-8").replace('"../', f'"{examples.parent.as_posix()}/')
    # The reference rates were computed on these ages.
    (tmp_path / "closing.toml").write_text(f"{text}\n[validation]\nmin_age = 16\nmax_age = 67\n", "utf-8")
    results = publish(tmp_path / "closing.toml", report=False)
    rates = results.read("transition_rates").set_index(["method", "transition", "year"]).sort_index()
    exact = rates.loc["kaplan_meier"]
    np.testing.assert_allclose(
        exact["rate"], [0.063608, 0.198199, 0.881313, 0.944930, 0.516161, 0.661457], rtol=0, atol=5e-7
    )
    np.testing.assert_allclose(
        exact["se"], [0.001087, 0.002948, 0.004283, 0.000315, 0.003105, 0.005167], rtol=0, atol=5e-7
    )
    np.testing.assert_allclose(rates.loc["bootstrap", "se"], exact["se"], rtol=0.1)
    assert (rates.loc["binomial", "rate"] < exact["rate"]).all()
    assert list(capital(results).index) == ["standard_formula", "group", "calibrated"]
    assert {"non_life_skipped", "shock_favourable"} <= warnings(results)


def test_capital_starts_from_the_best_estimate_and_adds_up(full):
    totals, by_claim = capital(full), full.read("solvency_claim_capital")
    best_estimate = full.read("claim_reserves").query("basis == 'best_estimate'")["total"].sum()
    np.testing.assert_allclose(totals["base"], best_estimate)
    np.testing.assert_allclose(by_claim.groupby("approach")["capital"].sum()[totals.index], totals["capital"])
    assert (totals.loc["nothing"].filter(regex="capital|part") == 0).all()
    assert (totals["capital"].drop("nothing") > 0).all()


def test_the_known_weaknesses_of_the_defaults_are_said(full):
    assert {"pooled_shocks_low", "annuities_not_shocked"} <= warnings(full)
    assert not {"history_uneven", "loss_ratio_annuities_derived"} & warnings(full)
    errors = full.read("solvency_process_error").query("estimate == 'unpooled' and transition == 'recovery'")
    shocks = full.read("solvency_shocks").query("method == 'kaplan_meier' and transition == 'recovery'")
    spread = np.hypot(2.5758293 * errors["volatility"].to_numpy(), shocks["estimation_shock"].to_numpy())
    expected = np.maximum(errors["drift"].clip(upper=0) - spread, -1)
    np.testing.assert_allclose(shocks["prudent_shock"], expected)


def test_the_checks_on_results_see_a_lost_claim_and_a_rising_table(full):
    tables = full.read("solvency_stressed_tables")
    tables.loc[(tables["approach"] == "calibrated") & (tables["month"] == 20), "staying"] *= 2
    connection = duckdb.connect()
    connection.register("solvency_stressed_tables", tables)
    connection.register("capital", full.read("capital"))
    connection.register("solvency_claim_capital", full.read("solvency_claim_capital").iloc[:-1])
    rises, gaps = (
        connection.sql(statement(f"checks/solvency/{name}")).df() for name in ("tables", "capital")
    )
    assert rises.query("new_rises > 0")["approach"].tolist() == ["calibrated"]
    assert gaps.query("claims_gap_share > 1e-9")["approach"].tolist() == ["non_life"]


def stressed_over_base(results, approach, month):
    tables = results.read("solvency_stressed_tables").pivot(
        index=["month", "age"], columns=["approach", "horizon"]
    )
    rates = (tables["passage"] / tables["staying"]).loc[month]
    return rates[approach, "all"] / rates["base", "all"] - 1


def test_the_published_shocks_are_those_in_the_calibrated_tables(full):
    shocks = full.read("solvency_shocks").set_index(["method", "transition", "year"])["shock"]
    for year in range(3):
        found = stressed_over_base(full, "calibrated", 12 * year + 5)
        np.testing.assert_allclose(found, shocks["kaplan_meier", "invalidity", year])
    assert shocks["poisson", "incidence", 0] > 0


def test_non_life_capital_from_the_payments_by_hand(full, seen):
    payments = seen.payments.merge(seen.claims[["claim_id", "occurrence_date"]])
    origin = payments["occurrence_date"].dt.year
    daily = payments[payments["guarantee"] == "incapacity"]
    cells = daily.groupby([origin, daily["payment_date"].dt.year - origin])["amount"].sum().unstack()
    cumulative = cells.reindex(columns=range(10)).fillna(0).cumsum(axis=1).to_numpy()
    risk = merz_wuthrich(Triangle.from_rows([row[: 10 - index] for index, row in enumerate(cumulative)]))
    reserve = capital(full)["base"].iloc[0] * reserve_shock(risk.total_se / risk.total_reserve)

    reserves = full.read("reserves_by_origin").query("basis == 'best_estimate'").set_index("origin")["total"]
    premiums = seen.exposure["premium"].to_numpy()
    ratios = (payments.groupby(origin)["amount"].sum().add(reserves, fill_value=0) / premiums).loc[:2024]
    premium = 2.5758293 * ratios.std() * premiums[-1]
    assert full.read("solvency_non_life")["capital"].tolist() == pytest.approx([reserve, premium])
    expected = np.sqrt(reserve**2 + premium**2 + reserve * premium)
    assert capital(full).loc["non_life", "capital"] == pytest.approx(expected)


def test_risk_margin_and_basic_scr_by_hand(full, folder):
    row = full.read("solvency_requirement").set_index("approach").loc["standard_formula"]
    reserves = (
        full.read("reserves_cash_flows").query("basis == 'best_estimate'")["opening_reserve"].to_numpy()
    )
    curve = pd.read_csv(folder / "courbe_taux.csv", sep=";", decimal=",")[: len(reserves)]
    factors = (1 + curve["Taux"]) ** -curve["Maturité"]
    assert row["risk_margin"] == pytest.approx(
        0.06 * row["capital"] * (reserves / reserves[0] * factors).sum()
    )
    health = row["capital"] + 1e5
    assert row["basic_scr"] == pytest.approx(np.sqrt(9e12 + health**2 + 0.5 * 3e6 * health))


@pytest.mark.parametrize("language", ["en", "fr"])
def test_the_report_has_every_chart(full, language):
    assert len(set(charts(full, language))) == 9


def test_options_reach_the_results(run, full):
    results = run(
        f"""{CLAIMS}{TABLES}{SOLVENCY}
        shocks_by_age = true
        calibrated_shock = "hazard"
        age_bands = [45]
        article = 156
        invalidity_recovery_share = 0.5
        process_error = "unpooled"
        excluded_years = [2020]
        cost_of_capital = 0
        scenarios.relief.recovery = 0.1
        non_life = {{ volatility = 0.03, loss_ratios = [0.7, 0.8, 0.9], premium = 1e6 }}
        """
    )
    surface = results.read("solvency_shock_surface").query("transition == 'invalidity' and year == 1")
    found = stressed_over_base(results, "calibrated", 15)[[44, 45]]
    np.testing.assert_allclose(found, surface["hazard_shock"])
    assert not results.read("solvency_yearly_rates").query("calendar_year == 2020")["is_used"].any()
    assert capital(results)["capital"]["standard_formula"] != capital(full)["capital"]["standard_formula"]
    assert results.read("solvency_non_life")["shock"].tolist() == pytest.approx([0.0798, 0.322], abs=1e-4)
    assert results.read("solvency_requirement")["risk_margin"].sum() == 0
    assert "capital_negative" in warnings(results)
    assert not {"pooled_shocks_low", "annuities_not_shocked"} & warnings(results)
    assert (
        results.sql("from solvency_claim_capital where approach = 'standard_formula'")["capital"] != 0
    ).sum() > (
        full.sql("from solvency_claim_capital where approach = 'standard_formula'")["capital"] != 0
    ).sum()


def test_a_triangle_from_a_file_with_origins_at_half_correlation(run, public_data):
    path = public_data / "triangles/incapacity_paid_2016.csv"
    results = run(
        f"""{CLAIMS}{TABLES}{SOLVENCY}non_life = {{ triangle = "paid_2016", origins = "correlated" }}
        [late_claims]
        methods = ["mack"]
        triangles = [{{ name = "paid_2016", path = '{path}' }}]
        """
    )
    rows = results.read("triangle_reserves").query("method == 'mack' and origin != 'total'")
    se = rows["one_year_se"].to_numpy()
    expected = np.sqrt(se @ (0.5 + 0.5 * np.eye(len(se))) @ se) / rows["reserve"].sum()
    assert results.read("solvency_non_life")["volatility"].item() == pytest.approx(expected)
    assert "premium_risk_skipped" in warnings(results)


def test_loss_ratios_count_the_annuities_that_the_payments_lack(run, folder, seen, full):
    seen.payments.query("guarantee == 'incapacity'").to_csv(folder / "daily.csv", index=False)
    flat = TABLES.replace('curve = "courbe_taux.csv"', "")
    results = run(
        CLAIMS + HISTORY.replace("payments.csv", "daily.csv") + flat + SOLVENCY + "shock_on = 'counts'"
    )
    derived, paid = (each.read("solvency_loss_ratios")["paid"] for each in (results, full))
    np.testing.assert_allclose(derived, paid, rtol=0.02)  # the last month's annuities are not yet paid
    assert {"loss_ratio_annuities_derived", "best_estimate_at_flat_rate", "counts_shocked"} <= warnings(
        results
    )


def test_dates_alone_give_shocks_and_say_why_there_is_no_capital(run):
    results = run(CLAIMS.replace("claims.csv", "dates.csv") + SOLVENCY)
    assert len(results.read("solvency_shocks")) == 18
    assert not results.has("capital")
    assert {"capital_skipped", "non_life_skipped"} <= warnings(results)


def test_a_few_months_of_closed_claims_give_finite_results_and_named_warnings(run, folder, seen):
    recent = seen.claims.query("occurrence_date >= '2025-03-01' and exit_reason == 'recovered'")
    recent[["claim_id", *DATES, "daily_benefit", "annual_annuity"]].to_csv(folder / "recent.csv", index=False)
    non_life = "non_life = { volatility = 0.03, loss_ratios = [0.7, 0.8, 0.9], premium = 1e6 }"
    results = run(CLAIMS.replace("claims.csv", "recent.csv") + TABLES + SOLVENCY + non_life)
    shocks = results.read("solvency_shocks")
    assert shocks["shock"].equals(shocks["estimation_shock"]) and np.isfinite(shocks["shock"]).all()
    assert (capital(results)["capital"].drop("non_life") == 0).all()
    assert capital(results)["capital"]["non_life"] == pytest.approx(257_582.93)
    assert {"short_history", "no_exits", "days_not_observed", "no_claim_in_incapacity"} <= warnings(results)
    assert charts(results)


def test_no_claim_in_the_window_is_refused(run, folder, seen):
    seen.insurer.seen(date(2018, 1, 1)).claims[["claim_id", *DATES]].to_csv(folder / "old.csv", index=False)
    with pytest.raises(PrevoyanceError, match="No claim spends a day"):
        run(CLAIMS.replace("claims.csv", "old.csv") + SOLVENCY + "window_start = 2024-01-01")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scenarios.group.invalidity = [25, 25, 25]", r"0\.25 for \+25%"),
        ("scenarios.group.recovery = [-0.2, -0.2]", "three shocks"),
        ("scenarios.calibrated.recovery = -0.2", "is taken"),
        ("scenarios.group.recovry = -0.2", "Did you mean `recovery`"),
        ("age_bands = [50, 40]", "must increase"),
        ("modules.market = -1", "modules.market"),
        ("non_life.loss_ratios = [75, 80, 85]", "loss_ratios"),
        ("non_life.triangle = 'paid'", "triangle is `paid`"),
        ("window_start = 2026-01-01", "after as_of"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, setting, message):
    (tmp_path / "closing.toml").write_text(HEAD + CLAIMS + SOLVENCY + setting)
    with pytest.raises(SettingsError, match=message):
        read_closing(tmp_path / "closing.toml").needs()
