"""True voids that are curves or profiles, and need not be star-shaped."""

import numpy as np
import pytest
from support import case_of, relative

import heatmpi
from heatmpi.physics.scaling import ScaledCase
from heatmpi.results.accuracy import shape_error
from heatmpi.shapes.grids import unit_grid

RADIUS = "(0.35 + 0.08*cos(2*{0} - t) + 0.04*sin(3*{0}))"
ANGLE = "(s + 0.3*sin(s))"
HORSESHOE = [f"(0.4 + 0.14*cos(s))*{name}(2*sin(s))" for name in ("cos", "sin")]
"""It holds neither the origin nor any point from which all of it can be seen."""
NOTCHED = [[-0.4, -0.4], [0.4, -0.4], [0.4, 0.4], [0.15, 0.4], [0.15, -0.1], [-0.15, -0.1], [-0.15, 0.4], [-0.4, 0.4]]
LAMPS = {"wall": {"flux": "t", "transfer": 1}, "void": "insulated"}
SYNTHETIC = {"noise": 0, "samples": 20, "sensors": 12, "duration": 0.5}


def readings(truth, conditions=None, **grid):
    document = {"truth": truth, "conditions": conditions or {}, "synthetic": SYNTHETIC | {"grid": grid}}
    data = heatmpi.simulate(case_of(document))
    return data.temperature if conditions else data.flux


@pytest.mark.parametrize("conditions", [None, LAMPS, LAMPS | {"start": "steady", "void": {"temperature": 1}}])
@pytest.mark.parametrize("sense", ["", "-"])
def test_a_star_shaped_curve_reads_as_its_radius_does(conditions, sense):
    """At an uneven pace, and in either sense."""
    angle = f"({sense}{ANGLE})"
    curve = [f"{RADIUS.format(angle)}*{name}{angle}" for name in ("cos", "sin")]
    centre = {"centre": [0.1, "0.2*t"]}
    by_radius = readings({"radius": RADIUS.format("phi")} | centre, conditions)
    assert relative(readings({"curve": curve} | centre, conditions), by_radius) < 2e-4


def test_a_curve_stands_beside_a_void_with_a_radius():
    other = {"radius": 0.15, "centre": [-0.4, 0]}
    as_curve = readings([{"curve": ["0.2*cos(s)", "0.2*sin(s)"], "centre": [0.4, 0]}, other], tolerance=1e-3)
    assert relative(as_curve, readings([{"radius": 0.2, "centre": [0.4, 0]}, other], tolerance=1e-3)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "conditions"), [({"curve": HORSESHOE}, LAMPS), ({"profile": NOTCHED}, None)], ids=["curve", "profile"]
)
def test_both_solvers_agree_on_a_void_that_is_not_star_shaped(truth, conditions):
    by_boundary = readings(truth, conditions)
    assert relative(readings(truth, conditions, solver="fem", tolerance=1e-2), by_boundary) < 1e-2
    assert relative(readings({"radius": 0.4}, conditions), by_boundary) > 3e-2


def pot(profile, origin):
    sides = {"floor": [[0, 0], [1, 0]], "wall": [[1, 0], [1, 1]], "top": [[1, 1], [0, 1]]}
    return {
        "body": {"axisymmetric": True, "outline": sides},
        "conditions": {
            "start": "steady",
            "wall": {"transfer": 5},
            "sides": {"top": "insulated"},
            "void": {"temperature": 1},
        },
        "shape": {"origin": origin},
        "truth": {"profile": profile},
        "synthetic": SYNTHETIC
        | {"sensors": [{"at": [0.9, z]} for z in (0.1, 0.5, 0.9)], "grid": {"tolerance": 1e-3, "n_t": 4}},
    }


@pytest.mark.slow
def test_an_undercut_pot_reads_the_same_from_an_origin_that_sees_all_of_it():
    undercut = [[0.4, 1], [0.4, 0.6], [0.7, 0.5], [0.7, 0.3], [0, 0.3]]
    hidden, seen = (case_of(pot(undercut, [0, z])) for z in (1, 0.5))
    assert ScaledCase(hidden).true_curves and not ScaledCase(seen).true_curves
    assert relative(heatmpi.simulate(hidden).temperature, heatmpi.simulate(seen).temperature) < 3e-3


def test_the_shape_error_of_a_curve_counts_what_is_missed():
    times, directions = np.linspace(0, 1, 3), unit_grid(2, 256).directions
    circle = ScaledCase(case_of({"truth": {"curve": ["0.4*cos(s)", "0.4*sin(s)"]}}))
    assert shape_error(circle, times, np.tile(0.44 * directions, (3, 1, 1)), 1) == pytest.approx(0.1, rel=0.01)

    # This circle lies within one end of the horseshoe, and is nowhere far from its edge.
    horseshoe = ScaledCase(case_of({"truth": {"curve": HORSESHOE}}))
    assert shape_error(horseshoe, times, np.tile([0.4, 0] + 0.13 * directions, (3, 1, 1)), 1) > 1


@pytest.mark.slow
def test_a_kite_is_inverted_scored_and_drawn():
    kite = ["0.3*cos(s) + 0.2*cos(2*s) - 0.1", "0.45*sin(s)"]
    synthetic = {"sensors": 24, "samples": 40, "grid": {"tolerance": 1e-3}}
    case = case_of({"truth": {"curve": kite}, "synthetic": synthetic, "shape": {"n_k": "auto", "n_l": 0}})
    result = heatmpi.invert(case)
    assert result.shape_error[-1] < 0.1 < result.shape_error[0]
    (axes,) = heatmpi.plot(result, "void").axes
    (truth,) = (line for line in axes.lines if line.get_linestyle() == "--")
    s = np.linspace(0, 2 * np.pi, len(truth.get_xdata()))
    assert np.allclose(truth.get_data(), [0.3 * np.cos(s) + 0.2 * np.cos(2 * s) - 0.1, 0.45 * np.sin(s)])


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"curve": ["0.3*cos(s)", "0.05*s"]}, "truth.curve must be closed"),
        ({"curve": ["0.3*cos(s)", "0.3*sin(2*s)"]}, "crosses itself"),
        ({"curve": ["0.3*cos(s)", "(0.31 - 0.6*t)*sin(s)"]}, "encloses nothing, at t = 0.52"),
        ({"curve": ["0.4*cos(s)**3", "0.4*sin(s)**3"]}, "cusp"),
        ({"curve": ["1.1*cos(s)", "0.3*sin(s)"]}, "truth.curve cannot be solved for: it reaches the wall"),
        ({"curve": ["0.3*cos(phi)", "0.3*sin(phi)"]}, "unknown name 'phi'; this formula may use t, s"),
        ({"curve": ["0.3*cos(s)"]}, "truth.curve"),
        ({"curve": HORSESHOE, "radius": 0.3}, "not both"),
        ({"profile": [[-0.3, -0.3], [0.3, 0.3], [0.3, -0.3], [-0.3, 0.3]]}, "truth.profile crosses itself"),
        ([{"curve": HORSESHOE}, {"radius": 0.05, "centre": [0.4, 0]}], "touch"),
    ],
)
def test_a_bad_curve_is_refused(truth, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.simulate(case_of({"truth": truth}))
