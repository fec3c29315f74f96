"""Pictures of a lining that wears and of a void that travels far, from results with a known motion written in."""

import numpy as np
import pytest
from PIL import Image
from support import case_of

import heatmpi
from heatmpi.plots import animation
from heatmpi.plots.pages import picture
from heatmpi.plots.pictures import draw
from heatmpi.plots.view import View

pytestmark = pytest.mark.slow

DAY = 86400
DAYS = 400
TIMES = 4001
STD = 0.004
LINING = {
    "body": {"wall": 1.0, "diffusivity": 1e-5, "conductivity": 10, "initial_temperature": 20},
    "truth": {"radius": "0.5"},
    "synthetic": {"duration": DAY, "heating": "t/1000", "samples": 30, "sensors": 8, "depths": [0, 0.1]},
    "shape": {"n_k": 1, "n_l": 0},
}


@pytest.fixture(scope="module")
def long_result():
    case = case_of(LINING)
    result = heatmpi.invert(case, heatmpi.simulate(case))
    repeated = result.isel(time=np.arange(TIMES) % result.sizes["time"])
    return repeated.assign_coords(time=("time", np.linspace(0, DAYS * DAY, TIMES), result.time.attrs))


@pytest.fixture
def result_with(long_result, tmp_path):
    """Saves a result whose void is ``place(day, phi)`` in the complex plane."""

    def save(place):
        result = long_result.copy(deep=True)
        times, nodes, _ = result.void_points.shape
        phi = 2 * np.pi * np.arange(nodes) / nodes
        points = np.broadcast_to(place(result.time.values[:, None] / DAY, phi), (times, nodes))
        result.void_points[:] = np.stack([points.real, points.imag], axis=-1)
        result.thickness[:] = 1 - abs(points)
        result.void_std[:] = result.thickness_std[:] = STD
        result.to_netcdf(tmp_path / "result.nc")
        return tmp_path / "result.nc"

    return save


def panels_of(path):
    figure = picture(View(path), "all")
    figure.draw_without_rendering()
    return {axes.get_title(): axes for axes in figure.axes}


def titled(panels, words):
    (axes,) = (axes for title, axes in panels.items() if title.startswith(words))
    return axes


def sudden_loss(day, phi):
    """Slow wear at 90 degrees, and a smaller loss at 270 degrees about day 250."""
    slow = 0.1 * day / DAYS * np.exp(3 * (np.sin(phi) - 1))
    sudden = 0.05 * (1 + np.tanh((day - 250) / 4)) / 2 * np.exp(3 * (-np.sin(phi) - 1))
    return (0.5 + slow + sudden) * np.exp(1j * phi)


def test_the_greatest_and_the_fastest_wear_are_marked_in_days(result_with):
    panels = panels_of(result_with(sudden_loss))
    lost = titled(panels, "thickness lost since the start [m]")
    rate = titled(panels, "rate of wear [m/day]")
    assert lost.lines[0].get_xydata()[0] == pytest.approx([DAYS, 90], abs=6)
    assert rate.lines[0].get_xydata()[0] == pytest.approx([250, 270], abs=6)
    assert lost.collections[0].get_array().max() == pytest.approx(0.1, rel=0.03)
    assert lost.get_xlabel() == rate.get_xlabel() == "t [days]"


def test_the_course_of_the_wear_has_its_band(result_with):
    course = titled(panels_of(result_with(sudden_loss)), "thickness at ")
    days, thickness = course.lines[0].get_data()
    assert np.allclose(thickness, 0.5 - 0.1 * days / DAYS, atol=0.003)
    band = course.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(0.5 + 1.96 * STD)


def test_a_lining_that_grows_is_not_said_to_wear(result_with):
    panels = panels_of(result_with(lambda day, phi: (0.5 - 0.1 * day / DAYS) * np.exp(1j * phi)))
    for words in ("thickness lost", "rate of wear"):
        assert "only grew" in titled(panels, words).get_title()
    assert not [title for title in panels if "most worn" in title]


def test_a_lining_at_rest_has_a_profile_alone(result_with):
    panels = panels_of(result_with(lambda day, phi: 0.5 * np.exp(1j * phi)))
    assert titled(panels, "at the end").get_title().endswith("0.5000 ± 0.0078 m")
    assert not [title for title in panels if "wear" in title or "centroid" in title]


def test_a_void_that_goes_round_shows_every_turn(result_with, tmp_path):
    turns = 3
    path = result_with(lambda day, phi: 0.5 * np.exp(2j * np.pi * turns * day / DAYS) + 0.2 * np.exp(1j * phi))
    days, x = panels_of(path)["the centroid over time"].lines[0].get_data()
    assert np.allclose(x, 0.5 * np.cos(2 * np.pi * turns * days / DAYS))

    draw(path, tmp_path / "turns.gif")
    with Image.open(tmp_path / "turns.gif") as frames:
        assert frames.n_frames == pytest.approx(turns * np.pi / animation.STRIDE, abs=1)
