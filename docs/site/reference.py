"""The generated pages: every study, DGP and estimator, the Python API and the shared core."""

import inspect
import pkgutil
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import iolab
from iolab.dgp.options import REQUIRED, options_of
from iolab.experiments.report.tables import markdown_text
from iolab.experiments.study import catalogue, specs
from iolab.experiments.study.imports import locate
from iolab.experiments.study.overrides import Change, spell
from iolab.experiments.study.reference import Key, of_study

CONTRACTS = ("dgp.base", "dgp.options", "dgp.checks", "dgp.errors", "estimators.base")
SHARED = ("dgp.numerics", "dgp.flaws", "estimators.core", "estimators.inference")
Pages = Iterator[tuple[str, list[str]]]


def contents(pages: Sequence[str], caption: str = "", hidden: bool = False) -> str:
    options = [":maxdepth: 1", *[f":caption: {caption}"] * bool(caption), *[":hidden:"] * hidden]
    return "\n".join(["```{toctree}", *options, *pages, "```"])


def _table(keys: Sequence[Key], value: str = "value") -> str:
    def row(key: Key) -> str:
        shown = "required" if key.value is REQUIRED else spell(specs.describe(key.value))
        shown = f"`{shown if len(shown) < 40 else shown[:36] + '...'}`"
        return (
            f"| `{key.key}` | {shown} | {markdown_text(key.allowed)} | {markdown_text(key.about)} |"
        )

    head = f"| key | {value} | allowed | meaning |\n|---|---|---|---|\n"
    return head + "\n".join(map(row, keys)) if keys else "None."


def _study(name: str) -> list[str]:
    study = of_study([Change("experiment", (name,))])
    config = study.config

    def link(spec: dict, words: str) -> str:
        return f"[{words}](#{spec['_target_'].lower()})"

    page = [f"# `{name}`: {config['title']}", f"{config['question']} {config['lesson']}"]
    page += [f"See its [results](../../results/gallery/{name}/README.md)."]
    swept = " ".join(Change(key, tuple(values)).word() for key, values in study.sweep.items())
    page += [f"`run` sweeps `{swept}`."] * bool(swept)
    page += ["## The model", link(config["dgp"], "The DGP") + ", as `simulate` uses it."]
    page += [_table(study.dgp), "## Estimators"]
    for estimator, keys in study.estimators.items():
        page += [
            link(config["estimators"][estimator], f"`{estimator}`")
            + " (infeasible)" * (estimator in study.infeasible)
        ]
        page += [_table(keys)] * bool(keys)
    facts = [f"- `{key.key}={spell(key.value)}`" for key in study.known]
    return [
        *page,
        "## Columns",
        _table(study.columns, "name"),
        "## Known facts",
        "\n".join(facts) or "None.",
    ]


def _classes(group: str, chapter: str) -> Iterator[str]:
    """Each class once, under its module's account of the model or the method."""
    files: dict[str, list[str]] = {}
    for name, file in catalogue.choices(group, None, chapter).items():
        files.setdefault(catalogue.read_yaml(file)["_target_"], []).append(f"`{chapter}/{name}`")
    for path, names in files.items():
        owner = locate(path)
        keys = [Key(n, o.default, o.allowed, o.about) for n, o in options_of(owner).items()]
        yield f"({path.lower()})=\n## {owner.__name__}"
        yield f"`{path}`, in the `{group}` group as {', '.join(names)}."
        texts = map(inspect.getdoc, (import_module(owner.__module__), owner))
        yield (
            "```\n"
            + "\n\n".join(
                text for text in texts if text and not text.startswith(f"{owner.__name__}(")
            )
            + "\n```"
        )
        yield from [_table(keys, "default")] * bool(keys)


def _automatic(directive: str, path: str, *options: str) -> str:
    return "\n".join(
        ["```{eval-rst}", f".. {directive}:: {path}", *(f"   :{o}:" for o in options), "```"]
    )


def _code() -> Pages:
    names = [name for name in dir(iolab) if inspect.isfunction(getattr(iolab, name))]
    drawn = "iolab.experiments.report.figures"
    yield "api", [
        "# The Python API",
        "Bad input raises `iolab.InputError`. `iolab.Sample`, `Layout`, `Role`, `option` and "
        "`Estimate` are among [the contracts](contracts.md).",
        *(_automatic("autofunction", f"iolab.{name}") for name in sorted(names)),
        _automatic("autoclass", "iolab.experiments.data.fits.Fits", "members"),
        _automatic("autoclass", "iolab.DynamicModel"),
        _automatic("autoclass", "iolab.State"),
        "## Figures",
        *(_automatic("autofunction", f"{drawn}.{name}") for name in iolab.figures.__all__),
    ]  # fmt: skip
    shared = [
        f"{folder}.{module.name}"
        for folder in SHARED
        for module in pkgutil.iter_modules(import_module(f"iolab.{folder}").__path__)
    ]
    for stem, title, modules in (
        ("contracts", "The contracts", CONTRACTS),
        ("core", "The shared core", shared),
    ):
        members = (
            (f"## `{m}`", _automatic("automodule", f"iolab.{m}", "members", "undoc-members"))
            for m in modules
        )
        yield stem, [f"# {title}", *(part for pair in members for part in pair)]


def _pages() -> Pages:
    studies = catalogue.choices("experiment")
    chapters = list(dict.fromkeys(file.parent.name for file in studies.values()))
    yield from ((f"studies/{name}", _study(name)) for name in studies)
    yield "studies", ["# Studies", contents([f"studies/{name}" for name in studies])]
    for group, title in (("dgp", "DGPs"), ("estimator", "Estimators")):
        folders = [*chapters, *["markov"] * (group == "estimator")]
        for chapter in folders:
            yield f"{group}/{chapter}", [f"# {title}: {chapter}", *_classes(group, chapter)]
        yield group, [f"# {title}", contents([f"{group}/{chapter}" for chapter in folders])]
    yield from _code()


def write(folder: Path) -> list[str]:
    """Write the pages; return the top ones."""
    pages = dict(_pages())
    for stem, parts in pages.items():
        (folder / stem).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{stem}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return [f"{folder.name}/{stem}" for stem in pages if "/" not in stem]
