"""What `iolab list STUDY` prints."""

from collections.abc import Sequence

from iolab.experiments.study.overrides import Change, spell
from iolab.experiments.study.reference import Key, StudyKeys

_WIDEST = 36  # of the first column, beyond which an entry pushes its own meaning along


def _meaning(key: Key) -> str:
    return f"{key.about} ({key.allowed})".strip() if key.allowed else key.about


def _aligned(pairs: Sequence[tuple[str, str]]) -> list[str]:
    width = max((len(left) for left, _ in pairs if len(left) <= _WIDEST), default=0)
    return [f"{left:<{width}}  {right}".rstrip() for left, right in pairs]


def _settings(keys: Sequence[Key]) -> list[str]:
    return _aligned([(f"{key.key}={spell(key.value)}", _meaning(key)) for key in keys])


def study_text(study: StudyKeys) -> str:
    config, methods = study.config, []
    sharing: dict[tuple[str, str], list[str]] = {}
    for name, keys in study.estimators.items():
        own = {key.key.removeprefix(f"estimators.{name}."): key for key in keys}
        words = [f"{option}={spell(key.value)}" for option, key in own.items()]
        methods.append((name, " ".join(words + ["(infeasible)"] * (name in study.infeasible))))
        for option, key in own.items():
            sharing.setdefault((option, _meaning(key)), []).append(name)
    sections = {
        f"{config['experiment']}: {config['title']}": [config["question"], config["lesson"]],
        "what `run` sweeps": [Change(k, tuple(values)).word() for k, values in study.sweep.items()],
        "options": _settings([Key("replications", config["replications"]), *study.dgp]),
        "estimators (options are estimators.NAME.OPTION)": _aligned(methods),
        "their options": _aligned(
            [(f"{o} ({', '.join(names)})", about) for (o, about), names in sharing.items() if about]
        ),
        "columns": _settings(study.columns),
        "known facts": _settings(study.known),
    }
    return "\n\n".join(
        "\n  ".join([title, *(lines or ["none"])]) for title, lines in sections.items()
    )
