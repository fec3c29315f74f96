"""Watched walls under real Snakemake, in a folder of `heatmpi init` with a space in its name."""

import html
import os
import re
import shutil
import signal
import subprocess
import time
from datetime import UTC, datetime

import pytest
import xarray
from support import BIN, DATA, heatmpi_command, snakemake, write_yaml
from watched import DAY, EXAMPLE, sector

from heatmpi import InputError
from heatmpi.bundle import Bundle
from heatmpi.results.status.facts import Status
from heatmpi.study.settings import Sources
from heatmpi.study.watch.outcomes import Outcome, ranked
from heatmpi.study.watch.plan import Wall
from heatmpi.study.watch.walls import plan_walls

ODD = "<b>it's $(touch x) & {more}"
ODD_FOLDER = "_b_it's $(touch x) & _more_"


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "my plant"
    heatmpi_command("init", folder)
    return folder


def updates(log):
    return len(re.findall(r"^(?:local)?rule \w*invert:", log, re.MULTILINE))


def rows(page):
    """The ranking's rows, as HTML by the wall's name."""
    found = re.findall(r'<a href="#wall-\d+">(.*?)</a>(.*?)</tr>', page.read_text(), re.DOTALL)
    return {html.unescape(name): row for name, row in found}


def last_day(result):
    return xarray.load_dataset(result).time[-1] / DAY


@pytest.mark.slow
def test_the_example_updates_only_the_wall_that_has_a_new_export(study):
    def watch(*arguments):
        return snakemake(study, *arguments, "--configfile", "config/watch.yaml")

    export, output = study / "config/watch/exports/east-2025-h2.csv", study / "results/watch"
    export.rename(study / "later.csv")
    assert updates(watch()) == 3 and last_day(output / "walls/east/result.nc") == 180
    north = (output / "walls/north/result.nc").stat().st_mtime_ns

    (study / "later.csv").rename(export)
    assert updates(watch()) == 1 and last_day(output / "walls/east/result.nc") == 364
    assert (output / "walls/north/result.nc").stat().st_mtime_ns == north
    ranking = rows(output / "watch.html")
    assert list(ranking) == ["tap hole", "north", "east"]
    assert ["alarm" in row for row in ranking.values()] == [True, False, False]
    page = (output / "watch.html").read_text()
    assert page.count('src="data:image/png') == 3 and not re.search(r'(src|href)="(?!data:|#)', page)
    assert "Not up to date" not in page

    export.touch()
    assert "Nothing to be done" in watch()
    export.unlink()  # the first update's stamp must not vouch for the second's result
    assert updates(watch("--set-resources", "invert:environment='echo'", "--until", "invert")) == 1
    commands = [log.read_text() for log in output.glob("updates/*/*.log")]
    assert len(commands) == 3 and "--previous results/watch/walls/east/result.nc" in "".join(commands)


@pytest.mark.slow
def test_a_failed_or_killed_update_leaves_the_last_result_and_is_marked(study):
    export, output = study / "config/watch/it's new.csv", study / "out $HOME"
    shutil.copy(EXAMPLE / "exports/east-2025-h1.csv", export)
    settings = {"case": "config/watch/wall.yaml", "output": output.name}
    write_yaml(study / "config/config.yaml", settings | {"walls": {ODD: {"data.file": export.name}}})
    snakemake(study)
    result, page = output / "walls" / ODD_FOLDER / "result.nc", output / "watch.html"
    before = result.read_bytes(), page.read_bytes()

    shutil.copy(EXAMPLE / "exports/tap-hole-2025-h1.csv", export)
    (first_log,) = output.glob("updates/*/*.log")
    command = [BIN / "snakemake", "--cores", "1"]
    with subprocess.Popen(command, cwd=study, stderr=subprocess.DEVNULL, start_new_session=True) as running:
        while running.poll() is None and not set(output.glob("updates/*/*.log")) - {first_log}:
            time.sleep(0.01)
        os.killpg(running.pid, signal.SIGKILL)
    assert (result.read_bytes(), page.read_bytes()) == before
    snakemake(study, "--unlock")

    export.write_text("date,<i>T9\n2025-01-01,3\n2025-01-02,4\n")
    walls = {"typo": {"watch.limt": 1}, ODD: {"data.file": export.name}, "good": {"data.file": "exports/tap*h1.csv"}}
    write_yaml(study / "config/config.yaml", settings | {"walls": walls})
    log = snakemake(study, status=None)
    assert f"failed: {ODD}: " in log and result.read_bytes() == before[0]
    ranking = rows(page)
    assert list(ranking) == ["good", ODD, "typo"]
    assert "stale" not in ranking["good"] and ">stale<" in ranking[ODD] and ">failed<" in ranking["typo"]
    assert "limt" in page.read_text() and not re.search("<[bi]>", page.read_text())
    assert not list(study.rglob("x"))


@pytest.mark.slow
def test_another_workflow_can_watch_through_a_module_on_a_cluster(study):
    (study.parent / "Snakefile").write_text(
        'module heat:\n    snakefile: "my plant/Snakefile"\n'
        '    config: {"walls": {"a, b": {"case": "config/watch/wall.yaml", "data.file": "exports/east*"}}}\n'
        "use rule * from heat as heat_*\n"
    )
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "echo 1; bash", "--jobs", 1]
    snakemake(study.parent, "heat_all", *cluster, "--seconds-between-status-checks", 1)
    assert list(rows(study.parent / "results/watch.html")) == ["a, b"]


@pytest.mark.slow
def test_a_folder_of_an_earlier_release_cannot_be_given_walls(tmp_path):
    shutil.copytree(DATA / "study-1.0.0", tmp_path / "old")
    write_yaml(tmp_path / "old/walls.yaml", {"walls": {"north": str(EXAMPLE / "wall.yaml")}})
    assert "walls" in snakemake(tmp_path / "old", "--configfile", "walls.yaml", status=2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"walls": {}}, "walls"),
        ({"walls": {"north": {"watch.limit": 0.3}}}, "walls.north needs the name of a case file"),
        ({"walls": {"north": ["a.csv"]}}, "walls.north must name a case file"),
        ({"walls": {"North": "a.yaml", "north": "b.yaml"}}, "the wall name 'north' cannot be a folder"),
        ({"walls": {"..": "a.yaml"}}, "no leading dot"),
        ({"walls": {"north": "a.yaml"}, "sweeps": {"case": {}}}, "either sweeps or walls"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        plan_walls(Sources(EXAMPLE.parent.parent, [], given))


def test_walls_whose_last_readings_differ_are_ranked_by_date():
    def outcome(name, result, days):
        result = result.copy(deep=True)
        result.time_to_limit[:] = days * DAY
        return Outcome(Wall(name), Status.of(Bundle.from_xarray(result), name), "", None)

    outcomes = [
        Outcome(Wall("unknown"), None, "no data", None),
        outcome("never", sector("east"), float("inf")),
        outcome("in February", sector("east"), 40),
        outcome("in January", sector("north", end="2025-07-02"), 200),
    ]
    order = [each.wall.name for each in ranked(outcomes, datetime(2026, 1, 1, tzinfo=UTC))]
    assert order == ["in January", "in February", "never", "unknown"]
