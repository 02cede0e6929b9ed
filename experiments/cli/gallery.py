"""Rebuild the gallery: `python -m iolab.experiments.cli.gallery [STUDY ...] [key=value ...]`.

With `stress=true` it builds only the stress maps, and with `stress=false` all but them.
"""

import shlex
import sys
from collections.abc import Sequence
from io import BytesIO
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from iolab.experiments.cli.console import print_summary, print_table
from iolab.experiments.files import write_csv, write_text
from iolab.experiments.pipeline import compute
from iolab.experiments.report import tables
from iolab.experiments.report.figures.album import album, render
from iolab.experiments.report.figures.model import model, stored_figures
from iolab.experiments.report.figures.stress import stress_map
from iolab.experiments.report.figures.style import Style, style_of
from iolab.experiments.report.labels import plain_text
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.stress import Findings
from iolab.experiments.results.summaries import summary_table
from iolab.experiments.study import catalogue
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.plan import make_plan
from iolab.experiments.study.stress import stress_plan

GALLERY = Path("results", "gallery")
_COLUMNS = ["truth", "bias", "rmse", "coverage", "rejection", "width", "n_ok", "n_failed"]


def _save(figure: Figure, style: Style, path: Path) -> None:
    picture = Image.open(BytesIO(render(figure, style, "png", dpi=150))).convert("RGB")
    picture.save(path, optimize=True)


def build(study: str, changes: Sequence[Change]) -> None:
    """Run a study at its defaults, and keep its summary, table, first figure and model figures."""
    results = compute(make_plan([Change("experiment", (study,)), *changes]))
    if results.attrs["partial"]:
        raise KeyboardInterrupt
    view, folder, style = Selection.of(results), GALLERY / study, style_of("paper")
    summary = summary_table(results)
    kept = [c for c in summary if c in results.dims or c.removesuffix("_mcse") in _COLUMNS]
    write_csv(folder / "summary.csv", summary.loc[summary["n_ok"] > 0, kept], float_format="%.5g")
    _save(next(album(view, style))[1], style, folder / "figure.png")
    for outdated in folder.glob("model_*.png"):
        outdated.unlink()
    for name in stored_figures(view):
        _save(model(view, style, name=name), style, folder / f"model_{name}.png")
    config, table = view.config, tables.journal(view)
    page = [
        f"# {config['title']}",
        f"{config['question']} {config['lesson']}",
        f"```\n{results.attrs['command']}\n```",
        f"![{study}](figure.png)",
        table.markdown(),
        "Every parameter is in [summary.csv](summary.csv), and this table in [LaTeX](table.tex).",
        *(f"![The model: {name}](model_{name}.png)" for name in stored_figures(view)),
    ]
    write_text(folder / "README.md", "\n\n".join(page) + "\n")
    write_text(folder / "table.tex", tables.as_latex(table))
    print_table(table)
    print(f"{folder}: {float(results['seconds'].sum()):.0f} seconds of fitting")


def build_stress(study: str, changes: Sequence[Change]) -> None:
    results = compute(stress_plan([Change("experiment", (study,)), *changes], None))
    if results.attrs["partial"]:
        raise KeyboardInterrupt
    view, folder, style = Selection.of(results), GALLERY / study, style_of("paper")
    found = Findings.of(view)
    stated = catalogue.read_yaml(catalogue.find("experiment", study)).get("stress_with", "")
    baseline = " ".join(w for w in shlex.split(stated) if w.startswith(("dgp.", "estimators.")))
    _save(stress_map(view, style), style, folder / "stress.png")
    page = [
        f"# {view.config['title']}: where each estimator breaks",
        f"```\n{results.attrs['command']}\n```",
        *[f"Its baseline is the study with `{baseline}`."] * bool(baseline),
        f"![The stress map of {study}](stress.png)",
        "\n".join(f"- {tables.markdown_text(plain_text(line))}" for line in found.verdict()),
        found.table().markdown(),
        "| violation | key | what the estimators assume |\n|---|---|---|\n"
        + "\n".join(
            f"| {tables.markdown_text(plain_text(found.name(name)))} | `{each.key}` | "
            f"{tables.markdown_text(plain_text(each.assumption))} |"
            for name, each in found.violations.items()
        ),
    ]
    write_text(folder / "stress.md", "\n\n".join(page) + "\n")
    print_summary(results)


def write_index() -> None:
    lines = ["# Gallery", "", "Every study at its defaults. `make gallery` rebuilds it."]
    studies = catalogue.choices("experiment").items()
    for chapter, members in groupby(studies, key=lambda study: study[1].parent.name):
        lines += ["", f"## {chapter.capitalize()}", "", "| study | figure |", "|---|---|"]
        for name, path in members:
            if (GALLERY / name).is_dir():
                about = f"[`{name}`]({name}/README.md): {catalogue.read_yaml(path)['lesson']}"
                about += (
                    f" [Where each breaks]({name}/stress.md)."
                    * (GALLERY / name / "stress.md").exists()
                )
                text = " ".join(about.replace("|", r"\|").split())
                lines.append(f'| {text} | <img src="{name}/figure.png" alt="{name}" width="480"> |')
    write_text(GALLERY / "README.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    overrides = [parse(word) for word in sys.argv[1:] if "=" in word]
    only = {change.key: change.value for change in overrides}.get("stress")
    overrides = [change for change in overrides if change.key != "stress"]
    for name in [w for w in sys.argv[1:] if "=" not in w] or catalogue.choices("experiment"):
        if only is not True:
            build(name, overrides)
        if only is not False and catalogue.read_yaml(catalogue.find("experiment", name)).get(
            "stress"
        ):
            build_stress(name, overrides)
    if not only:
        write_index()
