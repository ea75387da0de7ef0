"""Find the files that nothing current or registered needs."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from btm_pipeline.errors import InputError
from btm_pipeline.workspace.files import DRAFT, is_locked
from btm_pipeline.workspace.grid import Grid
from btm_pipeline.workspace.records import Result


def prunable(grid: Grid) -> Iterator[Path]:
    """Old fits, superseded summaries and datasets, and what killed writers left.

    Registered versions are kept with their data. So are the results of the data last read, even
    if a newer file is waiting, and the grid's fits whose summaries are unfinished.
    """
    study = grid.study
    kept: list[Result] = list(study.registry().versions)
    configured = grid.configured()
    for cell in grid.cells():
        fits = []
        with suppress(InputError):
            fits = [grid.latest(cell.partition), grid.result(cell.partition)]
        if cell.partition in configured:
            fits = [result for result in fits if study.posterior_folder(result).exists()]
        else:
            fits = [result for result in fits if study.is_complete(result)]
        kept += fits
        if not fits and (cell.state == "stale" or cell.partition not in configured):
            yield from filter(Path.exists, [study.attempt_file(cell.partition)])

    parts = study.posterior_folder, study.estimates_folder, study.predictions_folder
    needed = {part(result) for result in kept for part in (*parts, study.figures_folder)}
    needed |= {study.data_folder(data.key) for data in [study.data, *(each.data for each in kept)]}
    needed.add(study.raw_folder(study.data.key))
    fit_folders = {study.fit_folder(result) for result in kept}
    for folder in sorted(study.folder.glob("fits/*")):
        if any(map(is_locked, folder.glob(".*.lock"))):
            continue  # A run launched from the UI is writing here.
        if folder not in fit_folders:
            yield folder
            continue
        for part in sorted(folder.iterdir()):
            if part.is_dir() and part not in needed and not part.name.startswith("aggregates-"):
                yield part
    for pattern in ("data/*", "raw/*", f"{DRAFT}*"):
        yield from (path for path in sorted(study.folder.glob(pattern)) if _spare(path, needed))


def size_of(path: Path) -> int:
    """The bytes in a file or folder."""
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def _spare(path: Path, needed: set[Path]) -> bool:
    return path not in needed and path.suffix != ".lock"
