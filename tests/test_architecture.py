"""Rules that hold for every source file."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from iolab.experiments.study import catalogue

ROOT = Path(__file__).parents[1]
LAYERS = ("dgp", "estimators", "experiments")
CHAPTERS = {folder.name for folder in (ROOT / "conf" / "experiment").iterdir()}
BORROWS = {"conduct": {"demand"}, "games": {"dynamics"}, "industry": {"demand"}}
SHARED = ("base", "numerics", "core", "markov", "flaws", "inference")  # each may use those before
LABORATORY = {
    "files": set(),
    "haste": set(),
    "progress": set(),
    "shell": set(),
    "study": set(),
    "engine": {"study"},
    "results": {"study", "engine"},
    "claims": {"study", "engine", "results"},
    "report": {"study", "engine", "results", "claims"},
    "data": {"study", "engine", "results", "report"},
    "pipeline": {"study", "engine", "results", "report"},
    "api": {"study", "engine", "results", "claims", "report", "data", "pipeline"},
    "cli": {"study", "engine", "results", "claims", "report", "data", "pipeline"},
}
TREES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        file.read_text()
    )
    for layer in LAYERS
    for file in sorted((ROOT / layer).rglob("*.py"))
}


def imports(tree):
    """Each imported name, with its full path."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((a.asname or a.name, f"{node.module}.{a.name}") for a in node.names)


def needs(tree):
    """The modules of the three packages that a file imports, under whatever name."""
    paths = (path.removeprefix("iolab.") for _, path in imports(tree) if path.startswith("iolab."))
    found = {path if path in TREES else path.rpartition(".")[0] for path in paths}
    return {module for module in found if module.partition(".")[0] in LAYERS}


GRAPH = {module: needs(tree) for module, tree in TREES.items()}


def may_import(module, other):
    (layer, folder, *inside), (below, part, *within) = (f"{m}.".split(".") for m in (module, other))
    if LAYERS.index(below) > LAYERS.index(layer):
        return False
    if layer == below == "experiments":
        return part in {folder, "files", "haste", "progress", "shell", *LABORATORY[folder]}
    if part in CHAPTERS:
        rival_models = folder == part == "industry" and inside[0] != within[0]
        return part in {folder, *BORROWS.get(folder, ())} and not rival_models
    if folder in CHAPTERS or layer != below:
        return True
    rank = {name: place for place, name in enumerate(SHARED)}
    return rank.get(part, 0) <= rank.get(folder, 0)


def test_folders_import_only_what_they_may():
    assert [(m, other) for m in GRAPH for other in GRAPH[m] if not may_import(m, other)] == []


@pytest.mark.parametrize(
    ("module", "other"),
    [
        ("dgp.entry.game", "estimators.base"),
        ("dgp.base", "dgp.numerics.logit"),
        ("estimators.core.gmm", "estimators.demand.blp"),
        ("estimators.core.gmm", "estimators.inference.bootstrap"),
        ("estimators.entry.npl", "estimators.games.npl"),
        ("estimators.industry.quota_cartel.incentive", "dgp.industry.random_mover.game"),
        ("experiments.engine.runner", "experiments.results.dataset"),
        ("experiments.report.page", "dgp.production.firms"),
    ],
)
def test_the_rule_refuses_an_import_against_the_grain(module, other):
    assert not may_import(module, other)


def test_no_import_is_by_an_old_path_or_in_a_circle():
    assert {other for others in GRAPH.values() for other in others} <= TREES.keys()
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(TREES)


def test_a_chapter_lists_its_methods_and_nothing_else():
    files = catalogue.PACKAGED.glob("estimator/*/*.yaml")
    methods = {catalogue.read_yaml(file)["_target_"].rpartition(".")[0] for file in files}
    listed = {
        ".".join(["iolab", *file.relative_to(ROOT).with_suffix("").parts])
        for chapter in (*CHAPTERS, "markov")
        for file in (ROOT / "estimators" / chapter).rglob("[a-z]*.py")
        if "shared" not in file.relative_to(ROOT).parts
    }
    assert listed == methods


def test_a_types_name_means_one_thing():
    """Only DGPs and methods, which configs name, may share one across chapters."""
    named = "".join(file.read_text() for file in catalogue.PACKAGED.rglob("*.yaml"))
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(f"iolab.{module}.{node.name}\n")
    repeated = [paths for paths in homes.values() if len(paths) > 1]
    assert [paths for paths in repeated if not all(path in named for path in paths)] == []


def unlabelled_peeks(tree):
    """Lines that read the truth or latent draws outside a class with `infeasible = True`."""
    lines = []
    for top in tree.body:
        statements = map(ast.unparse, top.body) if isinstance(top, ast.ClassDef) else ()
        if not {"infeasible = True", "infeasible: ClassVar[bool] = True"} & set(statements):
            for node in ast.walk(top):
                name = getattr(node, "attr", getattr(node, "value", None))
                lines += [node.lineno] if name in ("truth", "latent") else []
    return lines


def test_only_infeasible_estimators_touch_what_is_unobserved():
    peeks = {m: unlabelled_peeks(tree) for m, tree in TREES.items() if m.startswith("estimators")}
    assert {module: lines for module, lines in peeks.items() if lines} == {}


@pytest.mark.parametrize(
    ("label", "read", "caught"),
    [
        ("infeasible = True", "sample.latent", False),
        ("'It is infeasible.'", "sample.latent", True),
        ("infeasible = False", "dgp.truth", True),
        ("pass", "getattr(sample, 'latent')", True),
    ],
)
def test_only_the_label_itself_excuses_a_peek(label, read, caught):
    source = f"class Method:\n  {label}\n  def fit(self, sample):\n    return {read}"
    assert bool(unlabelled_peeks(ast.parse(source))) == caught


def test_compiled_functions_use_nothing_from_other_files():
    """numba's cache would keep the other file's old code."""
    for file, tree in TREES.items():
        foreign = {name for name, module in imports(tree) if module.startswith("iolab")}
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and "jit" in ast.dump(
                ast.Tuple(node.decorator_list)
            ):
                names = (n for part in node.body for n in ast.walk(part) if isinstance(n, ast.Name))
                assert not foreign & {name.id for name in names}, (file, node.name)
