"""A study folder made by a released `heatmpi init` keeps running, and keeps its finished runs."""

import json
import shutil

import pytest
import xarray
from PIL import Image
from support import DATA, SMALL, snakemake, write_yaml

from heatmpi.study.plan import Plan
from heatmpi.study.sweeps import make_plan

pytestmark = pytest.mark.slow

RELEASED = DATA / "study-1.0.0"
RELEASED_IDS = json.loads((DATA / "study-1.0.0-ids.json").read_text())


@pytest.mark.parametrize("config", RELEASED_IDS)
def test_runs_and_data_keep_their_ids(config, monkeypatch):
    monkeypatch.chdir(RELEASED)  # a case is looked for in the working folder first
    plan = make_plan(RELEASED, [RELEASED / "config" / config], {})
    assert [sweep.name for sweep in plan.sweeps] == list(RELEASED_IDS[config])
    for sweep in plan.sweeps:
        files = [(plan.result(run), plan.data_file(run)) for run in sweep.runs]
        assert files == list(RELEASED_IDS[config][sweep.name].items())


@pytest.fixture(scope="module")
def study(tmp_path_factory, small_data):
    """The released folder after one call of Snakemake, in which the run on wrong.nc failed."""
    folder = tmp_path_factory.mktemp("released") / "study"
    shutil.copytree(RELEASED, folder)
    write_yaml(folder / "small.yaml", SMALL)
    small_data.to_netcdf(folder / "good.nc")
    small_data.assign(flux=-small_data.flux).to_netcdf(folder / "wrong.nc")
    sweeps = {"single": {}, "files": {"data.file": ["wrong.nc", "good.nc"]}}
    write_yaml(folder / "study.yaml", {"case": "small.yaml", "sweeps": sweeps})
    log = snakemake(folder, "--configfile", "study.yaml", status=None)
    (folder / "snakemake.log").write_text(log)
    return folder


def test_a_single_run_is_simulated_summarised_and_drawn(study):
    folder = study / "results" / "single"
    summary = xarray.load_dataset(folder / "summary.nc")
    assert summary.status == "ok"
    assert summary.final_shape_error < 0.05
    assert (folder / "summary.log").read_text() == "gathered 1 runs\n"
    with Image.open(folder / "result.png") as picture:
        assert picture.format == "PNG"


def test_a_sweep_with_a_failed_run_is_salvaged(study):
    summary = xarray.load_dataset(study / "results" / "files" / "summary.nc")
    assert list(summary.status) == ["failed", "ok"]
    assert "wrong sign" in summary.stop_reason.sel(data_file="wrong.nc").item()
    assert summary.final_shape_error.sel(data_file="good.nc") < 0.05
    assert "hold the runs that finished" in (study / "snakemake.log").read_text()


def test_the_report_shows_both_sweeps(study):
    page = (study / "results" / "report.html").read_text()
    _, single, files = page.split("<h2")
    assert "data:image/png" in single
    assert "runs failed" not in single
    assert "data:image/png" in files
    assert "1 of 2 runs failed" in files
    assert "wrong sign" in files


def test_the_report_rule_runs_once_nothing_fails(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    write_yaml(folder / "study.yaml", {"case": "small.yaml", "sweeps": {"single": {}}})
    log = snakemake(folder, "--configfile", "study.yaml")
    assert "rule invert" not in log
    assert (folder / "results" / "logs" / "report.log").read_text() == "gathered 1 runs\n"
    assert "runs failed" not in (folder / "results" / "report.html").read_text()


def test_a_job_on_a_cluster_can_read_the_frozen_plan(study):
    """The rules call `Plan.read` only there."""
    (file,) = (study / "results" / "plans").iterdir()
    plan = Plan.read(str(file))
    assert study / plan.file == file
