import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tiprig.procedures.results import Plot, Series
from tiprig.reports.render.document import Document, Figures
from tiprig.reports.render.drawing import arrange, series_colours, to_svg
from tiprig.reports.render.pdf import to_pdf


def parsed(plot):
    return ElementTree.fromstring(to_svg(arrange([plot])[0][0]).replace("xlink:href", "href"))


def drawn(x, y, style="line", **options):
    series = Series("", np.array(x, float), np.array(y, float), style)
    return parsed(Plot("", "", "", [series], **options))


def dots(svg):
    return np.array([[float(use.get(axis)) for axis in "xy"] for use in svg.iter("use")])


def trace(svg):
    """The pieces of the first series, each as points."""
    path = next(p for p in svg.iter("path") if "stroke: #0072b2" in p.get("style", ""))
    pieces = path.get("d").split("M")[1:]
    return [np.array(re.findall(r"[-\d.]+", piece), float).reshape(-1, 2) for piece in pieces]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_point_lies_where_its_tick_labels_are(scale):
    svg = drawn([1, 100, 400], [10, 100, 500], "points", scale=scale)
    across, up = (text for text in svg.iter("text") if text.text == "100")
    assert dots(svg)[1] == pytest.approx([float(across.get("x")), float(up.get("y")) - 3.5], abs=1)


def test_equal_scales_draw_a_square_as_a_square():
    width, height = np.ptp(dots(drawn([0, 1], [0, 1], "points", scale="equal")), axis=0)
    assert width == pytest.approx(height, rel=0.01)


def test_thinning_keeps_single_sample_peaks_and_gaps():
    y = np.sin(np.arange(200_003) / 1e4)
    y[[23_457, 60_001, 180_000]] = 9, -9, np.nan
    before, after = trace(drawn(np.arange(len(y)), y))
    assert len(before) + len(after) < 2000
    assert np.ptp(before[:, 1]) > 8 * np.ptp(after[:, 1])


def test_thinning_a_cloud_keeps_its_outlier():
    x, y = np.random.default_rng(1).normal(size=(2, 200_000))
    y[77] = 40
    points = dots(drawn(x, y, "points"))
    assert len(points) < 10_000
    assert (points[:, 1] < np.median(points[:, 1]) - 100).sum() == 1


def test_a_line_is_not_joined_over_a_gap_and_a_lone_sample_shows():
    svg = drawn(range(7), [0, 1, np.nan, 2, np.nan, 1, 0])
    assert [len(piece) for piece in trace(svg) if len(piece) > 1] == [2, 2]
    assert len(dots(svg)) == 1


def test_a_method_keeps_its_colour_from_plot_to_plot():
    plots = [
        Plot("", "", "", [Series(label, np.zeros(1), np.zeros(1)) for label in labels])
        for labels in (["gyro", "contact"], ["contact", "vqf", "cahrs"])
    ]
    first, second = series_colours(plots)
    assert first[1] == second[0]
    assert (len(set(first)), len(set(second))) == (2, 3)


@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(
    arrays(float, st.tuples(st.just(2), st.integers(0, 6))),
    st.sampled_from(["line", "points", "bars"]),
    st.sampled_from(["linear", "log", "equal"]),
    st.floats(),
    st.text(st.characters(), max_size=9) | st.just("$\\x$ <b>"),
)
def test_any_numbers_and_labels_give_a_valid_picture(xy, style, scale, level, text):
    series = [Series(text, *xy, style)]
    plot = Plot(text, text, text, series, {text: level}, [(0.0, level)], text, scale)
    elements = list(parsed(plot).iter())[1:]
    assert {e.tag for e in elements} <= {
        "g",
        "defs",
        "style",
        "path",
        "use",
        "text",
        "clipPath",
        "rect",
    }
    assert not re.search(r"\b(nan|inf)\b", " ".join(v for e in elements for v in e.attrib.values()))
    assert to_pdf(Document("", "", "", False, [Figures([plot])])).startswith(b"%PDF")
