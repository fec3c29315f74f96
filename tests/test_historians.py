"""Tables by tag, units and flags beside the readings, several files, and series that are logged on change."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plant import BODY, NAMES, channels, local, read, slab, wide
from support import case_of, heatmpi_command, snakemake, write_yaml

import heatmpi
from heatmpi.inspecting.figure import channels_figure
from heatmpi.inspecting.inspection import Inspection
from heatmpi.inspecting.starter import case_of as started_case
from heatmpi.inspecting.starter import starter_case
from heatmpi.records import joining
from heatmpi.records.ledger import Fate
from heatmpi.records.reading import read_measurements

NAN = np.nan
ONE = [{"temperature": "T"}]
SI = {"temperature": "degC", "flux": "W/m2"}
BY_TAG = """Tag,Timestamp,Value,Unit,Quality
PI-900,2026-03-02 10:00:00,1.2,bar,Good
TI-101,2026-03-02 10:00:00,68,°F,Good
TI-101,2026-03-02 10:00:20,I/O Timeout,°F,Bad
TI-101,2026-03-02 10:00:30,77,°F,Good
TI-102,2026-03-02 10:00:10,21,°C,Good
TI-102,2026-03-02 10:00:20,246,°C,Uncertain
QI-103,2026-03-02 10:00:00,1.5,kW/m2,Good
"""


def test_tags_are_channels_with_times_of_their_own(tmp_path):
    data = read(tmp_path, BY_TAG)
    assert list(data.time) == [0, 10, 20, 30] and data.about["tags not read"] == "'PI-900'"
    assert_allclose(channels(data).T, [[20, NAN, NAN, 25], [NAN, 21, NAN, NAN], [1500, NAN, NAN, NAN]])
    (warning,) = data.ledger.warnings()
    assert "row 4, tag 'TI-101': a quality flag that is not good ('Bad', 'Uncertain'). 2 readings" in warning


def test_the_columns_of_a_table_by_tag_may_be_named(tmp_path):
    text = BY_TAG.replace("Tag,Timestamp,Value", "Messstelle,Timestamp,Mittel").replace("\n", ",7\n")
    with pytest.raises(heatmpi.InputError, match=r"tags in column 'Messstelle'; name data\.tags\.value"):
        read(tmp_path, text)
    assert read(tmp_path, text, tags={"value": "Mittel"}).flux[0, 2] == 1500
    positions = {"time": "column 2", "tags": {"name": "column 1", "value": "column 3"}, "units": SI}
    assert read(tmp_path, BY_TAG.partition("\n")[2], **positions).flux[0, 2] == 1.5


def test_a_tag_that_is_not_there(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"column 'Tag' has no tag 'QI-103'.*did you mean 'QI-1030'"):
        read(tmp_path, BY_TAG.replace("QI-103", "QI-1030"))


def test_tags_that_share_no_times_are_gathered_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(joining, "MOST_CELLS", 100)
    rows = [f"{name},{60 * row + lag},{row}\n" for row in range(50) for lag, name in enumerate(NAMES)]
    data = read(tmp_path, "tag,time (s),value\n" + "".join(rows), units=SI)
    assert_array_equal(np.c_[data.time, channels(data)], np.arange(50)[:, None] * [60, 1, 1, 1] + [1, 0, 0, 0])
    assert "moved by up to 1 s to 50 common times" in data.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "time (s),T\n0,20.0 °C\n1,69.8°F\n2,\n",
        'time,T\n0 s,"20,0 °C"\n1000 ms,"21,0 °C"\n2 s,NaN\n',
        "time (s),Unit,T\n0,F,68\n1,C,21\n2,,\n",
        "time (s),U,Unit,T,Unit\n0,1,V,293.15,K\n1,1,V,294.15,K\n2,1,V,NaN,K\n",
    ],
)
def test_units_in_cells_or_in_a_column(tmp_path, text):
    data = read(tmp_path, text, sensors=ONE)
    assert_allclose([data.time, data.temperature[:, 0]], [[0, 1, 2], [20, 21, NAN]])
    assert data.celsius and data.notes == []


def test_a_unit_in_the_rows_may_not_contradict_the_title(tmp_path):
    with pytest.raises(heatmpi.InputError, match="'°F' in its rows contradicts"):
        read(tmp_path, "time (s),T (C)\n0,68 °F\n", sensors=ONE)


@pytest.mark.parametrize(
    ("title", "flags", "quality", "kept"),
    [
        ("T Good", "True False True", {}, [0, 2]),
        ("T_questionable", "0 0 1", {}, [0, 1]),
        ("Quality", "192 0 0", {}, [0]),
        ("T.QC", "0 3 0", {}, [0, 2]),
        ("T status", "OK BadSensorFailure OK", {}, [0, 2]),
        ("Status", "heating cooling cooling", {}, [0, 1, 2]),
        ("Status", "0 0 1", {}, [0, 1, 2]),
        ("T error", "0.05 0.06 0.05", {}, [0, 1, 2]),
        ("T status", "0 -246 0", {}, [0, 2]),
        ("Validity", "1 0 1", {}, [0, 2]),
        ("Quality", "1 2 1", {"good": 2}, [1]),
        ("errFlag", "0 20 0", {"column": "errFlag"}, [0, 2]),
        ("x", "0 20 0", {"column": "column 3"}, [0, 2]),
        ("T Good", "True False True", "ignore", [0, 1, 2]),
    ],
)
def test_quality_flags(tmp_path, title, flags, quality, kept):
    text = f"time (s),T (C),{title}\n" + "".join(f"{row},{row},{flag}\n" for row, flag in enumerate(flags.split()))
    data = read(tmp_path, text, sensors=ONE, quality=quality)
    assert list(data.time[np.isfinite(data.temperature[:, 0])]) == kept
    assert data.ledger.total(Fate.FLAGGED) == 3 - len(kept)


@pytest.mark.parametrize("title", ["Qc", "Error", "Quality"])
@pytest.mark.parametrize("step", [1, 0.37])
def test_readings_that_rest_at_zero_under_a_title_of_flags_are_no_flags(tmp_path, title, step):
    rows = "".join(f"{row},{row},{step * max(row - 40, 0)}\n" for row in range(70))
    data = read(tmp_path, f"time (s),T (C),{title}\n{rows}", sensors=ONE)
    assert list(data.temperature[:, 0]) == list(range(70))


def test_every_column_of_flags_counts(tmp_path):
    head = "Name,Time (s),Value,UnitsAbbreviation,Good,Questionable\n"
    data = read(tmp_path, head + "T,0,68,°F,True,False\nT,1,0,°F,False,False\nT,2,0,°F,True,True\n", sensors=ONE)
    assert_allclose(data.temperature[:, 0], [20, NAN, NAN])


def test_rows_may_end_before_a_column_of_remarks_with_a_title_of_flags(tmp_path):
    data = read(tmp_path, "time (s),T (C),Status\n0,20,started\n1,21\n2,22,\n", sensors=ONE)
    assert list(data.temperature[:, 0]) == [20, 21, 22]


def test_units_are_found_below_the_rows_of_other_tags(tmp_path):
    others = "".join(f"P,{row},1.2,bar\n" for row in range(50))
    data = read(tmp_path, f"tag,time (s),value,unit\n{others}T,0,68,°F\n", sensors=ONE)
    assert_allclose(data.temperature, [[20]])


@pytest.mark.parametrize(("titles", "unit"), [("T,Air,Air unit", "F"), ("T (C),Level,Unit", "mm")])
def test_another_columns_unit_is_not_taken(tmp_path, titles, unit):
    data = read(tmp_path, f"time (s),{titles}\n0,20,68,{unit}\n1,21,68,{unit}\n", sensors=ONE)
    assert list(data.temperature[:, 0]) == [20, 21]


@pytest.mark.parametrize(
    "text", ["Scan,time (s),1,2\n1,0,20,5\n2,1,21,5\n", "time (s),1,2,Channel,Value\n0,20,5,dmm,3\n1,21,5,dmm,3\n"]
)
def test_a_wide_table_with_numbers_as_titles_has_no_tags(tmp_path, text):
    assert list(read(tmp_path, text, sensors=[{"temperature": "1"}]).temperature[:, 0]) == [20, 21]


def test_the_figure_holds_a_series_and_shows_only_real_gaps(tmp_path):
    rows = [f"{name},{60 * row + lag},{20 + row}\n" for row in range(20) for lag, name in ((0, "T"), (30, "U"))]
    del rows[21:29:2]
    (tmp_path / "log.csv").write_text("tag,time (s),value\nq,0,0\nq,60,800\n" + "".join(rows))
    sensors = [{"temperature": "T"}, {"depth": 0.04, "temperature": "U"}]
    case = slab({"sensors": sensors, "units": SI}, tmp_path, {"wall": {"flux": {"column": "q", "hold": True}}})
    _, states, heater, _ = channels_figure(Inspection(case, check=lambda record: None)).get_axes()
    assert heater.collections[0].get_segments()[0].tolist() == [[0, 0], [60, 0], [60, 800], [1170, 800]]
    assert list(states.collections[0].get_array().sum(1)) == [1, 1 + 5]  # the ends, and the rows of T in U's gap


@pytest.mark.parametrize("state", ["Pt Created", "Intf Shut", "Arc Off-line", "undefined"])
def test_a_historians_states_are_error_words(tmp_path, state):
    data = read(tmp_path, f"t_stamp,T (C)\n1781510400000,{state}\n1781510460000,20\n", sensors=ONE)
    assert list(data.time) == [0, 60] and data.ledger.total(Fate.ERROR_WORD) == 1


def test_a_wincc_archive(tmp_path):
    text = """"VarName";"TimeString";"VarValue";"Validity";"Time_ms"
"T";"15.06.2026 08:00:00";20,5;1;46188333333,3
"T";"15.06.2026 08:05:00";21,5;1;46188336805,6
"$RT_OFF$";"15.06.2026 08:06:00";0;2;46188337500
"$RT_COUNT$";4;;;
"""
    data = read(tmp_path, text, sensors=ONE)
    assert_allclose([data.time, data.temperature[:, 0]], [[0, 300], [20.5, 21.5]])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("name,time,sensor,value\nwall,0,T1,20\nwall,0,T2,21\nwall,1,T1,22\nwall,1,T2,23\n", ["T1", "T2"]),
        ("time,name,value,T1\n0,run,3,20\n1,run,3,21\n", ["T1"]),
        ("time,name,state,T1,T2,T3\n0,run,hot,20,20,20\n1,run,hot,21,21,21\n", ["T1", "T2", "T3"]),
        ("X0\t0,0\t\nDelta_X\t0,5\t\nX_Value\tT1\tComment\n\t20,50\n\t20,75\n\t21,25\n\t21,50\n", ["T1"]),
    ],
)
def test_a_starter_case_finds_the_sensors(tmp_path, text, names):
    (tmp_path / "log").write_text(text)
    case = started_case(starter_case(tmp_path / "log"))
    assert [sensor.temperature for sensor in case.data.sensors] == names
    assert np.isfinite(read_measurements(tmp_path / "log", case).temperature).all()


def test_timestamps_that_abbreviate_their_zone(tmp_path):
    text = wide(local("2026-10-24T23:00Z", 600 * np.arange(24), "Europe/Berlin", "%Y-%m-%d %H:%M:%S %Z"))
    assert_array_equal(np.diff(read(tmp_path, text, time_zone="Europe/Berlin").time), 600)
    for zone in (None, "Europe/London"):
        with pytest.raises(heatmpi.InputError, match=r"CEST' abbreviates its zone; set data\.time_zone"):
            read(tmp_path, text, time_zone=zone)


def test_a_spreadsheets_days_are_no_unix_times(tmp_path):
    assert read(tmp_path, "time (d),T (C)\n46188.25,20\n46188.5,21\n", sensors=ONE).calendar is None


def test_flags_of_no_known_convention(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"column 'Quality'.*flags 1, 2 mean good.*data\.quality\.good"):
        read(tmp_path, "time (s),T (C),Quality\n0,0,1\n1,1,2\n", sensors=ONE)


def days(form="%Y-%m-%d %H:%M", count=3, overlap=2):
    head, *rows = wide(local("2026-03-02T00:00Z", 3600 * np.arange(24 * count), "UTC", form)).splitlines(keepends=True)
    return {f"day {day}.csv": head + "".join(rows[24 * day : 24 * day + 24 + overlap]) for day in range(count)}


@pytest.mark.parametrize("file", ["day *.csv", ["day 2.csv", "day [01].csv", "day 0.csv"]])
def test_an_export_a_day_counts_each_row_once(tmp_path, file):
    data = read(tmp_path, days() | {"~$day 0.csv": "locked"}, file=file, start=3600, end="2026-03-04 12:00")
    assert list(data.time / 3600) == list(data.flux[:, 2]) == list(range(1, 61))
    assert [data.ledger.total(fate) for fate in (Fate.REPEATED, Fate.OUTSIDE_WINDOW)] == [12, 36]


def test_the_order_of_dates_is_settled_by_all_the_files(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"the 3 files from.*data\.date_order"):
        read(tmp_path, days("%d/%m/%Y %H:%M", overlap=0), file="day*")
    assert_array_equal(np.diff(read(tmp_path, days("%d/%m/%Y %H:%M", 14, overlap=0), file="day*").time), 3600)


def test_an_export_a_sensor(tmp_path):
    files = {
        f"{name}.csv": f"Date/Time,Unit,Value\n2026-03-02 10:0{lag}:00,C,2{lag}\n2026-03-02 10:0{lag + 2}:00,C,INF\n"
        for lag, name in enumerate("ab")
    }
    with pytest.raises(heatmpi.InputError, match=r"none of the 2 files.*has 'c/Value'"):
        read(tmp_path, files, file="?.csv", sensors=[{"temperature": f"{name}/Value"} for name in "abc"])
    data = read(tmp_path, files, file="?.csv", sensors=[{"temperature": "a.csv/Value"}, {"temperature": "b/Value"}])
    assert_array_equal(data.temperature[:2], [[20, NAN], [NAN, 21]])
    assert "columns 'Value' of a.csv, 'Value' of b.csv" in data.ledger.warnings()[0]


def test_long_tables_are_joined_by_their_sensors_places(tmp_path):
    files = {"a.csv": "t (s),depth (mm),T (C)\n0,5,1\n0,0,2\n", "b.csv": "t (s),depth (cm),T (C)\n1,0.5,3\n1,1,4\n"}
    data = read(tmp_path, files, file="?.csv", sensors=None)
    assert_allclose([data.depth, *data.temperature], [[0, 0.005, 0.01], [2, 1, NAN], [NAN, 3, 4]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace(",24,24,24", ",24,24,7"),
            r"day 0\.csv and .*day 1\.csv.*2026-03-03 00:00:00: '24' and '7'",
        ),
        (
            lambda text: text.replace("2026-03-03 ", "").replace("2026-03-04 ", "").replace(":00,", ":00:00,"),
            "no dates",
        ),
        (lambda text: text.replace(" (C)", ""), r"data\.units\.temperature"),
        (lambda text: text.replace(":00,", ":00Z,"), r"data\.time_zone"),
    ],
)
def test_files_that_do_not_fit_together(tmp_path, change, message):
    files = days()
    with pytest.raises(heatmpi.InputError, match=message):
        read(tmp_path, files | {"day 1.csv": change(files["day 1.csv"])}, file="day*")


def test_a_pattern_that_matches_nothing(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"data\.file: no file matches"):
        read(tmp_path, {}, file="*.csv")


def heated(hold):
    heater = {"column": "heater"} | ({} if hold is None else {"hold": hold})
    return {"wall": {"flux": heater, "transfer": 6}}


@pytest.fixture(scope="module")
def logged_on_change():
    """A slab's readings under a heater that a formula switches, with the heater's value only where it changes."""
    switches = {0: 0, 12: 400, 30: 0, 60: 400, 78: 0, 108: 400}
    flux = "400*(step(t - 3600) - step(t - 9000) + step(t - 18000) - step(t - 23400) + step(t - 32400))"
    synthetic = {"duration": 43200, "samples": 144, "depths": [0, 0.03], "quantities": ["temperature"], "noise": 0.002}
    document = {"body": BODY, "conditions": {"wall": {"flux": flux, "transfer": 6}}, "synthetic": synthetic}
    data = heatmpi.simulate(case_of(document | {"truth": {"thickness": 0.1}}))
    rows = [f"{300 * row},{switches.get(row, '')},{a},{b}\n" for row, (a, b) in enumerate(data.temperature.values)]
    return "time (s),heater (W/m2),face (C),inside (C)\n" + "".join(rows), document, data


HEATED_SENSORS = [{"temperature": "face"}, {"depth": 0.03, "temperature": "inside"}]


def test_a_held_series_gives_the_result_of_its_formula(tmp_path, logged_on_change):
    text, document, data = logged_on_change
    (tmp_path / "log.csv").write_text(text)
    by_formula = heatmpi.invert(case_of(document), data)
    held = heatmpi.invert(slab({"sensors": HEATED_SENSORS}, tmp_path, heated(True)))
    assert (abs(held.thickness - by_formula.thickness) < 0.3 * by_formula.thickness_std).all()
    assert 0.8 < held.misfit_ratio < 1.2 and not held.warnings


def test_a_heater_that_is_logged_in_every_row_is_still_switched(logged_on_change):
    _, document, data = logged_on_change
    by_formula = heatmpi.invert(case_of(document), data)
    is_on = np.searchsorted([3600, 9000, 18000, 23400, 32400], data.time.values + 1) % 2
    logged = heatmpi.invert(
        case_of(document | {"conditions": heated(None)}), data.assign(heater=("time", 400.0 * is_on))
    )
    assert (abs(logged.thickness - by_formula.thickness) < by_formula.thickness_std).all()
    assert "the timing of conditions.wall.flux" in logged.source and not logged.warnings


def test_a_series_that_may_be_held_needs_the_key(tmp_path, logged_on_change):
    text = logged_on_change[0]
    with pytest.raises(heatmpi.InputError, match=r"only 6 values.*hold: true to conditions\.wall\.flux"):
        read(tmp_path, text, heated(None), sensors=HEATED_SENSORS)
    assert read(tmp_path, text, heated(False), sensors=HEATED_SENSORS).notes == []


def test_a_held_value_is_carried_into_the_window(tmp_path, logged_on_change):
    data = read(tmp_path, logged_on_change[0], heated(True), sensors=HEATED_SENSORS, start=6000)
    assert data.series["wall.flux"][0] == 400 and data.notes == []


def test_the_case_to_start_from(tmp_path):
    toa5 = (
        '"TOA5","Wall"\n"TIMESTAMP","PTemp_C","T_Avg","T_Std","T_Max"\n"TS","Deg C","Deg C","Deg C","Deg C"\n'
        '"","Smp","Avg","Std","Max"\n"2026-03-02 10:00:00",19,20,0.1,21\n"2026-03-02 10:01:00",19,21,0.1,22\n'
    )
    labview = (
        "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\tNo\n***End_of_Header***\t\n\t\n"
        "Y_Unit_Label\tDeg C\tDeg C\nX0\t0,0E+0\t0,0E+0\nDelta_X\t0,5\t0,5\n***End_of_Header***\t\t\n"
        "X_Value\tT1\tT2\tComment\n" + "\t20,125\t20,25\n" * 9
    )
    in_cells = "Time,T1,T2\n2026-03-02 10:00:00,20 °C,20 °C\n2026-03-02 10:01:00,21 °C,20 °C\n"
    for text, names in ((toa5, ["T Avg"]), (labview, ["T1", "T2"]), (BY_TAG, NAMES[:2]), (in_cells, ["T1", "T2"])):
        (tmp_path / "log").write_text(text, encoding="utf-8")
        case = started_case(starter_case(tmp_path / "log"))
        assert [sensor.temperature for sensor in case.data.sensors if sensor.temperature] == list(names)
        assert case.data.units.temperature is None and case.body.initial_temperature == pytest.approx(20, abs=0.6)


@pytest.mark.slow
def test_a_sweep_over_a_record_in_several_files(tmp_path, logged_on_change):
    head, *rows = logged_on_change[0].splitlines(keepends=True)
    heatmpi_command("init", study := tmp_path / "study")
    for number in (0, 1):
        (study / f"part{number}.csv").write_text(head + "".join(rows[70 * number : 75 + 70 * number]))
    data = {"file": "part*.csv", "sensors": HEATED_SENSORS}
    write_yaml(study / "case.yaml", {"body": BODY, "conditions": heated(True), "data": data})
    write_yaml(study / "config" / "config.yaml", {"case": "case.yaml", "sweeps": {"basis": {"shape.n_l": [0, 1]}}})
    snakemake(study)
    assert len(list(study.glob("results/runs/*/result.nc"))) == 2
    assert "Nothing to be done" in snakemake(study)
    assert (
        "is also an input" in heatmpi_command("invert", study / "case.yaml", "-o", study / "part1.csv", status=2).stderr
    )
