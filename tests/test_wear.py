"""What remains of a lining, its surveys, its forecast and its sudden losses."""

import re

import numpy as np
import pytest
from campaign import BRICK, CASE, DAY, WITH_SKULL, deviations, inverted, record, steady_wear
from support import case_of

import heatmpi
from heatmpi.results.wear.forecast import PAST, future_wear

DAYS = np.arange(201.0)
AS_NEW = {"time": 0, "thickness": 0.4, "std": 0.001}


def with_skull(days):
    return steady_wear(days) + 0.06 * np.exp(-(((days - 100) / 20) ** 2))


def skull_record():
    def remaining(days):
        return np.minimum.accumulate(with_skull(days))

    return record(remaining=remaining, deposit=lambda days: with_skull(days) - remaining(days))


def test_steady_wear_has_its_rate_and_its_time_to_the_limit():
    result = inverted(record(), {"surveys": [AS_NEW]})
    assert deviations(result, "remaining", steady_wear(DAYS)).max() < 3
    assert deviations(result, "wear_rate", 0.0004 / DAY).max() < 3
    assert result.wear_rate_std.median() < 0.03 * 0.0004 / DAY
    soon, likely, late = result.time_to_limit.values[:, 0] / DAY
    assert 240 < soon < 300 < late < 400
    assert likely == pytest.approx(300, rel=0.05)
    assert np.interp(300 * DAY, result.lead, result.forecast.sel(quantile=0.5)[:, 0]) == pytest.approx(0.2, abs=0.01)
    assert result.limit_chance == 0
    assert not result.warnings


def test_the_chance_of_the_limit_is_within_the_horizon():
    assert inverted(record(), {"watch.horizon": "2 years"}).limit_chance > 0.95
    passed = inverted(record(), {"watch.limit": 0.39})
    assert passed.limit_chance == 1
    assert not passed.time_to_limit.any()


def test_a_lining_that_does_not_wear_has_no_date():
    result = inverted(record(remaining=lambda days: 0.4 + 0 * days))
    assert result.time_to_limit.sel(quantile=0.5) == np.inf


def test_a_deposit_is_told_from_the_lining():
    result = inverted(skull_record(), WITH_SKULL | {"surveys": [AS_NEW]})
    remaining = np.minimum.accumulate(with_skull(DAYS))
    assert (np.diff(result.remaining[:, 0]) <= 0).all()
    assert np.allclose(result.remaining + result.deposit, result.thickness)
    assert abs(result.remaining[:, 0] - remaining).max() < 0.004
    assert abs(result.deposit[:, 0] - (with_skull(DAYS) - remaining)).max() < 0.004
    assert np.mean(deviations(result, "remaining", remaining) < 2) > 0.9
    assert not result.warnings


def test_a_lining_that_seems_to_grow_is_warned_of():
    result = inverted(skull_record(), {"shape.n_l": "auto", "body.wall": 0.9})
    assert "Add a material with deposit: true" in result.warnings


def test_nothing_remains_beyond_the_lining_as_built():
    data = record(remaining=lambda days: 0.35 + 0 * days, deposit=lambda days: 0.02 + 0 * days)
    result = inverted(data, WITH_SKULL | {"shape.as_built": 0.35, "uncertainty.materials.brick.conductivity": 0})
    assert np.allclose(result.remaining, 0.35)
    assert abs(result.deposit - 0.02).max() < 0.002


def test_a_survey_calibrates_the_conductivity():
    data = record(brick=1.08 * BRICK, depths=[0.0])
    alone, surveyed = inverted(data), inverted(data, {"surveys": [AS_NEW]})
    assert abs(alone.remaining[-1] - steady_wear(200)) > 0.015
    assert abs(surveyed.remaining[-1] - steady_wear(200)) < 0.002
    assert surveyed.estimate.sel(parameter="body.materials.brick.conductivity") == pytest.approx(1.08 * BRICK, rel=0.01)
    assert surveyed.remaining_std[0] == pytest.approx(AS_NEW["std"], rel=0.2)
    assert surveyed.limiting_uncertainty == "surveys"
    assert surveyed.survey_thickness == pytest.approx(0.4)


def test_a_survey_that_the_readings_contradict_is_named():
    sound = [AS_NEW, {"time": 50 * DAY, "thickness": 0.38, "std": 0.001}]
    wrong = {"time": 150 * DAY, "thickness": 0.3, "std": 0.005}
    assert not inverted(record(), {"surveys": sound}).warnings
    first = inverted(record(), {"surveys": [*sound, wrong]}).warnings.splitlines()[0]
    stated, _, rest = first.partition(", but all other data put the thickness there at ")
    assert stated == "surveys.2 gives 0.3 m"
    assert float(rest.split()[0]) == pytest.approx(steady_wear(150), abs=0.001)


def test_a_survey_outside_the_record_is_not_used():
    result = inverted(record(), {"surveys": [AS_NEW | {"time": 300 * DAY}]})
    assert "surveys.0, at t = 25920000, lies outside the record" in result.warnings
    assert "survey_time" not in result


@pytest.mark.parametrize("place", [{"angle_deg": 90, "thickness": 0.45}, {"at": [0, 0.55]}])
def test_a_survey_pins_a_ring_at_its_place(place):
    ring = {
        "truth": {"radius": "0.5 + 0.05*sin(phi)"},
        "synthetic": {"samples": 20, "sensors": 8, "noise": 0.05, "grid": {"tolerance": 1e-3}},
        "shape": {"n_k": 3, "n_l": 0},
        "surveys": [{"time": 0.5, "std": 1e-4} | place],
    }
    result = heatmpi.invert(case_of(ring)).isel(time=0)
    sines = result.void_points.values[:, 1] / np.hypot(*result.void_points.values.T)
    top, bottom = sines.argmax(), sines.argmin()
    assert result.thickness[top] == pytest.approx(0.45, abs=3e-4)
    assert result.thickness_std[top] < 3e-4 < result.thickness_std[bottom] / 10


@pytest.mark.parametrize("days", [1, 3, 10])
def test_a_sudden_loss_shows_at_once(days):
    result = inverted(record(remaining=lambda day: steady_wear(day) - 0.032 * (day > 200 - days)))
    assert re.search(r"a sudden loss of about 0\.0\d+ m of the lining shows", result.warnings)
    assert result.remaining[-1, 0] == pytest.approx(0.9 * steady_wear(200), rel=0.015)
    soon, likely, late = result.time_to_limit.values[:, 0] / DAY
    assert soon < 220 < late
    assert likely == pytest.approx(220, rel=0.25)


@pytest.mark.slow
def test_a_sudden_loss_round_a_ring_has_its_place():
    ring = {
        "body.dimension": 2,
        "body.wall": 1,
        "truth.radius": f"0.6 + 0.03*(1 + tanh(t/{DAY / 10} - 385))*(1 + cos(phi - 4))/2",
        "synthetic": {"duration": 40 * DAY, "samples": 40, "sensors": 8, "depths": [0.1], "noise": 0.002},
        "synthetic.quantities": ["temperature"],
        "synthetic.grid": {"solver": "fem", "tolerance": 0.003},
        "grid": {"solver": "fem", "tolerance": 0.003},
        "shape": {"n_k": 2, "n_l": 1},
    }
    result = inverted(heatmpi.simulate(case_of(CASE, ring)), ring)
    place = re.search(r"a sudden loss .* near (\d+) deg", result.warnings)
    assert int(place[1]) == pytest.approx(np.degrees(4), abs=15)
    assert result.remaining[-1].min() == pytest.approx(0.34, abs=0.015)
    assert result.remaining[-1].max() == pytest.approx(0.4, abs=0.01)


def test_wear_that_runs_away_is_carried_on():
    result = inverted(
        record(remaining=lambda day: steady_wear(day) - 0.002 * (day - 160).clip(0)), {"shape.n_l": "auto"}
    )
    assert result.time_to_limit.sel(quantile=0.5) / DAY == pytest.approx(0.04 / 0.0024, rel=0.3)


def test_one_faulty_sensor_is_no_sudden_loss():
    data = record()
    data.temperature[-2:, 1] += 40
    result = inverted(data)
    assert "sudden" not in result.warnings
    assert result.remaining[-1, 0] == pytest.approx(steady_wear(200), rel=0.015)


def test_a_deposit_that_falls_off_is_no_loss_of_lining():
    data = record(remaining=lambda days: 0.35 + 0 * days, deposit=lambda days: np.where(days < 199, 0.03, 0.015))
    result = inverted(data, WITH_SKULL | {"shape.as_built": 0.35})
    assert "sudden" not in result.warnings
    assert result.remaining[-1, 0] == pytest.approx(0.35)
    assert result.deposit[-1, 0] == pytest.approx(0.015, abs=0.004)


def test_the_forecast_holds_nine_tenths_of_rates_that_wander():
    random, times, hits = np.random.default_rng(0), np.linspace(-1, 1, 401), []
    for _ in range(100):
        waves = random.standard_normal((4, 1)) * np.cos(np.arange(1, 5)[:, None] * times + random.uniform(0, 7, (4, 1)))
        worn = np.cumsum(np.exp(0.2 * waves.sum(0))) / 200
        past = np.interp(PAST, times, worn) + 1e-3 * random.standard_normal((101, 1, len(PAST)))
        drawn = future_wear(past[1:] + past[0] - past.mean(0), np.linspace(0.05, 0.5, 10), random)[:, 0, -1]
        low, high = np.quantile(drawn, [0.05, 0.95])
        hits.append(low < worn[300] - worn[200] < high)
    assert 0.8 <= np.mean(hits) <= 0.98


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"watch.limit": 600}, "watch.limit is 600, not less than body.wall"),
        ({"watch.horizon": "3 moons"}, "'moons' is no unit of time"),
        ({"surveys": [{"time": 0, "std": 0.01}]}, "give the thickness that was measured"),
        ({"surveys": [AS_NEW | {"thickness": 400}]}, "surveys.0.thickness is 400 m"),
        ({"surveys": [AS_NEW | {"angle_deg": 3}]}, "angle_deg and at are for 2-D"),
        ({"surveys": [AS_NEW | {"time": "2026-03-01"}]}, "surveys.0.time is '2026-03-01', but"),
        ({"method.name": "lbfgs"}, "watch needs a posterior"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.invert(case_of(CASE, settings), record(20))
