from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tiprig.procedures.results import Plot, Series
from tiprig.reports.render.axes import thin_line
from tiprig.reports.render.colours import series_colours
from tiprig.reports.render.drawing import arrange
from tiprig.reports.render.shapes import Dots, Label, Line
from tiprig.reports.render.svg import to_svg


def drawn(x, y, style="line", **options):
    series = Series("", np.array(x, float), np.array(y, float), style)
    return arrange([Plot("", "", "", [series], **options)])[0][0].shapes


def dots(shapes):
    return np.concatenate([shape.points for shape in shapes if isinstance(shape, Dots)])


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_point_lies_where_its_tick_labels_are(scale):
    shapes = drawn([1, 100, 400], [10, 100, 500], "points", scale=scale)
    ticks = {s.anchor: s for s in shapes if isinstance(s, Label) and s.text == "100"}
    assert dots(shapes)[1] == pytest.approx([ticks["middle"].x, ticks["end"].y - 3.5])
    assert dots(shapes)[2, 1] < dots(shapes)[0, 1]


def test_equal_scales_draw_a_square_as_a_square():
    width, height = np.ptp(dots(drawn([0, 1], [0, 1], "points", scale="equal")), axis=0)
    assert width == pytest.approx(height)


def test_thinning_keeps_single_sample_peaks_and_gaps():
    y = np.sin(np.arange(1_000_003) / 1e4)
    y[[123_457, 600_001, 1_000_001]] = 9, -9, 5
    y[800_000] = np.nan
    kept = thin_line(np.arange(len(y), dtype=float), y, 300)
    assert {123_457, 600_001, 800_000, 1_000_001} <= set(kept)
    assert len(kept) < 1000


def test_thinning_a_cloud_keeps_its_outlier():
    x, y = np.random.default_rng(1).normal(size=(2, 200_000))
    y[77] = 40
    points = dots(drawn(x, y, "points"))
    assert len(points) < 10_000
    assert (points[:, 1] < np.median(points[:, 1]) - 100).sum() == 1


def test_a_line_is_not_joined_over_a_gap():
    shapes = drawn(range(7), [0, 1, np.nan, 2, np.nan, 1, 0])
    traces = [s for s in shapes if isinstance(s, Line | Dots) and s.colour == "#0072b2"]
    assert [len(shape.points) for shape in traces] == [2, 1, 2]


def test_a_method_keeps_its_colour_from_plot_to_plot():
    plots = [
        Plot("", "", "", [Series(label, np.zeros(1), np.zeros(1)) for label in labels])
        for labels in (["gyro", "contact"], ["contact", "vqf", "cahrs"])
    ]
    first, second = series_colours(plots)
    assert first[1] == second[0]
    assert (len(set(first)), len(set(second))) == (2, 3)


@pytest.mark.filterwarnings("error")
@given(
    arrays(float, st.tuples(st.just(2), st.integers(0, 6))),
    st.sampled_from(["line", "points", "bars"]),
    st.sampled_from(["linear", "log", "equal"]),
    st.floats(),
    st.text(st.characters(), max_size=9),
)
def test_any_numbers_and_labels_give_a_valid_picture(xy, style, scale, level, text):
    series = [Series(text, *xy, style)]
    plot = Plot(text, text, text, series, {text: level}, [(0.0, level)], text, scale)
    svg = to_svg(arrange([plot])[0][0])
    elements = list(ElementTree.fromstring(svg))
    assert {element.tag for element in elements} <= {"polyline", "path", "rect", "text"}
    geometry = " ".join(value for element in elements for value in element.attrib.values())
    assert "nan" not in geometry
    assert "inf" not in geometry
