"""A record in any layout, with any error codes, comes back as it was or is refused. Every cell is accounted for."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from contents import from_content
from numpy.testing import assert_allclose
from support import case_of

import heatmpi
from heatmpi.records.ledger import Fate
from heatmpi.records.screening.checks import screen

BODY = {"wall": 0.05, "diffusivity": 1.2e-5, "conductivity": 45, "initial_temperature": 20}
TIMES = 2.0 * np.arange(40)
SENSORS = 6
MARKS = ["-9999", "-7999", "7999", "9999", "-6999", "-99999", "-999.9", "32767", "9.9E+37", "INF", "#DIV/0!", "OVER"]
OWN_MARKS = ["-200", "kaputt"]
STAMPS = ["%Y-%m-%d %H:%M:%S", "%b %d %Y %H:%M:%S", "%m/%d/%Y %H:%M:%S:361", "%d.%m.%y %H:%M:%S", "%H:%M:%S"]


def sound_record(random):
    """Temperatures and fluxes (2, times, sensors), whose fluxes pass through the positive codes."""
    t = TIMES[:, None]
    temperature = 20 + 0.2 * t + 0.02 * random.standard_normal((len(TIMES), SENSORS))
    flux = 2500 * np.sqrt(t) * random.uniform(0.9, 1.1, SENSORS) + 50 * random.standard_normal(temperature.shape)
    return np.array([temperature, flux])


def lost_readings(random):
    """Scattered, and in runs at the ends and between. A sensor with only a handful left would be left out whole."""
    lost = random.random((2, len(TIMES), SENSORS)) < random.choice([0, 0.02, 0.2])
    for sensor in random.permutation(SENSORS)[: random.integers(4)]:
        length = random.integers(1, 25)
        start = random.choice([0, 1, random.integers(len(TIMES) - length), len(TIMES) - length])
        lost[random.integers(2), start : start + length, sensor] = True
    return lost


def written(readings, lost, random):
    """The text of a table in a random layout, and the case's section for it."""

    def one(*choices):
        return choices[random.integers(len(choices))]

    delimiter, quote = one(",", ";", "\t"), one("", '"')
    decimal = "." if delimiter == "," else one(".", ",")
    marks = [one(*MARKS, *OWN_MARKS, "", "NAN") for _ in range(one(1, 2))]
    units = [one(("degC", 1, 0), ("K", 1, 273.15), ("°F", 1.8, 32)), one(("W/m2", 1, 0), ("kW/m^2", 1e-3, 0))]
    sign = one("", "+", "+ ")

    def cell(kind, row, sensor):
        if lost[kind, row, sensor]:
            return one(*marks).replace(".", decimal)
        value = readings[kind, row, sensor] * units[kind][1] + units[kind][2]
        return (sign * int(value > 0) + f"{value:.7f}").replace(".", decimal)

    form, start = one(None, *STAMPS), datetime.datetime(2026, 3, 13, 23, 59, 30)
    clock = [(start + datetime.timedelta(seconds=t)).strftime(form) if form else f"{t:g}" for t in TIMES]
    data = {"missing": OWN_MARKS}
    titles = [("time", "" if form else "s")]
    if one(True, False, False):
        titles += [("angle", "deg"), ("temperature", units[0][0]), ("flux", units[1][0])]
        rows = [[clock[i], str(60 * j), cell(0, i, j), cell(1, i, j)] for i, j in np.ndindex(lost.shape[1:])]
    else:
        name = one("{}{}", "{}({})", "{}-{}")
        ranges = [name.format(letter, f"1..{SENSORS}") for letter in "Tq"]
        data["sensors"] = [{"angle_deg": "0..360", "temperature": ranges[0], "flux": ranges[1]}]
        channels = list(np.ndindex(2, SENSORS))
        titles += [(name.format("Tq"[kind], j + 1), units[kind][0]) for kind, j in channels]
        rows = [[clock[i], *(cell(kind, i, j) for kind, j in channels)] for i in range(len(TIMES))]
    if one(True, False):
        titles, rows = [("Scan", ""), *titles], [[str(number), *row] for number, row in enumerate(rows)]
    if one(True, False):
        titles, share = [*titles, ("Comment", "")], one(0.1, 0.9)
        rows = [[*row, "ok"] if random.random() < share else row for row in rows]

    names, symbols = ([title[part] for title in titles] for part in (0, 1))
    joined = [f"{title} [{unit}]" if unit else title for title, unit in titles]
    head = one([], [["Discretisation 7"], ["Date", "2026/03/13"], [""]]) + one(
        [joined], [names, symbols], [symbols, names]
    )
    rows.insert(random.integers(1, len(rows)), one([""], ["lamp checked"], ["# pause"]))
    split = random.integers(1, len(rows))
    table = head + rows[:split] + one([], head) + rows[split:]
    lines = [delimiter.join(quote + text + quote for text in row) for row in table]
    if one(True, False, False, False):
        lines = ['"' + line.replace('"', '""') + '"' if delimiter in line else line for line in lines]
    return "\n".join(lines) + "\n", data


def screened(text, data):
    case = case_of({"body": BODY, "data": data})
    return screen(from_content(text.encode(), Path("log"), case), case)


@pytest.mark.slow
def test_a_record_comes_back_as_it_was_or_is_refused():
    trials, refusals = 300, []
    for seed in range(trials):
        random = np.random.default_rng(seed)
        readings, lost = sound_record(random), lost_readings(random)
        text, data = written(readings, lost, random)
        try:
            record = screened(text, data)
        except heatmpi.InputError as error:
            refusals.append(f"{seed}: {error}")
            continue
        found = np.array([record.rise + record.offsets + 20, record.flux])
        assert_allclose(record.source.time, TIMES, atol=1e-12, err_msg=str(seed))
        assert_allclose(found, np.where(lost, np.nan, readings), atol=1e-3, err_msg=str(seed))
        ledger = record.ledger
        assert ledger.total(Fate.USED) == (~lost).sum() and sum(map(ledger.total, Fate)) == lost.size, seed
        assert sum(ledger.rows.values()) == text.count("\n"), seed
        assert ledger.total(Fate.EMPTY) == lost.sum() or any("left out for that" in w for w in record.warnings), seed
    assert len(refusals) < trials / 20, refusals


def wide(readings):
    names = [f"{letter}{j} [{unit}]" for letter, unit in (("T", "C"), ("q", "W/m2")) for j in range(SENSORS)]
    rows = [",".join(map(str, row)) for row in np.c_[TIMES, readings[0], readings[1]]]
    data = {"sensors": [{"angle_deg": "0..360", "temperature": "T0..5", "flux": "q0..5"}]}
    return "\n".join([",".join(["time [s]", *names]), *rows, ""]), data


def test_a_reading_that_happens_to_look_like_a_code_is_kept():
    readings = sound_record(np.random.default_rng(0))
    readings[1] = readings[1].round()
    row = abs(readings[1, :, 0] - 7999).argmin()
    readings[1, row, 0] = 7999
    record = screened(*wide(readings))
    assert record.flux[row, 0] == 7999 and record.warnings == []


def test_the_stray_numbers_of_an_open_thermocouple_go_with_its_codes():
    readings = sound_record(np.random.default_rng(0))
    readings[0, :, 2] = -9.9e37
    readings[0, [3, 9, 10, 22, 30, 37], 2] = 88, -140, 25, 390, -20, 51
    record = screened(*wide(readings))
    assert np.isnan(record.rise).all(0).tolist() == [sensor == 2 for sensor in range(SENSORS)]
    assert "broken wire" in record.warnings[0] and "-9.9e+37" in record.warnings[1]
    assert (record.ledger.total(Fate.ERROR_CODE), record.ledger.total(Fate.FAULTY)) == (34, 6)


def test_an_empty_column_is_named():
    readings = sound_record(np.random.default_rng(0))
    readings[1, :, 4] = np.nan
    assert screened(*wide(readings)).warnings == ["log, column 'q4 [W/m2]' is empty, and so not used"]


def test_a_refusal_tells_what_was_lost_before_it():
    readings = sound_record(np.random.default_rng(0))
    readings[1] = -9999
    with pytest.raises(heatmpi.InputError, match=r"no sensor has.*constant.*\(-9999\)\. 240 in all"):
        screened(*wide(readings))
