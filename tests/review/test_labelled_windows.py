"""Windows for training elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from fogkit import FogkitError, labelled_windows
from fogkit.data import synthetic_cohort


@pytest.fixture(scope="module")
def few():
    return [recording.between(10, 60) for recording in synthetic_cohort(duration_s=60)[:3]]


def test_each_window_is_the_signal_before_its_time_with_its_last_label(few):
    X, y, index = labelled_windows(few, 2, 0.5, "thigh")
    assert X.shape == (3 * 97, 3, 128) and y.any() and ((index.frozen_share > 0) & (index.frozen_share < 1)).any()
    by_name = {recording.name: recording for recording in few}
    for window, label, row in zip(X, y, index.itertuples(), strict=True):
        part = by_name[row.recording].between(row.time_s - 2, row.time_s)
        assert np.allclose(window, part.acc_g[:, 3:6].T, atol=1e-6) and part.subject == row.patient
        assert (label, row.frozen_share) == (part.labels[-1], part.labels.mean())


@pytest.mark.parametrize(("patients", "folds"), [(1, 1), (3, 3), (12, 5)])
def test_a_fold_holds_whole_patients(few, patients, folds):
    cohort = [replace(few[number % 3], subject=f"p{number // 2}") for number in range(2 * patients)]
    X, _, index = labelled_windows(cohort, 4, 4)
    assert X.shape[1] == 9 and index.fold.nunique() == folds and (index.groupby("patient").fold.nunique() == 1).all()


def test_unscored_windows_are_left_out_and_two_rates_are_asked_about(few):
    disputed = replace(few[0], scored=few[0].time_s < 30)
    assert labelled_windows([disputed], 2, 1)[2].time_s.max() == 30
    mixed = [few[0], replace(few[1], rate_hz=128)]
    with pytest.raises(FogkitError, match="rate_hz=64"):
        labelled_windows(mixed, 2, 1)
    assert labelled_windows(mixed, 2, 1, "ankle", rate_hz=32)[0].shape[1:] == (3, 64)


@pytest.mark.parametrize(
    ("settings", "message"), [({"window_s": 100}, "Lower window_s"), ({"hop_s": 0}, "hop_s"), ({"sensor": "x"}, "no x")]
)
def test_bad_settings_are_refused(few, settings, message):
    with pytest.raises(FogkitError, match=message):
        labelled_windows(few, **settings)
