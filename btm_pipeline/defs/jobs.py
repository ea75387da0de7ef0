"""Every study's assets, and the jobs that materialise them stage by stage."""

from typing import Any, Literal

import dagster as dg

from btm_pipeline.defs.common import Options, Scope
from btm_pipeline.defs.data_assets import data_assets
from btm_pipeline.defs.fit_assets import fit_assets
from btm_pipeline.defs.partitions import identifier
from btm_pipeline.defs.publish_assets import publish_assets, warehouse_asset
from btm_pipeline.workspace import Workspace

Stage = Literal["read", "fit", "publish"]

WAREHOUSE_JOB = "build_warehouse"
STAGES: dict[Stage, str] = {
    "read": "Read and clean the source.",
    "fit": "Fit, summarise, score and log one spec at one cutoff.",
    "publish": "Validate, register, promote, and rebuild the report.",
}


def job_name(stage: Stage, study: str) -> str:
    """The name of one stage's job."""
    return f"{stage}_{identifier(study)}"


def asset_definitions(workspace: Workspace) -> dg.Definitions:
    """All assets and their jobs. Steps run in their run's process, except on a cluster."""
    warehouse = warehouse_asset(workspace)
    assets, jobs = [warehouse], [dg.define_asset_job(WAREHOUSE_JOB, [warehouse])]
    for name, config in workspace.config.studies.items():
        scope = Scope(workspace.root, name)
        stages: dict[Stage, list[dg.AssetsDefinition]] = {
            "read": data_assets(scope),
            "fit": fit_assets(scope),
            "publish": publish_assets(scope, config),
        }
        for stage, members in stages.items():
            assets += members
            jobs.append(
                dg.define_asset_job(
                    job_name(stage, name),
                    members,
                    description=STAGES[stage],
                    executor_def=_cluster_executor(workspace) if stage == "fit" else None,
                    run_tags={"study": name},
                )
            )
    return dg.Definitions(
        assets=assets, jobs=jobs, resources={"options": Options()}, executor=dg.in_process_executor
    )


def load_job(root: str, name: str) -> dg.JobDefinition:
    """One job of a workspace. Celery workers rebuild their job by calling this."""
    return asset_definitions(Workspace.open(root)).resolve_job_def(name)


def _cluster_executor(workspace: Workspace) -> Any:
    if not workspace.config.cluster:
        return None
    from btm_pipeline.defs.cluster import executor

    return executor(workspace.config.cluster)
