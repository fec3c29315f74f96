"""Written files follow the CF conventions, as far as their released names and units allow."""

import netCDF4
import numpy as np
import pytest
import xarray
from support import SMALL, case_of

from heatmpi.bundle import Bundle
from heatmpi.parallel import Ranks
from heatmpi.pipeline.inversion import Inversion
from heatmpi.pipeline.simulation import Simulation
from heatmpi.records.reading import simulated_record


@pytest.fixture(scope="module")
def bundles():
    case = case_of(SMALL, {"method.iterations": 1})
    data = Simulation(case, Ranks()).run()
    return {"measurements": data, "result": Inversion(case, simulated_record(data, case), Ranks()).run()}


@pytest.mark.parametrize("kind", ["measurements", "result"])
def test_a_file_has_the_attributes_and_types_of_cf(bundles, kind, tmp_path):
    bundles[kind].write(tmp_path / "file.nc")
    with netCDF4.Dataset(tmp_path / "file.nc") as file:
        assert (file.Conventions, file["time"].standard_name) == ("CF-1.8", "time")
        assert file.title and file.history
        variables = list(file.variables.values())
        attributes = [value for owner in (file, *variables) for value in owner.__dict__.values()]
        types = [variable.dtype for variable in variables] + [np.asarray(value).dtype for value in attributes]
        assert np.dtype(np.int64) not in types
    opened = xarray.load_dataset(tmp_path / "file.nc", decode_timedelta=True)
    assert opened.time.dtype == float
    xarray.testing.assert_equal(opened, bundles[kind].to_xarray())


def test_no_number_loses_a_digit(tmp_path):
    bundle = Bundle.new("checkpoint", seed=2**40 + 1, step=0.1)
    bundle.add_unlabelled("counts", [1, 2**31])
    bundle.add_unlabelled("iterate", [1 / 3])
    bundle.write(tmp_path / "file.nc")
    read = Bundle.read(tmp_path / "file.nc", "checkpoint")
    assert (read.attrs["seed"], read.attrs["step"]) == (2**40 + 1, 0.1)
    assert (read["counts"].tolist(), read["iterate"].tolist()) == ([1, 2**31], [1 / 3])
