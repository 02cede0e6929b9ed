"""The report's explorer, driven in Chromium."""

import json
import shutil
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import iolab

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
LABEL = '<img src=x onerror="alert(1)"></script><b>&amp;'
QUICK = {"backend": "serial", "formats": "png", "style": "quick.mplstyle"}


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(autouse=True)
def small_pictures(toy):
    (toy / "quick.mplstyle").write_text("figure.dpi: 30")


@contextmanager
def opened(browser, folder, address="", **options):
    """The page, which must cause no error and no request."""
    page, trouble, url = (
        browser.new_page(**options),
        [],
        (folder / "report.html").absolute().as_uri(),
    )
    page.on("console", lambda said: said.type in ("error", "warning") and trouble.append(said.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda r: r.url.startswith((url, "data:")) or trouble.append(r.url))
    page.set_default_timeout(120_000)
    page.goto(url + address)
    yield page
    page.close()
    assert trouble == []


def drawn(page, figure, axis="y"):
    """Each estimator's values in a panel."""
    script = f"panel => panel.data.filter(t => t.meta).map(t => [t.meta, t.{axis}])"
    return dict(page.locator(f'[data-figure="{figure}"]').evaluate(script))


def expected(summary, measure, **at):
    rows = summary.loc[(summary[list(at)] == pd.Series(at)).all(axis=1)]
    return {name: own[measure].tolist() for name, own in rows.groupby("estimator")}


def agree(found, wanted):
    assert found.keys() == wanted.keys()
    for name in found:
        assert_allclose(found[name], wanted[name], rtol=1e-6)


def test_every_control_shows_the_summarys_values(browser, toy):
    sweep = {"dgp.n": [10, 40, 160], "dgp.mean": [1, 2]}
    iolab.run("toy.yaml", sweep=sweep, labels={"half": LABEL}, out="a", **QUICK)
    summary = pd.read_csv("a/summary.csv").rename(columns={"dgp.n": "n", "dgp.mean": "centre"})
    summary = summary[summary["parameter"] == "mean"]
    with opened(browser, toy / "a", viewport={"width": 1400, "height": 900}) as page:
        agree(drawn(page, "rmse/mean"), expected(summary, "rmse", centre=2))
        axis = page.locator('[data-figure="shape/mean"]').evaluate("p => p.layout.xaxis.range")

        page.locator('input[name="dgp.n"]').press("ArrowLeft")
        page.locator('input[name="dgp.mean"]').press("Home")
        agree(drawn(page, "shape/mean", "x"), expected(summary, "median", n=40, centre=1))
        agree(drawn(page, "bias/mean"), expected(summary, "bias", centre=1))
        assert axis == page.locator('[data-figure="shape/mean"]').evaluate(
            "p => p.layout.xaxis.range"
        )

        page.select_option('select[name="along"]', index=1)
        page.locator('input[value="shifted"]').press("Space")
        page.locator('input[value="sd"]').check()
        page.locator('input[value="bias"]').uncheck()
        page.locator('input[value="line"]').uncheck()
        summary = summary[summary["estimator"] != "shifted"]
        agree(drawn(page, "sd/mean"), expected(summary, "sd", n=40))
        assert not page.locator('[data-figure="bias/mean"], [data-figure="shape/line"]').count()

        point = page.locator('[data-figure="sd/mean"] .trace').last.locator(".point").first
        point.hover(force=True)
        row = summary.query("estimator == 'half' and n == 40 and centre == 1").iloc[0]
        reading = f"{row['sd']:.4g} ({row['sd_mcse']:.2g})"
        said = page.locator(".hovertext").text_content()
        assert reading in said and LABEL in said
        assert reading in (values := page.locator("#values").inner_text()) and LABEL in values
        address = "#" + page.url.partition("#")[2]
    with opened(browser, toy / "a", address, viewport={"width": 360, "height": 700}) as page:
        agree(drawn(page, "sd/mean"), expected(summary, "sd", n=40))
        assert page.locator("#values").inner_text() == values
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    with opened(browser, toy / "a", java_script_enabled=False) as page:
        assert page.locator("img").first.is_visible() and page.locator("#explorer").is_hidden()


def test_a_cell_of_the_stress_map_opens_its_curves(browser, toy):
    block = {
        "noise": {"key": "flaws.noise.x", "levels": [0.1, 0.3]},
        "wild": {"key": "flaws.outliers.x", "levels": [0.05], "assumption": LABEL},
    }
    iolab.stress("line.yaml", stress=block, out="a", **QUICK)
    summary = pd.read_csv("a/summary.csv").query("parameter == 'slope'")
    with opened(browser, toy / "a") as page:
        for name in ("wild", "noise"):
            cell = json.dumps([name, "ols", "slope"], separators=(",", ":"))
            page.locator(f"button[data-cell='{cell}']").press("Enter")
            own = summary[summary["design"].str.startswith(name)]
            agree(drawn(page, "coverage/slope"), expected(own, "coverage", parameter="slope"))
            assert (LABEL in page.locator("[role=status]").inner_text()) == (name == "wild")
        page.select_option('select[name="violation"]', index=1)
        assert "design=wild" in page.url


@pytest.mark.slow
def test_a_sweep_of_500_points_stays_small(browser, toy):
    sweep = {"dgp.n": range(50, 550, 20), "dgp.persistence": np.linspace(0.5, 0.9, 20)}
    only = ["ols", "fe", "fd", "op", "lp"]
    iolab.run("production", sweep=sweep, only=only, replications=5, formats="png", out="a")
    assert (toy / "a" / "report.html").stat().st_size < 15e6
    summary = pd.read_csv("a/summary.csv").rename(columns={"dgp.persistence": "rho"})
    with opened(browser, toy / "a") as page:
        start = time.perf_counter()
        page.locator('input[name="dgp.persistence"]').press("Home")
        print(f"a slider answered in {time.perf_counter() - start:.2f} seconds")
        wanted = expected(summary, "rmse", rho=0.5, parameter="beta_labor")
        agree(drawn(page, "rmse/beta_labor"), wanted)
