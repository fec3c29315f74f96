"""Tables as people save them: each gives the record of the clean file, or a message that names the cause."""

import datetime
import io
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from contents import from_content
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, case_of

import heatmpi
from heatmpi.case.units import recognise
from heatmpi.records.tables.numbers import parse_number

HEADER = "time [s],angle [deg],temperature [degC],flux [W/m2]\n"
WIDE = {"time": "when", "sensors": [{"angle_deg": 0, "temperature": "T1"}, {"angle_deg": 90, "flux": "q1"}]}


def read(content, **data):
    content = content.encode() if isinstance(content, str) else content
    return from_content(content, Path("record.csv"), case_of({"data": data}))


def stamped(*stamps, **data):
    return read("when;T1 (K);q1 (W/m2)\n" + "".join(f"{stamp};1;2\n" for stamp in stamps), **WIDE, **data).time


@pytest.mark.slow
def test_the_three_steel_disc_files_give_one_void():
    results = [heatmpi.invert(heatmpi.load_case(DATA / f"steel-disc{form}.yaml")) for form in ("", "-sheet", "-logger")]
    for result in results:
        assert abs(result.void_points - results[0].void_points).max() < 1e-6 * 0.05
        assert result.shape_error[-1] <= 0.03 and 0.85 < result.misfit_ratio < 1.15 and not result.warnings
        assert (result.void_points.units, result.time[-1]) == ("m", 200)


TIMES = [("s", 1), ("min", 60), ("ms", 1e-3), ("Seconds", 1)]
ANGLES = [("deg", math.pi / 180), ("°", math.pi / 180), ("rad", 1)]
TEMPERATURES = [("°C", 1, 0), ("Deg C", 1, 0), ("K", 1, -273.15), ("°F", 5 / 9, -160 / 9)]
FLUXES = [("W/m²", 1), ("W/m^2", 1), ("kW m-2", 1e3), ("W/cm2", 1e4)]


@st.composite
def saved_records(draw):
    """A random record, a file of it in a random dialect, and the settings that go with it."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    random = np.random.default_rng(draw(st.integers(0, 999)))
    time = np.cumsum(random.uniform(0.5, 3, draw(st.integers(2, 5))))
    angle = np.sort(random.uniform(0, 6, draw(st.integers(1, 3))))
    readings = random.uniform(-5e3, 5e4, (2, len(time), len(angle)))
    readings[random.random(readings.shape) < 0.15] = np.nan
    t, a, c, q = one(*TIMES), one(*ANGLES), one(*TEMPERATURES), one(*FLUXES)
    kelvin, watts = (readings[0] - c[2]) / c[1], readings[1] / q[1]
    if draw(st.booleans()):
        data, titles = {}, [("time", t[0]), ("angle", a[0]), ("temperature", c[0]), ("flux", q[0])]
        rows = [[time[i] / t[1], angle[j] / a[1], kelvin[i, j], watts[i, j]] for i, j in np.ndindex(watts.shape)]
    else:
        sensors = [
            {"angle_deg": np.degrees(x).item(), "temperature": f"T{j}", "flux": f"q{j}"} for j, x in enumerate(angle)
        ]
        data = {"time": "Zeit", "sensors": sensors}
        titles = [("Zeit", t[0]), *((f"{n}{j}", u[0]) for n, u in (("T", c), ("q", q)) for j in range(len(angle)))]
        rows = np.c_[time / t[1], kelvin, watts].tolist()

    delimiter, missing, pad, quote = one(",", ";", "\t"), one("", "NaN", "NAN", "n/a"), one("", " "), one("", '"')
    mark, case, form = (
        one(".", "," if quote or delimiter != "," else "."),
        one(str, str.upper, str.lower),
        one("{} [{}]", "{} ({})", ""),
    )
    head = (
        [[case(form.format(*title)) for title in titles]]
        if form
        else [[case(n) for n, _ in titles], [u for _, u in titles]]
    )
    body = [
        [missing if np.isnan(x) else repr(float(x)).replace(".", mark) for x in row]
        for row in draw(st.permutations(rows))
    ]
    order = draw(st.permutations(range(len(titles))))
    lines = [
        delimiter.join(f"{quote}{pad}{row[i]}{pad}{quote}" for i in order) for row in head + body + body[: one(0, 1)]
    ]
    lines.insert(draw(st.integers(len(head), len(lines))), one("", "# pause, 5 s", delimiter * 3))
    text = one("\n", "\r\n", "\r").join(
        [*one([], ["Prüfstand 2", ""], ['# "rig; 7, time'], ["2026-03-02 run"]), *lines, ""]
    )
    return (time, angle, *readings), text.encode(one("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")), data


@pytest.mark.slow
@settings(max_examples=400)
@given(saved_records())
def test_any_dialect_gives_the_same_record(saved):
    expected, content, data = saved
    record = read(content, **data)
    for found, exact in zip((record.time, record.angle, record.temperature, record.flux), expected, strict=True):
        np.testing.assert_allclose(found, exact, rtol=1e-11, atol=1e-9)


@pytest.mark.slow
@settings(max_examples=400)
@given(
    saved_records(),
    st.integers(0, 2000),
    st.integers(0, 30),
    st.binary(max_size=4) | st.sampled_from([b'"', b":", b"\n", b",", b"e"]),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(saved, start, length, insert):
    _, content, data = saved
    start %= len(content)
    try:
        record = read(content[:start] + insert + content[start + length :], **data)
    except heatmpi.InputError as error:
        assert "record.csv" in str(error)
    else:
        assert (np.diff(record.time) > 0).all() and record.flux.shape == (len(record.time), len(record.angle))


@given(st.floats(-1e9, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_grouped_thousands(value, marks):
    text = f"{value:,.4f}".translate(str.maketrans(".,", marks))
    assert parse_number(text, "point" if marks[0] == "." else "comma") == float(f"{value:.4f}")


@pytest.mark.parametrize(
    ("stamps", "data", "elapsed"),
    [
        (["2026-03-02 23:59:59.5", "2026-03-03T00:00:01"], {}, 1.5),
        (["2026-03-29T01:59:00+01:00", "2026-03-29T03:01:00+02:00"], {}, 120),
        (["2026-03-02 23:59:00", "2026-03-02 24:00:00"], {}, 60),
        (["02.03.2026 23:59:00", "03.03.2026 00:00:00,25"], {}, 60.25),
        (["03/02/2026 11:59:00 AM", "03/02/2026 12:01:00 PM"], {}, 120),
        (["03/02/2026 23:59", "03/03/2026 00:01"], {"date_order": "month-first"}, 120),
        (["13/02/2026 23:59:00", "14/02/2026"], {}, 60),
        (["2 Mar 2026 10:00:00", "02-MAR-2026 10:00:07"], {}, 7),
        (["26/03/02 23:59:00", "26/03/03 00:01:00"], {}, 120),
        (["59:58.5", "00:02"], {"units": {"time": "s"}}, 3.5),
        (["23:59:58", "00:00:03"], {}, 5),
        (["00:58.5", "01:02"], {"units": {"time": "s"}}, 3.5),
    ],
)
def test_timestamps(stamps, data, elapsed):
    assert list(stamped(*stamps, **data)) == [0, elapsed]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["03/02/2026 23:59:00", "03/03/2026 00:01:00"], "row 2, column 'when'.*data.date_order"),
        (["10:00", "10:01"], "data.units.time"),
        (["2026-03-02 10:00:00", "2026-02-30 10:00:00"], "row 3.*not a date"),
        (["2026-03-02 10:00:00", "2026-03-02 10:61:00"], "row 3.*not a time of day"),
    ],
)
def test_doubtful_timestamps(stamps, message):
    with pytest.raises(heatmpi.InputError, match=message):
        stamped(*stamps)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace(" [deg]", "") + "0,1,2,3\n", "column 'angle' has no unit.*data.units.angle"),
        (HEADER.replace("W/m2", "mV") + "0,1,2,3\n", "'mV' is no flux unit.*data.units.flux"),
        (HEADER.replace("flux", "flx") + "0,1,2,3\n", "row 1: no column 'flux'"),
        (HEADER.strip() + ",Flux [W/m2]\n0,1,2,3,4\n", "columns 4 and 5 are both named 'flux'"),
        (HEADER + "min,deg,degC,W/m2\n0,1,2,3\n", "row 2.*'min' contradicts"),
        (HEADER + "0,1,2,3\n\n1,1,x,3\n", r"row 4, column 'temperature \[degC\]': 'x' is not a number"),
        (HEADER + "0,1,2,3\n,1,2,3\n", "row 3.*time is missing"),
        (HEADER + "0,0,2,3\n1,0,2,3\n0,360,2,4\n", "row 4, column 'flux.*'4' conflicts with '3' in row 2"),
        (HEADER + "0,1,2,3\n1,1,2", "row 3: only 3 of 4 cells.*truncated"),
        (HEADER + "0,1,2,3\n\0\0\0", "row 3.*truncated"),
        (HEADER + "".join(f"{t},1,2,4600{t}\n" for t in range(6)) + "6,1,2,46", "row 8.*truncated"),
        (HEADER + "0,1,2,5,3\n", "row 2: 5 cells.*decimal commas"),
        (HEADER.replace(",", ";") + "0;1;2;3,775\n", "row 2.*data.decimal"),
        (HEADER.replace(",", ";") + "0;1;2;3.5\n1;1;2;3,5\n", "marks are mixed"),
        (HEADER + "0,1,2,3\n#REF!,1,2,3\n#REF!,1,2,3\n", "row 3.*'#REF!' is not a number"),
        (HEADER, "no readings"),
        ("Zeit;T1;q1\n0;1;2\n", "data.sensors"),
        ("PK\x03\x04", "truncated"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(heatmpi.InputError, match=message):
        read(text)


def test_settings_settle_what_is_ambiguous():
    text = "time;angle;temperature;flux\n1;90;2;3,775\n"
    record = read(text, decimal="comma", units={"angle": "deg", "time": "min", "flux": "kW/m2"})
    assert (record.time[0], record.angle[0], record.flux[0, 0]) == (60, np.pi / 2, 3775)
    sensors = [{"angle_deg": 0, "temperature": "Т", "flux": "Поток"}]  # noqa: RUF001
    text = "t;Т (K);Поток (W/m2)\n0;1;2\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(heatmpi.InputError, match=r"data\.encoding"):
        read(text, sensors=sensors)
    assert read(text, sensors=sensors, encoding="cp1251").flux == 2


@pytest.mark.parametrize(
    "text",
    [
        "# time[s] angle[rad] temperature[K] flux[W/m2]\n0 1 275.15 3\n",
        "Time (s),Phi (rad),Temp. (°C),Heat flux density (W/(m^2)),remark\n0,1,2,3\n",
        "time_s;angle_rad;T / °C;q in kW/m²\n0.0;1;2,0;3.0E-03\n",
    ],
)
def test_other_headers(text):
    record = read(text)
    assert [record.time[0], record.angle[0], record.temperature[0, 0], record.flux[0, 0]] == pytest.approx([0, 1, 2, 3])


def test_milli_and_mega_need_their_letter_case():
    assert (recognise("flux", "mW/cm2").factor, recognise("flux", "MW/m2").factor) == pytest.approx((10, 1e6))
    assert recognise("flux", "MW/M2") is recognise("flux", "mw/m2") is None


def test_a_workbook():
    def saved():
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    book, start = openpyxl.Workbook(), datetime.datetime(2026, 3, 2, 23, 59, 59)
    book.active.append(["Notes on the rig"])
    sheet = book.create_sheet("Run 1")
    for row in (["Run 1"], [], ["when", "T1", "q1"], [None, "°C", "kW/m²"], [start, 20.125, 1.234]):
        sheet.append(row)
    sheet.append([start + datetime.timedelta(seconds=1.5), 21])
    record = read(saved(), **WIDE)
    assert list(record.time) == [0, 1.5] and list(record.temperature[:, 0]) == [20.125, 21]
    np.testing.assert_allclose(record.flux[:, 1], [1234, np.nan])
    book.copy_worksheet(sheet)
    with pytest.raises(heatmpi.InputError, match=r"data\.sheet"):
        read(saved(), **WIDE)
    assert read(saved(), **WIDE, sheet="run 1").flux[0, 1] == 1234
