"""`heatmpi inspect`, and the counts in a result."""

import re

import pytest
from PIL import Image
from support import DATA, heatmpi_command

import heatmpi

CASE = DATA / "steel-disc-logger.yaml"


@pytest.fixture
def spoilt(tmp_path):
    """The logger's file, with a code for its first gap and an error word for the next."""
    text = (DATA / "steel-disc-logger.dat").read_text().replace('"NAN"', "-7999", 1).replace('"NAN"', '"INF"', 1)
    (path := tmp_path / "my $log$.dat").write_text(text)
    return path


def test_the_report_and_the_figure(spoilt, tmp_path):
    report = heatmpi_command("inspect", CASE, "--data", spoilt, "-o", tmp_path / "channels.png").stdout
    lines = [" ".join(line.split()) for line in report.splitlines()]
    assert "time span: 101 times, from 0 to 200 s; the step is 2 s, and at most 2 s" in lines
    assert "not read: column 'RECORD'" in lines and "used: 3,185 readings" in lines
    assert any(line.startswith("column 'T2' Deg C temperature [degC] 29 condition 101 20.01") for line in lines)
    assert "error code: 1 readings: column 'q6' 1" in lines and report.count("warning: ") == 2
    assert float(re.search(r"temperature noise: +(\S+) K", report)[1]) == pytest.approx(0.02, rel=0.1)
    with Image.open(tmp_path / "channels.png") as picture:
        assert len(picture.getcolors(10**6)) > 100


def test_a_record_that_is_refused_is_still_shown():
    done = heatmpi_command("inspect", CASE, "--set", "data.flux_direction=out", status=2)
    assert "column 'q16'" in done.stdout and "wrong sign" in done.stderr
    assert "--data" in heatmpi_command("inspect", DATA / "drift.yaml", "--set", "data.file=null", status=2).stderr


@pytest.mark.parametrize("name", ["steel-disc-sheet.csv", "steel-disc.csv", "drift.nc"])
def test_a_data_file_gives_a_case_to_start_from(name, tmp_path):
    (case := tmp_path / "case").write_text(heatmpi_command("inspect", DATA / name).stdout)
    scale = ["--set", "body={}"] if name == "drift.nc" else []
    report = heatmpi_command("inspect", case, *scale).stdout
    assert re.search(r"used: +" + ("14,560" if scale else "3,185"), report)


def test_the_counts_go_into_the_result(spoilt):
    with pytest.warns(heatmpi.HeatmpiWarning):
        result = heatmpi.invert(heatmpi.load_case(CASE, {"method.iterations": 0}), spoilt)
    counts = {fate: count for fate, count in result.reading_count.to_series().items() if count}
    assert counts == {"used": 3185, "empty": 45, "error word": 1, "error code": 1}
    assert result.row_count.sel(row_kind=["header", "readings"]).values.tolist() == [4, 101]
    assert "'INF'" in result.warnings and "-7999" in result.warnings
