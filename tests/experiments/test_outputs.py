"""Figures, tables and the report."""

import os
import shutil
import subprocess
from itertools import combinations

import pandas as pd
import pytest
import yaml
from matplotlib import rc_context
from matplotlib.text import Text
from numpy.testing import assert_allclose

import iolab
from iolab.experiments.report.figures.album import album
from iolab.experiments.report.figures.style import settings, style_of
from iolab.experiments.report.selection import Selection
from iolab.experiments.results import store

NAME = "a_b&c<i>"
AWKWARD = [NAME, r"$5 \input{x} 100% #1 ~^|$", '[x] "y" é β 中', "=1+1"]


def run(*words, **settings):
    return iolab.run("toy.yaml", *words, backend="serial", **settings)


def texts(figure):
    return [t for t in figure.findobj(Text) if t.get_visible() and t.get_text().strip()]


def needs(*programs):
    absent = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(absent), reason=f"not installed: {absent}")


@pytest.fixture
def stored(toy):
    """A run of awkwardly named estimators, copied away from its code and cache."""
    results = run(estimators={NAME: "toy_model.faulty"}, only=["mean", NAME])
    config = yaml.safe_load(results.attrs["config"])
    config["dgp"]["_target_"] = config["model_figures"]["line"] = "trap.sprung"
    (toy / "trap.py").write_text("open('sprung', 'w')")
    store.save(results.assign_attrs(config=yaml.safe_dump(config)), toy / "copy" / "results.nc")
    shutil.rmtree(toy / "results")
    return toy / "copy"


@needs("chromium", "pdftotext")
def test_report_redraws_from_the_file_alone_and_opens_in_a_browser(command, toy, stored):
    assert command("report", stored, "style=talk", "formats=[pdf,svg]")[0] == 0
    assert not (toy / "sprung").exists()
    drawn = {file.stem for file in stored.glob("figures/*.svg")}
    assert {"distributions", "bias", "curves", "power", "time", "model_line"} <= drawn
    pdf = stored / "figures" / "distributions.pdf"
    assert NAME in subprocess.check_output(["pdftotext", pdf, "-"], text=True)
    fonts = subprocess.check_output(["pdffonts", pdf], text=True).splitlines()[2:]
    assert fonts and all("TrueType" in line and " yes " in line for line in fonts)

    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync no-pdf-header-footer"
    flags += " no-sandbox" * (os.geteuid() == 0)
    browser = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={toy}/c"]
    printing = [f"--print-to-pdf={toy}/page.pdf", (stored / "report.html").as_uri()]
    subprocess.run([*browser, *printing], check=True, capture_output=True, timeout=200)
    page = subprocess.check_output(["pdftotext", "page.pdf", "-"], text=True)
    for words in (NAME, "Is the average any good?", "<b>broken</b>", "undecided", "iolab run"):
        assert words in page
    images = subprocess.check_output(["pdfimages", "-list", "page.pdf"], text=True)
    assert images.count(" image ") >= len(drawn)
    assert "http" not in (stored / "report.html").read_text().replace("http-equiv", "")[:3000]


def test_text_stays_text_in_markdown_and_csv(toy):
    run(estimators=dict.fromkeys(AWKWARD, "toy_model.plain"), out="a", report=False)
    assert r"| a\_b&amp;c&lt;i&gt; |" in (toy / "a" / "table.md").read_text()
    assert {NAME, "'=1+1"} < set(pd.read_csv(toy / "a" / "summary.csv")["estimator"])


@pytest.mark.parametrize(
    ("style", "sweep"), [("paper", ["dgp.n=10,100", "dgp.mean=1,2"]), ("talk", ["known.sd=null,2"])]
)
def test_no_label_is_clipped_overlapping_or_a_raw_key(toy, style, sweep):
    mine = {"bounds": "toy_model.bounds", AWKWARD[1]: "toy_model.plain"}
    view, kinds = Selection.of(run(*sweep, estimators=mine)), set()
    for page, figure in album(view, style_of(style)):
        kinds.add(page.kind)
        with rc_context(settings(style_of(style))):
            figure.draw_without_rendering()
            ticks = {
                t for ax in figure.axes for t in ax.xaxis.findobj(Text) + ax.yaxis.findobj(Text)
            }
            labels = {axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)}
            boxes = [t.get_window_extent() for t in texts(figure) if t not in ticks - labels]
        assert all(figure.bbox.padded(1).fully_contains(*c) for b in boxes for c in b.corners())
        assert not any(a.padded(-1).overlaps(b) for a, b in combinations(boxes, 2)), page.stem
        assert not any("dgp." in text.get_text() for text in texts(figure))
        assert all(ax.has_data() for ax in figure.axes)
    assert {"bounds", "zipper", "curves", "power", "model"} <= kinds
    assert ("heatmap" in kinds) == (len(sweep) == 2)


def test_an_outlier_is_counted_and_flattens_nothing(toy):
    wild = {"wild": {"_target_": "toy_model.faulty", "how": "outlier"}}
    results = run("dgp.n=10,40", estimators=wild)
    count = int((results["estimate"] == 1e9).sel({"dgp.n": 40}).sum())
    figure = iolab.figures.distributions(results, parameters=["mean"])
    assert figure.axes[1].get_xlim()[1] < 5
    assert f"{count}→" in [text.get_text() for text in figure.axes[1].texts]
    for draw in (iolab.figures.bias, iolab.figures.rmse):
        figure = draw(results, parameters=["mean"])
        assert figure.axes[0].get_ylim()[1] < 5
        assert any(
            "2 beyond the axis" in text.get_text().replace("\n", " ") for text in figure.texts
        )


def test_a_figure_says_when_it_leaves_swept_values_out(toy):
    figure = iolab.figures.distributions(run("dgp.n=range(4,11)", replications=3))
    assert len(figure.axes) == 6
    assert "6 of 7 values are shown" in figure.texts[0].get_text().replace("\n", " ")


def test_rmse_is_log_log_and_an_estimator_keeps_its_colour(toy):
    whole = iolab.figures.rmse(run("dgp.n=10,40"), width="column")
    alone = iolab.figures.rmse(run("dgp.n=10,40", only="half"))
    ax = whole.axes[0]
    assert (ax.get_xscale(), ax.get_yscale(), whole.get_figwidth()) == ("log", "log", 3.4)
    assert ax.lines[2].get_color() == alone.axes[0].lines[0].get_color() != ax.lines[0].get_color()


def test_compare_pairs_runs_on_their_common_replications(command, toy):
    first = run("dgp.n=10,40", out="a", report=False)
    second = run("estimators.shifted.shift=0", replications=50, out="b", report=False)
    status, out, _ = command("compare", "a", "b", "out=c", "formats=[png]")
    assert status == 0 and "estimators.shifted.shift: a: 0.3; b: 0" in out
    assert (toy / "c" / "figures" / "rmse.png").exists() and (toy / "c" / "report.html").exists()
    table = iolab.compare(first, second).query("parameter == 'mean' and run == 'run 2'")
    rmse = first["rmse"].sel({"dgp.n": 40, "parameter": "mean"}).to_series()
    assert_allclose(table["rmse_difference"], [0, rmse["mean"] - rmse["shifted"], 0], atol=1e-12)
    assert command("compare", "a", "nowhere")[0] == 2
