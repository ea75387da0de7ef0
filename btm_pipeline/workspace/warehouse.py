"""``warehouse.duckdb``: every study's tables in one file, built aside and then swapped in."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from pydantic import Field

from btm_pipeline.contract import get_indicator
from btm_pipeline.files import locked, remove_drafts, removing, replacing
from btm_pipeline.keys import checksum, digest, outputs_version
from btm_pipeline.store.records import FULL, Record, StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import WEIGHTED_TABLES, aggregates_version, has_aggregates
from btm_pipeline.studies.downloads import ROLES, Downloads
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.review import review_key
from btm_pipeline.studies.selection import servable
from btm_pipeline.studies.tables import FIT_TABLES, TABLES, Query, read_table
from btm_pipeline.studies.weights import present_weighting_key
from btm_pipeline.workspace.core import Workspace
from btm_pipeline.workspace.warehouse_file import replace_studies, write_whole


class Contents(Record):
    """``warehouse.json``. It is a separate file because a notebook may have the database locked."""

    key: str
    rows: dict[str, int]
    studies: dict[str, str] = Field(default_factory=dict)
    """A key for each study's tables."""
    sha256: str = ""


def outputs_key(grid: Grid) -> str:
    """A key that changes whenever any table of the study does."""
    study = grid.study
    records = [study.config, study.data, study.registry(), study.kept("weights"), *grid.results()]
    editions = [len(Downloads.of(study, role).editions) for role in ROLES]
    served = servable(grid)
    aggregates = present_weighting_key(study), has_aggregates(study, served) if served else None
    dumped = [record.model_dump(mode="json") if record else None for record in records]
    review = review_key(study, served) if served else None
    return digest(dumped, editions, aggregates, review, aggregates_version())


def build_warehouse(workspace: Workspace) -> dict[str, int]:
    """Bring the warehouse up to date, and count the rows of each table.

    Whoever has the old file open goes on reading it, and sees the new one after reconnecting.
    On Windows they must close it first.
    """
    target, note = workspace.warehouse_file, workspace.root / "warehouse.json"
    with locked(workspace.lock_file("warehouse")):
        grids = [workspace.grid(name) for name in workspace.config.studies]
        grids = [grid for grid in grids if grid.study.has_data]
        keys = {grid.study.name: digest(outputs_key(grid), outputs_version()) for grid in grids}
        contents, key = Contents.find(note), digest(list(keys.items()))
        if contents and contents.key == key and target.exists():
            return contents.rows
        remove_drafts(target)
        with ExitStack() as after_swap, replacing(target) as draft, TemporaryDirectory() as scratch:
            built = Path(scratch, target.name)  # DuckDB misreads ? in paths.
            changed = _changed_rounds(workspace, contents, keys)
            if contents and changed and _is_copied(target, built, contents.sha256):
                tables = _joined_tables([grid for grid in grids if grid.study.name in changed])
                rows = replace_studies(str(built), changed, tables)
            else:
                rows = write_whole(str(built), _joined_tables(grids))
            sha256 = checksum(built)
            shutil.move(built, draft)
            # A notebook's unsaved writes belong to the old file, and would corrupt the new one.
            after_swap.enter_context(removing(target.with_name(f"{target.name}.wal")))
        Contents(key=key, rows=rows, studies=keys, sha256=sha256).write(note)
        return rows


def _changed_rounds(
    workspace: Workspace, contents: Contents | None, keys: dict[str, str]
) -> set[str]:
    """The rounds whose tables have changed, if no other study's have."""
    was, studies = contents.studies if contents else {}, workspace.config.studies
    changed = {name for name in {*was, *keys} if was.get(name) != keys.get(name)}
    return changed if all(name in keys and studies[name].base for name in changed) else set()


def _is_copied(file: Path, copy: Path, sha256: str) -> bool:
    """Copy the warehouse, if it is still as it was built. A notebook may have written to it."""
    with suppress(OSError):
        if checksum(shutil.copyfile(file, copy)) == sha256:
            return True
    copy.unlink(missing_ok=True)
    return False


def _joined_tables(grids: list[Grid]) -> dict[str, pd.DataFrame]:
    """These studies' tables by name, each row with its study."""
    parts = defaultdict(list)
    for grid in grids:
        for name, table in _tables(grid):
            labelled = table.assign(simulated=grid.study.data.simulated)
            labelled.insert(0, "study", grid.study.name)
            parts[name].append(labelled)
    return {name: _joined(frames) for name, frames in parts.items()}


def _tables(grid: Grid) -> Iterator[tuple[str, pd.DataFrame]]:
    """A study's tables for the warehouse, each with its name.

    Tables of one fit hold what ``btm export`` serves, and ``all_estimates`` has every spec.
    """
    study, served = grid.study, servable(grid)
    for name in TABLES:
        if name not in FIT_TABLES:
            yield name, read_table(grid, Query(name))
        elif served and _is_at_hand(study, served, name):
            yield name, read_table(grid, Query(name)).assign(spec=served.spec)
    for result in grid.results():
        if result.cutoff == FULL:
            estimates = study.summary(result)
            converged = study.fit_record(result).converged
            yield "all_estimates", estimates.assign(spec=result.spec, converged=converged)


def _is_at_hand(study: Study, served: StoredFit, name: str) -> bool:
    """Whether a table of one fit can be had with no download and no simulation."""
    if name in WEIGHTED_TABLES:
        return has_aggregates(study, served)
    if name == "numbers":
        counts = get_indicator(study.config.indicator).counting is not None
        return counts and (
            has_aggregates(study, served) or bool(served.data.round and served.data.round.weighting)
        )
    return name != "progress" or served.data.round is not None


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate tables. Empty ones have no column types, so they count only if all are empty."""
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
