"""One MLflow run for each fit, with the same parameter and metric names in all of them."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

from btm_pipeline.files import remove
from btm_pipeline.store.manifests import is_whole
from btm_pipeline.store.records import RecordWithSpare, StoredFit
from btm_pipeline.store.spares import remove_both, with_spares
from btm_pipeline.store.study import Study
from btm_pipeline.studies.champions import total_scores
from btm_pipeline.tracking.store import Store, page_url

if TYPE_CHECKING:
    from mlflow.entities import Run

KEY_TAG = "btm.key"
DIAGNOSTICS = ("seconds", "divergences", "max_rhat", "min_ess_bulk", "converged")


class LoggedRun(RecordWithSpare):
    """The note that a fit has been logged, and with which of its summaries."""

    experiment_id: str
    run_id: str
    estimates_key: str
    predictions_key: str

    def url(self, store: Store) -> str:
        """The run's page in the MLflow UI."""
        return page_url(store.address, f"experiments/{self.experiment_id}/runs/{self.run_id}")


def logged_run(store: Store, study: Study, result: StoredFit) -> LoggedRun | None:
    """The run of a result, if all of it has been logged."""
    run = LoggedRun.find(_note(store, study, result.key))
    keys = result.estimates_key, result.predictions_key
    return run if run and (run.estimates_key, run.predictions_key) == keys else None


def log_run(store: Store, study: Study, result: StoredFit) -> LoggedRun:
    """Log a complete result, finishing the run that an interrupted try began if there is one.

    The caller is inside ``store.writing()``.
    """
    if done := logged_run(store, study, result):
        return done
    client, record = store.client, study.fit_record(result)
    from mlflow.entities import ViewType

    experiment = store.experiment(study)
    query = f"tags.`{KEY_TAG}` = '{result.key}'"
    begun = client.search_runs([experiment], query, ViewType.ALL, max_results=1)
    run = begun[0] if begun else _begin(store, study, result, experiment)
    if run.info.lifecycle_stage == "deleted":
        client.restore_run(run.info.run_id)
    run_id, source = run.info.run_id, result.data.source

    parameters = {"spec": result.spec, "cutoff": result.cutoff, **record.parameters}
    metrics = {name: record.diagnostics[name] for name in DIAGNOSTICS} | total_scores(study, result)
    store.log(
        run_id,
        {name: float(v) for name, v in metrics.items() if run.data.metrics.get(name) != float(v)},
        {"source": source.name, "source_sha256": source.sha256},
        {
            name: "default" if value is None else str(value)
            for name, value in parameters.items()
            if name not in run.data.params
        },
    )
    _log_input(store, study, result, run_id)
    if store.is_own or run.info.status != "FINISHED":
        store.upload(study, run_id, study.posterior_folder(result), "posterior")
    for name, folder in artifact_sources(study, result).items():
        if name != "posterior" and any(folder.glob("[!.]*")) and is_whole(folder):
            store.upload(study, run_id, folder, name)
    client.set_terminated(run_id)

    logged = LoggedRun(
        experiment_id=experiment,
        run_id=run_id,
        estimates_key=result.estimates_key,
        predictions_key=result.predictions_key,
    )
    logged.write(_note(store, study, result.key))
    return logged


def artifact_sources(study: Study, result: StoredFit) -> dict[str, Path]:
    """The folders of a result that its run holds, by the artifact's name."""
    return {
        "posterior": study.posterior_folder(result),
        "estimates": study.estimates_folder(result),
        "predictions": study.predictions_folder(result),
        "figures": study.figures_folder(result),
    }


def logged_runs(store: Store, study: Study) -> dict[str, LoggedRun]:
    """The runs that the workspace has notes of, by the key of their fit."""
    notes = with_spares(store.notes(study), "*_*.json")
    return {note.stem: run for note in notes if (run := LoggedRun.find(note))}


def forget_run(store: Store, study: Study, key: str) -> None:
    """Drop the note of a fit's run, so that it is logged again when it is next needed."""
    remove_both(_note(store, study, key))


def run_name(study: Study, result: StoredFit) -> str:
    """A run's name: the fit's spec and cutoff, its source, and the last year that it reads."""
    return f"{result.partition} ({result.data.source.name}, to {study.last_year(result)})"


def drop_artifacts(store: Store, study: Study, key: str) -> None:
    """Free the workspace's links to a pruned fit. Its parameters and metrics stay in MLflow."""
    if run := LoggedRun.find(_note(store, study, key)):
        remove(store.artifacts(study, run.run_id))
        forget_run(store, study, key)


def _note(store: Store, study: Study, key: str) -> Path:
    return store.notes(study) / f"{key}.json"


def _begin(store: Store, study: Study, result: StoredFit, experiment: str) -> "Run":
    """Start a run as long ago as the sampling took, so that MLflow shows the fit's duration."""
    data, seconds = result.data, study.fit_record(result).diagnostics["seconds"]
    return store.client.create_run(
        experiment,
        start_time=int((time.time() - seconds) * 1000),
        run_name=run_name(study, result),
        tags={
            KEY_TAG: result.key,
            "indicator": study.config.indicator,
            "simulated": str(data.simulated).lower(),
            **study.config.model_dump(include={"title", "note"}, exclude_defaults=True),
            "mlflow.source.name": "btm run",
            "mlflow.source.type": "LOCAL",
        },
    )


def _log_input(store: Store, study: Study, result: StoredFit, run_id: str) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    data = result.data
    observations = study.dataset_of(data, result.spec).observations
    dataset = Dataset(
        name=data.source.name,
        digest=data.key,
        source_type="local",
        source=json.dumps({"uri": data.source.files["data"]}),
        profile=json.dumps({"num_rows": len(observations), "num_elements": observations.size}),
    )
    context = InputTag("mlflow.data.context", "training")
    store.client.log_inputs(run_id, [DatasetInput(dataset, [context])])
