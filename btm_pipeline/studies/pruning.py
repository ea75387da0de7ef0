"""Find the files that nothing current or registered needs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from btm_pipeline.errors import InputError
from btm_pipeline.files import DRAFT, is_locked
from btm_pipeline.store.records import FULL, StoredFit
from btm_pipeline.store.registry import Registry
from btm_pipeline.store.spares import read_either, spare_of, with_spares
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.ingest import raw_key


def prunable(grid: Grid) -> Iterator[Path]:
    """Old fits, superseded summaries and datasets, and what killed writers left.

    Registered versions are kept with their data. So are the results of the data last read, even
    if a newer file is waiting, and the grid's fits whose summaries are unfinished.
    """
    study = grid.study
    kept: list[StoredFit] = list(study.registry().versions)
    unlisted, configured = unlisted_versions(study), grid.configured()
    for cell in grid.cells():
        fits = []
        with suppress(InputError):
            fits = [grid.latest(cell.partition), grid.result(cell.partition)]
        if cell.partition in configured or cell.state == "damaged":
            fits = [result for result in fits if study.posterior_folder(result).exists()]
        else:
            fits = [result for result in fits if study.is_complete(result)]
        kept += fits
        if not fits and (cell.state == "stale" or cell.partition not in configured):
            attempt = study.attempt_file(cell.partition)
            yield from filter(Path.exists, [spare_of(attempt), attempt])

    needed = needed_folders(study, kept) | set(map(study.figures_folder, kept))
    needed.add(study.raw_folder(raw_key(study.data)))
    fit_folders = {study.fit_folder(result) for result in kept}
    for folder in sorted(study.folder.glob("fits/*")):
        is_being_written = any(map(is_locked, folder.glob(".*.lock")))
        if is_being_written or folder.name in unlisted:
            continue
        if folder not in fit_folders:
            yield folder
            continue
        for part in sorted(folder.iterdir()):
            if part.is_dir() and part not in needed and not part.name.startswith("aggregates-"):
                yield part
    # A version that the registry has lost may have been fitted to any of the datasets.
    for pattern in ["raw/*", f"{DRAFT}*"] if unlisted else ["data/*", "raw/*", f"{DRAFT}*"]:
        paths = sorted(study.folder.glob(pattern))
        yield from (path for path in paths if path not in needed and path.suffix != ".lock")


def needed_folders(study: Study, results: Sequence[StoredFit]) -> set[Path]:
    """The folders of these results, of the datasets that they came from, and of the latest one."""
    datasets = {study.data_folder(each.key) for each in [study.data, *(r.data for r in results)]}
    return datasets.union(*map(study.folders_of, results))


def unlisted_versions(study: Study) -> set[str]:
    """The keys of stored fits that were or may have been versions, but that the registry lacks.

    They are never deleted, so that a registry restored from a backup finds its versions again.
    """
    registry = study.registry()
    stored = {folder.name for folder in study.folder.glob(f"fits/*_{FULL}_*")}
    unlisted = stored - {version.key for version in registry.versions}
    rested_on = _rested_on(study)
    notes = with_spares(study.root, f"mlflow/logged/*/{study.name}/mirror.json")
    registered = b" ".join(filter(None, map(read_either, notes)))
    return {
        key for key in unlisted if registry.lost or key.encode() in registered or key in rested_on
    }


def _rested_on(study: Study) -> set[str]:
    """The keys of a study's fits that a version of any round rests on, in btm.toml or not."""
    registries = map(Registry.find, with_spares(study.root, "studies/*/registry.json"))
    rounds = [each.data.round for found in registries if found for each in found.versions]
    return {made.champion.key for made in rounds if made and made.base == study.name}


def size_of(path: Path) -> int:
    """The bytes in a file or folder."""
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
