"""A study's assets that have one partition for each spec and cutoff."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import STACK
from btm_pipeline.defs.abandoned import is_by_itself
from btm_pipeline.defs.common import Options, Scope, figure_metadata, table_result
from btm_pipeline.defs.instance import FIT_POOL
from btm_pipeline.defs.partitions import partition_key, partition_of, partitions_def
from btm_pipeline.defs.round_assets import base_champion
from btm_pipeline.defs.staleness import FIT_INPUTS
from btm_pipeline.keys import INFERENCE_REVISION, digest, summaries_version
from btm_pipeline.sampling.convergence import RULE
from btm_pipeline.store.manifests import build_once
from btm_pipeline.store.records import FULL, Partition, StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies import fitting
from btm_pipeline.studies.champions import total_scores
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.planning import stack_inputs, why_skipped, written_grid
from btm_pipeline.studies.round_data import answered_in_config
from btm_pipeline.studies.sharing import lenders
from btm_pipeline.tracking.repair import repair
from btm_pipeline.tracking.runs import log_run
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace

Step = Callable[[Grid, Partition], dg.MaterializeResult]


def fit_assets(scope: Scope, sampled: list[Partition] | None = None) -> list[dg.AssetsDefinition]:
    """The assets ``fit``, ``estimates``, ``predictions`` and ``mlflow_run``.

    Each has the partitions in ``sampled``: by default, the whole grid but for its stacks.
    """
    config = scope.study().config
    sampled = sampled or [each for each in written_grid(config) if each.spec != STACK]
    partitions = partitions_def(sampled)
    summary: dict[str, Any] = {"partitions_def": partitions, "code_version": summaries_version()}
    inputs, mixed_by = ("observations", FIT_INPUTS), _mixed_by(config)
    # Checks on partitions are a preview feature. The pinned version is tested with them.
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        converged = dg.AssetCheckSpec(
            "converged", asset=scope.key("fit"), description=RULE, partitions_def=partitions
        )

    @dg.asset(
        **scope.declare("fit", *inputs, *_shared_fits(scope), *base_champion(scope, config)),
        partitions_def=partitions,
        code_version=digest(INFERENCE_REVISION),  # Those of the families are in `fit_inputs`.
        check_specs=[converged],
        kinds={"stan"},
        pool=FIT_POOL,
    )
    def fit(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """The posterior of one spec, given the data up to one cutoff. Unchanged fits are reused."""

        def sample(grid: Grid, partition: Partition) -> dg.MaterializeResult:
            with answered_in_config(grid.study):
                result = fitting.sample(grid, partition, options.engine, progress=options.progress)
            record = grid.study.fit_record(result)
            facts = dict(record.diagnostics, cutoff=result.cutoff, simulated=result.data.simulated)
            facts["path"] = grid.study.posterior_folder(result)
            check = dg.AssetCheckResult(passed=record.converged, metadata=record.diagnostics)
            return dg.MaterializeResult(
                metadata=facts, data_version=dg.DataVersion(result.key), check_results=[check]
            )

        nothing_to_check = dg.AssetCheckResult(passed=True, description="There is no fit.")
        return _unless_skipped(scope, context, sample, nothing_to_check)

    @dg.asset(**scope.declare("estimates", "fit", *inputs, *mixed_by), **summary, kinds={"parquet"})
    def estimates(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Estimates and projections, transition functions, deviations and hyperparameters."""
        return _unless_skipped(scope, context, _estimates)

    @dg.asset(**scope.declare("predictions", "fit", *inputs), **summary, kinds={"duckdb"})
    def predictions(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Predictions of the held-out observations, and their scores. Empty at cutoff `full`."""
        return _unless_skipped(scope, context, _predictions)

    logged = "observations", "fit", "estimates", "predictions"

    @dg.asset(**scope.declare("mlflow_run", *logged), **summary, kinds={"mlflow"})
    def mlflow_run(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """The fit's MLflow run: its settings, diagnostics, scores, figures and posterior."""
        if is_by_itself(context):
            repair(Store(scope.workspace()), scope.grid())
        run = _unless_skipped(scope, context, _mlflow_run)
        context.log_event(
            dg.AssetObservation(scope.key("fit"), None, run.metadata, context.partition_key)
        )
        return run

    return [fit, estimates, predictions, mlflow_run]


def stack_asset(scope: Scope, config: StudyConfig, grid: list[Partition]) -> dg.AssetsDefinition:
    """The asset ``stack``. It is not in ``fit``, as no asset can depend on its own partitions."""
    stacked = [each for each in grid if each.spec == STACK]
    mapping = dg.StaticPartitionMapping(
        {
            partition_key(member): [
                partition_key(each) for each in stacked if member in stack_inputs(config, each)
            ]
            for member in grid
            if member.spec != STACK
        }
    )
    members = [
        dg.AssetDep(scope.key(asset), partition_mapping=mapping) for asset in ("fit", "predictions")
    ]

    @dg.asset(
        **scope.declare(STACK, "observations", FIT_INPUTS, *members, *_mixed_by(config)),
        partitions_def=partitions_def(stacked),
        code_version=summaries_version(),
        kinds={"parquet", "mlflow"},
        pool=FIT_POOL,
    )
    def stack(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """The weighted mixture of the other specs, with its estimates, scores and MLflow run."""
        return _unless_skipped(scope, context, _stack)

    return stack


def _shared_fits(scope: Scope) -> Iterator[dg.AssetDep]:
    """Dependencies on the fits of earlier studies that have the same posteriors as this one's."""
    for study, shared in lenders(scope.workspace().config, scope.name).items():
        mapping = dg.StaticPartitionMapping({key: key for key in map(partition_key, shared)})
        yield dg.AssetDep(Scope(scope.root, study).key("fit"), partition_mapping=mapping)


def _mixed_by(config: StudyConfig) -> list[str]:
    """The asset ``weights``, if it mixes the study's subgroups and so decides its estimates."""
    return ["weights"] if config.is_mixed else []


def _unless_skipped(
    scope: Scope, context: dg.AssetExecutionContext, step: Step, *checks: dg.AssetCheckResult
) -> dg.MaterializeResult:
    """Take a step for the run's partition, unless the data rules that partition out.

    It is then materialised empty, with these ``checks``, so that a backfill goes on.
    """
    grid, written = scope.grid(), partition_of(context)
    partition = grid.resolved(written)
    if not (reason := why_skipped(grid, partition)):
        return step(grid, partition)
    return dg.MaterializeResult(
        metadata={"skipped": reason}, data_version=dg.DataVersion("skipped"), check_results=checks
    )


def _estimates(grid: Grid, partition: Partition) -> dg.MaterializeResult:
    result = fitting.summarise(grid, partition)
    version = f"{result.key}-{result.estimates_key}"
    if not grid.study.stores_estimates(result):
        note = f"They are made on request: btm export {grid.study.name} estimates"
        note += f" --spec {result.spec} --cutoff {result.cutoff}"
        return table_result(pd.DataFrame(), {"note": note}, version)
    table = grid.study.summary(result)
    figures = {} if result.data.round else figure_metadata(_figures(grid.study, result))
    return table_result(table, figures, version)


def _predictions(grid: Grid, partition: Partition) -> dg.MaterializeResult:
    result = fitting.predict(grid, partition)
    table = pd.DataFrame() if result.cutoff == FULL else grid.study.scores(result, "predictions")
    scores = total_scores(grid.study, result)
    return table_result(table, scores, f"{result.key}-{result.predictions_key}")


def _mlflow_run(grid: Grid, partition: Partition) -> dg.MaterializeResult:
    store, result = Store(Workspace(grid.study.root)), fitting.completed(grid, partition)
    with store.writing():
        run = log_run(store, grid.study, result)
    link = {"MLflow run": dg.MetadataValue.url(run.url(store))}
    return dg.MaterializeResult(metadata=link, data_version=dg.DataVersion(run.run_id))


def _stack(grid: Grid, partition: Partition) -> dg.MaterializeResult:
    """Take a stack through all four steps that other specs have as separate assets."""
    weights = grid.study.fit_record(fitting.sample(grid, partition, None, progress=False))
    parts = [step(grid, partition) for step in (_predictions, _estimates, _mlflow_run)]
    metadata = {name: value for part in parts for name, value in (part.metadata or {}).items()}
    version = dg.DataVersion(digest([part.data_version for part in parts]))
    return dg.MaterializeResult(metadata=metadata | weights.parameters, data_version=version)


def _figures(study: Study, result: StoredFit) -> Path:
    """The folder of a fit's main figures, drawn once."""

    def draw(draft: Path) -> None:
        from btm_pipeline.report.summary import main_figures  # Matplotlib is slow to import.

        for name, image in main_figures(study, result).items():
            (draft / f"{name}.png").write_bytes(image)

    return build_once(study.figures_folder(result), draw)
