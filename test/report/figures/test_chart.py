import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from handeye_ros.report.figures.chart import Axis, Series, chart


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e9))
def test_an_axis_has_a_few_ticks_within_its_range(low, span):
    ticks = Axis("", low, low + span).ticks()
    assert 2 <= len(ticks) <= 7
    assert low - 1e-6 * span <= ticks[0] and ticks[-1] <= low + span * (1 + 1e-6)


def test_a_logarithmic_axis_holds_zero_at_its_foot():
    axis = Axis.decades("", 0.0, 7.0)
    np.testing.assert_allclose(axis.ticks(), [0.001, 0.01, 0.1, 1, 10])
    np.testing.assert_allclose(axis.share(np.array([0, 0.1, 10, 1e9])), [0, 0.5, 1, 1])


def test_a_line_breaks_at_a_gap_and_lines_up_with_its_labels():
    series = Series("hand", np.arange(5.0), np.array([0, 10, np.nan, 5, 5]))
    drawing = chart(Axis("t", 0, 4), Axis("v", 0, 10), series)
    assert drawing.find(".//path").get("d") == "M0 2000h.01L500 0M1500 1000h.01L2000 1000"
    labels = {label.text: label for label in drawing.iter("text")}
    assert (labels["3"].get("x"), labels["10"].get("y")) == ("75.00%", "0.00%")
