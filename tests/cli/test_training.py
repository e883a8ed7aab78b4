"""`fogkit train`."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import binary_dilation
from test_detect import run, write  # noqa: F401 (a fixture)

from fogkit import FogkitError, load_model, shipped_model
from fogkit.detector.adapting import adapted
from fogkit.evaluation.counts import Detection, count
from fogkit.evaluation.metrics import pooled_ranking
from fogkit.laboratory.training import gain


@pytest.fixture
def cli(run, caplog):  # noqa: F811
    """The command line in this process, which saves starting Python for each call."""

    def finished(*words):
        caplog.clear()
        try:
            done = run(*words)
        except FogkitError as error:
            return SimpleNamespace(returncode=2, stdout="", stderr=str(error))
        return SimpleNamespace(returncode=done.exit_code, stdout=done.stdout, stderr=caplog.text)

    return finished


@pytest.mark.parametrize("method", ["fogkit", "mazilu"])
@pytest.mark.slow
def test_train_gives_a_model_and_an_estimate(cli, cohort, tmp_path, method):
    walk, model = write(tmp_path / "walk.csv", cohort[1]), tmp_path / "model.json"
    done = cli("train", walk, "--out", model, "--method", method, "--sensor", "thigh")
    assert done.returncode == 0 and "Leak-free estimate from 5 of 5" in done.stdout and "Sensitivity" in done.stdout
    assert load_model(model).sensor == "thigh" and len(cli("detect", walk, "--method", model).stdout.splitlines()) > 1
    assert "a model for thigh, not ankle" in cli("detect", walk, "--method", model, "--sensor", "ankle").stderr
    assert "already exists" in cli("train", walk, "--out", model).stderr


def test_the_estimate_is_near_chance_for_labels_that_mean_nothing(cli, cohort, tmp_path):
    table = pd.read_csv(write(walk := tmp_path / "walk.csv", cohort[1]))
    table.assign(freeze=np.repeat(np.random.default_rng(0).random(50) < 0.4, 256) * 1).to_csv(walk, index=False)
    lines = cli("train", walk, "--out", tmp_path / "m.json", "--method", "mazilu_rf").stdout.splitlines()
    assert float(next(line for line in lines if "AUROC" in line).split()[1]) < 0.65


def test_training_refuses_what_it_cannot_learn_from(cli, cohort, tmp_path):
    walk, model = write(tmp_path / "walk.csv", cohort[0]), tmp_path / "model.json"
    for files, message in [
        ([write(tmp_path / "bare.csv", cohort[0], labels=False)], "--label"),
        ([write(tmp_path / "calm.csv", cohort[3])], "no freeze"),
        ([walk, write(tmp_path / "again.csv", cohort[0])], "repeats walk.csv"),
        ([walk, write(tmp_path / "cut.csv", cohort[0].slice(0, len(cohort[0]) - 1))], "cut.csv repeats walk.csv"),
    ]:
        done = cli("train", *files, "--out", model)
        assert done.returncode == 2 and message in done.stderr and not model.exists()


def test_adapt_and_hindsight_together(cli, cohort, tmp_path):
    files = [write(tmp_path / f"{k}.csv", cohort[k]) for k in range(3)]
    done = cli("train", *files, "--out", tmp_path / "m.json", "--adapt", "--hindsight")
    assert (
        done.returncode == 0 and "3 of 3 groups of files" in done.stdout and re.search(r"changed by 0\.", done.stdout)
    )
    before, after = map(float, re.search(r"AUROC +([\d.]+) \(.*?\) +([\d.]+)", done.stdout).groups())
    shipped = [Detection(r, shipped_model(hindsight=True).predict(r)) for r in cohort[:3]]
    assert before == pytest.approx(pooled_ranking(shipped)[0].value, abs=0.002) and after > before
    assert load_model(tmp_path / "m.json").hindsight and "alarms in everyday life" in done.stderr


def test_adapting_to_labels_that_mean_nothing_does_not_help(cli, cohort, tmp_path):
    table = pd.read_csv(write(walk := tmp_path / "walk.csv", cohort[1]))
    table.assign(freeze=np.repeat(np.random.default_rng(0).random(50) < 0.4, 256) * 1).to_csv(walk, index=False)
    said = cli("train", walk, "--out", tmp_path / "m.json", "--adapt").stdout
    assert "5 blocks of time" in said and "did not help" in said


@pytest.mark.parametrize("flag", ["--adapt", "--hindsight"])
def test_the_papers_methods_neither_adapt_nor_look_ahead(cli, tmp_path, flag):
    done = cli("train", tmp_path / "unread.csv", "--out", tmp_path / "m.json", "--method", "pepa", flag)
    assert done.returncode == 2 and f"Drop {flag}" in done.stderr


def test_adapting_learns_another_laboratorys_labels_and_leaves_the_model_alone(cohort):
    shipped, labs = shipped_model(), [replace(r, labels=binary_dilation(r.truth, iterations=128)) for r in cohort[:3]]
    kept = shipped.predict(labs[2])
    model = adapted(shipped, labs[:2])
    before, after = (count([Detection(labs[2], m.predict(labs[2]))]) for m in (shipped, model))
    assert gain(before, after).value > 0.05 and after.auroc[0] > before.auroc[0]
    assert shipped.predict(labs[2]).equals(kept)
    with pytest.raises(FogkitError, match="no freeze"):
        adapted(shipped, [cohort[3]])
