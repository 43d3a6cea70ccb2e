"""The steps of the zoning study."""

from pathlib import Path

import pandas as pd

from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.extracts import read_table
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.zoning import ZoningSettings, headlines, outputs, zone_portfolio
from prevoyance.zoning.outlines import read_outlines
from prevoyance.zoning.settings import claim_columns

OUTLINES = "zoning_outlines"
DEPARTEMENT_FEATURES = "zoning_departement_features"


class StoredColumns:
    """A stored extract, read one column at a time: millions of rows never stand in memory as a frame."""

    def __init__(self, run: Run, table: str, names: set[str]) -> None:
        self.run, self.table, self.names = run, table, names

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> pd.Series:
        return self.run.read(self.table, [name])[name]


def _departements_file(closing: Closing) -> list[Path]:
    source = section(closing, ZoningSettings).departements
    return [source.path] if source else []


def _outlines_file(closing: Closing) -> list[Path]:
    path = section(closing, ZoningSettings).outlines
    return [path] if path else []


@step(settings=[ZoningSettings], sources=_departements_file, writes=[DEPARTEMENT_FEATURES])
def load_departement_features(run: Run) -> None:
    if source := run.settings(ZoningSettings).departements:
        frame = read_table(source.path, {source.code: "text", **dict.fromkeys(source.features, "number")})
        run.store_input(DEPARTEMENT_FEATURES, frame)


@step(settings=[ZoningSettings], sources=_outlines_file, writes=[OUTLINES])
def load_outlines(run: Run) -> None:
    settings = run.settings(ZoningSettings)
    if path := settings.outlines:
        run.store_input(OUTLINES, read_outlines(path.read_bytes(), settings.outline_code, str(path)))


@step(
    settings=[ZoningSettings],
    reads=["health", "areas", "neighbours", INPUT_COLUMNS, DEPARTEMENT_FEATURES],
    writes=outputs.TABLES,
    fans_out=True,
)
def draw_zones(run: Run) -> None:
    """Models, smoothing, zones, refit and comparison."""
    settings = run.settings(ZoningSettings)
    names = {*run.supplied("health"), *run.features("health"), *claim_columns(settings)}
    zoning = zone_portfolio(
        StoredColumns(run, "health", names),
        run.read("areas"),
        settings,
        run.read_optional("neighbours"),
        by_departement=run.read(DEPARTEMENT_FEATURES) if settings.departements else None,
        seed=run.seed,
        mapper=run.mapper,
    )
    run.warn(*zoning.notices)
    for table in outputs.TABLES:
        run.write(table, zoning.tables[table.name])


@step(settings=[ZoningSettings], reads=[outputs.SUMMARY, outputs.COMPARISON])
def state_headlines(run: Run) -> None:
    settings = run.settings(ZoningSettings)
    for name, label, premium in headlines.extreme_premiums(run.read(outputs.SUMMARY.name), settings):
        run.headline(name, label, premium, "amount")
    for name, label, gain in headlines.deviance_gains(run.read(outputs.COMPARISON.name), settings):
        run.headline(name, label, gain, "share")
