"""The steps of the zoning study."""

import json
from pathlib import Path

import pandas as pd

from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.extracts import read_table
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.zoning import ZoningSettings, outputs, zone_portfolio
from prevoyance.zoning.outlines import outline_rings
from prevoyance.zoning.settings import ALL_BENEFITS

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
        try:
            # Only codes and coordinates are kept, so the encoding of the places' names does not matter.
            document = json.loads(path.read_bytes().decode("utf-8-sig", errors="replace"))
        except json.JSONDecodeError as error:
            raise DataError(
                f"{path}, line {error.lineno}: this is not GeoJSON ({error.msg}). Export it again."
            ) from None
        run.store_input(OUTLINES, outline_rings(document, settings.outline_code, str(path)))


@step(
    settings=[ZoningSettings],
    reads=["health", "areas", "neighbours", INPUT_COLUMNS, DEPARTEMENT_FEATURES],
    writes=outputs.TABLES,
    fans_out=True,
)
def draw_zones(run: Run) -> None:
    """Models, smoothing, zones, refit and comparison."""
    settings = run.settings(ZoningSettings)
    claims = {
        name for benefit in settings.benefits.values() for name in (benefit.count, benefit.amount) if name
    }
    names = {*run.supplied("health"), *run.features("health"), *claims}
    zoning = zone_portfolio(
        StoredColumns(run, "health", names),
        run.read("areas"),
        settings,
        run.read("neighbours") if run.has("neighbours") else None,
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
    method = settings.methods[0]
    summary = run.read(outputs.SUMMARY.name)
    premiums = summary["premium"][(summary["benefit"] == ALL_BENEFITS) & (summary["method"] == method)]
    has_amounts = any(benefit.amount for benefit in settings.benefits.values())
    en, fr = ("pure premium", "Prime pure") if has_amounts else ("frequency", "Fréquence")
    for end, end_fr, value in (("lowest", "basse", premiums.min()), ("highest", "haute", premiums.max())):
        label = Text(f"Yearly {en}, {end} zone", f"{fr} annuelle, zone la plus {end_fr}")
        run.headline(f"{end}_zone_premium", label, value, "amount")
    deviance = run.read(outputs.COMPARISON.name).groupby("candidate")["deviance"].sum()
    rivals = {
        "no_geography": Text("Held-out deviance saved by the zones", "Déviance de test gagnée par le zonier"),
        "current_zones": Text(
            "Held-out deviance saved on the current zones", "Déviance de test gagnée sur le zonier actuel"
        ),
    }
    for rival, label in rivals.items():
        if deviance.get(rival, 0) > 0:
            run.headline(f"gain_over_{rival}", label, 1 - deviance[method] / deviance[rival], "share")
