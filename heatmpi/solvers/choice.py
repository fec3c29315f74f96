"""The solver that an experiment and its grid settings call for."""

from collections.abc import Callable, Sequence

from ..arrays import Array
from ..case.schema import GridSettings
from ..parallel import Ranks
from ..physics.experiment import Experiment
from .protocol import Solver


def solver_for(
    key: str,
    settings: GridSettings,
    experiment: Experiment,
    times: Array,
    resolution: float,
    ranks: Ranks,
    radii: Sequence[Callable[[Array], Array]] = (),
) -> Solver:
    """The solver for the case's section ``key``, and for readings at these ``times``.

    Its nodes represent the conditions' data, and the ``radii`` of any known voids, to the relative ``resolution``.
    Only the chosen solver is imported, since each has dozens of modules, and start-up counts in every job.
    """
    if experiment.wall.dimension > 1 and experiment.section is None:
        from .bem.solver import BoundaryElements

        return BoundaryElements.of(key, settings, experiment, resolution, ranks, radii)
    if settings.rule == "paper":
        experiment.require_papers(f"{key}.rule", "paper", instead="corrected")
    if experiment.section is None:
        from .fem.wall.solver import FiniteElements

        return FiniteElements(experiment, times, settings.n_t)
    from .fem.section.solver import CutElements
    from .fem.section.space import Meshes

    return CutElements(experiment, times, settings.n_t, meshes=Meshes(experiment.section, ranks))
