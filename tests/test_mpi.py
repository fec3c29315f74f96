"""Real ranks, started by real launchers."""

import sys

import numpy as np
import pytest
import xarray
from support import BIN, ROOT, SMALL, heatmpi_command, launch, relative, run, write_yaml

from heatmpi.parallel import THREAD_VARIABLES


def python(tmp_path, ranks, program, **options):
    write_yaml(tmp_path / "case.yaml", SMALL)
    (tmp_path / "program.py").write_text(program)
    return run(*launch(ranks), sys.executable, "program.py", cwd=tmp_path, **options)


def test_one_two_and_three_ranks_agree(tmp_path):
    answers = []
    for ranks in (1, 2, 3):
        run(*launch(ranks), sys.executable, ROOT / "tests" / "problems.py", tmp_path / "answers.npz")
        answers.append(dict(np.load(tmp_path / "answers.npz")))
        assert answers[-1].pop("ranks") == ranks
    assert len(answers[0]) == 40
    for name, serial in answers[0].items():
        assert max(relative(other[name], serial) for other in answers[1:]) < 1e-10, name


def test_more_ranks_than_rows(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    grid = "synthetic.grid={n_t: 4, n_x: 6, rule: paper}"
    for ranks in (1, 7):
        heatmpi_command("simulate", case, "--set", grid, "-o", tmp_path / f"{ranks}.nc", ranks=ranks)
    assert relative(*(xarray.load_dataset(tmp_path / f"{ranks}.nc").flux for ranks in (1, 7))) < 1e-10


def test_the_api_shares_an_inversion_over_a_communicator(tmp_path):
    program = """
import heatmpi, numpy
from mpi4py import MPI
case = heatmpi.load_case("case.yaml")
shared = heatmpi.invert(case, heatmpi.simulate(case, comm=MPI.COMM_WORLD), comm=MPI.COMM_WORLD)
alone = heatmpi.invert(case, heatmpi.simulate(case))
assert (shared.ranks, alone.ranks) == (2, 1)
assert numpy.allclose(shared.void_points, alone.void_points, rtol=0, atol=1e-8)
print("agreed")
"""
    assert python(tmp_path, 2, program).stdout.count("agreed") == 2


def test_an_error_on_one_rank_ends_all(tmp_path):
    program = """
from heatmpi import cli, parallel
from heatmpi.bem import fast
if not parallel.is_first_process():
    fast.FastHistory.absorb = None
raise SystemExit(cli.main(["invert", "case.yaml", "-o", "result.nc"]))
"""
    python(tmp_path, 2, program, status=1, timeout=60)
    assert not (tmp_path / "result.nc").exists()


def test_bad_input_is_reported_once(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = heatmpi_command("invert", case, "--data", "absent.nc", "-o", tmp_path / "r.nc", ranks=2, status=2)
    assert done.stderr.count("absent.nc") == 1 and "Traceback" not in done.stderr


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_foreign_launcher_is_caught(tmp_path, variable):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = heatmpi_command("simulate", case, "-o", tmp_path / "data.nc", env={variable: "2"}, status=2)
    assert "not match" in done.stderr and "srun --mpi=pmi2" in done.stderr
    assert not (tmp_path / "data.nc").exists()


def test_serial_runs_need_no_mpi(tmp_path):
    case, without = write_yaml(tmp_path / "case.yaml", SMALL), {"MPI4PY_LIBMPI": str(tmp_path / "absent.so")}
    heatmpi_command("invert", case, "-o", tmp_path / "result.nc", env=without)
    assert xarray.load_dataset(tmp_path / "result.nc").ranks == 1
    assert "[mpich]" in heatmpi_command("doctor", env=without).stdout


def test_doctor_and_blas_threads():
    unset = dict.fromkeys(THREAD_VARIABLES, "")
    report = heatmpi_command("doctor", env=unset).stdout
    assert "MPICH" in report and str(BIN) in report and "two works" in report and "1 per rank" in report
    assert "2 per rank" in heatmpi_command("doctor", env=unset | {"OMP_NUM_THREADS": "2"}).stdout
    assert heatmpi_command("doctor", ranks=2).stdout.count("ranks         2") == 1
