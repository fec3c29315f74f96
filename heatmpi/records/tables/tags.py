"""Tables by tag, as historians export them: a row for each tag and time, with all the values in one column."""

from collections.abc import Sequence
from dataclasses import replace

from ...case.data import Data
from ...errors import InputError, hint
from ..clocks.order import rows_by_series
from ..ledger import some_of
from .cells import Cut
from .header import Header, find_header, locate, present
from .labels import unit_in_title
from .table import Table
from .titles import TAG, Fit, Wanted, fits_of, tidy
from .words import codes_of, is_reading, is_word

TAG_TITLES = ("tag", "tag name", "tagname", "entity id", "point", "point name", "signal", "variable", "item", "name")
OTHER_TAG_TITLES = ("sensor", "channel", "parameter", "metric", "field", "id")
VALUE_TITLES = ("value", "state", "reading", "val", "wert", "messwert")


def tag_columns(settings: Data) -> tuple[Wanted, Wanted]:
    """The columns of the tags and of the values. The values' quantity is only a stand-in, until the tag is known."""
    name, value = settings.tags.name, settings.tags.value
    return (
        Wanted(TAG, (name,) if name else TAG_TITLES + OTHER_TAG_TITLES, "data.tags.name" if name else ""),
        Wanted("temperature", (value,) if value else VALUE_TITLES, "data.tags.value" if value else ""),
    )


def find_tags(
    cuts: list[Cut], time: Wanted, channels: Sequence[Wanted], settings: Data, source: str
) -> tuple[Header, dict[Wanted, Fit]] | None:
    """The header of a table by tag, with the columns of its times, tags and values; None for any other table."""
    tag, value = tag_columns(settings)
    header = find_header(cuts, [time, tag, value], source)
    advice = "data.time, data.tags.name and data.tags.value name the columns of a table by tag"
    named = [*present(header, [time]), *(column for column in (tag, value) if column.key)]
    fits = locate(header, named, source, advice)
    titled = fits_of(header.titles, [tag, value])
    others = [position for position in range(len(header.titles)) if position not in {f.position for f in fits.values()}]

    def column_of(wanted: Wanted, positions: list[int]) -> Fit | None:
        by_title = [fit for fit in titled.get(wanted, []) if fit.position in positions]
        alone = Fit.at(positions[0]) if len(positions) == 1 else None
        return fits.get(wanted) or next(iter(by_title), alone)

    cells = {position: header.first_cells(position) for position in others}
    naming = [position for position in others if fits_of(list(map(tidy, cells[position])), channels)]
    of_words = [fit for fit in titled.get(tag, []) if any(map(is_word, cells.get(fit.position, [])))]
    of_tags = column_of(tag, naming or [fit.position for fit in of_words if value in titled])
    if of_tags is None:
        return None
    numeric = [position for position in others if position != of_tags.position and _are_readings(cells[position])]
    of_values = column_of(value, [fit.position for fit in titled.get(value, [])] or numeric)
    if of_values is None:
        raise InputError(f"{source} has its tags in {header.name(of_tags.position)}; name data.tags.value too")
    return header, fits | {tag: of_tags, value: of_values}


def _are_readings(cells: list[str]) -> bool:
    return 2 * sum(map(is_reading, cells)) > len(cells)


def by_tag(table: Table, channels: Sequence[Wanted], settings: Data, *, needs_all: bool) -> Table:
    """The table with a column for each of the ``channels`` that is among its tags."""
    tags, values = (table.columns[wanted] for wanted in tag_columns(settings))
    names, series = codes_of(tags.cells, tidy)
    rows = rows_by_series(series)
    fits = fits_of(names, channels)
    missing = [wanted for wanted in channels if wanted not in fits]
    if missing and (needs_all or not fits):
        raise InputError(f"{table.place(tags)} has no tag {missing[0]}{hint(missing[0].names[0], names)}")
    columns = {}
    for wanted, (best, *others) in fits.items():
        name = names[best.position]
        if others and others[0][:2] == best[:2]:
            raise InputError(f"{wanted.key}: {table.place(tags)} has '{name}' and '{names[others[0].position]}'")
        unit = best.unit or unit_in_title(name, wanted.quantity) or values.unit
        columns[wanted] = replace(values.part(rows[best.position]), name=f"tag '{name}'", unit=unit)
    read = {best.position for best, *_ in fits.values()}
    unread = [f"'{name}'" for position, name in enumerate(names) if position not in read]
    about = table.about | {"tags": f"in {tags.name}, with their values in {values.name}"}
    about |= {"tags not read": some_of(unread)} if unread else {}
    return replace(table, columns=columns, series=series, about=about, last=None)
