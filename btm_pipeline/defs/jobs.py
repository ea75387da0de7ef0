"""Every study's assets, and the jobs that materialise them stage by stage."""

from itertools import chain
from typing import Literal, NamedTuple

import dagster as dg

from btm_pipeline.config import StudyConfig
from btm_pipeline.config.schema import identifier
from btm_pipeline.contract import STACK
from btm_pipeline.defs.common import Options, Scope
from btm_pipeline.defs.currency import currency_checks
from btm_pipeline.defs.data_assets import data_assets
from btm_pipeline.defs.fit_assets import fit_assets, stack_asset
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.defs.publish_assets import publish_assets, warehouse_asset
from btm_pipeline.defs.round_assets import round_assets
from btm_pipeline.defs.staleness import input_assets
from btm_pipeline.store.records import FULL, Partition
from btm_pipeline.studies.planning import written_grid
from btm_pipeline.workspace import Workspace

Stage = Literal["read", "fit", "stack", "publish"]

WAREHOUSE_JOB = "build_warehouse"
STAGES: dict[Stage, str] = {
    "read": "Read and clean the source.",
    "fit": "Fit, summarise, score and log one spec at one cutoff.",
    "stack": "Mix, summarise, score and log the other specs at one cutoff.",
    "publish": "Validate, register, promote, and rebuild the report.",
}


class Work(NamedTuple):
    """One partition of one study."""

    study: str
    partition: Partition

    def __str__(self) -> str:
        return f"{self.study}: {self.partition}"

    @property
    def job(self) -> str:
        """The name of the job that materialises this partition."""
        return job_name("stack" if self.partition.spec == STACK else "fit", self.study)


def job_name(stage: Stage, study: str) -> str:
    """The name of one stage's job."""
    return f"{stage}_{identifier(study)}"


def asset_definitions(workspace: Workspace, trial: Work | None = None) -> dg.Definitions:
    """All assets and their jobs. ``trial`` is a partition to have even if ``btm.toml`` does not.

    Steps run in their run's process, except on a cluster.
    """
    warehouse, executor = warehouse_asset(workspace), None
    assets: list[dg.AssetsDefinition | dg.AssetSpec] = [warehouse]
    checks = []
    jobs = [dg.define_asset_job(WAREHOUSE_JOB, [warehouse])]
    if workspace.config.cluster:
        from btm_pipeline.defs import cluster

        executor = cluster.executor(workspace.config.cluster)
    for name, config in workspace.config.studies.items():
        scope, grid = Scope(workspace.root, name), written_grid(config)
        if trial and trial.study == name and trial.partition not in grid:
            grid.append(trial.partition)
        sampled = [each for each in grid if each.spec != STACK]
        stages: dict[Stage, list[dg.AssetsDefinition]] = {
            "read": (round_assets if config.base else data_assets)(scope, config),
            "fit": fit_assets(scope, sampled),
            "stack": [stack_asset(scope, config, grid)] if sampled != grid else [],
            "publish": publish_assets(scope, config, workspace.config.peers(scope.name)),
        }
        checks.append(current := currency_checks(scope, config))
        assets += [*input_assets(scope, grid), *chain.from_iterable(stages.values())]
        jobs += [
            dg.define_asset_job(
                job_name(stage, name),
                dg.AssetSelection.assets(*members) - dg.AssetSelection.checks(current),
                description=STAGES[stage],
                executor_def=executor if stage in ("fit", "stack") else None,
                # Not `run_tags`, which a launch through the GraphQL API leaves out.
                tags={"study": name} | _default_partition(stage, config, grid),
            )
            for stage, members in stages.items()
            if members
        ]
    return dg.Definitions(
        assets=assets,
        asset_checks=checks,
        jobs=jobs,
        resources={"options": Options()},
        executor=dg.in_process_executor,
    )


def _default_partition(stage: Stage, config: StudyConfig, grid: list[Partition]) -> dict[str, str]:
    """The tag by which a job that is launched with no partition takes the fit of all the data."""
    if stage not in ("fit", "stack"):
        return {}
    own = [each for each in grid if (each.spec == STACK) == (stage == "stack")]
    chosen = max(own, key=lambda each: (each.cutoff == FULL, each.spec == config.spec))
    return {"dagster/partition": partition_key(chosen)}


def load_job(root: str, name: str, trial: list[str] | None = None) -> dg.JobDefinition:
    """One job of a workspace, for the Celery workers. ``trial`` is a study, spec and cutoff."""
    work = Work(trial[0], Partition(*trial[1:])) if trial else None
    return asset_definitions(Workspace.open(root), work).resolve_job_def(name)
