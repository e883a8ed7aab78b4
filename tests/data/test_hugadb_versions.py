"""HuGaDB's download is version 1, and the reference run used version 2."""

import pytest
from typer.testing import CliRunner

from fogkit.cli import app
from fogkit.data.catalog import PARTS
from fogkit.data.manifest import differences, shortfall

NOTE = PARTS["hugadb"].version_note
SECOND = {"bicycling 01 00": "aa", "various 01 00": "bb", "various 01 01": "cc"}


def manifest(hugadb, sisfall=True):
    return {"everyday": {"hugadb 01": hugadb} | ({"sisfall SA01": {"D01 SA01 R01": "dd"}} if sisfall else {})}


def notices(ours, studies=None):
    return shortfall({"synthetic": False, "manifest": ours}, {"manifest": manifest(SECOND)}, studies)


@pytest.mark.parametrize("first", [SECOND | {"various 01 00": "ee"}, {"bicycling 01 00": "aa", "walking 01 00": "ee"}])
def test_version_1_is_named_and_no_download_is_advised(first):
    assert differences(manifest(first), manifest(SECOND))[-1] == NOTE
    differs, note = notices(manifest(first))
    assert "HuGaDB is not the reference run's" in differs and note == NOTE
    assert notices(manifest(first), ["01_threshold_cadence"]) == []


def test_the_advice_to_download_comes_with_the_note():
    *_, note, advice = notices(manifest({}))
    assert note == NOTE and "fogkit data get everyday" in advice


def test_no_note_where_hugadb_is_the_same():
    ours = manifest(SECOND | {"various 01 02": "ff"}, sisfall=False)
    assert len(differences(ours, manifest(SECOND))) == 1
    assert NOTE not in notices(ours)


def test_the_list_of_data_sets_says_it(tmp_path):
    assert "download is version 1" in CliRunner().invoke(app, ["data", "--data", str(tmp_path)]).stdout
