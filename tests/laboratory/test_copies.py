"""Copies among a user's files, and files that the shipped model was trained on."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly
from test_laboratory import write_cohort

from fogkit import FogkitError, Recording, laboratory, shipped_model
from fogkit.data import synthetic_cohort
from fogkit.data.source import find_data
from fogkit.detector.fingerprints import save_training
from fogkit.laboratory import copies
from fogkit.laboratory.copies import refuse_copies, training_warning
from fogkit.laboratory.estimates import adapting_lines

COHORT = [recording.select("ankle") for recording in synthetic_cohort(duration_s=90)]
WALK = COHORT[0]
NOISE_G = np.random.default_rng(0).normal(0, 0.005, WALK.acc_g.shape)


@pytest.mark.parametrize(
    ("acc_g", "rate_hz"),
    [
        pytest.param(WALK.acc_g[:-1], 64, id="no last row"),
        pytest.param(WALK.acc_g[37:], 64, id="no first rows"),
        pytest.param(np.vstack([COHORT[1].acc_g, WALK.acc_g[2000:3500]]), 64, id="an excerpt after other signal"),
        pytest.param(WALK.acc_g.round(2), 64, id="rounded"),
        pytest.param(WALK.acc_g + NOISE_G, 64, id="noise"),
        pytest.param(9.81 * WALK.acc_g[:, [2, 0, 1]] * [1, -1, 1], 64, id="other units and axes"),
        pytest.param(WALK.acc_g - WALK.acc_g.mean(axis=0), 64, id="no gravity"),
        pytest.param(resample_poly(WALK.acc_g, 25, 16), 100, id="resampled"),
        pytest.param(WALK.acc_g, 100, id="another rate stated"),
    ],
)
def test_a_changed_copy_is_found(acc_g, rate_hz):
    copy = Recording(acc_g, rate_hz, subject="new", name="copy")
    with pytest.raises(FogkitError, match=r"\n  copy \(patient new\) repeats synthetic-01 \(patient 01\)\.$"):
        refuse_copies([COHORT[2], WALK, copy])


def steady_walk(phase):
    time_s = np.arange(6400)[:, None] / 64
    return np.sin(2 * np.pi * 0.9 * time_s + phase) + np.sin(2 * np.pi * 1.8 * time_s + 2 * phase + np.arange(3))


@pytest.mark.parametrize(
    "signals",
    [
        pytest.param([recording.acc_g for recording in COHORT], id="patients"),
        pytest.param(np.split(WALK.acc_g, 3), id="consecutive parts"),
        pytest.param(np.hsplit(synthetic_cohort(duration_s=90)[0].acc_g, 3), id="sensors of one recording"),
        pytest.param([np.tile([0, 1, 0], (6400, 1))] * 2, id="constant"),
        pytest.param([np.pad(each.acc_g, [(6400, 6400), (0, 0)]) for each in COHORT[:2]], id="constant parts"),
        pytest.param(np.split(NOISE_G.round(2), 2), id="still"),
        pytest.param([steady_walk(0), steady_walk(1)], id="one cadence"),
    ],
)
def test_different_signals_are_no_copies(signals):
    refuse_copies([Recording(acc_g, 64, name=str(number)) for number, acc_g in enumerate(signals)])


def test_the_chapter_refuses_one_recording_as_three_patients(tmp_path):
    thrice = [replace(WALK.slice(0, len(WALK) - lost), subject=str(lost)) for lost in range(3)]
    with pytest.raises(FogkitError, match=r"1.csv \(patient b\) repeats 0.csv .*\n  2.csv \(patient c\) repeats 0.csv"):
        laboratory.read_files(write_cohort(tmp_path, thrice, "abc"))


def test_training_data_is_pointed_out_in_the_advice_and_when_adapting(tmp_path, monkeypatch):
    assert training_warning(COHORT) == ""
    save_training(COHORT[:1], tmp_path)
    monkeypatch.setattr(copies, "MODELS", tmp_path)
    given = [WALK.between(10, 70), COHORT[1].between(10, 70)]
    warning = "The shipped model was trained on 1 of these 2 files (Synthetic cohort)."
    assert warning in laboratory.advise(laboratory.compare(given, {})["ankle"], "cohort.csv").verdict
    said = "\n".join(adapting_lines(shipped_model(), given, is_cohort=True))
    assert warning in said and "Leak-free" not in said and "Adapting" not in said


@pytest.mark.parametrize(("cohort", "name"), [("daphnet", "Daphnet"), ("tdcsfog", "tDCS-FOG"), ("turning", "Turning")])
def test_an_export_of_public_data_is_recognised_and_real_trials_are_no_copies(real, tmp_path, cohort, name):
    source = find_data(real())
    real(cohort)
    recordings = source.recordings(cohort) if cohort == "daphnet" else source.recordings(cohort, patients=2)
    refuse_copies(recordings)
    excerpt = recordings[0].select(recordings[0].sensors[-1]).slice(101, 8000)
    rounded = replace(excerpt, acc_g=excerpt.acc_g.round(2))
    (file,) = laboratory.read_files(write_cohort(tmp_path, [rounded], ["a"]))
    assert f"trained on this file ({name}" in training_warning(file.reading.recordings)
