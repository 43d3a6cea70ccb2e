"""From a closing file to `booked_reserves`."""

import shutil
import tarfile
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.config.reading import closing_from
from prevoyance.flows.audit import replay_run
from prevoyance.flows.pipeline import StudyError
from prevoyance.report.overview import reserve_summary
from prevoyance.synthetic import mortality
from prevoyance.synthetic.stoppages.insurer import simulate
from prevoyance.warehouse import Warehouse
from tests.disability.reserves.test_study import COLUMNS, CURVE, PAYMENTS, TABLES, closing_file
from tests.stoppages.support import DEATH_FRAMES, claims_frame
from tests.support import ROOT, replace_step

CONTRACTS = """contract_id,start_date,end_date,name,end_age,rate,own_share,ceded_share,priority,death_capital,product
A,,2022-12-31,First,60,0.02,,,,50000,Group
A,2023-01-01,,First,64.5,0.005,,0.3,,80000,Group
B,,,Second,,,0.5,0.2,40000,0,Individual
"""
EXTRACTS = "".join(
    f'[extracts.{name}]\npath = "{name}.csv"\n' for name in ("annuities", "exposure", "contracts")
)
MORE_TABLES = 'death_in_incapacity = "d.csv"\ndeath_in_invalidity = "m.csv"\nannuitant_female = "lx.csv"\n'
RESERVES = "[reserves]\nrate = 0.01\nexpense_loading = 0.02\ndeath_capital = 20000\n"
LATE = '[late_claims]\nmethods = ["chain_ladder", "mack"]\n'
SIGNED = 'reason = "Ruling"\nauthor = "Actuariat"\n'


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, insurer = tmp_path_factory.mktemp("closing"), simulate(7, 2500, start=date(2019, 1, 1))
    claims = insurer.claims[[*COLUMNS, "insured_id"]]
    claims = claims.assign(contract_id=np.array(["A", "B", "C"])[np.arange(len(claims)) % 3])
    (folder / "contracts.csv").write_text(CONTRACTS)
    (folder / "annuities.csv").write_text(
        "annuity_id,contract_id,occurrence_date,birth_date,sex,kind,annual_annuity\n"
        "R1,A,2023-05-01,1970-03-01,F,spouse,6000\nR2,B,2025-05-01,2012-03-01,F,education,2000\n"
    )
    rows = [
        f"{year},{name},{premium}"
        for year in range(2019, 2026)
        for name, premium in zip("ABC", (7e5, 4e5, 9e5), strict=True)
    ]
    (folder / "exposure.csv").write_text("\n".join(["origin,contract_id,premium", *rows]))
    mortality.FEMALE.table().to_csv(folder / "lx.csv", index=False)
    for name, frame in zip("dm", DEATH_FRAMES, strict=True):
        frame.pivot(index="age", columns="duration", values="value").to_csv(folder / f"{name}.csv")
    seen = insurer.seen().claims
    invalid = seen["claim_id"][
        (seen["exit_reason"] == "invalidity") & seen["invalidity_end_date"].isna() & (seen["age"] < 50)
    ].iloc[0]

    def write(text, head=""):
        inputs = PAYMENTS + EXTRACTS + 'features = ["product"]\n' + TABLES + CURVE + MORE_TABLES
        path = closing_file(folder, claims, inputs + text, insurer.payments)
        path.write_text(head + path.read_text())
        return path

    write.invalid, write.folder = invalid, folder
    return write


@pytest.fixture(scope="module")
def closings(files, publish):
    entries = [
        f'claim_id = "{files.invalid}"\nset = {{ annual_annuity = 30000 }}\n',
        'amount = -5000\ncontract_id = "B"\norigin = 2024\nceded_share = 0.2\n',
        f'claim_id = "{files.invalid}"\nset = {{ invalidity_end_date = 2025-06-30 }}\n',
    ]
    adjustments = "".join(f"[[adjustments]]\n{entry}{SIGNED}" for entry in entries)
    return [
        publish(
            files(RESERVES + LATE + more),
            warehouse=files.folder / "warehouse",
            closing_year=year,
            report=bool(more),
        )
        for year, more in ((2024, ""), (2025, "[solvency]\nreplicates = 200\n" + adjustments))
    ]


def by_reserve(results, column="gross"):
    return results.read("booked_reserves").groupby("reserve")[column].sum()


def lacking(results):
    return results.read("reserves_not_included").set_index("reserve")["reason"].to_dict()


def test_every_reserve_is_booked_and_adds_up_to_the_headline(closings):
    results = closings[1]
    booked, summary = by_reserve(results), reserve_summary(results, "en")
    assert set(booked.index) == {
        *(
            "incapacity",
            "pending_invalidity",
            "invalidity",
            "benefits_due",
            "death_cover",
            "survivor_annuities",
        ),
        *("late_incapacity", "late_invalidity", "late_death_cover", "adjustment"),
    }
    assert [summary.total, summary.ceded] == pytest.approx([booked.sum(), by_reserve(results, "ceded").sum()])
    claims = results.sql("from claim_reserves where basis = 'regulatory'")
    for name in ("incapacity", "pending_invalidity", "invalidity", "death_cover"):
        assert booked[name] == pytest.approx(claims[name] @ claims["own_share"])
    assert by_reserve(results, "layer").sum() == pytest.approx(
        results.read("reserves_ceded_claims")["ceded"].sum()
    )
    assert results.read("booked_by_feature")["gross"].sum() == pytest.approx(summary.total)
    assert "no_contract_row" in set(results.read("warnings")["code"])


@settings(max_examples=3)
@given(
    has_reserves=st.booleans(),
    methods=st.sets(
        st.sampled_from(["chain_ladder", "mack", "schnieper", "bornhuetter_ferguson"]), min_size=1
    ),
    valuation=st.sampled_from(["counts", "entries", "triangles"]),
)
@example(has_reserves=True, methods={"chain_ladder", "mack"}, valuation="triangles")
def test_under_any_choice_each_reserve_is_in_the_total_once_or_named(
    files, publish, has_reserves, methods, valuation
):
    late = f'[late_claims]\nmethods = {sorted(methods)}\nvaluation = "{valuation}"\ncutoffs = []\n'
    results = publish(files(RESERVES * has_reserves + late), warehouse=files.folder / "cached", report=False)
    booked = by_reserve(results)
    assert reserve_summary(results, "en").total == pytest.approx(booked.sum())
    assert booked["late_incapacity"] > 0 and ("rbns" in booked) != ("incapacity" in booked)
    for name in ("invalidity", "death_cover", "survivor_annuities", "late_invalidity", "late_death_cover"):
        assert (name in booked) != (name in lacking(results)), name


def test_a_line_of_claim_reserves_can_be_recomputed_by_hand(closings):
    claims = closings[1].sql("from claim_reserves where basis = 'regulatory'")
    by_hand = claims["incapacity_factor"] * claims["daily_benefit"] * 365.25 / 12
    by_hand += (claims["pending_invalidity_factor"] + claims["invalidity_factor"]) * claims["annual_annuity"]
    np.testing.assert_allclose(by_hand, claims["total"])
    found = set(claims[["contract_id", "end_age", "rate"]].itertuples(index=False, name=None))
    assert found == {("A", 60, 0.02), ("A", 64.5, 0.005), ("B", 62, 0.01), ("C", 62, 0.01)}


def test_solvency_and_the_views_take_each_claims_terms(closings):
    results = closings[1]
    claims = results.sql("from claim_reserves where basis = 'best_estimate'").set_index("claim_id")["total"]
    base = results.sql("from solvency_claim_capital where approach = 'standard_formula'").set_index(
        "claim_id"
    )["base"]
    np.testing.assert_allclose(base[claims.index], claims)
    points = results.sql("from reserves_model_points_by_terms where basis = 'regulatory'")
    assert points["terms"].nunique() == 3 and abs(points["error"].sum()) < 0.01 * points["reserve"].sum()
    bands = results.sql(
        "select sum(reserve) as reserve from reserves_model_points where basis = 'regulatory'"
    )
    assert bands["reserve"].item() == pytest.approx(points["reserve"].sum())


def test_each_adjustment_has_its_effect_and_together_they_explain_the_gap(closings, files, publish):
    table = closings[1].read("adjustments").set_index("number")
    plain = publish(files(RESERVES), report=False)
    claim = plain.sql(
        "from claim_reserves where basis = 'regulatory' and claim_id = $id", id=files.invalid
    ).iloc[0]
    assert table.loc[1, "whole"] == pytest.approx(
        (30_000 - claim["annual_annuity"]) * claim["invalidity_factor"], rel=0.02
    )
    assert table.loc[2, ["gross", "net"]].tolist() == [-5000, -4000]
    for column in ("gross", "net"):
        after = by_reserve(closings[1], column).filter(regex="^(?!late)").sum()
        assert after - by_reserve(plain, column).sum() == pytest.approx(table[column].sum())
    assert set(lacking(plain)) >= {"late_incapacity", "late_invalidity"}


def test_the_whole_total_rolls_forward_and_the_accounts_follow(closings):
    steps = closings[1].read("booked_roll_forward").set_index("step")
    for column in ("gross", "net"):
        ends = [by_reserve(results, column).sum() for results in closings]
        assert steps[column][["opening", "closing"]].tolist() == pytest.approx(ends)
        assert steps[column].drop("closing").sum() == pytest.approx(ends[1])
    assert steps["gross"]["change_of_method"] == 0 and steps["gross"]["late_reserves_released"] < 0

    then, now = (
        results.read("contract_accounts").set_index(["contract_id", "origin"]) for results in closings
    )
    paid = (
        closings[1]
        .sql(
            "select sum(amount) as paid from payments join claims using (claim_id) "
            "where contract_id = 'B' and year(occurrence_date) = 2023"
        )["paid"]
        .item()
    )
    row = now.loc["B", 2023]
    assert [row["name"], row["premium"], row["paid"]] == ["Second", 4e5, pytest.approx(paid)]
    assert row["loss_ratio"] == pytest.approx((row["paid"] + row["reserves"]) / 4e5)
    assert row["move"] == pytest.approx(row["cost"] - then.loc[("B", 2023), "cost"])
    assert now["gross_reserves"].sum() == pytest.approx(by_reserve(closings[1]).sum())


def test_a_closing_replays_with_its_contracts_and_adjustments(closings):
    assert replay_run(closings[1], workers=0) == []


def test_any_run_rolls_forward_from_the_warehouse_that_it_names(closings, files, publish):
    path = files(RESERVES + LATE, head='previous_closing = "warehouse"\n')
    results = publish(path, as_of=date(2025, 6, 30), only=["reserves"], report=False)
    lines = results.read("booked_roll_forward_lines").set_index(["line", "step"])["gross"]
    # The late reserves that this run leaves out are no gain, and the claims that they were for no loss.
    late = lines[["late_incapacity", "late_invalidity"]].groupby("step").sum()
    assert late["late_reserves_released"] == pytest.approx(-lines["reported_claims", "late_reported_claims"])
    assert late["change_of_method"] == pytest.approx(-late["opening"] - late["late_reserves_released"])
    accounts = results.read("contract_accounts").set_index(["contract_id", "origin"])
    assert accounts["premium"]["B"][[2024, 2025]].tolist() == [4e5, 2e5]
    with pytest.raises(SettingsError, match="holds no closing"):
        publish(files(RESERVES, head='previous_closing = "nowhere"\n'))


@pytest.mark.parametrize("failing", ["reserves.analyse_reserves", "late_claims.book_late_claims"])
def test_the_total_says_what_a_failed_study_took_with_it(files, publish, monkeypatch, failing):
    replace_step(monkeypatch, failing, lambda run: 1 / 0)
    with pytest.raises(StudyError) as stop:
        publish(files(RESERVES + LATE), report=False)
    results, has_reserves = stop.value.results, failing.startswith("late")
    booked = by_reserve(results)
    assert reserve_summary(results, "en").total == pytest.approx(booked.sum())
    assert ("incapacity" in booked, "rbns" in booked, "late_incapacity" in booked) == (
        has_reserves,
        not has_reserves,
        not has_reserves,
    )
    gone = (
        {"late_incapacity", "late_invalidity"}
        if has_reserves
        else {"invalidity", "death_cover", "survivor_annuities"}
    )
    assert gone <= set(lacking(results))


def test_a_death_capital_without_its_tables_and_a_rejected_claim_are_named_beside_the_total(
    tmp_path, publish
):
    (tmp_path / "premiums.csv").write_text("origin,premium\n2024/25,100\n")
    text = (
        '[extracts.exposure]\npath = "premiums.csv"\n'
        + TABLES
        + "[validation]\nmax_rejected_share = 0.5\n[reserves]\ndeath_capital = 70000"
    )
    results = publish(closing_file(tmp_path, claims_frame({}, {"birth_date": None}), text))
    assert "accounts_without_premiums" in set(results.read("warnings")["code"])
    assert "1 open claim is rejected" in lacking(results)["rejected_rows"]
    assert (
        "70,000 of capital. Give `death_in_incapacity` and `death_in_invalidity`"
        in lacking(results)["death_cover"]
    )
    assert results.read("claim_reserves")["death_cover"].isna().all()
    summary = results.report.read_text(encoding="utf-8").partition("</section>")[0]
    assert "Not included in the total" in summary and "70,000 of capital" in summary


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('claim_id = "X"\nset = { rate = 0 }\n', "Adjustment 1 .Ruling. matches no claim: `X`"),
        ('amount = 1\ncontract_id = "X"\n', "contract `X`"),
        ('claim_id = "C0"\nset = { contract_id = "X" }\n', "contract `X`"),
    ],
)
def test_an_adjustment_that_matches_nothing_stops_the_run(tmp_path, publish, entry, message):
    with pytest.raises(SettingsError, match=message):
        publish(
            closing_file(tmp_path, claims_frame({}), f"{TABLES}[reserves]\n[[adjustments]]\n{entry}{SIGNED}"),
            report=False,
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[adjustments]]\namount = 1\nauthor = "A"', "adjustments.1.reason: this key is required"),
        ('[[adjustments]]\namount = 1\nauthor = "A"\nreason = " "', "adjustments.1.reason: it is blank"),
        (f"[[adjustments]]\n{SIGNED}set = {{ rate = 0 }}", "either `claim_id` with `set"),
        (f"[[adjustments]]\n{SIGNED}claim_id = 1\namount = 5", "not with `claim_id`"),
        (
            f"[[adjustments]]\n{SIGNED}claim_id = 1\nset = {{ anual_annuity = 1 }}",
            "Did you mean `annual_annuity`",
        ),
        (
            f"[[adjustments]]\n{SIGNED}claim_id = 1\nset = {{ own_share = 60 }}",
            "set.own_share: a share lies between 0 and 1",
        ),
        (f"[[adjustments]]\n{SIGNED}claim_id = 1\nset = {{ rate = 0 }}", r"needs a \[reserves\] section"),
        ("[reserves]\nceded_share = 30", "reserves.ceded_share: a share lies between 0 and 1"),
    ],
)
def test_a_wrong_entry_or_share_is_named(text, message):
    with pytest.raises(SettingsError, match=message):
        closing_from(tomllib.loads(f"as_of = 2025-12-31\n{text}"), Path("closing.toml"))


def test_end_age_is_a_name_of_invalidity_end_age():
    closing = closing_from({"as_of": date(2025, 12, 31), "reserves": {"end_age": 64.5}}, Path("closing.toml"))
    assert closing.studies["reserves"].invalidity_end_age == 64.5


@pytest.mark.parametrize(
    ("extract", "spelling"), [("contracts", "K007"), ("contracts", "k 7"), ("exposure", "k7")]
)
def test_a_contract_spelt_in_two_ways_stops_the_run(tmp_path, publish, extract, spelling):
    (tmp_path / "other.csv").write_text(f"contract_id,origin,premium\n{spelling},2025,1\nK70,2025,1\n")
    text = f'[extracts.{extract}]\npath = "other.csv"\n{TABLES}[reserves]'
    with pytest.raises(DataError, match=r"leading zeros: 1\. Write them alike"):
        publish(closing_file(tmp_path, claims_frame({"contract_id": "K7"}, {"contract_id": "K700"}), text))


def test_a_closing_of_the_first_release_opens_a_new_one(tmp_path, files, publish):
    with tarfile.open(ROOT / "tests" / "warehouse" / "fixtures" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    old = Warehouse(tmp_path / "warehouse").open("closing-2025")
    for name in ("claims", "payments"):
        old.read(name).drop(columns=["age", "deductible_days"], errors="ignore").to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    files("")
    for name in ("incapacity", "passage", "invalidity", "d", "m", "lx"):
        shutil.copy(files.folder / f"{name}.csv", tmp_path)
    extracts = f'[extracts.claims]\npath = "claims.csv"\n{PAYMENTS}'
    (tmp_path / "new.toml").write_text(f"as_of = 2026-12-31\n{extracts}{TABLES}{MORE_TABLES}{RESERVES}{LATE}")
    new = publish(tmp_path / "new.toml", warehouse=tmp_path / "warehouse", closing_year=2026, report=False)
    steps, lines = (
        new.read("booked_roll_forward").set_index("step")["gross"],
        new.read("booked_roll_forward_lines"),
    )
    assert steps[["opening", "closing"]].tolist() == pytest.approx(
        [reserve_summary(one, "en").total for one in (old, new)]
    )
    assert steps["restatement"] == 0
    method = lines[lines["step"] == "change_of_method"].set_index("line")["gross"]
    assert method["death_cover"] == pytest.approx(by_reserve(new)["death_cover"])
    assert "late_incapacity" not in method and "reported_claims" not in method


def case(public_data, publish, tmp_path, name, *edits):
    folder = shutil.copytree(public_data.parent / "cases" / name, tmp_path / name, dirs_exist_ok=True)
    text = (folder / "closing.toml").read_text().replace("../../data", public_data.as_posix())
    for old, new in edits:
        text = text.replace(old, new)
    (folder / "closing.toml").write_text(text)
    results = publish(folder / "closing.toml", report=False)
    return results, results.read("claim_reserves").set_index("claim_id")


def test_an_annuitant_past_the_end_age_is_named_or_reserved_for_life(public_data, publish, tmp_path):
    results, _ = case(public_data, publish, tmp_path, "annuitant-past-end-age")
    assert "no reserve: 1, for 10,000 of benefits a year" in lacking(results)["unreserved_claims"]
    assert "claims_without_reserve" in set(results.read("warnings")["code"])
    for_life = ('"day_first"', '"day_first"\ndefaults = { sex = "M", is_lifetime = true }')
    table = ("[tables]", f'[tables]\nmortality_male = "{public_data.as_posix()}/tables/th0002.csv"')
    results, claims = case(public_data, publish, tmp_path, "annuitant-past-end-age", for_life, table)
    assert round(claims.loc["VIAGERE", "total"], -3) == 161_000 and "unreserved_claims" not in lacking(
        results
    )


def test_blank_annuities_are_in_the_ratio_of_the_daily_benefits(public_data, publish, tmp_path):
    _, claims = case(public_data, publish, tmp_path, "blank-annuity")
    assert claims.loc["GROS", "pending_invalidity"] == pytest.approx(
        20 * claims.loc["PETIT", "pending_invalidity"]
    )
    assert claims.loc["PETIT", ["annual_annuity", "is_estimated"]].tolist() == [3652.5, True]


def test_an_end_date_stops_the_pending_annuity(public_data, publish, tmp_path):
    _, dated = case(public_data, publish, tmp_path, "end-date-in-incapacity")
    _, at_62 = case(
        public_data, publish, tmp_path, "end-date-in-incapacity", ("= 67", "= 62"), ("= true", "= false")
    )
    pending = pd.DataFrame({"dated": dated["pending_invalidity"], "at_62": at_62["pending_invalidity"]})
    assert pending.loc["INC62", "dated"] == pytest.approx(pending.loc["INC62", "at_62"], rel=1e-12)
    assert pending.loc["INC67", "dated"] > 1.5 * pending.loc["INC62", "dated"]
