"""The look of every chart."""

from typing import Any

from cycler import cycler

INK, MUTED, RULE = "#1f2933", "#616e7c", "#e4e7eb"
COLOURS = ("#1f5f99", "#d9730d", "#2a8a6b", "#b23a48", "#7a5aa6", "#8c6d31", "#3aa6c9", "#c2609e")
"""For series, in this order; neighbours stay apart for colour-blind readers."""
REFERENCE = "#7b8794"
"""For what a result is compared with."""
SEQUENTIAL, DIVERGING = "YlGnBu", "RdBu_r"
WIDTH_INCHES = 9.6
RASTER_DPI = 130
"""For maps and clouds of points, which would be too heavy as vectors."""

RC_PARAMS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#9aa5b1",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": MUTED,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # left to matplotlib, a title's height costs a measure of every tick
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 8.5,
    "grid.color": RULE,
    "grid.linewidth": 0.7,
    "image.cmap": SEQUENTIAL,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "text.color": INK,
    "text.parse_math": False,  # a `$` in a user's label is a dollar sign
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}
