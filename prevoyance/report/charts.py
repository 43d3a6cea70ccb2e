"""Drawing a chart as inline SVG, with numbers written in the report's language."""

import io
from functools import lru_cache
from typing import Any

from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter

from prevoyance.base.text import Kind, Language, Text, localise_digits
from prevoyance.report.axes import ChartAxes
from prevoyance.report.style import RASTER_DPI, WIDTH_INCHES

_POINTS_PER_INCH = 72
_SCALES = ((1e9, Text("bn", "Md")), (1e6, Text("M", "M")), (1e3, Text("k", "k")))


class TickFormatter(Formatter):
    """Ticks with no more digits than they need; large amounts in thousands or millions."""

    def __init__(self, kind: Kind, language: Language) -> None:
        self.kind, self.language = kind, language

    def __call__(self, value: float, position: int | None = None) -> str:
        value = float(f"{value:.10g}") if abs(value) > 1e-12 else 0.0
        if self.kind == "share":
            return localise_digits(f"{_shortest(100 * value)}%", self.language)
        if self.kind == "integer":
            return _shortest(value).replace(",", "") if value.is_integer() else ""
        if self.kind == "number" and 1900 <= value <= 2200 and self._spans_years():
            return f"{value:.0f}" if value.is_integer() else ""
        for size, unit in _SCALES:
            if abs(value) >= size and (size > 1e3 or self.kind == "amount"):
                return f"{localise_digits(_shortest(value / size), self.language)}\u202f{unit.say(self.language)}"
        return localise_digits(_shortest(value), self.language)

    def _spans_years(self) -> bool:
        return self.axis is not None and all(1850 < end < 2250 for end in self.axis.get_view_interval())


def set_ticks(axis: Any, kind: Kind, language: Language) -> None:
    axis.set_major_formatter(TickFormatter(kind, language))
    if kind == "integer" and isinstance(axis.get_major_locator(), MaxNLocator):
        axis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])


class Chart(Figure):
    """A figure as wide as the page, `height` inches high, whose panels and colour bars are `ChartAxes`."""

    def __init__(self, height: float) -> None:
        super().__init__(figsize=(WIDTH_INCHES, height), dpi=_POINTS_PER_INCH, layout="constrained")
        self.svg_canvas = _Canvas(self)

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        return super().add_subplot(*args, axes_class=ChartAxes, **kwargs)

    def add_axes(self, *args: Any, **kwargs: Any) -> Any:
        return super().add_axes(*args, axes_class=ChartAxes, **kwargs)


class _Renderer(RendererSVG):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _text_size(s, prop.copy(), ismath)


class _Canvas(FigureCanvasSVG):
    """Measures and draws with one renderer, where `savefig` would draw the chart twice."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._svg = io.StringIO()
        width, height = figure.get_size_inches()
        size = width * _POINTS_PER_INCH, height * _POINTS_PER_INCH
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        vector = _Renderer(*size, self._svg, image_dpi=RASTER_DPI, metadata=no_metadata)
        self._renderer = MixedModeRenderer(figure, width, height, RASTER_DPI, vector)

    def get_renderer(self) -> Any:
        return self._renderer

    def draw_once(self) -> str:
        self.figure.draw(self._renderer)
        self._renderer.finalize()
        svg = self._svg.getvalue()
        return svg[svg.index("<svg") :]


@lru_cache(maxsize=4096)
def _text_size(text: str, font: FontProperties, is_math: Any) -> tuple[float, float, float]:
    """The browser draws the text with its own fonts, so a letter that ours lacks just counts as a wide one."""
    if not text.isascii():
        glyph = get_font(findfont(font)).get_char_index
        text = "".join(letter if glyph(ord(letter)) else "W" for letter in text)
    return text_to_path.get_text_width_height_descent(text, font, is_math)


def to_svg(figure: Chart, language: Language) -> str:
    """Axes whose format the section left alone get the language's plain numbers."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
                set_ticks(axis, "number", language)
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(_minor_log_ticks(axis))
    return figure.svg_canvas.draw_once()


def _minor_log_ticks(axis: Any) -> Formatter:
    """Labels between the powers of ten, only on an axis too short to hold two of them."""
    low, high = sorted(axis.get_view_interval())
    major = axis.get_major_formatter()
    if high < 8 * low and isinstance(major, TickFormatter) and axis.isDefault_majloc:
        return TickFormatter(major.kind, major.language)
    return NullFormatter()


def _shortest(value: float) -> str:
    return f"{value:z,.9f}".rstrip("0").rstrip(".")
