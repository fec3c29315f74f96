"""Files of every released format stay usable."""

import shutil

import numpy as np
import pytest
import xarray
from support import DATA, heatmpi_command


@pytest.fixture(params=["format-1", "format-2"])
def folder(request):
    return DATA / request.param


def test_stored_measurements_invert(folder, tmp_path):
    heatmpi_command("invert", folder / "case.yaml", "--data", folder / "data.nc", "-o", tmp_path / "result.nc")
    assert xarray.load_dataset(tmp_path / "result.nc").shape_error[-1] < 0.05


def test_a_stored_checkpoint_resumes(folder, tmp_path):
    shutil.copy(folder / "checkpoint.nc", tmp_path / "result.nc.checkpoint")
    done = heatmpi_command("invert", folder / "case.yaml", "-o", tmp_path / "result.nc", "--resume")
    resumed, stored = (xarray.load_dataset(each / "result.nc") for each in (tmp_path, folder))
    assert "resuming from iteration 1" in done.stderr
    assert np.array_equal(resumed.coefficients[:2], stored.coefficients[:2])


def test_a_stored_result_is_drawn_and_summarised_as_before(folder, tmp_path):
    heatmpi_command("plot", folder / "result.nc", "-o", tmp_path / "result.png")
    heatmpi_command("compare", "result.nc", "-o", tmp_path / "summary.nc", cwd=folder)
    new, stored = (xarray.load_dataset(each / "summary.nc") for each in (tmp_path, folder))
    xarray.testing.assert_equal(new[list(stored)], stored)
