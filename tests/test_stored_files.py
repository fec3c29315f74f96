"""Files of every released format stay usable."""

import shutil

import numpy as np
import pytest
import xarray
from support import DATA, heatmpi_command


@pytest.fixture(params=[f"format-{name}" for name in (1, 2, 3, "3-voids", 4, 5, "5-vessel", 6, 7)])
def folder(request):
    return DATA / request.param


@pytest.mark.slow
def test_stored_measurements_invert(folder, tmp_path):
    heatmpi_command("invert", folder / "case.yaml", "--data", folder / "data.nc", "-o", tmp_path / "result.nc")
    assert xarray.load_dataset(tmp_path / "result.nc").shape_error[-1] < 0.05


@pytest.mark.slow
def test_a_stored_checkpoint_resumes(folder, tmp_path):
    shutil.copy(folder / "checkpoint.nc", tmp_path / "result.nc.checkpoint")
    done = heatmpi_command("invert", folder / "case.yaml", "-o", tmp_path / "result.nc", "--resume")
    resumed, stored = (xarray.load_dataset(each / "result.nc") for each in (tmp_path, folder))
    before = len(xarray.load_dataset(folder / "checkpoint.nc").history_objective)
    assert f"resuming from iteration {before}" in done.stderr
    assert np.array_equal(resumed.coefficients[: before + 1], stored.coefficients[: before + 1])


@pytest.mark.slow
def test_a_stored_result_is_drawn_and_summarised_as_before(folder, tmp_path):
    heatmpi_command("plot", folder / "result.nc", "-o", tmp_path / "result.png")
    heatmpi_command("compare", "result.nc", "-o", tmp_path / "summary.nc", cwd=folder)
    new, stored = (xarray.load_dataset(each / "summary.nc") for each in (tmp_path, folder))
    xarray.testing.assert_equal(new[list(stored)], stored)
