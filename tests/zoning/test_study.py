import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_poisson_deviance

from prevoyance import zoning
from prevoyance.base.errors import DataError
from prevoyance.synthetic.zoning import simulate_members, smooth_field
from prevoyance.zoning import ZoningSettings, zone_portfolio
from prevoyance.zoning.portfolio import HELD_OUT
from prevoyance.zoning.preparation import prepare
from prevoyance.zoning.refit import _candidates
from prevoyance.zoning.study import compute


def messages(result):
    return {notice.code: notice.en for notice in result.notices}


def relativities(result, benefit="routine"):
    zones = result.tables["zones"]
    return zones[zones["benefit"] == benefit].pivot(index="area", columns="method", values="relativity")


def test_public_names():
    smoothers = ["smooth_by_distance", "smooth_by_gibbs", "smooth_by_laplace"]
    assert zoning.__all__ == [
        "Zoning",
        "ZoningSettings",
        "build_map",
        "group_into_zones",
        *smoothers,
        "zone_portfolio",
    ]


def test_adjacency_halves_the_error_of_departement_means_on_a_real_region(france):
    areas, generator = france[0][france[0]["region"].isin([76, 75])], np.random.default_rng(1)
    field = 0.2 * smooth_field(areas, 40, generator)
    members = simulate_members(areas, 60_000, {"routine": field}, generator).astype({"area": str})
    settings = ZoningSettings(
        factors=["age", "cover"], benefits={"routine": {"count": "routine_count", "amount": "routine_amount"}}
    )
    result = zone_portfolio(members, areas, settings, france[1])
    maps, totals = relativities(result).loc[areas["area"]], result.tables["zoning_areas"].set_index("area")
    sums = totals.groupby(totals.index.str[:2])[["observed", "expected"]].transform("sum")
    maps["departement"] = sums["observed"] / sums["expected"]
    truth = np.exp(field) / np.average(np.exp(field), weights=totals["exposure"])
    errors = np.sqrt((maps.sub(truth, axis=0) ** 2).mul(totals["exposure"], axis=0).sum())
    assert errors["adjacency"] < min(errors["departement"] / 2, errors["distance"])
    chosen = result.tables["zoning_validation"].query("is_chosen and method == 'adjacency'")
    assert chosen.set_index("part")["has_trend"].to_dict() == {"frequency": True, "cost": False}
    bounds = result.tables["zones"].query("benefit == 'routine' and method == 'adjacency'")
    assert ((bounds["lower"] < truth) & (truth < bounds["upper"])).mean() >= 0.95
    assert result.tables["zoning_models"]["verdict"].item() == "confirmed"


def test_held_out_claims_change_no_tariff_that_they_score(members, country, routine):
    settings = routine(None, area_features=["population"], selection="none")

    def scored_tariffs():
        inputs, tariffs = prepare(members, country.areas, settings, country.neighbours, None, 1), {}

        def spy(function, chunks, *, shared=None, label=""):
            if label == "Zoning: refits":
                tariffs.update({name: t.premium for name, t, _ in _candidates(chunks[0], shared)})
            return [function(chunk, shared) for chunk in chunks]

        is_held_out = members.index.isin(inputs.source_rows[inputs.portfolio.role == HELD_OUT])
        return is_held_out, tariffs, compute(inputs, 1, spy).maps["routine", "adjacency"]

    is_held_out, before, first_map = scored_tariffs()
    members.loc[is_held_out & (members["area"] < "05"), ["routine_count", "routine_amount"]] *= 5
    _, after, second_map = scored_tariffs()
    assert len(before) == 7
    for name, premium in before.items():
        np.testing.assert_array_equal(premium.by_area, after[name].by_area)
        np.testing.assert_array_equal(premium.by_cell, after[name].by_cell)
    assert np.abs(first_map.relativity - second_map.relativity).max() > 0.1


def test_without_geography_the_map_is_flat_and_a_free_refit_would_price_noise(country, routine):
    members = simulate_members(
        country.areas, 20_000, {"routine": np.zeros(len(country.areas))}, np.random.default_rng(1)
    )
    result = zone_portfolio(members.astype({"area": str}), country.areas, routine(), country.neighbours)
    totals = result.tables["zoning_areas"]
    assert relativities(result).std().max() < (totals["observed"] / totals["expected"]).std() / 8
    # Flatter than even a dozen département means, which hold nothing but noise.
    sums = totals.groupby(totals["area"].str[:2])[["observed", "expected"]].transform("sum")
    assert relativities(result).std().max() < (sums["observed"] / sums["expected"]).std()
    assert "nearly flat" in messages(result)["no_geographic_effect"]
    zones = result.tables["zoning_summary"].dropna()
    np.testing.assert_allclose(zones["tariff_relativity"], zones["relativity"])
    assert np.ptp(zones["refitted_relativity"]) > 2 * np.ptp(zones["relativity"])


def test_lasting_differences_between_members_are_not_geography(country):
    generator, size = np.random.default_rng(1), 3000
    people = pd.DataFrame({"area": generator.choice(country.areas["area"], size), "insured_id": range(size)})
    rows = people.merge(pd.DataFrame({"year": [2023, 2024, 2025], "exposure": 1.0}), how="cross")
    rows["n"] = generator.poisson(6 * generator.gamma(2, 0.5, size)[rows["insured_id"]])
    settings = ZoningSettings(benefits={"routine": {"count": "n"}}, methods=["adjacency"], selection="bic")
    inputs = prepare(rows, country.areas, settings, country.neighbours, None, 1)
    rows.loc[inputs.source_rows, "role"] = inputs.portfolio.role
    assert (rows.groupby("insured_id")["role"].nunique() == 1).all()

    known, unknown = (
        zone_portfolio(frame, country.areas, settings, country.neighbours)
        for frame in (rows, rows.drop(columns="insured_id"))
    )
    # A member's three years have mean 18 and variance 18 + 18^2 / 2; the standard error is 4%.
    assert known.tables["zoning_smoothing"]["dispersion"].item() == pytest.approx(1 + 18 / 2, rel=0.12)
    assert known.tables["zoning_models"]["verdict"].item() != "confirmed"
    assert relativities(known).std().item() < relativities(unknown).std().item()
    assert "unknown_members" in messages(unknown).keys() - messages(known).keys()
    held_out, mean = rows["n"][rows["role"] == HELD_OUT], rows["n"][rows["role"] != HELD_OUT].mean()
    deviance = len(held_out) * mean_poisson_deviance(held_out, np.full(len(held_out), mean))
    assert known.tables["zoning_comparison"]["deviance"][0] == pytest.approx(deviance)


def test_a_forced_level_passes_into_the_map_and_is_freed_in_the_refit(country, field, routine):
    is_local = (country.areas["area"] < "04").to_numpy()
    members = simulate_members(
        country.areas, 30_000, {"routine": field}, np.random.default_rng(1), is_local_scheme=is_local
    )
    settings = routine(factors=["cover", "scheme"], rating={"scheme": {"forced_levels": ["Local"]}})
    result = zone_portfolio(members.astype({"area": str}), country.areas, settings, country.neighbours)
    left = relativities(result)["adjacency"][country.areas["area"]] / np.exp(field)
    inside, outside = (
        np.average(left, weights=country.areas["population"] * x) for x in (is_local, ~is_local)
    )
    # Some 7,000 rows inside, each with a coefficient of variation of 0.9: a standard error of 0.01.
    assert inside / outside == pytest.approx(0.15 + 0.85 * 0.7, abs=0.03)
    local = (
        result.tables["zoning_coefficients"]
        .query("level == 'Local' and component == 'severity'")
        .set_index("tariff")
    )
    assert "before_zones" not in local.index
    assert local["upper"]["own_zones"] < 1


@pytest.mark.parametrize(("model", "mode"), [("tweedie", "refitted"), ("frequency_severity", "smoothed")])
def test_published_coefficients_multiply_out_to_the_claims(members, country, routine, model, mode):
    settings = routine(
        model, factors=["cover"], zone_coefficients=mode, methods=["distance"], grouping="exact"
    )
    tables = zone_portfolio(members, country.areas, settings, country.neighbours).tables
    members["new_zone"] = members["area"].map(
        tables["zones"].query("benefit == 'routine'").set_index("area")["zone"]
    )
    lines = tables["zoning_coefficients"].query("tariff == 'own_zones'")
    premium = members["exposure"].copy()
    for (_, variable), own in lines[(lines["component"] == "premium") == (model == "tweedie")].groupby(
        ["component", "variable"]
    ):
        by_level = own.set_index("level")["relativity"]
        premium *= by_level.item() if variable == "(base)" else members[variable].astype(str).map(by_level)
    assert premium.sum() == pytest.approx(members["routine_amount"].sum())
    assert premium.groupby(members["new_zone"]).sum().to_numpy() == pytest.approx(
        tables["zoning_premium_change"].query("benefit == 'routine'")["new_premium"].to_numpy()
    )


def test_dirt_gives_finite_results_and_names_the_exposure_at_stake(members, country, routine):
    areas, members["exposure"] = country.areas.copy(), 1.0
    areas.loc[0, ["longitude", "latitude", "population"]] = np.nan
    areas.loc[1, ["longitude", "latitude"]] = areas.loc[2, ["longitude", "latitude"]]
    members.loc[:10, "area"] = "99999"
    members.loc[20:22, ["exposure", "routine_amount"]] = 0.0, 100.0
    members.loc[30:33, "routine_amount"] = -5.0
    members.loc[40:44, ["routine_count", "routine_amount"]] = 0, 9.0
    members.loc[50:55, "age"] = np.nan
    members.loc[60:66, ["routine_count", "routine_amount"]] = np.nan
    members.loc[70:99, ["cover", "routine_count", "routine_amount"]] = "Never claims", 0, 0.0
    members = members[members["area"] != areas["area"][5]].reset_index(drop=True)
    settings = routine(area_features=["population"])
    inputs = prepare(members, areas, settings, country.neighbours, None, 1)
    members.loc[np.sort(inputs.source_rows[inputs.portfolio.role == HELD_OUT])[-2:], "cover"] = "New"

    result = zone_portfolio(members, areas, settings, country.neighbours)
    exposure = members.groupby("area")["exposure"].sum()
    expected = {
        "unknown_areas": 11,
        "islands": exposure[exposure.index.str.startswith("2A")].sum(),
        "missing_centroids": exposure[areas["area"][0]],
        "missing_area_features": exposure[areas["area"][0]],
        "shared_centroids": exposure[areas["area"][1:3]].sum(),
        "areas_without_exposure": 0,
        "unseen_levels": 2,
        "thin_levels": (members["cover"] == "Never claims").sum(),
        "negative_claims": (members["routine_amount"] < 0).sum(),
        "amounts_without_count": (members["routine_amount"].eq(9) & members["routine_count"].eq(0)).sum(),
        "blank_factor": members["age"].isna().sum(),
        "blank_claims": members["routine_amount"].isna().sum(),
    }
    for code, at_stake in expected.items():
        assert any(
            n.code == code and f"Exposure at stake: {at_stake:,.0f} (" in n.en for n in result.notices
        ), code
    assert "their claims total 300" in messages(result)["zero_exposure"]
    assert relativities(result).shape == (len(areas) + 1, 2)
    assert relativities(result).stack().between(0.3, 3).all()
    assert np.isfinite(result.tables["zoning_comparison"]["deviance"]).all()


@pytest.mark.parametrize("claims", [{"count": "routine_count"}, {"amount": "routine_amount"}])
def test_counts_or_amounts_alone_on_one_row_an_area_without_neighbours(members, country, field, claims):
    rows = members.groupby("area", as_index=False)[["exposure", "routine_count", "routine_amount"]].sum()
    result = zone_portfolio(rows, country.areas, ZoningSettings(benefits={"routine": claims}))
    assert "triangulated_neighbours" in messages(result)
    truth, (column,) = pd.Series(np.exp(field), country.areas["area"]), claims.values()
    own_ratios = (rows[column] / rows["exposure"]).set_axis(rows["area"])
    assert relativities(result).corrwith(truth).min() > max(own_ratios.corr(truth), 0.85)


def test_the_gibbs_engine_publishes_its_r_hat_and_agreement(members, country):
    settings = ZoningSettings(
        benefits={"routine": {"count": "routine_count"}},
        methods=["adjacency"],
        adjacency={"engine": "gibbs", "regional_trend": False},
    )
    line = (
        zone_portfolio(members, country.areas, settings, country.neighbours)
        .tables["zoning_smoothing"]
        .iloc[0]
    )
    assert np.isnan(line["trend_range_km"])
    assert line["r_hat"] < 1.05
    assert 0.99 < line["engine_correlation"] < 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": 0.0}, "no row has an exposure"),
        ({"area": "75000"}, "none of its area codes, such as `75000`"),
        ({"routine_amount": 0.0}, "`routine` has claims on 0 rows"),
        ({"routine_count": "many"}, "`routine_count` must hold finite numbers"),
        ({"cover": None}, "`cover` is blank on every row"),
    ],
)
def test_data_that_cannot_be_zoned_is_refused(members, country, routine, change, message):
    with pytest.raises(DataError, match=message):
        zone_portfolio(members.assign(**change), country.areas, routine(), country.neighbours)


def test_a_flat_rate_benefit_has_the_map_of_its_counts(members, country, routine):
    members["routine_amount"] = 25.0 * members["routine_count"]
    counts = ZoningSettings(factors=["age", "cover"], benefits={"routine": {"count": "routine_count"}})
    priced, counted = (
        zone_portfolio(members, country.areas, s, country.neighbours) for s in (routine(), counts)
    )
    np.testing.assert_allclose(relativities(priced), relativities(counted), rtol=1e-3)
