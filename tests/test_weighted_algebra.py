"""The whitening of correlated noise and the elimination of the sensors' own errors, against dense matrices."""

import numpy as np
import pytest
from scipy import linalg
from support import relative

from heatmpi.inference.noise import Noise, Whitening, widths
from heatmpi.linalg.arrow import Arrow

TIMES = np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.01, 0.2, 39)]) + 5 * (np.arange(40) > 25)
"""Uneven, and with a pause."""
WHITE = np.array([1.0, 0.3, 1e-4])
CORRELATED = np.array([0.0, 2.0, 1.0])
TIME = np.array([1.0, 0.4, 3.0])


def matrices(whitening):
    """W for each of the three series."""
    return whitening(np.tile(np.eye(len(TIMES))[:, None], (1, 3, 1))).swapaxes(0, 1)


@pytest.mark.parametrize("correlated", [CORRELATED, 0 * CORRELATED], ids=["correlated", "white"])
@pytest.mark.parametrize("choices", [[1], [0, 1, 1], [0, 1, 7]], ids=["full", "gaps", "means"])
def test_whitening_inverts_the_covariance(choices, correlated):
    counts = np.random.default_rng(1).choice(choices, (len(TIMES), 3)).astype(float)
    whitening = Whitening(TIMES, counts, WHITE, correlated, TIME)
    for series, matrix in enumerate(matrices(whitening)):
        present = counts[:, series] > 0
        apart = abs(TIMES[present, None] - TIMES[present])
        covariance = correlated[series] * np.exp(-apart / TIME[series])
        covariance += np.diag(WHITE[series] / counts[present, series])
        assert relative((matrix.T @ matrix)[np.ix_(present, present)], np.linalg.inv(covariance)) < 1e-10
        assert not matrix[:, ~present].any() and not matrix[~present].any()
        assert whitening.log_determinant()[series] == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-9)


def test_some_series_are_whitened_as_among_all():
    values, some = np.random.default_rng(2).standard_normal((len(TIMES), 3, 2)), np.array([2, 1])
    whitening = Whitening(TIMES, np.ones((len(TIMES), 3)), WHITE, CORRELATED, TIME)
    assert np.array_equal(whitening(values[:, some], some), whitening(values)[:, some])


def test_a_doubted_reading_counts_little_even_without_white_noise():
    counts, spike = np.ones((2, len(TIMES), 3))
    counts[10], spike[:] = 1e-4, np.eye(len(TIMES))[10, :, None]
    squares = (Whitening(TIMES, counts, WHITE, CORRELATED, TIME)(spike) ** 2).sum(0)
    assert squares == pytest.approx(1e-4 / (WHITE + CORRELATED), rel=1e-3)


@pytest.mark.parametrize(("samples", "count"), [(100, 1), (1000, 1), (100, 10)])
def test_the_models_error_does_not_average_out_with_more_readings(samples, count):
    """Ten spans hold ten independent values, so a mean is known to a tenth of their variance."""
    noise = Noise(*np.array([[1e-9], [0], [1], [4], [0.1]]))
    whitening = noise.whitening(np.arange(samples) / samples, np.full((samples, 1), float(count)))
    assert 1 / (whitening(np.ones((samples, 1))) ** 2).sum() == pytest.approx(4 / 10)


def test_a_reading_does_not_stand_for_a_pause():
    assert widths(np.array([0.0, 1, 2, 50, 51])).tolist() == [1, 1, 2, 2, 1]


@pytest.fixture(params=[0, 1, 3], ids="{} kinds".format)
def arrow_and_dense(request):
    """The normal matrix of 4 sensors with 5 shared parameters."""
    random, kinds = np.random.default_rng(3), request.param
    shared, own = random.standard_normal((4, 9, 5)), random.standard_normal((4, 9, kinds))
    rows = np.c_[shared.reshape(-1, 5), linalg.block_diag(*own)]
    return Arrow((shared.mT @ shared).sum(0), own.mT @ shared, own.mT @ own), rows.T @ rows


def test_an_arrow_multiplies_and_solves(arrow_and_dense):
    arrow, dense = arrow_and_dense
    identity, load = np.eye(len(dense)), np.random.default_rng(4).uniform(0.1, 3, len(dense))
    assert relative(arrow @ identity, dense) < 1e-14
    assert relative((arrow / 3) @ load, dense @ load / 3) < 1e-14
    assert relative(arrow.scaled(load) @ identity, np.outer(load, load) * dense) < 1e-14
    assert relative(arrow.solve(load), np.linalg.solve(dense, load)) < 1e-12
    assert arrow.log_determinant() == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-11)


def test_an_arrows_inverse_and_draws(arrow_and_dense):
    arrow, dense = arrow_and_dense
    inverse, factor = np.linalg.inv(dense), arrow.draws(np.eye(len(dense)))
    assert relative(arrow.inverse_at(*np.indices((5, 5))), inverse[:5, :5]) < 1e-12
    assert relative(arrow.inverse_rows(slice(0, len(dense)), 5), inverse[:, :5]) < 1e-12
    assert relative(arrow.inverse_diagonal, np.diag(inverse)) < 1e-12
    assert relative(factor @ factor.T, inverse) < 1e-11


def test_an_arrow_of_very_exact_data_keeps_what_only_the_prior_decides():
    """Data of rank 20 outweigh the prior 1e12 times, as noise-free readings do."""
    random = np.random.default_rng(0)
    directions, _ = np.linalg.qr(random.standard_normal((200, 200)))
    strengths = np.r_[np.geomspace(1e12, 1, 20), np.zeros(180)]
    shared = directions * strengths @ directions.T + np.eye(200)
    arrow = Arrow((shared + shared.T) / 2, np.zeros((1, 1, 200)), np.ones((1, 1, 1)))
    exact = np.einsum("ij,j,ij->i", directions, 1 / (1 + strengths), directions)
    np.testing.assert_allclose(arrow.inverse_diagonal[:200], exact, rtol=0.01)
