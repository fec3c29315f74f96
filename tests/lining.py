"""A lining in SI units, whose constants and sensors the tests get wrong. No scale of it is 1."""

import warnings

import numpy as np
from recovery import without_truth
from support import case_of

import heatmpi

CONDUCTIVITY = 2.5
DIFFUSIVITY = 1.2e-6
EXACT = {"conductivity": 0, "diffusivity": 0}
PERFECT = {"gain": 0, "offset": 0, "response_time": 0}
LINING = {
    "body": {
        "dimension": 1,
        "wall": 0.1,
        "conductivity": CONDUCTIVITY,
        "diffusivity": DIFFUSIVITY,
        "initial_temperature": 20,
    },
    "conditions": {
        "wall": {"flux": 3000, "transfer": 40, "ambient": 50},
        "void": {"temperature": "20 + 280*t/(t + 300)"},
    },
    "uncertainty": EXACT | {"sensors": PERFECT},
    "truth": {"thickness": "0.06 - 0.008*t/4000"},
    "synthetic": {"duration": 4000, "samples": 100, "depths": [0, 0.01, 0.025], "noise": 0.003},
    "shape": {"n_l": 1},
}


def thickness_of(time):
    return 0.06 - 0.008 * time / 4000


def simulated(overrides=None, document=LINING):
    return heatmpi.simulate(case_of(document, overrides))


def recovered(data, overrides=None, document=LINING):
    """The truth is not given. Warnings are left in the result, for the test to look at."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", heatmpi.HeatmpiWarning)
        return heatmpi.invert(case_of(without_truth(document), overrides), data)


def rms(values):
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))


def band_of(result):
    return rms(result.thickness_std)


def error_of(result):
    return result.thickness - thickness_of(result.time)


def assert_honest(result):
    """A good fit, no warning, and the truth within three deviations at every time."""
    assert result.warnings == ""
    assert abs(result.misfit_ratio - 1) < 0.15
    assert (abs(error_of(result)) < 3 * result.thickness_std).all()
