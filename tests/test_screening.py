"""Screening follows the set-up: sound records pass whole, and faults are still caught."""

import copy
import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erfc
from support import case_of

import heatmpi
from heatmpi.records.measurements import Measurements
from heatmpi.records.screening.checks import screen

T = np.arange(201.0)
RING = 2 * np.pi * np.arange(12) / 12
BODY = {"wall": 0.1, "diffusivity": 1e-6, "conductivity": 2, "initial_temperature": 20}
LAMPS = {"wall": {"flux": 1000}, "void": "insulated"}
HEATER = {"wall": {"flux": "measured"}, "void": "insulated"}
HOT_VOID = {"void": {"temperature": 500}}
BATH = {"wall": {"temperature": 80}}
FURNACE = {"start": "steady", "wall": {"transfer": 150, "ambient": 30}, "void": {"temperature": 1150}}
AIR = {"void": {"transfer": 10, "ambient": {"column": "air"}}}


def warmed(t, depths=(0,)):
    """The rise (times, depths) in a thick slab under a flux of 1000 W/m2 from t = 0."""
    reach = 2 * np.sqrt(1e-6 * np.maximum(t, 1e-30))[:, None]
    x = np.array(depths) / reach
    return 500 * reach * (np.exp(-(x**2)) / np.sqrt(np.pi) - x * erfc(x))


def noisy(values, noise=0.02, seed=0):
    return values + noise * np.random.default_rng(seed).standard_normal(np.shape(values))


def measured(temperature=np.nan, flux=np.nan, *, time=T, depth=0.0, angle=None, series=None):
    """Readings that are broadcast to (times, sensors)."""
    sensors = np.size(depth) if angle is None else len(angle)
    shape = (len(time), sensors)
    return Measurements(
        source="rig",
        time=time,
        angle=angle,
        polar_angle=None,
        temperature=np.broadcast_to(temperature, shape).astype(float),
        flux=np.broadcast_to(flux, shape).astype(float),
        celsius=True,
        depth=np.broadcast_to(depth, sensors).astype(float),
        series=series or {},
    )


def screened(data, conditions, **settings):
    body = BODY | {"dimension": 1 if data.angle is None else 2} | settings.pop("body", {})
    return screen(data, case_of({"body": body, "conditions": conditions, "data": settings}))


def sound_records(noise):
    t = T[:, None]
    lit = np.maximum(np.cos(RING), 0).round(9)
    on = np.where(t < 100, 1000.0, 0.0)
    off_again = warmed(T) - warmed(T - 100)
    depths = [0, 0.002, 0.01, 0.03, 0.06]
    plunged = np.where(t > 0, 80.0, 20.0)
    decay = np.where(t > 0, 1e4 / np.sqrt(np.maximum(t, 1)), 0)
    switched = np.where(t > 99.999, 1e4 / np.sqrt(abs(t - 99.999)), 0)
    flash = np.where(t == 50, 1e4, 0)
    after_flash = np.where(t > 50, 5 / np.sqrt(abs(t - 50.01)), 0)

    def reads(values):
        return noisy(np.broadcast_to(values, (len(T), np.shape(values)[1])), noise)

    yield measured(reads(20 + off_again * lit), on * lit * reads(1 + 0 * t), angle=RING), HEATER
    yield measured(reads(20 + warmed(T)), 1000.0), HEATER
    yield measured(reads(20 + warmed(T) * lit), angle=RING), LAMPS
    yield measured(reads(20 + warmed(T) * np.ones(3)), angle=RING[:3]), LAMPS
    yield measured(reads(20 + warmed(T, depths)), depth=depths), LAMPS
    yield measured(reads(20 + warmed(T, depths)).round(1), depth=depths), LAMPS
    yield measured(reads(20 - warmed(T, depths)).astype("f4"), depth=depths), {"wall": {"flux": -1000}}
    yield measured(reads(20 + 0 * t * lit), reads(-(t**2) + 0 * lit), angle=RING), HOT_VOID
    yield measured(np.c_[20 + 0 * T, reads(20 + (t / 50) ** 2)], depth=[0, 0.01]), HOT_VOID
    yield measured(reads(plunged + 0 * lit), reads(decay + 0 * lit), angle=RING), {}
    yield measured(reads(plunged), reads(decay)), {}
    yield measured(reads(80 + 0 * t), reads(decay)), BATH
    yield measured(flux=reads(switched + 0 * lit), angle=RING), BATH
    yield measured(reads(20 + after_flash), flash), HEATER
    yield measured(reads(np.array([[100.0, 400, 900]])), depth=[0, 0.02, 0.05]), FURNACE
    yield measured(reads(np.array([[100.0, 400]])), depth=[0, 0.02]), {"start": "steady"} | HOT_VOID
    air = {"wall": {"transfer": 10, "ambient": "measured"}}
    yield measured(reads(np.c_[80 + 0 * T, 20 + warmed(T, [0.002])]), depth=[0, 0.002]), air


@pytest.mark.parametrize("noise", [0, 0.02])
def test_sound_records_pass_whole(noise):
    for number, (data, conditions) in enumerate(sound_records(noise)):
        record = screened(data, conditions)
        assert (record.warnings, record.origin) == ([], 0), number
        assert_array_equal(record.rise, data.temperature - 20)
        assert_array_equal(record.flux, data.flux)


def test_the_record_is_in_the_models_terms_and_the_data_are_left_alone():
    series = {"wall.flux": -1000 + 0 * T, "void.ambient": np.where(T == 7, -9999, 25.0)}
    data = measured(noisy(20 + warmed(T)), series=series)
    before = copy.deepcopy(data)
    record = screened(data, {"wall": {"flux": {"column": "lamp"}}} | AIR, flux_direction="out", end=100)
    assert list(record.source.time) == list(T[:101]) and (record.series["wall.flux"] == 1000).all()
    assert_array_equal(record.series["void.ambient"], np.where(T == 7, np.nan, 5)[:101])
    assert len(record.warnings) == 1 and "time 7" in record.warnings[0]
    np.testing.assert_equal(dataclasses.asdict(data), dataclasses.asdict(before))


@pytest.mark.parametrize(
    ("data", "conditions", "message"),
    [
        (measured(20 + warmed(T)), HEATER, r"readings of flux.*conditions\.wall takes the measured flux"),
        (measured(20 + warmed(T), depth=0.01), {}, r"on the wall.*conditions\.wall takes the measured temperature"),
        (measured(20 + warmed(T), angle=RING), {}, r"flux.*nothing is left to fit.*conditions\.wall"),
        (measured(20 + warmed(T)), BATH, "nothing is left to fit"),
        (measured(flux=1000), LAMPS, "nothing is left to fit"),
        (measured(20 + warmed(T), 1000), {"wall": {"flux": "measured", "transfer": 1, "ambient": "measured"}}, "left"),
        (measured(20 + warmed(T), depth=-0.01), LAMPS, "depth is negative"),
        (measured(20 + warmed(T), 5, depth=0.01), LAMPS, "flux is read on the wall only"),
        (measured(20, series={"void.ambient": np.where(T < 2, 1, np.nan)}), LAMPS | AIR, r"void\.ambient: 'air'"),
        (measured(noisy(20 + 0 * warmed(T)), 0), HEATER, "no heating: the flux"),
        (measured(20 + warmed(T), 0), HOT_VOID, "zero throughout"),
        (measured(noisy(30 + warmed(T))), LAMPS, r"starts at 30.*conditions\.start to steady or unknown"),
        (measured(noisy(30 + warmed(T + 1)), time=T + 1), LAMPS, "not at the initial temperature"),
        (measured(20 + warmed(T + 1000, [0, 0.05, 0.09]), time=T + 1000, depth=[0, 0.05, 0.09]), LAMPS, "starts at"),
    ],
)
def test_refusals(data, conditions, message):
    with pytest.raises(heatmpi.InputError, match=message):
        screened(data, conditions)


def test_flux_alone_is_fitted_under_a_transfer():
    assert screened(measured(flux=1000 - warmed(T)), {"wall": {"flux": 1000, "transfer": 1}}).warnings == []


FAULTS = {
    "a code": (slice(60, 61), -9999),
    "a first code": (slice(0, 1), -9999),
    "codes": (slice(60, 90), -9999),
    "overflows": (slice(190, None), 9.9e37),
    "a spike": (slice(60, 61), 85),
    "a dropout": (slice(60, 66), 0.5),
    "a late start": (slice(0, 6), 0.5),
    "frozen": (slice(120, None), None),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("conditions", [LAMPS, {"start": "unknown"}])
@pytest.mark.parametrize("sensor", [0, 1])
def test_faults_among_few_thermometers(fault, conditions, sensor):
    rows, value = FAULTS[fault]
    data = measured(noisy(20 + warmed(T, [0, 0.005])), depth=[0, 0.005])
    data.temperature[rows, sensor] = data.temperature[rows.start, sensor] if value is None else value
    record = screened(data, conditions)
    assert len(record.warnings) == 1 and f"sensor {sensor}" in record.warnings[0]
    assert np.isnan(record.rise[rows, sensor]).all() and np.isnan(record.rise).sum() == len(T[rows])


@pytest.mark.parametrize(("noise", "dead"), [(0, 20.0), (0.02, 0.0), (0.02, noisy(20 + 0 * T))])
def test_a_dead_thermometer_in_a_ring(noise, dead):
    data = measured(noisy(20 + warmed(T) * np.ones(12), noise), angle=RING)
    data.temperature[:, 4] = dead
    record = screened(data, LAMPS)
    assert np.isnan(record.rise).all(0).tolist() == [sensor == 4 for sensor in range(12)]
    assert len(record.warnings) == 1 and "dead" in record.warnings[0]


@pytest.mark.parametrize(("rows", "value"), [(slice(50, 60), -9999), (slice(50, 51), 1e5), (slice(120, None), 1003)])
def test_faults_in_a_measured_flux(rows, value):
    data = measured(noisy(20 + warmed(T)), noisy(1000 + 0 * warmed(T), 5))
    data.flux[rows] = value
    assert np.flatnonzero(np.isnan(screened(data, HEATER).flux)).tolist() == T[rows].tolist()


def test_only_the_sensors_of_a_condition_must_go_round():
    data = measured(noisy(20 + warmed(T) * np.ones(12)), noisy(1000 + 0 * warmed(T)), angle=RING)
    data.flux[:, 3:] = np.nan
    assert screened(data, HOT_VOID).warnings == []
    assert "no flux sensor lies within" in screened(data, HEATER).warnings[0]


def test_only_the_thermometers_of_a_condition_lose_their_offsets():
    rise = warmed(T - 30, [0, 0.002, 0.01])
    data = measured(noisy(20 + rise + [0.05, 1.2, -0.9]), depth=[0, 0.002, 0.01])
    record = screened(data, {})
    assert_allclose((record.rise - rise).mean(0), [0, 1.2, -0.9], atol=0.015)
    assert record.warnings == [], "so small an offset is an ordinary one"
    assert_array_equal(screened(data, LAMPS).rise, data.temperature - 20)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("offset", [0, 1, -1])
@pytest.mark.parametrize(
    ("time", "lit", "depth"),
    [
        (T + 1, 0, 0),
        (T + 0.1, 0, 0),
        (T + 30, 0, 0),
        (T + 1, 0, 0.02),
        (T + 30, 0, 0.02),
        (T + 1, 1, 0),
        (T + 30, 30, 0),
        (T + 1000, 1000, 0),
        (T + 1000, 1000, 0.02),
        (50 * T + 1000, 1000, 0),
        (50 * T + 1000, 1000, 0.02),
    ],
)
def test_the_origin_under_formulas(time, lit, depth, offset, noise):
    data = measured(noisy(20 + offset + warmed(time - lit, [depth]), noise), time=time, depth=depth)
    assert screened(data, LAMPS).origin == lit


@pytest.mark.parametrize("lit", [0, 1000])
def test_a_cut_under_formulas_keeps_the_origin(lit):
    data = measured(noisy(20 + warmed(T)), time=T + lit)
    data.temperature[[0, 20, 21, 22]] = -9999
    data.temperature[[30, 199]] = np.inf
    record = screened(data, LAMPS, start=lit + 120, end=lit + 180)
    assert (record.origin, record.warnings, record.source.time[0]) == (lit, [], lit + 120)


@pytest.mark.parametrize("conditions", [{}, HEATER, LAMPS | AIR])
def test_a_cut_under_recorded_conditions_must_begin_at_rest(conditions):
    flux = np.where(T > 20, 1000.0, 0)[:, None]
    data = measured(noisy(20 + warmed(T - 20)), noisy(flux), series={"void.ambient": 20 + 0 * T})
    assert screened(data, conditions, start=10).origin == 10
    with pytest.raises(heatmpi.InputError, match=r"data\.start.*conditions\.start to steady or unknown"):
        screened(data, conditions, start=23)
    assert screened(data, conditions | {"start": "unknown"}, start=23).origin == 23


def furnace(ambient, void):
    return FURNACE | {"wall": {"transfer": 150, "ambient": ambient}, "void": {"temperature": void}}


@pytest.mark.parametrize(
    ("conditions", "body", "readings", "rise", "doubt"),
    [
        (furnace(30, 1150), {"initial_temperature": 0}, [400, 600], 400, False),
        (furnace(30, 1150), {}, [400, 600], 380, False),
        (furnace(303, 1423), {"initial_temperature": 0}, [100, 600], 373.15, False),
        (furnace(303, 1423), {"initial_temperature": 293}, [400, 600], 107, True),
        (furnace(303, 1423), {"initial_temperature": 0, "temperature_scale": "celsius"}, [400, 600], 400, False),
        (furnace(250, 1150), {"initial_temperature": 0}, [400, 1000], 400, False),
        (furnace(30, 1150), {"temperature_scale": "kelvin"}, [400, 600], 653.15, False),
        (furnace(293, 77), {"initial_temperature": 0}, [-50, -150], 223.15, False),
        ({"start": "steady", "void": {"temperature": 1150}}, {}, [400, 600], 380, False),
        ({"start": "unknown", "void": {"temperature": -1.8}}, {"initial_temperature": 0}, [-12, -9], -12, False),
        ({"start": "unknown", "void": {"temperature": 271.35}}, {"initial_temperature": 0}, [-12, -9], 261.15, False),
        (LAMPS, {"initial_temperature": 293.15}, [20, 20], 0, False),
    ],
)
def test_celsius_or_kelvin(conditions, body, readings, rise, doubt):
    data = measured(readings, depth=[0, 0.02])
    record = screened(data, conditions, body=body)
    assert record.rise[0, 0] == pytest.approx(rise, abs=1e-9)
    assert ["body.temperature_scale" in warning for warning in record.warnings] == [True] * doubt


def test_a_file_without_units_is_on_the_scale_of_the_case():
    data = dataclasses.replace(measured([400, 600], depth=[0, 0.02]), celsius=False)
    assert screened(data, furnace(303, 1423), body={"temperature_scale": "kelvin"}).rise[0, 0] == 380
