"""A case file to start from, for a data file that has none yet."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ..bundle import Bundle, Variable
from ..case.data import Data
from ..case.documents import parse_yaml
from ..case.loading import make_case
from ..case.schema import Case
from ..case.units import recognise
from ..errors import InputError
from ..files import read_bytes
from ..records.clocks.timestamps import are_timestamps
from ..records.containers import opened
from ..records.ledger import Ledger, some_of
from ..records.measurements import QUANTITIES, first_readings
from ..records.netcdf.variables import Variables, group_of
from ..records.reading import read_measurements
from ..records.screening.codes import without_codes
from ..records.tables.beside import belonging, unit_columns
from ..records.tables.clock import TIME, clock_of, has_steps, unnamed_time
from ..records.tables.header import Header, find_header
from ..records.tables.labels import STATISTICS, letter_in_title, processing_of, unit_in_title, units_of
from ..records.tables.layouts import ANGLES, LONG
from ..records.tables.parquet import PARQUET
from ..records.tables.tags import tag_columns
from ..records.tables.titles import Fit, Wanted, fits_of, tidy
from ..records.tables.words import is_reading, is_word, number_and_unit

NAMED_LIKE = {
    "temperature": re.compile(r"(t|tc)([-_ (]*\d.*)?$|.*(temp|therm)", re.IGNORECASE),
    "flux": re.compile(r"(q|s?hf)([-_ (]*\d.*)?$|.*flux", re.IGNORECASE),
}
"""The titles that suggest each quantity, for columns that have no unit to go by."""
NO_SENSOR = re.compile(r"p ?temp|panel|cjc|cold junction|ref ?temp|(?-i: (Std|Max|Min|Tot)\b)|^index$", re.IGNORECASE)
"""The titles of a logger's own temperature, and of statistics that are no readings."""
USUAL_UNITS = {"time": "s", "angle": "deg", "temperature": "degC", "flux": "W/m2"}
MOST_LISTED = 48
"""More sensors than this are written as one range, if their names are numbered."""
ROOM_TEMPERATURE = 20.0
"""The initial temperature in degrees Celsius that is assumed if the first readings cannot be had."""


@dataclass
class _Draft:
    """What a data file shows of its case. ``channels`` are the names of a wide file's columns, by quantity."""

    dimension: int = 2
    settings: dict[str, object] = field(default_factory=dict)
    channels: dict[str, list[str]] = field(default_factory=lambda: {quantity: [] for quantity in QUANTITIES})
    without_unit: set[str] = field(default_factory=set)
    others: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    def add(self, name: str, title: str, units: dict[str, str]) -> None:
        """List a column under the quantity that its unit or title suggests. ``units`` has its unit by quantity."""
        by_unit = [quantity for quantity in QUANTITIES if recognise(quantity, units[quantity])]
        by_name = [quantity for quantity in QUANTITIES if NAMED_LIKE[quantity].match(title)]
        if not by_unit:
            self.without_unit.update(by_name[:1])
        quantities = by_unit or by_name
        (self.channels[quantities[0]] if quantities else self.others).append(name)


def starter_case(path: Path) -> str:
    """The text of a case that reads the file. What no file can tell is marked for the user to replace."""
    found = opened(read_bytes(path), path, Data())
    if isinstance(found, Bundle):
        draft = _of_netcdf(found, str(path))
    else:
        draft = _of_table(find_header(found, [TIME], str(path)), str(path))
    if draft.others and not any(draft.channels.values()):
        draft.channels["temperature"] = draft.others
        draft.others = []
        draft.advice.append("CHECK the sensors: nothing says what the columns hold, so all are taken for temperatures")
    initial = ROOM_TEMPERATURE
    with suppress(InputError):  # inspecting the case will say what it lacks
        initial = _first_temperature(path, case_of(_text(draft, path, initial)), initial)
    return _text(draft, path, initial)


def case_of(text: str) -> Case:
    return make_case(parse_yaml(text, "the case to start from"), {}, Path())


def _first_temperature(path: Path, case: Case, otherwise: float) -> float:
    temperature = without_codes(read_measurements(path, case), case, Ledger()).temperature
    first = temperature[first_readings(temperature)]
    return round(float(np.median(first)), 2) if len(first) else otherwise


def _of_table(header: Header, source: str) -> _Draft:
    if not header.sample:
        raise InputError(f"{source} is neither a case file nor a table: it has no rows of numbers")
    draft = _Draft(settings={"sheet": header.cut.sheet} if header.cut.sheet not in ("", PARQUET) else {})
    long = fits_of(header.titles, list(LONG.values()))
    roles = {role for role, column in LONG.items() if column in long}
    is_long = bool(roles & {"angle", "depth"} and roles & set(QUANTITIES))

    time = next(iter(fits_of(header.titles, [TIME]).get(TIME, [])), None)
    with suppress(InputError):
        time = time or unnamed_time(header, [], source)
    clock = clock_of(header, time, is_by_position=False)
    if time is not None:
        draft.settings["time"] = header.titles[time.position] if len(clock.times) > 1 else _name(header, time.position)
    elif not has_steps(header):
        draft.settings["time"] = "column 1"
        draft.advice.append("CHECK time: no title says which column has it. Evenly spaced rows need only time_step")

    is_in_seconds = time is not None and not are_timestamps(header.first_cells(time.position))
    if time and is_in_seconds and not _units(header, time.position, ["time"], source)["time"]:
        draft.without_unit.add("time")
    if is_long:
        draft.dimension = 1 + len(roles & set(ANGLES))
        if "angle" in roles and not _units(header, long[LONG["angle"]][0].position, ["angle"], source)["angle"]:
            draft.without_unit.add("angle")
        return draft
    of_time = [*clock.positions, 0 if draft.advice else None, time and time.position]
    for position, title in enumerate(header.titles):
        if position in of_time or not any(map(is_reading, header.first_cells(position))):
            continue
        if processing_of(position, header.below) in STATISTICS or NO_SENSOR.search(title):
            draft.others.append(_name(header, position))
        else:
            draft.add(_name(header, position), title, _units(header, position, list(QUANTITIES), source))
    _prefer_tags(draft, header)
    return draft


def _prefer_tags(draft: _Draft, header: Header) -> None:
    """List the tags in place of the columns, if the table is by tag. A tag's unit is in its name or its first row."""
    tag, value = tag_columns(Data())
    titled = fits_of(header.titles, [tag, value])
    candidates = [fit.position for fit in titled.get(tag, []) if any(map(is_word, header.first_cells(fit.position)))]
    if not candidates or value not in titled:
        return
    values = titled[value][0].position
    first_rows: dict[int, dict[str, list[str]]] = {position: {} for position in candidates}
    for _, cells in islice(header.cut.rows(), header.row, None):
        if len(cells) > max(*candidates, values) and is_reading(cells[values]):
            for position in candidates:
                first_rows[position].setdefault(tidy(cells[position]), cells)
    tags = max(candidates, key=lambda position: len(first_rows[position]))
    sensors = {name for names in draft.channels.values() for name in names} - {_name(header, values)}
    if not first_rows[tags] or (len(first_rows[tags]) == 1 and sensors):  # the name of a run, beside a wide table
        return
    draft.channels = {quantity: [] for quantity in QUANTITIES}
    draft.others = []
    draft.without_unit -= set(QUANTITIES)
    if len(candidates) > 1:
        draft.settings["tags"] = {"name": _name(header, tags)}
    for name, cells in first_rows[tags].items():
        texts = [number_and_unit(cells[values])[1], *(cell for place, cell in enumerate(cells) if place != tags)]
        units = {
            quantity: unit_in_title(name, quantity) or next((text for text in texts if recognise(quantity, text)), "")
            for quantity in QUANTITIES
        }
        draft.add(cells[tags].strip(), name, units)


def _name(header: Header, position: int) -> str:
    """A column's name as a case gives it: its title if that is unique, else its position."""
    title = header.titles[position]
    return title if title and header.titles.count(title) == 1 else f"column {position + 1}"


def _units(header: Header, position: int, quantities: list[str], source: str) -> dict[str, str]:
    first = next(number for number, cells in header.below if cells == header.sample[0])
    below = [row for row in header.below if row[0] < first]
    units = {}
    for quantity in quantities:
        column = Wanted(quantity, (header.titles[position],))
        in_rows = [number_and_unit(cell)[1] for cell in header.first_cells(position)]
        for beside in belonging(unit_columns(header), header, column, position):
            in_rows += [cell for cell in header.first_cells(beside.position) if recognise(quantity, cell)]
        units[quantity] = next(filter(None, in_rows), letter_in_title(header.titles[position], quantity))
        with suppress(InputError):
            units[quantity] = units_of(header, {column: Fit.at(position)}, below, source)[column] or units[quantity]
    return units


def _of_netcdf(bundle: Bundle, source: str) -> _Draft:
    def unit(variable: Variable) -> str:
        return str(variable.attrs.get("units", ""))

    by_path = bundle.variables
    timed = [
        path for path, variable in by_path.items() if len(variable.dims) == 1 and recognise("time", unit(variable))
    ]
    named = [path for path in by_path if path.rpartition("/")[2].lower() == "time"]
    timed += [path for path in by_path if path.rpartition("/")[2] == "t"]
    if not (named or timed):
        raise InputError(f"{source} has no variable of times; it has {some_of(list(by_path)) or 'none'}")
    time = (named or timed)[0]
    groups = [group_of(path) for path in by_path if path.rpartition("/")[2].lower() in QUANTITIES]
    group = next(iter(groups), group_of(time))
    variables = Variables(by_path, [], group, source)
    draft = _Draft(settings={"time": time} | ({"group": group} if group else {}))
    if not unit(by_path[time]) and by_path[time].values.dtype.kind in "fiu":
        draft.without_unit.add("time")

    angles = sum(variables.path(role) is not None for role in ANGLES)
    if groups and (angles or variables.path("depth")):
        draft.dimension = 1 + angles
        return draft
    along = by_path[time].dims[0]
    for path, variable in by_path.items():
        if path == time or along not in variable.dims or len(variable.dims) > 2:
            continue
        sizes = [size for dim, size in zip(variable.dims, variable.values.shape, strict=True) if dim != along]
        names = [f"{path}({number + 1})" for number in range(sizes[0])] if sizes else [path]
        for name in names:
            draft.add(name, path.rpartition("/")[2], dict.fromkeys(QUANTITIES, unit(variable)))
    return draft


def _text(draft: _Draft, path: Path, initial: float) -> str:
    lines = [
        "# A case to start from. Replace what is marked, and check it with 'heatmpi inspect CASE'.",
        "body:",
        f"  dimension: {draft.dimension}  # 1 is a slab, 2 a disc or a rod, 3 a ball",
        "  wall: 0.05  # REPLACE: the wall's radius, or the most that a slab's thickness may be, in m",
        "  diffusivity: 1.2e-5  # REPLACE: in m2/s; this is a steel's",
        "  conductivity: 45  # REPLACE: in W/(m K); this is a steel's",
        f"  initial_temperature: {initial:g}  # CHECK: from the first readings",
        "conditions:  # CHECK: these need temperature and flux on the wall; docs/experiments.md has the others",
        "  wall: {temperature: measured}",
        "  void: {temperature: initial}",
        "data:",
        f"  file: {_quoted(str(path.absolute()))}",
        *(f"  {key}: {_quoted(value)}" for key, value in draft.settings.items()),
        *(f"  # {advice}" for advice in draft.advice),
    ]
    if draft.without_unit:
        units = ", ".join(f"{key}: {unit}" for key, unit in USUAL_UNITS.items() if key in draft.without_unit)
        lines.append(f"  units: {{{units}}}  # REPLACE: the file names none")
    lines += _sensors(draft)
    if draft.others:
        lines.append(f"  # Not taken for a temperature or a flux: {some_of([_quoted(name) for name in draft.others])}")
    return "\n".join(lines) + "\n"


def _sensors(draft: _Draft) -> list[str]:
    """The lines of ``data.sensors``. A thermometer and a flux sensor share a place if there are as many of each."""
    found = {quantity: names for quantity, names in draft.channels.items() if names}
    if not found:
        return []
    pairs = len({len(names) for names in found.values()}) == 1
    lines = ["  sensors:  # REPLACE the angles: they are only spread evenly. Add 'depth' to those below the wall"]
    for group in [found] if pairs else [{quantity: names} for quantity, names in found.items()]:
        count = len(next(iter(group.values())))
        ranges = {quantity: _as_range(names) for quantity, names in group.items()}
        if count > MOST_LISTED and all(ranges.values()):
            lines.append(_entry("0..360", ranges))
            continue
        for index in range(count):
            lines.append(
                _entry(f"{360 * index / count:g}", {quantity: names[index] for quantity, names in group.items()})
            )
    return lines


def _entry(angle: str, names: dict[str, str]) -> str:
    columns = ", ".join(f"{quantity}: {_quoted(name)}" for quantity, name in names.items())
    return f"  - {{angle_deg: {angle}, {columns}}}"


def _as_range(names: list[str]) -> str:
    """The names as one range, such as T{1..60}. Empty unless they count up by one."""
    for number in re.finditer(r"\d{1,9}", names[0]):
        before, after = names[0][: number.start()], names[0][number.end() :]
        digits = len(number[0]) if number[0].startswith("0") else 1
        numbers = [f"{int(number[0]) + index:0{digits}}" for index in range(len(names))]
        if names == [before + each + after for each in numbers]:
            return f"{before}{{{numbers[0]}..{numbers[-1]}}}{after}"
    return ""


def _quoted(text: object) -> str:
    """The text as a YAML string, by way of JSON. What YAML refuses, or takes for a line's end, is escaped."""
    return json.dumps(text, ensure_ascii=not str(text).isprintable())
