"""Pictures of vessels: the section, the wear along the profile, the animation, ParaView's files and `inspect`."""

from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from matplotlib.text import Text
from PIL import Image
from support import case_of, write_yaml

import heatmpi
from heatmpi.inspecting.command import inspect
from heatmpi.physics.scaling import ScaledCase
from heatmpi.plots import animation, sensors
from heatmpi.plots.charts.reconstructions import reconstructions
from heatmpi.plots.pages import picture
from heatmpi.plots.pictures import draw
from heatmpi.plots.vessel.export import runs_within
from heatmpi.plots.vessel.geometry import Geometry
from heatmpi.plots.vessel.profiles import Profiles
from heatmpi.plots.vessel.wear import Wear
from heatmpi.plots.view import View
from heatmpi.results.summary.comparison import Comparison
from heatmpi.results.summary.file import summarise
from heatmpi.results.summary.run import Run

ODD_MATERIAL = r"_pad $\wrong$"
ODD_SIDE = r"$\shell$"
BUILT_RADIUS = 1.2
ORIGIN = np.array([0, 2])
QUARTER = np.linspace(0, np.pi / 2, 40)
POT = {
    "body": {
        "axisymmetric": True,
        "temperature_scale": "celsius",
        "outline": {"bottom": [[0, 0], [2, 0]], ODD_SIDE: [[2, 0], [2, 2]], "top": [[2, 2], [0, 2]]},
        "materials": [
            {
                "name": ODD_MATERIAL,
                "region": [[0, 0], [2, 0], [2, 0.3], [0, 0.3]],
                "conductivity": 20,
                "heat_capacity": 2e6,
            },
            {"name": "carbon", "conductivity": 10, "heat_capacity": 2e6},
        ],
    },
    "conditions": {
        "start": "steady",
        "wall": {"transfer": 500, "ambient": 30},
        "void": {"temperature": 1150},
        "sides": {"top": "insulated"},
    },
    "truth": {"radius": "1.25 + 1e-8*t"},
    "synthetic": {
        "duration": 1e7,
        "samples": 8,
        "noise": 0.001,
        "quantities": ["temperature"],
        "sensors": [{"at": point} for point in ([1.75, 1.8], [0, 0.4], [1.75, 1], [1, 0.4], [1.5, 0.5])],
        "grid": {"tolerance": 0.02},
    },
    "grid": {"tolerance": 0.02},
    "shape": {
        "n_k": 3,
        "n_l": 1,
        "origin": ORIGIN.tolist(),
        "as_built": (ORIGIN + BUILT_RADIUS * np.c_[np.sin(QUARTER), -np.cos(QUARTER)]).round(9).tolist(),
    },
    "method": {"iterations": 2},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("pot"), case_of(POT)
    data = heatmpi.simulate(case)
    data.to_netcdf(folder / "data.nc")
    with pytest.warns(heatmpi.HeatmpiWarning):  # two iterations are too few to converge
        heatmpi.invert(case, data).to_netcdf(folder / "result.nc")
    return folder


@pytest.fixture(scope="module")
def view(folder):
    return View(folder / "result.nc")


def texts_of(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def arrays_of(path):
    arrays = ElementTree.parse(path).iter("DataArray")
    return {each.get("Name"): np.array(each.text.split(), float) for each in arrays}


def test_the_page_leads_with_the_section_to_scale(view):
    figure = picture(view, "all")
    figure.set_layout_engine("none")
    figure.draw_without_rendering()  # this would fail on a name that is read as mathematics
    (axes,) = figure.subfigs[0].subfigs[0].axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("r [m]", "z [m]", 1)
    entries = texts_of(axes.get_legend())
    assert {"as built", "95% band", "truth", "axis", "isotherms [°C]", "carbon", r"pad \$\wrong\$"} <= set(entries)
    assert not any("angle" in text for text in texts_of(figure))

    isotherms = [text for text in axes.texts if text.get_text().isdigit()]
    assert len(isotherms) >= 3
    places = [text.get_position() for text in isotherms]
    found = heatmpi.temperature(view.stored.name, view.times[-1], places).values[0]
    assert found == pytest.approx([float(text.get_text()) for text in isotherms], abs=5)


def test_sensors_are_named_by_place_in_the_order_of_the_profile(view):
    names = [sensors.name(view, sensor) for sensor in sensors.in_order(view, np.ones(5, bool))]
    assert names == ["r 0, z 0.4 m", "r 1, z 0.4 m", "r 1.5, z 0.5 m", "r 1.75, z 1 m", "r 1.75, z 1.8 m"]


def test_wear_counts_from_the_profile_as_built(view):
    profiles = Profiles(view)
    wear = Wear(profiles)
    radius = np.linalg.norm(wear.points - ORIGIN, axis=1)
    assert wear.lost[-1] == pytest.approx(radius - BUILT_RADIUS, abs=1e-3)
    assert wear.true_loss() == pytest.approx(1.35 - BUILT_RADIUS, abs=1e-3)
    assert wear.along[-1] == pytest.approx(radius.mean() * np.pi / 2, rel=0.02)
    assert np.nanmin(wear.thickness[-1]) == pytest.approx(view.thickness(-1).min(), abs=1e-3)
    half_width = 1.96 * view.std[-1].mean()
    assert profiles.band(profiles.last).area == pytest.approx(2 * half_width * wear.along[-1], rel=0.1)


@pytest.mark.parametrize("void", ["inside", "outside"])
def test_a_profile_is_cut_off_at_the_outline(void):
    case = case_of(POT, {"body.void": void, "truth.radius": 2.2, "shape.as_built": None})
    geometry = Geometry(ScaledCase(case))
    enclosed = shapely.Point(ORIGIN).buffer(2.2, quad_segs=256) & shapely.box(0, 0, 2, 2)
    area = 4 - enclosed.area if void == "inside" else enclosed.area
    assert geometry.body(geometry.truth(0)).area == pytest.approx(area, rel=1e-3)
    assert geometry.lines(geometry.truth(0)).length == pytest.approx(2.2 * (np.pi / 2 - 2 * np.arccos(2 / 2.2)), 1e-3)


def test_lines_for_paraview_break_beyond_the_outline():
    is_within = np.array([1, 1, 0, 1, 0, 1, 1], bool)
    assert runs_within(is_within, is_closed=False) == [[0, 1], [5, 6]]
    assert runs_within(is_within, is_closed=True) == [[5, 6, 0, 1]]
    assert runs_within(np.ones(3, bool), is_closed=True) == [[0, 1, 2, 0]]


def test_paraview_gets_an_open_profile_and_the_field_of_the_body(folder, view):
    draw(folder / "result.nc", folder / "pot.pvd")
    *_, of_void, of_field = (
        folder / each.get("file") for each in ElementTree.parse(folder / "pot.pvd").iter("DataSet")
    )
    void, field = arrays_of(of_void), arrays_of(of_field)
    assert void["connectivity"].tolist() == list(range(view.grid.size))
    assert void["points"].reshape(-1, 3)[:, :2] == pytest.approx(view.points[-1])

    triangles = field["points"].reshape(-1, 3)[field["connectivity"].astype(int), :2].reshape(-1, 3, 2)
    area = 4 - shapely.Polygon([ORIGIN, *view.points[-1]]).area
    assert shapely.area(shapely.polygons(triangles)).sum() == pytest.approx(area, rel=1e-3)
    assert field["temperature"].min() > 30
    assert field["temperature"].max() == pytest.approx(1150, rel=0.05)  # the mesh is coarse


def test_the_animation_shows_the_section_at_each_time(folder, monkeypatch):
    monkeypatch.setattr(animation, "FRAMES", 3)
    draw(folder / "result.nc", folder / "pot.gif")
    with Image.open(folder / "pot.gif") as image:
        assert image.n_frames == 3


def test_the_report_names_the_materials(folder):
    figure = reconstructions(Comparison(summarise({}, [Run.read(folder / "result.nc")])))
    figure.draw_without_rendering()
    assert {"carbon", "as built"} <= set(texts_of(figure))


@pytest.mark.parametrize("has_data", [False, True])
def test_inspect_draws_the_section_with_or_without_data(folder, tmp_path, capsys, has_data):
    write_yaml(tmp_path / "case.yaml", POT)
    data = folder / "data.nc" if has_data else None
    inspect(tmp_path / "case.yaml", data=data, settings=[], figure=tmp_path / "case.svg")
    drawn, printed = (tmp_path / "case.svg").read_text(encoding="utf-8"), capsys.readouterr().out
    assert all(text in drawn for text in ("transfer 500, ambient 30", "insulated", "as built", "shape.origin"))
    assert ("truth at the end" in drawn) != has_data
    assert ("axisymmetric; r from 0 to 2, z from 0 to 2 m" in printed) != has_data
