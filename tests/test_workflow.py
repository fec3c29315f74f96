"""The workflow under real Snakemake, in a folder with a space in its name."""

import csv
import re

import numpy as np
import pytest
import xarray
import yaml
from support import DATA, ROOT, SMALL, heatmpi_command, snakemake, write_yaml

from heatmpi import InputError
from heatmpi.results.summary.run import Run
from heatmpi.study.gather import salvage
from heatmpi.study.plan import Sweep
from heatmpi.study.report import render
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


@pytest.mark.slow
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
    assert page.count('src="data:image/png') == 4 and not re.search(r'(src|href)="(?!data:|#)', page)


@pytest.mark.slow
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


def test_runs_that_have_not_started_are_not_called_failed(study, capsys, monkeypatch):
    monkeypatch.chdir(study)
    plan = make_plan(
        study, [write_yaml(study / "study.yaml", {"case": "small.yaml", "sweeps": {"n": {"shape.n_k": [2, 3]}}})], {}
    )
    plan.freeze()
    salvage(plan)
    said, page = capsys.readouterr().err, (study / "results/report.html").read_text()
    assert "runs that have not started: 2" in said and "failed" not in said
    assert "2 of 2 runs have not started" in page and "runs failed" not in page
    assert not any(summary(study, "n").log.values)


def test_one_bad_point_stops_everything_before_it_starts(study):
    log = sweep(study, {"size": {"truth.radius": [0.3, 1.5]}}, status=2)
    assert "sweep 'size' at truth.radius = 1.5" in log and "Traceback" not in log
    assert not (study / "results").exists()


@pytest.mark.slow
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


def test_null_within_config_is_no_text():
    plan = make_plan(ROOT, [], {"sweeps": {"a": {"grid.n_t": ["null", "40"]}, "b": "null"}})
    assert [sweep.axes for sweep in plan.sweeps] == [{"grid.n_t": ["null", 40]}, {}]
    assert "n_t: auto" in plan.runs[plan.sweeps[0].runs[0]].case
    assert (
        "start: null" in next(iter(make_plan(ROOT, [], {"sweeps": {"a": {"data.start": ["null"]}}}).runs.values())).case
    )


MODULES = """
rule mine:
    input: "first/one/summary.nc", "second/two/summary.nc"
"""
MODULE = """
module {output}:
    snakefile: "my study/Snakefile"
    config: {{"case": "small.yaml", "output": "{output}", "sweeps": {{"{sweep}": {{"shape.n_k": {n_k}}}}}}}
use rule * from {output} as {output}_*
"""


@pytest.mark.slow
def test_the_workflow_is_a_module_of_another_twice_over(study):
    uses = MODULE.format(output="first", sweep="one", n_k=2) + MODULE.format(output="second", sweep="two", n_k=3)
    (study.parent / "Snakefile").write_text(MODULES + uses)
    snakemake(study.parent, "--no-hooks")
    summaries = [xarray.load_dataset(study.parent / name / "summary.nc") for name in ("first/one", "second/two")]
    assert [(each.shape_n_k.item(), each.status.item()) for each in summaries] == [(2, "ok"), (3, "ok")]
    assert not (study.parent / "results").exists() and not (study.parent / "first/report.html").exists()

    (study.parent / "Snakefile").write_text(MODULES + uses.replace("    config:", '    prefix: "x"\n    config:'))
    assert "set 'output' in its config" in snakemake(study.parent, status=2)


def test_the_only_lint_is_that_no_rule_has_a_conda_environment(study):
    """The jobs must run the heatmpi that planned them, which is that of Snakemake's own Python."""
    titles = set(re.findall(r"(?m)^    \* (.*):$", snakemake(study, "--lint", status=1)))
    assert titles == {"Specify a conda environment or container for each rule."}


def test_a_summary_of_mixed_versions_says_so(tmp_path):
    results = [DATA / name / "result.nc" for name in ("format-1", "format-4")]
    done = heatmpi_command("compare", *results, "-o", tmp_path / "summary.nc")
    mixed = xarray.load_dataset(tmp_path / "summary.nc")
    assert list(mixed.version) == ["1.0.0", "1.3.0"]
    assert "1 by 1.0.0, 1 by 1.3.0" in mixed.mixed_versions and mixed.mixed_versions in done.stderr
    render(
        tmp_path / "report.html",
        [Sweep("old and new", {"run": ["a", "b"]}, [])],
        [[Run.read(path) for path in results]],
    )
    assert "different versions" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_shipped_sweep_of_time_steps_shows_the_order_of_each_rule(study):
    shipped = yaml.safe_load((study / "config/config.yaml").read_text())["sweeps"]
    sweep(study, {"steps": shipped["time-steps"]}, case="config/paper.yaml")
    folder = study / "results/steps"
    rates = list(csv.DictReader((folder / "rates.csv").read_text().splitlines()))
    assert [row["error"] for row in rates] == ["final_shape_error"] * 2 + ["grid_error"] * 2
    for row in rates:
        assert float(row["rate"]) == pytest.approx({"paper": 1.5, "corrected": 3.5}[row["grid_rule"]], abs=0.3)
    assert "paper & rate" in (folder / "table.tex").read_text()
    assert b"/Type3" not in (folder / "charts/grid-error-grid_n_t.pdf").read_bytes()

    (folder / "table.tex").unlink()
    (folder / "charts/mine.pdf").write_text("not heatmpi's")
    log = sweep(
        study,
        {"steps": shipped["time-steps"] | {"grid.rule": "paper", "grid.n_t": [80, 160]}},
        case="config/paper.yaml",
    )
    assert jobs(log, "invert") == 0 and (folder / "table.tex").exists()
    assert "too few points for a rate" in (folder / "rates.csv").read_text()
    charts = {path.stem for path in (folder / "charts").glob("*.pdf")}
    assert "mine" in charts and not any("grid_rule" in name for name in charts)
