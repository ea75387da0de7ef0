"""A study's assets that have one partition for each spec and cutoff."""

import warnings
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from btm_pipeline.defs.common import Options, Scope, figure_metadata, table_metadata
from btm_pipeline.defs.instance import FIT_POOL
from btm_pipeline.defs.partitions import grid_partitions, partition_of
from btm_pipeline.keys import summaries_version
from btm_pipeline.sampling.convergence import LEVEL_LIMIT, MAX_DIVERGENT_SHARE, PARAMETER_LIMIT
from btm_pipeline.tracking.runs import log_run, total_scores
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import fitting
from btm_pipeline.workspace.files import build_once
from btm_pipeline.workspace.records import FULL, Result
from btm_pipeline.workspace.study import Study

CONVERGED = (
    f"Under {MAX_DIVERGENT_SHARE:.1%} of draws diverge. R-hat is at most {PARAMETER_LIMIT.rhat} "
    f"and bulk ESS at least {PARAMETER_LIMIT.ess} for every parameter, and at most "
    f"{LEVEL_LIMIT.rhat} and at least {LEVEL_LIMIT.ess} for every reported level."
)


def fit_assets(scope: Scope) -> list[dg.AssetsDefinition]:
    """``fit``, and what follows from one fit alone."""
    partitions = grid_partitions(scope.name)
    summary: dict[str, Any] = {"partitions_def": partitions, "code_version": summaries_version()}
    # Checks on partitions are a preview feature. The pinned version is tested with them.
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        converged = dg.AssetCheckSpec(
            "converged", asset=scope.key("fit"), description=CONVERGED, partitions_def=partitions
        )

    @dg.asset(
        **scope.declare("fit", "observations"),
        partitions_def=partitions,
        code_version=scope.study().fit_version,
        check_specs=[converged],
        kinds={"stan"},
        pool=FIT_POOL,
    )
    def fit(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """The posterior of one spec, given the data up to one cutoff. Unchanged fits are reused."""
        grid = scope.grid()
        result = fitting.sample(
            grid, partition_of(context), options.engine, progress=options.progress
        )
        record = grid.study.fit_record(result)
        path = dg.MetadataValue.path(grid.study.posterior_folder(result))
        return dg.MaterializeResult(
            metadata={**record.diagnostics, "path": path, "simulated": result.data.simulated},
            data_version=dg.DataVersion(result.key),
            check_results=[
                dg.AssetCheckResult(passed=record.converged, metadata=record.diagnostics)
            ],
        )

    @dg.asset(**scope.declare("estimates", "fit"), **summary, kinds={"parquet"})
    def estimates(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Estimates and projections, transition functions, deviations and hyperparameters."""
        grid = scope.grid()
        result = fitting.summarise(grid, partition_of(context))
        table = pd.read_parquet(grid.study.estimates_folder(result) / "estimates.parquet")
        return dg.MaterializeResult(
            metadata=table_metadata(table) | figure_metadata(_figures(grid.study, result)),
            data_version=dg.DataVersion(f"{result.key}-{result.estimates_key}"),
        )

    @dg.asset(**scope.declare("predictions", "fit", "observations"), **summary, kinds={"duckdb"})
    def predictions(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Predictions of the held-out observations, and their scores. Empty at cutoff `full`."""
        grid = scope.grid()
        result = fitting.predict(grid, partition_of(context))
        file = grid.study.predictions_folder(result) / "predictions.parquet"
        table = pd.DataFrame() if result.cutoff == FULL else pd.read_parquet(file)
        return dg.MaterializeResult(
            metadata=table_metadata(table) | total_scores(grid.study, result),
            data_version=dg.DataVersion(f"{result.key}-{result.predictions_key}"),
        )

    @dg.asset(
        **scope.declare("mlflow_run", "estimates", "predictions"), **summary, kinds={"mlflow"}
    )
    def mlflow_run(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """The fit's MLflow run: its settings, diagnostics, scores, figures and posterior."""
        grid, store = scope.grid(), Store(scope.workspace())
        result = fitting.completed(grid, partition_of(context))
        with store.writing():
            run = log_run(store, grid.study, result)
        link = {"MLflow run": dg.MetadataValue.url(run.url(store))}
        context.log_event(
            dg.AssetObservation(scope.key("fit"), partition=context.partition_key, metadata=link)
        )
        return dg.MaterializeResult(metadata=link, data_version=dg.DataVersion(run.run_id))

    return [fit, estimates, predictions, mlflow_run]


def _figures(study: Study, result: Result) -> Path:
    """The folder of a fit's main figures, drawn once."""

    def draw(draft: Path) -> None:
        from btm_pipeline.report.summary import main_figures  # Matplotlib is slow to import.

        for name, image in main_figures(study, result).items():
            (draft / f"{name}.png").write_bytes(image)

    return build_once(study.figures_folder(result), draw)
