"""Every triangle of a study, built or read, through every triangle method."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.outputs import ResultTable
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs, warnings
from prevoyance.late_claims.assumptions import calendar_test, correlation_test, residuals
from prevoyance.late_claims.development import Selection, develop
from prevoyance.late_claims.increments import CLAIM_COUNTS, INVALIDITY_COUNTS, PAID, TAKEN_OVER, Increments
from prevoyance.late_claims.mack_model import mack_by_segment
from prevoyance.late_claims.methods import (
    Part,
    Projections,
    add_up,
    draw_reserves,
    project_parts,
    single_part,
    split_in_parts,
    summarise_draws,
    with_ranges,
)
from prevoyance.late_claims.periods import first_day
from prevoyance.late_claims.ready_made import FileTriangle
from prevoyance.late_claims.schnieper_model import SchnieperReserves
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle import Triangle, with_total
from prevoyance.late_claims.volumes import MonthlyVolumes, Volumes

_LEVELS = np.array([0.005, 0.01, *np.arange(1, 40) / 40, 0.99, 0.995])
_MAX_SEGMENT_CELLS = 5_000_000
_RUN_OFF_GROWTH = 1.02
_FAILED_TESTS = {"calendar": warnings.CALENDAR_EFFECT, "correlation": warnings.CORRELATED_FACTORS}


class TriangleStudy:
    """Gathers the rows that each triangle adds to the result tables, and its `notices`."""

    def __init__(self, settings: LateClaimsSettings, seed: int = 0, mapper: Mapper = serial) -> None:
        self.settings, self.seed, self.mapper = settings, seed, mapper
        self.notices: list[Notice] = []
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add_claims(
        self, increments: Increments, monthly: MonthlyVolumes, individual: pd.DataFrame | None = None
    ) -> None:
        """The paid triangle and the two of counts. `individual` holds the individual model's reserves by origin."""
        settings, selection, paid = self.settings, self.settings.selection(), increments.triangle(PAID)
        volumes = monthly.by_origin(increments, settings.loss_ratio)
        parts = split_in_parts(increments, selection)
        self._warn(PAID, _first_origin_notices(increments, settings))
        result = self._add(PAID, paid, parts, volumes, selection, settings.methods)
        if individual is not None:
            self._add_individual(paid, individual)
        if len(parts) > 1:
            self._add_parts(parts, result)
        if settings.segment is not None:
            self._add_segments(increments, selection)

        own, by_diagonals = increments.without(TAKEN_OVER), Selection(last_diagonals=settings.last_diagonals)
        for name in (CLAIM_COUNTS, INVALIDITY_COUNTS):
            if own.frame[name].any():
                counts = own.triangle(name)
                self._add(name, counts, single_part(counts, by_diagonals), volumes, by_diagonals, ("mack",))

    def add_file(self, file: FileTriangle) -> None:
        """A ready-made triangle, under its own choices."""
        name, selection = file.settings.name, file.settings.selection()
        parts = single_part(file.triangle, selection, file.new_claims)
        self._warn(name, file.notices)
        self._add(name, file.triangle, parts, file.volumes, selection, self.settings.methods)

    def results(self) -> list[tuple[ResultTable, pd.DataFrame]]:
        """Each result table that has rows, with them."""
        return [
            (table, pd.concat(self._frames[table.name]))
            for table in outputs.TABLES
            if table.name in self._frames
        ]

    def _keep(self, table: ResultTable, frame: pd.DataFrame, **constants: object) -> None:
        self._frames[table.name].append(frame.assign(**constants).reindex(columns=table.names))

    def _warn(self, name: str, notices: Sequence[Notice]) -> None:
        self.notices += warnings.about_triangle(name, notices)

    def _add(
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
            draws = draw_reserves(parts, result, selection, settings.bootstrap_draws, self.seed, self.mapper)
            if draws is not None:
                frames["bootstrap"] = summarise_draws(draws, mack, settings.range_level)
                quantiles = {"level": _LEVELS, "reserve": np.quantile(draws.sum(axis=1), _LEVELS)}
                self._keep(outputs.QUANTILES, pd.DataFrame(quantiles), triangle=name)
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
            self._keep(outputs.TRIANGLE_RESERVES, frame, triangle=name, method=method)
        self._warn(name, result.notices + self._describe(name, whole, selection))
        return result

    def _describe(self, name: str, triangle: Triangle, selection: Selection) -> list[Notice]:
        """The cells, residuals, factors and tests of the whole triangle."""
        development = develop(triangle, selection)
        residual = np.pad(residuals(triangle, development), ((0, 0), (1, 0)), constant_values=np.nan)
        self._keep(outputs.CELLS, _long(triangle, residual=residual), triangle=name)
        factors = {
            "age": np.arange(len(development.factors)),
            "factor": development.factors,
            "factor_se": np.sqrt(development.factor_variance),
            "sigma": np.sqrt(development.sigma2),
            "to_ultimate": development.to_ultimate,
            "ratios": np.append(development.used.sum(axis=0), 0),
        }
        self._keep(outputs.FACTORS, pd.DataFrame(factors), triangle=name)
        notices = _shape_notices(triangle, development.factors, name in (CLAIM_COUNTS, INVALIDITY_COUNTS))
        for code, test in (("calendar", calendar_test), ("correlation", correlation_test)):
            if (outcome := test(triangle, development)) is not None:
                row = (name, code, outcome.statistic, *outcome.bounds, outcome.holds)
                self._keep(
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
                self._keep(outputs.SCHNIEPER, pd.DataFrame(columns), triangle=name, part=part.name)

    def _add_individual(self, triangle: Triangle, rows: pd.DataFrame) -> None:
        latest, reserve = with_total(triangle.latest), rows["rbns"] + rows["ibnr"]
        rows = rows.assign(latest=latest, reserve=reserve, ultimate=latest + reserve)
        frame = with_ranges(rows, self.settings.range_level)
        self._keep(outputs.TRIANGLE_RESERVES, frame, triangle=PAID, method="individual")

    def _add_parts(self, parts: Sequence[Part], result: Projections) -> None:
        for method, reserves in result.by_method.items():
            for part, fitted in zip(parts, reserves, strict=True):
                total = fitted.to_frame().tail(1)
                self._keep(
                    outputs.PARTS, total, part=part.name, method=method, has_own_factors=part.has_own_factors
                )

    def _add_segments(self, increments: Increments, selection: Selection) -> None:
        own = increments.without(TAKEN_OVER)
        if (count := own.frame["segment"].nunique()) * len(increments.origins) ** 2 > _MAX_SEGMENT_CELLS:
            raise SettingsError(
                f"[late_claims] {count:,} segments of {len(increments.origins)} origins exceed the limit of "
                f"{_MAX_SEGMENT_CELLS:,} cells. Choose a coarser `segment` or `grain`."
            )
        triangles = {name: rows.triangle(PAID) for name, rows in own.split("segment").items()}
        for name, fitted in zip(triangles, mack_by_segment(list(triangles.values()), selection), strict=True):
            self._keep(outputs.SEGMENTS, fitted.to_frame(), segment=name)
            self._keep(outputs.SEGMENT_CELLS, _long(fitted.triangle), segment=name)


def _long(triangle: Triangle, **grids: FloatArray) -> pd.DataFrame:
    rank, age = np.nonzero(~np.isnan(triangle.cumulative))
    columns = {name: grid[rank, age] for name, grid in {"cumulative": triangle.cumulative, **grids}.items()}
    return pd.DataFrame(
        {"origin": np.array(triangle.origins)[rank], "origin_rank": rank, "age": age, **columns}
    )


def _first_origin_notices(increments: Increments, settings: LateClaimsSettings) -> list[Notice]:
    start = first_day(increments.periods.first_month(increments.first_origin))
    if settings.first_origin is None or settings.first_origin <= start:
        return []
    return [warnings.partial_first_period(start)]


def _shape_notices(triangle: Triangle, factors: FloatArray, is_count: bool) -> list[Notice]:
    notices = []
    if triangle.last_origin_share < 1 and not is_count:
        notices.append(warnings.partial_last_period(triangle.origins[-1], triangle.last_origin_share))
    has_tail, has_one_age = factors[-1] != 1, len(factors) == 1
    last_year_growth = factors[-1 - triangle.periods_per_year : -1].prod()
    if not has_tail and (last_year_growth > _RUN_OFF_GROWTH or has_one_age):
        notices.append(warnings.STILL_DEVELOPING)
    return notices
