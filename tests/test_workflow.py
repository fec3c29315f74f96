"""The workflow under real Snakemake, in a folder with a space in its name."""

import csv
import re
import subprocess

import numpy as np
import pytest
import xarray
import yaml
from support import ROOT, SMALL, heatmpi_command, run, snakemake, write_yaml

from heatmpi import InputError
from heatmpi.study.sweeps import make_plan


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "my study"
    heatmpi_command("init", folder)
    write_yaml(folder / "small.yaml", SMALL)
    return folder


def sweep(study, sweeps, *arguments, status=0, **settings):
    write_yaml(study / "study.yaml", {"case": "small.yaml", "sweeps": sweeps, **settings})
    return snakemake(study, *arguments, "--configfile", "study.yaml", status=status)


def jobs(log, rule):
    return len(re.findall(rf"^(?:local)?rule {rule}:", log, re.MULTILINE))


def summary(study, name):
    return xarray.load_dataset(study / "results" / name / "summary.nc")


def test_only_what_changed_runs_again(study):
    basis = {"shape.n_k": [2, 3], "grid.n_t": ["auto", 40]}
    log = sweep(study, {"noise": {"synthetic.noise": [0.01, "5e-2"]}, "basis": basis})
    assert (jobs(log, "simulate"), jobs(log, "invert")) == (2, 5)
    assert not (study / "results/time-steps").exists()
    table = summary(study, "basis")
    assert table.objective.dims == ("shape_n_k", "grid_n_t", "iteration") and (table.status == "ok").all()
    assert table.n_t.sel(shape_n_k=2, grid_n_t="40") == 40
    result = xarray.load_dataset(study / table.result.sel(shape_n_k=2, grid_n_t="auto").item())
    assert result.sizes["mode"] == 4 and table.final_shape_error[0, 0] == result.shape_error[-1]

    assert "Nothing to be done" in sweep(study, {"noise": {"synthetic.noise": [0.01, 0.05]}, "basis": basis}, ranks=2)

    log = sweep(study, {"noise": {"synthetic.noise": [0.01, 0.02, 0.05]}, "basis": basis}, ranks=2)
    assert (jobs(log, "simulate"), jobs(log, "invert"), jobs(log, r"summary_\d")) == (1, 1, 1) and "threads: 2" in log
    assert xarray.load_dataset(study / summary(study, "noise").result[1].item()).ranks == 2

    log = sweep(study, {"noise": {"synthetic.noise": [0.02, 0.05]}, "basis": basis})
    assert jobs(log, "invert") == 0 and list(summary(study, "noise").synthetic_noise) == [0.02, 0.05]
    page = (study / "results/report.html").read_text()
    assert page.count('src="data:image/png') == 7 and not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_failed_run_is_listed_and_tried_again(study, small_data):
    name, bad = "=_b_lab & $x$'s", "=<i>$(touch x)$.nc"
    small_data.to_netcdf(study / "good.nc")
    small_data.assign(flux=-small_data.flux).to_netcdf(study / bad)
    sweeps = {name.replace("_b_", "<b>"): {"data.file": [bad, "good.nc"]}, "other": {}}
    assert "wrong sign" in sweep(study, sweeps, status=None)
    table = summary(study, name)
    assert list(table.status) == ["failed", "ok"] and np.isnan(table.objective[0]).all()
    assert "wrong sign" in table.stop_reason[0].item() and "wrong sign" in (study / table.log[0].item()).read_text()
    assert summary(study, "other").status == "ok" and (study / "results/other/result.png").exists()
    page = (study / "results/report.html").read_text()
    assert "wrong sign" in page and "&lt;b&gt;lab" in page and "<b>" not in page and "<i>" not in page
    rows = list(csv.DictReader((study / "results" / name / "summary.csv").read_text().splitlines()))
    assert rows[0]["data_file"] == "'" + bad and not (study / "x").exists()

    assert jobs(sweep(study, sweeps, status=None), "invert") == 1
    small_data.assign(flux=1.001 * small_data.flux).to_netcdf(study / bad)
    assert jobs(sweep(study, sweeps), "invert") == 1 and (summary(study, name).status == "ok").all()
    (study / "good.nc").touch()
    assert "Nothing to be done" in sweep(study, sweeps)


def test_one_bad_point_stops_everything_before_it_starts(study):
    log = sweep(study, {"size": {"truth.radius": [0.3, 1.5]}}, status=2)
    assert "sweep 'size' at truth.radius = 1.5" in log and "Traceback" not in log
    assert not (study / "results").exists()


def test_a_thousand_points(study):
    axes = {"synthetic.seed": list(range(50)), "shape.n_k": [2, 3, 4, 5], "shape.n_l": [1, 2, 3, 4, 5]}
    log = sweep(study, {"large": axes}, "--dry-run")
    assert (jobs(log, "simulate"), jobs(log, "invert")) == (50, 1000) and not (study / "results").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sweep": {}}, "did you mean 'sweeps'"),
        ({"ranks": 0}, "ranks"),
        ({"case": "absent.yaml"}, "cannot read absent.yaml"),
        ({"sweeps": {"a": {"grid.nt": [9]}}}, "did you mean 'grid.n_t'"),
        ({"sweeps": {"a": {"grid.n_t": []}}}, "has no values"),
        ({"sweeps": {"../a": {}}}, "cannot be a folder"),
        ({"sweeps": {"runs": {}}}, "cannot be a folder"),
        ({"sweeps": {"a": {"data.file": ["absent.csv"]}}}, "absent.csv"),
    ],
)
def test_bad_studies(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(ROOT, [], settings)


@pytest.mark.parametrize(
    "file", [path for path in ROOT.glob("config/*.yaml") if "\nsweeps:" in path.read_text()], ids=str
)
def test_the_shipped_studies_are_valid(file):
    assert [s.name for s in make_plan(ROOT, [file], {}).sweeps] == list(yaml.safe_load(file.read_text())["sweeps"])


def test_resources_follow_the_size_of_a_run():
    plan = make_plan(ROOT, [], {"sweeps": {"a": {"grid": [{"n_t": 90}, {"n_t": 9000}]}}})
    small, large = plan.runs.values()
    assert large.mem_mb > 2 * small.mem_mb and large.runtime > 2 * small.runtime


@pytest.mark.parametrize(
    ("scheduler", "words"), [("pbs", "select=2:ncpus=1:mpiprocs=1:mem=500mb -l walltime=600"), ("sge", "-pe mpi 2")]
)
def test_the_qsub_profiles_against_stand_ins(tmp_path, scheduler, words):
    from types import SimpleNamespace

    profiles = ROOT / "workflow/profiles"
    command = yaml.safe_load((profiles / f"cluster-generic-{scheduler}/config.yaml").read_text())[
        "cluster-generic-submit-cmd"
    ]
    resources = SimpleNamespace(tasks=2, cpus_per_task=1, mem_mb=1000, runtime=10)
    script = 'qsub() { echo "$@"; }; ' + command.format(resources=resources, threads=2)
    assert words in subprocess.check_output(script, shell=True, text=True, cwd=tmp_path)
    for answer, status in (("job_state = R", "running"), ("Unknown Job Id; jobs do not exist", "success")):
        env = {"BASH_FUNC_qstat%%": f"() {{ echo '{answer}'; }}"}
        assert run("bash", profiles / "job-status.sh", scheduler, "1", env=env).stdout == status + "\n"
