"""Real ranks, started by real launchers."""

import sys

import numpy as np
import pytest
import xarray
from faulty import FAULTS, assert_ends_and_resumes
from support import BIN, ROOT, SMALL, heatmpi_command, launch, relative, run, write_yaml

from heatmpi import memory
from heatmpi.launchers import PMI, default_launcher, serves_open_mpi
from heatmpi.parallel import THREAD_VARIABLES


def python(tmp_path, ranks, program, **options):
    write_yaml(tmp_path / "case.yaml", SMALL)
    (tmp_path / "program.py").write_text(program)
    return run(*launch(ranks), sys.executable, "program.py", cwd=tmp_path, **options)


@pytest.mark.slow
def test_one_two_and_three_ranks_agree(tmp_path):
    answers = []
    for ranks in (1, 2, 3):
        run(*launch(ranks), sys.executable, ROOT / "tests" / "problems.py", tmp_path / "answers.npz")
        answers.append(dict(np.load(tmp_path / "answers.npz")))
        assert answers[-1].pop("ranks") == ranks
    assert len(answers[0]) == 40
    for name, serial in answers[0].items():
        assert max(relative(other[name], serial) for other in answers[1:]) < 1e-10, name


@pytest.mark.slow
def test_more_ranks_than_rows(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    grid = "synthetic.grid={n_t: 4, n_x: 6, rule: paper}"
    for ranks in (1, 7):
        heatmpi_command("simulate", case, "--set", grid, "-o", tmp_path / f"{ranks}.nc", ranks=ranks)
    assert relative(*(xarray.load_dataset(tmp_path / f"{ranks}.nc").flux for ranks in (1, 7))) < 1e-10


@pytest.mark.slow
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


def test_tasks_are_dealt_to_the_ranks_and_all_get_their_values_or_their_error(tmp_path):
    program = """
import pytest
from heatmpi.errors import ComputeError
from heatmpi.parallel import world
def diverge():
    raise ComputeError("diverged")
ranks = world()
with ranks.together():
    assert ranks.each([lambda i=i: (i, ranks.rank) for i in range(3)]) == [(0, 0), (1, 1), (2, 0)]
    assert ranks.each([lambda: ranks.rank]) == [0]
    with pytest.raises(ComputeError, match="diverged"):
        ranks.each([lambda: 0, diverge])
    print(ranks.broadcast("in step"))
"""
    assert python(tmp_path, 2, program).stdout.count("in step") == 2


def unlike(*command):
    """Two ranks with other kernels of BLAS and of NumPy, the second of which also negates its eigenvectors."""
    first = ["env", "OPENBLAS_CORETYPE=Haswell"]
    second = ["env", "OPENBLAS_CORETYPE=Nehalem", "NPY_DISABLE_CPU_FEATURES=X86_V4 AVX512_SKX", "NEGATE=1"]
    return [BIN / "mpiexec", "-n", 1, *first, *command, ":", "-n", 1, *second, *command]


@pytest.mark.slow
def test_ranks_on_unlike_cpus_agree_with_one(tmp_path):
    program = [sys.executable, ROOT / "tests" / "unlike.py"]
    run(*program, tmp_path / "one.npz")
    run(*unlike(*program, tmp_path / "two.npz"))
    one, two = (np.load(tmp_path / f"{name}.npz") for name in ("one", "two"))
    fluxes = [name for name in one if name.startswith("flux")]
    assert len(fluxes) == 22 and (one["ranks"], two["ranks"]) == (1, 2)
    for name in fluxes:
        assert relative(two[name], one[name]) < 1e-8, name
    assert (np.linalg.norm(two["points"] - one["points"], axis=-1) < one["std"] / 100).all()
    assert relative(two["std"], one["std"]) < 1e-2


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_on_one_rank_ends_all_and_the_run_resumes(tmp_path, fault):
    assert_ends_and_resumes(launch(2), fault, tmp_path)


def test_a_rank_with_less_memory_refuses_for_all(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL | {"synthetic": {"samples": 20_000, "sensors": 1000}})
    command = [BIN / "heatmpi", "simulate", case, "-o", tmp_path / "data.nc"]
    limited = ["sh", "-c", 'ulimit -v 900000; exec "$@"', "-", *command]
    done = run(BIN / "mpiexec", "-n", 1, *command, ":", "-n", 1, *limited, status=2, timeout=60)
    assert done.stderr.count("the rank with the least has 0.9 GB") == 1


def test_a_rank_that_cannot_load_mpi_ends_all(tmp_path):
    command = [BIN / "heatmpi", "simulate", write_yaml(tmp_path / "case.yaml", SMALL), "-o", tmp_path / "data.nc"]
    without = ["env", "MPI4PY_LIBMPI=absent.so", *command]
    done = run(BIN / "mpiexec", "-n", 1, *command, ":", "-n", 1, *without, status=None, timeout=60)
    assert "absent.so" in done.stderr


def test_the_limits_of_a_job_and_of_a_node_are_shared(tmp_path, monkeypatch):
    for folder, limit in (("slurm", "max"), ("slurm/job_7", 4000), ("slurm/job_7/step_0", "max")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "memory.max").write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text("0::/slurm/job_7/step_0\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "cgroup")
    assert memory.available() == 4000
    elsewhere = {("other", "machine"): 1500}
    assert [memory.least_share([*[memory.limits()] * ranks, elsewhere]) for ranks in (1, 4)] == [1500, 1000]

    (tmp_path / "memory/job").mkdir(parents=True)
    (tmp_path / "memory/job/memory.limit_in_bytes").write_text("3000\n")
    (tmp_path / "cgroup").write_text("4:cpu,memory:/job/step\n")
    assert memory.available() == 3000


def test_ranks_that_know_only_a_port_find_each_other(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = run(BIN / "mpiexec", "-pmi-port", "-n", 2, BIN / "heatmpi", "simulate", case, "-o", tmp_path / "data.nc")
    assert done.stdout.count("simulated") == 1 and xarray.load_dataset(tmp_path / "data.nc").ranks == 2


def test_the_shell_of_an_interactive_step_is_serial(tmp_path):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1", "PMI_SIZE": "4", "PMI_RANK": "0", "PMI_FD": "99"}
    for ranks in (1, 2):
        heatmpi_command(
            "simulate", write_yaml(tmp_path / "case.yaml", SMALL), "-o", tmp_path / "data.nc", env=step, ranks=ranks
        )
        assert xarray.load_dataset(tmp_path / "data.nc").ranks == ranks


def test_open_mpis_launcher_is_known_by_its_answer(tmp_path, monkeypatch):
    (program := tmp_path / "mpirun").write_text("#!/bin/sh\necho 'mpirun (Open MPI) 5.0.3'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{BIN}:{tmp_path}")
    assert default_launcher() == str(BIN / "mpiexec")
    monkeypatch.setenv("MPI4PY_MPIABI", "openmpi")
    assert default_launcher() == str(program)


@pytest.mark.parametrize(
    ("component", "by_hydra", "serves"), [("s2", False, True), ("ext3x", False, False), ("s2", True, False)]
)
def test_open_mpi_is_let_through_under_pmi2_if_it_was_built_for_that(
    tmp_path, monkeypatch, component, by_hydra, serves
):
    (program := tmp_path / "ompi_info").write_text(f"#!/bin/sh\necho 'mca:pmix:{component}:version:mca:2.1.0'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    if by_hydra:
        monkeypatch.setenv("MPI_LOCALNRANKS", "2")
    assert serves_open_mpi(PMI) == serves


def test_bad_input_is_reported_once(tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = heatmpi_command("invert", case, "--data", "absent.nc", "-o", tmp_path / "r.nc", ranks=2, status=2)
    assert done.stderr.count("absent.nc") == 1 and "Traceback" not in done.stderr


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS", "PMIX_RANK"])
def test_a_foreign_launcher_is_caught(tmp_path, variable):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = heatmpi_command(
        "simulate", case, "-o", tmp_path / "data.nc", env={variable: "0" if "RANK" in variable else "2"}, status=2
    )
    assert "not match" in done.stderr and "srun --mpi=pmi2" in done.stderr and "0 processes" not in done.stderr
    assert not (tmp_path / "data.nc").exists()


def test_serial_runs_need_no_mpi(tmp_path):
    case, without = write_yaml(tmp_path / "case.yaml", SMALL), {"MPI4PY_LIBMPI": str(tmp_path / "absent.so")}
    heatmpi_command("invert", case, "-o", tmp_path / "result.nc", env=without)
    assert xarray.load_dataset(tmp_path / "result.nc").ranks == 1
    report = heatmpi_command("doctor", env=without, status=2).stdout
    assert "[mpich]" in report and "absent.so" in report


def test_doctor_and_blas_threads():
    unset = dict.fromkeys(THREAD_VARIABLES, "")
    report = heatmpi_command("doctor", env=unset).stdout
    assert "MPICH" in report and str(BIN) in report and "two works" in report and "1 per rank" in report
    assert "2 per rank" in heatmpi_command("doctor", env=unset | {"OMP_NUM_THREADS": "2"}).stdout
    assert heatmpi_command("doctor", ranks=2).stdout.count("ranks         2") == 1
    assert "two works" in heatmpi_command("doctor", env={"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"}).stdout
