"""A deposit in the cut finite elements, against exact solutions, the solver for walls and finite differences."""

import sys

import numpy as np
import pytest
from support import case_of, heatmpi_command, launch, relative, run
from vessels import POT

import heatmpi
from heatmpi.parallel import Ranks, world
from heatmpi.pipeline.inputs import record_for
from heatmpi.pipeline.inversion import Inversion
from heatmpi.solvers.fem.section.equations import VOID
from heatmpi.solvers.fem.section.field import SectionField, temperature_ranges

BRICK = {"name": "brick", "conductivity": "8 + 0.004*T", "heat_capacity": 2e6}
SKULL = {"name": "skull", "deposit": True, "conductivity": "1.5 + 0.001*T", "heat_capacity": 1e5}
COOLED = {"transfer": 300, "ambient": 30}
HELD = {"temperature": 1100}
RADIATING = {"transfer": 50, "emissivity": 0.5, "ambient": 1100}
TURN = np.linspace(0, np.pi, 400)
DEPTHS = np.array([0, 0.15, 0.3])


def simulated(document, overrides=None):
    return heatmpi.simulate(case_of(document, {"synthetic.noise": 0} | (overrides or {})))


def round_body(thickness, void, depths, **body):
    """A body of radius 1, with sensors on one ray."""
    return {
        "body": {"materials": [BRICK, SKULL], "temperature_scale": "celsius"} | body,
        "conditions": {"start": "steady", "wall": COOLED, "void": void},
        "truth": {"radius": f"1 - ({thickness})"},
        "synthetic": {
            "duration": 3e6,
            "samples": 6,
            "quantities": ["temperature"],
            "sensors": [{"at": [0.8 * (1 - depth), 0.6 * (1 - depth)]} for depth in depths],
            "grid": {"tolerance": 3e-3},
        },
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "void"), [("cylinder", HELD), pytest.param("sphere", RADIATING, marks=pytest.mark.slow)]
)
def test_a_round_body_agrees_with_the_solver_for_walls(form, void):
    """The void wears 50 mm, and then leaves 100 mm of deposit, which closes over the last sensor."""
    thickness, depths = "0.45 - 0.2*t/3e6 + 0.25*(t/3e6)^2 + 0.01*(t/3e6)^3", [*DEPTHS, 0.46]
    ball = {"axisymmetric": True, "outline": np.c_[np.sin(TURN), np.cos(TURN)].round(12).tolist()}
    section = round_body(thickness, void, depths, **ball if form == "sphere" else {})
    wall = round_body(thickness, void, depths, dimension=1, form=form, radius=1, wall=0.9)
    del wall["synthetic"]["sensors"]
    settings = {"synthetic.depths": depths, "synthetic.grid.tolerance": 1e-4}
    expected = simulated(wall | {"truth": {"thickness": thickness}}, settings).temperature
    found = simulated(section).temperature
    assert relative(found[:, :-1], expected[:, :-1]) < 3e-3
    assert float(found[-1, -1]) == pytest.approx(float(expected[-1, -1]), rel=0.01)


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_a_flat_deposit_has_its_exact_resistance_however_the_rays_meet_it(side):
    """A plate of 0.4 m gains 0.05 m of deposit, and settles. Rays meet it at up to 45 degrees."""
    origin, distance = ([0, 1], "0.6 - 0.05") if side == "inside" else ([0, 0], "0.4 + 0.05")
    heights = [0.1, 0.3, 0.42]
    plate = {
        "body": {
            "outline": {"cold": [[-0.4, 0], [0.4, 0]], "rest": [[0.4, 0], [0.4, 1], [-0.4, 1], [-0.4, 0]]},
            "void": side,
            "materials": [BRICK | {"conductivity": 8}, SKULL | {"conductivity": 2}],
        },
        "conditions": {"start": "steady", "wall": "insulated", "sides": {"cold": {"temperature": 0}}, "void": HELD},
        "shape": {"origin": origin},
        "truth": {"radius": f"({distance}*(1 - exp(-t/1e5)))/max(abs(sin(phi)), 0.3)"},
        "synthetic": {"samples": 1, "duration": 2e6, "sensors": [{"at": [0.2, height]} for height in heights]},
    }
    resistances = np.array([0.1 / 8, 0.3 / 8, 0.4 / 8 + 0.02 / 2])
    found = simulated(plate, {"synthetic.grid.tolerance": 3e-3}).temperature[-1]
    assert relative(found, 1100 * resistances / (0.4 / 8 + 0.05 / 2)) < 3e-3


WITH_SKULL = {"body.materials": [*POT["body"]["materials"], SKULL], "synthetic.grid": {"tolerance": 0.05, "n_t": 4}}


def test_a_lining_that_only_wears_feels_no_deposit():
    bare = simulated(POT, {"synthetic.grid": WITH_SKULL["synthetic.grid"]})
    assert relative(simulated(POT, WITH_SKULL).temperature, bare.temperature) < 1e-9


ARC = np.linspace(0, np.pi / 2, 30)
BUILT = np.c_[0.6 * np.cos(ARC), 1 - 0.6 * np.sin(ARC)].round(9).tolist()
SPLINES = {"shape.time_basis": "splines", "shape.n_l": 6, "shape.as_built": BUILT, "conditions.void": RADIATING}


def operator_and_parameters(overrides, ranks):
    """A pot's operator, and a shape that leaves a deposit on part of the profile, with sensors in it."""
    sensors = [*POT["synthetic"]["sensors"], {"at": [0.57, 0.9]}, {"at": [0.5, 0.7]}]
    case = case_of(POT, WITH_SKULL | {"shape.n_l": 2, "grid.n_t": 6, "synthetic.sensors": sensors} | overrides)
    inversion = Inversion(case, record_for(case, ranks), ranks)
    operator = inversion.design.solver.restore(inversion.problem, inversion.design.recipe)
    unknowns, basis = inversion.problem.unknowns, inversion.problem.basis
    times, weights = basis.timing.quadrature()
    share = times / basis.duration
    amplitudes = np.zeros((len(times), basis.shape[1]))
    amplitudes[:, 0] = 0.52 + 0.2 * share - 0.15 * share**2
    amplitudes[:, 1] = 0.01 + 0.12 * share**2
    return operator, unknowns.joined(basis.timing.fit(times, weights, amplitudes))


@pytest.mark.parametrize("overrides", [{}, SPLINES], ids=["polynomials", "splines"])
def test_the_jacobian_is_the_tangent_of_the_discrete_equations(overrides):
    operator, at = operator_and_parameters(overrides, Ranks())
    solution, unknowns, random = operator.solution(at), operator.problem.unknowns, np.random.default_rng(0)
    assert 0.1 < (solution.voids.deposit.thickness[-1] > 0).mean() < 0.9
    assert solution.level(len(solution.states) - 1).reads_face.any()
    jacobian = operator.linearise(at)
    for part in (unknowns.of_shape, unknowns.of_constants):
        change = np.zeros(unknowns.size)
        change[part] = 1e-6 * random.standard_normal(part.stop - part.start)
        more, less = (operator.predict(at + sign * change).readings for sign in (1, -1))
        assert relative(jacobian.apply(change), (more - less) / 2) < 1e-3


@pytest.mark.slow
def test_packed_splines_remember_how_far_the_void_had_come():
    """The body forgets within a step. The deposit comes and goes thrice, and each time outlasts several splines."""
    long = {"synthetic.duration": 3e9, "synthetic.samples": 60, "shape.time_basis": "splines", "shape.n_l": 33}
    operator, _ = operator_and_parameters(long | {"grid.n_t": 60}, Ranks())
    unknowns, basis = operator.problem.unknowns, operator.problem.basis
    times, weights = basis.timing.quadrature()
    share = times / basis.duration
    amplitudes = np.outer(0.52 + 0.1 * share + 0.03 * np.sin(6 * np.pi * share), basis.degree == 0)
    at = unknowns.joined(basis.timing.fit(times, weights, amplitudes))
    assert operator.derivatives(at).packing.size < basis.size
    change = unknowns.joined(1e-7 * np.random.default_rng(0).standard_normal(basis.shape))
    more, less = (operator.predict(at + sign * change).readings for sign in (1, -1))
    assert relative(operator.linearise(at).apply(change), (more - less) / 2) < 1e-3


@pytest.mark.slow
def test_two_ranks_find_the_same_readings_and_jacobian(tmp_path):
    run(*launch(2), sys.executable, __file__, tmp_path / "answers.npz")
    found = np.load(tmp_path / "answers.npz")
    for name, expected in answers(Ranks()).items():
        assert relative(found[name], expected) < 1e-6


def answers(ranks):
    operator, at = operator_and_parameters(SPLINES, ranks)
    return {"readings": operator.predict(at).readings, "columns": operator.derivatives(at).columns.whole()}


def test_the_field_has_no_number_in_the_deposit_and_the_ranges_cover_it():
    operator, at = operator_and_parameters({}, Ranks())
    solution, problem = operator.solution(at), operator.problem
    deposit, field = solution.voids.deposit, SectionField.of(solution, problem.tube(at), problem.basis.sector)
    node = deposit.thickness[-1].argmax()
    reach, profile = deposit.reach.radius[-1, node], deposit.profile[-1, node]
    points = np.outer([(reach + profile) / 2, 1.01 * reach], deposit.grid.directions[node])
    in_deposit, in_lining = field(field.levels.times[-1:], points)[0] + solution.coefficients.initial
    coldest, hottest = temperature_ranges(solution)[-1]
    assert np.isnan(in_deposit) and in_lining < 0.9 * hottest and coldest < 0.9 * hottest
    assert hottest == pytest.approx(solution.coefficients.sides[VOID].data.max())


@pytest.mark.slow
def test_an_inversion_tells_the_deposit_from_the_lining(tmp_path):
    """A ring wears, and then gains up to 80 mm of deposit, which insulates like 400 mm of brick."""
    radius = "0.55 - (0.2 + 0.12*cos(phi))*(t/3e6 - 0.5)^2"
    ring = round_body(0.5, HELD, DEPTHS) | {"truth": {"radius": radius}, "grid": {"tolerance": 0.01}}
    ring["synthetic"] = {"duration": 3e6, "samples": 20, "sensors": 6, "depths": [0.1, 0.3], "noise": 0.003}
    settings = {"shape": {"n_k": 2, "n_l": 3, "initial_radius": 0.5}, "synthetic.grid.tolerance": 0.005}
    result = heatmpi.invert(case_of(ring, settings))
    thickness = result.thickness.isel(node=0)
    assert float(thickness.min()) == pytest.approx(0.45, abs=0.015)
    assert float(thickness[-1] - thickness.min()) == pytest.approx(0.08, abs=0.015)
    in_deposit, in_lining = heatmpi.temperature(result, [3e6], [[0.51, 0], [0.6, 0]]).values[0]
    assert np.isnan(in_deposit) and 30 < in_lining < 1100
    result.to_netcdf(tmp_path / "result.nc")
    heatmpi_command("plot", tmp_path / "result.nc", "-o", tmp_path / "page.png")


@pytest.mark.parametrize("centre", [[0.1, 0], ["0.1*t/3e6", 0]])
def test_a_truth_off_the_origin_is_refused(centre):
    with pytest.raises(heatmpi.InputError, match=r"truth\.centre moves or differs from shape\.origin"):
        simulated(round_body(0.5, HELD, DEPTHS), {"truth.centre": centre})


if __name__ == "__main__":
    of_all = answers(world())
    if world().rank == 0:
        np.savez(sys.argv[1], **of_all)
