"""The built wheel, installed away from the checkout with the lowest versions that it allows; and the Makefile."""

import os
import sys
import tomllib
from pathlib import Path

import pandas
import pytest
import xarray
from support import DATA, ROOT, SMALL, run, write_yaml

pytestmark = pytest.mark.install


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needed = [*project["dependencies"], *extras["mpich"], *extras["parquet"]]
    assert all(">=" in requirement for requirement in needed)
    return [requirement.replace(">=", "==") for requirement in needed]


def without_slurm(folder):
    """A folder with the system's programs, as on a machine that has no Slurm."""
    folder.mkdir()
    for program in Path("/usr/bin").iterdir():
        if program.name not in ("sacct", "sacctmgr", "sbatch", "scancel", "scontrol", "sinfo", "squeue", "srun"):
            (folder / program.name).symlink_to(program)
    return folder


def test_the_wheel_runs_a_sweep_with_the_lowest_versions(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    programs, study = tmp_path / "my env" / "bin", tmp_path / "my study"
    run(sys.executable, "-m", "venv", programs.parent)
    wheel = f"{next(tmp_path.glob('*.whl'))}[mpich,parquet]"
    run(programs / "python", "-m", "pip", "install", "--no-compile", wheel, *lowest_versions(), timeout=600)
    env = {"PATH": f"{programs}:{without_slurm(tmp_path / 'system')}"}
    run("heatmpi", "init", study, cwd=tmp_path, env=env)
    write_yaml(study / "small.yaml", SMALL)
    write_yaml(study / "study.yaml", {"case": "small.yaml", "ranks": 2, "sweeps": {"basis": {"shape.n_k": [2, 3]}}})
    run("snakemake", "--cores", 2, "--dry-run", cwd=study, env=env)
    assert not (study / "results").exists()
    run("snakemake", "--cores", 2, "--configfile", "study.yaml", cwd=study, env=env)
    assert [xarray.load_dataset(path).ranks for path in study.glob("results/runs/*/result.nc")] == [2, 2]
    assert "basis" in (study / "results/report.html").read_text()
    run("heatmpi", "inspect", DATA / "steel-disc-logger.yaml", "-o", "channels.png", cwd=study, env=env)
    pandas.DataFrame({"time": [0, 1, 2], "T1": [20.5, 21.5, 22.5]}).to_parquet(study / "log.parquet")
    assert '"T1"' in run("heatmpi", "inspect", "log.parquet", cwd=study, env=env).stdout

    options = run("snakemake", "--help", env=env).stdout
    for profile in (study / "workflow/profiles").glob("*/config.yaml"):
        keys = [line.partition(":")[0] for line in profile.read_text().splitlines() if line[:1].isalpha()]
        assert [key for key in keys if f"--{key}" not in options] == []


def test_make_prefers_a_python_for_which_the_lock_has_wheels(tmp_path):
    (newest := tmp_path / "python3").write_text(
        f'#!/bin/sh\nexec {sys.executable} -c "import sys; sys.version_info = (3, 14); $2"\n'
    )
    newest.chmod(0o755)
    (tmp_path / "python3.13").symlink_to(sys.executable)
    planned = run("make", "--dry-run", "--always-make", "install", cwd=ROOT, env={"PATH": f"{tmp_path}:{os.defpath}"})
    assert "python3.13 -m venv" in planned.stdout
