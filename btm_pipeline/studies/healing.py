"""Mend a workspace's lost and cut files, and say what cannot be had again.

``mend_files`` comes before a run, and puts back whatever has a true copy elsewhere. The run then
makes the current results again. ``mend_versions`` comes last, for earlier versions and leftovers.
"""

import logging
from contextlib import suppress
from pathlib import Path

from btm_pipeline.errors import BtmError
from btm_pipeline.files import discard, link_file, replacing
from btm_pipeline.keys import checksum
from btm_pipeline.store import damage
from btm_pipeline.store.manifests import MANIFEST, damage_in, is_whole, read_manifest
from btm_pipeline.store.records import Version
from btm_pipeline.store.spares import damage_to_pair, mend_pair, remove_both
from btm_pipeline.store.study import Study
from btm_pipeline.studies import fitting, ingest
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.pruning import needed_folders, unlisted_versions
from btm_pipeline.studies.round_data import round_dataset

log = logging.getLogger(__name__)


def mend_files(root: Path) -> None:
    """Restore records from their spares, and results' files from any true copy of them."""
    for file in damage.files_with_spares(root):
        faults = damage_to_pair(file)
        if mend_pair(file):
            for fault in faults:
                log.warning("%s. It is restored from its other copy.", fault.within(root))
        elif faults and file.name != "registry.json":  # Its loss must stay visible to the study.
            remove_both(file)
            name = file.relative_to(root).as_posix()
            log.warning("%s and its spare are lost. It is made anew.", name)
    for folder in damage.listed_folders(root):
        restore_copies(root, folder)
    for folder in damage.add_manifests(root):
        name = (folder / MANIFEST).relative_to(root).as_posix()
        log.warning("%s is missing or cut short. It is written again.", name)


def restore_copies(root: Path, folder: Path) -> None:
    """Put back each damaged file of a folder for which the workspace holds the very same bytes."""
    listed = read_manifest(folder)
    if not listed:
        return
    for fault in damage_in(folder):
        size, sha256 = listed[fault.path]
        namesakes = (
            file for top in ("studies", "mlflow") for file in (root / top).rglob(fault.path.name)
        )
        copies = (f for f in namesakes if f.stat().st_size == size and checksum(f) == sha256)
        if copy := next(copies, None):
            with replacing(fault.path) as draft:
                link_file(copy, draft)
            log.warning("%s. It is restored from a true copy.", fault.within(root))


def mend_versions(study: Study) -> None:
    """Rebuild the damaged files of a study's versions, and drop damaged folders that none needs."""
    versions = study.registry().versions
    for version in versions:
        with suppress(BtmError):  # What is left is named below.
            _rebuild(study, version)
        _warn_of_losses(study, version)
    needed, unlisted = needed_folders(study, versions), unlisted_versions(study)
    for folder in damage.listed_folders(study.root, study.name):
        is_leftover = folder not in needed and folder.parent.name not in unlisted
        if folder.is_relative_to(study.folder) and is_leftover and (faults := damage_in(folder)):
            discard(folder)
            log.warning(
                "%s. Its folder is removed, and is made again when it is needed.",
                faults[0].within(study.root),
            )


def _warn_of_losses(study: Study, version: Version) -> None:
    """Say what a version can no longer serve, and which file to restore from a backup."""
    effects = {
        study.posterior_folder(version): "its draws, which targets, updates and its report need",
        study.estimates_folder(version): "its estimates",
        study.data_folder(version.data.key): "its observations, which `btm diff` and targets need",
    }
    for folder, effect in effects.items():
        if not is_whole(folder):
            path = faults[0].path if (faults := damage_in(folder)) else folder
            loss = f"version {version.version} has lost {effect}"
            log.warning("%s: %s. Restore %s from a backup.", study.name, loss, path)


def _rebuild(study: Study, version: Version) -> None:
    """Make a version's files again, as far as today's settings and code give the same ones."""
    data, folder = version.data, study.data_folder(version.data.key)
    if not is_whole(folder) and data.reading == ingest.reading_key(study, data.source.sha256):
        if not data.round:
            again = ingest.dataset_from(study, data.source, aloud=False)
        elif ingest.data_key(study, data.source) == ingest.raw_key(data):
            again = round_dataset(study, data.round.champion)
        else:
            return
        restore_copies(study.root, folder)
        if again.key == data.key:
            log.warning("%s: the data of version %d is read again.", study.name, version.version)
    if not is_whole(study.posterior_folder(version)):
        grid = Grid(study.with_data(data))
        if grid.latest(version.partition).key == version.key:
            fitting.store_posterior(grid, version, grid.attempt(version.partition).engine)
    if not is_whole(study.estimates_folder(version)):
        fitting.store_estimates(study, version)
