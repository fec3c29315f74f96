"""Voids that are found with no first guess and no basis from the user, and poor fits that are explained."""

import re
import warnings

import numpy as np
import pytest
import xarray
from scipy.interpolate import BSpline
from support import case_of, diagnosed, distance_from_truth, heatmpi_command, write_yaml

import heatmpi
from heatmpi import cli
from heatmpi.case.formula import Formula
from heatmpi.results.checkpoint import Checkpoint

AUTO = {"shape.n_k": "auto", "shape.n_l": "auto"}
SENSORS = {"sensors": 16, "grid": {"tolerance": 3e-4}}
LOBED = {"truth": {"radius": "0.6 + 0.05*cos(5*phi)"}, "synthetic": SENSORS | {"samples": 30, "duration": 0.5}}
BREATHING = {
    "truth": {"radius": "0.5 + 0.05*sin(5*t) + 0.05*cos(phi - 4*t)"},
    "synthetic": SENSORS | {"samples": 200, "duration": 5, "heating": "t/(t + 0.2)"},
}
SPALLING = {
    "body": {"dimension": 1},
    "conditions": {"start": "steady", "wall": {"transfer": 5}, "void": {"temperature": 1}},
    "truth": {"thickness": "0.8 - 0.004*t - 0.05*(1 + tanh(2*(t - 13)))"},
    "synthetic": {"duration": 20, "samples": 400, "depths": [0.2, 0.4], "quantities": ["temperature"], "noise": 0.002},
}


def recovered(document, overrides=None, data=None):
    """The truth is not given. Warnings are left in the result."""
    data = heatmpi.simulate(case_of(document)) if data is None else data
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", heatmpi.HeatmpiWarning)
        return heatmpi.invert(case_of(document, {"truth": None} | (overrides or {})), data)


def error_and_coverage(result, document):
    radius = Formula(str(document["truth"]["radius"]), ("t", "phi"), "radius")
    axes = [Formula(axis, ("t",), "centre") for axis in document["truth"].get("centre", ["0", "0"])]
    distance, true = distance_from_truth(
        result, lambda t, phi: radius(t=t, phi=phi), lambda t: np.stack([axis(t=t) + 0 * t for axis in axes], -1)
    )
    return np.sqrt(np.mean(distance**2) / np.mean(true**2)), (abs(distance) < 1.96 * result.void_std).mean()


@pytest.mark.parametrize("void", [{}, {"void": "insulated"}], ids=["cold", "insulating"])
def test_a_small_void_that_goes_round(void):
    truth = {"radius": 0.25, "centre": ["0.4*cos(1 - 5*t)", "0.4*sin(1 - 5*t)"]}
    document = {"conditions": void, "truth": truth, "synthetic": SENSORS | {"samples": 60, "noise": 0.003}}
    result = recovered(document)
    error, coverage = error_and_coverage(result, document)
    assert (result.warnings, result.stop_reason) == ("", "converged")
    assert error < 0.04 and coverage > 0.9


def test_the_first_guess_finds_a_thin_wall():
    document = {"truth": {"radius": "0.88 + 0.01*cos(2*phi)"}, "synthetic": SENSORS | {"samples": 30, "duration": 0.2}}
    result = recovered(document, AUTO)
    assert result.coefficients.sel(iteration=0, degree=0).max() == pytest.approx(0.88, abs=0.01)
    assert error_and_coverage(result, document)[0] < 1e-3


def test_a_given_radius_and_lbfgs_keep_their_start():
    for setting, radius in (({"shape.initial_radius": 0.4}, 0.4), ({"method.name": "lbfgs"}, 0.3)):
        first = recovered(LOBED, setting | {"method.iterations": 1}).coefficients.sel(iteration=0).values
        assert first[first != 0] == pytest.approx([radius])


def test_auto_grows_to_a_lone_mode_and_no_further():
    result = recovered(LOBED, AUTO)
    assert (result.n_k, result.n_l, result.time_basis, result.warnings) == (5, 4, "legendre", "")
    assert error_and_coverage(result, LOBED)[0] < 0.01


def test_auto_stays_small_for_a_plain_void():
    result = recovered(LOBED | {"truth": {"radius": "0.5 + 0.05*t*cos(phi)"}}, AUTO)
    assert (result.n_k, result.n_l, result.warnings) == (3, 4, "")


@pytest.fixture(scope="module")
def breathing():
    return heatmpi.simulate(case_of(BREATHING))


@pytest.mark.slow
def test_the_default_basis_grows_and_says_so(breathing):
    result = recovered(BREATHING, data=breathing)
    error, coverage = error_and_coverage(result, BREATHING)
    assert result.time_basis == "splines" and result.warnings.startswith("the default basis is too small")
    assert error < 0.01 and coverage > 0.9


@pytest.mark.slow
def test_a_named_basis_is_kept_and_the_diagnosis_names_auto(breathing, tmp_path):
    result = recovered(BREATHING, {"shape.n_k": 2, "shape.n_l": 9}, breathing)
    assert (result.n_k, result.n_l, result.time_basis) == (2, 9, "legendre")
    assert "`heatmpi diagnose`" in result.warnings
    assert "Use shape.n_k: auto and shape.n_l: auto" in diagnosed(result, tmp_path)


@pytest.mark.slow
def test_uncertain_constants_do_not_slide_in_a_long_record(breathing):
    result = recovered(BREATHING, AUTO | {"uncertainty": {"conductivity": "5%", "diffusivity": "5%"}}, breathing)
    assert (result.warnings, result.stop_reason) == ("", "converged")
    assert (abs(result.estimate - 1) < 2.5 * result.estimate_std).all()
    assert error_and_coverage(result, BREATHING)[1] > 0.9


@pytest.fixture(scope="module", params=["auto", 0.7], ids=["guessed", "given"])
def spalling(tmp_path_factory, request):
    """The arguments of a run whose basis grows, its result, and the checkpoints that it wrote on its way."""
    folder = tmp_path_factory.mktemp("spalling")
    case = write_yaml(folder / "case.yaml", SPALLING | {"shape": {"n_l": "auto", "initial_thickness": request.param}})
    heatmpi.simulate(case_of(SPALLING)).to_netcdf(folder / "data.nc")
    arguments, save, kept = ["invert", str(case), "--data", str(folder / "data.nc")], Checkpoint.save, {}

    def save_and_keep(checkpoint, course):
        save(checkpoint, course)
        kept.setdefault(course.degrees, checkpoint.path.read_bytes())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_keep)
        assert cli.main([*arguments, "-o", str(folder / "result.nc")]) == 0
    return arguments, xarray.load_dataset(folder / "result.nc"), kept


@pytest.mark.slow
def test_a_sudden_loss_is_followed(spalling):
    result = spalling[1]
    error = result.thickness[:, 0] - Formula(SPALLING["truth"]["thickness"], ("t",), "thickness")(t=result.time.values)
    assert (result.time_basis, result.warnings) == ("splines", "")
    assert abs(error).max() < 0.005 and (abs(error) < 1.96 * result.thickness_std[:, 0]).mean() > 0.9
    assert result.thickness[:, 0].differentiate("time").idxmin() == pytest.approx(13, abs=0.2)


@pytest.mark.slow
def test_the_stored_knots_and_coefficients_give_the_void(spalling):
    result = spalling[1]
    constant, *splines = result.coefficients.values[-1, :, 0]
    face = constant + BSpline(result.knot.values, splines, 3)(result.time.values)
    assert len(splines) == result.n_l
    np.testing.assert_allclose(face, result.void_points[:, 0, 0], rtol=1e-12)


@pytest.mark.slow
def test_a_run_resumes_in_each_of_its_bases_to_the_bit(spalling, tmp_path):
    arguments, result, kept = spalling
    assert len(kept) > 1 or "initial_thickness: auto" in result.case
    for content in kept.values():
        (tmp_path / "resumed.nc.checkpoint").write_bytes(content)
        assert "resuming from" in heatmpi_command(*arguments, "-o", tmp_path / "resumed.nc", "--resume").stderr
        resumed = xarray.load_dataset(tmp_path / "resumed.nc")
        for name in ("coefficients", "thickness_std", "objective"):
            assert resumed[name].equals(result[name]), name


@pytest.mark.slow
def test_two_ranks_grow_alike(spalling, tmp_path):
    arguments, result, _ = spalling
    heatmpi_command(*arguments, "-o", tmp_path / "shared.nc", ranks=2)
    shared = xarray.load_dataset(tmp_path / "shared.nc")
    assert shared.coefficients.shape == result.coefficients.shape
    assert (abs(shared.thickness - result.thickness) / result.thickness_std).max() < 1e-3


@pytest.mark.parametrize(
    ("true", "stated", "advice"),
    [
        ("insulated", {"temperature": "initial"}, "Use conditions.void: insulated,"),
        ({"temperature": "initial"}, "insulated", "Use conditions.void: {temperature: initial},"),
    ],
)
@pytest.mark.slow
def test_a_wrong_condition_on_the_void_is_named(true, stated, advice, tmp_path):
    document = LOBED | {"conditions": {"void": true}, "truth": {"radius": "0.6 + 0.05*cos(2*phi)"}}
    result = recovered(document, {"conditions.void": stated, "shape": {"n_k": 3, "n_l": 0}})
    assert result.misfit_ratio > 3 and advice in diagnosed(result, tmp_path)


@pytest.mark.slow
def test_a_transfer_coefficient_is_named_with_its_value(tmp_path):
    slab = {"body": {"dimension": 1}, "conditions": {"void": {"transfer": 2}}, "truth": {"thickness": 0.5}}
    document = slab | {"synthetic": {"noise": 0.002}, "shape": {"n_l": 0}}
    result = recovered(document, {"conditions.void": "insulated"})
    named = re.search(r"Use conditions.void: \{transfer: ([\d.]+)", diagnosed(result, tmp_path))
    assert named and float(named[1]) == pytest.approx(2, rel=0.05)
