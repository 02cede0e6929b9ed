"""Figures that take orders."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import iolab

OF_RESULTS = (
    "bias bounds coverage curves distributions heatmap measure model power rmse time zipper"
)


@pytest.fixture
def results(toy):
    return iolab.run("toy.yaml", "dgp.n=10,40", backend="serial", replications=20)


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


@pytest.mark.parametrize("name", OF_RESULTS.split())
def test_every_figure_takes_orders(toy, name):
    only = {"parameters": ["mean", "line"], "estimators": "half"}
    results = iolab.run("toy.yaml", "dgp.n=10,40", "dgp.mean=1,2", backend="serial", only="half")
    draw, limits = getattr(iolab.figures, name), (0.125, 2.875)
    figure = draw(results, height=3, colors=["#123456"], limits=limits, note=False, **only)
    first = figure.axes[0]
    shown = [first.get_xlim(), first.get_ylim(), *(each.get_clim() for each in first.collections)]
    assert figure.get_figheight() == 3 and limits in shown
    assert "replications" not in words(figure) and ("replications" in figure.note) != (
        name == "model"
    )
    colours = {to_hex(line.get_color()) for line in first.lines}
    colours |= {to_hex(c) for each in first.collections for c in each.get_facecolor()[:1]}
    colours |= {to_hex(c) for each in first.collections for c in each.get_edgecolor()[:1]}
    assert "#123456" in colours | {to_hex(each.cmap(1.0)) for each in first.collections}

    mine = Figure()
    *axes, other = mine.subplots(1, len(figure.axes) + 1)
    assert draw(results, ax=axes, **only) is mine
    assert all(ax.has_data() for ax in axes) and not other.has_data()
    assert ("replications" in words(mine)) != (name == "model")


def test_orders_that_cannot_be_met_are_refused(results):
    for orders, says in (
        ({"ax": Figure().subplots()}, "2 panel"),
        ({"colors": {"haf": "red"}}, "half"),
        ({"colors": ["rde"]}, "no colour"),
        ({"limits": (1, 0)}, "low,high"),
        ({"limits": {"meen": (0, 1)}}, "mean"),
        ({"style": "gray"}, "grey"),
        ({"style": "absent.mplstyle"}, "cannot read"),
    ):
        with pytest.raises(iolab.InputError, match=says):
            iolab.figures.distributions(results, **orders)


def test_grey_has_no_colour(results, toy):
    iolab.figures.rmse(results, "grey").savefig("grey.png", dpi=40)
    assert np.ptp(imread("grey.png")[..., :3], axis=-1).max() < 0.01


def test_coverage_keeps_its_nominal_line_in_view(toy):
    results = iolab.run("toy.yaml", "estimators.shifted.shift=3", only="shifted", backend="serial")
    assert iolab.figures.coverage(results).axes[0].get_xlim()[1] > 0.95


def test_any_selection_or_concatenation_is_drawn_and_reported(results, toy):
    assert iolab.figures.rmse(results.sel(parameter="mean", estimator="half")).axes[0].lines
    joined = xr.concat([results, results], pd.Index(["a", "b"], name="batch"))
    folder = iolab.report(joined.sel({"dgp.n": 10, "parameter": "mean"}), out="r", formats="png")
    assert (folder / "figures" / "bias_batch.png").exists() and (folder / "report.html").exists()
    assert iolab.load(folder).sizes["batch"] == 2


def test_the_config_restyles_and_holds_its_style_sheet(command, toy):
    (toy / "my.mplstyle").write_text(
        "# mine\nfont.size: 11\nfigure.figsize: 5, 4\nfigure.dpi: 50\n"
    )
    run = ["run", "experiment=toy.yaml", "backend=serial", "formats=png", "show.parameters=mean"]
    orders = ["style=my.mplstyle", "colors.half=lime", "colors.x=red", "limits.bias=[-9,9]"]
    status, _, error = command(*run, *orders, "note=false", "build=true", "out=a")
    assert status == 0 and "colors.x has no effect" in error
    slides = [imread(toy / f"a/figures/build/distributions_{k}.png")[..., :3] for k in (1, 2, 3)]
    assert np.array_equal(slides[2], imread(toy / "a/figures/distributions.png")[..., :3])
    lime = [((each[..., 1] > 0.95) & (each[..., 0] < 0.4)).any() for each in slides]
    assert slides[0].shape == (200, 250, 3) and lime == [False, False, True]
    assert np.array_equal(slides[0][-20:], slides[2][-20:]) and (slides[0] != slides[1]).any()
    assert "font.size: 11" in (toy / "a" / "config.yaml").read_text()

    (toy / "my.mplstyle").write_text("font.sise: 11")
    status, _, error = command(*run, "style=my.mplstyle", "out=b")
    assert status == 2 and "font.sise" in error and not (toy / "b").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_a_figure_saves_as_journals_want(results, toy):
    labels = {"half": r"\input{x} 5% $\text{LP}^{\dag}$"}
    figure = iolab.figures.bias(results, labels=labels, parameters="mean")
    for form in ("pdf", "eps", "pgf"):
        figure.savefig(f"figure.{form}")
    assert b"/Type3" not in (toy / "figure.pdf").read_bytes()
    assert b"/FontType 42" in (toy / "figure.eps").read_bytes()
    source = (toy / "figure.pgf").read_text()
    assert r"\textbackslash{}input\{x\} 5\% $\textrm{LP}^{\dag}$" in source
    assert r"\input{x}" not in source and r"\input{x}" in words(figure)
    assert "5% LP†" in subprocess.check_output(["pdftotext", "figure.pdf", "-"], text=True)
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
