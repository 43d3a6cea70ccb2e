"""The study from closing file to report, and the `reprice` command."""

import json
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import prevoyance.reinsurance
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.config.reading import closing_from, read_closing
from prevoyance.reinsurance.outputs import TABLES
from prevoyance.report.page import Page
from prevoyance.report.sections.reinsurance import section
from prevoyance.synthetic.demo.reinsurance import with_death_covers
from prevoyance.synthetic.mortality import MALE
from prevoyance.synthetic.stoppages.insurer import simulate as simulate_insurer

HEAD = """as_of = 2025-12-31
[extracts.lives]
path = "lives.csv"
features = ["job"]
[extracts.covers]
path = "covers.csv"
[tables]
mortality_male = "lx.csv"
mortality_female = "lx.csv"
"""
CALIBRATED = """[extracts.claims]
path = "claims.csv"
[reinsurance]
years = 4000
parameter_draws = 10
quota_share = { share = 0.1 }
surplus = { retention = 900000, lines = 2 }
stop_loss = { priority = 3000000 }
burning_cost = { inflation = 0.02 }
optimisation = { target_loss_ratio = 0.6 }
calibration = { segments = ["job"], ages = [25, 60], graduation = "kernel", passage_classes = "kmeans" }
[[reinsurance.layers]]
name = "<XS>"
priority = 150000
limit = 250000
reinstatements = 5
reinstatement_rate = 0.1
premium = 6e5
"""
GIVEN = """[reinsurance]
years = 1000
layers_only = true
layers = [{ name = "beyond", priority = 1e9 }]
[reinsurance.laws]
incidence = { 30 = 0.02, 55 = 0.06 }
duration = { family = "lognormal", scale = 15, sigma = 1.3, age_slope = 0.02, truncation_days = 15 }
invalidity_share = 0.02
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, insurer = tmp_path_factory.mktemp("treaty"), simulate_insurer(4, 3_000, relapse_mean=0.4)
    seen = insurer.seen(date(2025, 12, 31))
    rows = seen.claims.drop(columns=["exit_date", "age", "duration_days"]).merge(seen.spells, on="claim_id")
    rows["exit_reason"] = rows["exit_reason"].where(rows["spell"] == rows["spell_count"], "recovered")
    rows.rename(columns={"start_date": "spell_start_date", "end_date": "exit_date"}).to_csv(
        folder / "claims.csv", index=False
    )
    # Six heads hold a death cover alone, and one of them has no past.
    newcomer = seen.lives.head(1).assign(
        insured_id="new", start_date=pd.Timestamp("2026-01-01"), end_date=pd.NaT
    )
    pd.concat([seen.lives, newcomer]).to_csv(folder / "lives.csv", index=False)
    covers = with_death_covers(insurer.covers, 4)
    death_only = covers["insured_id"][covers["guarantee"] == "death"].head(5)
    covers = covers[~covers["insured_id"].isin(death_only) | (covers["guarantee"] == "death")]
    covers = pd.concat([covers, newcomer[["insured_id"]].assign(guarantee="death", death_capital=1e5)])
    covers.to_csv(folder / "covers.csv", index=False, float_format="%g")
    return folder


def closing_file(folder, text):
    MALE.table().astype(int).to_csv(folder / "lx.csv", index=False)
    (folder / "closing.toml").write_text(HEAD + text, encoding="utf-8")
    return folder / "closing.toml"


@pytest.fixture(scope="module")
def results(folder, publish):
    return publish(closing_file(folder, CALIBRATED), warehouse=folder / "warehouse", report=False)


def warnings_of(results):
    return set(results.read("warnings").query("study == 'reinsurance'")["code"])


def test_the_example_agrees_with_quadrature(examples, publish):
    prices = publish(examples / "treaty.toml", report=False).read("treaty_prices").set_index("layer")
    law, heads = (
        stats.fisk(1.36, scale=40),
        [[(200, 14, 1095), (150, 90, 365)], [(90, 14, 1095)], [(400, 30, 1095)]],
    )

    def expected(priority, limit):
        def loss(days):
            cost = [
                sum(daily * np.clip(days - start, 0, most) for daily, start, most in head) for head in heads
            ]
            return np.clip(np.array(cost) - priority, 0, limit).sum(axis=0)

        days = np.linspace(14, 1095, 20_001)
        return (
            0.05
            * (integrate.simpson(loss(days) * law.pdf(days), days) + loss(1095) * law.sf(1095))
            / law.sf(14)
        )

    # Two heads in the second layer in one year are too rare to show: its AAD acts as a higher priority.
    for name, terms in {
        "gross": (0, np.inf),
        "first": (50_000, 100_000),
        "second": (160_000, 340_000),
    }.items():
        assert abs(prices["mean"][name] - expected(*terms)) < 3 * prices["mc_error"][name]
    assert list(prices.index) == ["gross", "first", "second", "retained"]


def test_every_table_is_filled_and_the_exported_years_balance(results):
    assert [table.name for table in TABLES if results.read(table.name).empty] == []
    years = pd.read_parquet(results.file("exports/treaty_years.parquet"), use_threads=False).set_index("year")
    assert (
        list(years) == ["gross", "<XS>", "surplus", "quota_share", "stop_loss", "retained"]
        and len(years) == 4000
    )
    np.testing.assert_allclose(years.drop(columns="gross").sum(axis=1), years["gross"], rtol=1e-12)
    assert {"heads_outside_ages", "no_invalidity_table"} <= warnings_of(results)
    assert "simulation_differs_from_exact" not in warnings_of(results)


def test_deaths_are_in_the_drawn_laws_and_not_in_the_past(results):
    split, basis = (
        results.read("treaty_guarantees").set_index("guarantee"),
        results.read("treaty_basis").iloc[0],
    )
    assert (abs(split["mean"] - split["exact_mean"]) < 3 * split["mc_error"]).all()
    drawn = results.read("treaty_uncertainty").set_index("layer").loc["gross"]
    assert (
        abs(drawn["mean"] - split["exact_mean"].sum()) < 3 * drawn["mc_error"] < split["exact_mean"]["death"]
    )
    past = results.read("treaty_burning_cost")
    np.testing.assert_allclose(
        past["as_if_losses"], past["losses"] * (basis["heads"] - 6) / past["life_years"]
    )
    messages = results.read("warnings").set_index("code")["message"]
    assert "burning_cost_without_deaths" in messages
    assert messages["death_only_heads_in_exposure"].startswith("5 heads")


def test_the_section_is_written_in_french(results):
    page = Page("fr")
    section.write(page, results)
    titles = [block.text for block in page.blocks if block.kind == "chart"]
    assert {
        "Lois ajustées et Kaplan-Meier",
        "Convergence de la moyenne",
        "S/P selon la priorité et l'AAD",
    } <= set(titles)


def test_settings_survive_the_manifest(results, folder):
    assert closing_from(results.settings, folder / "closing.toml").resolved() == results.settings


def test_a_layer_out_of_every_heads_reach_is_priced_at_zero_and_said(folder, publish):
    results = publish(closing_file(folder, GIVEN), report=False)
    assert results.read("treaty_prices")[["layer", "mean"]].to_numpy().tolist() == [["beyond", 0]]
    assert {"layer_rarely_reached", "heads_outside_ages", "deductible_below_truncation"} <= warnings_of(
        results
    )
    page = Page("en")
    section.write(page, results)
    assert not [block for block in page.blocks if block.kind == "chart"]


@pytest.mark.parametrize(
    ("row", "message"),
    [("Z,incapacity,10", "cover_without_life.*insured_id Z"), ("A,incapacity,-10", "negative")],
)
def test_a_wrong_cover_is_named(tmp_path, publish, row, message):
    (tmp_path / "lives.csv").write_text("insured_id,birth_date,job\nA,1980-05-01,nurse\n")
    (tmp_path / "covers.csv").write_text(f"insured_id,guarantee,daily_benefit\nA,incapacity,90\n{row}\n")
    with pytest.raises(DataError, match=message):
        publish(closing_file(tmp_path, GIVEN), report=False)


def reprice(results, *options):
    script = (
        "import atexit, sys; from prevoyance.cli.main import main; "
        "atexit.register(lambda: print(sorted({'prefect', 'dask'} & set(sys.modules)), file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", script, "reprice", "--warehouse", results.folder.parents[1], *options]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_reprice_gives_the_runs_own_price_without_prefect_or_dask(results):
    terms = [
        "--priority",
        "150000",
        "--limit",
        "250000",
        "--reinstatements",
        "5",
        "--reinstatement-rate",
        "0.1",
    ]
    done = reprice(results, *terms, "--format", "json")
    assert (
        done.returncode == 0
        and done.stderr.endswith("[]\n")
        and "net of the run's proportional" in done.stderr
    )
    row, published = json.loads(done.stdout)[0], results.read("treaty_prices").set_index("layer").loc["<XS>"]
    assert [row[name] for name in ("mean", "sd", "pure_premium")] == published[
        ["mean", "sd", "pure_premium"]
    ].tolist()


def test_reprice_refuses_a_layer_below_the_stored_threshold(results, cli):
    done = cli("reprice", "--warehouse", results.folder.parents[1], "--priority", "1000")
    assert done.status == 2 and "1,000 is below 75,000" in done.err and not done.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GIVEN.replace("1e9 }", '1e9 }, { name = "b", priority = 2e9 }'),
            "reinsurance: layers `beyond` and `b` overlap",
        ),
        (
            GIVEN.replace("1e9", "-5"),
            r"reinsurance\.layers\.1\.priority: should be greater than or equal to 0, not -5",
        ),
        (GIVEN.replace("sigma", "shape"), "the family lognormal takes `scale`, `sigma`"),
        (GIVEN.replace("invalidity_share = 0.02", ""), "no claims to calibrate on.*`invalidity_share`"),
        (GIVEN.replace("share = 0.02", 'share = "table"'), r"give `incapacity` and `passage` in \[tables\]"),
        (GIVEN.replace("years = 1000", "years = 1e9"), "less than or equal to 10000000"),
        (GIVEN.replace("years", "stop_loss = { priority = 1 }\nyears"), "`layers_only` needs"),
        (GIVEN + "[reinsurance.calibration]\ntruncation_days = 30", "Set it in the duration alone"),
        (
            CALIBRATED.replace("0.6 }", "0.6, priorities = [2e5], priority_bounds = [0, 1e5] }"),
            "`priority_bounds` .* lies outside the grid",
        ),
        (CALIBRATED.replace('["job"]', '["jobs"]'), "segment `jobs`.*Did you mean `job`"),
    ],
)
def test_wrong_settings_are_named_before_any_work(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read_closing(closing_file(tmp_path, text)).needs()


def test_public_names():
    package = prevoyance.reinsurance
    assert [getattr(package, name).__name__ for name in package.__all__] == [
        *(
            "AnnuityBasis",
            "CalibrationSettings",
            "Laws",
            "Layer",
            "OptimisationSettings",
            "Programme",
            "QuotaShare",
        ),
        *(
            "Simulation",
            "StopLoss",
            "Surplus",
            "build_history",
            "build_portfolio",
            "calibrate",
            "implied_loadings",
        ),
        *("integrate", "optimise", "prices", "simulate"),
    ]
