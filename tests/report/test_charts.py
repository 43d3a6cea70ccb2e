import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from prevoyance.report.axes import ChartAxes
from prevoyance.report.page import Page
from prevoyance.report.style import RC_PARAMS


def plain(axes):
    axes.plot([0, 3, 7], [1, 250, 90])
    axes.set(xlabel="Age", ylabel="Claims", title="Plain")


def logarithmic(axes):
    axes.loglog([1, 30, 700], [0.002, 0.01, 0.5])
    axes.set_ylabel("Rate")


def named_and_turned(axes):
    axes.bar(range(3), [3, 1, 2])
    axes.set_xticks(range(3), ["short", "a much longer name", ""], rotation=90, fontsize=7)
    axes.get_xticklabels()[1].set_color("red")
    axes.set_xlabel("Level")


def inverted_and_on_the_right(axes):
    axes.barh(["one", "two"], [1, 2])
    axes.invert_yaxis()
    axes.yaxis.tick_right()
    axes.yaxis.set_label_position("right")
    axes.set_ylabel("Rank")


def pixels(draw, **axes_options):
    with matplotlib.rc_context(RC_PARAMS):
        figure = Figure(figsize=(6, 3), layout="constrained")
        for axes in figure.subplots(1, 2, sharey=True, subplot_kw=axes_options):
            draw(axes)
        picture = io.BytesIO()
        FigureCanvasAgg(figure).print_rgba(picture)
    return np.frombuffer(picture.getvalue(), dtype=np.uint8).astype(int)


@pytest.mark.parametrize("draw", [plain, logarithmic, named_and_turned, inverted_and_on_the_right])
def test_chart_axes_draw_the_picture_of_matplotlibs_own(draw):
    differences = np.abs(pixels(draw, axes_class=ChartAxes) - pixels(draw))
    assert (differences > 32).mean() < 1e-3


def svg(title):
    page = Page("en")
    with page.chart("Chart") as axes:
        plain(axes)
        axes.set_title(title)
    return page.blocks[0].svg


def test_a_letter_that_the_font_lacks_is_left_to_the_browser():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "東京" in re.findall(r">([^<>]+)</text>", svg("東京"))


def test_charts_drawn_in_threads_are_the_same_and_leave_the_style_alone():
    before, titles = matplotlib.rcParams["font.size"], list("abcd")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(svg, titles)) == [svg(title) for title in titles]
    assert matplotlib.rcParams["font.size"] == before
