"""A table that lists recordings, patients and labels."""

import openpyxl
import pytest
from known_table import ACC, FOG, XYZ, T, table
from numpy.testing import assert_allclose, assert_array_equal

import fogkit
from fogkit import FogkitError
from fogkit.laboratory.userfiles.cohort import read_cohort_files

COHORT = "file,patient,intervals,interval_offset,sensor\nZoë/walk.csv,007,video.csv,-0.5,Thigh\nb/walk.csv,NA,,,\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    files = {
        "Zoë/walk.csv": table("t,x,y,z", T, *XYZ),
        "b/walk.csv": table("t,x,y,z,fog", T, *-ACC.T, FOG),
        "copy.csv": table("t,x,y,z", T, *XYZ),
        "two.csv": table("t,hip_x,hip_y,hip_z,shank_x,shank_y,shank_z,fog", T, *XYZ, *-ACC.T, FOG),
        "video.csv": "start,end\n2.5,4\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def write(folder, content):
    (folder / "cohort.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "cohort.csv"


def check(path, patients=("007", "NA")):
    first, second = fogkit.read_cohort(path)
    assert (first.subject, first.name, first.sensors) == (patients[0], "Zoë/walk.csv", ("thigh",))
    assert (second.subject, second.name, second.sensors) == (patients[1], "b/walk.csv", ("ankle",))
    assert_array_equal([first.labels, second.labels], [FOG, FOG])
    assert_allclose(second.acc_g, -ACC)


@pytest.mark.parametrize(
    "content",
    [
        COHORT,
        ("sep=;\nOur study;;\n\n" + COHORT.replace(",", " ; ").replace("-0.5", "-0,5") + ";;;\nTotal;;;-0,5\n").encode(
            "cp1252"
        ),
        COHORT.replace(",", "\t").replace("\n", "\t\r\n").replace("/", "\\").encode("utf-16"),
        "\ufeffSubject ID,Age,File name,Offset (s),INTERVALS,Sensor\n"
        '="007",71,C:\\study\\zoe\u0308\\WALK.CSV,−0:00.5,video.csv,thigh\n'
        '# left the study\nNA,"6\n8",./b/walk.csv,3,n/a',
    ],
    ids=["plain", "German Excel", "Unicode text", "typed"],
)
def test_any_way_of_saving(folder, content):
    check(write(folder, content))


def test_workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    sheet.append(["File", "Patient", "Intervals", "Interval offset", "Sensor", "Rate"])
    sheet.append(["Zoë/walk.csv", "007", "video.csv", -0.5, "thigh", 100])
    sheet.append(["b/walk.csv", 8])
    book.save(folder / "cohort.xlsx")
    check(folder / "cohort.xlsx", ("007", "8"))


def test_all_bad_rows_are_reported_together(folder):
    rows = {
        "b/walk.csv,A,,,": None,
        "absent.csv,,lost.txt,,": "no file absent.csv.*no file lost.txt.*no patient",
        "b/../b/walk.csv,A,,,": "already in row 2",
        "b/walk.csv,B,,,": "also in row 2, as patient 'A'",
        "copy.csv,C,video.csv,soon,": "'soon' is not a number",
        "copy.csv,C,video.csv,60,": "outside the recording",
        "copy.csv,C,,,knee": "sensor 'knee'",
        "copy.csv,C,,,": "no freeze labels",
        "two.csv,D,,,": "several sensors",
        "two.csv,D,,,2,3,4": "more cells",
        "copy.csv,#N/A,video.csv,#N/A,": "not a number.*no patient",
        ",E,,,": "no file",
    }
    with pytest.raises(FogkitError, match="11 of 12 row") as raised:
        read_cohort_files(write(folder, "\n".join([COHORT.partition("\n")[0], *rows])))
    for line, message in enumerate(rows.values(), 2):
        assert raised.match(f"Row {line}: .*{message}") if message else f"Row {line}:" not in str(raised.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs the columns.*empty"),
        ("file,intervals\na,b\n", "needs the columns.*'intervals'"),
        ("file,patient\n", "no recordings"),
        ("file,patient,Patient\na,b,c\n", "Two columns"),
        ("file,patient,interval_ofset\na,b,c\n", "Did you mean 'interval_offset'"),
        ("file,patient,offset (ms)\na,b,c\n", "Did you mean 'interval_offset'"),
    ],
)
def test_a_bad_header(folder, content, message):
    with pytest.raises(FogkitError, match=f"cohort.csv: .*{message}"):
        fogkit.read_cohort(write(folder, content))


def test_a_row_for_each_sensor_and_defaults(folder):
    path = write(folder, "file,patient,sensor\ntwo.csv,A,trunk\ntwo.csv,A,\n")
    assert [each.sensors for each in fogkit.read_cohort(path, sensor="ankle")] == [("trunk",), ("ankle",)]
    with pytest.raises(FogkitError, match="Did you mean 'sensor'"):
        fogkit.read_cohort(path, sensors="ankle")


def test_what_may_be_one_patient_gets_a_warning(folder):
    path = write(folder, "file,patient,intervals\nZoë/walk.csv,P07,video.csv\ncopy.csv,p7,video.csv\n")
    notes = " ".join(read_cohort_files(path)[1].reading.notes)
    assert "count as two patients" in notes and "also the labels" in notes
    with pytest.raises(FogkitError, match=r"copy.csv .* repeats Zoë/walk.csv"):
        fogkit.read_cohort(path)
