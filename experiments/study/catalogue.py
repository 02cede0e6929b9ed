"""Find the YAML files of studies and DGPs, by name. Nothing heavy is imported."""

from pathlib import Path
from typing import Any

import yaml

import iolab.conf
from iolab.dgp.errors import InputError, unknown

PACKAGED = Path(iolab.conf.__file__).parent


def choices(group: str, config_dir: Path | None = None, chapter: str = "") -> dict[str, Path]:
    """A group's files by name. A user's own wins over the packaged one of the same name."""
    if config_dir is not None and not config_dir.is_dir():
        raise InputError(f"--config-dir: there is no folder '{config_dir}'")
    roots = [PACKAGED] if config_dir is None else [PACKAGED, config_dir]
    return {p.stem: p for root in roots for p in sorted((root / group / chapter).rglob("*.yaml"))}


def find(group: str, name: object, config_dir: Path | None = None) -> Path:
    """The file of `bus`, or of `dynamics/bus`."""
    chapter, _, short = str(name).rpartition("/")
    files = choices(group, config_dir, chapter)
    if short not in files:
        what = {"experiment": "study", "dgp": "DGP"}.get(group, group)
        raise unknown(what, name, files or choices(group, config_dir))
    return files[short]


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        content = yaml.load(path.read_text(encoding="utf-8-sig"), loader)
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values")
    return content


def studies(config_dir: Path | None = None) -> list[dict[str, str]]:
    """Each study's name, chapter, title, question and lesson."""
    found = []
    for name, path in choices("experiment", config_dir).items():
        chapter = path.parent.name if path.is_relative_to(PACKAGED) else "your own"
        study = read_yaml(path)
        words = {key: study.get(key, "") for key in ("title", "question", "lesson")}
        found.append({"study": name, "chapter": chapter, **words})
    return found


def listing(config_dir: Path | None = None) -> str:
    """Every study with its title, by chapter."""
    chapters: dict[str, list[str]] = {}
    for each in studies(config_dir):
        chapters.setdefault(each["chapter"], []).append(f"  {each['study']:<24}{each['title']}")
    return "\n".join("\n".join([chapter, *lines]) for chapter, lines in chapters.items())
