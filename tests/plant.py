"""One clean record of a slab, and the ways in which a plant's systems write it."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
from support import case_of

from heatmpi.case.data_files import data_files
from heatmpi.records.reading import read_measurements

NAMES = ("TI-101", "TI-102", "QI-103")
SENSORS = [{"temperature": NAMES[0]}, {"depth": 0.04, "temperature": NAMES[1]}, {"flux": NAMES[2]}]
BODY = {"dimension": 1, "wall": 0.4, "diffusivity": 6e-7, "conductivity": 1, "initial_temperature": 12}
CHANGES = {
    "Europe/Berlin": ["2026-03-29T01:00Z", "2026-10-25T01:00Z"],
    "America/Chicago": ["2025-03-09T08:00Z", "2025-11-02T07:00Z"],
    "Australia/Lord_Howe": ["2026-04-04T15:00Z", "2026-10-03T15:30Z"],
    "America/Santiago": ["2026-04-05T03:00Z", "2026-09-06T04:00Z"],
    "Asia/Kolkata": ["2026-03-29T01:00Z"],
}
"""Instants at which each zone's clocks change. Kolkata's never do."""


def slab(data, folder, conditions=None):
    """The case of the slab, whose files are in the folder."""
    file = data.get("file", "log.csv")
    file = [str(folder / name) for name in file] if isinstance(file, list) else str(folder / file)
    return case_of({"body": BODY, "conditions": conditions or {}, "data": {"sensors": SENSORS} | data | {"file": file}})


def read(folder, files, conditions=None, **data):
    """The readings in the files, which are a text or texts by name."""
    for name, text in ({"log.csv": files} if isinstance(files, str) else files).items():
        (folder / name).write_text(text, encoding="utf-8")
    case = slab(data, folder, conditions)
    return read_measurements(data_files(case.data), case)


def channels(data):
    """The readings (times, 3) under `NAMES`."""
    return np.c_[data.temperature[:, :2], data.flux[:, 2]]


def moments(start, seconds, zone="UTC"):
    first = datetime.datetime.fromisoformat(start)
    return [(first + datetime.timedelta(seconds=float(each))).astimezone(ZoneInfo(zone)) for each in seconds]


def wide(stamps, title="Time"):
    """A wide table whose readings count its rows."""
    head = f'"{title}",{NAMES[0]} (C),{NAMES[1]} (C),{NAMES[2]} (W/m2)\n'
    return head + "".join(f"{stamp},{row},{row},{row}\n" for row, stamp in enumerate(stamps))


def local(start, seconds, zone, form="%Y-%m-%d %H:%M:%S"):
    return [moment.strftime(form) for moment in moments(start, seconds, zone)]
