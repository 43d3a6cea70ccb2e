"""The study from a closing file to its published tables."""

import csv
import tomllib
from collections import Counter
from datetime import date

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta

from prevoyance.base.errors import SettingsError
from prevoyance.care import CareSettings
from prevoyance.care.lives import Histories
from prevoyance.care.outputs import RESERVES, TABLES
from prevoyance.care.study import reserve_results
from prevoyance.config.reading import read_closing
from prevoyance.report.page import Page
from prevoyance.report.sections.care import section
from prevoyance.synthetic import mortality
from prevoyance.synthetic.care import TRUTH
from prevoyance.synthetic.demo import care

TABLE_KEYS = '[tables]\nmortality_male = "M.csv"\nmortality_female = "F.csv"\n'


def closing(folder, text, name="closing.toml"):
    for sex, law in mortality.BY_SEX.items():
        law.table().astype(int).to_csv(folder / f"{sex}.csv", index=False)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def warnings(results):
    return set(results.read("warnings").query("study == 'care'")["code"])


def headlines(results):
    return results.read("headlines").set_index("name")["value"]


@pytest.fixture(scope="module")
def demo_text(tmp_path_factory):
    folder = tmp_path_factory.mktemp("care")
    sections = care.write(folder, 1, members=20_000).replace("resamples = 40", "resamples = 20\nfolds = 2")
    return folder, f"as_of = 2025-12-31\n{TABLE_KEYS}{sections}"


@pytest.fixture(scope="module")
def demo(demo_text, publish):
    return publish(closing(*demo_text), report=False)


def test_demo_publishes_every_table_and_its_reserves(demo):
    assert [table.name for table in TABLES if not demo.has(table.name)] == []
    lives, figures = demo.read("care_reserves"), headlines(demo)
    total = demo.read("care_reserve_totals").set_index(["state", "sex"]).loc["all", "all"]
    effects, spread = (
        demo.read("care_law_effects").set_index("step"),
        demo.read("care_range").set_index("quantity"),
    )
    assert len(lives) == total["members"] == (demo.read("care_lives")["end_reason"] == "in_force").sum()
    for name in ("psc", "prc"):
        amounts = [
            total[name],
            figures[f"care_{name}"],
            effects.loc["experience", name],
            spread.loc[name, "estimate"],
        ]
        assert amounts == pytest.approx([lives[name].sum()] * 4)
    assert total["prc"] > total["prc_unfloored"]
    assert (spread["lower"] < spread["estimate"]).all() and (spread["estimate"] < spread["upper"]).all()


def test_contract_terms_reach_every_table_and_the_report(demo, demo_text, publish):
    folder, text = demo_text
    text = text.replace("premium_loading = 0.0", "expense_loading = 0.05\npremium_loading = 0.1")
    loaded = publish(closing(folder, text, "loaded.toml"), report=False)
    for table, factors in {
        "care_reserves": {"psc": 1.05, "insurer": 1.05, "member": 0.9, "annual_premium": 1},
        "care_cash_flows": {"premiums": 0.9, "current_annuities": 1.05, "future_annuities": 1.05},
        "care_premiums": {"level_premium": 1.05 / 0.9, "first_premium": 1.05 / 0.9, "healthy_annuity": 1},
        "care_premium_range": {"lower": 1.05 / 0.9, "upper": 1.05 / 0.9},
        "care_law_effects": {"psc": 1.05},
    }.items():
        for name, factor in factors.items():
            np.testing.assert_allclose(
                loaded.read(table)[name][:80], factor * demo.read(table)[name][:80], rtol=1e-9, atol=1e-7
            )
    before, after = (each.read("care_range").set_index("quantity")["upper"] for each in (demo, loaded))
    assert after["psc"] == pytest.approx(1.05 * before["psc"]) and after["prc"] > 1.05 * before["prc"]
    page = Page("en")
    section.write(page, loaded)
    assert any("Loading on premiums: 10" in block.text for block in page.blocks)
    assert "care_rate_zero" not in warnings(loaded)


def test_booked_lines_add_up_to_the_provisions_by_year_of_entry(small_portfolio):
    def results(lives, **terms):
        settings = CareSettings(second_laws="/laws.xlsx", reserve_laws="second", **terms)
        histories = Histories(lives, date(2025, 12, 31))
        return reserve_results(histories, lives["insured_id"], None, None, TRUTH.laws(), settings)

    pure, loaded = results(small_portfolio), results(small_portfolio, expense_loading=0.2)
    sums = loaded.booked.groupby("reserve")[["whole", "expenses"]].sum()
    for line, name in (("care_claims", "care_psc"), ("care_increasing_risk", "care_prc")):
        whole = loaded.provisions[name]
        assert sums.loc[line].tolist() == pytest.approx([whole, whole - pure.provisions[name]], rel=1e-12)
    psc = dict(loaded.tables)[RESERVES].query("state == 'in_care'")["psc"]
    by_year = psc.groupby(small_portfolio["care_start_date"].dt.year.to_numpy()[psc.index]).sum()
    assert loaded.booked.dropna().set_index("origin")["whole"].to_dict() == pytest.approx(by_year.to_dict())
    assert loaded.booked["origin"].isna().tolist() == [False] * len(by_year) + [True]

    no_prc = results(small_portfolio.assign(annual_premium=np.nan)).booked
    nothing = results(small_portfolio.assign(annual_annuity=np.nan)).booked
    assert set(no_prc["reserve"]) == {"care_claims"} and nothing.empty
    assert nothing["origin"].dtype == no_prc["origin"].dtype == "Int64"


def test_section_is_written_in_french(demo):
    page = Page("fr")
    section.write(page, demo)
    assert sum(block.kind == "chart" for block in page.blocks) == 10
    text = " ".join(block.text + block.svg + " ".join(map(" ".join, block.rows)) for block in page.blocks)
    assert "Mortalité des autonomes" in text and "Women" not in text


def test_exported_laws_read_back_give_the_same_reserves_and_bytes(demo, demo_text, publish):
    folder, text = demo_text
    exported = demo.file("exports/care_laws.xlsx").read_bytes()
    (folder / "back.xlsx").write_bytes(exported)
    text = text.replace("tables/lois_dependance_tarif.xlsx", "back.xlsx") + 'reserve_laws = "second"\n'
    again = publish(closing(folder, text, "back.toml"), report=False)
    np.testing.assert_allclose(
        again.read("care_reserves")["prc"], demo.read("care_reserves")["prc"], atol=1e-8
    )
    np.testing.assert_allclose(again.read("care_law_effects")["total"][1:-1], 0, atol=1e-4)
    assert again.file("exports/care_laws.xlsx").read_bytes() == exported
    assert not again.has("care_range")


def test_extract_of_annuitants_alone_gives_the_psc_and_no_prc(small_portfolio, tmp_path, publish):
    lives = small_portfolio.dropna(subset="care_start_date")
    lives.assign(start_date=lives["care_start_date"]).to_csv(tmp_path / "lives.csv", index=False)
    text = f'as_of = 2025-12-31\n[extracts.care_lives]\npath = "lives.csv"\n{TABLE_KEYS}[care]\n'
    results = publish(closing(tmp_path, text), report=False)
    section.write(Page("en"), results)
    reserves = results.read("care_reserves")
    assert len(reserves) == lives["end_date"].isna().sum() and (reserves["psc"] > 0).all()
    assert "care_prc" not in headlines(results) and warnings(results) >= {"care_no_prc", "care_rate_zero"}


def test_extract_without_the_annuities_in_payment_is_noticed(small_portfolio, tmp_path, publish):
    lives = small_portfolio[:8000].query("care_start_date.isna() or end_date.notna()")
    lives.to_csv(tmp_path / "lives.csv", index=False)
    text = f'as_of = 2025-12-31\n[extracts.care_lives]\npath = "lives.csv"\n{TABLE_KEYS}[care]\n'
    results = publish(closing(tmp_path, text + "resamples = 0\nfolds = 2\n"), report=False)
    assert headlines(results)["care_psc"] == 0 and "care_nobody_in_care" in warnings(results)


def test_dirty_rows_are_corrected_or_rejected_and_nothing_is_invented(tmp_path, publish):
    rows = [
        "insured_id;birth_date;sex;start_date;end_date;end_reason;care_start_date;death_date",
        "launch;01/01/1940;M;01/01/2000;31/12/9999;;31/12/9999;31/12/9999",
        "same_day;01/01/1940;M;01/01/2012;01/01/2012;lapse;;",
        "early_care;01/01/1940;M;01/01/2012;;;01/01/2011;",
        "late_care;01/01/1940;M;01/01/2012;01/01/2013;death;01/01/2013;",
        "no_reason;01/01/1940;F;01/01/2012;21/01/2013;;01/01/2013;",
        "lapse;29/02/1940;F;01/01/2012;11/01/2013;lapse;01/01/2013;",
    ]
    (tmp_path / "lives.csv").write_text("\n".join(rows))
    text = (
        'as_of = 2014-01-01\n[extracts.care_lives]\npath = "lives.csv"\n'
        "[validation]\ncare_launch_date = 2010-01-01\nmax_rejected_share = 0.5\n[care]\n"
    )
    results = publish(closing(tmp_path, text))
    assert set(results.read("rejects")["rule"]) >= {"end_not_after_start", "care_before_start"}
    rates = results.read("care_rates")
    totals = rates.groupby("transition")[["events", "exposure"]].sum()
    assert totals["events"].to_dict() == {"incidence": 2, "healthy_death": 1}
    assert totals["exposure"].tolist() == pytest.approx([(1461 + 3 * 366) / 365.25] * 2)
    assert results.read("care_survival").query("deductible_days == 0")["kaplan_meier"].tolist() == [1, 0]
    assert rates["rate"].isna().all() and not results.has("care_reserves")
    assert warnings(results) >= {"care_not_estimated", "care_no_reference", "care_no_reserves"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rate = 2", "care.rate"),
        ("premium_loading = 10", "care.premium_loading"),
        ("expense_loading = -0.03", "care.expense_loading"),
        ("indexation = 2", "care.indexation"),
        ("window_start = 2030-01-01", "must be before as_of"),
        ("entry_age_classes = [90, 80]", "must rise"),
        ("incidence_ages = [90, 60]", "the lower first"),
        ('reserve_laws = "second"', "needs `second_laws`"),
        ('method = "spline"', "whittaker_poisson"),
        ("premium_scale = { 60 = 0 }", "premium_scale"),
    ],
)
def test_wrong_settings_are_refused_before_any_work(tmp_path, line, message):
    with pytest.raises(SettingsError, match=message):
        read_closing(closing(tmp_path, f"as_of = 2025-12-31\n[care]\n{line}")).needs()


def test_paquid_exposures_and_events_equal_a_count_life_by_life(examples, public_data, tmp_path, publish):
    text = (examples / "care.toml").read_text().replace("../data", public_data.as_posix())
    assert list(tomllib.loads(text))[-1] == "care"
    results = publish(closing(tmp_path, text + "resamples = 0\n"), report=False)
    days, events = Counter(), Counter()
    with (public_data / "lives/paquid_dated.csv").open() as file:
        for row in csv.DictReader(file):
            birth, start = date.fromisoformat(row["birth"]), date.fromisoformat(row["entry"])
            stop = date.fromisoformat(row["onset"] or row["last_news"])
            exit = "incidence" if row["onset"] else row["status"].replace("dead", "healthy_death")
            for age in range(60, 115):
                begins, ends = birth + relativedelta(years=age), birth + relativedelta(years=age + 1)
                days[row["sex"], age] += max((min(stop, ends) - max(start, begins)).days, 0)
                events[exit, row["sex"], age] += begins <= stop < ends
    rates = results.read("care_rates").set_index(["transition", "sex", "age"]).sort_index()
    for transition, total in (("incidence", 186), ("healthy_death", 597)):
        assert (rates.loc[transition, "exposure"] * 365.25).to_dict() == pytest.approx(dict(+days))
        assert rates.loc[transition, "events"].sum() == total
    assert rates["events"].to_dict() == {key: events[key] for key in rates.index}
    assert (rates["rate"] > 0).all()
    assert warnings(results) >= {"care_class_pooled", "care_thin_data", "care_nobody_in_force"}
    assert not warnings(results) & {"care_early_deaths_missing", "care_nobody_in_care"}
    assert headlines(results)["care_prc"] == 0 and (results.read("care_premiums")["level_premium"] > 0).all()


def test_insured_lives_give_a_mortality_table_and_no_care_law(public_data, tmp_path, publish):
    text = f"""
        as_of = 2008-12-31
        [extracts.care_lives]
        path = "{public_data.as_posix()}/lives/fr_insured_lives.csv.gz"
        values.end_reason = {{ deceased = "death", other = "lapse" }}
        [extracts.care_lives.columns]
        insured_id = "PolicyID"
        birth_date = "BirthDate"
        sex = "Gender"
        start_date = "EntryDate"
        end_date = "ExitDate"
        end_reason = "ExitStatus"
        [tables]
        mortality_male = "{public_data.as_posix()}/tables/th0002.csv"
        mortality_female = "{public_data.as_posix()}/tables/tf0002.csv"
        [care]
        window_start = 2002-01-01
        folds = 2
    """
    results = publish(closing(tmp_path, text), report=False)
    assert results.read("load_summary")["rows_read"].tolist() == [1_048_575]
    laws = results.read("care_laws")
    assert len(laws) == 190 and (laws["healthy_death"] > 0).all() and laws["incidence"].isna().all()
    assert not any(map(results.has, ("care_staying_law", "care_premiums", "care_reserves")))
    assert warnings(results) >= {"care_not_estimated", "care_no_reserves", "care_implausible_mortality"}

    lives = results.read("care_lives").query("sex == 'M'")
    first = lives["start_date"].clip(lower=pd.Timestamp("2002-01-01"))
    days = (lives["end_date"].fillna(pd.Timestamp("2008-12-31")) - first).dt.days.clip(lower=0)
    lx = pd.read_csv(public_data / "tables/th0002.csv").query("lx > 0")
    ages = [
        (first + pd.to_timedelta(lived, "D") - lives["birth_date"]).dt.days / 365.25 for lived in (0, days)
    ]
    expected = np.subtract(*(np.interp(age, lx["x"], np.log(lx["lx"])) for age in ages)).sum()
    men = results.read("care_actual_expected").set_index(["sex", "ages"]).loc["M", "all"]
    assert men["actual"] == (lives["death_date"].notna() & (days > 0)).sum()
    assert men["expected"] == pytest.approx(expected, rel=2e-3)
