"""`heatmpi inspect`: show what a case makes of its data and its body, or write a case for a data file."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..case.documents import read_yaml
from ..case.schema import Case
from ..commands import prepare
from ..errors import InputError
from ..files import check_writable
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..pipeline.observation import Observation
from ..pipeline.simulated_places import simulated_places
from ..plots.vessel import is_vessel
from ..shapes.grids import angles_of
from .inspection import Inspection
from .starter import case_of, starter_case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CASE_ENDINGS = (".yaml", ".yml", ".json")
FIGURE_ENDINGS = (".png", ".pdf", ".svg")


def inspect(file: Path, *, data: Path | None, settings: list[str], figure: Path | None) -> None:
    if figure is not None and figure.suffix.lower() not in FIGURE_ENDINGS:
        raise InputError(f"cannot draw {figure}: its name must end in one of {', '.join(FIGURE_ENDINGS)}")
    if not _is_case(file):
        _start_from(file, has_options=bool(data or settings), figure=figure)
        return
    case = prepare(file, settings, figure, data)
    if case.data.file is None and is_vessel(case):
        _without_data(case, figure)
        return
    inspection = _inspection(case)
    print(inspection.report(), flush=True)
    if figure is not None:
        _draw(case, inspection, figure)
    if inspection.refusal is not None:
        raise inspection.refusal


def _inspection(case: Case) -> Inspection:
    return Inspection(case, check=lambda record: Observation(case, record, Ranks()))


def _is_case(file: Path) -> bool:
    if file.suffix.lower() in CASE_ENDINGS:
        return True
    with suppress(InputError):
        return not read_yaml(file).keys().isdisjoint(Case.model_fields)
    return False


def _start_from(file: Path, *, has_options: bool, figure: Path | None) -> None:
    """Print a starter case for a data file. Nothing else goes to standard output, so it can be sent to a file."""
    if has_options:
        raise InputError(f"{file} is a data file, so --data and --set have no case to act on")
    if figure is not None:
        check_writable(figure, file)
    text = starter_case(file)
    print(text, end="", flush=True)
    if figure is not None:
        case = case_of(text)
        _draw(case, _inspection(case), figure)


def _without_data(case: Case, figure: Path | None) -> None:
    """Describe a vessel, with the sensors that `simulate` would give it."""
    from ..plots.vessel.geometry import Geometry
    from ..plots.vessel.setup import Setup
    from .figure import setup_figure

    scaled = ScaledCase(case)
    geometry, places = Geometry(scaled), simulated_places(scaled)
    sensors = geometry.sensors(angles_of(places.directions)["phi"], places.depth, places.position)
    setup = Setup(geometry, sensors, is_synthetic=True)
    print(setup.summary(), flush=True)
    if figure is not None:
        _save(setup_figure(setup), figure)


def _draw(case: Case, inspection: Inspection, figure: Path) -> None:
    """Draw the channels, under a vessel's section. If the case is refused, the section is drawn where it can be."""
    from ..plots.vessel.geometry import Geometry
    from ..plots.vessel.setup import Setup
    from .figure import channels_figure

    data = inspection.data
    if is_vessel(case) and data.angle is not None:
        try:
            geometry = Geometry(ScaledCase(case))
            setup = Setup(geometry, geometry.sensors(data.angle, data.depth, data.position), is_synthetic=False)
            _save(channels_figure(inspection, setup), figure)
            return
        except InputError:
            if inspection.refusal is None:
                raise
    _save(channels_figure(inspection), figure)


def _save(drawn: "Figure", figure: Path) -> None:
    from ..plots.layout import save

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        save(drawn, figure)
