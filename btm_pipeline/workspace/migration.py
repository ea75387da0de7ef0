"""Bring a workspace of an earlier format up to today's.

Nothing stored is renamed or deleted. Each step replaces one file and can be repeated, and the
stamp is written last, so a migration that is killed is finished by the next command.
"""

import json
import logging
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

from btm_pipeline import keys
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.models.specs import STACK
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.workspace.adoption import FIRST_REVISION, Adopted, AdoptedFit
from btm_pipeline.workspace.files import locked
from btm_pipeline.workspace.grid import estimates_key, predictions_key
from btm_pipeline.workspace.records import FitRecord, Partition, Record
from btm_pipeline.workspace.rereading import read_again
from btm_pipeline.workspace.study import Study

log = logging.getLogger(__name__)

#: Raised whenever older software could misread a workspace.
FORMAT = 2

# Format 1 named results by hashes of source files. These are the released ones.
_MODEL_CODE = ("d891e51f3e7c", "179617810139", "b3cc297911cf", "ab54dbd823d3")
_SUMMARY_CODE = "74f4932ad9dace2c"


class Stamp(Record):
    """``workspace.json``."""

    format: int = FORMAT


def stored_format(root: Path) -> int:
    """The workspace's format. A new one is stamped, and one from later software is refused."""
    stamp = Stamp.find(root / "workspace.json")
    if stamp is None:
        stamp = Stamp(format=1 if (root / "studies").exists() else FORMAT)
        stamp.write(root / "workspace.json")
    if not 1 <= stamp.format <= FORMAT:
        raise InputError(
            f"{root} has format {stamp.format}, and this btm-pipeline reads format "
            f"{FORMAT}. Upgrade btm-pipeline."
        )
    return stamp.format


def migrate(root: Path, studies: Callable[[], list[Study]]) -> None:
    """Migrate the workspace if it needs it. ``studies`` gives those of its ``btm.toml``."""
    if stored_format(root) == FORMAT:
        return
    try:
        with locked(root / "locks" / "migration.lock", "upgrading this workspace"):
            if stored_format(root) == FORMAT:
                return
            listed = {study.folder: study for study in studies()}
            for folder in sorted(root.glob("studies/*/")):
                if study := listed.get(folder):
                    _migrate_study(study)
                elif folder.is_dir():
                    Adopted(fits=list(_released_fits(folder))).write(folder / "adopted.json")
            Stamp().write(root / "workspace.json")
    except OSError as error:
        raise BtmError(
            f"{root} must be upgraded once, which needs to write to it: {error}. "
            "If it is read-only, open a copy."
        ) from error
    log.info("Upgraded %s to format %d. Its fits are kept.", root, FORMAT)


def _migrate_study(study: Study) -> None:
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
    """Format 1 noted the fits that a person had passed over. Now it is their data and spec."""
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
