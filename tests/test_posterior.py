"""The statistical model as users meet it: the stored prior, the posterior for samplers, and `heatmpi diagnose`."""

import numpy as np
import pytest
import xarray
from lining import LINING, recovered, rms, simulated
from scipy.special import logsumexp
from support import DATA, case_of, diagnosed, heatmpi_command

import heatmpi
from heatmpi.case.documents import parse_yaml
from heatmpi.inference.randomised import check_band
from heatmpi.pipeline import posterior

UNSURE = {"uncertainty": {}, "shape.n_l": 3}
SPLINES = UNSURE | {"shape.time_basis": "splines", "shape.n_l": 11}


@pytest.fixture(scope="module")
def data():
    return simulated()


@pytest.fixture(scope="module", params=[UNSURE, SPLINES], ids=["legendre", "splines"])
def resolved(request, data):
    """A result that has learnt its prior, the case that it resolved to, and the result of that case."""
    learnt = recovered(data, request.param)
    case = case_of(parse_yaml(learnt.resolved_case, "the result"))
    return learnt, case, heatmpi.invert(case, data)


def test_the_resolved_case_fixes_what_was_learnt(resolved):
    learnt, case, fixed = resolved
    assert case.prior.amplitude == learnt.hyperparameter_value.sel(hyperparameter="prior.amplitude")
    assert (case.uncertainty.diffusivity, case.shape.time_basis) == ("5%", learnt.time_basis)
    assert ("prior.time_scale" in learnt.hyperparameter) == (learnt.time_basis == "splines")
    np.testing.assert_allclose(fixed.hyperparameter_value, learnt.hyperparameter_value, rtol=1e-12)
    assert (learnt.hyperparameter_log_std > 0).all() and (fixed.hyperparameter_log_std == 0).all()
    assert (abs(fixed.thickness - learnt.thickness) < learnt.thickness_std).all()


def test_a_given_prior_is_in_metres(data):
    """The quadratic term is far below what the data resolve, so its band is the prior's."""
    prior = {"amplitude": 1e-6, "temporal_decay": 0.5, "size_factor": 2}
    model = heatmpi.forward_model(case_of(LINING, {"shape.n_l": 2, "prior": prior}), data, posterior=True)
    assert model.prior_precision.diagonal()[2] ** -0.5 == pytest.approx(1e-6 * 0.5**2 * 2)


def test_the_posterior_model_has_the_bands_gaussian(resolved, data):
    _, case, result = resolved
    model = heatmpi.forward_model(case, data, posterior=True)
    size = len(model.start)
    assert model.keys[0] == "shape" and "uncertainty.diffusivity" in model.keys and len(model.keys) == size
    assert list(model.constants(model.start).values()) == pytest.approx(result.estimate.values, rel=1e-12)

    jacobian = model.jacobian(model.start) @ np.eye(size) / model.noise[:, None]
    covariance = np.linalg.inv(jacobian.T @ jacobian + model.prior_precision.toarray())
    thickness = np.array([model.void_points(unit)[:, 0, 0] for unit in np.eye(size)]).T
    assert rms(np.sqrt(np.vecdot(thickness @ covariance, thickness))) == pytest.approx(
        rms(result.thickness_std), rel=0.1
    )

    z = 0.3 * np.random.default_rng(0).standard_normal(size)
    ahead, here, behind = (model.log_posterior(model.from_standard(sign * z)) for sign in (1, 0, -1))
    assert 2 * here - ahead - behind == pytest.approx(z @ z, rel=0.1)
    assert model.log_posterior(model.start + np.eye(size)[0]) == -np.inf


def test_the_band_is_the_integral_over_the_hyperparameters(data, monkeypatch):
    """One hyperparameter is learnt, so that a fine trapezoidal rule can stand in for the simplex."""
    given = dict.fromkeys(["spatial_decay", "temporal_decay"], 0.6) | {
        "size_factor": 1,
        "centre_factor": 1,
        "motion_factor": 1,
    }
    settings = {"prior": given, "shape.n_l": 6}
    result = recovered(data, settings)

    def on_a_line(laplace):
        steps = np.linspace(-6, 6, 121)[:, None] * laplace.prior.is_learnt
        nodes = [laplace._given(laplace.mode.hyperparameters + step) for step in steps]
        logarithms = np.array([-node.deviance / 2 for node in nodes])
        return zip(np.exp(logarithms - logsumexp(logarithms)), nodes, strict=True)

    monkeypatch.setattr(posterior.LaplacePosterior, "at_nodes", on_a_line)
    assert rms(result.thickness_std) == pytest.approx(rms(recovered(data, settings).thickness_std), rel=0.15)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"prior.amplitude": -1}, "prior.amplitude: should be greater than 0"),
        ({"prior.amplitud": 1}, "did you mean 'prior.amplitude'"),
        ({"shape.time_basis": "splines"}, "splines needs 4 or more"),
        (SPLINES | {"method.name": "lbfgs"}, "splines need a prior"),
        (SPLINES | {"shape.n_l": 5000}, "5,000 splines, but the record has only 101 times"),
        ({"shape.n_l": 200}, "at most 128"),
    ],
)
def test_a_mistake_in_the_prior_is_named(overrides, message, data):
    with pytest.raises(heatmpi.InputError, match=message):
        recovered(data, overrides)


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [(1, "holds"), (0.7, "is too narrow"), (1.4, "is too wide"), (3, "is too wide for a linear model")],
)
def test_the_check_of_a_band_can_fail_on_either_side(gain, verdict):
    """The true model is ``gain`` times as sensitive as the linearised one."""
    draws = np.random.default_rng(0).standard_normal((8, 3))
    check = check_band(draws, lambda change: (1 - gain) * change, np.linalg.norm)
    assert check.verdict == verdict
    assert gain == 3 or check.ratio == pytest.approx(1 / gain, rel=0.03)


@pytest.mark.slow
def test_a_diagnosis_needs_no_data_file_and_agrees_on_two_ranks(tmp_path):
    measured = {"conditions.wall": {"temperature": "measured"}, "synthetic.heating": "t/40"}
    result = recovered(simulated(measured), measured)
    printed = diagnosed(result, tmp_path)
    assert f"misfit_ratio {result.misfit_ratio:.3f}" in printed
    assert "band: it holds" in printed and "advice: none" in printed
    assert diagnosed(result, tmp_path, ranks=2) == printed


def test_a_stated_temperature_is_not_refitted(tmp_path):
    steady = {"conditions": {"start": "steady", "wall": {"transfer": 40}, "void": {"temperature": 300}}}
    result = recovered(simulated(steady | {"conditions.void.temperature": 200}), steady | {"shape.n_l": "auto"})
    printed = diagnosed(result, tmp_path)
    assert result.warnings and "tried" not in printed.replace("was tried", "") and "advice: none" in printed


@pytest.mark.slow
def test_an_old_result_is_diagnosed_with_its_data(tmp_path):
    old = xarray.load_dataset(DATA / "format-4/result.nc")
    printed = heatmpi_command("diagnose", DATA / "format-4/result.nc", "--data", DATA / "format-4/data.nc").stdout
    assert float(printed.partition("misfit_ratio ")[2][:5]) == pytest.approx(old.misfit_ratio, abs=0.02)
