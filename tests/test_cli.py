"""The commands as a user runs them, and the files that they leave."""

import csv
import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
import xarray
from PIL import Image
from support import BIN, DATA, SMALL, heatmpi_command, launch, run, write_yaml

import heatmpi
from heatmpi.bundle import FORMAT_VERSION

SLOW = {
    "lbfgs": ["--set", "method={name: lbfgs, iterations: 12}", "--set", "grid={n_t: 60, n_x: 48}"],
    "gauss-newton": ["--set", "grid.tolerance=1e-5"],
}


@pytest.fixture
def case(tmp_path):
    return write_yaml(tmp_path / "case.yaml", SMALL)


def test_a_result_has_the_documented_layout(drift_result):
    result = xarray.load_dataset(drift_result)
    dims = {
        **dict.fromkeys(
            ["objective", "gradient_norm", "step_length", "solves", "elapsed", "shape_error"], ("iteration",)
        ),
        "coefficients": ("iteration", "degree", "mode"),
        "void_points": ("time", "node", "axis"),
        **dict.fromkeys(["void_std", "thickness", "thickness_std"], ("time", "node")),
        **dict.fromkeys(["void_size", "void_size_std"], ("time", "void")),
        "flux_fit": ("time", "sensor"),
        "reading_count": ("fate",),
        "residual": ("time", "sensor"),
        **dict.fromkeys(["sensor_gain", "sensor_gain_std", "sensor_flux_noise"], ("sensor",)),
        **dict.fromkeys(["sensor_response_time", "sensor_response_time_std"], ("sensor",)),
        "band_share": ("source",),
        **{f"hyperparameter_{name}": ("hyperparameter",) for name in ("value", "units", "log_std")},
        "condition_temperature": ("time", "sensor"),
        "posterior_root": ("posterior_row", "posterior_column"),
        "field_shape": ("field_degree", "field_mode"),
    }
    for name in ("field_wall", "field_void"):
        dims[f"{name}_time"] = (f"{name}_sample",)
        dims[f"{name}_courses"] = (f"{name}_row", f"{name}_pattern")
        dims[f"{name}_patterns"] = (f"{name}_pattern", f"{name}_node")
    assert {name: variable.dims for name, variable in result.data_vars.items()} == dims
    assert all({"long_name", "units"} <= set(variable.attrs) for variable in result.variables.values())
    assert (result.format_version, result.heatmpi_version, result.ranks) == (7, heatmpi.__version__, 1)
    assert (np.diff(result.solves) > 0).all() and (np.diff(result.elapsed) > 0).all()
    assert [path.name for path in drift_result.parent.iterdir()] == ["result.nc"]


def test_the_case_attribute_repeats_the_run(drift_result, tmp_path):
    result = xarray.load_dataset(drift_result)
    (tmp_path / "again.yaml").write_text(result.case)
    again = heatmpi.invert(heatmpi.load_case(tmp_path / "again.yaml"))
    assert np.array_equal(again.coefficients, result.coefficients)
    again.to_netcdf(tmp_path / "again.nc")
    heatmpi_command("compare", tmp_path / "again.nc", "-o", tmp_path / "summary.nc")


def test_simulate_then_invert_with_plain_progress(case, tmp_path):
    heatmpi_command("simulate", case, "-o", tmp_path / "new folder/data.nc", "--set", "synthetic.noise=1e-3")
    done = heatmpi_command(
        "invert", case, "--data", tmp_path / "new folder/data.nc", "-o", tmp_path / "r.nc", "--resume"
    )
    assert done.stderr.startswith("iteration   0  J = ") and "\x1b" not in done.stderr
    assert xarray.load_dataset(tmp_path / "r.nc").shape_error[-1] < 0.01


def test_a_terminal_gets_a_bar(case, tmp_path):
    main, terminal = pty.openpty()
    command = [
        "sh",
        "-c",
        'stty cols 100 rows 20 <&2; exec "$@"',
        "sh",
        BIN / "heatmpi",
        "invert",
        case,
        "-o",
        tmp_path / "r.nc",
    ]
    subprocess.run(command, stderr=terminal, check=True)
    assert b"\riteration 0 of at most 100 |" in os.read(main, 65536)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("invert absent.yaml -o r.nc", "cannot read absent.yaml"),
        ("invert case.yaml -o r.nc --set grid.nt=9", "did you mean 'grid.n_t'"),
        ("invert case.yaml -o r.nc --set grid.n_t", "KEY=VALUE"),
        ("invert case.yaml -o r.nc --set grid=[", "not valid YAML"),
        ("invert case.yaml -o case.yaml/r.nc", "cannot write"),
        ("invert case.yaml -o .", "is a folder"),
        ("invert case.yaml -o case.yaml", "also an input"),
        ("invert case.yaml -o r.nc --data .", "is a folder"),
        ("plot case.yaml -o figure.png", "not a netCDF file"),
        ("plot case.yaml -o figure.doc", ".png, .pdf"),
        ("compare absent.nc -o summary.nc", "cannot read absent.nc"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(case, arguments, message):
    done = heatmpi_command(*arguments.split(), cwd=case.parent, status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1
    assert list(case.parent.iterdir()) == [case]


def test_a_failed_write_leaves_the_earlier_result(case, drift_result, tmp_path):
    output = shutil.copy(drift_result, tmp_path / "result.nc")
    done = run("bash", "-c", 'ulimit -f 16; exec "$@"', "bash", BIN / "heatmpi", "invert", case, "-o", output, status=1)
    assert "cannot write" in done.stderr and "Traceback" not in done.stderr
    assert output.read_bytes() == drift_result.read_bytes() and not list(tmp_path.glob(".*"))


def test_a_newer_format_is_refused(drift_result, tmp_path):
    with netCDF4.Dataset(shutil.copy(drift_result, tmp_path / "r.nc"), "a") as file:
        file.format_version = FORMAT_VERSION + 1
    assert "upgrade heatmpi" in heatmpi_command("plot", "r.nc", "-o", "r.png", cwd=tmp_path, status=2).stderr


def interrupt(arguments, output, number, ranks=1):
    """Start an inversion, signal it once it has a checkpoint, and return its exit status."""
    command = [str(part) for part in (*launch(ranks), BIN / "heatmpi", "invert", *arguments, "-o", output)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        while not output.with_name(output.name + ".checkpoint").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(number)
    assert not output.exists()
    return process.returncode


@pytest.mark.parametrize("method", SLOW)
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_coefficients(case, tmp_path, method):
    arguments = [case, *SLOW[method]]
    heatmpi_command("invert", *arguments, "-o", tmp_path / "whole.nc")
    whole = xarray.load_dataset(tmp_path / "whole.nc")
    assert interrupt(arguments, tmp_path / "1.nc", signal.SIGKILL) == -signal.SIGKILL
    shutil.copy(tmp_path / "1.nc.checkpoint", tmp_path / "2.nc.checkpoint")
    for ranks, tolerance in ((1, 0), (2, 1e-7)):
        done = heatmpi_command("invert", *arguments, "-o", tmp_path / f"{ranks}.nc", "--resume", ranks=ranks)
        resumed = xarray.load_dataset(tmp_path / f"{ranks}.nc")
        assert "resuming from iteration" in done.stderr and "iteration   0" not in done.stderr
        assert resumed.coefficients.shape == whole.coefficients.shape
        assert abs(resumed.coefficients - whole.coefficients).max() <= tolerance
    assert not list(tmp_path.glob("*.checkpoint"))


@pytest.mark.parametrize("change", ["settings", "data", "damage"])
@pytest.mark.slow
def test_another_runs_checkpoint_is_not_resumed(case, tmp_path, small_data, change):
    small_data.to_netcdf(tmp_path / "data.nc")
    arguments = [case, "--data", tmp_path / "data.nc", *SLOW["lbfgs"]]
    assert interrupt(arguments, tmp_path / "r.nc", signal.SIGTERM) == 128 + signal.SIGTERM
    if change == "settings":
        arguments += ["--set", "method.memory=5"]
    elif change == "data":
        small_data.assign(flux=small_data.flux * 1.0001).to_netcdf(tmp_path / "data.nc")
    else:
        os.truncate(tmp_path / "r.nc.checkpoint", 999)
    log = heatmpi_command("invert", *arguments, "-o", tmp_path / "r.nc", "--resume").stderr
    assert "starting afresh" in log and "iteration   0" in log


def test_interrupted_ranks_do_not_look_finished(case, tmp_path):
    assert interrupt([case, *SLOW["lbfgs"]], tmp_path / "r.nc", signal.SIGTERM, ranks=2) != 0


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
@pytest.mark.slow
def test_figures(drift_result, tmp_path, suffix, start):
    heatmpi_command("plot", drift_result, "-o", tmp_path / f"figure.{suffix}")
    content = (tmp_path / f"figure.{suffix}").read_bytes()
    assert content.startswith(start) and (suffix != "svg" or b"95% band" in content)


@pytest.mark.slow
def test_animation_and_paraview_series(drift_result, tmp_path):
    for suffix in ("gif", "pvd"):
        heatmpi_command("plot", drift_result, "-o", tmp_path / f"void.{suffix}")
    assert Image.open(tmp_path / "void.gif").n_frames == 36
    result, last = xarray.load_dataset(drift_result), ElementTree.parse(tmp_path / "void.pvd").findall(".//DataSet")[-1]
    points = ElementTree.parse(tmp_path / last.get("file")).find(".//Points/DataArray").text
    assert float(last.get("timestep")) == 1
    assert np.array(points.split(), float).reshape(-1, 3)[:, :2] == pytest.approx(result.void_points[-1].values)


def test_compare_unlike_runs(drift_result, case, tmp_path):
    settings = ["--set", "method={name: lbfgs, iterations: 2}", "--set", "truth=null", "--data", DATA / "drift.nc"]
    heatmpi_command("invert", case, *settings, "-o", tmp_path / "=short.nc")
    heatmpi_command("compare", drift_result, "=short.nc", "-o", "summary.nc", cwd=tmp_path)
    summary, drift = xarray.load_dataset(tmp_path / "summary.nc"), xarray.load_dataset(drift_result)
    assert list(summary.shape_n_k) == [8, 3] and list(summary.method_name) == ["gauss-newton", "lbfgs"]
    assert list(summary.objective.count("iteration")) == [drift.sizes["iteration"], 3]
    assert summary.final_shape_error[0] == drift.shape_error[-1] and np.isnan(summary.final_shape_error[1])
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert rows[1]["run"] == "'=short.nc" and float(rows[0]["final_objective"]) == drift.objective[-1]

    (tmp_path / "record.csv").write_text("time,angle\n")
    assert "overwrite" in heatmpi_command("compare", drift_result, "-o", "record.nc", cwd=tmp_path, status=2).stderr


def test_init_overwrites_nothing(tmp_path):
    heatmpi_command("init", tmp_path)
    (tmp_path / "config/config.yaml").write_text("mine")
    assert "config.yaml exists" in heatmpi_command("init", tmp_path, status=2).stderr
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


def test_the_papers_inversion_starts_without_the_slow_imports(tmp_path):
    arguments = ["invert", str(DATA / "drift.yaml"), "--data", str(DATA / "drift.nc"), "-o", str(tmp_path / "out.nc")]
    script = f"import sys, heatmpi.cli; heatmpi.cli.main({arguments}); print(*sys.modules)"
    imported = {name.partition(".")[0] for name in run(sys.executable, "-c", script).stdout.split()}
    assert "numpy" in imported and not imported & {"scipy", "xarray", "matplotlib"}
