"""Remove the old fits and files that nothing needs."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from btm_pipeline.files import discard, locked
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.store.spares import is_spare
from btm_pipeline.studies.pruning import prunable, size_of
from btm_pipeline.tracking.runs import drop_artifacts
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace


@service
def clean(
    workspace: Workspace,
    studies: Sequence[str] = (),
    *,
    dry_run: bool = False,
    on_found: Callable[[Path], None] = lambda _path: None,
) -> Answer:
    """Remove old fits, and list each ``path`` within the workspace and its ``bytes``.

    Current and registered fits are always kept. A record's spare copy goes with it, unlisted.

    Args:
        workspace: The open workspace.
        studies: The studies' names. With none, all are cleaned.
        dry_run: List what would be removed, and remove nothing.
        on_found: Gets each path before it is removed, since a later removal may fail.

    >>> clean(workspace, dry_run=True).summary
    ['Would free 0.0 MB.']
    """
    store, rows, freed = Store(workspace), [], 0
    with locked(workspace.lock_file("run"), "this workspace"), store.writing():
        for grid in [workspace.grid(study) for study in studies or workspace.config.studies]:
            for path in list(prunable(grid)) if grid.study.has_data else []:
                size, within = size_of(path), path.relative_to(workspace.root)
                freed += size
                if not is_spare(path):
                    rows.append((str(within), size))
                    on_found(within)
                if not dry_run:
                    drop_artifacts(store, grid.study, path.name)
                    discard(path)
    summary = f"{'Would free' if dry_run else 'Freed'} {freed / 1e6:,.1f} MB."
    return Answer(pd.DataFrame(rows, columns=["path", "bytes"]), summary=[summary])
