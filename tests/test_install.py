"""The built wheel, installed away from the checkout."""

import os
import sys

import pytest
import xarray
from support import ROOT, SMALL, run, write_yaml

pytestmark = pytest.mark.install


def test_the_wheel_carries_the_workflow(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    programs, study = tmp_path / "my env" / "bin", tmp_path / "my study"
    run(sys.executable, "-m", "venv", programs.parent)
    wheel = f"{next(tmp_path.glob('*.whl'))}[mpich]"
    run(
        programs / "python",
        "-m",
        "pip",
        "install",
        "--no-compile",
        "-c",
        ROOT / "requirements.lock",
        wheel,
        timeout=600,
    )
    env = {"PATH": f"{programs}:{os.defpath}"}
    run("heatmpi", "init", study, cwd=tmp_path, env=env)
    write_yaml(study / "small.yaml", SMALL)
    write_yaml(study / "study.yaml", {"case": "small.yaml", "ranks": 2, "sweeps": {"basis": {"shape.n_k": [2, 3]}}})
    run("snakemake", "--cores", 2, "--dry-run", cwd=study, env=env)
    run("snakemake", "--cores", 2, "--configfile", "study.yaml", cwd=study, env=env)
    assert [xarray.load_dataset(path).ranks for path in study.glob("results/runs/*/result.nc")] == [2, 2]
    assert "basis" in (study / "results/report.html").read_text()
    assert (study / "workflow/profiles/slurm/config.yaml").exists()
