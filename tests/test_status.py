"""`heatmpi status`, on real results whose truths are known. The files are saved by xarray, as users may."""

import json
import sys
import time
from datetime import datetime

import numpy as np
import pytest
from support import DATA, heatmpi_command, run
from watched import DAY, pot, ring, sector

from heatmpi.cli import main

SPOT = {"place", "remaining", "remaining_std", "deposit", "deposit_std", "wear_rate", "wear_rate_std"}


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@pytest.fixture
def status(tmp_path, capsys):
    """A function that gives the text and the JSON of a result, and checks the exit status of both."""

    def of(result, exit_status, **saving):
        file = str(tmp_path / "result.nc")
        result.to_netcdf(file, **saving)
        capsys.readouterr()
        assert main(["status", file]) == exit_status
        text = capsys.readouterr().out
        assert main(["status", file, "--json"]) == exit_status
        return text, json.loads(capsys.readouterr().out, parse_constant=refuse)

    return of


def test_a_dated_slab_gives_the_date_of_its_limit_and_the_alarm(status):
    text, found = status(sector("tap-hole", limit=0.45), 3)
    assert set(found) == {"alarm", "thinnest", "limit", "last_reading", "dimensionless", "warnings"}
    limit, thinnest = found["limit"], found["thinnest"]
    assert set(limit) == {"thickness", "horizon", "chance", "first", "time", "date"}
    assert set(thinnest) == set(limit["first"]) == SPOT and thinnest["place"] is None
    assert thinnest["remaining"] == pytest.approx(0.5017, abs=0.003)
    assert thinnest["wear_rate"] == pytest.approx(0.5 / (365.25 * DAY), rel=0.05)
    assert found["alarm"] and (limit["thickness"], limit["horizon"]) == (0.45, 90 * DAY)
    assert limit["time"]["p50"] == pytest.approx(37 * DAY, abs=3 * DAY)

    last = found["last_reading"]
    assert (last["time"], last["date"]) == (364 * DAY, "2025-12-31T00:00:00+01:00")
    instant = datetime.fromisoformat(last["date"]).timestamp()
    assert last["age"] == pytest.approx(time.time() - instant, abs=60)
    for quantile, date in limit["date"].items():
        assert datetime.fromisoformat(date).timestamp() == pytest.approx(instant + limit["time"][quantile], abs=1)
    for phrase in (f"450 mm, on {limit['date']['p50'][:10]} (5%: 2026-0", " mm/day", "ALARM", "2025-12-31 00:00 CET"):
        assert phrase in text
    assert "deposit" not in text


def test_a_skull_is_told_apart_from_the_lining(status):
    text, found = status(sector("north", end="2025-07-02"), 0)
    assert found["thinnest"]["remaining"] == pytest.approx(0.84, rel=0.02)
    assert found["thinnest"]["deposit"] == pytest.approx(0.06, abs=0.01)
    assert "mm on top of that" in text


def test_a_dimensionless_ring_gives_its_angle_and_no_age(status):
    text, found = status(ring(), 3)
    assert found["dimensionless"] and found["last_reading"] == {"time": 1, "date": None, "age": None}
    assert found["thinnest"]["place"]["angle_deg"] == pytest.approx(114.6, abs=6)
    assert found["thinnest"]["remaining"] == pytest.approx(0.24, abs=0.01)
    assert found["limit"]["time"]["p50"] == pytest.approx(0.25, abs=0.05)
    assert set(found["limit"]["date"].values()) == {None}
    assert "after the last reading" in text and "age is unknown" in text and "mm" not in text


@pytest.mark.slow
def test_a_vessel_gives_a_point_and_ignores_nodes_beyond_its_outline(status):
    result = pot().copy(deep=True)
    middle = result.sizes["node"] // 2
    result.void_in_outline[:, middle] = result.remaining[:, middle] = result.time_to_limit[:, middle] = 0
    text, found = status(result, 0)
    place = found["thinnest"]["place"]
    assert (place["axes"], place["angle_deg"]) == (["r", "z"], None)
    assert place["at"] == pytest.approx([0.6, 1.2], abs=0.1)
    assert found["limit"]["time"]["p50"] == pytest.approx(1e7, rel=0.3)
    assert " mm at r 0.6" in text


def test_the_first_at_the_limit_need_not_be_the_thinnest(status):
    result = ring().copy(deep=True)
    result.time_to_limit[:, 0] = [0.01, 0.02, np.inf]
    text, found = status(result, 3)
    assert found["limit"]["time"] == {"p05": 0.01, "p50": 0.02, "p95": None}
    assert found["limit"]["first"]["remaining"] > found["thinnest"]["remaining"]
    assert "0.2 at 0°, 0.02 after the last reading (5%: 0.01, 95%: not in sight)" in text


@pytest.mark.parametrize(("seconds", "told", "number"), [(np.inf, "not in sight", None), (0, "reached already", 0)])
def test_a_limit_may_be_out_of_sight_or_reached(status, seconds, told, number):
    result = sector("east").copy(deep=True)
    result.time_to_limit[:] = seconds
    text, found = status(result, 0)
    assert f"500 mm, {told}\n" in text and set(found["limit"]["time"].values()) == {number}


@pytest.mark.parametrize(("chance", "exit_status", "told"), [(0.0475, 0, " 4% of"), (0.05, 3, " 5% of")])
def test_the_alarm_begins_at_five_percent(status, chance, exit_status, told):
    text, found = status(sector("east").assign_attrs(limit_chance=chance), exit_status)
    assert told in text and found["alarm"] == bool(exit_status)


def test_without_a_limit_or_a_zone_it_says_so_and_lists_every_warning(status):
    result = sector("east").drop_vars("time_to_limit").assign_attrs(warnings="a sudden loss\nanother")
    for name in ("limit", "limit_chance", "time_zone"):
        del result.attrs[name]
    text, found = status(result, 0, format="NETCDF3_64BIT")
    assert found["limit"] is None and found["warnings"] == ["a sudden loss", "another"]
    assert "+" not in found["last_reading"]["date"]
    assert "set watch.limit" in text and "this computer's time zone" in text and text.count("warning:") == 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda result: result.drop_vars("remaining"), "watch: {limit: 0.3}"),
        (lambda result: result.drop_vars("time_to_limit"), "lost its variable 'time_to_limit'"),
        (lambda result: result.isel(time=-1), "lost or turned a dimension"),
        (lambda result: result.isel(quantile=[1]), "lost a quantile"),
        (lambda result: result.assign(remaining=result.remaining.where(result.time < DAY)), "has gaps"),
        (lambda result: result.drop_attrs(), "not a heatmpi result"),
    ],
)
def test_a_file_that_cannot_tell_is_refused_in_one_line(tmp_path, capsys, damage, message):
    damage(sector("east")).to_netcdf(tmp_path / "result.nc")
    capsys.readouterr()
    assert main(["status", str(tmp_path / "result.nc"), "--json"]) == 2
    out, error = capsys.readouterr()
    assert not out and message in error and error.count("\n") == 1


def test_results_of_earlier_releases_are_told_to_run_again(capsys):
    files = sorted(DATA.glob("format-[1-4]/result*.nc"))
    assert {main(["status", str(file)]) for file in files} == {2}
    assert capsys.readouterr().err.count("run 'heatmpi invert' again") == len(files)


def test_the_program_loads_no_heavy_library_and_writes_ascii_if_it_must(tmp_path):
    ring().to_netcdf(tmp_path / "ring.nc")
    done = run(sys.executable, "-X", "importtime", "-m", "heatmpi", "status", tmp_path / "ring.nc", status=3)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"xarray", "matplotlib", "mpi4py", "scipy"}
    plain = heatmpi_command("status", tmp_path / "ring.nc", status=3, env={"PYTHONIOENCODING": "ascii"})
    assert "+/-" in plain.stdout and " deg" in plain.stdout and not plain.stderr
