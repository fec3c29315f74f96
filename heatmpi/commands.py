"""What the commands that compute do, once their arguments are parsed."""

from pathlib import Path
from typing import Any

from .bundle import Bundle
from .case.data_files import existing_files, matches
from .case.documents import parse_yaml
from .case.loading import load_case, with_data_file
from .case.schema import Case, synthetic_sensors
from .errors import InputError
from .files import check_writable
from .inference.iteration import IterationState
from .inference.seam import Recipe
from .launchers import is_first_process
from .parallel import Ranks
from .pipeline.inputs import record_behind, record_for
from .pipeline.inversion import Inversion
from .pipeline.simulation import Simulation
from .progress import progress, say
from .results.checkpoint import Checkpoint
from .results.stored import Stored
from .solvers.protocol import Cost

OPERATIONS_PER_SECOND = 4e10
"""The speed of a current core in matrix products, from which the time of a solve is estimated."""
LONG_SILENCE = 5
"""A solve that is expected to take more than this many seconds is announced."""


def prepare(path: Path, settings: list[str], output: Path | None, data: Path | None = None) -> Case:
    """The case with the command line's ``--set`` and ``--data``, once the output is known to be writable."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set takes KEY=VALUE, as in grid.n_t=180, not '{setting}'")
        overrides.pop(key, None)  # the last one given is applied last
        overrides[key] = parse_yaml(value, f"--set {key}")
    case = load_case(path, overrides)
    if output is not None:
        check_writable(output, path, *existing_files(case.data), *([] if data is None else matches(data)))
    return case if data is None else with_data_file(case, data)


def _announce(recipe: Recipe, cost: Cost) -> None:
    """Print the grid and the expected time of a solve, if that is long."""
    seconds = cost.operations / OPERATIONS_PER_SECOND
    if seconds > LONG_SILENCE and is_first_process():
        one_digit = float(f"{seconds:.1g}")
        say(f"solving on n_t = {recipe['n_t']}, n_x = {recipe['n_x']}: roughly {one_digit:.0f} core-seconds each")


def _write(bundle: Bundle, output: Path, summary: str) -> None:
    for message in bundle.attrs["warnings"].splitlines():
        say(f"warning: {message}")
    bundle.write(output)
    print(f"{output}: {summary}", flush=True)


def simulate(ranks: Ranks, case_file: Path, output: Path, settings: list[str]) -> None:
    case = ranks.on_root(lambda: prepare(case_file, settings, output))
    bundle = Simulation(case, ranks).run(_announce)
    summary = f"simulated {case.synthetic.samples + 1} times by {synthetic_sensors(case)} sensors"
    summary += f", on n_t = {bundle.attrs['grid_n_t']}, n_x = {bundle.attrs['grid_n_x']}"
    ranks.on_root(lambda: _write(bundle, output, summary))


def invert(
    ranks: Ranks,
    case_file: Path,
    output: Path,
    settings: list[str],
    data: Path | None,
    resume: bool,
    previous: Path | None,
) -> None:
    case = ranks.on_root(lambda: prepare(case_file, settings, output, data))
    earlier = Stored(ranks.on_root(lambda: Bundle.read(previous, "result")), str(previous)) if previous else None
    inversion = Inversion(case, record_for(case, ranks, _announce), ranks, earlier)
    checkpoint = Checkpoint(output, inversion.fingerprint(simulated=case.data.file is None))
    state = ranks.on_root(lambda: _resumed(checkpoint, inversion)) if resume else None
    design = inversion.design
    _announce(design.recipe, design.solver.cost(design.recipe, ranks.size))
    with progress(case.method.iterations, silent=ranks.rank > 0) as report:
        bundle = inversion.run(state, report, lambda state: ranks.on_root(lambda: checkpoint.save(state)))

    if "continued" in bundle.attrs and ranks.rank == 0:
        say(bundle.attrs["continued"])
    summary = f"{bundle.attrs['stop_reason']} after {bundle['iteration'][-1]} iterations"
    summary += f", misfit_ratio {bundle.attrs['misfit_ratio']:.3f}"
    if case.shape.voids != 1:
        summary += f", voids {bundle.attrs['voids']}"
    if "shape_error" in bundle:
        summary += f", shape_error {bundle['shape_error'][-1]:.2%}"
    if "band_share" in bundle:
        largest = bundle["band_share"].argmax()
        summary += f"; the band owes most to {bundle['source'][largest]} ({bundle['band_share'][largest]:.0%})"
    ranks.on_root(lambda: _write(bundle, output, summary))
    if ranks.rank == 0:
        checkpoint.path.unlink(missing_ok=True)


def diagnose(ranks: Ranks, result: Path, data: Path | None) -> None:
    from .pipeline import diagnosis

    stored = Stored(ranks.on_root(lambda: Bundle.read(result, "result")), str(result))
    for line in diagnosis.diagnose(stored.scaled.case, record_behind(stored, data, ranks), ranks):
        if ranks.rank == 0:
            print(line, flush=True)


def _resumed(checkpoint: Checkpoint, inversion: Inversion) -> IterationState | None:
    found = checkpoint.load()
    if isinstance(found, IterationState) and not inversion.can_resume(found):
        found = f"{checkpoint.path} is from a run whose basis could grow"
    if isinstance(found, str):
        say(f"{found}; starting afresh")
        return None
    if found is not None:
        say(f"resuming from iteration {found.iteration}")
    return found
