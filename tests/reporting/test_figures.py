"""Figures for print: their width, their type, their values and their files."""

import re
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from legibility import illegible

from fogkit import FogkitError
from fogkit.evaluation.metrics import Estimate
from fogkit.reporting import Study, plots
from fogkit.reporting.figures.saving import pictures
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.figures.values import drawn_points
from fogkit.reporting.pages import output

LONG = "A title that is far too long for one line of a journal's column, by some way"


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    """The HTML that a study shows. No test's style reaches the next."""
    pieces = []
    monkeypatch.setattr(output, "display", lambda piece: pieces.append(piece.data))
    with plt.rc_context():
        yield pieces


def study_in(folder, style="", name="03_mine"):
    return Study(name, {"out": str(folder), "figure_style": str(style), "jobs": 1})


def crowded():
    figure, axes = plt.subplots(2, 2, figsize=(12, 5), sharex="col", sharey="row")
    for number, ax in enumerate(axes.flat):
        ax.barh(["A long name for the first of two rows, from $1", "Second"], [1, 2], label=f"Series number {number}")
        ax.set(xlabel="The time from the start of a freeze to the first alarm (s)", ylabel="Group")
        ax.set_title(LONG, fontsize=14)
        ax.label_outer()
    figure.legend(loc="outside right center")
    return figure, axes


def width_mm(pdf):
    return float(re.search(rb"/MediaBox \[ *0 0 ([\d.]+)", pdf.read_bytes())[1]) / 72 * 25.4


def svg_texts(svg):
    """Each text of an SVG file, with its size."""
    texts = [each for each in ElementTree.parse(svg).iter() if each.tag.endswith("}text")]
    return {each.text: float(re.search(r"([\d.]+)px", each.get("style"))[1]) for each in texts}


@pytest.mark.parametrize(("style", "width", "columns"), [("column", 85, 1), ("wide", 175, 2)])
def test_any_figure_gets_a_journals_width_with_legible_8_pt_text(tmp_path, style, width, columns):
    study = study_in(tmp_path, style)
    figure, axes = crowded()
    study.figure(figure, "f", "Caption.")
    assert width_mm(tmp_path / "figures/f.pdf") == pytest.approx(width, abs=0.01)
    assert b"/FontFile2" in (tmp_path / "figures/f.pdf").read_bytes()  # a TrueType font, and not outlines
    texts = svg_texts(tmp_path / "figures/f.svg")
    assert set(texts.values()) == {8} and {f"Series number {number}" for number in range(4)} <= texts.keys()
    assert not illegible(figure)
    assert len({round(ax.get_position().x0, 3) for ax in axes.flat}) == columns
    assert sum(bool(ax.get_ylabel() and ax.get_yticklabels()) for ax in axes.flat) == 4 // columns


@pytest.mark.filterwarnings("ignore:constrained_layout not applied")
def test_the_test_of_legibility_sees_a_figure_that_was_only_shrunk():
    figure, _ = plt.subplots(1, 2, figsize=(3.3, 2))
    for ax in figure.axes:
        ax.set_title(LONG)
    assert {fault.partition(":")[0] for fault in illegible(figure)} == {"cut off", "overlap"}
    plt.close(figure)


@pytest.mark.parametrize("kind", ["twin", "colour bar", "mosaic", "subfigures", "tight", "no grid", "empty"])
def test_unusual_figures_fit_a_column_too(tmp_path, kind):
    study = study_in(tmp_path, "column")
    figure = plt.figure(figsize=(8, 4))
    if kind == "twin":
        figure.subplots(1, 2)[1].twinx().set_ylabel("Second axis")
    elif kind == "colour bar":
        figure.colorbar(figure.subplots(1, 2)[0].imshow(np.eye(3)), label="Share")
    elif kind == "tight":
        figure.set_layout_engine("tight")
        figure.colorbar(figure.subplots(subplot_kw={"xlabel": "Time (s)"}).imshow(np.eye(3), aspect="auto"))
    elif kind == "mosaic":
        figure.subplot_mosaic("AB;AC")
    elif kind == "subfigures":
        for part in figure.subfigures(1, 2):
            part.subplots().set_xticks([0, 1])
    elif kind == "no grid":
        figure.add_axes((0.2, 0.2, 0.7, 0.7))
    study.figure(figure, "f", "Caption.")
    assert width_mm(tmp_path / "figures/f.pdf") == pytest.approx(85, abs=0.01) and not illegible(figure)


def test_titled_panels_keep_their_order_and_a_legend_beside_one_moves_on_top(tmp_path):
    study = study_in(tmp_path, "column")
    figure, axes = plt.subplots(2, 2)
    for ax, title in zip(axes.flat, "abcd", strict=True):
        ax.plot([1, 2], label="A rather long name for a line")
        ax.set_title(title)
    axes[0, 1].legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    study.figure(figure, "f", "Caption.")
    boxes = [ax.get_position() for ax in axes.flat]
    assert boxes == sorted(boxes, key=lambda box: -box.y0) and min(box.width for box in boxes) > 0.75


def test_a_style_file_is_honoured(tmp_path):
    style = tmp_path / "journal.mplstyle"
    style.write_text("figure.figsize: 4, 3\nfont.size: 7\nfont.family: serif\n", "utf-8-sig")
    study = study_in(tmp_path, style)
    figure, ax = plots.panels()
    ax.set(title="Title", xlabel="Time (s)")
    study.figure(figure, "f", "Caption.")
    assert width_mm(tmp_path / "figures/f.pdf") == pytest.approx(4 * 25.4, abs=0.01)
    assert set(svg_texts(tmp_path / "figures/f.svg").values()) == {7}
    assert b"DejaVuSerif" in (tmp_path / "figures/f.pdf").read_bytes()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("colum", None, "must be column, wide or a .mplstyle file"),
        ("absent.mplstyle", None, "Cannot read the style file"),
        ("a.mplstyle", b"font.sise: 7", "font.sise.*line 1"),
        ("a.mplstyle", b"font.size: big", "Bad value.*line 1"),
        ("a.mplstyle", b"figure.figsize: 85, 60", "in inches"),
        ("a.mplstyle", b"\xff\xfe", "not UTF-8"),
    ],
)
def test_a_bad_style_is_refused(tmp_path, monkeypatch, name, content, message):
    monkeypatch.chdir(tmp_path)
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(FogkitError, match=message):
        study_in(tmp_path, name)


def test_a_figure_saves_its_values_is_numbered_by_chapter_and_links_to_just_its_files(tmp_path, shown):
    study = study_in(tmp_path)
    values = pd.DataFrame({"name": ["=1+1"], "rate": [Estimate(0.5, 0.25, 0.75, unit="%")]})
    study.figure(plots.panels()[0], "first", "Caption.", values=values)
    assert (tmp_path / "figures/first.csv").read_text() == "name,rate,rate ci_low,rate ci_high\n'=1+1,50,25,75\n"
    assert width_mm(tmp_path / "figures/first.pdf") == pytest.approx(8.4 * 25.4)
    assert "Figure 3.1." in shown[-1]
    assert set(re.findall('href="(.*?)"', shown[-1])) == {f"figures/{file.name}" for file in tmp_path.glob("figures/*")}

    study_in("", name="mine").figure(plots.panels()[0], "first", "Caption.", values=values)
    assert "Figure 1." in shown[-1] and "href" not in shown[-1]


def test_a_figure_of_signal_names_its_recording_and_keeps_the_samples_to_itself(tmp_path, shown, cohort):
    stretch = cohort[0].between(10, 20)
    figure, ax = plots.panels()
    plots.signal(ax, stretch)
    study_in(tmp_path).figure(figure, "raw", "Caption.", signal=stretch)
    assert "synthetic-01, 10.0 to 20.0" in shown[-1]
    assert (tmp_path / "figures/raw.csv").read_text() == "recording,subject,start_s,end_s\nsynthetic-01,01,10,20\n"


def test_drawn_points_go_by_their_names_and_dates_and_leave_out_raw_signal(cohort):
    figure, (named, dated, raw) = plt.subplots(3)
    named.bar(["1", "2", "5"], [7, 8, 9])
    dated.plot(pd.to_datetime(["2020-01-01", "2020-02-01"]), [1, 2])
    plots.signal(raw, cohort[0])
    assert [x[:10] for x in drawn_points(figure).x] == ["1", "2", "5", "2020-01-01", "2020-02-01"]
    plt.close(figure)


def test_without_values_the_drawn_points_are_saved():
    figure, (first, second) = plt.subplots(2)
    first.plot([1, 2], [3, 4], label="Line")
    first.axhline(9)
    first.scatter([5], [6])
    second.barh([7], [8], label="Bar")
    rows = [[1, "Line", 1, 3], [1, "Line", 2, 4], [1, "2", 5, 6], [2, "Bar", 8, 7]]
    assert drawn_points(figure).to_numpy().tolist() == rows
    plt.close(figure)


def test_a_tick_that_is_no_equation_is_drawn_as_written():
    figure, ax = plots.panels()
    ax.bar([r"$\foo$", "b"], [1, 2])
    assert pictures(figure, style_named("column"), only_png=True)["png"].startswith(b"\x89PNG")
