"""The explorer, in a real browser."""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from chapters import cells_of
from hypothesis import given
from hypothesis import strategies as st

from fogkit import FogkitError, Recording
from fogkit.evaluation import Detection, count, detect
from fogkit.evaluation.counts import alarms_s
from fogkit.methods import Bachlin
from fogkit.reporting.pages import explorer


@pytest.fixture
def opened(visit, tmp_path):
    """opened(detections) is a page with their explorer."""

    def open_page(detections, threshold=1.5):
        widget = explorer.widget(detections, threshold, '<figure><img alt="still" width="9" height="9"></figure>')
        (tmp_path / "page.html").write_text(f'<!DOCTYPE html><meta charset="utf-8">{widget}', "utf-8")
        return visit(tmp_path / "page.html", has_touch=True, viewport={"width": 860, "height": 800})

    return open_page


@pytest.fixture(scope="module")
def detections(cohort):
    """Two stretches with a gap between them, and a part that is not scored."""
    recording = replace(cohort[0], scored=(cohort[0].time_s < 20) | (cohort[0].time_s > 30))
    return detect(Bachlin(), [recording.between(5, 120), recording.between(130, 200)])


def shown(page, *names):
    return [page.inner_text(f"output[name={name}]") for name in names]


def view(page):
    return [float(word) for word in shown(page, "view")[0].split()[::2]]


def assert_counts(page, detections):
    threshold = float(*shown(page, "threshold"))
    due = count([Detection(r, w.assign(frozen=w.score > threshold)) for r, w in detections]).iloc[0]
    assert shown(page, "tp", "fp", "tn", "fn") == [f"{due[name]:,}" for name in ("tp", "fp", "tn", "fn")]
    rates = [float(text.rstrip(" %")) for text in shown(page, "sensitivity", "specificity")]
    assert rates == pytest.approx([100 * due.tp / (due.tp + due.fn), 100 * due.tn / (due.tn + due.fp)], abs=0.0501)
    return due.tp + due.fp


def test_the_counts_are_counts_at_every_threshold(opened, detections):
    page = opened(detections)
    assert shown(page, "threshold") == ["1.5"]
    called = {assert_counts(page, detections)}
    for key in ("Home", "ArrowRight", *["PageUp"] * 9, "End"):
        page.press("input", key)
        called.add(assert_counts(page, detections))
    assert len(called) > 5


def test_episodes_zoom_and_pan_by_button_and_key(opened, detections):
    page = opened(detections)
    episodes = np.vstack([detection.recording.episodes_s for detection in detections])
    assert view(page) == [5, 200]
    for start_s, end_s in [*episodes, episodes[0]]:
        page.tap("text=Next freeze")
        assert view(page)[0] <= start_s < end_s <= view(page)[1] < view(page)[0] + 60
    page.press("canvas", "p")
    assert view(page)[0] <= episodes[-1, 0] <= view(page)[1]
    for key in ("Home", "+", "ArrowRight"):
        page.press("canvas", key)
    assert view(page) == pytest.approx([5 + 195 * 3 / 8, 5 + 195 * 7 / 8], abs=0.06)


def test_with_labels_it_steps_through_the_alarms_too_and_the_keys_go_on_from_a_button(opened, detections):
    page = opened(detections)
    alarms = np.vstack([alarms_s(windows) for _, windows in detections])
    assert len(alarms) != sum(len(recording.episodes_s) for recording, _ in detections)
    page.click("text=Next alarm")
    for number, (start_s, end_s) in enumerate(alarms, 1):
        assert shown(page, "place") == [f"alarm {number} of {len(alarms)},"]
        assert view(page)[0] <= start_s < min(end_s, 200) <= view(page)[1]
        page.keyboard.press("n")
    page.click("text=Show all")
    page.keyboard.press("+")
    assert view(page) == pytest.approx([5 + 195 / 4, 200 - 195 / 4], abs=0.06) and shown(page, "place") == [""]


def test_a_button_and_a_key_lead_back_to_the_detectors_own_threshold(opened, detections):
    page = opened(detections)
    own = shown(page, "threshold", "tp", "fp")
    for reset in (lambda: page.click("text=Reset threshold"), lambda: page.keyboard.press("r")):
        page.press("input", "Home")
        assert shown(page, "threshold", "tp", "fp") != own
        reset()
        assert shown(page, "threshold", "tp", "fp") == own


def test_pinching_zooms_and_dragging_pans(opened, detections):
    page = opened(detections)
    screen = page.context.new_cdp_session(page)

    def gesture(*steps):
        for kind, xs in zip(["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"], [*steps, []], strict=True):
            points = [{"x": x, "y": 150, "id": i} for i, x in enumerate(xs)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.evaluate("new Promise(requestAnimationFrame)")
        return view(page)

    start_s, end_s = gesture([400, 500], [350, 550], [250, 650])
    assert end_s - start_s == pytest.approx(195 / 4, rel=0.05)
    assert gesture([500], [450], [300])[0] > start_s + 8


def test_something_is_drawn_and_print_gets_the_figure(opened, detections):
    page = opened(detections)
    before = page.locator("canvas").screenshot()
    page.press("input", "End")
    assert page.locator("canvas").screenshot() != before and not page.is_visible("img")
    page.emulate_media(media="print")
    assert page.is_visible("img") and not page.is_visible("canvas")


def test_without_labels_it_steps_through_the_alarms(opened, detections):
    page = opened([Detection(replace(r, labels=None, scored=None), w) for r, w in detections])
    windows = pd.concat([w for _, w in detections])
    assert shown(page, "called")[0].startswith(f"{windows.frozen.sum()} of {len(windows)}")
    assert not page.locator("text=Next freeze").count()
    page.press("canvas", "n")
    assert view(page)[0] <= windows.time_s[windows.frozen].iloc[0] <= view(page)[1] < 200


@pytest.mark.parametrize("study", ["01_threshold_cadence", "07_your_recording"])
def test_a_chapter_names_only_buttons_that_the_explorer_has(study, detections):
    text = " ".join(cell.source for cell in cells_of(study) if cell.cell_type == "markdown")
    named = set(re.findall(r"\*((?:Next|Previous|Reset) \w+)\*", text))
    assert named and named <= set(re.findall(r">([^<]+)</button>", explorer.widget(detections, 1.5, "")))


def test_a_day_fits_in_a_page(opened, tmp_path):
    random, samples = np.random.default_rng(0), 24 * 3600 * 32
    labels = np.repeat(random.random(samples // 320) < 0.05, 320)
    day = Recording(np.broadcast_to(random.normal(size=(samples, 1)), (samples, 3)), 32, labels=labels)
    score = random.random(24 * 3600 * 4)
    detections = [
        Detection(
            day, pd.DataFrame({"time_s": np.arange(1, len(score) + 1) / 4, "score": score, "frozen": score > 0.9})
        )
    ]
    page = opened(detections, 0.9)
    page.press("input", "PageDown")
    assert assert_counts(page, detections) and (tmp_path / "page.html").stat().st_size < 7e6


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.floats(-100, 100))
def test_the_sliders_stops_hold_the_threshold_and_fit_a_byte(scores, own):
    stops = explorer.thresholds(np.array(scores), own)
    assert own in stops and 2 <= len(stops) <= 255


def test_scores_beyond_the_axis_are_owned_up_to():
    score = np.append(np.linspace(0, 3, 399), 250)
    windows = pd.DataFrame({"time_s": np.arange(1, 401) / 4, "score": score, "frozen": score > 1.5})
    recording = Recording(np.ones((3200, 3)), 32)
    clipped = [Detection(recording, windows)]
    note = f"drawn at its edge: 1 above {explorer.thresholds(score, 1.5)[-1]:g}, up to 250."
    assert note in explorer.widget(clipped, 1.5, "")
    figure = explorer.still(clipped, 1.5)
    assert note in figure.axes[1].get_title("right")
    plt.close(figure)
    assert "drawn at its edge" not in explorer.widget([Detection(recording, windows.assign(score=1.0))], 1, "")


def test_stretches_of_several_files_are_refused(detections):
    with pytest.raises(FogkitError, match="one file"):
        explorer.widget(detections[::-1], 1.5, "")
