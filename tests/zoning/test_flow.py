import json

import numpy as np
import openpyxl
import pytest

from prevoyance.base.errors import SettingsError
from prevoyance.synthetic.demo import zoning
from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.zoning import simulate_members

CLOSING = """as_of = 2025-12-31
language = "fr"
[extracts.health]
path = "health.csv"
features = ["cover"]
[extracts.areas]
path = "areas.csv"
[zoning]
factors = ["cover"]
outlines = "borders.geojson"
benefits.routine = { count = "routine_count", amount = "routine_amount" }
"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory, publish):
    folder = tmp_path_factory.mktemp("zoning")
    text = zoning.write(folder, 1).replace("# pharmacy", "pharmacy").replace("# optical", "optical")
    (folder / "closing.toml").write_text(f"as_of = 2025-12-31\n{text}", encoding="utf-8")
    return publish(folder / "closing.toml")


@pytest.fixture
def flat_closing(tmp_path, country):
    members = simulate_members(
        country.areas, 8000, {"routine": np.zeros(len(country.areas))}, np.random.default_rng(1)
    )
    members["current_zone"] = members["area"].astype(str).str[:2] < "05"
    write_french_csv(members, tmp_path / "health.csv")
    write_french_csv(country.areas, tmp_path / "areas.csv")
    border = {"geometry": {"type": "Polygon", "coordinates": [[[1, 46], [3, 46], [3, 47], [1, 46]]]}}
    (tmp_path / "borders.geojson").write_text(json.dumps({"features": [border]}))
    (tmp_path / "closing.toml").write_text(CLOSING)
    return tmp_path / "closing.toml"


def test_codes_that_lost_their_zero_are_repaired_and_logged(demo):
    codes, warnings = set(demo.read("zones")["area"]), demo.read("warnings").set_index("code")["message"]
    assert codes == {*demo.read("areas")["area"], "99999"}
    assert {"01001", "2A004"} <= codes
    assert "leading zero" in warnings["area_padded"]
    assert "unknown_members" not in warnings


def test_the_all_benefit_map_is_the_sum_of_the_premiums(demo):
    maps = (
        demo.read("zones")
        .query("method == 'adjacency'")
        .pivot(index="area", columns="benefit", values="relativity")
    )
    premiums = demo.read("zoning_models").set_index("benefit")["premium"]
    assert len(premiums) == 5
    np.testing.assert_allclose(maps["all"], maps[premiums.index] @ premiums / premiums.sum())


def test_new_zones_beat_the_current_ones_on_held_out_rows(demo):
    deviance = demo.read("zoning_comparison").groupby("candidate")["deviance"].sum()
    assert (
        max(deviance["adjacency"], deviance["distance"])
        < deviance["current_zones"]
        < deviance["no_geography"]
    )


def test_a_departement_feature_is_tried_with_at_most_one_class_a_departement(demo):
    lines = demo.read("zoning_selection")
    assert (lines["variable"] == "Médecins").sum() == 10
    assert lines["degrees_of_freedom"][lines["variable"] == "Médecins"].between(1, 12).all()


def test_the_workbook_of_zones_holds_codes_as_text(demo):
    header, *rows = openpyxl.load_workbook(demo.file("exports/zones.xlsx"))["Zones"].iter_rows()
    zones = demo.read("zones").query("method == 'adjacency' and benefit == 'all'")
    assert [cell.value for cell in header[:3]] == ["Commune", "All benefits", "hospital"]
    assert {(row[0].data_type, row[0].number_format) for row in rows} == {("s", "@")}
    assert {row[0].value: row[1].value for row in rows} == dict(
        zip(zones["area"], zones["zone"], strict=True)
    )


def test_the_report_has_maps_coefficients_validation_and_comparison(demo):
    report = demo.report.read_text(encoding="utf-8")
    for title in (
        "raw residuals to zones",
        "Tariff coefficients",
        "smoothing strength",
        "Gain in held-out deviance",
    ):
        assert title in report


def test_a_flat_map_is_reported_in_french_and_a_second_run_gives_the_same_bytes(flat_closing, publish):
    first, second = publish(flat_closing), publish(flat_closing, report=False)
    report = first.report.read_text(encoding="utf-8")
    assert "la carte est presque plate" in report
    assert "V de Cramér entre chaque zonier" in report
    assert "unknown_members" in set(first.read("warnings")["code"])
    assert first.file("exports/zones.xlsx").read_bytes() == second.file("exports/zones.xlsx").read_bytes()


def test_a_factor_that_is_not_kept_is_named_before_any_work(flat_closing, publish):
    flat_closing.write_text(CLOSING.replace('factors = ["cover"]', 'factors = ["age"]'))
    with pytest.raises(SettingsError, match=r"`age`.*Add it to `features` in \[extracts.health\]"):
        publish(flat_closing)


def test_the_example_zones_real_policies_on_the_real_map(examples, publish):
    results = publish(examples / "zoning.toml", report=False)
    zones, summary = results.read("zones"), results.read("zoning_summary")
    assert zones.groupby(["benefit", "method"])["zone"].nunique().tolist() == [8] * 4
    assert zones["area"].nunique() > 35_507
    assert summary["exposure_share"].min() >= 0.01
    assert summary.groupby(["benefit", "method"])["exposure"].sum().tolist() == [100_000] * 4
    deviance = results.read("zoning_comparison").set_index("candidate")["deviance"]
    assert deviance["adjacency"] < deviance["adjacency_refitted"]
    assert "1,724 (1.72%)" in results.read("warnings").set_index("code")["message"]["unknown_areas"]
