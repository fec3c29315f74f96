"""A record that has been read and screened: all that leaves this package."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..case.data import Data
from .clocks.window import seconds_on_clock
from .ledger import Ledger
from .measurements import Measurements


@dataclass(frozen=True)
class Record:
    """The usable readings, with NaN where one is missing or was left out."""

    source: Measurements
    """The record within the window, as it was read: its times, its sensors' places, and its labels for messages."""
    rise: Array
    """Temperature above ``body.initial_temperature``, (times, sensors)."""
    flux: Array
    """Flux into the body, (times, sensors)."""
    series: dict[str, Array]
    """The values (times,) by entry of the conditions: temperatures as a rise, and flux into the body."""
    origin: float
    """The time at which the initial condition holds. With a uniform start, it may lie before the first reading."""
    warnings: list[str]
    serving: dict[str, Array]
    """By quantity, the sensors whose readings serve as the wall's condition, and so are not fitted."""
    temperature_unit: str | None
    """The unit of the case's temperatures, "degC" or "K", if the file's unit settles it."""
    as_read: list[Array] = field(default_factory=list)
    """The times, places and readings before any screening, by which a checkpoint knows its data."""
    ledger: Ledger = field(default_factory=Ledger)
    """The fate of every reading in the file."""
    offsets: Array | float = 0.0
    """The offset subtracted from each thermometer's readings, which is what it showed before the heating."""
    lead: tuple[Array, dict[str, Array]] | None = None
    """The times and the series before ``data.start``, if the heating began there."""

    def seconds_of(self, time: float | str, key: str, settings: Data) -> float:
        """The time on the record's clock that a case's key gives as a number or a date."""
        return seconds_on_clock(time, key, settings, self.source.calendar, self.source.source)

    def recorded(self, entry: str) -> tuple[Array, Array]:
        """The times and the values (times, angles) of a series, from the origin on."""
        times, values = self.source.time, self.series[entry]
        if self.lead is not None:
            times, values = np.r_[self.lead[0], times], np.r_[self.lead[1][entry], values]
        return times, values.reshape(len(times), -1)

    def readings(self) -> dict[str, Array]:
        """All the readings: (times, sensors) for each quantity, and (times, angles) for each recorded condition."""
        series = {entry: values.reshape(len(values), -1) for entry, values in self.series.items()}
        return {"temperature": self.rise, "flux": self.flux} | series
