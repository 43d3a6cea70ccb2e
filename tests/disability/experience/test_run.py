"""The study through the whole pipeline, from a closing file to the published run."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from prevoyance.base.errors import SettingsError
from prevoyance.disability.experience.export import MONTH, bcac_layout
from prevoyance.extracts import read_reference_table
from prevoyance.report.page import Page
from prevoyance.report.sections.experience import section
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate

COLUMNS = [
    *("claim_id", "birth_date", "sex", "job", "occurrence_date", "benefit_start_date", "exit_date"),
    *("exit_reason", "invalidity_end_date", "daily_benefit", "annual_annuity"),
]
TABLES = ("incapacity", "passage", "invalidity")


def closing(folder, claims, sections):
    claims[COLUMNS].to_csv(folder / "claims.csv", index=False)
    path = folder / "closing.toml"
    path.write_text(
        f'as_of = 2025-12-31\n[extracts.claims]\npath = "claims.csv"\nfeatures = ["job"]\n{sections}',
        encoding="utf-8",
    )
    return path


def real_closing(examples, folder, *replacements):
    """The example on the public work stoppages, without its reserves or the comparison of smoothers."""
    text = (examples / "disability.toml").read_text(encoding="utf-8").split("[reserves]")[0]
    for old, new in (('"../', f'"{examples.parent.as_posix()}/'), *replacements):
        assert old in text
        text = text.replace(old, new)
    (folder / "closing.toml").write_text(text + "compare_smoothers = false\n", encoding="utf-8")
    return folder / "closing.toml"


def reference_tables(folder):
    for name in TABLES:
        table = getattr(StoppageLaws(), f"{name}_table")()
        table.pivot(index="age", columns="duration", values="value").to_csv(folder / f"{name}.csv")
    return "[tables]\n" + "".join(f'{name} = "{name}.csv"\n' for name in TABLES)


@pytest.fixture(scope="module")
def claims():
    return simulate(seed=11, lives=8_000).seen().claims


def test_real_curve_equals_r_survfit(publish, examples, tmp_path):
    # R survival 3.5: survfit(Surv(entry, exit, cause) ~ 1), read at days 30, 91, 365, 731 and 1065, on ages 16 to 67.
    ages = ("[tables]", "[validation]\nmin_age = 16\nmax_age = 67\n[tables]")
    results = publish(real_closing(examples, tmp_path, ages), report=False)
    curve = results.read("incapacity_curve").set_index(["segment", "month"]).loc["all"]
    rows = curve.loc[[1, 3, 12, 24, 35]]
    assert rows["at_risk"].tolist() == [193_901, 96_912, 28_370, 11_596, 4_534]
    assert_allclose(
        rows[["survival", "survival_se", "incidence_recovery", "incidence_invalidity"]],
        [
            [0.3550498, 0.0006546, 0.6402832, 0.0046671],
            [0.1778519, 0.0005222, 0.8155539, 0.0065942],
            [0.0515350, 0.0003007, 0.9377819, 0.0106831],
            [0.0199840, 0.0001883, 0.9624492, 0.0175668],
            [0.0070504, 0.0001090, 0.9703793, 0.0225702],
        ],
        rtol=0,
        atol=5e-8,
    )
    assert (abs(curve["table_survival"] - curve["survival"]) <= 3 * curve["survival_se"]).all()
    assert results.read("warnings").query("study == 'experience'").empty


def test_real_entry_date_as_benefit_start_is_implausible(publish, examples, tmp_path):
    path = real_closing(
        examples,
        tmp_path,
        ('exit_date = "ExitDate"', 'exit_date = "ExitDate"\nbenefit_start_date = "EntryDate"'),
        ("[experience]", "[validation]\nmax_deductible_days = 10000\n\n[experience]"),
        ('segments = ["sex", "cause"]', ""),
    )
    warnings = publish(path, report=False).read("warnings").set_index("code")["message"]
    assert "(1) a wrongly mapped start date" in warnings["implausible_experience"]


def test_the_french_export_reads_back_to_the_last_digit(tmp_path):
    table = StoppageLaws().passage_table()
    (tmp_path / "passage.csv").write_bytes(bcac_layout(table, MONTH, "fr"))
    assert_allclose(read_reference_table("passage", tmp_path / "passage.csv"), table, rtol=1e-15)


def test_exported_tables_read_back_give_the_experience_reserves(publish, claims, tmp_path):
    reserves = "[reserves]\nrate = 0.01\n"
    first = publish(
        closing(tmp_path, claims, f"[experience]\ncompare_smoothers = false\n{reserves}"),
        report=False,
    )
    given = "".join(
        f"{name} = '{first.file(f'exports/experience_{name}.csv').as_posix()}'\n" for name in TABLES
    )
    second = publish(closing(tmp_path, claims, f"[tables]\n{given}{reserves}"), report=False)
    own, read_back = (
        run.read("claim_reserves").query(f"basis == '{basis}'").drop(columns="basis").reset_index(drop=True)
        for run, basis in ((first, "experience"), (second, "regulatory"))
    )
    assert own[["incapacity", "pending_invalidity", "invalidity"]].sum().min() > 0
    pd.testing.assert_frame_equal(own, read_back, rtol=1e-12)


@pytest.mark.parametrize(("has_reference", "language", "charts"), [(True, "fr", 8), (False, "en", 6)])
def test_a_hundred_claims_under_a_long_deductible_are_reported(
    publish, claims, tmp_path, has_reference, language, charts
):
    few = claims[claims["deductible_days"] == 90].head(100)
    sections = (reference_tables(tmp_path) if has_reference else "") + '[experience]\nsegments = ["job"]\n'
    results = publish(closing(tmp_path, few, sections), report=False)
    page = Page(language)
    section.write(page, results)
    assert sum(block.kind == "chart" for block in page.blocks) == charts
    assert results.file("exports/experience_incapacity_job_doctor.csv").exists()
    assert {"experience_conditional", "experience_thin_data"} <= set(results.read("warnings")["code"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [('segments = ["jbo"]', "Did you mean `job`"), ("window_start = 2026-01-01", "is after as_of")],
)
def test_wrong_settings_stop_before_any_work(publish, claims, tmp_path, setting, message):
    with pytest.raises(SettingsError, match=message):
        publish(closing(tmp_path, claims.head(5), f"[experience]\n{setting}\n"))
