"""Delete a round, with all that the workspace keeps of it."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from btm_pipeline.defs.instance import forget_assets
from btm_pipeline.errors import InputError
from btm_pipeline.files import discard, locked
from btm_pipeline.language import Text
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.store.relocation import mlflow_artifacts
from btm_pipeline.store.study import Study
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse import build_warehouse


@service
def delete(workspace: Workspace, study: str) -> Answer:
    """Remove a round from ``btm.toml``, MLflow, Dagster's assets, the warehouse and the disk.

    The table has each ``path`` that was removed. Files that you made yourself stay. The round
    leaves ``btm.toml`` last, so one that was half deleted can be deleted again.

    Args:
        workspace: The open workspace.
        study: The round's name. A study with no base is refused.
    """
    with locked(workspace.lock_file("run"), "this workspace"):
        workspace.reload()
        found = workspace.study(study)
        if not found.config.base:
            raise InputError(Text("{study} is not a round, and cannot be deleted.", study=study))
        Store(workspace).forget(found)
        forget_assets(workspace, study)
        folders = [
            *_own_sources(found),
            *(found.folder, workspace.report_folder(study), workspace.round_files(study)),
            mlflow_artifacts(workspace.root) / study,
            *workspace.root.glob(f"mlflow/logged/*/{study}"),
        ]
        for folder in (folders := list(filter(Path.exists, folders))):
            discard(folder)
        workspace.remove_study(study)
        build_warehouse(workspace)
    paths = [folder.relative_to(workspace.root).as_posix() for folder in folders]
    return Answer(pd.DataFrame({"path": paths}), summary=[f"Deleted {study}."])


def _own_sources(study: Study) -> Iterator[Path]:
    """The workspace's copies of files that this study's records name, and no other's do."""
    records = {file: file.read_bytes() for file in study.root.glob("studies/*/*.json")}
    own = b" ".join(text for file, text in records.items() if file.parent == study.folder)
    others = b" ".join(text for file, text in records.items() if file.parent != study.folder)
    for folder in study.root.glob("sources/*"):
        path = f"sources/{folder.name}/".encode()
        if path in own and path not in others:
            yield folder
