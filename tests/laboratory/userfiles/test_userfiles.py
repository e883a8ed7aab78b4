"""The reader for users' files, on synthetic files whose content is known and on real samples."""

import gzip
import logging
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_table import ACC, FOG, FREE, GYRO, XYZ, G, N, T, check, reader, table
from numpy.testing import assert_allclose, assert_array_equal

import fogkit
from fogkit import FogkitError
from fogkit.laboratory.userfiles import opening, read_file

read = pytest.fixture(reader, scope="module", name="read")
CLEAN = table("time,acc_x,acc_y,acc_z,fog", T, *XYZ, FOG * 1)


def edit(text, changes):
    """Replace lines, counted from 1; None removes one."""
    lines = [changes.get(at, line) for at, line in enumerate(text.split("\n"), 1)]
    return "\n".join(line for line in lines if line is not None)


def stamps(form, start="2024-02-01 23:59:57"):
    return pd.date_range(start, periods=N, freq="10ms").strftime(form)


def test_public_function_logs_and_names(tmp_path, caplog, capsys):
    (path := tmp_path / "p.1.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    with caplog.at_level(logging.INFO, "fogkit"):
        (recording,) = fogkit.read_recordings(path)
    assert (recording.name, recording.subject, recording.sensors) == ("p.1.csv.gz", "p.1", ("ankle",))
    assert recording.vertical_axis == 1
    assert len(caplog.messages) == 1 and "6.0 s at 100 Hz" in caplog.messages[0]
    assert capsys.readouterr() == ("", "")


@given(
    sep=st.sampled_from([",", ";", "\t", "|", " ", ", ", " ; "]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "\n\n", "Zoë's walk\nVisit: 3\n", "# range,8,8,8\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    units_row=st.booleans(),
    trailing=st.booleans(),
    words=st.booleans(),
    packed=st.booleans(),
)
def test_any_way_of_saving(read, sep, comma, encoding, end, title, case, units_row, trailing, words, packed):
    header = "t|AccX|AccY|AccZ|Freeze\ns|m/s²|m/s²|m/s²|-" if units_row else "t|AccX(m/s²)|AccY(m/s²)|AccZ(m/s²)|Freeze"
    text = case(table(header, T, *(ACC.T * G), FOG if words else FOG * 1, sep="|"))
    text = (text.replace(".", ",") if comma and "," not in sep else text).replace("|", sep)
    data = (title + text.replace("\n", sep * trailing + "\n")).replace("\n", end).encode(encoding)
    assert_array_equal(check(read(gzip.compress(data) if packed else data)).labels, FOG)


@pytest.mark.parametrize(
    "times",
    [
        T + 1.7e9,
        np.arange(N) * 10,
        np.arange(N) * 10_000 + 3_343_427_885,
        np.arange(N) * 10 + 1_700_000_000_000,
        np.arange(N) * 10**7 + 1_700_000_000 * 10**9,
        45_000 + T / 86_400,
        stamps("%Y-%m-%dT%H:%M:%S.%fZ"),
        stamps("%Y-%m-%d %H:%M:%S.%f").str.replace(r"\.?0{1,6}$", "", regex=True),
        stamps("%d.%m.%Y %H:%M:%S,%f"),
        stamps("%m/%d/%Y %I:%M:%S.%f %p"),
        stamps("%d/%m/%Y %H:%M:%S.%f", "2024-03-01 23:59:57"),
        stamps("%d-%b-%Y %H:%M:%S.%f"),
        stamps("%H:%M:%S:%f"),
        stamps("%M:%S.%f"),
        stamps("%Y-%m-%d %H:%M:%S"),
        stamps("%Y-%m-%d %H:%M:%S.%f%z", pd.Timestamp("2024-10-27 00:59:57Z").tz_convert("Europe/Berlin")),
    ],
    ids=lambda times: str(times[1]),
)
def test_clocks(read, times):
    check(read(table("Timestamp;x;y;z", times, *XYZ, sep=";")))


def test_date_and_time_in_two_columns(read):
    check(read(table("Date,Time,x,y,z", stamps("%d/%m/%Y"), stamps("%H:%M:%S.%f"), *XYZ)))


@pytest.mark.parametrize(("rate_hz", "digits"), [(64, 3), (128, 3), (204.8, 3), (60, 3), (64, 2), (128, 2)])
def test_rounded_stamps_are_even(read, rate_hz, digits):
    acc = np.tile(ACC, (5, 1))
    reading = read(table("t,x,y,z", (np.arange(5 * N) / rate_hz).round(digits), *acc.T))
    assert reading.recordings[0].rate_hz == rate_hz and not reading.resampled
    assert_array_equal(reading.recordings[0].acc_g, acc)


ACTIGRAPH = "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 100 Hz  Filter Normal ---\n" + (
    "Serial Number: X\nStart Time 09:00:00\nStart Date 8/26/2013\nEpoch Period (hh:mm:ss) 00:00:00\n------\n"
)
SHAPES = {
    "phyphox": table(
        '"Time (s)",' + "".join(f'"Acceleration {a} (m/s^2)",' for a in "xyz") + '"Absolute acceleration (m/s^2)"',
        *([f"{value:.12E}" for value in column] for column in (T, *(ACC.T * G), T)),
    ),
    "sensor logger": table("time,seconds_elapsed,z,y,x", np.arange(N) * 10**7 + 17 * 10**17, T, *(ACC.T[::-1] * G)),
    "physics toolbox": table("\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,", T, *XYZ, *(FREE.T * G), *GYRO.T / 99, [""] * N),
    "axivity": table("", T + 1.6e9, *XYZ, *GYRO.T),
    "actigraph": ACTIGRAPH + table("Accelerometer X,Accelerometer Y,Accelerometer Z", *XYZ),
    "actigraph, no header": ACTIGRAPH + table("", *XYZ),
    "anatomical": table("Time,AccV,AccML,AccAP", T, *ACC.T[[1, 2, 0]]),
    "mg": table("time_ms,x_mg,y_mg,z_mg", np.arange(N) * 10, *(ACC.T * 1000)),
    "magnetometer": table("t,mag_x,mag_y,mag_z,ax,ay,az,accuracy", T, *GYRO.T, *XYZ, T),
    "data frame": table(",0,1,2,3", range(N), T, *XYZ).replace(",0,1,2,3", ",time,X,Y,Z", 1),
    "R": table('"time" "x" "y" "z"', [f'"{at + 1}"' for at in range(N)], T, *XYZ, sep=" "),
    "last to first": table("t,x,y,z", T[::-1], *ACC[::-1].T),
    "remarks": edit(CLEAN, {9: CLEAN.split("\n")[8] + "\n# paused\n\n,,,,"}) + "Total,1,2,3,4\nEnd of file\n",
    "written twice": table("t,x,y,z", T.repeat(2), *ACC.repeat(2, axis=0).T),
    "joined words": table("t,userAccX,userAccY,userAccZ,accX,accY,accZ", T, *FREE.T, *XYZ),
    "cut short": CLEAN + "6.0,0.1,1",
    "rate in title": "Sampling rate (Hz): 100\n" + table("x,y,z", *XYZ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    check(read(SHAPES[shape]))


@pytest.mark.parametrize("mark", ",. ")
def test_thousands_separators(read, mark):
    mg = (ACC * 1000).round().astype(int)
    cells = [[f"{value:,}".replace(",", mark) for value in column] for column in (np.arange(N) * 10, *mg.T)]
    check(read(table("t;x;y;z", *cells, sep=";")), mg / 1000)


def test_no_gravity(read):
    assert check(read(table("t,x,y,z", T, *(FREE.T * G)), units="m/s2"), FREE).vertical_axis is None
    logger = table("time,seconds_elapsed,z,y,x", np.arange(N) * 10**7 + 17 * 10**17, T, *(FREE.T[::-1] * G))
    assert check(read(logger, "Accelerometer.csv"), FREE).vertical_axis is None
    with pytest.raises(FogkitError, match="TotalAcceleration"):
        read(logger, "Gyroscope.csv")


def test_gyroscope_and_pressure(read):
    text = table("acc_x,acc_y,acc_z,gyr_z,gyr_y,gyr_x,heel", *XYZ, *GYRO.T[::-1], T)
    reading = read(text, rate_hz=100, pressure="heel")
    assert_allclose(check(reading).gyro_dps, GYRO)
    assert_allclose(reading.pressure[0], T)
    assert_allclose(read(text, rate_hz=100, columns=[3, 1, "ACC_Y"]).recordings[0].gyro_dps, GYRO[:, [2, 0, 1]])
    radians = table("t,ax,ay,az,gx,gy,gz", T, *XYZ, *np.radians(GYRO.T))
    assert_allclose(check(read(radians, gyro_units="rad/s")).gyro_dps, GYRO)
    assert check(unclear := read(radians)).gyro_dps is None and "--gyro-units" in unclear.notes[0]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the visit"])
    sheet = book.create_sheet("Trial")
    sheet.append(["Lab export"])
    sheet.append([None, "Shank", *[None] * 6, "Lower back"])
    sheet.append(["Time", *[f"{kind} {axis}" if kind else None for kind, axis in SIDE_BY_SIDE] * 2, "FoG"])
    for at, time in enumerate(pd.date_range("2024-01-01", periods=N, freq="10ms")):
        sheet.append([time, *ACC[at], *GYRO[at], None, *-ACC[at], *-GYRO[at], None, bool(FOG[at])])
    book.save(path := tmp_path / "lab.xlsx")
    recording = check(read_file(path, sensor="trunk"), -ACC)
    assert_allclose(recording.gyro_dps, -GYRO)
    assert_array_equal(recording.labels, FOG)
    with pytest.raises(FogkitError, match=r"--sensor ankle\|trunk"):
        read_file(path)
    book.copy_worksheet(sheet)["B40"] = "oops"
    book.save(path)
    with pytest.raises(FogkitError, match="--sheet"):
        read_file(path, sensor="ankle")
    with pytest.raises(FogkitError, match="Line 40: 'oops'"):
        read_file(path, sensor="ankle", sheet="trial copy")
    sheet["BXX1000000"] = 1
    book.save(path)
    with pytest.raises(FogkitError, match="Cell BXX1000000"):
        read_file(path)


SIDE_BY_SIDE = [(kind, axis) for kind in ("Acc", "Gyr") for axis in "XYZ"] + [("", "")]


@given(st.integers(0, 10**6))
def test_uneven_stamps_are_resampled(read, seed):
    times = np.r_[0, np.random.default_rng(seed).choice([0, 0.007, 0.01, 0.016], N - 1).cumsum()]
    reading = read(table("t,x,y,z,fog,p", times, times / 100, 1 + 0 * T, -times / 50, times > 2, times), pressure="p")
    (recording,) = reading.recordings
    assert_allclose(recording.acc_g[:, 0], recording.time_s / 100, atol=1e-6)
    assert_allclose(reading.pressure[0], recording.time_s, atol=1e-4)
    assert_allclose(recording.episodes_s, [[2, times[-1]]], atol=0.03)
    steps = np.diff(np.unique(times))
    assert reading.unevenness == pytest.approx(steps.std() / steps.mean())
    assert "repeat" in reading.notes[0] and "Resampled" in reading.notes[1]


@pytest.mark.parametrize("form", ["removed", "emptied", "no clock"])
def test_gaps_split(read, form):
    text = table("x,y,z", *XYZ) if form == "no clock" else CLEAN
    line = {"removed": lambda t: None, "emptied": lambda t: f"{t},,,,0", "no clock": lambda t: ",,"}[form]
    reading = read(edit(text, {at + 2: line(T[at]) for at in range(200, 300)}), rate_hz=100)
    assert [(r.start_s, r.end_s) for r in reading.recordings] == [(0, 2), (3, 6)]
    assert_allclose(reading.gaps_s, [[2, 3]])
    assert_array_equal(reading.recordings[1].acc_g, ACC[300:])


def test_late_start_and_gap_without_header(read):
    late = table("t,x,y,z", np.arange(1000) / 100, *[[""] * 1000] * 3) + table("", T + 10, *XYZ)
    assert [(r.start_s, r.end_s) for r in read(late).recordings] == [(10, 16)]
    assert [r.start_s for r in read(table("", T + 100 * (T >= 3), *XYZ)).recordings] == [0, 103]


def test_predictions_are_not_labels(read):
    text = table("t,x,y,z,fog_pred,no_fog,label", T, *XYZ, ~FOG, ~FOG, FOG)
    assert_array_equal(check(read(text)).labels, FOG)


def test_one_empty_cell_is_bridged(read):
    reading = read(edit(CLEAN, {50: "0.48,,1,0,0"}))
    assert_allclose(reading.recordings[0].acc_g[48], (ACC[47] + ACC[49]) / 2)
    assert "1 row(s) have empty cells" in reading.notes[0]


def test_rate_overrides_the_clock(read):
    reading = read(CLEAN, rate_hz=50)
    assert reading.recordings[0].duration_s == 12 and "gives 100 Hz" in reading.notes[0]
    assert_array_equal(reading.recordings[0].acc_g, ACC)


def test_labels(read):
    def labelled(cells, **options):
        return check(read(table("t,x,y,z,label", T, *XYZ, cells), **options))

    assert_array_equal(labelled(np.where(FOG, "1", "")).labels, FOG)
    assert_array_equal(labelled(np.where(FOG, "", "0")).scored, ~FOG)
    assert_array_equal(labelled(np.where(FOG, "Stuck", "walk"), freeze_value="stuck").labels, FOG)
    assert_array_equal(labelled(FOG + 1, freeze_value=2).labels, FOG)
    assert labelled(np.where(FOG, "stuck", "walk")).labels is None
    assert labelled(FOG * 1, label="none").labels is None


def test_clipping(read):
    loud = np.clip(ACC * [10, 1, 1], -2, 2)
    assert read(table("t,x,y,z", T, *loud.T), units="g").clipped_share == np.mean(abs(loud[:, 0]) == 2)
    assert read(CLEAN).clipped_share == 0


def test_blocks_keep_line_numbers(read, monkeypatch):
    monkeypatch.setattr(opening, "BLOCK_CHARS", 1000)
    check(read(CLEAN))
    with pytest.raises(FogkitError, match="Line 555: 'x'"):
        read(edit(CLEAN, {100: "", 555: "5.53,x,1,0,0"}))


TWO = table("t,left_ax,left_ay,left_az,right_ax,right_ay,right_az", T, *XYZ, *XYZ)
REFUSALS = [
    (TWO, {}, "several sensors.*--columns 5,6,7"),
    (TWO, {"sensor": "ankle"}, "several sensors"),
    (table("", T + 1.6e9, *XYZ, *XYZ), {}, "no header.*--columns"),
    (table("t,hip_x,hip_y,hip_z", T, *XYZ), {"sensor": "ankle"}, "No ankle sensor, only trunk"),
    (table("t,sensor,x,y,z", T, ["a", "b"] * 300, *XYZ), {}, "several sensors"),
    (table("x,y,z", *XYZ), {}, "no sampling rate.*--rate"),
    (table("Time,AccV,AccML,AccAP", range(N), *XYZ), {}, "only counts the samples.*--rate"),
    (table("time,x,y,z", np.arange(N) * 1000, *XYZ), {}, "--time-unit"),
    (table("t,x,y,z", T, *(FREE.T * G)), {}, "no gravity.*--units"),
    (table("t,x (g),y (g),z (g)", T, *(ACC.T * G)), {}, "header says g.*--units"),
    (table("t,x,y,z", T * 10, *XYZ), {}, "10 Hz, too low"),
    (table("t,x,y,z", np.arange(N) * 15 + 1.7e9, *XYZ), {}, "too low"),
    (table("t,x,y,z", T[:50], *ACC[:50].T), {}, "too short"),
    (table("t,x,y,z,p", T, *XYZ[:2], [""] * N, T), {}, "'z' is empty"),
    (table("t,x,y,z", T % 3, *XYZ), {}, "Line 302: time goes back"),
    (table("t,x,y,z,label", T, *XYZ, FOG + 1), {}, "Line 202: the label 2.*--freeze-value"),
    (edit(CLEAN, {2: "#DIV/0!,0,1,0,0"}), {}, "Line 2: '#DIV/0!' in 'time'"),
    (edit(CLEAN, {2: "0,a,b,0,0"}), {}, "Line 2: 'a'"),
    (edit(CLEAN, {90: "0.88,inf,1,0,0"}), {}, "Line 90: 'inf'"),
    (edit(CLEAN, {90: "0.88,-9999,1,0,0"}), {}, "Line 90: 9999 g"),
    (edit(CLEAN, {90: "0.88,0,1,1,0,0"}), {}, "Line 90 has 6 cells"),
    (edit(CLEAN, {90: '0.88,"0,1,0,0'}), {}, "Line 90 has an open quotation"),
    (edit(CLEAN, {90: "0.88,0,1,0,maybe"}), {}, "Line 90: 'maybe'"),
    (CLEAN, {"columns": "acc_x,acc_y,acz_zz"}, "Did you mean 'acc_z'"),
    (edit(CLEAN, {601: "1e30,0,1,0,0"}), {}, "Line 601: time leaps"),
    (table("x,y,z", T, *XYZ), {"rate_hz": 100}, "more cells than the header"),
    (table("Time,AccV,AccML,AccAP,StartHesitation,Turn,Walking", range(N), *XYZ, *[FOG * 1] * 3), {}, "--rate"),
    (CLEAN, {"columns": "2,3"}, "three"),
    (CLEAN, {"columns": "2,2,3"}, "twice"),
    (CLEAN, {"columns": "0,1,2"}, "from 1 to 5"),
    (CLEAN, {"rate_hz": float("nan")}, "--rate"),
    (CLEAN, {"units": "kg"}, "--units"),
    (b"", {}, "empty"),
    (bytes(range(256)) * 9, {}, "binary"),
    (b"\xd0\xcf\x11\xe0" * 9, {}, "xls"),
    (b"PK\x03\x04" * 9, {}, "damaged"),
    (gzip.compress(CLEAN.encode())[:-99], {}, "cut short"),
    (b"1" * 10**7, {}, "line is over the limit"),
    ((b"1," * 3000 + b"\n") * 20, {}, "2,000 columns"),
    (gzip.compress(b"0,1,0\n" * 10**6) * 50, {}, "unpacks to"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[case[2] for case in REFUSALS])
def test_refusals(read, content, options, message):
    with pytest.raises(FogkitError, match=message):
        read(content, **options)


def test_paths_and_archives(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 60_000_000)
    for path, message in [(tmp_path, "folder"), (tmp_path / "no", "No such"), (tmp_path / "bomb.xlsx", "limit")]:
        with pytest.raises(FogkitError, match=message):
            read_file(path)


@given(st.sampled_from(list(SHAPES)), st.lists(st.tuples(st.integers(0, 999), st.binary(max_size=6)), max_size=4))
def test_damage_gives_a_reading_or_a_message(read, shape, damage):
    data = bytearray(SHAPES[shape].encode())
    for at, junk in damage:
        data[at : at + 4] = junk
    try:
        assert read(bytes(data)).recordings
    except FogkitError as error:
        assert str(error).startswith("walk.csv: ")


@pytest.mark.parametrize(
    ("name", "rate_hz", "first_g", "vertical", "gyro"),
    [
        ("../logger-files/axivity_ax3_unix.csv", 100, [0.328125, 0.984375, 0.203125], 0, False),
        ("../logger-files/axivity_ax6_formatted.csv", 100, [0.007324, 0.071289, 0.008789], None, True),
        ("../logger-files/defog_509a9830a6.csv.gz", 100, [-0.153406, -0.991491, 0.086442], 1, False),
        ("../logger-files/shimmer_consensys.csv", 51.2, np.array([-3.93058, 8.421305, -1.620586]) / G, 1, True),
        ("../logger-files/xsensdot_realtime.csv", 60, np.array([0.020941, 0.05191, 0.102496]) / G, None, False),
        ("tdcsfog/train/tdcsfog/4fc770cc6c.csv.gz", 128, np.array([-1.505, -9.413, -0.917]) / G, 1, False),
        ("turning/IMU/SUB02_1.txt.gz", 128, [0.039669, 1.177461, -0.126617], 1, True),
        ("foot/xio/short_walk.csv", 400, [-0.493781, 0.242043, 0.83122], 2, True),
    ],
)
def test_real_samples(real, name, rate_hz, first_g, vertical, gyro):
    (recording,) = read_file(real(name)).recordings
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert_allclose(recording.acc_g[0], first_g, atol=1e-6)
    assert (recording.vertical_axis, recording.gyro_dps is not None) == (vertical, gyro)


def test_real_labels(real):
    frame = pd.read_csv(path := real("../logger-files/defog_509a9830a6.csv.gz"))
    (recording,) = read_file(path).recordings
    assert_array_equal(recording.labels, frame.StartHesitation | frame.Turn | frame.Walking)
    assert_array_equal(recording.scored, frame.Valid & frame.Task)
    raw = np.loadtxt(path := real("daphnet/S01R02.txt"))
    recordings, inside = read_file(path, sensor="thigh").recordings, raw[raw[:, 10] > 0]
    assert_allclose(np.vstack([r.acc_g for r in recordings]), inside[:, 4:7] / 1000)
    assert_array_equal(np.hstack([r.labels for r in recordings]), inside[:, 10] == 2)
    assert_allclose(np.hstack([r.time_s for r in recordings]), (inside[:, 0] - raw[0, 0]) / 1000, atol=1e-3)


def test_real_choices(real):
    with pytest.raises(FogkitError, match="epoch counts"):
        read_file(real("../logger-files/actigraph_epoch_counts_NOT_raw.csv"))
    with pytest.raises(FogkitError, match=r"--sensor ankle\|thigh\|trunk"):
        read_file(real("daphnet/S01R02.txt"))
    right = pd.read_csv(path := real("foot/gaitmap/imu_sample.csv"), header=[0, 1], index_col=0)["right_sensor"]
    (recording,) = read_file(path, rate_hz=204.8, columns=[f"right_sensor_acc_{axis}" for axis in "xyz"]).recordings
    assert_allclose(np.c_[recording.acc_g * G, recording.gyro_dps], right)
