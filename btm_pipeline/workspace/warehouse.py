"""``warehouse.duckdb``: every study's tables in one file, built aside and then swapped in."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd

from btm_pipeline.contract import get_indicator
from btm_pipeline.files import locked, remove_drafts, removing, replacing
from btm_pipeline.keys import digest, outputs_version
from btm_pipeline.store.records import FULL, Record, StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import WEIGHTED_TABLES, aggregates_version, has_aggregates
from btm_pipeline.studies.downloads import ROLES, Downloads
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.selection import servable
from btm_pipeline.studies.tables import FIT_TABLES, TABLES, Query, read_table
from btm_pipeline.studies.weights import present_weighting_key
from btm_pipeline.workspace.core import Workspace


class Contents(Record):
    """``warehouse.json``. It is a separate file because a notebook may have the database locked."""

    key: str
    rows: dict[str, int]


def outputs_key(grid: Grid) -> str:
    """A key that changes whenever any table of the study does."""
    study = grid.study
    records = [study.config, study.data, study.registry(), study.kept("weights"), *grid.results()]
    editions = [len(Downloads.of(study, role).editions) for role in ROLES]
    served = servable(grid)
    aggregates = present_weighting_key(study), has_aggregates(study, served) if served else None
    dumped = [record.model_dump(mode="json") if record else None for record in records]
    return digest(dumped, editions, aggregates, aggregates_version())


def build_warehouse(workspace: Workspace) -> dict[str, int]:
    """Bring the warehouse up to date, and count the rows of each table.

    Whoever has the old file open goes on reading it, and sees the new one after reconnecting.
    On Windows they must close it first.
    """
    target, note = workspace.warehouse_file, workspace.root / "warehouse.json"
    with locked(workspace.lock_file("warehouse")):
        grids = [workspace.grid(name) for name in workspace.config.studies]
        grids = [grid for grid in grids if grid.study.has_data]
        key = digest([(g.study.name, outputs_key(g)) for g in grids], outputs_version())
        contents = Contents.find(note)
        if contents and contents.key == key and target.exists():
            return contents.rows

        parts = defaultdict(list)
        for grid in grids:
            for name, table in _tables(grid):
                labelled = table.assign(simulated=grid.study.data.simulated)
                labelled.insert(0, "study", grid.study.name)
                parts[name].append(labelled)
        tables = {name: _joined(frames) for name, frames in parts.items()}
        remove_drafts(target)
        with ExitStack() as after_swap, replacing(target) as draft, TemporaryDirectory() as scratch:
            _write(built := str(Path(scratch, target.name)), tables)  # DuckDB misreads ? in paths.
            shutil.move(built, draft)
            # A notebook's unsaved writes belong to the old file, and would corrupt the new one.
            after_swap.enter_context(removing(target.with_name(f"{target.name}.wal")))
        rows = {name: len(table) for name, table in tables.items()}
        Contents(key=key, rows=rows).write(note)
        return rows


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


def _write(path: str, tables: dict[str, pd.DataFrame]) -> None:
    # The old storage format lets DuckDB 1.x, which R users have, open the file.
    settings: dict = {
        "storage_compatibility_version": "v1.0.0",
        "autoinstall_known_extensions": False,
    }
    try:
        with duckdb.connect(path, config=settings) as database:
            for name, table in tables.items():
                database.from_df(table).create(name)
            database.execute("CHECKPOINT")  # Closing does this too, but hides a full disk.
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from error
