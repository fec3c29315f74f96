"""What the inversions of discs and of slabs share."""

import pytest
from support import case_of

import heatmpi

FURNACE = {"wall": {"transfer": 3}, "void": {"temperature": 1}}


def without_truth(document):
    return {name: section for name, section in document.items() if name != "truth"}


def inverted(document, overrides=None, select=None):
    """Data are simulated from the truth, which the inversion is not given."""
    data = heatmpi.simulate(case_of(document, overrides))
    return heatmpi.invert(case_of(without_truth(document), overrides), data.isel(select or {}))


def assert_fits(result):
    assert result.misfit_ratio == pytest.approx(1, abs=0.15)
