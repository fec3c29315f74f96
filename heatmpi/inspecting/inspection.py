"""`heatmpi inspect`: what a case makes of its data file, as far as that goes without solving."""

import copy
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..case.conditions import quantity_of
from ..case.data_files import data_files
from ..case.schema import Case
from ..errors import InputError
from ..linalg.noise_level import noise_level
from ..records import roles
from ..records.ledger import Fate
from ..records.measurements import QUANTITIES
from ..records.reading import read_measurements
from ..records.record import Record
from ..records.screening.checks import screen
from ..records.screening.codes import without_codes

STANDARD_UNITS = {"temperature": "degC", "flux": "W/m2"}


class Inspection:
    """A data file as a case reads and screens it.

    ``kept`` has the readings (times, sensors) that would be used, by quantity or entry, in the units as read.
    If an inversion would refuse the record, ``refusal`` says why, and the rest shows it as far as it was read.
    ``check`` makes an inversion's further checks of the screened record.
    """

    def __init__(self, case: Case, check: Callable[[Record], object]) -> None:
        if case.data.file is None:
            raise InputError("the case names no data.file, so there is nothing to inspect; give one with --data")
        self._case = case
        self.held = case.conditions.held()
        self.data = data = read_measurements(data_files(case.data), case)
        self.refusal: InputError | None = None
        self._origin: float | None = None
        self._ledger = copy.deepcopy(data.ledger)
        sound = without_codes(data, case, self._ledger)
        self.kept = {key: sound.values(key) for key in (*QUANTITIES, *data.series)}
        self.warnings = data.notes + self._ledger.warnings()
        try:
            record = screen(data, case)
            self._ledger, self.warnings, self._origin = record.ledger, record.warnings, record.origin
            self.kept = {
                key: np.where(np.isnan(used), np.nan, self.kept[key]) for key, used in record.readings().items()
            }
            check(record)
        except InputError as error:
            self.refusal = error

    def channels(self, key: str) -> list[int]:
        """The sensors for which the file has a column of that quantity; in a shared column, those with readings."""
        labels = self.data.labels.get(key, [])
        is_shared = len(labels) > 1 and len(set(labels)) == 1
        counts = (~np.isnan(self.data.values(key))).sum(0)
        return [sensor for sensor, label in enumerate(labels) if label and (counts[sensor] or not is_shared)]

    def unit(self, key: str) -> str:
        quantity = quantity_of(key)
        is_known = self.data.celsius if quantity == "temperature" else not self._case.body.dimensionless
        return STANDARD_UNITS[quantity] if is_known else ""

    def report(self) -> str:
        """The report's text. Unprintable characters in users' titles become '?', since a terminal acts on some."""
        sections = [self._overview(), self._channel_table(), self._counts()]
        sections.append([f"warning: {warning}" for warning in self.warnings])
        lines = [line for section in sections if section for line in (*section, "")]
        return "\n".join("".join(letter if letter.isprintable() else "?" for letter in line) for line in lines[:-1])

    def _overview(self) -> list[str]:
        data = self.data
        span = f"{len(data.time):,} times, from {data.time[0]:.10g} to {data.time[-1]:.10g} s"
        if len(steps := np.diff(data.time)):
            span += f"; the step is {np.median(steps):.4g} s, and at most {steps.max():.4g} s"
        facts = {"file": data.source, **data.about, "time span": span}
        if data.calendar is not None and (date := data.calendar.date(0)):
            facts["dates"] = f"from {data.calendar.date(data.time[0])} to {data.calendar.date(data.time[-1])}"
            facts["time 0"] = f"{date}, in {data.calendar.zone or 'no known zone'}"
        if self._origin is not None:
            facts["start"] = f"{self._case.conditions.start}, at {self._origin:.10g} s"
        facts["sensors"] = f"{len(data.depth):,}, of which {(data.depth > 0).sum():,} lie below the wall"
        for quantity in QUANTITIES:
            if np.isfinite(self.kept[quantity]).any():
                noise = self._noise(self.kept[quantity])
                facts[f"{quantity} noise"] = f"{noise} {self.unit(quantity).replace('degC', 'K')}".strip()
        return _aligned([[f"{name}:", text] for name, text in facts.items()])

    def _noise(self, values: Array) -> str:
        return f"{noise_level(self.data.time, values):.3g}" if roles.usable(values).any() else "-"

    def _channel_table(self) -> list[str]:
        data = self.data
        places = {"angle [deg]": data.angle, "polar angle [deg]": data.polar_angle}
        places = {name: np.degrees(angles) for name, angles in places.items() if angles is not None}
        if data.position is not None:
            axes = "rz" if self._case.body.axisymmetric else "xy"
            places = {f"{axis} [m]": values for axis, values in zip(axes, data.position.T, strict=True)}
        if data.depth.any() or not places:
            places["depth [m]"] = data.depth
        head = ["read from", "in", "as", *places, "role", "readings", "least", "greatest", "noise"]
        return _aligned([head, *self._channel_rows(list(places.values()))])

    def _channel_rows(self, places: Sequence[Array | None]) -> Iterator[list[str]]:
        for key, values in self.kept.items():
            quantity = quantity_of(key)
            serves = roles.serving(self.data, self._case, quantity)
            for sensor in self.channels(key):
                label = self.data.label(key, sensor)
                written = label.written or getattr(self._case.data.units, quantity) or "no unit"
                meaning = f"{quantity} [{self.unit(key)}]".removesuffix(" []")
                where = ["-" if key not in QUANTITIES or place is None else f"{place[sensor]:.5g}" for place in places]
                role = f"conditions.{key}"
                if key in QUANTITIES:
                    role = "condition" if serves[sensor] else "fitted"
                readings = values[np.isfinite(values[:, sensor]), sensor]
                if not len(readings):
                    yield [label.name, written, meaning, *where, "left out", "0", "-", "-", "-"]
                    continue
                extremes = [f"{readings.min():.6g}", f"{readings.max():.6g}"]
                noise = "-" if key in self.held else self._noise(values[:, [sensor]])
                yield [label.name, written, meaning, *where, role, f"{len(readings):,}", *extremes, noise]

    def _counts(self) -> list[str]:
        ledger = self._ledger
        rows = []
        if ledger.rows:
            rows.append(["rows:", ", ".join(f"{kind} {count:,}" for kind, count in ledger.rows.items() if count)])
        for fate in sorted(ledger.fates):
            counts = ledger.fates[fate].counts
            by_column = ", ".join(f"{name} {count:,}" for name, count in counts.items())
            is_loss = fate > Fate.OUTSIDE_WINDOW
            rows.append([f"{fate.label}:", f"{ledger.total(fate):,} readings" + (f": {by_column}" if is_loss else "")])
        return _aligned(rows)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
