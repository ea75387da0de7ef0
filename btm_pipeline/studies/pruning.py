"""Find the files that nothing current or registered needs."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from btm_pipeline.errors import InputError
from btm_pipeline.files import DRAFT, is_locked
from btm_pipeline.store.records import FULL, StoredFit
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
    unlisted = protected_fits(study) - {version.key for version in kept}
    configured = grid.configured()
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

    parts = study.posterior_folder, study.estimates_folder, study.predictions_folder
    needed = {part(result) for result in kept for part in (*parts, study.figures_folder)}
    needed |= {study.data_folder(data.key) for data in [study.data, *(each.data for each in kept)]}
    needed.add(study.raw_folder(raw_key(study.data)))
    fit_folders = {study.fit_folder(result) for result in kept}
    for folder in sorted(study.folder.glob("fits/*")):
        if any(map(is_locked, folder.glob(".*.lock"))):
            continue  # A run launched from the UI is writing here.
        if folder.name in unlisted:
            continue
        if folder not in fit_folders:
            yield folder
            continue
        for part in sorted(folder.iterdir()):
            if part.is_dir() and part not in needed and not part.name.startswith("aggregates-"):
                yield part
    for pattern in ["data/*"] * (not unlisted) + ["raw/*", f"{DRAFT}*"]:
        yield from (path for path in sorted(study.folder.glob(pattern)) if _spare(path, needed))


def protected_fits(study: Study) -> set[str]:
    """The stored fits that are or may be versions, even if the registry no longer lists them."""
    stored = {folder.name for folder in study.folder.glob(f"fits/*_{FULL}_*")}
    registry = study.registry()
    if registry.lost:
        return stored
    notes = with_spares(study.root, f"mlflow/logged/*/{study.name}/mirror.json")
    registered = b" ".join(filter(None, map(read_either, notes)))
    return {key for key in stored if key.encode() in registered} | {
        version.key for version in registry.versions
    }


def size_of(path: Path) -> int:
    """The bytes in a file or folder."""
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def _spare(path: Path, needed: set[Path]) -> bool:
    return path not in needed and path.suffix != ".lock"
