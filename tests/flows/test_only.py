"""`--only` computes less, and nothing otherwise."""

import pandas as pd
import pytest

from prevoyance import PrevoyanceError
from prevoyance.booking.outputs import TABLES as BOOKING_TABLES
from prevoyance.config import read_closing
from prevoyance.flows.audit import replay_run
from prevoyance.flows.graph import run_graph, study_flow
from prevoyance.studies import STUDIES
from prevoyance.tasks.pipeline.declarations import name_of
from prevoyance.tasks.pipeline.graph import Stage
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.outputs import BOOKING
from tests.support import contents, small_insurer

ACROSS_STUDIES = {
    f"tables/{name}.parquet"
    for name in (
        "reserve_summary",
        "headlines",
        "warnings",
        "checks",
        *(table.name for table in BOOKING_TABLES),
    )
}


@pytest.fixture(scope="module")
def whole(seven_studies, publish):
    return publish(seven_studies, report=False)


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_alone_gives_the_whole_runs_tables(seven_studies, whole, publish, study):
    alone = publish(seven_studies, only=[study], report=False)
    assert alone.manifest["studies"] == list(read_closing(seven_studies).only([study]).studies)
    own = {name for name, entry in whole.manifest["tables"].items() if entry["study"] == study}
    assert own and own <= set(alone.table_names())
    assert {
        name for name, digest in contents(alone).items() if contents(whole)[name] != digest
    } <= ACROSS_STUDIES
    for table in ("headlines", "warnings", "checks"):
        query = f"from {table} where study = '{study}'"
        assert alone.sql(query).equals(whole.sql(query))


def test_the_invalidity_table_follows_the_reserves_end_age_and_replays(seven_studies, publish):
    alone = publish(seven_studies, only=["experience"], report=False)
    assert alone.sql("select max(age + duration) as age from experience_invalidity")["age"][0] == 67
    assert replay_run(alone, workers=0) == []


def test_rows_that_another_study_rejects_are_rejected_all_the_same(seven_studies, publish):
    folder = seven_studies.parent
    closing = read_closing(seven_studies)
    (source,) = closing.extracts["claims"].path
    claims = pd.read_csv(source, sep=";", dtype=str, encoding="utf-8-sig")
    columns = closing.extracts["claims"].columns
    alone = claims.drop_duplicates(columns["claim_id"], keep=False)
    sound = alone.index[alone[columns["exit_reason"]] == "En cours"]  # keying errors are on recoveries
    claims.loc[sound[-5:], columns["report_date"]] = None  # only [late_claims] needs it
    claims.to_csv(folder / "data" / "blanks.csv", sep=";", index=False)
    (folder / "blanks.toml").write_text(closing.text.replace(source.name, "blanks.csv"), encoding="utf-8")
    rejects = publish(folder / "blanks.toml", only=["experience"], report=False).read("rejects")
    assert rejects["detail"].str.contains("report_date").sum() == 5


def test_a_study_that_could_not_run_does_not_hold_back_another(tmp_path, publish):
    path = small_insurer(tmp_path, "[reserves]\n[late_claims]\n[care]")
    alone = publish(path, only=["reserves"])
    assert alone.manifest["studies"] == ["reserves"]
    assert "It leaves out [late_claims], [care], and so does its total." in alone.report.read_text(
        encoding="utf-8"
    )
    with pytest.raises(PrevoyanceError, match="payments"):
        publish(path, report=False)


def test_solvency_alone_loads_the_triangle_that_late_claims_names(tmp_path, publish):
    (tmp_path / "paid.csv").write_text(
        "origin,0,1,2,3\n2022,100,150,170,175\n2023,110,170,188,\n2024,120,175,,\n2025,130,,,\n"
    )
    sections = '[solvency]\nreplicates = 50\nnon_life.triangle = "ours"\n'
    sections += '[[late_claims.triangles]]\nname = "ours"\npath = "paid.csv"'
    path = small_insurer(tmp_path, sections)
    alone, whole = (publish(path, only=only, report=False) for only in (["solvency"], []))
    assert alone.read("solvency_non_life")["volatility"][0] > 0
    assert alone.read("capital").equals(whole.read("capital"))
    assert not alone.has("triangle_reserves")


def test_the_declarations_fit_together(seven_studies):
    closing = read_closing(seven_studies)
    graph = run_graph(closing, closing.studies)
    previous = {
        f"previous_{name}"
        for study in (*STUDIES, BOOKING)
        for name in ("closing", *study_flow(study).previous)
    }
    for node in graph.nodes:
        assert set(map(name_of, node.step.declared.reads)) <= {*graph.writers, *previous}, node.name
        others = {other.study for other in graph.read_by(node) if other.stage is Stage.STUDY} - {node.study}
        if others and node.study != BOOKING:  # the booking gathers whatever the studies gave
            assert others <= set(closing.studies[node.study].uses), node.name
    owners = {name: study for name, (study, _) in declared_tables().items() if study != "run"}
    assert {name: graph.writers[name].study for name in owners} == owners


def test_three_studies_infer_the_same_window_unless_told_not_to(seven_studies, publish):
    folder, closing = seven_studies.parent, read_closing(seven_studies)
    extract = closing.extracts["claims"]
    claims = pd.read_csv(extract.path[0], sep=";", dtype=str, encoding="utf-8-sig")
    ends = pd.to_datetime(claims[extract.columns["exit_date"]], format="%d/%m/%Y", errors="coerce")
    last_ends = (
        ends.fillna(pd.Timestamp("2099-01-01")).groupby(claims[extract.columns["claim_id"]]).transform("max")
    )
    claims[last_ends >= "2021-01-01"].to_csv(folder / "data" / "cut.csv", sep=";", index=False)
    text = closing.text.replace(extract.path[0].name, "cut.csv")

    def run(keys):
        path = folder / "cut.toml"
        path.write_text(
            text.replace("[experience]", f"[validation]\nmax_rejected_share = 1\n[experience]\n{keys}"),
            encoding="utf-8",
        )
        results = publish(path, warehouse=folder / "cut", only=["solvency", "reinsurance"], report=False)
        return results, set(results.sql("from warnings where code = 'window_start_inferred'")["study"])

    inferred, warned = run("")
    assert warned == {"experience", "solvency", "reinsurance"}
    start = inferred.read("treaty_basis")["window_start"][0]
    assert start == pd.Timestamp("2021-01-01")
    given, warned = run(f"window_start = {start:%Y-%m-%d}")
    assert not warned
    assert {name for name, digest in contents(given).items() if contents(inferred)[name] != digest} == {
        "tables/warnings.parquet"
    }
    for first_origin, warnings in (("", 1), ("first_origin = 2021-01-01", 0)):
        path = folder / "cut.toml"
        keys = f"[validation]\nmax_rejected_share = 1\n[late_claims]\n{first_origin}"
        path.write_text(text.replace("[late_claims]", keys), encoding="utf-8")
        late = publish(path, warehouse=folder / "cut", only=["late_claims"], report=False)
        assert len(late.sql("from warnings where code = 'closed_claims_missing'")) == warnings
    unchecked, warned = run("infer_window = false")
    assert warned == {"reinsurance"}
    survival = "select survival from incapacity_curve where segment = 'all' and month = 12"
    assert unchecked.sql(survival).iloc[0, 0] > inferred.sql(survival).iloc[0, 0]
