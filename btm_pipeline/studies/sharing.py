"""Studies that need the same posterior. It is sampled once, and each keeps a copy."""

from pathlib import Path

from btm_pipeline.config import Config, StudyConfig
from btm_pipeline.contract import STACK
from btm_pipeline.store.manifests import is_whole
from btm_pipeline.store.records import FitRecord, Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies.planning import written_grid


def stored_elsewhere(study: Study, key: str) -> Path | None:
    """The folder of any study's posterior with this key, unless more attempts could better it."""
    for file in sorted(study.folder.parent.glob(f"*/fits/{key}/posterior/record.json")):
        if not is_whole(file.parent):
            continue
        record = FitRecord.read(file)
        if not record.ran_out or record.budget >= study.config.sampler.attempts:
            return file.parent
    return None


def lenders(config: Config, name: str) -> dict[str, list[Partition]]:
    """The partitions that a study shares with earlier studies, by the first to have each.

    This is judged from the settings alone, before any data is read.
    """
    study, shared = config.studies[name], {}
    left = [each for each in written_grid(study) if each.spec != STACK]
    for other, settings in config.studies.items():
        if other == name:
            break
        if not (study.base or settings.base) and _fit_settings(settings) == _fit_settings(study):
            shared[other] = [each for each in left if each in written_grid(settings)]
            left = [each for each in left if each not in shared[other]]
    return {other: partitions for other, partitions in shared.items() if partitions}


def _fit_settings(study: StudyConfig) -> tuple[object, ...]:
    """The settings that must agree for two studies to have the same posteriors."""
    data = study.indicator, Path(study.source), study.read, study.step, study.exclude
    return *data, study.model, study.sampler.drawing
