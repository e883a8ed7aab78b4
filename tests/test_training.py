"""`fogkit train`."""

import numpy as np
import pandas as pd
import pytest
from test_detect import write

from fogkit import load_model


@pytest.mark.parametrize("method", ["fogkit", "mazilu"])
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
    ]:
        done = cli("train", *files, "--out", model)
        assert done.returncode == 2 and message in done.stderr and not model.exists()
