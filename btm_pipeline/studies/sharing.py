"""Studies that need the same posterior. It is sampled once, and each keeps a copy."""

from pathlib import Path

from btm_pipeline.config import Config, StudyConfig
from btm_pipeline.contract import STACK
from btm_pipeline.store.manifests import is_whole
from btm_pipeline.store.records import FitRecord, Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies.planning import written_grid


def stored_elsewhere(study: Study, key: str) -> Path | None:
    """Another study's posterior of this key, unless more attempts could better it."""
    for file in sorted(study.folder.parent.glob(f"*/fits/{key}/posterior/record.json")):
        if not is_whole(file.parent):
            continue
        record = FitRecord.read(file)
        if not record.ran_out or record.budget >= study.config.sampler.attempts:
            return file.parent
    return None


def lenders(config: Config, name: str) -> dict[str, list[Partition]]:
    """The partitions that a study shares by its settings, under the first study to have each."""
    own, found = config.studies[name], {}
    left = [each for each in written_grid(own) if each.spec != STACK]
    for other, settings in config.studies.items():
        if other == name:
            break
        if _deciding(settings) == _deciding(own):
            found[other] = [each for each in left if each in written_grid(settings)]
            left = [each for each in left if each not in found[other]]
    return {other: shared for other, shared in found.items() if shared}


def _deciding(study: StudyConfig) -> tuple[object, ...]:
    data = study.indicator, Path(study.source), study.read, study.step
    return *data, study.model, study.sampler.drawing
