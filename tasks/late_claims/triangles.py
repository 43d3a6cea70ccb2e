"""Every triangle of a run, built or read, through every triangle method."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.outputs import ResultTable
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs
from prevoyance.late_claims.assumptions import calendar_test, correlation_test, residuals
from prevoyance.late_claims.cells import CLAIM_COUNTS, INVALIDITY_COUNTS, PAID, TAKEN_OVER, Cells
from prevoyance.late_claims.development import Selection, develop
from prevoyance.late_claims.mack_model import mack_by_segment
from prevoyance.late_claims.methods import (
    Part,
    Projections,
    Volumes,
    add_up,
    draw_reserves,
    project_parts,
    single_part,
    split_in_parts,
    summarise_draws,
    with_ranges,
)
from prevoyance.late_claims.periods import first_day
from prevoyance.late_claims.schnieper_model import SchnieperReserves
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle import Triangle, with_total
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    Known,
    connect_to_claims,
    large_threshold,
    read_business,
)
from prevoyance.tasks.late_claims.files import FILE_CELLS, stored_triangles
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

_LEVELS = np.array([0.005, 0.01, *np.arange(1, 40) / 40, 0.99, 0.995])
_MAX_SEGMENT_CELLS = 5_000_000


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, FILE_CELLS, outputs.SCOPE, outputs.INDIVIDUAL_ORIGINS],
    writes=[
        outputs.TRIANGLE_RESERVES,
        outputs.CELLS,
        outputs.FACTORS,
        outputs.ASSUMPTION_TESTS,
        outputs.SCHNIEPER,
        outputs.QUANTILES,
        outputs.PARTS,
        outputs.SEGMENTS,
        outputs.SEGMENT_CELLS,
    ],
    fans_out=True,
)
def reserve_triangles(run: Run) -> None:
    study = _Study(run)
    if run.has(outputs.SCOPE.name):
        study.add_claims()
    for file in stored_triangles(run):
        selection = file.settings.selection()
        parts = single_part(file.triangle, selection, file.new_claims)
        study.warn(file.settings.name, file.notices)
        study.add(file.settings.name, file.triangle, parts, file.volumes, selection, study.settings.methods)
    study.write()


class _Study:
    """Gathers the rows that each triangle adds to the result tables."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.settings(LateClaimsSettings)
        self.frames: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def keep(self, table: ResultTable, frame: pd.DataFrame, **constants: object) -> None:
        self.frames[table.name].append(frame.assign(**constants).reindex(columns=table.names))

    def write(self) -> None:
        for table in outputs.TABLES:
            if table.name in self.frames:
                self.run.write(table, pd.concat(self.frames[table.name]))

    def warn(self, name: str, notices: Sequence[Notice]) -> None:
        self.run.warn(
            *(Notice(n.code, f"Triangle `{name}`: {n.en}", f"Triangle `{name}` : {n.fr}") for n in notices)
        )

    def add_claims(self) -> None:
        run, settings, selection = self.run, self.settings, self.settings.selection()
        with connect_to_claims(run) as connection:
            known = Known(connection, settings, run.as_of)
            cells = known.cells(large_threshold(settings, known.claims()))
        assert cells is not None
        volumes = read_business(run, run.as_of).volumes(cells, settings.loss_ratio)
        parts = split_in_parts(cells, selection)
        self.warn(PAID, _first_origin_notices(cells, settings))
        result = self.add(PAID, cells.triangle(PAID), parts, volumes, selection, settings.methods)
        self._add_individual(cells.triangle(PAID))
        if len(parts) > 1:
            self._add_parts(parts, result)
        if settings.segment is not None:
            self._add_segments(cells, selection)

        own, by_diagonals = cells.without(TAKEN_OVER), Selection(last_diagonals=settings.last_diagonals)
        for name in (CLAIM_COUNTS, INVALIDITY_COUNTS):
            if own.frame[name].any():
                counts = own.triangle(name)
                self.add(name, counts, single_part(counts, by_diagonals), volumes, by_diagonals, ("mack",))

    def add(
        self,
        name: str,
        whole: Triangle,
        parts: Sequence[Part],
        volumes: Volumes,
        selection: Selection,
        methods: Collection[str],
    ) -> Projections:
        """Chain-Ladder always, as the other methods lean on it."""
        settings, result = self.settings, project_parts(parts, volumes, selection, methods)
        mack = add_up(result.by_method["mack"], settings.range_level)
        frames = {"chain_ladder": mack[["origin", "latest", "ultimate", "reserve"]]}
        if "mack" in methods:
            frames["mack"] = mack
        if "bootstrap" in methods:
            draws = draw_reserves(
                parts, result, selection, settings.bootstrap_draws, self.run.seed, self.run.mapper
            )
            if draws is not None:
                frames["bootstrap"] = summarise_draws(draws, mack, settings.range_level)
                quantiles = {"level": _LEVELS, "reserve": np.quantile(draws.sum(axis=1), _LEVELS)}
                self.keep(outputs.QUANTILES, pd.DataFrame(quantiles), triangle=name)
        for method in ("bornhuetter_ferguson", "schnieper"):
            if method in result.by_method:
                frames[method] = add_up(result.by_method[method], settings.range_level)
        if "schnieper" in frames:
            rbns = with_total(np.sum([part.reserve for part in result.reported()], axis=0))
            frames["schnieper"] = frames["schnieper"].assign(
                rbns=rbns, ibnr=frames["schnieper"]["reserve"] - rbns
            )
            self._add_schnieper_parameters(name, parts, result)
        for method, frame in frames.items():
            self.keep(outputs.TRIANGLE_RESERVES, frame, triangle=name, method=method)
        self.warn(name, result.notices + self._describe(name, whole, selection))
        return result

    def _describe(self, name: str, triangle: Triangle, selection: Selection) -> list[Notice]:
        """Cells, residuals, factors and tests of the whole triangle."""
        development = develop(triangle, selection)
        residual = np.pad(residuals(triangle, development), ((0, 0), (1, 0)), constant_values=np.nan)
        self.keep(outputs.CELLS, _long(triangle, residual=residual), triangle=name)
        factors = {
            "age": np.arange(len(development.factors)),
            "factor": development.factors,
            "factor_se": np.sqrt(development.factor_variance),
            "sigma": np.sqrt(development.sigma2),
            "to_ultimate": development.to_ultimate,
            "ratios": np.append(development.used.sum(axis=0), 0),
        }
        self.keep(outputs.FACTORS, pd.DataFrame(factors), triangle=name)
        notices = _shape_notices(triangle, development.factors, name in (CLAIM_COUNTS, INVALIDITY_COUNTS))
        for code, test in (("calendar", calendar_test), ("correlation", correlation_test)):
            if (outcome := test(triangle, development)) is not None:
                row = (name, code, outcome.statistic, *outcome.bounds, outcome.holds)
                self.keep(
                    outputs.ASSUMPTION_TESTS, pd.DataFrame([row], columns=outputs.ASSUMPTION_TESTS.names)
                )
                notices += [] if outcome.holds else [_FAILED_TESTS[code]]
        return notices

    def _add_schnieper_parameters(self, name: str, parts: Sequence[Part], result: Projections) -> None:
        for part, fitted in zip(parts, result.by_method["schnieper"], strict=True):
            if isinstance(fitted, SchnieperReserves):
                columns = {
                    "age": np.arange(len(fitted.lambdas)),
                    "arrival_rate": fitted.lambdas,
                    "decrease_rate": fitted.deltas,
                    "sigma": np.sqrt(fitted.sigma2),
                    "tau": np.sqrt(fitted.tau2),
                }
                self.keep(outputs.SCHNIEPER, pd.DataFrame(columns), triangle=name, part=part.name)

    def _add_individual(self, triangle: Triangle) -> None:
        if self.run.has(outputs.INDIVIDUAL_ORIGINS.name):
            rows = self.run.read(outputs.INDIVIDUAL_ORIGINS.name)
            latest, reserve = with_total(triangle.latest), rows["rbns"] + rows["ibnr"]
            rows = rows.assign(latest=latest, reserve=reserve, ultimate=latest + reserve)
            frame = with_ranges(rows, self.settings.range_level)
            self.keep(outputs.TRIANGLE_RESERVES, frame, triangle=PAID, method="individual")

    def _add_parts(self, parts: Sequence[Part], result: Projections) -> None:
        for method, reserves in result.by_method.items():
            for part, fitted in zip(parts, reserves, strict=True):
                total = fitted.to_frame().tail(1)
                self.keep(
                    outputs.PARTS, total, part=part.name, method=method, has_own_factors=part.has_own_factors
                )

    def _add_segments(self, cells: Cells, selection: Selection) -> None:
        own = cells.without(TAKEN_OVER)
        if (count := own.frame["segment"].nunique()) * len(cells.origins) ** 2 > _MAX_SEGMENT_CELLS:
            raise SettingsError(
                f"[late_claims] {count:,} segments of {len(cells.origins)} origins exceed the limit of "
                f"{_MAX_SEGMENT_CELLS:,} cells. Choose a coarser `segment` or `grain`."
            )
        triangles = {name: rows.triangle(PAID) for name, rows in own.split("segment").items()}
        for name, fitted in zip(triangles, mack_by_segment(list(triangles.values()), selection), strict=True):
            self.keep(outputs.SEGMENTS, fitted.to_frame(), segment=name)
            self.keep(outputs.SEGMENT_CELLS, _long(fitted.triangle), segment=name)


def _long(triangle: Triangle, **grids: FloatArray) -> pd.DataFrame:
    rank, age = np.nonzero(~np.isnan(triangle.cumulative))
    columns = {name: grid[rank, age] for name, grid in {"cumulative": triangle.cumulative, **grids}.items()}
    return pd.DataFrame(
        {"origin": np.array(triangle.origins)[rank], "origin_rank": rank, "age": age, **columns}
    )


def _first_origin_notices(cells: Cells, settings: LateClaimsSettings) -> list[Notice]:
    start = first_day(cells.periods.first_month(cells.first_origin))
    if settings.first_origin is None or settings.first_origin <= start:
        return []
    return [
        Notice(
            "partial_first_period",
            "`first_origin` falls inside an origin period, which then seems to develop late. Set it to "
            f"{start}, or to the start of the next period.",
            "`first_origin` tombe au milieu d'une période de survenance, qui paraît alors se développer "
            f"tard. Fixez-la au {start:%d/%m/%Y}, ou au début de la période suivante.",
        )
    ]


def _shape_notices(triangle: Triangle, factors: FloatArray, is_count: bool) -> list[Notice]:
    notices = []
    if triangle.last_origin_share < 1 and not is_count:
        share, origin = 100 * triangle.last_origin_share, triangle.origins[-1]
        notices.append(
            Notice(
                "partial_last_period",
                f"The last period is partial: {origin} counts for {share:.0f}% of a whole one. Every age is "
                "measured at the same point of its period, and only claims that have occurred are reserved.",
                f"La dernière période est partielle : {origin} compte pour {share:.0f} % d'une période. "
                "Chaque développement est mesuré au même point de sa période, et seuls les sinistres "
                "survenus sont provisionnés.",
            )
        )
    last_year = factors[-1 - triangle.periods_per_year : -1].prod()
    if factors[-1] == 1 and (last_year > 1.02 or len(factors) == 1):
        notices.append(
            Notice(
                "still_developing",
                "The oldest origin is not seen to have run off, and no `tail` applies: the reserve stops "
                "at the last age observed, and may be too low.",
                "La plus ancienne survenance n'est pas liquidée et aucune queue (`tail`) ne s'applique : "
                "la provision s'arrête au dernier développement observé, et peut être trop faible.",
            )
        )
    return notices


_FAILED_TESTS = {
    "calendar": Notice(
        "calendar_effect",
        "Whole diagonals develop faster or slower than others, against Chain-Ladder's assumption.",
        "Des diagonales entières se développent plus ou moins vite que les autres, contre l'hypothèse de "
        "Chain-Ladder.",
    ),
    "correlation": Notice(
        "correlated_factors",
        "Successive development factors are correlated, against Chain-Ladder's assumption.",
        "Les facteurs de développement successifs sont corrélés, contre l'hypothèse de Chain-Ladder.",
    ),
}
