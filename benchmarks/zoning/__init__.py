"""Zoning on the real commune map: the smoothers' speed and accuracy, real policies, and memory at full size."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.harness import Figures, Measurement, cluster, isolated, peer, public_data, timed
from benchmarks.zoning import memory
from benchmarks.zoning.data import MOTOR_FACTORS, read_map
from benchmarks.zoning.kriging import krige
from prevoyance.base.arrays import FloatArray
from prevoyance.base.parallel import Mapper
from prevoyance.synthetic.zoning import simulate_members, smooth_field
from prevoyance.zoning import ZoningSettings, build_map, smooth_by_gibbs, smooth_by_laplace, zone_portfolio
from prevoyance.zoning.adjacency import AdjacencySmoother
from prevoyance.zoning.besag import EPSILON, LEVEL_PRIOR_SD
from prevoyance.zoning.geography import AreaMap, departements
from prevoyance.zoning.labels import CANDIDATES
from prevoyance.zoning.residuals import Residual
from prevoyance.zoning.settings import AdjacencySettings
from prevoyance.zoning.trend import lay_lattice

FACTORISATIONS = 150
FIELD_SD, FIELD_RANGE_KM = 0.2, 40.0
FACTORS = ["age", "cover", "family_size"]


def measure() -> list[Measurement | Figures]:
    areas, neighbours = read_map()
    with cluster(workers=2) as mapper:
        found = [
            *national_engines(areas, neighbours, mapper),
            subgraph_engines(areas, neighbours),
            *(known_field(areas, neighbours, rows, mapper) for rows in (memory.MEMBER_YEARS, 1_000_000)),
            error_by_field(areas, neighbours, mapper),
            no_field(areas, neighbours, mapper),
            real_policies(areas, neighbours, mapper),
        ]
    return [*found, memory.whole_study(areas, neighbours)]


def _field(areas: pd.DataFrame, range_km: float) -> FloatArray:
    return FIELD_SD * smooth_field(areas, range_km, np.random.default_rng(1))


def _counts(
    areas: pd.DataFrame, claims: float, field: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    population = areas["population"].fillna(0).to_numpy()
    expected = claims * population / population.sum()
    effect = np.exp(_field(areas, FIELD_RANGE_KM) if field is None else field)
    return np.random.default_rng(2).poisson(expected * effect).astype(float), expected


def _laplace_seconds() -> float:
    """From frames to posterior variances: the graph and its ordering are timed too."""
    areas, neighbours = read_map()
    counts = _counts(areas, 200_000)
    return timed(lambda: smooth_by_laplace(build_map(areas, neighbours), *counts))[0]


def _correlation(first: FloatArray, second: FloatArray) -> float:
    return float(np.corrcoef(first, second)[0, 1])


def national_engines(areas: pd.DataFrame, neighbours: pd.DataFrame, mapper: Mapper) -> list[Measurement]:
    area_map, counts = build_map(areas, neighbours), _counts(areas, 200_000)
    precision = sparse.csc_array(sparse.diags_array(area_map.degrees + 1) - area_map.adjacency)
    unit, _ = timed(lambda: splu(precision))
    seconds, peak = isolated(_laplace_seconds)
    laplace = smooth_by_laplace(area_map, *counts)
    gibbs_seconds, gibbs = timed(lambda: smooth_by_gibbs(area_map, *counts, seed=1, mapper=mapper), repeat=1)
    correlation = _correlation(laplace.ratio, gibbs.ratio)
    return [
        Measurement(
            f"Laplace fit with variances, {area_map.size:,} communes",
            f"at most {FACTORISATIONS} SciPy sparse factorisations",
            f"{seconds / unit:.1f} factorisations",
            seconds <= FACTORISATIONS * unit and laplace.is_converged,
            f"{seconds:.2f} s, graph and ordering included, against {unit:.2f} s for `splu`; 200,000 simulated claims",
            "posterior standard deviations over Gibbs's: median "
            f"{np.median(np.sqrt(laplace.log_variance / gibbs.log_variance)):.3f}",
            peak,
        ),
        Measurement(
            "Gibbs to an R-hat under 1.05, same data",
            "correlation with Laplace above 0.99",
            f"{correlation:.4f}",
            correlation > 0.99 and gibbs.is_converged,
            f"{gibbs_seconds:.0f} s on two workers: 4 chains of {gibbs.iterations:,} sweeps",
            f"largest R-hat, over every commune and variance: {gibbs.r_hat:.3f}",
        ),
    ]


def subgraph_engines(areas: pd.DataFrame, neighbours: pd.DataFrame) -> Measurement:
    own = areas[departements(areas["area"]) == "01"]
    component = build_map(own, neighbours).component
    own = own[component == np.argmax(np.bincount(component))]
    area_map, (observed, expected) = build_map(own, neighbours), _counts(own, 20_000)
    laplace_seconds, laplace = timed(lambda: smooth_by_laplace(area_map, observed, expected))
    gibbs_seconds, gibbs = timed(lambda: smooth_by_gibbs(area_map, observed, expected, seed=1), repeat=2)
    first, second = sparse.triu(area_map.adjacency).nonzero()
    nuts = peer(
        "zoning_pymc",
        first=first,
        second=second,
        observed=observed,
        expected=expected,
        epsilon=EPSILON,
        level_sd=LEVEL_PRIOR_SD,
    )
    return Measurement(
        f"Laplace and Gibbs beside PyMC, {area_map.size} communes of the Ain",
        "none",
        f"Laplace {nuts['seconds'] / laplace_seconds:,.0f} times faster, Gibbs {nuts['seconds'] / gibbs_seconds:,.0f} "
        "times",
        None,
        f"Laplace {laplace_seconds:.3f} s; Gibbs {gibbs_seconds:.1f} s (R-hat {gibbs.r_hat:.3f}); PyMC's NUTS "
        f"{nuts['seconds']:.0f} s, compilation included (2 chains of 500 + 500, R-hat {nuts['r_hat']:.3f}); one core "
        "each",
        f"correlation with PyMC's means: Laplace {_correlation(laplace.ratio, nuts['ratio']):.4f}, "
        f"Gibbs {_correlation(gibbs.ratio, nuts['ratio']):.4f}",
    )


def _members(areas: pd.DataFrame, field: FloatArray, rows: int) -> pd.DataFrame:
    return simulate_members(areas, rows, {"optical": field}, np.random.default_rng(2))


def _zone_simulation(
    areas: pd.DataFrame, neighbours: pd.DataFrame, members: pd.DataFrame, mapper: Mapper
) -> tuple[pd.DataFrame, pd.DataFrame, set[str]]:
    """Zone simulated optical claims with default settings; returns relativities by method, area totals, warnings."""
    benefits = {"optical": {"count": "optical_count", "amount": "optical_amount"}}
    settings = ZoningSettings.model_validate({"factors": FACTORS, "benefits": benefits})
    zoning = zone_portfolio(members.astype({"area": str}), areas, settings, neighbours, mapper=mapper)
    maps = (
        zoning.tables["zones"]
        .query("benefit == 'optical'")
        .pivot(index="area", columns="method", values="relativity")
    )
    totals = zoning.tables["zoning_areas"].set_index("area")
    return maps.loc[areas["area"]], totals.loc[areas["area"]], {notice.code for notice in zoning.notices}


def _departement_means(areas: pd.DataFrame, observed: ArrayLike, expected: ArrayLike) -> FloatArray:
    totals = pd.DataFrame({"y": observed, "e": expected})
    sums = totals.groupby(departements(areas["area"]).to_numpy()).transform("sum")
    return (sums["y"] / sums["e"]).fillna(1.0).to_numpy()


def _kriged(areas: pd.DataFrame, members: pd.DataFrame) -> FloatArray:
    cells = members.groupby(FACTORS)[["optical_count", "exposure"]].transform("sum")
    rated = members["exposure"] * cells["optical_count"] / cells["exposure"]
    area = members["area"].cat.codes
    observed, expected = (np.bincount(area, x, len(areas)) for x in (members["optical_count"], rated))
    ratio = krige(areas, observed, expected, FIELD_SD, FIELD_RANGE_KM)
    return ratio / np.average(ratio[area], weights=members["exposure"])


def known_field(areas: pd.DataFrame, neighbours: pd.DataFrame, rows: int, mapper: Mapper) -> Measurement:
    field = _field(areas, FIELD_RANGE_KM)
    members = _members(areas, field, rows)
    maps, totals, _ = _zone_simulation(areas, neighbours, members, mapper)
    maps["département"] = _departement_means(areas, totals["observed"], totals["expected"])
    maps["kriging"] = _kriged(areas, members)
    squares = maps.sub(np.exp(field) / np.average(np.exp(field), weights=totals["exposure"]), axis=0) ** 2
    errors = np.sqrt(squares.mul(totals["exposure"], axis=0).sum() / totals["exposure"].sum())
    plain, shares = np.sqrt(squares.mean()), errors / errors["département"]
    return Measurement(
        f"Known field on the real map, {rows:,} member-years, default settings",
        "`adjacency` under half the error of département means, and under `distance`",
        f"{shares['adjacency']:.2f} of département means, {errors['adjacency'] / errors['distance']:.2f} of `distance`",
        bool(shares["adjacency"] < 0.5 and errors["adjacency"] < errors["distance"]),
        f"Synthetic members at a frequency of 0.2; Gaussian field of standard deviation {FIELD_SD} and range "
        f"{FIELD_RANGE_KM:.0f} km. Kriging with the field's true covariance, the best to be expected of any method, "
        f"gives {shares['kriging']:.2f} of département means",
        "root mean squared error, weighted by exposure (and unweighted): "
        + ", ".join(f"{name} {errors[name]:.3f} ({plain[name]:.3f})" for name in errors.index),
    )


def error_by_field(areas: pd.DataFrame, neighbours: pd.DataFrame, mapper: Mapper) -> Figures:
    """How much smoothing gains on département means depends on the data and the field, so show a range of both."""
    generator, departement = np.random.default_rng(1), pd.factorize(departements(areas["area"]))[0]
    scales = [smooth_field(areas, range_km, generator) for range_km in (3, 6, 12, 25, 50, 100)]
    fields = {f"Smooth, range {range_km} km": _field(areas, range_km) for range_km in (20, 40, 100)} | {
        "Rough, ranges from 3 to 100 km": FIELD_SD * np.sum(scales, axis=0) / np.sqrt(len(scales)),
        "Constant in each département": FIELD_SD * generator.normal(size=departement.max() + 1)[departement],
    }
    lines = mapper(_errors_by_size, fields.values(), shared=(areas, build_map(areas, neighbours)))
    return Figures(
        "Error of `adjacency` over that of département means, on simulated counts: without the regional trend / "
        "with it, before validation chooses",
        pd.DataFrame([{"Field": name, **line} for name, line in zip(fields, lines, strict=True)]),
    )


def _errors_by_size(field: FloatArray, shared: tuple[pd.DataFrame, AreaMap]) -> dict[str, str]:
    areas, area_map = shared
    smoother, lattice, line = AdjacencySmoother(area_map, AdjacencySettings()), lay_lattice(area_map), {}
    assert lattice is not None
    for claims in (20_000, 200_000, 1_000_000, 5_000_000):
        observed, expected = _counts(areas, claims, field)
        plain = smoother.fit(Residual(observed, expected, expected, 1.0))
        maps = [fit.posterior.ratio for fit in (plain, smoother.with_trend(plain, lattice))]
        without, with_trend, means = (
            np.sqrt(expected @ (ratio - np.exp(field)) ** 2)
            for ratio in (*maps, _departement_means(areas, observed, expected))
        )
        line[f"{claims:,} claims"] = f"{without / means:.2f} / {with_trend / means:.2f}"
    return line


def no_field(areas: pd.DataFrame, neighbours: pd.DataFrame, mapper: Mapper) -> Measurement:
    maps, totals, codes = _zone_simulation(
        areas, neighbours, _members(areas, np.zeros(len(areas)), 1_000_000), mapper
    )
    spread = np.sqrt(((maps - 1) ** 2).mul(totals["exposure"], axis=0).sum() / totals["exposure"].sum())
    return Measurement(
        "No geographic effect, 1,000,000 member-years",
        "nearly flat, and reported as such",
        f"standard deviation {spread['adjacency']:.1%}; "
        f"{'reported' if 'no_geographic_effect' in codes else 'not reported'} as flat",
        "no_geographic_effect" in codes,
        accuracy=f"`adjacency` from {maps['adjacency'].min():.3f} to {maps['adjacency'].max():.3f}; `distance` has a "
        f"standard deviation of {spread['distance']:.1%}",
    )


def real_policies(areas: pd.DataFrame, neighbours: pd.DataFrame, mapper: Mapper) -> Figures:
    policies = pd.read_csv(public_data() / "zoning" / "fr_motor.csv.gz", dtype={"pol_insee_code": str})
    settings = ZoningSettings.model_validate(
        {
            "factors": MOTOR_FACTORS,
            "area_features": ["population", "area_km2"],
            "benefits": {"motor": {"count": "claim_count", "amount": "claim_amount"}},
        }
    )
    health = policies.rename(columns={"pol_insee_code": "area"}).assign(exposure=1.0)
    lines = zone_portfolio(health, areas, settings, neighbours, mapper=mapper).tables["zoning_comparison"]
    return Figures(
        "Held-out deviance on 100,000 real motor policies (20% held out, 8 zones, seed 1)",
        pd.DataFrame(
            {
                "Geography": CANDIDATES[line["candidate"]].en,
                "Tweedie deviance": f"{line['deviance']:,.0f}",
                "Gain": f"{line['gain']:.2%} ± {line['gain_se']:.2%}",
                "Poisson deviance of counts": f"{line['count_deviance']:,.0f}",
                "Gain on counts": f"{line['count_gain']:.2%} ± {line['count_gain_se']:.2%}",
            }
            for line in lines.to_dict("records")
        ),
    )
