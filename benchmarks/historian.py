"""The time and memory that reading a historian's export of two million rows takes."""

import sys

import numpy as np
import yaml

from .tools import Bench, table

ROWS = 2_000_000
STEP = 60
"""The seconds between two readings of a tag."""
READER = "import sys, heatmpi, heatmpi.records.reading as r; r.record_in_files(heatmpi.load_case(sys.argv[1]))"
LAYOUTS = {
    "3 tags, at common times in UTC": (3, False),
    "3 tags, each at its own local times": (3, True),
    "40 tags, each at its own local times": (40, True),
}
"""The number of tags, and whether each has times of its own, to the millisecond and in a zone with summer time."""


def historian(bench: Bench) -> str:
    unit, rows = bench.plain_solve(), []
    for name, (tags, has_own_times) in LAYOUTS.items():
        _write(bench, tags, has_own_times)
        time, memory = bench.command(sys.executable, "-c", READER, "case.yaml")
        megabytes = (bench.folder / "export.csv").stat().st_size / 1e6
        rows.append((name, f"{megabytes:.0f} MB", f"{time / unit:.1f}", f"{memory:.0f} MB"))
    return table(("Export", "File", f"Read and screened, in {bench.unit}", "Peak memory"), rows)


def _write(bench: Bench, tags: int, has_own_times: bool) -> None:
    """Write the export, with a unit and a quality flag in each row, and its case."""
    import pandas

    random = np.random.default_rng(0)
    seconds = np.repeat(STEP * np.arange(ROWS // tags), tags)
    tag = np.arange(len(seconds)) % tags
    depths = np.linspace(0.01, 0.2, tags)
    milliseconds = 1000 * seconds + has_own_times * (200 * tag + random.integers(200, size=len(tag)))
    times = pandas.to_datetime(milliseconds, unit="ms", origin="2024-01-01", utc=True)
    local = times.tz_convert("Europe/Berlin" if has_own_times else "UTC").tz_localize(None).to_numpy()
    frame = {
        "Tag": np.char.add("plant.furnace.TI-", tag.astype(str)),
        "Timestamp": np.char.add(np.datetime_as_string(local, "ms"), "" if has_own_times else "Z"),
        "Value": 100 + 2000 * depths[tag] * (1 + 0.1 * np.sin(seconds / 1e6)) + random.standard_normal(len(tag)),
        "Unit": "degC",
        "Quality": np.where(random.random(len(tag)) < 0.001, "Bad", "Good"),
    }
    pandas.DataFrame(frame).to_csv(bench.folder / "export.csv", index=False, float_format="%.2f")
    sensors = [{"depth": float(depth), "temperature": f"plant.furnace.TI-{n}"} for n, depth in enumerate(depths)]
    case = {
        "body": {"dimension": 1, "wall": 1, "diffusivity": 1e-6, "conductivity": 5, "temperature_scale": "celsius"},
        "conditions": {"start": "steady", "wall": {"transfer": 100, "ambient": 30}, "void": {"temperature": 1400}},
        "data": {"file": "export.csv", "time_zone": "Europe/Berlin", "sensors": sensors},
    }
    (bench.folder / "case.yaml").write_text(yaml.safe_dump(case))
