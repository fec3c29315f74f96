"""What the ranks divide among them: the Jacobian, the normal matrix, and so the memory."""

import re
import sys

import numpy as np
import pytest
import xarray
from support import BIN, ROOT, SMALL, heatmpi_command, launch, run, write_yaml

from heatmpi.solvers.bem.groups import group_size


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 3, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("part", ["arrow", "jacobian", "guard"])
def test_ranks_hold_shares_and_give_the_whole_answer(part, ranks):
    done = run(*launch(ranks), sys.executable, ROOT / "tests" / "divided.py", part, timeout=300)
    assert done.stdout.count("agreed") == ranks


def test_groups_divide_the_ranks_and_shrink_as_the_columns_grow():
    for ranks in range(1, 40):
        sizes = [group_size(ranks, nodes=1000, columns=columns) for columns in (1, 30, 300, 3000, 30_000)]
        assert all(ranks % size == 0 for size in sizes) and sizes[-1] == 1
    assert group_size(1000, nodes=2000, columns=2000) > 10
    assert group_size(16, nodes=40, columns=1) == 1


def doctor(folder, case, *options):
    report = heatmpi_command("doctor", write_yaml(folder / "case.yaml", case), *options).stdout
    memory = {int(ranks): float(size) for size, ranks in re.findall(r"([\d.]+) GB a rank on (\d+)", report)}
    return int(re.search(r"useful ranks\D+(\d+)", report)[1]), memory


@pytest.mark.slow
def test_doctor_says_what_a_case_can_use_even_if_it_does_not_fit_here(tmp_path):
    assert doctor(tmp_path, SMALL)[0] == 1
    ball = SMALL | {"body": {"dimension": 3}, "truth": {"radius": 0.4}, "synthetic": {}, "grid": {}, "method": {}}
    huge = ["--set", "grid={n_t: 2000, n_x: 200, n_void: 120}", "--set", "shape={n_k: 24, n_l: 14}"]
    useful, memory = doctor(tmp_path, ball, *huge)
    assert useful >= 256 and memory[1] > 50 and memory[16] < memory[1] / 3
    assert list(memory.values()) == sorted(memory.values(), reverse=True)


def test_doctor_refuses_what_invert_would(tmp_path):
    assert "need a case" in heatmpi_command("doctor", "--set", "grid.n_t=9", status=2).stderr
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = heatmpi_command("doctor", case, "--data", tmp_path / "absent.nc", ranks=2, status=2)
    assert done.stderr.count("absent.nc") == 1 and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_case_that_one_rank_refuses_runs_on_eight(tmp_path):
    case = {
        "body": {"dimension": 3},
        "truth": {"radius": 0.45},
        "synthetic": {"samples": 12, "sensors": 32, "grid": {"n_t": 20, "n_x": 16}},
        "grid": {"n_t": 30, "n_x": 24, "n_void": 24},
        "shape": {"n_k": 10, "n_l": 11, "initial_radius": 0.45},
        "method": {"iterations": 0},
    }
    command = [BIN / "heatmpi", "invert", write_yaml(tmp_path / "case.yaml", case), "-o", tmp_path / "result.nc"]
    capped = ["sh", "-c", 'ulimit -v 900000; exec "$@"', "-", *command]
    assert "'heatmpi doctor CASE'" in run(*capped, status=2).stderr
    run(*launch(8), *capped, timeout=600)
    result = xarray.load_dataset(tmp_path / "result.nc")
    assert result.ranks == 8 and result.misfit_ratio < 1.1 and np.isfinite(result.void_std).all()
