"""One entry of `data.sensors` that names a numbered range of columns."""

from pathlib import Path

import numpy as np
import pytest
from contents import from_content
from numpy.testing import assert_allclose
from support import case_of

import heatmpi


def sensors_of(entry, dimension=2):
    sensors = case_of({"body": {"dimension": dimension}, "data": {"sensors": [entry]}}).data.sensors
    return [(sensor.angle_deg, sensor.depth, sensor.temperature) for sensor in sensors]


def test_a_range_of_sensors():
    ring = [(0, 0, "T1"), (90, 0, "T2"), (180, 0, "T3"), (270, 0, "T4")]
    for name in ("T1..T4", "T1..4", "T{1..4}", "T1 .. T4"):
        assert sensors_of({"angle_deg": "0..360", "temperature": name}) == ring
    arc = sensors_of({"angle_deg": [-10, 10], "depth": 0.1, "temperature": "TC2_{10..08}(K)"})
    assert arc == [(-10, 0.1, "TC2_10(K)"), (0, 0.1, "TC2_09(K)"), (10, 0.1, "TC2_08(K)")]
    assert sensors_of({"depth": "0..0.5", "temperature": "T(9)..T(10)"}, 1) == [(None, 0, "T(9)"), (None, 0.5, "T(10)")]
    assert sensors_of({"angle_deg": 5, "temperature": "T1..4"}) == [(5, 0, "T1..4")]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"angle_deg": "0..90", "temperature": "T1"}, "entry 0.*temperature must be one too"),
        ({"angle_deg": "0..90", "temperature": "T1..4", "flux": "q1..5"}, "4 columns and flux 5"),
        ({"angle_deg": [0, 45, 90], "temperature": "T1..3"}, "a range such as 0..360"),
        ({"angle_deg": "0..90", "temperature": "T1..999999999"}, "the limit is 10,000"),
        ({"angle_deg": "0..nan", "temperature": "T1..4"}, r"sensors\.0\.angle_deg"),
        ({"angle_deg": 0, "depth": "1..-1", "temperature": "T1..4"}, r"sensors\.0\.depth"),
    ],
)
def test_bad_ranges(entry, message):
    with pytest.raises(heatmpi.InputError, match=message):
        sensors_of(entry)


def test_a_camera_with_two_thousand_columns():
    pixels = np.arange(2000)
    text = "time," + ",".join(f"px{n} [C]" for n in pixels) + "\n0," + ",".join(map(str, pixels)) + "\n"
    case = case_of({"data": {"sensors": [{"angle_deg": "0..360", "temperature": "px0..px1999"}]}})
    data = from_content(text.encode(), Path("log"), case)
    assert_allclose([data.temperature[0], data.angle], [pixels, 2 * np.pi * pixels / 2000])
