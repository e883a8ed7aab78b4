"""Signal files of another instrument, of several people, in a device's own format, or with unusual cells."""

import gzip
import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from known_table import ACC, GYRO, XYZ, N, T, check, reader, table

from fogkit import FogkitError
from fogkit.laboratory.userfiles import opening, read_file

read = pytest.fixture(reader, scope="module", name="read")
COUNT = np.arange(N)
DATES = pd.date_range("2021-05-04 23:59:57", periods=N, freq="10ms")


@pytest.mark.parametrize("columns", [None, "2,3,4"])
@pytest.mark.parametrize(
    ("name", "instrument"),
    [("gyr{}", "gyroscope"), ("{} (rad/s)", "gyroscope"), ("Angular velocity {}", "gyroscope"), ("mag_{}", "magnet")],
)
def test_a_file_without_an_accelerometer(read, name, instrument, columns):
    header = ",".join(["time", *map(name.format, "XYZ"), "fog", "trial", "visit"])
    with pytest.raises(FogkitError, match=f"only a {instrument}"):
        read(table(header, T, *GYRO.T, *[T > 3] * 3), columns=columns)


def test_columns_beside_a_gyroscope(read):
    text = table("t,a1,a2,a3,gyrX,gyrY,gyrZ", T, *XYZ, *GYRO.T)
    check(read(text, columns="2,3,4"))
    with pytest.raises(FogkitError, match="Name them with --columns"):
        read(text)
    with pytest.raises(FogkitError, match="--columns names a gyroscope"):
        read(text, columns="5,6,7")


def test_gx_may_be_acceleration(read):
    reading = read(table("t,gx,gy,gz", T, *XYZ), columns="2,3,4")
    check(reading)
    assert "suggest a gyroscope" in reading.notes[0]


@pytest.mark.parametrize("name", ["subjectID", "Patient No.", "participant", "user_id", "ID"])
def test_a_second_person_is_found_anywhere(read, monkeypatch, name):
    monkeypatch.setattr(opening, "BLOCK_CHARS", 4000)
    with pytest.raises(FogkitError, match=r"several people: in line 592, .* from 'p1' to 'p2'"):
        read(table(f"t,x,y,z,{name}", T, *XYZ, np.where(COUNT < 590, "P1", "P2")))


@pytest.mark.parametrize(
    ("name", "cells"), [("subject", ["07", "7.0", ""] * 200), ("patient", [""] * N), ("id", COUNT), ("trial", T > 3)]
)
def test_one_person(read, name, cells):
    check(read(table(f"t,x,y,z,{name}", T, *XYZ, cells)))


@pytest.mark.parametrize(
    "form", ["%Y_%m_%d_%H_%M_%S_%f", "%Y-%m-%d %H-%M-%S.%f", "%Y.%m.%d.%H.%M.%S.%f", "%Y%m%dT%H%M%S.%f"]
)
@pytest.mark.parametrize("cut", [3, 4])
def test_stamps_without_colons(read, form, cut):
    check(read(table("", DATES.strftime(form).str[:-cut], *XYZ, *[COUNT % 7] * 4), columns="2,3,4"))


def test_milliseconds_without_leading_zeros(read):
    stamps = [f"{date:%Y_%m_%d_%H_%M_%S}_{date.microsecond // 1000}" for date in DATES]
    check(read(table("when,x,y,z", stamps, *XYZ)))


def test_a_sessions_name_is_no_clock(read):
    check(read(table("session,x,y,z", ["20210504_093000"] * N, *XYZ), rate_hz=100))


def gt3x():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("info.txt", "Sample Rate: 30")
        archive.writestr("log.bin", bytes(9))
    return content.getvalue()


EDF = b"0".ljust(168) + b"01.01.2410.00.001024    " + b"1 2 3 " * 99
NATIVE = {
    "EDF": EDF,
    "an EDF": gzip.compress(EDF),
    "ActiGraph .gt3x": gt3x(),
    "GENEActiv .bin": b"Device Identity\r\nDevice Unique Serial Code:1\r\n",
    "Axivity .cwa": b"MD\xfc\x03" + bytes(99),
}


@pytest.mark.parametrize("kind", NATIVE)
def test_a_devices_own_format_is_named_whatever_the_file_is_called(read, kind):
    with pytest.raises(FogkitError, match=f"{kind} file. Export the raw acceleration as CSV"):
        read(NATIVE[kind])


@pytest.mark.parametrize("name", [None, "offset", "time"])
@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_a_parquet_index_of_durations_is_the_time(tmp_path, name, unit):
    pytest.importorskip("pyarrow")
    index = pd.to_timedelta(10 * COUNT, "ms").as_unit(unit).rename(name)
    pd.DataFrame(ACC, index, list("xyz")).to_parquet(tmp_path / "a.parquet")
    check(read_file(tmp_path / "a.parquet"))


def test_a_parquet_index_of_seconds_is_the_time(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame(ACC, T, list("xyz")).to_parquet(tmp_path / "a.parquet")
    check(read_file(tmp_path / "a.parquet"))


def test_unused_parquet_columns_of_any_type(tmp_path):
    pa = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    frame = pd.DataFrame(
        {"month": pd.period_range("2020", periods=N, freq="M"), "band": pd.cut(T, 3, labels=list("abc"))}
    )
    frame["span"] = pd.interval_range(0, N)
    raw = [b"\xff\n\0" + bytes(13)] * N
    unusual = [
        *pa.Table.from_pandas(frame).columns,
        pa.array(COUNT, pa.duration("s")),
        pa.array([Decimal("1.50")] * N),
        pa.array(["a", None] * 300).dictionary_encode(),
        pa.array(raw).dictionary_encode(),
        pa.array(raw, pa.binary(16)),
        pa.array(raw, pa.binary_view()),
        pa.array(['two\n"lines",\0' + "é" * 200] * N, pa.string_view()),
        pa.array([0] * N, pa.timestamp("s", "No/Where")),
        pa.array([[("a", 1)]] * N, pa.map_(pa.string(), pa.int8())),
        pa.array(T.astype("f2")),
        pa.nulls(N),
        pa.FixedShapeTensorArray.from_numpy_ndarray(ACC.copy()),
    ]
    for column in unusual:
        columns = {"t": T, "x": XYZ[0], "extra": column, "y": XYZ[1], "z": XYZ[2]}
        parquet.write_table(pa.table(columns), tmp_path / "a.parquet")
        check(read_file(tmp_path / "a.parquet"))


@pytest.mark.parametrize("cell", ["A1048576", "Z1048576", "XFD1", "BXA700"])
def test_a_stray_cell_is_named(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active.append([12, 18])
    book.active[cell].number_format = "0.0"
    book.save(tmp_path / "a.xlsx")
    assert opening.read_sheets(tmp_path / "a.xlsx") == [[[12, 18]]]
    book.active[cell] = "x"
    book.save(tmp_path / "a.xlsx")
    for read_as in (read_file, opening.read_sheets):
        with pytest.raises(FogkitError, match=f"Cell {cell} .* Delete it"):
            read_as(tmp_path / "a.xlsx")


def test_the_sample_files(real):
    folder = real("../logger-files/signals")
    (recording,) = read_file(folder / "mendeley_raw_shape.csv", columns="2,3,4", units="g/8192").recordings
    assert (recording.rate_hz, recording.duration_s) == (32, 24)
    with pytest.raises(FogkitError, match="line 770, 'subjectID' changes"):
        read_file(folder / "two_subjects_one_file.csv")
