"""The picture of a watched lining: its curves are the result's, at the critical place."""

import numpy as np
import pytest
from watched import DAY, pot, ring, sector

import heatmpi

pytestmark = pytest.mark.slow


def lead_of(result):
    """The axes in the first row of a result's picture."""
    return [axes for part in heatmpi.plot(result).subfigs[0].subfigs for axes in part.axes]


def drawn(axes):
    return {artist.get_label(): artist for artist in [*axes.lines, *axes.collections, *axes.containers]}


def test_a_slab_leads_with_its_campaign_by_date():
    result = sector("north")
    (axes,) = lead_of(result)
    parts = drawn(axes)
    assert {"its 95% band", "deposit", "surveys", "its 5 to 95%"} <= parts.keys()
    np.testing.assert_allclose(parts["remaining"].get_ydata(), 1e3 * result.remaining[:, 0])
    assert parts["limit"].get_ydata()[0] == 500 and axes.get_xlabel().startswith("date (Europe/Berlin)")
    days, forecast = parts["forecast"].get_data()
    reached = 364 + float(result.time_to_limit[1, 0]) / DAY
    assert days[0] == 364 and np.interp(reached, days, forecast) == pytest.approx(500, abs=5)


def test_a_ring_is_drawn_where_it_reaches_the_limit_with_only_the_survey_there():
    campaign, round_the_wall = lead_of(ring())
    assert drawn(campaign)["remaining"].get_ydata()[-1] == pytest.approx(0.24, abs=0.01)
    assert list(drawn(campaign)["surveys near this place"].lines[0].get_ydata()) == pytest.approx([0.32], abs=1e-3)
    assert drawn(round_the_wall)["thinnest"].get_xdata()[0] == pytest.approx(114.6, abs=6)


def test_a_vessel_is_drawn_with_its_section():
    _, section = lead_of(pot())
    assert drawn(section)["thinnest"].get_xydata()[0] == pytest.approx([0.6, 1.2], abs=0.1)


def test_a_watched_result_without_wear_leads_with_its_thickness():
    assert lead_of(sector("east").drop_vars("remaining"))[0].get_title().startswith("thickness")
