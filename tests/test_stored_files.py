"""Files of every released format stay usable."""

import shutil

import numpy as np
import xarray
from support import DATA, heatmpi_command

STORED = DATA / "format-1"


def test_stored_measurements_invert(tmp_path):
    heatmpi_command("invert", STORED / "case.yaml", "--data", STORED / "data.nc", "-o", tmp_path / "result.nc")
    assert xarray.load_dataset(tmp_path / "result.nc").shape_error[-1] < 0.05


def test_a_stored_checkpoint_resumes(tmp_path):
    shutil.copy(STORED / "checkpoint.nc", tmp_path / "result.nc.checkpoint")
    done = heatmpi_command("invert", STORED / "case.yaml", "-o", tmp_path / "result.nc", "--resume")
    resumed, stored = (xarray.load_dataset(folder / "result.nc") for folder in (tmp_path, STORED))
    assert "resuming from iteration 1" in done.stderr
    assert np.array_equal(resumed.coefficients[:2], stored.coefficients[:2])


def test_a_stored_result_is_drawn_and_summarised_as_before(tmp_path):
    heatmpi_command("plot", STORED / "result.nc", "-o", tmp_path / "result.png")
    heatmpi_command("compare", "result.nc", "-o", tmp_path / "summary.nc", cwd=STORED)
    new, stored = (xarray.load_dataset(folder / "summary.nc") for folder in (tmp_path, STORED))
    xarray.testing.assert_equal(new[list(stored)], stored)
