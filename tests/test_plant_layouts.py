"""A clean record comes back from any layout, zone and clock, without the runs of bad values that were put into it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plant import CHANGES, NAMES, moments, slab
from scipy.special import erfc

from heatmpi.records.ledger import Fate
from heatmpi.records.reading import record_in_files

UNITS = {
    "temperature": [("°C", 1, 0), ("K", 1, 273.15), ("°F", 1.8, 32)],
    "flux": [("W/m²", 1, 0), ("kW/m2", 1e-3, 0)],
}
QUANTITIES = ("temperature", "temperature", "flux")
BAD_NUMBERS = [-9999, -100, 246, 850]
FLAGS = [("Good", "True", "False"), ("Quality", "Good", "Bad"), ("Quality", "192", "0")]


def clean_record(random, seconds):
    """The readings (times, 3) of a thick slab whose face warms at a steady rate, with noise."""
    t = np.maximum(seconds, 1e-9)
    rate, x = 20 / seconds[-1], 0.04 / (2 * np.sqrt(6e-7 * t))
    inside = rate * t * ((1 + 2 * x**2) * erfc(x) - 2 * x * np.exp(-(x**2)) / np.sqrt(np.pi))
    flux = 2 * rate * np.sqrt(t / (np.pi * 6e-7))
    return np.c_[12 + rate * t, 12 + inside, flux] + [0.02, 0.02, 0.2] * random.standard_normal((len(t), 3))


def bad_runs(random, count):
    lost = np.zeros((count, 3), bool)
    for _ in range(random.integers(4)):
        start = random.integers(1, count)
        lost[start : start + random.integers(1, count // 8), random.integers(3)] = True
    return lost


class Dialect:
    """A random way to write a record, and the settings that it needs."""

    def __init__(self, random, seconds):
        self.one = one = lambda *choices: choices[random.integers(len(choices))]
        self.data = {}
        zone = one(*CHANGES)
        self.moments = moments(one(*CHANGES[zone]), seconds - seconds[random.integers(5, len(seconds) - 5)], zone)
        self.clock = one("local", "local", "offset", "unix", "no dates")
        if self.clock == "local":
            form = one("%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d %Y %I:%M:%S %p", "%Y/%m/%d %H:%M:%S.000")
            self.stamps, self.data["time_zone"] = [moment.strftime(form) for moment in self.moments], zone
        elif self.clock == "offset":
            self.stamps = [moment.isoformat() for moment in self.moments]
        elif self.clock == "unix":
            self.stamps = [
                str(int(moment.timestamp()) * each) for each in [one(1, 10**3, 10**9)] for moment in self.moments
            ]
        else:
            self.stamps = [moment.strftime("%H:%M:%S") for moment in moments("2026-03-02T20:00Z", seconds)]
        self.units = [one(*UNITS[quantity]) for quantity in QUANTITIES]
        self.unit_in = one("name", "cell", "column")
        self.flags = one(None, *FLAGS)
        self.bad_number = one(*BAD_NUMBERS)

    def titles(self, name):
        return [f"{name} Unit".strip()] * (self.unit_in == "column") + [
            f"{name} {self.flags[0]}".strip() for _ in [0] if self.flags
        ]

    def name(self, channel):
        return NAMES[channel] + f" ({self.units[channel][0]})" * (self.unit_in == "name")

    def cells(self, value, channel, is_lost):
        """A reading, and then its unit and its flag if they have columns. A flagged reading may look sound."""
        unit, factor, offset = self.units[channel]
        number = value * factor + offset
        if is_lost and not self.flags:
            number = self.bad_number * (100 if channel == 2 else 1)
        cells = [f"{number:.7f}" + f" {unit}" * (self.unit_in == "cell")] + [unit] * (self.unit_in == "column")
        return cells + ([self.flags[1 + is_lost]] if self.flags else [])

    def table(self, layout, readings, lost, rows, channels):
        rows = rows[:: self.one(1, 1, -1)]
        if layout == "wide":
            head = ["Time", *(title for each in channels for title in [self.name(each), *self.titles(NAMES[each])])]
            body = [
                [
                    self.stamps[row],
                    *(c for each in channels for c in self.cells(readings[row, each], each, lost[row, each])),
                ]
                for row in rows
            ]
        else:
            head = [self.one("Tag", "entity_id", "Messstelle"), "Time", "Value", *self.titles("")]
            pairs = [(row, each) for row in rows for each in channels]
            pairs.sort(key=lambda pair: pair[1] * (layout == "grouped by tag"))
            body = [
                [self.name(each), self.stamps[row], *self.cells(readings[row, each], each, lost[row, each])]
                for row, each in pairs
            ]
        delimiter = self.one(",", ";", "\t")
        return "".join(delimiter.join(line) + "\n" for line in [head, *body])


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [0, 100])
def test_a_plants_record_comes_back(tmp_path, first_seed):
    for seed in range(first_seed, first_seed + 100):
        random = np.random.default_rng(seed)
        seconds = random.choice([70.0, 260, 600, 1800, 3600]) * np.arange(random.integers(120, 200))
        readings, lost = clean_record(random, seconds), bad_runs(random, len(seconds))
        dialect = Dialect(random, seconds)
        rows, channels = list(range(len(seconds))), [0, 1, 2]
        parts = [(rows, channels)]
        if dialect.clock != "no dates":
            overlapping = [(rows[:100], channels), (rows[30:], channels)]
            parts = dialect.one(parts, overlapping, [(rows, [each]) for each in channels])
        (folder := tmp_path / str(seed)).mkdir()
        layout = dialect.one("wide", "grouped by tag", "by tag in time")
        for number, part in enumerate(parts):
            (folder / f"{number}.csv").write_text(dialect.table(layout, readings, lost, *part), encoding="utf-8")

        record = record_in_files(slab(dialect.data | {"file": "*.csv"}, folder))
        source, ledger = record.source, record.ledger
        found = np.c_[(record.rise + record.offsets)[:, :2] + 12, record.flux[:, 2]]
        assert_allclose(source.time - source.time[0], seconds, atol=1e-6, err_msg=str(seed))
        assert_allclose(found, np.where(lost, np.nan, readings), atol=1e-3, err_msg=str(seed))
        assert ledger.total(Fate.USED) == (~lost).sum(), seed
        assert sum(map(ledger.total, Fate)) == sum(len(rows) * len(channels) for rows, channels in parts), seed
        assert bool(record.warnings) == lost.any(), seed
        if dialect.clock != "no dates":
            assert source.calendar.moment(source.time[-1]).timestamp() == dialect.moments[-1].timestamp(), seed
