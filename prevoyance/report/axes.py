"""Axes that draw all their ticks from one.

Matplotlib builds five artists for each tick, and updates and measures them all a dozen times for one chart:
over half of the time of a report. These axes keep its locators, formatters and styles, and draw the same picture.
They write no offset beside an axis, and place an axis's label themselves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox

from prevoyance.base.arrays import FloatArray


@dataclass(frozen=True)
class _Ticks:
    """The major or the minor ticks in view. `styled` are the few of matplotlib's that exist, by rank."""

    styled: Sequence[Any]
    ranks: list[int]
    values: FloatArray
    texts: list[str]


class _SharedTicks(Axis):
    along: int
    """0 for a horizontal axis, 1 for a vertical one."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._label_boxes: dict[tuple[Text, str], FloatArray] = {}
        super().__init__(*args, **kwargs)

    def set_clip_path(self, path: Any, transform: Any = None) -> None:
        Artist.set_clip_path(self, path, transform)  # Axis would build ticks, only to clip them

    def get_tightbbox(self, renderer: Any = None, *, for_layout_only: bool = False) -> Bbox | None:
        if not self.get_visible():
            return None
        box = self._place_label(self._ticks_in_view(), renderer)
        if self.label.get_visible() and self.label.get_text():
            label = self.label.get_window_extent(renderer).get_points().copy()
            if for_layout_only:  # no margin can help a label that is longer than its axis
                label[:, self.along] = label[:, self.along].mean()
            box = Bbox.union([box, Bbox(label)])
        return box

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        groups = self._ticks_in_view()
        for ticks in groups:
            first, count = ticks.styled[0], len(ticks.values)
            for line, values, across in (
                (first.gridline, ticks.values.repeat(3), np.tile([0, 1, np.nan], count)),
                (first.tick1line, ticks.values, np.zeros(count)),
                (first.tick2line, ticks.values, np.ones(count)),
            ):
                if line.get_visible():
                    line.set_data(*self._xy(values, across))
                    line.draw(renderer)
            for label, text, anchor in self._labels(ticks):
                label.set_text(text)
                label.set_position(anchor)
                label.draw(renderer)
        if self.label.get_text():
            self._place_label(groups, renderer)
            self.label.draw(renderer)

    def _xy(self, along: Any, across: Any) -> tuple[Any, Any]:
        return (across, along) if self.along else (along, across)

    def _ticks_in_view(self) -> list[_Ticks]:
        groups = [self._in_view(self.get_majorticklocs(), self.get_major_formatter(), "majorTicks")]
        if not isinstance(self.get_minor_locator(), NullLocator):
            groups.append(self._in_view(self.get_minorticklocs(), self.get_minor_formatter(), "minorTicks"))
        return [ticks for ticks in groups if ticks.ranks]

    def _in_view(self, locations: Any, formatter: Any, kind: str) -> _Ticks:
        texts, values = formatter.format_ticks(locations), np.asarray(locations, dtype=float)
        scaled = self.get_transform().transform(np.concatenate([self.get_view_interval(), values]))
        low, high = sorted(scaled[:2])
        slack = 1e-10 * (high - low)
        ranks = np.flatnonzero((low - slack <= scaled[2:]) & (scaled[2:] <= high + slack)).tolist()
        styled = getattr(self, kind) if ranks else ()
        return _Ticks(styled, ranks, values[ranks], [texts[rank] for rank in ranks])

    def _labels(self, ticks: _Ticks) -> Iterator[tuple[Text, str, tuple[float, float]]]:
        """The artist that writes each label, its text, and where it is anchored."""
        for rank, value, text in zip(ticks.ranks, ticks.values, ticks.texts, strict=True):
            tick = ticks.styled[rank if rank < len(ticks.styled) else 0]
            for side, label in enumerate((tick.label1, tick.label2)):
                if text and label.get_visible():
                    yield label, text, self._xy(value, side)

    def _place_label(self, groups: list[_Ticks], renderer: Any) -> Bbox:
        """Put the axis's label beyond its ticks, and return the box of the axes with these ticks."""
        frame, across = self.axes.bbox.get_points(), 1 - self.along
        corners = [frame]
        for ticks in groups:
            first, marks = ticks.styled[0], frame.copy()
            length = renderer.points_to_pixels(first.get_tick_padding())
            marks[0, across] -= length * first.tick1line.get_visible()
            marks[1, across] += length * first.tick2line.get_visible()
            corners += [marks, *(self._label_box(*label, renderer) for label in self._labels(ticks))]
        points = np.concatenate(corners)
        low, high = points.min(axis=0), points.max(axis=0)
        pad = renderer.points_to_pixels(self.labelpad)
        is_before = self.get_label_position() in ("bottom", "left")
        beyond = low[across] - pad if is_before else high[across] + pad
        self.label.set_position(self._xy(self.label.get_position()[self.along], beyond))
        return Bbox([low, high])

    def _label_box(self, label: Text, text: str, anchor: tuple[float, float], renderer: Any) -> FloatArray:
        """A label keeps its size when the axes move, so it is measured once."""
        point = label.get_transform().transform(anchor)
        if (label, text) not in self._label_boxes:
            label.set_text(text)
            label.set_position(anchor)
            self._label_boxes[label, text] = label.get_window_extent(renderer).get_points() - point
        return self._label_boxes[label, text] + point


class _Horizontal(_SharedTicks, XAxis):
    along = 0


class _Vertical(_SharedTicks, YAxis):
    along = 1


class ChartAxes(Axes):
    """The axes of every chart of the report."""

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _Horizontal(self, clear=False), _Vertical(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.xaxis if side in ("bottom", "top") else self.yaxis)
            spine.set_in_layout(False)  # each axis measures its own tick marks
