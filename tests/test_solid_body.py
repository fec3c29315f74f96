"""Wrong constants and rough sensors must neither feign a void nor hide one."""

import numpy as np
import pytest
import xarray
from lining import CONDUCTIVITY, DIFFUSIVITY, recovered, rms
from scipy import special
from support import concentric_flux

TIMES = np.linspace(0, 0.6, 41)
SENSORS = 12


def solid_flux():
    """Into a solid unit disc whose wall is at the temperature t."""
    rates = special.jn_zeros(0, 400) ** 2
    return np.where(TIMES > 0, 1 / 2 - np.exp(-np.outer(TIMES, rates)) @ (2 / rates), 0)


def stop_reason(flux, error, gain, seed):
    """The conductivity is stated too high by the share ``error``, and the diffusivity too low."""
    random, flux = np.random.default_rng(seed), flux[:, None] * 100 * CONDUCTIVITY / 0.1
    read = flux * random.normal(1, gain, SENSORS) + random.normal(0, 0.005 * rms(flux), (len(TIMES), SENSORS))
    data = xarray.Dataset(
        {"flux": (("time", "sensor"), read), "temperature": (("time", "sensor"), 0 * read + 100 * TIMES[:, None])},
        {"time": TIMES * 0.1**2 / DIFFUSIVITY, "angle": ("sensor", np.arange(SENSORS) * 2 * np.pi / SENSORS)},
    )
    body = {"wall": 0.1, "conductivity": CONDUCTIVITY * (1 + error), "diffusivity": DIFFUSIVITY * (1 - error)}
    document = {"body": body, "shape": {"n_k": 2, "n_l": 1}, "method": {"iterations": 0}}
    return recovered(data, document=document).stop_reason


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("error", "gain"), [(0.05, 0), (0, 0.03), (0.05, 0.03), (-0.05, 0.03)])
def test_a_solid_disc_shows_no_void(error, gain, seed):
    assert stop_reason(solid_flux(), error, gain, seed) == "no void"


@pytest.mark.parametrize("radius", [0.05, 0.3])
def test_a_void_is_not_put_down_to_constants_and_sensors(radius):
    assert stop_reason(concentric_flux(TIMES, radius, 2), 0.05, 0.03, 0) != "no void"
