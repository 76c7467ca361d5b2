from xml.etree import ElementTree

import matplotlib
import pytest

from gpirs_sim import plots
from gpirs_sim.statistics import Estimate


def draw(label="rate"):
    with plots.figure(columns=2) as (figure, panels):
        for axes in panels:
            plots.curve(axes, [0, 1], [Estimate(1, 0.5), Estimate(2, 0.25)], label=label)
        plots.legend(figure)
    return figure


def test_a_band_spans_the_interval():
    band = draw().axes[0].collections[0].get_paths()[0].vertices
    assert {tuple(point) for point in band} == {(0, 0.5), (0, 1.5), (1, 1.75), (1, 2.25)}


def test_drawing_is_repeatable_and_leaves_no_state():
    before = matplotlib.rcParams.copy()
    assert plots.render(draw()) == plots.render(draw())
    assert dict.__eq__(matplotlib.rcParams, before)


def test_a_users_label_stays_text_and_is_listed_once():
    label = r"<b>$\oops$ & co"
    svg = ElementTree.fromstring(plots.render(draw(plots.plain(label))))
    assert list(svg.itertext()).count(label) == 1


def test_a_wide_legend_wraps_to_fit():
    with plots.figure() as (figure, (axes,)):
        for series in range(4):
            plots.curve(axes, [0, 1], [0, series], label=f"a rather long label, {series}")
        plots.legend(figure)
    (legend,) = figure.legends
    assert len(legend.texts) == 4
    assert legend.get_window_extent().width <= figure.bbox.width


def test_the_suffix_chooses_the_format(tmp_path):
    plots.save(draw(), tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="svg, pdf, png"):
        plots.save(draw(), tmp_path / "plot.doc")
    assert [path.name for path in tmp_path.iterdir()] == ["plot.png"]
