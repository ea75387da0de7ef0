"""Bring a workspace of an earlier format up to today's.

No result is renamed or deleted. Each step replaces one file and can be repeated, and the
stamp is written last, so a migration that is killed is finished by the next command.
"""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from btm_pipeline import keys
from btm_pipeline.compat.rereading import read_again
from btm_pipeline.contract import STACK
from btm_pipeline.errors import BtmError
from btm_pipeline.files import lock_file, locked
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.adoption import FIRST_REVISION, Adopted, AdoptedFit
from btm_pipeline.store.damage import add_manifests, files_with_spares
from btm_pipeline.store.records import FitRecord, Partition, Weighting
from btm_pipeline.store.registry import Registry
from btm_pipeline.store.spares import mend_pair
from btm_pipeline.store.stamp import FORMAT, Stamp, stored_format
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import estimates_key, predictions_key
from btm_pipeline.studies.ingest import reading_key
from btm_pipeline.studies.weights import mixing_key, weights_key, weights_table

log = logging.getLogger(__name__)


# Format 1 named results by hashes of source files. These are the released ones.
_MODEL_CODE = ("d891e51f3e7c", "179617810139", "b3cc297911cf", "ab54dbd823d3")
_SUMMARY_CODE = "74f4932ad9dace2c"


def migrate(root: Path, studies: Callable[[], list[Study]]) -> None:
    """Migrate the workspace if it needs it. ``studies`` gives those of its ``btm.toml``."""
    if stored_format(root) == FORMAT:
        return
    try:
        with locked(lock_file(root, "migration"), "upgrading this workspace"):
            if stored_format(root) == FORMAT:
                return
            if stored_format(root) == 1:
                _from_format_1(root, studies())
                Stamp(format=2).write(root / "workspace.json")
            _from_format_2(root, studies)
            Stamp().write(root / "workspace.json")
    except OSError as error:
        raise BtmError(
            f"{root} must be upgraded once, which needs to write to it: {error}. "
            "If it is read-only, open a copy."
        ) from error
    log.info("Upgraded %s to format %d. Its fits are kept.", root, FORMAT)


def _from_format_1(root: Path, studies: list[Study]) -> None:
    """Format 2 names results by revisions, and adopts those that were named by source files."""
    listed = {study.folder: study for study in studies}
    for folder in sorted(root.glob("studies/*/")):
        if study := listed.get(folder):
            _migrate_study(study)
        elif folder.is_dir():
            Adopted(fits=list(_released_fits(folder))).write(folder / "adopted.json")


def _from_format_2(root: Path, studies: Callable[[], list[Study]]) -> None:
    """Format 3 has manifests and spares, keeps each version's weights, and has fuller data keys."""
    for data_file in sorted(root.glob("studies/*/data.json")):
        file = data_file.with_name("registry.json")
        if Registry.find(file) is None:
            had_one = any(root.glob(f"mlflow/logged/*/{file.parent.name}/mirror.json"))
            Registry(lost=had_one or file.exists()).write(file)
    add_manifests(root)
    for study in studies():
        _pin_weights(study)
        if study.has_data and study.data.reading == reading_key(study, study.data.source.sha256):
            data = read_again(study)
            if data and data != study.data:
                data.write(study.data_file)
    for file in files_with_spares(root):
        mend_pair(file)
    (root / "mlflow" / "location.txt").unlink(missing_ok=True)


def _pin_weights(study: Study) -> None:
    """Give the versions the weights that the workspace has kept, and the groups of ``btm.toml``."""
    config, kept, registry = study.config, study.kept("weights"), study.registry()
    if not (config.weights and kept and registry.versions):
        return
    weighting = Weighting(source=kept, read_options=config.weights_read, groups=config.groups)
    for version in registry.versions:
        version.weighting = version.weighting or weighting
    registry.write(study.registry_file)
    with suppress(BtmError):
        _adopt_mixed_estimates(study, weighting)


def _adopt_mixed_estimates(study: Study, weighting: Weighting) -> None:
    """Keep estimates for all women current, if today's reader gives the weights that mixed them.

    Format 2 named them by the file of weights alone, and not by the code that read it.
    """
    sha256, options = weighting.source.sha256, weighting.read_options
    was = weights_key(sha256, options)
    stored = [each for each in study.registry().versions if each.populations == was]
    if stored:
        tables = study.summary(stored[-1], "populations"), weights_table(study, weighting)
        if len(set(map(keys.table_key, tables))) == 1:
            adopted = study.adopted()
            adopted.summaries[mixing_key(sha256, options)] = was
            adopted.write(study.adopted_file)


def _migrate_study(study: Study) -> None:
    """Adopt the fits, summaries and choices of one study of format 1."""
    data = read_again(study)
    if not study.adopted_file.exists():
        adopted = Adopted(fits=list(_released_fits(study.folder)))
        if study.has_data and keys.SUMMARIES_REVISION == FIRST_REVISION:
            horizon = study.config.horizon
            adopted.summaries[estimates_key(study)] = keys.digest(horizon, _SUMMARY_CODE)
            if data:
                stored = keys.digest(study.data.key, _SUMMARY_CODE)
                adopted.summaries[predictions_key(study, data)] = stored
        adopted.stacks = [folder.name for folder in sorted(study.folder.glob(f"fits/{STACK}_*"))]
        adopted.write(study.adopted_file)
    if data:
        data.write(study.data_file)
    _restate_choices(study)


def _released_fits(study_folder: Path) -> Iterator[AdoptedFit]:
    """The fits in a folder of format 1 that were sampled by released code."""
    for file in sorted(study_folder.glob("fits/*/posterior/fit.json")):
        key, record = file.parents[1].name, FitRecord.read(file.parent / "record.json")
        if record.parameters["code_version"] in _MODEL_CODE:
            fit = json.loads(file.read_text(encoding="utf-8"))
            yield AdoptedFit(
                key=key,
                indicator=fit["indicator"],
                partition=Partition(fit["spec"], fit["cutoff"]),
                simulated=key.endswith(keys.digest(fit["key"], True)),
                data_hash=record.parameters["data_hash"],
                model=fit["model"],
                sampler=SamplerSettings(**record.group("sampler")),
            )


def _restate_choices(study: Study) -> None:
    """Turn format 1's choices by hand, which named fits, into rejections of a spec on some data."""
    registry = study.registry()
    if not any(promotion.by_hand for promotion in registry.promotions):
        return
    versions, registry.rejections = {each.key: each for each in registry.versions}, []
    for before, choice in pairwise([None, *registry.promotions]):
        if choice and choice.by_hand:
            seen = [each for each in registry.versions if each.date <= choice.date]
            choice.holds_for = study.data_keys(seen[-1].data)
            chosen = versions[choice.key]
            if before and chosen.version < (left := versions[before.key]).version:
                registry.reject(left.spec, study.data_keys(left.data))
            registry.accept(chosen.spec, study.data_keys(chosen.data))
    registry.write(study.registry_file)
