"""The offline studies that stand in for first studies whose files could not be downloaded.

``btm.toml`` is never changed for them. The workspace lists the studies that are waiting, and its
settings are read with their stand-ins laid over.
"""

import json
from pathlib import Path

from btm_pipeline.config import Config, StudyConfig, parse_config
from btm_pipeline.config.template import template
from btm_pipeline.contract import Starter, get_indicator
from btm_pipeline.files import write_text

_FILE = "waiting.json"


def waiting(root: Path) -> set[str]:
    """The studies whose files could not be downloaded at the last try."""
    try:
        return set(json.loads((root / _FILE).read_text(encoding="utf-8")))
    except FileNotFoundError:
        return set()


def set_waiting(root: Path, names: set[str]) -> None:
    """Record which studies are waiting for their files."""
    if not names:
        (root / _FILE).unlink(missing_ok=True)
    elif names != waiting(root):
        write_text(root / _FILE, json.dumps(sorted(names)))


def is_starter(name: str, study: StudyConfig) -> bool:
    """Whether a study has the name and source that ``btm init`` gives."""
    newest = get_indicator(study.indicator).starters.get("newest")
    return newest is not None and (newest.name, newest.source) == (name, study.source)


def stand_in(study: StudyConfig) -> Starter | None:
    """What ``btm init --offline`` would write in a study's place."""
    return get_indicator(study.indicator).starters.get("offline")


def with_stand_ins(config: Config, root: Path) -> Config:
    """The settings with a stand-in for each waiting study: another source, or another study."""
    studies = dict(config.studies)
    for name in sorted(waiting(root) & studies.keys()):
        study = studies[name]
        if not is_starter(name, study) or (other := stand_in(study)) is None:
            continue
        if other.name == name:
            brought, changes = get_indicator(study.indicator).weights, {"source": other.source}
            if study.source in brought and study.weights == brought[study.source]:
                changes["weights"] = brought[other.source]
            studies[name] = study.model_copy(update=changes)
        else:
            offline = parse_config(template("offline")).studies[other.name]
            studies.setdefault(other.name, offline.model_copy(update={"sampler": study.sampler}))
    return config.model_copy(update={"studies": studies})
