"""Simulated slabs against their eigenfunction series."""

import numpy as np
import pytest
from exact import FLUX, HELD, Slab, convection, heat_kernel, switched
from support import case_of, relative

import heatmpi

THICKNESS = 0.7
DURATION = 0.6
DEPTHS = [0, 0.01, 0.3, 0.68]
TOLERANCE = 1e-4
"""The default of synthetic.grid.tolerance."""
LAWS = {"temperature": HELD, "flux": FLUX, "convection": convection(2.5)}
kinds_of_wall = pytest.mark.parametrize("wall", LAWS)
kinds_of_void = pytest.mark.parametrize("void", LAWS)


def condition(kind, data):
    """With the data g of that kind's law."""
    if kind == "convection":
        return {"transfer": 2.5, "ambient": f"({data}) / 2.5"}
    return {kind: data}


def simulated(conditions, overrides=None):
    document = {
        "body": {"dimension": 1},
        "conditions": conditions,
        "truth": {"thickness": THICKNESS},
        "synthetic": {"duration": DURATION, "samples": 60, "depths": DEPTHS, "noise": 0},
    }
    return heatmpi.simulate(case_of(document, overrides))


def error(data, wall, void, switches, before=None):
    """The larger of those in the temperature and in the wall's flux."""
    temperature, flux = switched(Slab(THICKNESS, LAWS[wall], LAWS[void]), data.time, DEPTHS, switches, before)
    return max(relative(data.temperature, temperature), relative(data.flux[:, 0], flux))


@kinds_of_wall
@kinds_of_void
def test_a_wall_that_is_switched_on(wall, void):
    data = simulated({"wall": condition(wall, 1), "void": condition(void, 0)})
    assert error(data, wall, void, [(0, 1, 0)]) < TOLERANCE


@kinds_of_wall
@pytest.mark.parametrize("off", [0.3, 0.2537], ids=["at a reading", "between readings"])
def test_a_wall_that_is_switched_off_later(wall, off):
    data = simulated({"wall": condition(wall, f"step({off} - t)"), "void": condition("convection", 0)})
    assert error(data, wall, "convection", [(0, 1, 0), (off, -1, 0)]) < TOLERANCE


def test_a_flash_between_two_readings_keeps_its_heat():
    data = simulated({"wall": {"flux": "1e4*step(t - 0.1031)*step(0.1032 - t)"}, "void": "insulated"})
    exact, _ = switched(Slab(THICKNESS, FLUX, FLUX), data.time, DEPTHS, [(0.1031, 1e4, 0), (0.1032, -1e4, 0)])
    assert relative(data.temperature, exact) < TOLERANCE
    assert data.temperature[-1].values == pytest.approx(1 / THICKNESS, rel=2e-4)


@kinds_of_void
def test_a_far_face_that_is_switched_on_and_off(void):
    data = simulated({"wall": condition("convection", 0), "void": condition(void, "step(0.2537 - t)")})
    assert error(data, "convection", void, [(0, 0, 1), (0.2537, 0, -1)]) < TOLERANCE


@pytest.mark.parametrize(("wall", "void"), [(wall, void) for wall in LAWS for void in LAWS if {wall, void} != {"flux"}])
def test_a_steady_start(wall, void):
    data = simulated({"start": "steady", "wall": condition(wall, "1 + step(t - 0.2537)"), "void": condition(void, 3)})
    assert error(data, wall, void, [(0.2537, 1, 0)], before=(1, 3)) < TOLERANCE


def test_a_steady_start_that_is_disturbed_at_once():
    data = simulated({"start": "steady", "wall": condition("convection", "4*step(t)"), "void": {"temperature": 3}})
    assert error(data, "convection", "temperature", [(0, 4, 0)], before=(0, 3)) < TOLERANCE


def test_a_steel_plate_in_its_own_units():
    conductivity, diffusivity = 45, 1.2e-5
    data = simulated(
        {
            "wall": {"flux": "2e4*step(4.1 - t)", "transfer": 300, "ambient": 35},
            "void": {"transfer": 2000, "ambient": "initial - 15"},
        },
        {
            "body": {"wall": 0.016, "conductivity": conductivity, "diffusivity": diffusivity},
            "body.dimension": 1,
            "body.initial_temperature": 20,
            "truth.thickness": 0.01,
            "synthetic.duration": 10,
            "synthetic.depths": [0, 0.004],
        },
    )
    plate = Slab(0.01, convection(300 / conductivity), convection(2000 / conductivity))
    switches = np.array([(0, 2e4 + 300 * 15, -2000 * 15), (4.1, -2e4, 0)]) * [diffusivity, *[1 / conductivity] * 2]
    rise, flux = switched(plate, diffusivity * data.time, data.depth, switches)
    assert relative(data.temperature - 20, rise) < TOLERANCE
    assert relative(data.flux[:, 0], conductivity * flux) < TOLERANCE
    assert "angle" not in data.coords and np.isnan(data.flux[:, 1]).all()


@kinds_of_void
def test_a_far_face_that_moves(void):
    """A pulse of heat is released beyond it, at the depth 1.2."""

    def pulse(depth):
        return f"exp(-(1.2 - ({depth}))**2 / (4*t + 1e-9)) / sqrt(t + 1e-9)"

    thickness = "0.7 - 0.3*t + 0.05*sin(9*t)"
    a, b = LAWS[void]
    on_void = f"({a} + {b} * (1.2 - ({thickness})) / (2*t + 1e-9)) * {pulse(thickness)}"
    data = simulated(
        {"wall": {"flux": f"-1.2 / (2*t + 1e-9) * {pulse(0)}"}, "void": condition(void, on_void)},
        {"truth.thickness": thickness, "synthetic.depths": [0, 0.2, 0.45], "synthetic.quantities": ["temperature"]},
    )
    exact, _ = heat_kernel(data.time.values, 1.2 - data.depth.values[None, :, None])
    assert relative(data.temperature, np.sqrt(4 * np.pi) * exact) < TOLERANCE
