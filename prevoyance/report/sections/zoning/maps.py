"""Maps of raw residuals, smoothed effects and zones."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, LogNorm
from matplotlib.path import Path

from prevoyance.base.text import localise_digits
from prevoyance.report.axes import ChartAxes
from prevoyance.report.sections.zoning.panels import ZoningPage
from prevoyance.report.style import DIVERGING, MUTED, RULE, SEQUENTIAL
from prevoyance.zoning import outputs
from prevoyance.zoning.geography import is_in_frame
from prevoyance.zoning.settings import ALL_BENEFITS

# Colours never span less than ±10%, so that a flat map looks flat.
LEAST_SPAN = 1.1


class Canvas:
    """Draws a value by commune: filled outlines where they are the communes', otherwise dots under borders."""

    def __init__(self, study: ZoningPage) -> None:
        places = study.results.read("areas").set_index("area")[["longitude", "latitude"]]
        self.rings: list[Path] = []
        self.ring_codes = pd.Index([])
        if study.results.has("zoning_outlines"):
            points = study.results.read("zoning_outlines")
            starts = np.unique(points["ring"], return_index=True)[1]
            rings = np.split(points[["longitude", "latitude"]].to_numpy(), starts[1:])
            self.rings = [Path(np.concatenate([ring, ring[:1]]), closed=True) for ring in rings]
            self.ring_codes = pd.Index(points["code"].iloc[starts])
            places = places.fillna(points.groupby("code")[["longitude", "latitude"]].mean())
        self.is_filled = bool(self.rings) and places.index.isin(self.ring_codes).mean() > 0.5
        located = places.dropna()
        self.places = located[is_in_frame(located.to_numpy(dtype=float))] if len(located) else located
        self.left_out = len(places) - len(self.places)

    def draw(self, axes: Any, values: pd.Series, colours: Any, norm: Any, inches: float) -> Any:
        colours = colours.with_extremes(bad=RULE)
        if self.is_filled:
            shown = PathCollection(
                self.rings,
                array=values.reindex(self.ring_codes).to_numpy(dtype=float),
                cmap=colours,
                norm=norm,
            )
            shown.set(edgecolor="face", linewidth=0.2, rasterized=True)
            axes.add_collection(shown, autolim=False)
        else:
            shown = axes.scatter(
                *self.places.to_numpy().T,
                c=values.reindex(self.places.index).to_numpy(dtype=float),
                s=min((inches * 72) ** 2 * 0.9 / len(self.places) + 2, 200),
                cmap=colours,
                norm=norm,
                linewidths=0,
                plotnonfinite=True,
                rasterized=True,
            )
            axes.add_collection(
                PathCollection(self.rings, facecolor="none", edgecolor=MUTED, linewidth=0.25, rasterized=True)
            )
        low, high = self.places.min().to_numpy(), self.places.max().to_numpy()
        margin = np.maximum((high - low) * max(0.02, 1 / np.sqrt(len(self.places))), 0.01)
        axes.set(
            xlim=(low[0] - margin[0], high[0] + margin[0]), ylim=(low[1] - margin[1], high[1] + margin[1])
        )
        axes.set_aspect(1 / np.cos(np.radians((low[1] + high[1]) / 2)))
        axes.set_axis_off()
        return shown


def write(study: ZoningPage) -> None:
    page, canvas = study.page, Canvas(study)
    if canvas.places.empty:
        page.paragraph(
            page.t(
                "No map can be drawn without centroids or outlines.",
                "Aucune carte sans centroïdes ni contours.",
            )
        )
        return
    zones, areas = study.read(outputs.ZONES).set_index("area"), study.read(outputs.AREAS).set_index("area")
    _overview(study, canvas, zones[zones["benefit"] == ALL_BENEFITS], areas)
    if len(study.benefits) > 1:
        _by_benefit(study, canvas, zones[zones["method"] == study.method], areas)


def _overview(study: ZoningPage, canvas: Canvas, zones: pd.DataFrame, areas: pd.DataFrame) -> None:
    page, methods = study.page, study.settings["methods"]
    note = page.t(
        "Raw residuals are observed over expected claims; grey is no exposure. The smoothed effect includes the area "
        "features.",
        "Les résidus bruts rapportent l'observé à l'attendu ; le gris marque une exposition nulle. L'effet lissé "
        "inclut les variables externes.",
    )
    if canvas.left_out:
        absent = page.number(canvas.left_out, "count")
        note += page.t(
            f" Not drawn, being far away or without a centroid: {absent} communes.",
            f" Non dessinées, car lointaines ou sans centroïde : {absent} communes.",
        )
    own = zones[zones["method"] == study.method]
    title = page.t("All benefits: from raw residuals to zones", "Tous postes : des résidus bruts aux zones")
    with page.chart(title, note, rows=2, columns=2, height=8.0) as grid:
        raw, first, zoned, second = grid.ravel()
        totals = areas.groupby("area")[["observed", "expected"]].sum()
        _ratio_bar(study, raw, _ratios(canvas, raw, _raw(totals), 2.0, 3.8), 2.0)
        raw.set_title(page.t("Raw residuals", "Résidus bruts"))
        span = _span(own["relativity"])
        for axes, method in zip((first, second), methods, strict=False):
            relativity = zones["relativity"][zones["method"] == method]
            _ratio_bar(study, axes, _ratios(canvas, axes, relativity, span, 3.8), span)
            axes.set_title(page.t("Smoothed effect: ", "Effet lissé : ") + study.method_name(method).lower())
        second.set_visible(len(methods) > 1)
        count = int(own["zone"].max())
        _zone_bar(zoned, _zones(canvas, zoned, own["zone"], count, 3.8), count)
        zoned.set_title(page.t("Zones: ", "Zones : ") + study.method_name(study.method).lower())


def _by_benefit(study: ZoningPage, canvas: Canvas, zones: pd.DataFrame, areas: pd.DataFrame) -> None:
    page, count = study.page, int(zones["zone"].max())
    span, width = _span(zones["relativity"]), min(8.4 / len(study.benefits), 2.8)
    with page.chart(
        page.t(
            "Each benefit: raw residuals, smoothed effect and zones",
            "Par poste : résidus bruts, effet lissé et zones",
        ),
        rows=3,
        columns=len(study.benefits),
        height=3 * width + 0.5,
    ) as grid:
        for (raw, smoothed, zoned), benefit in zip(grid.T, study.benefits, strict=True):
            own = zones[zones["benefit"] == benefit]
            raw.set_title(benefit, loc="center")
            shown = (
                _ratios(canvas, raw, _raw(areas[areas["benefit"] == benefit]), 2.0, width),
                _ratios(canvas, smoothed, own["relativity"], span, width),
                _zones(canvas, zoned, own["zone"], count, width),
            )
        _ratio_bar(study, grid[0, -1], shown[0], 2.0).set_label(page.t("Raw", "Brut"))
        _ratio_bar(study, grid[1, -1], shown[1], span).set_label(page.t("Smoothed", "Lissé"))
        _zone_bar(grid[2, -1], shown[2], count).set_label("Zone")


def _raw(areas: pd.DataFrame) -> pd.Series:
    return areas["observed"] / areas["expected"].where(areas["expected"] > 0)


def _span(relativity: pd.Series) -> float:
    return max(float(np.exp(np.log(relativity).abs().quantile(0.99))), LEAST_SPAN)


def _ratios(canvas: Canvas, axes: Any, ratios: pd.Series, span: float, inches: float) -> Any:
    return canvas.draw(
        axes, ratios.clip(1 / span, span), matplotlib.colormaps[DIVERGING], LogNorm(1 / span, span), inches
    )


def _zones(canvas: Canvas, axes: Any, zones: pd.Series, count: int, inches: float) -> Any:
    colours = matplotlib.colors.ListedColormap(
        matplotlib.colormaps[SEQUENTIAL](np.linspace(0.08, 1, max(count, 2)))
    )
    return canvas.draw(
        axes, zones, colours, BoundaryNorm(np.arange(max(count, 2) + 1) + 0.5, colours.N), inches
    )


def _beside(axes: Any) -> Any:
    return axes.inset_axes((1.02, 0.15, 0.04, 0.7), axes_class=ChartAxes)


def _ratio_bar(study: ZoningPage, axes: Any, shown: Any, span: float) -> Any:
    bar = axes.figure.colorbar(shown, cax=_beside(axes), extend="both")
    ticks = span ** np.linspace(-1, 1, 5)
    bar.set_ticks(ticks, labels=[localise_digits(f"{tick:.2f}", study.page.language) for tick in ticks])
    bar.minorticks_off()
    return bar


def _zone_bar(axes: Any, shown: Any, count: int) -> Any:
    bar = axes.figure.colorbar(shown, cax=_beside(axes))
    ticks = range(1, count + 1, 1 + count // 12)
    bar.set_ticks(ticks, labels=[str(tick) for tick in ticks])
    bar.minorticks_off()
    return bar
