"""Give each MLflow run at ``full`` its spec's validation scores, so that runs can be ranked."""

import json
import math
import time
from pathlib import Path

from pydantic import Field

from btm_pipeline.store.records import FULL, RecordWithSpare
from btm_pipeline.store.study import Study
from btm_pipeline.studies.champions import scores_by_cutoff
from btm_pipeline.studies.grid import Grid
from btm_pipeline.tracking.runs import logged_run, logged_runs
from btm_pipeline.tracking.store import Store, page_url
from btm_pipeline.tracking.versions import RETIRED

POOLED = {
    "pooled_interval_score": "interval_score",
    "pooled_coverage": "coverage",
    "pooled_n": "held_out",
}
BY_CUTOFF = ("interval_score", "included", "crps", "med_abs_error", "n")
VIEW = "ranking"
_RETIRED_TAGS = dict(zip(("status", "reason"), RETIRED, strict=True))


class Shown(RecordWithSpare):
    """The note of the metrics and tags that each current run has been given, by its id."""

    runs: dict[str, tuple[dict[str, float], dict[str, str]]] = Field(default_factory=dict)


def shown_file(store: Store, study: Study) -> Path:
    """Where a study's ``Shown`` is noted."""
    return store.notes(study) / "validation.json"


def log_validation(store: Store, grid: Grid) -> str | None:
    """Bring the current runs' scores and verdicts up to date. Return the address of their table.

    A run of earlier data or settings keeps its last scores. It is tagged as retired, unless it is
    still the champion's.
    """
    note = shown_file(store, grid.study)
    with store.writing():
        before, after = (Shown.find(note) or Shown()).runs, _wanted(store, grid)
        runs, champion = logged_runs(store, grid.study), grid.study.registry().champion
        if champion and (held := runs.get(champion.key)) and held.run_id not in after:
            scores, tags = before.get(held.run_id, ({}, {}))
            reason = f"It {grid.why_outdated(champion) or 'is the current fit'}."
            after[held.run_id] = scores, tags | {"status": "champion", "reason": reason}
        for run_id in (before.keys() | after.keys()) & {run.run_id for run in runs.values()}:
            if before.get(run_id) != after.get(run_id):
                old, _ = before.get(run_id, ({}, {}))
                metrics, tags = after.get(run_id, (old, _RETIRED_TAGS))
                # MLflow cannot delete a metric.
                values = dict.fromkeys(old, math.nan) | metrics
                store.log(run_id, {k: v for k, v in values.items() if v != old.get(k)}, tags)
        if after != before:
            if experiment := _experiment(store, grid.study):
                _save_view(store, experiment)
            Shown(runs=after).write(note)
    return ranking_url(store, grid.study)


def ranking_url(store: Store, study: Study) -> str | None:
    """The address of the table that ranks a study's runs, if they have been judged."""
    experiment = _experiment(store, study)
    if experiment is None or Shown.find(shown_file(store, study)) is None:
        return None
    return f"{page_url(store.address, f'experiments/{experiment}/runs')}&viewStateShareKey={VIEW}"


def _experiment(store: Store, study: Study) -> str | None:
    """The id of the latest experiment that a study's runs were logged to. Ids count upwards."""
    ids = [run.experiment_id for run in logged_runs(store, study).values()]
    return max(ids, key=lambda digits: (len(digits), digits), default=None)


def _wanted(store: Store, grid: Grid) -> dict[str, tuple[dict[str, float], dict[str, str]]]:
    """The metrics and tags that each current run at ``full`` should have, by its id."""
    study, cells = grid.study, grid.cells()
    verdicts = {verdict.key: verdict for verdict in study.registry().verdicts}
    wanted = {}
    for result in (cell.result for cell in cells if cell.result and cell.result.cutoff == FULL):
        scores = scores_by_cutoff(grid, cells, result.spec)
        metrics = {f"{name}_{at}": scores[at][name] for at in scores for name in BY_CUTOFF}
        tags = {"status": "not judged", "reason": "", "pooled_cutoffs": ""}
        if verdict := verdicts.get(result.version_key):
            tags = verdict.model_dump(include={"status", "reason"})
            tags["pooled_cutoffs"] = ", ".join(verdict.cutoffs)
            if verdict.interval_score is not None:
                metrics |= {name: getattr(verdict, field) for name, field in POOLED.items()}
        if run := logged_run(store, study, result):
            wanted[run.run_id] = metrics, tags
    return wanted


def _save_view(store: Store, experiment: str) -> None:
    """Save a view of the current runs at ``full``, by rising interval score.

    A link alone could not choose the columns.
    """
    columns = [*(f"metrics.`{name}`" for name in POOLED), "tags.`status`", "tags.`reason`"]
    state = {
        "searchFilter": "tags.status != 'retired'",
        "orderByKey": columns[0],
        "orderByAsc": True,
        "selectedColumns": columns,
    }
    view = {"name": "Ranking", "createdAt": int(time.time() * 1000), "state": json.dumps(state)}
    store.client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW}", json.dumps(view))
