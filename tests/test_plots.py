"""Pictures, summaries and the report, for slabs, embedded sensors, long records and estimated constants."""

import csv

import numpy as np
import pytest
import xarray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from support import DATA, case_of, distance_from_truth, heatmpi_command, snakemake, write_yaml

import heatmpi
from heatmpi.plots.binning import MOST_COLUMNS, Bins
from heatmpi.plots.estimates import interval
from heatmpi.plots.pages import picture
from heatmpi.plots.panels import section
from heatmpi.plots.pictures import draw
from heatmpi.plots.view import View
from heatmpi.results.summary.file import summarise
from heatmpi.results.summary.run import Run
from heatmpi.study.compare import compare
from heatmpi.study.report import render
from heatmpi.study.sweeps import make_plan

SLAB = {
    "body": {"dimension": 1, "wall": 0.05, "diffusivity": 1e-6, "conductivity": 2, "initial_temperature": 20},
    "conditions": {"wall": {"flux": 1000}},
    "truth": {"thickness": "0.03 - 1e-6*t"},
    "synthetic": {"duration": 8000, "samples": 60, "depths": [0.01, 0, 0.005]},
    "shape": {"n_l": 2},
}
EMBEDDED = {
    "truth": {"radius": "0.45 + 0.1*t*cos(phi - 1)"},
    "synthetic": {"samples": 30, "sensors": 8, "depths": [0, 0.15], "grid": {"tolerance": 1e-3}},
    "shape": {"n_k": 2, "n_l": 2},
}
ODD_KEY = r"<b>$\wrong$"


def solved(document):
    case = case_of(document)
    data = heatmpi.simulate(case)
    return data, heatmpi.invert(case, data)


@pytest.fixture(scope="module")
def slab():
    return solved(SLAB)[1]


@pytest.fixture(scope="module")
def embedded():
    return solved(EMBEDDED)[1]


@pytest.fixture
def saved(tmp_path):
    def save(result, name="result.nc"):
        result.to_netcdf(tmp_path / name)
        return tmp_path / name

    return save


def panels_of(figure):
    """By title, once the figure has been laid out."""
    figure.draw_without_rendering()
    return {axes.get_title() or axes.get_title("left"): axes for axes in figure.axes}


def starting(panels, words):
    return [axes for title, axes in panels.items() if title.startswith(words)]


def texts(artists):
    return [artist.get_text() for artist in artists]


def with_estimates(result):
    count = result.sizes["sensor"]
    offsets = np.linspace(-0.2, 0.3, count)
    offsets[0] = np.nan
    bare = result.drop_dims(["parameter", "source"]).drop_vars(["sensor_response_time", "sensor_response_time_std"])
    estimated = bare.assign_coords(
        parameter=["body.conductivity", "body.diffusivity", ODD_KEY],
        source=["noise", "uncertainty.diffusivity", "uncertainty.sensors.offset", ODD_KEY],
    )
    estimated = estimated.assign(
        estimate=("parameter", [2.1, 1.2e-6, 0.98]),
        estimate_std=("parameter", [0.02, 1e-8, 0.1]),
        stated=("parameter", [2, 1e-6, 1]),
        stated_std=("parameter", [0.1, 5e-8, 0.2]),
        parameter_units=("parameter", ["W m-1 K-1", "m2 s-1", "1"]),
        sensor_gain=("sensor", np.full(count, np.nan)),
        sensor_gain_std=("sensor", np.full(count, np.nan)),
        sensor_offset=("sensor", offsets, {"units": "K"}),
        sensor_offset_std=("sensor", np.full(count, 0.05), {"units": "K"}),
        sensor_depth=("sensor", result.depth.values + 0.001, {"units": "m"}),
        sensor_depth_std=("sensor", np.full(count, 2e-4), {"units": "m"}),
        band_share=("source", [0.2, 0.7, 0.05, 0]),
    )
    return estimated.assign_attrs(limiting_uncertainty="uncertainty.diffusivity")


def test_a_slab_shows_its_thickness_truth_and_sensors(slab, saved):
    (axes,) = starting(panels_of(picture(View(saved(slab)), "all")), "thickness")
    recovered, truth, *depths = axes.lines
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t [min]", "thickness [mm]")
    assert np.allclose(recovered.get_ydata(), 1e3 * slab.thickness[:, 0])
    assert np.allclose(truth.get_ydata(), 30 - 0.06 * truth.get_xdata())
    assert [line.get_ydata()[0] for line in depths] == [0, 5, 10]
    highest = 1e3 * (slab.thickness + 1.96 * slab.thickness_std).max().item()
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(highest)


def test_the_readings_are_the_measured_ones_in_order_of_depth(saved):
    data, result = solved(SLAB)
    panels = panels_of(picture(View(saved(result)), "all"))
    (readings,) = starting(panels, "readings")
    (residual,) = starting(panels, "residual")
    by_depth = data.temperature.sortby("depth")
    assert np.allclose([line.get_ydata() for line in readings.lines[::2]], by_depth.T)
    assert readings.get_ylabel() == "temperature [°C]"
    assert texts(residual.get_yticklabels()) == ["wall", "5 mm deep", "10 mm deep"]
    assert np.allclose(residual.collections[0].get_array(), result.temperature_residual.sortby("depth").T)


@pytest.mark.slow
def test_a_slab_is_animated_and_refused_for_paraview(slab, saved, tmp_path):
    draw(saved(slab), tmp_path / "slab.gif")
    with Image.open(tmp_path / "slab.gif") as animation:
        assert animation.n_frames > 10
    done = heatmpi_command("plot", "result.nc", "-o", "slab.pvd", cwd=tmp_path, status=2)
    assert "is of a slab" in done.stderr
    assert not list(tmp_path.glob("slab_files")) + list(tmp_path.glob("*.pvd"))


@pytest.mark.slow
def test_embedded_sensors_are_marked_and_the_wear_is_mapped(embedded, saved):
    figure = picture(View(saved(embedded)), "all")
    panels = panels_of(figure)
    on_wall, beneath = (line for line in panels["t = 0"].lines if line.get_marker() != "None")
    assert np.allclose(np.hypot(*on_wall.get_data()), [1] * 8)
    assert np.allclose(np.hypot(*beneath.get_data()), [0.85] * 8)

    (wear_map,) = starting(panels, "thickness lost since the start")
    lost = wear_map.collections[0].get_array()[:, -1]
    assert lost.max() == pytest.approx(0.1, abs=0.03)
    assert np.linspace(0, 2 * np.pi, len(lost))[lost.argmax()] == pytest.approx(1, abs=0.3)
    fitted = [axes.get_ylabel() for axes in figure.axes if axes.get_title().startswith("readings")]
    assert fitted == ["heat flux", "temperature"]


def test_a_band_wider_than_the_body_fills_it(embedded, saved):
    figure = Figure(figsize=(1, 1), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1))
    section(axes, View(saved(embedded.assign(void_std=0 * embedded.void_std + 10))), 0)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    is_white = np.asarray(canvas.buffer_rgba())[..., 0] == 255
    assert not is_white[25:75, 25:75].any()
    assert is_white[5:10, 5:10].all()


@pytest.mark.slow
def test_a_long_record_stays_light_and_keeps_its_spike(slab, saved, tmp_path):
    times = np.linspace(0, 10 * 86400, 100_000)
    long = slab.isel(time=np.arange(len(times)) % slab.sizes["time"], sensor=[0])
    long = long.assign_coords(time=("time", times, slab.time.attrs))
    long.temperature_residual[54_321] = -500
    draw(saved(long), tmp_path / "long.svg")
    assert (tmp_path / "long.svg").stat().st_size < 1e6
    (readings,) = starting(panels_of(picture(View(tmp_path / "result.nc"), "all")), "readings")
    assert readings.get_xlabel() == "t [days]"
    assert readings.get_ylim()[1] > 500


def test_a_pause_is_blank_and_growing_steps_are_not():
    paused = Bins(np.array([0, 1, 2, 50, 51, 52.0]))
    assert paused.edges().tolist() == [0, 0.5, 1.5, 2.5, 49.5, 50.5, 51.5, 52]
    assert np.flatnonzero(np.isnan(paused.with_pauses(np.ones(6)))).tolist() == [3]
    for count in (20, 10 * MOST_COLUMNS):
        growing = Bins(np.geomspace(1, 1e4, count))
        assert np.isfinite(growing.with_pauses(growing.times)).all()
        assert (np.diff(growing.edges()) > 0).all()


def test_a_format_1_result_has_no_empty_panel():
    panels = panels_of(picture(View(DATA / "format-1" / "result.nc"), "all"))
    assert starting(panels, "residual")
    assert all(axes.has_data() for axes in panels.values())


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [
        (0.21345, 0.006, "0.213 ± 0.012"),
        (1043.2, 110, "1043 ± 220"),
        (1.234e-7, 2e-9, "(1.234 ± 0.040)e-7"),
        (-1e-9, 0.5, "0.0 ± 1.0"),
        (2, 0, "2"),
        (2, np.nan, "2"),
    ],
)
def test_an_estimate_is_written_to_the_digits_that_it_has(value, std, text):
    assert interval(value, std) == text


def test_estimates_are_drawn_beside_the_stated_values(slab, saved):
    figure = picture(View(saved(with_estimates(slab))), "all")
    panels = panels_of(figure) | {axes.get_ylabel(): axes for axes in figure.axes}
    constants = panels["constants ± 2 std"]
    centres = [bar.lines[0].get_xdata()[0] for bar in constants.containers]
    assert centres == pytest.approx([1, 0, 4, 0, -0.1, 0])
    assert texts(constants.child_axes[0].get_yticklabels())[0] == "2.100 ± 0.040 W/(m K)\nstated 2.00 ± 0.20"
    assert texts(panels["what limits the band"].get_yticklabels())[0] == "uncertainty.diffusivity"

    offsets, depths = panels["offset [K]"], panels["depth less stated [mm]"]
    assert texts(offsets.get_xticklabels()) == ["wall", "5 mm deep"]
    assert depths.containers[0].lines[0].get_ydata().tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("sweep", [{}, {"synthetic.noise": [0.01, 0.02]}])
def test_the_report_lists_estimates_as_text(slab, saved, tmp_path, sweep):
    write_yaml(tmp_path / "slab.yaml", SLAB)
    config = write_yaml(tmp_path / "study.yaml", {"case": "slab.yaml", "sweeps": {"one": sweep}})
    (planned,) = make_plan(tmp_path, [config], {}).sweeps
    run = Run.read(saved(with_estimates(slab)))
    render(tmp_path / "report.html", [planned], [[run] * len(planned.runs)])
    page = (tmp_path / "report.html").read_text()
    assert page.count("(1.200 ± 0.020)e-6") == len(planned.runs)
    assert page.count('<tr class="surprising">') == len(planned.runs)
    assert ("uncertain quantities" in page) == (not sweep)
    assert "uncertainty.diffusivity" in page
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_summaries_hold_the_band_and_its_coverage(slab, embedded, saved, tmp_path):
    narrow = embedded.assign(void_std=embedded.void_std / 4)
    results = [slab, narrow, slab.drop_vars("shape_error"), slab.drop_vars("void_std")]
    compare([saved(result, f"{number}.nc") for number, result in enumerate(results)], tmp_path / "summary.nc")
    summary = xarray.load_dataset(tmp_path / "summary.nc")

    slab_error = slab.thickness - (0.03 - 1e-6 * slab.time)
    distance, _ = distance_from_truth(narrow, lambda t, phi: 0.45 + 0.1 * t * np.cos(phi - 1))
    coverage = [(abs(slab_error) <= 1.96 * slab.void_std).mean(), (abs(distance) <= 1.96 * narrow.void_std).mean()]
    assert 0 < coverage[1] < 1
    assert np.allclose(summary.band_coverage, [*coverage, np.nan, np.nan], equal_nan=True)
    rms = [np.sqrt((result.void_std**2).mean()) for result in results[:3]]
    assert np.allclose(summary.final_void_std, [*rms, np.nan], equal_nan=True)
    assert summary.final_void_std.units == "mixed"
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert float(rows[1]["band_coverage"]) == summary.band_coverage[1]


def test_the_band_is_charted_for_the_runs_that_have_one(slab, saved):
    banded = Run.read(saved(slab))
    plain = Run.read(saved(slab.drop_vars(["void_std", "thickness_std"]), "plain.nc"))

    def measures(runs):
        figure = heatmpi.plot(summarise({"synthetic.noise": [0.01, 0.02]}, runs).to_xarray(), "all")
        return [axes.get_ylabel() for axes in figure.axes if axes.get_xlabel() == "relative noise"]

    assert measures([banded, plain]) == ["shape error [%]", "RMS void std [m]", "truth within the 95% band [%]"]
    assert measures([plain, Run.failed("no reason", "")]) == ["shape error [%]"]


def test_a_summary_holds_the_grid_error_and_the_error_over_time(slab, saved, tmp_path):
    compare([saved(slab)], tmp_path / "summary.nc")
    summary = xarray.load_dataset(tmp_path / "summary.nc").isel(run=0)
    true = 0.03 - 1e-6 * slab.time
    errors = abs(slab.thickness[:, 0] - true) / true
    assert np.allclose(summary.shape_error_over_time, np.interp(8000 * summary.record_share, slab.time, errors))
    assert summary.grid_error == slab.grid_error


@pytest.mark.slow
def test_a_slab_is_swept(tmp_path):
    study = tmp_path / "study"
    heatmpi_command("init", study)
    write_yaml(study / "slab.yaml", SLAB)
    sweeps = {"single": {}, "noise": {"synthetic.noise": [0.01, 0.03]}}
    write_yaml(study / "study.yaml", {"case": "slab.yaml", "sweeps": sweeps})
    snakemake(study, "--configfile", "study.yaml")
    summary = xarray.load_dataset(study / "results/noise/summary.nc")
    assert summary.final_void_std.units == "m"
    assert summary.final_void_std[0] < summary.final_void_std[1]
    assert (study / "results/single/result.png").exists()
    assert "void std [m]" in (study / "results/report.html").read_text()


@pytest.mark.parametrize("panel", [None, "void"])
def test_a_pdf_has_no_type_3_fonts(tmp_path, panel):
    draw(DATA / "format-6" / "result.nc", tmp_path / "command.pdf", panel)
    heatmpi.plot(DATA / "format-6" / "result.nc", panel).savefig(tmp_path / "script.pdf")
    for file in tmp_path.iterdir():
        assert b"/FontFile2" in file.read_bytes() and b"/Type3" not in file.read_bytes()


def test_the_default_picture_leads_with_the_answer_and_fits_a_screen(embedded, saved, tmp_path):
    figure = heatmpi.plot(embedded)
    assert [axes.get_title() for axes in figure.subfigs[0].subfigs[0].axes][::2] == ["t = 0", "t = 0.5", "t = 1"]
    assert not any(axes.get_xlabel() == "iteration" for axes in figure.axes)
    draw(saved(embedded), tmp_path / "page.png")
    with Image.open(tmp_path / "page.png") as page:
        assert page.width <= 1920 and page.height <= 1000


def test_a_void_at_rest_is_drawn_once():
    _, result = solved(EMBEDDED | {"truth": {"radius": "0.45 + 0.05*cos(2*phi)"}, "shape": {"n_k": 2, "n_l": 0}})
    assert [axes.get_title() for axes in heatmpi.plot(result, "void").axes] == ["at rest"]
    assert not any(axes.name == "3d" for axes in heatmpi.plot(result, "all").axes)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["format-3-voids", "format-5", "format-5-vessel", "format-6"])
def test_each_panel_fits_a_column(folder):
    path = DATA / folder / "result.nc"
    with pytest.raises(heatmpi.InputError, match="has no panel 'viod'") as refusal:
        heatmpi.plot(path, "viod")
    *names, last = str(refusal.value).partition("Its panels are: ")[2].split(", ")
    assert {"void", "fit", "history"} <= set(names) and last == "all"
    for name in names:
        figure = heatmpi.plot(path, name)
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        assert figure.get_figwidth() == 3.4 and box.x0 > -0.02 and box.x1 < 3.42, name
