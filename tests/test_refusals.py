"""A set-up that cannot work gets exit status 2, and one message that names the cause."""

import pytest
from support import case_of, heatmpi_command, write_yaml

import heatmpi

LAMP = {"wall": {"flux": 1, "transfer": 0.5}, "void": "insulated"}
CASE = {
    "conditions": LAMP,
    "truth": {"radius": 0.5},
    "synthetic": {"duration": 0.3, "samples": 20, "sensors": 8, "quantities": ["temperature"]},
    "shape": {"n_k": 2, "n_l": 0},
}
NOT_THE_PAPERS = "is only for the paper's set-up"


@pytest.fixture(scope="module")
def record():
    return heatmpi.simulate(case_of(CASE))


def refusal(tmp_path, command, settings, data=None, ranks=1):
    arguments = [write_yaml(tmp_path / "case.yaml", CASE), "-o", tmp_path / "out.nc"]
    for setting in settings:
        arguments += ["--set", setting]
    if data is not None:
        data.to_netcdf(tmp_path / "data.nc")
        arguments += ["--data", tmp_path / "data.nc"]
    done = heatmpi_command(command, *arguments, status=2, ranks=ranks)
    (message,) = done.stderr.splitlines()
    assert message.startswith("heatmpi: error: ") and not list(tmp_path.glob("out.nc*"))
    return message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["conditions.wall={temperature: measured}"], ["nothing is left to simulate", "synthetic.quantities"]),
        (["conditions.wall={transfer: 2}"], ["no heating", "body.initial_temperature"]),
        (["conditions.wall={flux: step(t - 5)}"], ["no heating"]),
        (["conditions={start: steady, wall: {transfer: 2, ambient: 7}, void: {temperature: 7}}"], ["no heating"]),
        (["conditions.wall={flux: 1}", "conditions.start=steady"], ["no steady state"]),
        (["conditions.wall.transfer=1e-7", "conditions.start=steady"], ["to settle", "conditions.start: unknown"]),
        (["synthetic.depths=[1.5]"], ["synthetic.depths", "1.5", "outside the body"]),
        (["synthetic.depths=[1.5]", "body.dimension=1"], ["synthetic.depths", "outside the body", "slab"]),
        (["synthetic.depths=[0.6]"], ["truth.radius", "embedded sensor"]),
        (["synthetic.grid.rule=paper"], [f"synthetic.grid.rule: paper {NOT_THE_PAPERS}", "corrected"]),
        (["synthetic.formulation=direct"], [f"synthetic.formulation: direct {NOT_THE_PAPERS}", "indirect"]),
    ],
)
def test_simulate_refuses(tmp_path, settings, words):
    message = refusal(tmp_path, "simulate", settings)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["conditions.wall={temperature: measured}"], ["nothing is left to fit", "flux"]),
        (["conditions.wall={temperature: t}"], ["nothing is left to fit", "flux"]),
        (["conditions.wall=insulated"], ["no heating"]),
        (["conditions.wall={flux: 1}", "conditions.start=steady"], ["no steady state"]),
        (["grid.rule=paper"], [f"grid.rule: paper {NOT_THE_PAPERS}", "corrected"]),
        (["method={name: lbfgs, gradient: continuous}"], [f"method.gradient: continuous {NOT_THE_PAPERS}", "discrete"]),
    ],
)
def test_invert_refuses(tmp_path, record, settings, words):
    message = refusal(tmp_path, "invert", settings, record)
    assert all(word in message for word in words), message


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_recorded_depth_outside_the_body(tmp_path, record, ranks):
    in_millimetres = record.assign_coords(depth=("sensor", [0.0] * 7 + [20.0]))
    message = refusal(tmp_path, "invert", [], in_millimetres, ranks)
    assert "depth 20 lies outside the body" in message and "unit" in message
