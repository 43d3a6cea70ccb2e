"""Small multiples for the reinsurance section."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.ticker import MaxNLocator

from prevoyance.report.page import Page


@contextmanager
def panels(page: Page, title: str, note: str, count: int, **layout: Any) -> Iterator[list[Any]]:
    """A chart of `count` panels, two or three to a row."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    with page.chart(title, note, rows, columns, 0.5 + 2.2 * rows, squeeze=False, **layout) as grid:
        for spare in grid.flat[count:]:
            spare.set_visible(False)
        yield list(grid.flat[:count])


def amount_ticks(page: Page, axis: Any) -> None:
    """Few enough amounts to fit a small panel."""
    page.ticks(axis, "amount")
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
