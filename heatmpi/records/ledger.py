"""What became of every reading and every row of a data file."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

import numpy as np

from ..arrays import Array

MOST_NAMED = 16
"""The most columns or codes that a warning names. `heatmpi inspect` lists them all."""
MOST_SEARCHED = 1000
"""The most lost readings of a column that are searched for the codes that they hold."""


class Fate(IntEnum):
    """What became of one cell of a named column, or of one value of a named variable."""

    USED = 0
    EMPTY = 1
    REPEATED = 2
    OUTSIDE_WINDOW = 3
    ERROR_WORD = 4
    ERROR_CODE = 5
    DECLARED_MISSING = 6
    FORMULA = 7
    OUTSIDE_VALID_RANGE = 8
    NO_TIME = 9
    COMMENTED_OUT = 10
    ABOVE_HEADER = 11
    FAULTY = 12
    FLAGGED = 13
    AMBIGUOUS_TIME = 14

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class RowKind(StrEnum):
    READINGS = "readings"
    HEADER = "header"
    BLANK = "blank"
    REMARK = "remark"
    LEFT_OUT = "left out"


CAUSES = {
    Fate.ERROR_WORD: "an error word ({marks})",
    Fate.ERROR_CODE: "a spike or an error code ({marks})",
    Fate.DECLARED_MISSING: "a mark that data.missing lists ({marks})",
    Fate.FORMULA: "a formula with no stored value; a spreadsheet program stores the values when it saves the file",
    Fate.OUTSIDE_VALID_RANGE: "a value beyond the variable's {marks}; if that is a mistake, remove the attribute",
    Fate.NO_TIME: "a row with numbers, and a word for its time ({marks})",
    Fate.COMMENTED_OUT: "a row of readings that is commented out",
    Fate.ABOVE_HEADER: "a row of readings above the header, which must come first",
    Fate.FLAGGED: "a quality flag that is not good ({marks})",
    Fate.AMBIGUOUS_TIME: "a time in the hour that the clocks repeat, and the order of the rows does not tell which",
}
"""The wording of each loss that the ledger warns of. A faulty sensor has its own warning; other fates are no loss."""


@dataclass
class Loss:
    """All readings of one fate: their ``counts`` by column, where the ``first`` stands, and what stood there."""

    counts: dict[str, int] = field(default_factory=dict)
    first: str = ""
    marks: list[str] = field(default_factory=list)


@dataclass
class Ledger:
    fates: dict[Fate, Loss] = field(default_factory=dict)
    rows: dict[RowKind, int] = field(default_factory=dict)
    """The number of rows of each kind. Empty unless the file is a table."""

    def add(self, fate: Fate, name: str, count: int, *, first: str = "", marks: Iterable[str] = ()) -> None:
        """Count readings of one fate under a column's ``name``, such as "column 'T1'"."""
        if not count:
            return
        entry = self.fates.setdefault(fate, Loss(first=first))
        entry.counts[name] = entry.counts.get(name, 0) + int(count)
        entry.marks = list(dict.fromkeys([*entry.marks, *marks]))

    def add_unused(self, name: str, fates: Array, *, place: Callable[[int], str], mark: Callable[[int], str]) -> None:
        """Enter a column's fates but for `Fate.USED`, which is known only after screening. Indices are flat."""
        for fate in map(Fate, np.unique(fates[fates != Fate.USED])):
            indices = np.flatnonzero(fates == fate)
            marks = map(mark, indices[:MOST_SEARCHED]) if "{marks}" in CAUSES.get(fate, "") else ()
            self.add(fate, name, len(indices), first=place(int(indices[0])), marks=marks)

    def include(self, other: "Ledger", ending: str = "") -> None:
        """Add the counts of another file, with an ``ending`` to each column's name."""
        for fate, loss in other.fates.items():
            for name, count in loss.counts.items():
                self.add(fate, name + ending, count, first=loss.first, marks=loss.marks)
        for kind, count in other.rows.items():
            self.rows[kind] = self.rows.get(kind, 0) + count

    def total(self, fate: Fate) -> int:
        return sum(self.fates.get(fate, Loss()).counts.values())

    def of(self, name: str) -> Counter[Fate]:
        return Counter({fate: entry.counts[name] for fate, entry in sorted(self.fates.items()) if name in entry.counts})

    def warnings(self) -> list[str]:
        return [self._warning(fate) for fate in CAUSES if fate in self.fates]

    def _warning(self, fate: Fate) -> str:
        entry = self.fates[fate]
        count = self.total(fate)
        lost = "1 reading is" if count == 1 else f"{count:,} readings are"
        cause = CAUSES[fate].format(marks=some_of(entry.marks))
        cure = ". If those are no flags, set data.quality to ignore" if fate == Fate.FLAGGED else ""
        return f"{entry.first}: {cause}. {lost} left out for that, in {channels(list(entry.counts))}{cure}"


def channels(names: list[str]) -> str:
    """The names as one phrase, such as "columns 'T1', 'T2'"."""
    kind, _, _ = names[0].partition(" ")
    if len(names) == 1 or not all(name.startswith(f"{kind} ") for name in names):
        return some_of(names)
    return f"{kind}s {some_of([name.removeprefix(f'{kind} ') for name in names])}"


def some_of(names: list[str]) -> str:
    """The names joined by commas. Of a long list, only the first few and the last are given."""
    if len(names) <= MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[: MOST_NAMED - 1])} and {len(names) - MOST_NAMED + 1} more, up to {names[-1]}"
