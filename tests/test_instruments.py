"""The layouts of loggers and simulation programs, each in a small file, and what becomes of every row and cell."""

import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from contents import from_content
from numpy.testing import assert_allclose, assert_array_equal
from support import case_of

import heatmpi
from heatmpi.case.units import recognise
from heatmpi.inspecting.starter import case_of as started_case
from heatmpi.inspecting.starter import starter_case
from heatmpi.records.ledger import Fate, RowKind

NAN = np.nan
SI = {"time": "s", "temperature": "degC", "flux": "W/m2"}
TOA5 = '"TOA5","Bench","CR6"\n"TIMESTAMP","RECORD","T","q"\n'
TOA5_ROWS = '"2026-03-02 10:00:00",0,20,1500\n"2026-03-02 10:00:02",1,21,2500\n"2026-03-02 10:00:04",2,22,3500\n'
LABVIEW = "LabVIEW Measurement\t\nTime\t10:00:00\n***End_of_Header***\t\n\t\n"


def read(content, temperature="T", flux="q", **data):
    content = content.encode() if isinstance(content, str) else content
    sensors = [{"angle_deg": 0, "temperature": temperature, "flux": flux}]
    case = case_of({"body": {"conductivity": 45}, "data": {"sensors": sensors} | data})
    return from_content(content, Path("log"), case)


def segment(start, rows, clock="10:00:00", step=2):
    return (
        f"Samples\t2\t2\nDate\t2026/03/02\t2026/03/02\nTime\t{clock}\t{clock}\nY_Unit_Label\tDeg C\tkW/m^2\n"
        f"X0\t{start}\t{start}\nDelta_X\t{step}\t{step}\n***End_of_Header***\t\t\nX_Value\tT\tq\tComment\n{rows}"
    )


def requoted(text):
    return "".join('"' + line.replace('"', '""') + '"\n' for line in text.splitlines())


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


# Each holds the times 0, 2 and 4 s, the temperatures 20, 21 and 22 degC, and the fluxes 1500, 2500 and 3500 W/m2.
LAYOUTS = {
    "TOA5": (TOA5 + '"TS","RN","Deg C","W/m^2"\n"","","Smp","Smp"\n' + TOA5_ROWS, {}),
    "TOA5 with blank units": (TOA5 + '"TS","RN","",""\n"","","Smp","Smp"\n' + TOA5_ROWS, {"units": SI}),
    "TOA5 saved by a spreadsheet": (requoted(TOA5 + '"TS","RN","Deg C","W/m^2"\n"","","Smp","Smp"\n' + TOA5_ROWS), {}),
    "TOA5 arrays": (
        '"TIMESTAMP","RECORD","Temp_C(2)","SHF(1,2)"\n"TS","RN","Deg C","W/m^2"\n' + TOA5_ROWS,
        {"temperature": "Temp_C(2)", "flux": "SHF(1,2)"},
    ),
    "month first, with remarks on few rows": (
        "Time,T (C),q (W/m2),Comment\nMar 02 2026 10:00:00,20,1500,on\nMar 02 2026 10:00:02,21,2500\n"
        "Mar 02 2026 10:00:04,22,3500\n",
        {},
    ),
    "weekdays, with remarks on most rows": (
        "Time;T (C);q (W/m2);Note\nMon 2 Mar 2026 10:00:00;20;1500;a\nMon 2 Mar 2026 10:00:02;21;2500\n"
        "Mon 2 Mar 2026 10:00:04;22;3500;b\n",
        {},
    ),
    "BenchLink": (
        "Name:,Run\nTotal Channels:,2\nChannel,Name,Function,Gain,Label\n101,,Temp (Type K),1,C\n"
        "Scan,Time,101 (C),Alarm 101,201 (W/m2),Alarm 201\n1,3/2/2026 10:00:00:950,20,0,1.5E+03,0\n"
        "2,3/2/2026 10:00:02:950,21,0,2500,0\n3,3/2/2026 10:00:04:950,22,0,3500,0\n",
        {"temperature": "101", "flux": "201 (W/m2)"},
    ),
    "Graphtec": (
        "Vendor,GRAPHTEC\nData\nNumber,Date&Time,ms,T,q\nNO.,Time,ms,degC,W/m2\n1,2026/03/02 10:00:00,0,+ 20,+ 1500\n"
        "2,2026/03/02 10:00:02,0,+ 21.0,+2500\n3,2026/03/02 10:00:04,0,+  22,+ 3500\n",
        {},
    ),
    "HOBO": (
        '"Plot Title: rig"\n"#","Date Time, GMT-05:00","K-Type, °F (S/N: 1)","Flux, W/m² (S/N: 2)","Stopped"\n'
        "1,03/02/26 02:05:10 PM,68,1500,\n2,03/02/26 02:05:12 PM,69.8,2500,\n3,03/02/26 02:05:14 PM,71.6,3500,\n"
        "4,03/02/26 04:00:00 PM,,,Logged\n",
        {"temperature": "K-Type, °F (S/N: 1)", "flux": "Flux, W/m² (S/N: 2)"},
    ),
    "PicoLog": (
        '"","T (C)","q (W/m2)"\n"1772460310","20","1500"\n"1772460312","21","2500"\n"1772460314","22","3500"\n',
        {"units": {"time": "s"}},
    ),
    "COMSOL": (
        '% BoundaryOperator,a.mph\n% Time (s),"Temperature (K), Point: 1","Heat flux (kW/m^2), Point: 1"\n'
        "0,293.15,1.5\n2,294.15,2.5\n4,295.15,3.5\n",
        {"temperature": "Temperature (K), Point: 1", "flux": "Heat flux (kW/m^2), Point: 1"},
    ),
    "COMSOL as text": (
        "% BoundaryOperator:   a.mph\n% Time (s)  Temperature (K), Point: (0.1, 0) Heat flux (W/(m^2)), Point: 1\n"
        "0    293.15    1500\n2    294.15    2500\n4    295.15    3500\n",
        {"temperature": "Temperature (K), Point: (0.1, 0)", "flux": "Heat flux (W/(m^2)), Point: 1"},
    ),
    "Fluent": (
        '"wall"\n"Time Step" "T etc.."\n("Time Step" "T" "q" "flow-time")\n0 20 1500 0\n1 21 2500 2\n2 22 3500 4\n',
        {"units": SI},
    ),
    "FDS": ('s,C,kW/m2\nTime,"T","q"\n 0.0E+00, 2.0E+01, 1.5E+00\n 2.0, 21, 2.5\n 4.0, 22, 3.5D+00\n', {}),
    "LabVIEW with a time for each channel": (
        LABVIEW + "Y_Unit_Label\tDeg C\t\tW/m^2\nX_Value\tT\tX_Value\tq\tComment\n0\t20\t0\t1500\n2\t21\t2\t2500\n"
        "4\t22\t4\t3500\n",
        {"units": {"time": "s"}},
    ),
    "LabVIEW in segments": (
        LABVIEW + segment(0, "0\t20\t1.5\n2\t21\t2.5\n\t\n") + segment(4, "4\t22\t3.5\n"),
        {"units": {"time": "s"}},
    ),
    "LabVIEW with no times": (
        LABVIEW + segment("0,0E+0", "\t20\t1,5\n\t21\t2,5\n") + segment("4,0E+0", "\t22\t3,5\n", step=7),
        {"units": {"time": "s"}},
    ),
    "LabVIEW with segments that each start at 0": (
        LABVIEW + segment(0, "\t20\t1.5\n\t21\t2.5\n") + segment(0, "\t22\t3.5\n", clock="10:00:04"),
        {"units": {"time": "s"}},
    ),
    "merged headings": (
        workbook(
            ["Time (s)", "Temperature (K)", None, "Heat flux (kW/m²)"],
            [None, "T0", "T", "q"],
            *([2 * n, 0, 293.15 + n, 1.5 + n] for n in range(3)),
        ),
        {},
    ),
    "date and time apart": (
        "Date;Time;T (C);q (W/m2)\n13.03.2026;23:59:58;20;1500\n14.03.2026;00:00:00;21;2500\n"
        "14.03.2026;00:00:02;22;3500\n",
        {},
    ),
    "timestamps among spaces": (
        "time  T [C]  q [W/m2]\n2026-03-02 10:00:00 20 1500\n2026-03-02 10:00:02 21 2500\n"
        "2026-03-02 10:00:04 22 3500\n",
        {},
    ),
    "no titles": (
        "20,0,1500\n21,2,2500\n22,4,3500\n",
        {"time": "column 2", "temperature": "Column A", "flux": "column 3", "units": SI},
    ),
    "one title for all": (
        "Discretisation 2\ntime,value,value\ns,K,W/m2\n0,293.15,1500\n2,294.15,2500\n4,295.15,3500\n",
        {"temperature": "column 2", "flux": "column 3"},
    ),
    "no times": ("T (C),q (W/m2)\n20,1500\n21,2500\n22,3500\n", {"time_step": 2}),
    "times that lost their seconds": (
        "time,T (C),q (W/m2)\n2026-03-02 10:00,20,1500\n2026-03-02 10:00,21,2500\n2026-03-02 10:00,22,3500\n",
        {"time_step": 2},
    ),
    "a counter, and dates under a rare title": (
        "#,Date-Time (CET),T (C),q (W/m2)\n1,2026-03-02_10:00:00,20,1500\n2,2026-03-02_10:00:02,21,2500\n"
        "3,2026-03-02_10:00:04,22,3500\n",
        {},
    ),
    "compact timestamps": (
        "time,T (C),q (W/m2)\n20260302105958,20,1500\n20260302110000,21,2500\n20260302110002,22,3500\n",
        {},
    ),
    "elapsed days, and a column called ms that holds something else": (
        "time,ms,T (C),q (W/m2)\n00:23:59:58:000,900,20,1500\n01:00:00:00:000,5,21,2500\n01:00:00:02:000,700,22,3500\n",
        {},
    ),
    "COMSOL's probes": (
        "% Time (s)  Temperature (degC), Point Probe 1 Flux (W/m^2), Point Probe 2\n0 20 1500\n2 21 2500\n4 22 3500\n",
        {"temperature": "Temperature (degC), Point Probe 1", "flux": "Flux (W/m^2), Point Probe 2"},
    ),
    "merged units": (
        workbook(
            ["time", "T0", "T", "q"], ["s", "K", None, "kW/m²"], *([2 * n, 0, 293.15 + n, 1.5 + n] for n in range(3))
        ),
        {},
    ),
    "times in two units": ("time,T,time,q\ns,C,ms,W/m2\n0,20,0,1500\n2,21,2000,2500\n4,22,4000,3500\n", {}),
    "a thermocouple's type": (
        "time,TC (K) 1,q\ns,degC,W/m2\n0,20,1500\n2,21,2500\n4,22,3500\n",
        {"temperature": "TC (K) 1"},
    ),
    "letters and types that are no units": (
        "Type,K,K\ntime (s),Sensor F,q\n0,20,1500\n2,21,2500\n4,22,3500\n",
        {"temperature": "Sensor F", "units": SI},
    ),
}


def count_of_rows(content):
    if isinstance(content, str):
        return content.count("\n")
    return openpyxl.load_workbook(io.BytesIO(content)).active.max_row


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout(layout):
    content, settings = LAYOUTS[layout]
    data = read(content, **settings)
    assert_allclose([data.time, data.temperature[:, 0], data.flux[:, 0]], [[0, 2, 4], [20, 21, 22], [1500, 2500, 3500]])
    assert (data.notes, data.ledger.fates) == ([], {})
    assert data.ledger.rows[RowKind.READINGS] == 3 and sum(data.ledger.rows.values()) == count_of_rows(content)


UNAIDED = [name for name, (_, given) in LAYOUTS.items() if "time_step" not in given and "title" not in name]


@pytest.mark.parametrize("layout", [name for name in UNAIDED if name.split()[0] not in ("letters", "merged")])
def test_the_case_to_start_from_reads_a_layout(layout, tmp_path):
    content = LAYOUTS[layout][0].encode()
    (path := tmp_path / "log").write_bytes(content)
    case = started_case(starter_case(path))
    data = from_content(content, path, case)
    assert_allclose([data.time, data.temperature[:, 0], data.flux[:, 0]], [[0, 2, 4], [20, 21, 22], [1500, 2500, 3500]])
    assert case.body.initial_temperature == 20


def test_fractions_of_a_second():
    after_colon = "time,T,q\n2026-03-02 10:00:00:950,1,1\n2026-03-02 10:00:01:050,1,1\n"
    own_column = "time,ms,T,q\n2026-03-02 10:00:00,950,1,1\n2026-03-02 10:00:01,50,1,1\n"
    for text in (after_colon, own_column):
        assert_allclose(read(text).time, [0, 0.1])


def test_dates_apart_tell_the_days_of_a_long_record():
    rows = [[datetime.datetime(2026, 3, day), datetime.time(10, 0, day), day, 1] for day in (1, 2, 5)]
    for time in ("Date", "Time"):
        assert list(read(workbook(["Date", "Time", "T", "q"], *rows), time=time).time) == [0, 86401, 345604]


@pytest.mark.parametrize("row", [",,", "7,,", "7,NA,---", "# 7,21,2"])
def test_a_row_without_readings_keeps_its_step(row):
    data = read(f"Status,T,q\nOK,20,1\n{row}\nlamp on\n8,22,3\nMean,21,2\n", time_step=2)
    assert list(data.time[np.isfinite(data.flux[:, 0])]) == [0, 4]


def test_channels_with_times_of_their_own():
    data = read("X_Value,T,X_Value,q\n0,20,0.5,1500\n1,21,1,2500\n2,22,,\n")
    assert list(data.time) == [0, 0.5, 1, 2] and data.ledger.total(Fate.EMPTY) == 1
    assert_array_equal([data.temperature[:, 0], data.flux[:, 0]], [[20, NAN, 21, 22], [NAN, 1500, 2500, NAN]])


HEAD = "time (s),T (C),q (W/m2)\n"


@pytest.mark.parametrize(
    "word", ["INF", "-Inf", "#DIV/0!", "#WERT!", "#N/A", "+++++++", "BURNOUT", "Over range", "-1.#IND", "Err:502"]
)
def test_an_error_word_is_a_missing_reading(word):
    data = read(f"{HEAD}0,{word},1\n1,21,{word}\n2,22,NAN\n")
    assert_array_equal([data.temperature[:, 0], data.flux[:, 0]], [[NAN, 21, 22], [1, NAN, NAN]])
    (warning,) = data.ledger.warnings()
    assert f"row 2, column 'T (C)': an error word ('{word}'). 2 readings" in warning


def test_the_users_own_marks():
    text = "time (s),T (K),q (W/m2)\n0,1372.0,kaputt\n1,294.15,1372.5\n"
    with pytest.raises(heatmpi.InputError, match=r"'kaputt' is not a number.*data\.missing"):
        read(text)
    data = read(text, missing=[1372, "Kaputt"])
    assert_allclose([data.temperature[:, 0], data.flux[:, 0]], [[NAN, 21], [NAN, 1372.5]])
    assert data.ledger.total(Fate.DECLARED_MISSING) == 2 and "data.missing" in data.ledger.warnings()[0]


def test_formulas_with_no_stored_value():
    content = workbook(["time (s)", "T (C)", "q (W/m2)"], [0, 20, "=1.5*1000"], [1, "=20+1", 2500], [2, '=""', 3500])
    data = read(content)
    assert "formula" in data.ledger.warnings()[0] and "columns 'T (C)', 'q (W/m2)'" in data.ledger.warnings()[0]

    # As a spreadsheet program saves them.
    with zipfile.ZipFile(io.BytesIO(content)) as book, zipfile.ZipFile(saved := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            xml = book.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            xml = xml.replace(b"1000</f><v>", b"1000</f><v>1500").replace(b"20+1</f><v>", b"20+1</f><v>21")
            copy.writestr(name, xml.replace(b'<c r="B4">', b'<c r="B4" t="str">'))
    data = read(saved.getvalue())
    assert_array_equal([data.temperature[:, 0], data.flux[:, 0]], [[20, 21, NAN], [1500, 2500, 3500]])
    assert data.ledger.warnings() == []


@pytest.mark.parametrize(
    ("text", "fate"),
    [
        (HEAD + "0,20,1\n1,21,2\nMean,20.5,1.5\n", Fate.NO_TIME),
        (HEAD + "0,20,1\n#REF!,20.5,1.5\n1,21,2\n", Fate.NO_TIME),
        (HEAD + "0,20,1\n# 0.5,20.5,1.5\n1,21,2\n", Fate.COMMENTED_OUT),
        ("0.5,20.5,1.5\n" + HEAD + "0,20,1\n1,21,2\n", Fate.ABOVE_HEADER),
    ],
)
def test_a_row_of_readings_is_never_left_out_in_silence(text, fate):
    data = read(text)
    assert list(data.time) == [0, 1] and data.ledger.total(fate) == 2 and data.ledger.rows[RowKind.LEFT_OUT] == 1
    assert len(data.ledger.warnings()) == 1


def test_remarks_repeats_and_the_window_are_counted_but_no_loss():
    text = HEAD + "0,INF,1\n1,21,2\nlamp on, at last\n1.5,lamp off\n\n1,21,\n2,22,3\n"
    ledger = read(text, start=1).ledger
    assert {fate: ledger.total(fate) for fate in ledger.fates} == {
        Fate.OUTSIDE_WINDOW: 2,
        Fate.REPEATED: 1,
        Fate.EMPTY: 1,
    }
    assert list(ledger.rows.values()) == [4, 1, 1, 2, 0] and ledger.warnings() == []


def minutes(form):
    return HEAD.replace(" (s)", "") + "".join(f"2026-03-02 10:{form(n)},{n},1\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (minutes(lambda n: f"0{n // 6}"), r"lost their seconds.*data\.time_step"),
        (minutes(lambda n: f"00:1{n // 2}"), "no fractions of a second"),
        (HEAD + "".join(f"1.77246E+09,{n},1\n" for n in range(9)), "too few digits"),
        (HEAD + "".join(f"{n % 6},{n},1\n" for n in range(12)), "two runs share a file"),
        (HEAD + "0,20,1\ntime (s),q (W/m2),T (C)\n1,2,21\n", r"row 3: a new header has 'q \(W/m2\)'"),
        (HEAD + "0,20,1\ntime (s),T (K),q (W/m2)\n1,294,2\n", r"row 3: a new header has 'T \(K\)'"),
        ("time,T,q\ns,K,W/m2\n0,20,1\ntime,T,q\ns,K,kW/m2\n1,21,2\n", "row 5: a new header has 'kW/m2'"),
        ("time,T,q\ns,mV,mV\n0,20,1\n", r"'mV' is no temperature unit.*data\.units\.temperature"),
        (",T,q\n0,20,1\n1,21,2\n2,22,3\n", r"only count the rows.*data\.time to 'column 1'"),
        ("time,T,T,q\n0,20,21,1\n", r"columns 2 and 3 are both named 'T'; in data\.sensors.*'column 2'"),
        ("when,T,q\n0,20,1\n", r"no column 'time'.*data\.time.*'column 3'.*data\.time_step"),
        ("time,T,q,Note\n0,20,1,a\n1,21,2,b\n2,22,c\n3,23,4,d\n", "'c' is not a number"),
        ("time,T,q,U,Note\n0,20,1,5\n1,21,2,5\n2,3,5\n3,23,4,5\n", "row 4: only 3 of 5 cells"),
    ],
)
def test_what_stays_ambiguous_is_refused_with_its_cause(text, message):
    with pytest.raises(heatmpi.InputError, match=message):
        read(text)


def test_a_long_table_with_names_of_its_own():
    names = {"angle": "Winkel", "temperature": "column 3", "flux": "Strom"}
    text = b"t [s];Winkel [deg];x [K];Strom [kW/m2]\n0;90;293.15;1.5\n"
    data = from_content(text, Path("log"), case_of({"data": {"names": names}}))
    assert_allclose([data.angle[0], data.temperature[0, 0], data.flux[0, 0]], [np.pi / 2, 20, 1500])


@pytest.mark.parametrize(
    ("quantity", "text", "factor"),
    [
        *(("flux", text, 1) for text in ("W/meter^2", "watt meter-2", "J m-2 s-1", "J/(m2 s)", "J s-1 m-2", "J/s/m2")),
        ("flux", "kilowatts per square metre", 1e3),
        ("flux", "kJ/m2/s", 1e3),
        ("angle", "degrees_east", np.pi / 180),
        ("time", "Seconds Since 2026-03-02", 1),
        ("time", "MS", 1e-3),
        *(("flux", text, None) for text in ("W m2", "W*m^2", "J/m2", "J m2 s-1", "W/m2/K")),
        ("angle", "degrees_north", None),
        ("time", "Ms", None),
    ],
)
def test_units(quantity, text, factor):
    unit = recognise(quantity, text)
    assert unit is None if factor is None else unit.factor == pytest.approx(factor)
