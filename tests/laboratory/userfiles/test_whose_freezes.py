"""Tables typed by hand and BORIS's exports: each is read right, read with a warning, or refused."""

import csv
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from known_table import XYZ, T, table

from fogkit import FogkitError, read_cohort, read_recordings
from fogkit.laboratory.userfiles import read_file
from fogkit.laboratory.userfiles.annotations import read_intervals, takes_on_trust
from fogkit.laboratory.userfiles.cohort import read_cohort_files
from fogkit.laboratory.userfiles.options import Options

AGGREGATED = (
    "Observation id,Source,Time offset (s),Subject,Behavior,Behavior type,Start (s),Stop (s),Media file name,Comment/"
)
TABULAR = "Observation id,Subject,Behavior,Modifier #1,Behavior type,Time,Media file name/"
VERSION_7 = "Observation id,{}/Player #1,FOG.mp4/Time offset (s),0.0/Time,Media file path,Subject,Behavior,Status/"


@pytest.fixture
def read(tmp_path_factory):
    """The freezes that a table gives to a recording, as "12-18 20-21", and the notes. A slash ends a line."""
    tmp_path = tmp_path_factory.mktemp("labels")  # a folder named after the table would name its patients

    def write_and_read(content, signal="p01_walk.csv", **options):
        path = tmp_path / "labels.csv"
        path.write_text(content.replace("/", "\n"), "utf-8")
        found = read_intervals(path, tmp_path / signal, Options(intervals=path, **options)).freezes
        return " ".join(f"{start:.5g}-{end:.5g}" for start, end in found.frozen_s), " ".join(found.notes)

    return write_and_read


RIGHT = {
    # Whose rows
    "Pt ID,Start,End/P02,3,7/P01,12,18": "12-18",
    "Proband;Beginn;Ende/P1;12;18/P2;3;7": "12-18",
    "Kennung,Start,End/P02,19,22/P01,12,18": "12-18",
    "Aufnahme,Start,End/P01_Walk.MOV,12,18/p01_turn.MOV,19,22": "12-18",
    "Video,Start,End/p01,12,18/p02,19,22": "12-18",
    "Patient,Visit,Start,End/P01,walk,12,18/P01,turn,3,7/P02,walk,1,2": "12-18",
    'Patient,Start,End/P01,12,14/"""",15,18/P02,3,7': "12-14 15-18",
    "Patient,Start,End/P01,12,14/,15,18": "12-14 15-18",
    "Start,End/P02/3,7/P01/12,18": "12-18",
    "p01_walk.mp4,12,18,FOG/p02_walk.mp4,3,7,FOG": "12-18",
    "Patient,FOG start,FOG end/P01,,/P02,3,7": "",
    "Nr,Start,End,Trigger/1,12,14,door/2,15,18,turn": "12-14 15-18",
    "FOG no,Start,End/1,12,14/2,15,18": "12-14 15-18",
    "Observation,Start,End/walk,1,11/FOG,12,18": "12-18",
    "#p01_walk.eaf/#p02_walk.eaf/FOG,,3.0,7.0,4.0,FOG": "",
    "onset,duration,trial_type,stim_file/12,2,FOG,a.wav/15,3,FOG,b.wav": "12-14 15-18",
    "Patient,Start,End/P01,12,14/p01,15,18/P2,3,7/P1,19,20": "12-14 15-18 19-20",
    "Volunteer,Start,End/P02,3,7/P01,12,18": "12-18",
    "Patient,Start,End/1,12,18": "12-18",
    "id,start,end/1,12,14/2,15,18": "12-14 15-18",
    "FOG #,start,end,rated on/0.0,12,14,1 Mar 2024/1.0,15,18,45353": "12-14 15-18",
    "FOG #,start,end/0,12,14/1,15,18": "12-14 15-18",
    "Patient,FOG no,start,end/P02,0,1,2/P01,0,12,14/P01,1,15,18/P01,2,19,20": "12-14 15-18 19-20",
    "start,end,label,annotated on/12,14,FOG,2024-03-01/15,18,FOG,2024-03-02": "12-14 15-18",
    "patient,medication,start,end/P01,OFF,12,18/P02,OFF,3,7": "12-18",
    "start,end,FOG_type/15,18,akinetic/19,20,akinetic/12,14,trembling": "12-14 15-18 19-20",
    "start,end,FOG/1,11,/12,18,x": "12-18",
    "start,end,label/1,5,turn left/6,11,walking through the door": "",
    # No evidence of a freeze
    "Diagnosis,Activity,Start,End/PD with FOG,walking,1,11": "",
    "FOG status,Event,Start,End/freezer,walk,1,11/freezer,FOG,12,18": "12-18",
    "Freezer,Event,Start,End/yes,walk,1,11/yes,FOG,12,18": "12-18",
    "FOG group,Event,Start,End/1,walk,1,11": "",
    "Quelle,Label,Start,End/D:\\FOG\\a,walk,1,11": "",
    "FOG_p01.mp4,1,11,walk": "",
    "Patient type,Activity,Start,End/FOG,walk,1,11": "",
    "Folder,Activity,Start,End/FOG,walk,1,11": "",
    "Observation,Activity,Start,End/FOG_01,walk,1,11": "",
    # Yes and no
    "start,end,FOG type/1,11,absent/12,18,trembling": "12-18",
    "start,end,FOG/1,11,not present/12,18,present": "12-18",
    "Début;Fin;FOG/1;11;non/12;18;oui": "12-18",
    "inicio,fin,FOG/1,11,No/12,18,Sí": "12-18",
    "start,end,Freezing/1,11,negative/12,18,positive": "12-18",
    "start,end,FOG/1,11,F/12,18,T": "12-18",
    "start,end,FOG/1,11,✗/12,18,✓": "12-18",
    "start,end,label/1,5,FOG-/5,8,kein FOG/8,11,FOG=0/12,18,FOG+/19,20,after FOG/21,22,nFOG": "12-18",
    # Second pairs of times
    "Trial start,Trial end,Event,Start,End/1,23,FOG,12,18": "12-18",
    "Task,Start,End,Freeze start,Freeze duration/TUG,1,23,12,6/TUG,24,30,,": "12-18",
    "FOG start 1,FOG end 1,FOG start 2,FOG end 2/1,2,3,4/12,18,,": "1-2 3-4 12-18",
    "Start (mm:ss),End (mm:ss),Start (s),End (s)/0:12,0:18,12.2,18.1": "12.2-18.1",
    "Walk start,Walk end,FOG start,FOG end/1,23,12,18": "12-18",
    # Units
    "Start (0.1 s),End (0.1 s)/120,180": "12-18",
    "Start (mm.ss),Duration/0.12,6": "12-18",
    "Start (min),End (min)/0.2,0.3": "12-18",
    "Start [min.sec],End [min.sec]/0.5,1.05": "50-65",
    "Start (hh:mm),End (hh:mm)/0:01,0:02": "60-120",
    "Start (mm:ss),End (mm:ss)/00:00:12,00:01:00": "12-60",
    "Start (mm:ss),End (mm:ss)/00:12:00,01:00:00": "12-60",
    "Start (mm:ss:ms),End (mm:ss:ms)/00:12:50,00:18:250": "12.5-18.25",
    "Start (mm:ss:ff 50 fps),End (mm:ss:ff 50 fps)/00:12:25,00:18:10": "12.5-18.2",
    "Start (µs),End (µs)/12000000,18000000": "12-18",
    "start_days,end_days/0.000138889,0.000208333": "12-18",
    "Start,End,Unit/12000,18000,ms": "12-18",
    "Start frame (25 fps),End frame (25 fps)/300,450": "12-18",
    "Start,End,FPS/00:00:12:15,00:00:18:00,30": "12.5-18",
    "Filmed at 50 fps/Start,End/00:00:12:25,00:00:18:00": "12.5-18",
    "Start (29.97 fps),End (29.97 fps)/00:10:00:00,00:10:10:00": "600.6-610.61",
    "Start,End/00:00:12:00,00:00:18:00": "12-18",
    "Starttid - msec,Sluttid - msec,Längd - msec,FOG/12000,18000,6000,FOG": "12-18",
    "Times in minutes/Start,End/0.2,0.9": "12-54",
    # BORIS
    "Observation id,Patient,Behavior,Start (s),Stop (s)/a,P02,FOG,3,7/b,P01,FOG,12,18": "12-18",
    AGGREGATED + "1,,0,,FOG,STATE,3,7,D:\\p02_walk.mp4,/2,,0,,FOG,STATE,12,18,D:\\p01_walk.mp4,": "12-18",
    AGGREGATED + "FOG,,0,freezer,walk,STATE,1,11,FOG.mp4,/FOG,,0,,clap,POINT,2,2,FOG.mp4,": "",
    TABULAR + "a,,Freezing,door,START,12,a.mp4/a,,turn,,START,13,a.mp4/a,,Freezing,,STOP,18,a.mp4": "12-18",
    TABULAR + "a,,turn,no FOG,START,1,a.mp4/a,,turn,no FOG,STOP,9,a.mp4/a,,turn,left|FOG,START,12,a.mp4/"
    "a,,turn,,STOP,14,a.mp4/a,,FOG,,START,15,a.mp4/a,,FOG,,STOP,18,a.mp4": "12-14 15-18",
    VERSION_7.format("p02") + "3,a,,FOG,START/7,a,,FOG,STOP/" + VERSION_7.format("p01") + "12,b,,FOG,START/"
    "18,b,,FOG,STOP": "12-18",
}
WARNED = {
    "start,end,label/12,18,FOG/19,22,": ("12-18", "nothing in 'label'.*line 3"),
    "start,end,label/1,11,walk/12,18,gait arrest": ("", "'gait arrest'"),
    "start,end,FOG_type/15,18,akinetic/12,17,trembling": ("12-18", "'FOG_type' divides"),
    AGGREGATED + "a,,0,,walk,STATE,1,11,a.mp4,/a,,0,,gait arrest,STATE,12,18,a.mp4,": ("", "'gait arrest'"),
    AGGREGATED + "a,,0,,FOG,STATE,3,7,a.mp4,/a,,0,,gait block,STATE,12,18,a.mp4,": ("3-7", "'gait block'"),
    AGGREGATED + "a,,0,,turn,STATE,12,18,a.mp4,FOG": ("", "line 2.*although it says 'FOG'"),
    "Messung,Event,Start,End/a,FOG,12,14/b,FOG,15,18": ("12-14 15-18", "'Messung' divides.*'a', 'b'.*--interval-rows"),
    "Trial,Event,Start,End/1,FOG,12,14/2,FOG,15,18": ("12-14 15-18", "'Trial' divides"),
    "Event,Start,End,Exclude/FOG,3,7,x/FOG,12,18,": ("3-7 12-18", "'Exclude' divides"),
    "start,end,FOG/1,11,nie/12,18,tak": ("1-11 12-18", "'nie', 'tak'.*--freeze-value"),
    "start,end,label/1,11,FOG verneint/12,18,FOG": ("1-11 12-18", "'FOG verneint'.*--freeze-value"),
    "start,end,notes/3,7,no FOG after all/12,18,door": ("3-7 12-18", "'no FOG after all'"),
    "Ryhmä,Tapahtuma,Start,End/FOG,kävely,1,11": ("1-11", "may describe the patient.*--tier"),
    "Start,End,FOG duration/1,23,6": ("1-23", "'FOG duration' does not agree"),
    "Event,Start,End,Confirmed/FOG,3,7,no": ("3-7", "'no' in 'Confirmed'"),
    "Start,End,Notes/12,18,first visit/3,7,second visit": ("3-7 12-18", "'Notes' divides"),
    AGGREGATED + "a,,0,,Einfrieren,STATE,12,18,a.mp4,": ("", "'Einfrieren'.*--freeze-value"),
    "Start (30 fps),End (30 fps)/360,540": ("360-540", "gives a frame rate"),
    "FOG start,FOG end,Next start,Next end/12,14,15,18": ("12-14", "'Next start' and 'Next end' are not used"),
    "P01,12,18,FOG/P02,3,7,walk": ("12-18", "If they are patients"),
    "Start,End/0.12,0.18": ("0.12-0.18", r"start \(mm.ss\)"),
    AGGREGATED + "a,player #1:a.mp4;b.mp4,0,,FOG,STATE,12,18,b.mp4,": ("12-18", "through 2 videos"),
    AGGREGATED + "a,,5.0,,FOG,STATE,12,18,a.mp4,": ("12-18", "time offset of 5 s"),
}
REFUSED = {
    "Participant #,Start,End/7,12,18/8,19,22": "'7', '8'.*--interval-rows \"Participant #=VALUE\"",
    "Start,End,Besuch/12,18,1/19,22,2": "'Besuch': '1', '2'",
    "Wann,Start,End/2024-03-01,12,18/2024-06-01,19,22": "'Wann'",
    "Messung,Event,Start,End/a,FOG,12,18/b,FOG,3,7": "start again where 'Messung' changes.*'a', 'b'.*--interval-rows",
    "Chi,Event,Start,End/Anna,FOG,12,18/Luca,FOG,14,20": "start again where 'Chi'",
    "Potilas,Event,Start,End/a,walk,1,11/,FOG,12,18/b,walk,1,20": "start again where 'Potilas'",
    "Medication,Event,Start,End/OFF,FOG,12,18/ON,walk,1,20": "start again where 'Medication'",
    "ID,Start,End/1,12,18/2,3,7": "start again where 'ID'",
    "Before/Event,Start,End/FOG,12,18/After/Event,Start,End/FOG,3,7": "start again where 'heading'",
    "12,18,FOG,anna/3,7,FOG,ben": "start again where 'column 4'",
    "Patient,Start,End/P01,12,14/,15,18/P02,3,7": "Line 3 does not give its 'Patient'",
    "Patient,Start,End/P02,3,7": "'P02', which does not fit p01_walk.csv",
    "Patient,file,Start,End/P02,p01_walk.mp4,3,7/P01,p02_walk.mp4,12,18": "several recordings",
    "Ryhmä,Event,Start,End/FOG,walk,1,11": "columns disagree.*--tier",
    "FOG-Q,Event,Start,End/14,walk,1,11/14,FOG,12,18": "Several tiers",
    "Start,End,Start,End/12,18,3,7": "more than one pair",
    "Start 1,End 1,Start 2,End 2/12,14,15,18": "more than one pair",
    "Start,End,Start rater B,End rater B/12,18,11,19.5/20,22,21,23": "more than one pair",
    "Start,End,FOG onset/1,23,12": "more than one pair",
    "Start 1,End 1,Start 2,End 2/12,18,12.4,18.3": "more than one pair",
    "Visit type,Event,Start,End/first,FOG,12,18/last,FOG,3,7": "start again where 'Visit type'",
    "Start,End,,/12,14,15,18": "more than one pair",
    "Test session,Start,End/1,12,18/2,19,22": "several recordings",
    "Start,End,Alku,Loppu/1,23,12,18": "more than one pair",
    "Start,End,FOG/1,23,12-18": "more than one pair",
    "Start (min),Start (s),End (min),End (s)/1,12,1,18": "more than one pair",
    "Start (mm:ss),End (mm:ss)/1.12,1.48": "not written as",
    "Start (25 fps),End (25 fps)/00:00:12:00,00:00:17:29": "does not fit 25 frames",
    "FOG,,00:00:12:10,00:00:18:00,FOG": "frame rate is unknown",
    "Start,End/0.000138889,0.000208333": "fractions of a day",
    "0:12-0:18": "one cell",
    AGGREGATED + "anna,,0,,FOG,STATE,12,18,p01_walk.mp4,/ben,,0,,FOG,STATE,11,18,p01_walk.mp4,": "'anna', 'ben'",
    AGGREGATED + "a,,0,Ann,FOG,STATE,12,18,a.mp4,/a,,0,Bob,FOG,STATE,19,22,a.mp4,": "'Subject': 'Ann', 'Bob'",
    AGGREGATED + "a,,0,,FOG,POINT,12,12,a.mp4,": "no time",
    TABULAR + "a,,FOG,,START,12,a.mp4": "Line 2 lacks",
    'File type = "ooTextFile"/Object class = "TextGrid"': "Praat.*start_s",
    '[{"from_name": "label", "value": {"start": 12}}]': "Label Studio.*start_s",
    '{"project_format_version": "7.0"}': "BORIS project.*aggregated events",
    "1/00:00:12,000 --> 00:00:18,000/FOG": "subtitles",
}


@pytest.mark.parametrize("content", RIGHT)
def test_read_right(read, content):
    freezes, notes = read(content)
    assert freezes == RIGHT[content] and "Warning" not in notes


@pytest.mark.parametrize("content", WARNED)
def test_read_with_a_warning(read, content):
    freezes, notes = read(content)
    assert freezes == WARNED[content][0] and re.search(f"Warning: .*{WARNED[content][1]}", notes)


@pytest.mark.parametrize("content", REFUSED)
def test_refused(read, content):
    with pytest.raises(FogkitError, match=REFUSED[content]):
        read(content)


def test_the_choice_that_a_message_offers_settles_it(read):
    offers = 0
    for content in [*WARNED, *REFUSED]:
        try:
            said = read(content)[1]
        except FogkitError as error:
            said = str(error)
        for choice in re.findall('--interval-rows "(.*?)"', said):
            offers += 1
            for name in re.findall("([^,]+)=VALUE", choice):
                last_listed = re.search(f"'{name}'[^']*(?:'[^']*', )*'([^']*)'", said)[1]
                choice = choice.replace("VALUE", last_listed, 1)
            assert "--interval-rows" not in read(content, interval_rows=choice)[1]
    assert offers > 20


def test_choosing_rows(read):
    visits = "Subject,Session,Start,End/P01,OFF,12,18/P01,ON,3,7/P02,ON,1,2"
    assert read(visits, interval_rows="session=on")[0] == "3-7"
    assert read(visits, interval_rows="Subject=P02")[0] == "1-2"
    assert read(visits, interval_rows="Subject=P01; Session=ON,OFF")[0] == "3-7 12-18"
    assert read(visits, "p01_OFF.csv")[0] == "12-18"
    for choice, message in {"Visit=ON": "'Session', 'Subject'", "Session=2": "'OFF', 'ON'", "ON": "COLUMN=V"}.items():
        with pytest.raises(FogkitError, match=message):
            read(visits, interval_rows=choice)
    with pytest.raises(FogkitError, match="several recordings"):
        read(visits, "p02_OFF.csv")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('patient,start,end/"Smith, J",12,18/"Jones, K",3,7', {"interval_rows": "patient=Smith, J"}),
        ("trial,start,end/1,12,15/2,15,18", {"interval_rows": "trial=*"}),
        ("medication,start,end/OFF,12,18/ON,3,7", {"signal": "p01_off.csv"}),
        (TABULAR + "a,,turn,FOG,START,12,a.mp4/a,,turn,FOG,STOP,18,a.mp4", {"tier": "Modifier #1"}),
        (TABULAR + "a,,turn,FOG,START,12,a.mp4/a,,turn,FOG,STOP,18,a.mp4", {"freeze_value": "FOG"}),
        (TABULAR + "a,,turn,block,START,12,a.mp4/a,,turn,block,STOP,18,a.mp4", {"freeze_value": "block"}),
    ],
)
def test_options_settle_a_table(read, content, options):
    freezes, notes = read(content, **options)
    assert freezes == "12-18" and "Warning" not in notes


@pytest.mark.parametrize(
    ("content", "signal", "choice"),
    [
        ("patient,start,end/1,12,18", "p02.csv", None),
        ("patient,start,end/PD01,12,18", "sub-02_walk.csv", None),
        ("video,start,end/p01_off.mp4,12,18", "p01_on.csv", None),
        ("medication,start,end/OFF,12,18", "p01_on.csv", None),
        ("patient,start,end/P01,12,18/P02,3,7", "p03.csv", "patient=P01"),
        ("patient,visit,start,end/P01,1,12,18/P02,2,3,7", "p01_visit2.csv", "patient=P01"),
    ],
)
def test_rows_that_seem_anothers_are_taken_only_with_a_warning(read, content, signal, choice):
    assert re.search(f"Warning: .*does not seem to fit {signal}", read(content, signal, interval_rows=choice)[1])


def test_among_several_recordings_the_nearest_name_is_not_enough(read):
    with pytest.raises(FogkitError, match=r"'p01_off.mp4'.*unclear which rows are those of p01_on.csv"):
        read("video,start,end/p01_off.mp4,12,18/p02_off.mp4,3,7", "p01_on.csv")


@pytest.mark.parametrize(
    ("content", "signal", "offer"),
    [
        ("subject,start,end/1,12,18/2,3,7", "p02.csv", "subject=2"),
        ("subject,start,end/P01,12,18/P02,3,7", "p03.csv", "subject=VALUE"),
        ("subject,start,end/PD01,12,18/PD02,3,7", "hc02.csv", "subject=VALUE"),
        ("subject,visit,start,end/P01,1,12,18/P02,2,3,7", "p01_visit2.csv", "subject=P01,visit=VALUE"),
    ],
)
def test_no_message_offers_anothers_rows(read, content, signal, offer):
    with pytest.raises(FogkitError, match=f'--interval-rows "{offer}"'):
        read(content, signal)


def test_one_patients_table_does_not_serve_several_files(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("patient,start,end\nP01,1,2\n")
    assert takes_on_trust(path, Path("walk.csv"), None)
    assert not takes_on_trust(path, Path("p01_thigh.csv"), None)


@pytest.fixture
def cohort(tmp_path):
    """Each row's freezes and all notes, for a cohort whose rows share one table of intervals."""

    def write_and_read(listed, intervals):
        rows = listed.split()
        for count, row in enumerate(rows[1:]):
            path = tmp_path / row.split(",")[0]
            path.parent.mkdir(exist_ok=True)
            path.write_text(table("t,x,y,z", T, *np.roll(XYZ, count, axis=0)))
        (tmp_path / "labels.csv").write_text("\n".join(intervals.split()))
        (tmp_path / "cohort.csv").write_text("\n".join(rows))
        files = read_cohort_files(tmp_path / "cohort.csv", intervals=tmp_path / "labels.csv")
        starts_s = [file.reading.recordings[0].episodes_s[:, 0].round(1).tolist() for file in files]
        return starts_s, " ".join(note for file in files for note in file.reading.notes)

    return write_and_read


@pytest.mark.parametrize(
    ("listed", "intervals", "starts_s"),
    [
        ("file,patient a.csv,1 b.csv,2", "Wer,start,end 1,1,2 2,3,4", [[1], [3]]),
        ("file,patient a.csv,P01 b.csv,P02", "subject,start,end p1,1,2", [[1], []]),
        ("file,patient a/w.csv,A b/w.csv,B", "video,start,end C:\\b\\w.mp4,3,4 C:\\a\\w.mp4,1,2", [[1], [3]]),
        ("file,patient a/w.csv,A b/w.csv,B", "video,start,end a/w.mp4,1,2", [[1], []]),
        ("file,patient a/w.csv,A b/w.csv,B", "patient,file,start,end A,w.csv,1,2", [[1], []]),
        ("file,patient on.csv,A off.csv,A", "patient,video,start,end A,off.mp4,1,2", [[], [1]]),
        ("file,patient,visit a.csv,A,1 b.csv,A,2", "patient,Visit,start,end A,2,3,4 A,1,1,2", [[1], [3]]),
        ("file,patient,visit a.csv,A,1 b.csv,A,2", "patient,Visit,start,end A,2,3,4", [[], [3]]),
        ("file,patient,interval_rows a.csv,A,med=0 b.csv,A,med=1", "med,start,end 1,3,4 0,1,2", [[1], [3]]),
        ("file,patient,sensor p1.csv,A,shin p1_back.csv,A,L5", "video,start,end p1.mp4,1,2 p2.mp4,3,4", [[1], [1]]),
    ],
)
def test_a_cohort_shares_a_table(cohort, listed, intervals, starts_s):
    assert cohort(listed, intervals)[0] == starts_s


@pytest.mark.parametrize(
    ("listed", "intervals"),
    [
        ("file,patient a/w.csv,A b/w.csv,B", "file,start,end w.csv,1,2"),
        ("file,patient a.csv,A b.csv,B", "patient,start,end C,1,2"),
        ("file,patient a.csv,A b.csv,B", "patient,start,end A,1,2 Bea,3,4"),
        ("file,patient a.csv,A", "patient,visit,start,end A,1,1,2 A,2,3,4"),
    ],
)
def test_a_cohort_asks_whose_rows_they_are(cohort, listed, intervals):
    with pytest.raises(FogkitError, match="--interval-rows"):
        cohort(listed, intervals)


@pytest.mark.parametrize(
    ("listed", "intervals", "starts_s", "warning"),
    [
        ("file,patient,visit a.csv,A,2 b.csv,B,1", "patient,visit,start,end A,1,1,2 B,1,3,4", [[], [3]], "none for"),
        ("file,patient,visit a.csv,A,T b.csv,B,S", "patient,visit,start,end A,S,1,2 B,S,3,4", [[], [3]], "none for"),
        ("file,patient,med a.csv,A,OFF", "patient,med,start,end A,ON,1,2", [[]], "none for"),
        ("file,patient,visit a.csv,A,BL", "patient,visit,start,end A,baseline,1,2", [[1]], "does not seem to fit"),
        ("file,patient,visit a.csv,A,V2", "patient,visit,start,end A,1,1,2 A,2,3,4", [[3]], None),
        ("file,patient,date a.csv,A,01.03.2024", "date,start,end 2024-03-01,1,2", [[1]], None),
        ("file,patient,task a.csv,A,walk", "start,end,label,task 1,2,FOG,walk 3,4,FOG,turn", [[1, 3]], "divides"),
        ("file,patient,task a.csv,A,walk b.csv,A,turn", "start,end,task 1,2,walk 3,4,turn", [[1], [3]], None),
        ("file,patient a.csv,P01 b.csv,P02", "patient,start,end P01,1,2 P02,3,4 PO2,5,6", [[1], [3]], "'PO2'"),
        ("file,patient a.csv,P01 b.csv,P02", "patient,start,end P01,1,2 P02,3,4 P07,5,6", [[1], [3]], None),
        ("file,patient,visit a.csv,A,2 b.csv,B,1", "patient,visit,start,end A,2,1,2 B,1,3,4 A,1,5,6", [[1], [3]], None),
        ("file,patient,group,DBS a.csv,A,FOG,yes b.csv,B,nonFOG,no", "pid,start,end A,1,2 B,3,4", [[1], [3]], None),
        ("file,patient a.csv,P01", "Observation_id,Subject,Behavior,Start_(s),Stop_(s) o1,,FOG,1,2", [[1]], None),
    ],
)
def test_a_cohorts_rows_and_their_warning(cohort, listed, intervals, starts_s, warning):
    found_s, notes = cohort(listed, intervals)
    assert found_s == starts_s
    assert re.search(f"Warning: .*{warning}", notes) if warning else "Warning" not in notes
    assert not re.search("not used: .*'(?:visit|task|med)'", notes)


def test_a_cohorts_warnings(cohort):
    _, notes = cohort("file,patient,include a.csv,A,ja b.csv,A,nein", "patient,start,end A,1,2")
    assert "same freezes from labels.csv as row 2" in notes and "whatever 'include' says ('ja', 'nein')" in notes


def test_how_people_type_a_cohort(cohort, tmp_path):
    cohort("file,patient a.csv,A b.csv,B c.csv,C", "start,end 1,2")
    (tmp_path / "typed.csv").write_text(
        "patient,file,intervals\n#A1,a.csv,no\nB1,b.csv,\n#B2,c.csv,\n〃,c.csv,\n", "utf-8"
    )
    files = read_cohort_files(tmp_path / "typed.csv", need_labels=False)
    assert [file.patient for file in files] == ["#A1", "B1", "B1"]
    assert "row 4 (#B2) is left out" in " ".join(files[0].reading.notes)
    book = openpyxl.Workbook()
    for row in (["file", "patient", "intervals", "offset"], ["a.csv", "A", "labels.csv", 2], ["b.csv"]):
        book.active.append(row)
    for column in "BCD":
        book.active.merge_cells(f"{column}2:{column}3")
    book.save(tmp_path / "cohort.xlsx")
    assert [file.reading.recordings[0].episodes_s[0, 0] for file in read_cohort_files(tmp_path / "cohort.xlsx")] == [
        3,
        3,
    ]
    book.copy_worksheet(book.active)
    book.save(tmp_path / "cohort.xlsx")
    with pytest.raises(FogkitError, match="2 sheets"):
        read_cohort_files(tmp_path / "cohort.xlsx")


def test_a_label_column_has_the_same_words_for_yes_and_no(tmp_path):
    lines = [
        f"{time_s},{x},{y},{z},{'present' if 2 <= time_s < 3 else 'absent'}"
        for time_s, x, y, z in zip(T, *XYZ, strict=True)
    ]
    (tmp_path / "walk.csv").write_text("\n".join(["t,x,y,z,fog", *lines]))
    assert read_recordings(tmp_path / "walk.csv")[0].episodes_s.round(2).tolist() == [[2, 3]]
    (tmp_path / "walk.csv").write_text("\n".join(["t,x,y,z,fog group", *lines]))
    assert read_recordings(tmp_path / "walk.csv")[0].labels is None


def test_elan_shares_out_time_and_keeps_a_linked_files_origin(tmp_path):
    def child(name, previous, value):
        links = f'ANNOTATION_ID="{name}" ANNOTATION_REF="a" {previous and f"PREVIOUS_ANNOTATION={previous!r}"}'
        text = f"<ANNOTATION_VALUE>{value}</ANNOTATION_VALUE>"
        return f"<ANNOTATION><REF_ANNOTATION {links}>{text}</REF_ANNOTATION></ANNOTATION>"

    path = tmp_path / "video.eaf"
    path.write_text(
        '<ANNOTATION_DOCUMENT><HEADER><LINKED_FILE_DESCRIPTOR LINK_URL="file:///my%20walk.csv" TIME_ORIGIN="4000"/>'
        '</HEADER><TIME_ORDER><TIME_SLOT TIME_SLOT_ID="1" TIME_VALUE="0"/>'
        '<TIME_SLOT TIME_SLOT_ID="2" TIME_VALUE="9000"/>'
        '</TIME_ORDER><TIER TIER_ID="Task"><ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a" TIME_SLOT_REF1="1" '
        'TIME_SLOT_REF2="2"/></ANNOTATION></TIER><TIER TIER_ID="Gait" PARENT_REF="Task">'
        f"{child('d', 'c', 'FOG')}{child('b', '', 'walk')}{child('c', 'b', 'turn')}</TIER></ANNOTATION_DOCUMENT>"
    )
    linked = read_intervals(path, Path("my walk.csv"), Options(intervals=path))
    assert linked.freezes.frozen_s.tolist() == [[6, 9]] and linked.offset_s == 4
    assert read_intervals(path, Path("my walk.csv"), Options(intervals=path, interval_offset=1)).offset_s == 1
    other = read_intervals(path, Path("other.csv"), Options(intervals=path))
    assert other.offset_s == 0 and "Warning: ELAN shifts my walk.csv by 4 s" in other.freezes.notes[-1]


def test_samples_of_label_and_cohort_files(real):
    folder = real("../logger-files/labels")
    with (folder / "expected.csv").open() as file:
        samples = list(csv.DictReader(file))
    for sample in samples:
        path = folder / sample["file"]
        try:
            if path.parent.name == "cohorts":
                recordings = read_cohort(path)
            else:
                recordings = read_file(folder.parent / "made/control_32hz.csv", intervals=path).recordings
        except FogkitError:
            assert sample["may_ask"] == "yes", path.name
            continue
        assert sample["freezes"] != "unknown", path.name
        for recording, right in zip(recordings, sample["freezes"].split(";"), strict=True):
            right_s = list(map(float, re.findall(r"[\d.]+", right.rpartition(":")[2])))
            assert recording.episodes_s.ravel().tolist() == pytest.approx(right_s, abs=0.04), path.name
