"""What one file gives, in any layout: channels, each with times of its own. joining.py makes a record of them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..arrays import Array
from ..case.conditions import quantity_of
from ..case.schema import Case
from ..errors import InputError
from .clocks.dates import Calendar
from .ledger import Ledger
from .measurements import QUANTITIES, Label


class Slot(NamedTuple):
    """A channel's place in the record: a quantity and a sensor, or an entry of the conditions and one of its angles."""

    key: str
    number: int = 0

    @property
    def is_series(self) -> bool:
        return self.key not in QUANTITIES

    @property
    def quantity(self) -> str:
        return quantity_of(self.key)

    @property
    def setting(self) -> str:
        """The key of the case that names the channel."""
        return f"conditions.{self.key}" if self.is_series else "data.sensors"


@dataclass(frozen=True)
class Channel:
    """Readings in standard units, in the file's order, with NaN where there is none."""

    label: Label
    times: Array
    values: Array
    rows: Array | None = None
    """For a table: the file's row of each reading."""
    is_mean: bool = False
    """Whether a reading is the mean over the interval that ends at its time."""

    def part(self, some: Array) -> "Channel":
        """The channel at some of its readings."""
        rows = None if self.rows is None else self.rows[some]
        return replace(self, times=self.times[some], values=self.values[some], rows=rows)


@dataclass
class Export:
    """The channels of one file. The fields that it shares with `Measurements` have the same meaning."""

    source: str
    channels: dict[Slot, Channel]
    places: dict[str, Any]
    """The sensors' ``angle``, ``polar_angle``, ``depth`` and ``position``."""
    celsius: bool
    calendar: Calendar | None
    ledger: Ledger
    notes: list[str]
    about: dict[str, str]
    absent: dict[str, str] = field(default_factory=dict)
    series_angles: dict[str, Array] = field(default_factory=dict)
    is_by_row: bool = False
    """Whether all that a sensor read at one time stands in one row, which messages can then name."""
    is_undated: bool = False
    """Whether its times are those of a clock without dates, which count from the file's own first."""


@dataclass(frozen=True)
class Request:
    """What a case asks of one file. If that is one of ``several``, it may lack some of the channels."""

    case: Case
    path: Path
    several: bool = False

    @property
    def source(self) -> str:
        return str(self.path)

    def names(self) -> dict[Slot, str]:
        """The name in this file of each channel that the case names. FILE/NAME means the NAME in that file alone."""
        names = named_channels(self.case)
        if self.several:
            for prefix in (f"{self.path.name}/", f"{self.path.stem}/"):
                names = {slot: name.removeprefix(prefix) for slot, name in names.items()}
        counts = Counter((slot.key, name) for slot, name in names.items() if not slot.is_series)
        if twice := [name for (_, name), count in counts.items() if count > 1]:
            raise InputError(f"data.sensors: '{twice[0]}' of {self.source} is named twice in the case")
        return names

    def with_own_names(self, export: Export) -> Export:
        """The export with the file's name in its channels' names, if the case tells them from others by that."""
        if self.names() == named_channels(self.case):
            return export
        ending, ledger = f" of {self.path.name}", Ledger()
        ledger.include(export.ledger, ending)
        channels = {
            slot: replace(channel, label=channel.label._replace(name=channel.label.name + ending))
            for slot, channel in export.channels.items()
        }
        return replace(export, channels=channels, ledger=ledger)

    def unnamed(self) -> dict[str, str]:
        """For each quantity of which ``data.sensors`` names no channel, a sentence that says so."""
        named = {slot.key for slot in named_channels(self.case)}
        return {key: f"data.sensors names no '{key}' column of {self.source}" for key in QUANTITIES if key not in named}


def named_channels(case: Case) -> dict[Slot, str]:
    """The names that ``data.sensors`` and the conditions give to channels."""
    names = {
        Slot(quantity, number): name
        for number, sensor in enumerate(case.data.sensors or [])
        for quantity in QUANTITIES
        if (name := getattr(sensor, quantity)) is not None
    }
    return names | {Slot(entry): name for entry, name in case.conditions.columns().items()}
