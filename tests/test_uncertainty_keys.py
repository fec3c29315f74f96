"""The case's sections ``uncertainty`` and ``synthetic.errors``: what they refuse, and that they are written back."""

import pytest
from lining import LINING
from support import case_of, write_yaml

import heatmpi
from heatmpi import cli


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["uncertainty.conductivity=-5%"], ["negative"]),
        (["uncertainty.wall.flux=-300"], ["negative"]),
        (["uncertainty.sensors.offset=-0.1"], ["negative"]),
        (["synthetic.errors.correlation_time=-1"], ["negative"]),
        (["uncertainty.diffusivity=small"], ["such as 5%", "small"]),
        (["uncertainty.diffusivity=5%%"], ["such as 5%"]),
        (["uncertainty.conductivity=.nan"], ["such as 5%"]),
        (["uncertainty.wall.flux=.inf"], ["such as 5%"]),
        (["uncertainty.wall.flux=[1, 2]"], ["such as 5%"]),
        (["uncertainty.wall.flux=auto"], ["such as 5%"]),
        (["uncertainty.conductivity=5"], ["more than body.conductivity", "5%"]),
        (["uncertainty.diffusivity=0.05"], ["more than body.diffusivity", "5%"]),
        (["uncertainty.sensors.gain=3"], ["below 100%"]),
        (["synthetic.errors.gain=100%"], ["below 100%"]),
        (["uncertainty.sensors.response_time=5%"], ["in its unit"]),
        (["synthetic.errors.offset=1%"], ["in its unit"]),
        (["uncertainty.wall.temperature=1"], ["conditions.wall lacks", "flux"]),
        (["uncertainty.void.flux=10%"], ["conditions.void lacks", "only temperature"]),
        (["conditions.void=insulated", "uncertainty.void.transfer=2"], ["conditions.void lacks", "insulated"]),
        (["conditions.wall={flux: 9}", "uncertainty.wall.ambient=2"], ["conditions.wall lacks"]),
        (["conditions.wall.transfer=0", "uncertainty.wall.transfer=5"], ["conditions.wall.transfer"]),
        (["conditions.wall.flux=0", "uncertainty.wall.flux=5%"], ["which is 0"]),
        (["conditions.wall.ambient=20", "uncertainty.wall.ambient=5%"], ["the rise of", "which is 0"]),
        (["uncertainty.sensors.gian=1%"], ["did you mean", "gain"]),
    ],
    ids=lambda value: value[-1],
)
def test_refusals_name_the_key(tmp_path, capsys, settings, words):
    arguments = ["invert", str(write_yaml(tmp_path / "case.yaml", LINING)), "-o", str(tmp_path / "out.nc")]
    for setting in settings:
        arguments += ["--set", setting]
    assert cli.main(arguments) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert all(word in message for word in (settings[-1].partition("=")[0], *words)), message
    assert not list(tmp_path.glob("out.nc*"))


@pytest.mark.parametrize(
    "uncertainty",
    [
        {},
        {"conductivity": 0, "diffusivity": 6e-8, "sensors": {"gain": 0, "depth": "auto"}},
        {"wall": {"flux": "20%", "transfer": 5, "ambient": 0}, "void": {"temperature": "1e-3%"}},
        {"conductivity": "2.5 %", "sensors": {"gain": 0.03, "offset": "1%", "response_time": 4, "depth": "5%"}},
    ],
)
def test_a_case_is_read_back_as_written(tmp_path, uncertainty):
    errors = {"gain": "3%", "offset": 0.2, "response_time": 1e-5, "correlation_time": 9}
    case = case_of(LINING, {"uncertainty": uncertainty, "synthetic.errors": errors})
    (tmp_path / "case.yaml").write_text(case.to_yaml())
    assert heatmpi.load_case(tmp_path / "case.yaml") == case
