"""Drawing a chart as inline SVG, with numbers written in the report's language."""

import io
import warnings
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter

from prevoyance.base.text import Kind, Language, Text, localise_digits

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


def to_svg(figure: Figure, language: Language) -> str:
    """Axes whose format the section left alone get the language's plain numbers."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
                set_ticks(axis, "number", language)
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(_minor_log_ticks(axis))
    buffer = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    return svg[svg.index("<svg") :]


def _minor_log_ticks(axis: Any) -> Formatter:
    """Labels between the powers of ten, only on an axis too short to hold two of them."""
    low, high = sorted(axis.get_view_interval())
    major = axis.get_major_formatter()
    if high < 8 * low and isinstance(major, TickFormatter) and axis.isDefault_majloc:
        return TickFormatter(major.kind, major.language)
    return NullFormatter()


def _shortest(value: float) -> str:
    return f"{value:z,.9f}".rstrip("0").rstrip(".")
