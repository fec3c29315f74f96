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
from .words import STAMP, codes_of, is_number, is_reading, is_word

TAG_TITLES = ("tag", "tag name", "tagname", "entity id", "point", "point name", "signal", "variable", "item", "name")
OTHER_TAG_TITLES = ("varname", "path", "tagpath", "tag path", "sensor", "channel", "parameter", "metric", "field", "id")
VALUE_TITLES = ("value", "state", "reading", "val", "wert", "messwert", "varvalue")


def tag_columns(settings: Data) -> tuple[Wanted, Wanted]:
    """The columns of the tags and of the values. The values' quantity is only a stand-in, until the tag is known."""
    name, value = settings.tags.name, settings.tags.value
    return (
        Wanted(TAG, (name,) if name else TAG_TITLES + OTHER_TAG_TITLES, "data.tags.name" if name else ""),
        Wanted("temperature", (value,) if value else VALUE_TITLES, "data.tags.value" if value else ""),
    )


def is_row_of_a_tag(header: Header, found: dict[Wanted, list[Fit]]) -> bool:
    """Whether the row in which channels' names were ``found`` is one tag's reading, and no header of a wide table.

    Such a row has a time or a number, and further tags stand below the name. Titles such as 101 have readings there.
    """
    if not any(STAMP.fullmatch(title.lower()) or is_number(title) for title in header.titles):
        return False
    position = next(iter(found.values()))[0].position
    below = [tidy(cells[position]) for _, cells in header.below if position < len(cells)]
    return header.titles[position] in below or 2 * sum(map(is_word, below)) >= len(below)


def find_tags(
    cuts: list[Cut], time: Wanted, channels: Sequence[Wanted], settings: Data, source: str
) -> tuple[Header, dict[Wanted, Fit]] | None:
    """The header of a table by tag, with the columns of its times, tags and values; None for any other table."""
    tag, value = tag_columns(settings)
    header = find_header(cuts, [time, tag, value], source)
    advice = "data.time, data.tags.name and data.tags.value name the columns of a table by tag"
    named = [*present(header, [time]), *(column for column in (tag, value) if column.key)]
    fits = locate(header, named, source, advice)
    taken = {fit.position for fit in fits.values()}
    cells = {position: header.first_cells(position) for position in range(len(header.titles)) if position not in taken}
    titled = fits_of(header.titles, [tag, value])
    like_tags, like_values = ([fit.position for fit in titled.get(column, [])] for column in (tag, value))

    if tag not in fits:
        naming = [position for position in cells if fits_of(list(map(tidy, cells[position])), channels)]
        of_words = [position for position in like_tags if like_values and any(map(is_word, cells.get(position, [])))]
        candidates = [position for position in like_tags if position in naming] or naming or of_words
        if not candidates or (len(candidates) > 1 and candidates[0] not in like_tags):
            return None
        fits[tag] = Fit.at(candidates[0])
    if value not in fits:
        numeric = [position for position in cells if position != fits[tag].position and _are_readings(cells[position])]
        if value not in titled and len(numeric) != 1:
            raise InputError(f"{source} has its tags in {header.name(fits[tag].position)}; name data.tags.value too")
        fits[value] = titled[value][0] if value in titled else Fit.at(numeric[0])
    return header, fits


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
    for position, own in enumerate(rows):
        if position not in read and len(own) == 1 and not values.cells[own[0]].strip():
            table.times[0].cells[own[0]] = ""  # a footer, such as WinCC's count of rows, has no time
    about = table.about | {"tags": f"in {tags.name}, with their values in {values.name}"}
    about |= {"tags not read": some_of(unread)} if unread else {}
    return replace(table, columns=columns, series=series, about=about, last=None)
