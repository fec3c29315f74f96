"""The scripts in examples/, each run as a program and judged by what it prints."""

import re
import sys

import pytest
from support import ROOT, run


def figures_of(script, folder, pattern, *arguments):
    done = run(sys.executable, ROOT / "examples" / script, *arguments, cwd=folder)
    assert "Warning" not in done.stderr
    return [float(number) for number in re.findall(pattern, done.stdout)]


@pytest.mark.slow
def test_the_papers_experiment(tmp_path):
    papers, default = figures_of("paper.py", tmp_path, r"shape error ([\d.]+)%")
    assert papers < 10 and default < 2
    assert {path.name for path in tmp_path.iterdir()} == {"paper.png", "paper-result.png"}


@pytest.mark.slow
def test_an_optimiser_from_scipy_finds_the_same_void(tmp_path):
    misfit, millimetres_apart = figures_of("own_optimiser.py", tmp_path, r": ([\d.]+)")
    assert misfit == pytest.approx(1, abs=0.1)
    assert millimetres_apart < 0.5  # of a radius of 24 mm


@pytest.mark.slow
def test_the_band_is_as_wide_as_a_markov_chain(tmp_path):
    (ratio,) = figures_of("markov_chain.py", tmp_path, r"is ([\d.]+)")
    assert ratio == pytest.approx(1, abs=0.2)
    assert (tmp_path / "markov-chain.png").exists()


@pytest.mark.slow
def test_more_sensors_and_earlier_heat_narrow_the_band(tmp_path):
    bands = figures_of("plan_a_rig.py", tmp_path, r"([\d.]+) mm")
    slow, fast = bands[:3], bands[3:]
    assert slow == sorted(slow, reverse=True) and fast == sorted(fast, reverse=True)
    assert all(early < late for early, late in zip(fast, slow, strict=True))
