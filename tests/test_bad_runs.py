"""Simulated slabs with random runs of bad values give exactly the clean rest back, and sound ones lose nothing."""

from unittest import mock

import numpy as np
import pytest
from scipy.linalg import expm
from support import case_of

import heatmpi
from heatmpi.records.ledger import Fate, Ledger
from heatmpi.records.measurements import Measurements
from heatmpi.records.screening import traces
from heatmpi.records.screening.checks import screen
from heatmpi.records.screening.codes import sound_channels, without_codes
from heatmpi.records.screening.dead import leave_out_dead

WALL, DIFFUSIVITY, CONDUCTIVITY, CELLS = 0.3, 1e-6, 2.0, 40
DEPTHS = np.array([0, 0.02, 0.05, 0])
"""Three thermometers, and a flux sensor."""
BODY = {"dimension": 1, "wall": WALL, "diffusivity": DIFFUSIVITY, "conductivity": CONDUCTIVITY}
STIFF = 1e6
KINDS = {
    "temperature": ({"wall": {"temperature": "measured"}}, STIFF),
    "set point": ({"wall": {"temperature": {"column": "drive"}}}, STIFF),
    "air": ({"wall": {"transfer": 60, "ambient": {"column": "drive"}}}, 60),
    "heater": ({"wall": {"flux": "measured"}}, 0),
    "lamp": ({"wall": {"flux": {"column": "drive"}}}, 0),
    "furnace": ({"start": "steady", "wall": {"transfer": 60, "ambient": 20}, "void": {"temperature": 1200}}, 60),
}


def conducted(time, transfer, inflow, void, thickness):
    """Temperatures (times, 3) and wall flux by finite volumes. The wall takes ``inflow`` - transfer * temperature."""
    width = 0.2 / CELLS
    centres = width * (np.arange(CELLS) + 0.5)
    contact = 2 * CONDUCTIVITY / width
    share = contact / (contact + transfer)
    state, known, rows = None, {}, []
    for step, heat, far, cells in zip(np.diff(time, prepend=time[0]), inflow, void, thickness, strict=True):
        if (step, cells) not in known:
            matrix = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
            matrix[0, 0] += 1 - 2 * share * transfer / contact
            matrix[-1, -1] -= 1
            known[step, cells] = np.linalg.inv(matrix), expm(matrix * DIFFUSIVITY * step / width**2)
        inverse, decay = known[step, cells]
        steady = -inverse[:, 0] * 2 * share * heat / contact - inverse[:, -1] * 2 * far
        state = steady if state is None else steady + decay @ (state[:cells] - steady)
        surface = (heat + contact * state[0]) / (contact + transfer)
        inside = np.interp(DEPTHS[1:3], centres[:cells], state, right=far)
        rows.append([surface, *inside, heat - transfer * surface])
    return np.array(rows)


def sound_record(random, kind, *, is_rough):
    """Times, and columns for the sensors and the drive. A rough record is switched, rounded or has gaps."""
    count = random.integers(80, 300)
    steps = random.choice([1, 1, 1, 2, 5] if is_rough and random.random() < 0.3 else [1], count)
    time = np.cumsum(steps) * random.choice([3600, 86400] if kind == "furnace" else [60, 600, 1800])
    time = (time - time[0]).astype(float)
    phase = time / time[-1] * random.uniform(1, 4)
    drive = 1 - np.cos(2 * np.pi * phase)
    period = random.choice([1, 2, 5, 20, 50])
    if is_rough:
        drive = (np.arange(count) // period % 2).astype(float)
    transfer = KINDS[kind][1]
    void, thickness = np.full(count, 20.0), np.full(count, CELLS)
    if kind == "furnace":
        void += 1180 + 10 * np.sin(2 * np.pi * phase)
        event = random.integers(5, count - 2)
        if is_rough and random.random() < 0.5:
            thickness[event:] = random.choice([8, 12, 20, 30])
        elif is_rough:
            void[event : event + random.integers(1, 30)] = 20
        drive = 0 * drive
    drive = 20 + 30 * drive if transfer else 500 * drive
    clean = np.c_[conducted(time, transfer, drive * (transfer or 1), void, thickness), drive]
    if not transfer:
        clean[:, 3] = drive
    noise = np.array([0.03, 0.03, 0.03, 2, 0.03 if transfer else 2]) * random.choice([0, 1, 1, 3] if is_rough else [1])
    if is_rough and random.random() < 0.5:
        noise[3 if kind == "heater" else 4] = 0
    values = clean + noise * random.standard_normal(clean.shape)
    if is_rough:
        values = values.round(random.choice([0, 1, 2, 9]))
        missing = random.choice([0, 0, 0.1, 0.6 if period > 2 else 0.1])  # the readings must resolve the switching
        values[5:][random.random((count - 5, 5)) < missing] = np.nan
    if kind in ("set point", "lamp"):  # the series stands in for the sensor that it would settle
        values[:, 0 if transfer else 3] = np.nan
    if "drive" not in str(KINDS[kind][0]):
        values[:, 4] = np.nan
    return time, values


def with_bad_runs(random, values):
    """The record with one bad value in runs or scattered, on one channel or on all, well away from what it replaces."""
    count = len(values)
    present = np.flatnonzero(np.isfinite(values).any(0))
    columns = present if random.random() < 0.3 else [random.choice(present)]
    code = random.choice([0, 85, 246, -100, -9999, round(random.uniform(-250, 4000), 1)])
    is_bad = np.zeros(values.shape, bool)
    for _ in range(random.integers(1, 4)):
        length = random.choice([1, 2, 3, 8, count // 5])
        start = random.choice([0, random.integers(count - length), count - length])
        is_bad[start : start + length, columns] = True
    if random.random() < 0.3:
        is_bad[np.ix_(random.random(count) < random.choice([0.03, 0.6]), columns)] = True
    is_clear = abs(values - code) > np.ptp(values, axis=0) / 2 + 100 * abs(np.diff(values, 2, axis=0)).min(0) + 5
    if not is_clear[:, columns[0]][is_bad[:, columns[0]]].all():
        return with_bad_runs(random, values)
    return np.where(is_bad, code, values), is_bad


def record_of(kind, time, values):
    case = case_of({"body": BODY | {"initial_temperature": 20}, "conditions": KINDS[kind][0]})
    data = Measurements(
        source="rig",
        time=time,
        angle=None,
        polar_angle=None,
        temperature=np.where([1, 1, 1, 0], values[:, :4], np.nan),
        flux=np.where([0, 0, 0, 1], values[:, :4], np.nan),
        celsius=True,
        depth=DEPTHS,
        series={entry: values[:, 4].copy() for entry in case.conditions.columns()},
    )
    return data, case


def kept(data):
    drive = next(iter(data.series.values()), np.full(len(data.time), np.nan))
    return np.isfinite(np.c_[data.temperature[:, :3], data.flux[:, 3], drive])


@pytest.mark.parametrize("kind", KINDS)
def test_bad_runs_are_left_out_and_nothing_else(kind):
    for seed in range(60):
        random = np.random.default_rng(seed)
        time, clean = sound_record(random, kind, is_rough=False)
        values, is_bad = with_bad_runs(random, clean)
        ledger = Ledger()
        found = without_codes(*record_of(kind, time, values), ledger)
        assert (kept(found) == np.isfinite(clean) & ~is_bad).all(), seed
        assert ledger.total(Fate.ERROR_CODE) == is_bad.sum() and len(ledger.warnings()) == 1, seed


@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_sound_records_lose_nothing(kind, is_rough):
    for seed in range(60):
        time, values = sound_record(np.random.default_rng(seed), kind, is_rough=is_rough)
        data, case = record_of(kind, time, values)
        found, channels = sound_channels(data, case, Ledger())
        assert leave_out_dead(found, channels, case, Ledger()) == [], seed
        assert (kept(found) == np.isfinite(values)).all(), seed


def test_a_sound_record_has_one_trace_for_each_channel_and_no_pieces():
    data, case = record_of("furnace", *sound_record(np.random.default_rng(0), "furnace", is_rough=False))
    with (
        mock.patch.object(traces, "Levels", wraps=traces.Levels) as levels,
        mock.patch.object(traces, "Pieces", wraps=traces.Pieces) as pieces,
    ):
        screen(data, case)
    assert (levels.call_count, pieces.call_count) == (len(DEPTHS), 0)


def test_a_held_series_loses_only_impossible_values():
    time, values = sound_record(np.random.default_rng(0), "air", is_rough=False)
    values[:, 4] = np.nan
    values[[0, 30, 31, 50], 4] = 20, 900, 25, -9999
    data, case = record_of("air", time, values)
    with pytest.raises(heatmpi.InputError, match="hold: true"):
        screen(data, case)
    held = {"wall": {"transfer": 60, "ambient": {"column": "drive", "hold": True}}}
    record = screen(data, case_of({"body": BODY | {"initial_temperature": 20}, "conditions": held}))
    assert np.flatnonzero(np.isfinite(record.series["wall.ambient"])).tolist() == [0, 30, 31]


@pytest.mark.parametrize("period", [1, 2, 3, 10])
def test_a_series_that_is_switched_on_and_off_is_heating(period):
    time, values = sound_record(np.random.default_rng(0), "lamp", is_rough=False)
    values[:, 4] = 500 * (np.arange(len(time)) // period % 2)
    values[:, :3] = conducted(time, 0, values[:, 4], 20 + 0 * time, np.full(len(time), CELLS))[:, :3]
    assert screen(*record_of("lamp", time, values)).warnings == []
