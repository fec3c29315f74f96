"""The layouts of tables: wide, with a row for each time; by tag; and long, with a row for each time and place."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...arrays import Array
from ...case.data import arrays_of
from ...case.schema import Case
from ...errors import InputError
from ..clocks.order import rows_by_series
from ..exports import Channel, Export, Request, Slot
from ..ledger import Fate
from ..lookalikes import is_misspelt, resembles, unread
from ..measurements import ANGLE_ROUNDING, LARGEST_ANGLE, PLACE_DECIMALS, QUANTITIES
from .cells import Cut
from .clock import TIME
from .header import BY_POSITION, PROBES, Header, find_header, lacks, locate, present
from .labels import MEANS, letter_in_title, unit_in_title, without_brackets
from .table import read_table
from .tags import by_tag, find_tags, is_row_of_a_tag
from .times import is_stamped
from .titles import Fit, Wanted
from .values import Values
from .words import codes_of

LONG = {
    "angle": Wanted("angle", ("angle", "phi", "azimuth")),
    "polar_angle": Wanted("angle", ("polar_angle", "theta")),
    "depth": Wanted("depth", ("depth", "tiefe"), optional=True),
    "temperature": Wanted("temperature", ("temperature", "wall temperature", "temp", "T"), optional=True),
    "flux": Wanted("flux", ("flux", "heat flux", "heat flux density", "q"), optional=True),
}
"""The columns of a long table, unless ``data.names`` gives them other names."""
ANGLES = ("angle", "polar_angle")
NOWHERE = -1
"""The sensor of a row whose place has no row in the window."""
WIDE_ADVICE = f"data.time and data.sensors name a wide table's columns, and data.encoding its code page. {BY_POSITION}"


def export_of_table(cuts: list[Cut], request: Request) -> Export:
    """The table is wide or by tag if the case lists ``data.sensors``, and long if not."""
    wanted = {
        slot: Wanted(slot.quantity, (name,), slot.setting, series=slot.is_series)
        for slot, name in request.names().items()
    }
    return (_named if request.case.data.sensors else _long)(cuts, wanted, request)


def _time(case: Case) -> Wanted:
    return Wanted("time", (case.data.time,), "data.time") if case.data.time else TIME


def _export(values: Values, channels: dict[Slot, Channel], places: dict[str, Any], **others: Any) -> Export:
    """What all layouts give. Rows without a time, which the ledger has counted, are dropped here."""
    table = values.table
    about = table.about
    if any(column.processing in MEANS for column in table.columns.values()):
        about = about | {"means": "each stands at the middle of the interval that ends at its time"}
    timed = {slot: np.isfinite(channel.times) for slot, channel in channels.items()}
    return Export(
        source=table.source,
        channels={slot: each if timed[slot].all() else each.part(timed[slot]) for slot, each in channels.items()},
        places=places,
        celsius=values.celsius,
        calendar=values.calendar,
        ledger=table.ledger,
        notes=values.notes,
        about=about,
        is_undated=values.calendar is None and is_stamped(table),
        **others,
    )


def _named(cuts: list[Cut], wanted: dict[Slot, Wanted], request: Request) -> Export:
    """The channels that the case names, as titles of a wide table or else as tags."""
    settings, source, time = request.case.data, request.source, _time(request.case)
    named = list(wanted.values())
    header = find_header(cuts, [time, *named], source, probes=len(named) + 1 if request.several else PROBES)
    found = present(header, named)
    is_wide = found and not (settings.tags.name or settings.tags.value or is_row_of_a_tag(header, found))
    tags = None if is_wide else find_tags(cuts, time, named, settings, source)
    if tags is not None:
        table = by_tag(read_table(*tags, time, settings, source), named, settings, needs_all=not request.several)
    else:
        fits = locate(header, [time, *(found if request.several and found else named)], source, WIDE_ADVICE)
        table = read_table(header, fits, time, settings, source)
    values = Values(table, request.case)
    channels = {slot: values.channel(column) for slot, column in wanted.items() if column in table.columns}
    for slot, channel in channels.items():
        values.check_last(wanted[slot], channel)
    is_by_row = tags is None and len(table.times) == 1
    return _export(values, channels, arrays_of(settings.sensors or []), absent=request.unnamed(), is_by_row=is_by_row)


def _long_columns(case: Case) -> dict[str, Wanted]:
    """The columns of a long table that the body's dimension needs, by role."""
    columns = {}
    for role, usual in LONG.items():
        name = getattr(case.data.names, role)
        if role not in ANGLES[case.body.dimension - 1 :]:
            columns[role] = usual if name is None else Wanted(usual.quantity, (name,), f"data.names.{role}")
    return columns


def _long(cuts: list[Cut], series: dict[Slot, Wanted], request: Request) -> Export:
    case, source = request.case, request.source
    if case.body.outline:
        raise InputError(
            f"{source} is a table, so data.sensors must say where its columns' sensors lie in body.outline, "
            "as in [{at: [4.75, 1.5], temperature: T1}]"
        )
    place = "depth" if case.body.dimension == 1 else "angle"
    advice = (
        f"A long table has the columns time, {place}, temperature and flux, or those of data.names; "
        "a wide one, or one by tag, needs data.time and data.sensors"
    )
    if case.data.time_step:
        raise InputError(f"data.time_step is for a table with one row at each time. {advice}")
    columns = _long_columns(case)
    wanted = [_time(case), *columns.values(), *series.values()]
    header = find_header(cuts, wanted, source)
    fits = locate(header, wanted, source, advice)
    absent = {role: lacks(header, columns[role], source) for role in QUANTITIES if columns[role] not in fits}
    if len(absent) == len(QUANTITIES):
        raise InputError(f"{absent['temperature']} {advice}")
    missing = [column for column in columns.values() if column not in fits]
    notes = _lookalikes(header, fits, missing, case=case, source=source, advice=advice)
    table = read_table(header, fits, _time(case), case.data, source)
    placing = {role: column for role, column in columns.items() if column in fits and role not in QUANTITIES}
    written_places = map(",".join, zip(*(table.columns[column].cells for column in placing.values()), strict=True))
    values = Values(replace(table, series=codes_of(list(written_places))[1] if placing else None), case)

    places = _places(values, placing)
    first_rows, sensor = _sensors(places, values.inside)
    rows = [each for each in rows_by_series(sensor) if sensor[each[0]] != NOWHERE]
    channels = {}
    for quantity in (quantity for quantity in QUANTITIES if quantity not in absent):
        whole = values.channel(columns[quantity])
        values.table.ledger.add(
            Fate.OUTSIDE_WINDOW, whole.label.name, np.isfinite(whole.values[sensor == NOWHERE]).sum()
        )
        for number, own in enumerate(rows):
            channels[Slot(quantity, number)] = whole.part(own)
            values.check_last(columns[quantity], channels[Slot(quantity, number)])
    channels |= {slot: values.channel(column) for slot, column in series.items()}
    values.notes += notes
    unplaced = {"angle": None, "polar_angle": None, "depth": np.zeros(len(rows)), "position": None}
    by_sensor = {role: by_row[first_rows] for role, by_row in places.items()}
    return _export(values, channels, unplaced | by_sensor, absent=absent, is_by_row=True)


def _lookalikes(
    header: Header, fits: dict[Wanted, Fit], missing: list[Wanted], *, case: Case, source: str, advice: str
) -> list[str]:
    """Refuse a misspelt title of a ``missing`` column, and warn of other columns that may stand for one."""
    taken = {fit.position for fit in fits.values()}
    units = header.below[0][1] if header.below else []
    notes = []
    for position, (title, below) in enumerate(zip_longest(header.titles, units, fillvalue="")):
        if position in taken or not title:
            continue
        for column in missing:
            quantity = column.quantity
            if is_misspelt(title, column.names):
                raise InputError(
                    f"{source}, row {header.row}: no column '{quantity}'; did you mean '{title}'? "
                    f"If that holds something else, give it another name. {advice}"
                )
            unit = unit_in_title(title, quantity) or without_brackets(below) or letter_in_title(title, quantity)
            if resembles(title, unit, quantity, case):
                notes.append(unread(f"{source}, column '{title}'", quantity))
    return notes


def _places(values: Values, columns: dict[str, Wanted]) -> dict[str, Array]:
    """Each row's angles and depth, as far as the table has them."""
    places = {role: values.places(column) for role, column in columns.items()}
    if "angle" in places:
        values.refuse(columns["angle"], abs(places["angle"]) > LARGEST_ANGLE, "more than two turns; is the unit deg?")
    if "polar_angle" in places:
        theta = places["polar_angle"]
        beyond = (theta < 0) | (theta > np.pi + ANGLE_ROUNDING)
        values.refuse(columns["polar_angle"], beyond, "must lie from 0 to 180 deg")
    return places


def _sensors(places: dict[str, Array], inside: Array) -> tuple[Array, Array]:
    """Each sensor's first row in the window, and each row's sensor: NOWHERE if that has no row in the window."""
    label = np.zeros(len(inside), np.int64)
    for role, by_row in places.items():
        distinct, index = np.unique(_rounded(role, by_row), return_inverse=True)
        label = label * len(distinct) + index
    used, first = np.unique(label[inside], return_index=True)
    sensor = np.searchsorted(used, label)
    sensor[~np.isin(label, used)] = NOWHERE
    return np.flatnonzero(inside)[first], sensor


def _rounded(role: str, place: Array) -> Array:
    if role != "angle":
        return np.round(place, PLACE_DECIMALS)
    with np.errstate(invalid="ignore"):  # outside the window, an angle may be infinite
        return np.round(place / (2 * np.pi) * 10**PLACE_DECIMALS) % 10**PLACE_DECIMALS
