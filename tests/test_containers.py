"""Data files of each kind are told by their content: read if they can be, and named if not."""

import gzip
import io
import pickle
import sqlite3
import struct
import sys
import zipfile

import netCDF4
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
from PIL import Image
from scipy.io import savemat
from support import case_of

from heatmpi.bundle import Bundle
from heatmpi.case.data import Data
from heatmpi.errors import InputError
from heatmpi.inspecting.starter import starter_case
from heatmpi.records.containers import opened
from heatmpi.records.reading import read_measurements

TIME = 60.0 * np.arange(12)
DEPTH = np.array([0.0, 0.02, 0.04])
READINGS = 20.125 + np.outer(np.arange(12), [3, 2, 1])
DATES = pandas.date_range("2026-03-29 01:55", periods=12, freq="min", tz="Europe/Berlin")
COLUMNS = {f"T{number + 1}": READINGS[:, number] for number in range(3)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def read(path, names=tuple(COLUMNS), **data):
    if names:
        data["sensors"] = [{"depth": depth, "temperature": name} for depth, name in zip(DEPTH, names, strict=True)]
    body = {"dimension": 1, "wall": 0.4, "diffusivity": 6e-7, "conductivity": 1.0}
    return read_measurements(path, case_of({"body": body, "data": data}))


def assert_whole(data):
    assert np.array_equal(data.time, TIME)
    assert np.array_equal(data.temperature, READINGS)
    assert np.array_equal(data.depth, DEPTH)


def write_matlab(path, variables, **options):
    savemat(path, variables, appendmat=False, **options)
    return path


@pytest.mark.parametrize("options", [{"oned_as": "row"}, {"oned_as": "column", "do_compression": True}])
def test_matlab_vectors_are_read_beside_what_else_a_workspace_holds(path, options):
    others = {"gain": 2.0, "note": "run 3", "ragged": np.array([np.ones(2), "a"], object), "none": [], "eye": np.eye(2)}
    assert_whole(read(write_matlab(path, {"t": TIME, **COLUMNS, **others}, **options), time="t"))
    assert 'time: "t"' in starter_case(path)


@pytest.mark.parametrize("matrix", [READINGS, READINGS.T])
def test_a_matlab_matrix_may_lie_either_way(path, matrix):
    assert_whole(read(write_matlab(path, {"t": TIME, "T": matrix}), ["T(1)", "T(2)", "T(3)"], time="t"))
    assert_whole(read(write_matlab(path, {"time": TIME, "depth": DEPTH, "temperature": matrix}), None))


def test_a_square_matlab_matrix_is_refused(path):
    with pytest.raises(InputError, match="'T' is square"):
        read(write_matlab(path, {"time": TIME[:3], "T": READINGS[:3]}), ["T(1)", "T(2)", "T(3)"])


def test_matlab_structs_are_groups(path):
    write_matlab(path, {"log": {"t": TIME, "wall": COLUMNS}})
    assert_whole(read(path, [f"log/wall/{name}" for name in COLUMNS], time="log/t"))
    rows = np.rec.fromarrays([TIME, *READINGS.T], names=["time", *COLUMNS])
    assert_whole(read(write_matlab(path, {"log": rows})))


@pytest.mark.parametrize("kind", [object, str])
def test_matlab_timestamps_may_be_cells_or_rows_of_characters(path, kind):
    stamps = np.array([f"2026-03-02 10:{minute:02}:00" for minute in range(12)], kind)
    data = read(write_matlab(path, {"time": stamps, **COLUMNS}))
    assert_whole(data)
    assert data.calendar.moment(0).hour == 10


def matlab_object(name, kind):
    """A variable as MATLAB stores an instance of a class: its name, 'MCOS', the class and a reference."""

    def element(code, content):
        return struct.pack("<II", code, len(content)) + content + bytes(-len(content) % 8)

    def matrix(code, *parts):
        return element(14, element(6, struct.pack("<II", code, 0)) + b"".join(parts))

    numbers = struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    reference = matrix(13, element(5, struct.pack("<ii", 6, 1)), element(1, b""), element(6, numbers))
    return matrix(17, element(1, name), element(1, b"MCOS"), element(1, kind), reference)


def test_matlab_objects_are_refused_only_if_they_may_hold_what_is_wanted(path):
    path.write_bytes(write_matlab(path, {"t": TIME, **COLUMNS}).read_bytes() + matlab_object(b"when", b"datetime"))
    assert_whole(read(path, time="t"))
    with pytest.raises(InputError, match=r"MATLAB objects.*writetimetable"):
        read(path, time="when")


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("kept", [-1, -5, -40, 131, 60])
def test_a_truncated_matlab_file_is_refused(path, kept, is_compressed):
    path.write_bytes(write_matlab(path, {"time": TIME, **COLUMNS}, do_compression=is_compressed).read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated or damaged MATLAB"):
        read(path)


@pytest.mark.parametrize(
    "index",
    [
        DATES,
        DATES.tz_convert("UTC"),
        DATES.tz_convert(None),
        DATES.as_unit("ns"),
        DATES - DATES[0],
        TIME,
        range(0, 720, 60),
    ],
)
def test_parquet_is_read_with_its_index(path, index, monkeypatch):
    monkeypatch.setattr("heatmpi.records.tables.parquet.ROWS_AT_ONCE", 5)
    pandas.DataFrame(COLUMNS, pandas.Index(index, name="time")).to_parquet(path, row_group_size=5)
    assert "sheet" not in starter_case(path)
    assert_whole(read(path))


def test_parquet_cells_are_exact_and_unambiguous(path):
    columns = {
        "time": DATES[4:6].as_unit("ms"),
        "double": [1.234, 0.1 + 0.2],
        "single": pyarrow.array([20.1, None], "float32"),
        "tag": pyarrow.array(["a,b", None]).dictionary_encode(),
        "list": [[1], [2]],
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), path)
    [cut] = opened(path.read_bytes(), path, Data())
    assert list(cut.rows()) == [
        (1, list(columns)),
        (2, ["2026-03-29 01:59:00.000+0100", "1.2340", "20.1", "a,b", ""]),
        (3, ["2026-03-29 03:00:00.000+0200", "0.30000000000000004", "", "", ""]),
    ]


def test_parquet_is_refused_if_truncated_or_without_its_extra(path, monkeypatch):
    path.write_bytes(pandas.DataFrame({"time": TIME, **COLUMNS}).to_parquet()[:-3])
    with pytest.raises(InputError, match="truncated or damaged Parquet"):
        read(path)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        read(path)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(name, text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return file.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table log (time, T1)")
    content = connection.serialize()
    connection.close()
    return content


OTHERS = [
    ("version 7.3.*-v7", b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM"),
    ("version 4.*-v7", written(lambda file: savemat(file, {"time": TIME}, format="4"))),
    ("TDMS", b"TDSm\x0e\0\0\0\x69\x12\0\0"),
    ("TOA5", b'"TOB1","station","CR1000"\r\n\0\1'),
    ("TOA5", b'"TOB3","station","CR1000"\r\n\0\1'),
    ("gzip", gzip.compress(b"time,T1\n")),
    ("zip archive", zipped("log.csv", "time,T1\n")),
    ("OpenDocument", zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet")),
    ("NumPy", written(lambda file: np.save(file, TIME))),
    ("NumPy", written(lambda file: np.savez_compressed(file, time=TIME))),
    ("SQLite", database()),
    ("Feather", written(pandas.DataFrame(COLUMNS).to_feather)),
    ("pickle", pickle.dumps(COLUMNS)),
    ("old Excel", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    *(
        (kind, written(lambda file, form=form: Image.new("L", (2, 2)).save(file, form)))
        for kind, form in [("PDF", "pdf"), ("image", "png"), ("image", "jpeg"), ("image", "tiff")]
    ),
]


@pytest.mark.parametrize(("kind", "content"), OTHERS, ids=[kind for kind, _ in OTHERS])
def test_other_formats_are_named(path, kind, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"data is .*{kind}"):
        read(path)


@pytest.mark.parametrize("title", ["PAR1", "PK1", "TDSm", "MATLAB", "BZh"])
def test_text_that_starts_as_a_signature_does_is_a_table(path, title):
    pandas.DataFrame({title: 1, "time": TIME, **COLUMNS}).to_csv(path, index=False)
    assert_whole(read(path))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("length", [12, None])
@pytest.mark.parametrize("remarks", [0, 30, 100])
def test_classic_netcdf_with_a_large_header_is_read_unless_truncated(path, form, length, remarks):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts({f"remark_{number}": "x" * 100 for number in range(remarks)})
        file.createDimension("time", length)
        for name, values in {"time": TIME, **COLUMNS, "last": TIME + 3436}.items():
            file.createVariable(name, "f8", "time")[:] = values
    assert_whole(read(path))
    content = path.read_bytes()
    content = content[: content.index(struct.pack(">d", 4096)) + 8]  # the library may leave spare bytes after the data
    assert Bundle.parse(content, path)["last"][-1] == 4096
    for lost in [*range(1, 10), *range(10, len(content) - 4, 37)]:
        with pytest.raises(InputError, match="truncated or damaged"):
            Bundle.parse(content[:-lost], path)
