"""Notice what MLflow has lost, or what was deleted or moved there by hand, and put it right.

The workspace is the record, and MLflow its mirror. Deleted runs that matter are restored here.
For the rest the workspace's notes are corrected, so that the next logging fills the gaps.
"""

import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from btm_pipeline.files import discard, link_tree, remove
from btm_pipeline.store import manifests
from btm_pipeline.store.manifests import MISSING, Damage, Damaged, build_folder, damage_in, whole
from btm_pipeline.store.records import StoredFit, Version
from btm_pipeline.store.relocation import mlflow_artifacts
from btm_pipeline.store.spares import remove_both
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Grid
from btm_pipeline.tracking import own_database, runs, versions
from btm_pipeline.tracking.comparison import shown_file
from btm_pipeline.tracking.runs import forget_run, logged_runs, run_name
from btm_pipeline.tracking.store import Store
from btm_pipeline.tracking.versions import Mirror, description
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


def repair(store: Store, grid: Grid) -> None:
    """Compare the store with the workspace's notes on a study, unless it is as it was last time."""
    study = grid.study
    with store.writing():
        note = versions.mirror_file(store, study)
        mirror = Mirror.find(note) or Mirror()
        if not (mirror.numbers or logged_runs(store, study)):
            return
        if store.is_own and mirror.checked == own_database.fingerprint(study):
            return
        _check_runs(store, grid)
        _check_versions(store, study, mirror)
        mirror.checked = own_database.fingerprint(study) if store.is_own else ""
        mirror.write(note)


def restore_posteriors(workspace: Workspace) -> None:
    """Take back from MLflow's artifacts the draws of any version whose whole folder has gone."""
    store = Store(workspace)
    for study in map(workspace.study, workspace.config.studies):
        for version in study.registry().versions:
            folder = study.posterior_folder(version)
            run = None if folder.exists() else logged_runs(store, study).get(version.key)
            if run and manifests.is_whole(copy := store.artifacts(study, run.run_id) / "posterior"):
                manifests.build_once(folder, partial(link_tree, copy))
                lost = Damage(folder, MISSING).within(study.root)
                log.warning("%s. It is restored from MLflow's copy.", lost)


def mend_artifacts(store: Store, grid: Grid) -> None:
    """Make the damaged artifacts of a study's runs again from its results, or else remove them."""
    study = grid.study
    folders = sorted((mlflow_artifacts(study.root) / study.name).glob("*/artifacts/[!.]*"))
    for folder in folders:
        if not (faults := damage_in(folder)):
            continue
        with store.writing():
            logged = logged_runs(store, study)
            keys = [key for key in logged if logged[key].run_id == folder.parts[-3]]
            if _made_again(study, folder, [each for each in _needed(grid) if each.key in keys]):
                outcome = "It is made again from the study's results."
            elif folder.name.startswith("model"):
                outcome = "MLflow cannot serve that version in full. Restore it from a backup."
            else:
                discard(folder)
                outcome = f"MLflow has lost that run's artifact `{folder.name}`."
            log.warning("%s. %s", faults[0].within(study.root), outcome)


def _made_again(study: Study, folder: Path, results: list[StoredFit]) -> bool:
    """Rebuild a run's artifact from the first of these results that can. False if none can."""
    for result in results:
        with suppress(Damaged):
            if folder.name == versions.model_name(result):
                from btm_pipeline.tracking.packaging import save_model

                build_folder(folder, partial(save_model, study, result))
                return True
            if source := runs.artifact_sources(study, result).get(folder.name):
                build_folder(folder, partial(link_tree, whole(source)), anew=True)
                return True
    return False


def _needed(grid: Grid) -> list[StoredFit]:
    """The registered versions and the current results, whose runs MLflow must have."""
    return [*grid.study.registry().versions, *grid.results()]


def _check_runs(store: Store, grid: Grid) -> None:
    """Restore deleted runs that are needed, and forget those that are gone or not needed."""
    study, client = grid.study, store.client
    from mlflow.exceptions import MlflowException

    experiment, needed = store.experiment(study), {each.key: each for each in _needed(grid)[::-1]}
    for key, logged in logged_runs(store, study).items():
        try:
            info = client.get_run(logged.run_id).info
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            remove(store.artifacts(study, logged.run_id).parent)
            remove_both(shown_file(store, study))
            forget_run(store, study, key)
            continue
        result = needed.get(key)
        if info.lifecycle_stage == "deleted":
            if result is None or info.experiment_id != experiment:
                forget_run(store, study, key)
                continue
            client.restore_run(info.run_id)
            log.warning(
                "%s: the run %s was deleted in MLflow, and is restored.", study.name, info.run_name
            )
        if result and info.run_name == _run_name_by_period(result) != run_name(study, result):
            client.update_run(info.run_id, name=run_name(study, result))


def _check_versions(store: Store, study: Study, mirror: Mirror) -> None:
    """Drop from ``mirror`` the versions that MLflow has lost, so that they are registered again."""
    client, registry = store.client, study.registry()
    in_mlflow = client.search_model_versions(f"name = '{study.name}'")
    held = {version.tags.get(runs.KEY_TAG): version for version in in_mlflow}
    for key, number in list(mirror.numbers.items()):
        copy, version = held.get(key), registry.by_key(key)
        if version is None:
            continue
        if copy and store.is_own and not store.artifacts(study, str(copy.run_id)).exists():
            client.delete_model_version(study.name, copy.version)  # Its run is gone for good.
            copy = None
        if copy is None:
            del mirror.numbers[key]
            log.warning(
                "%s: version %d is gone from MLflow, and is registered again.", study.name, number
            )
        elif copy.description == _description_by_period(version) != description(study, version):
            client.update_model_version(study.name, copy.version, description(study, version))
    _check_aliases(study, mirror, client.get_registered_model(study.name).aliases if held else {})


def _check_aliases(study: Study, mirror: Mirror, aliases: Mapping[str, str]) -> None:
    """Mark the aliases in ``mirror`` to be set again, if any has moved in MLflow."""
    if not mirror.aliases:
        return
    placed = versions.wanted_aliases(study.registry()) if mirror.placed is None else mirror.placed
    for alias in versions.ALIASES:
        now, then = int(aliases.get(alias, 0)), placed.get(alias, 0)
        if now == then:
            continue
        mirror.aliases = ""
        went_with_its_version = then and then not in mirror.numbers.values()
        if not went_with_its_version:
            change = f"moved to version {now}" if now else "removed"
            log.warning(
                "%s: the alias `%s` was %s in MLflow by hand, and is put back. To choose the "
                "champion, run `btm promote %s VERSION`.",
                *(study.name, alias, change, study.name),
            )


def _run_name_by_period(result: StoredFit) -> str:
    """A run's name in earlier releases, which took the last whole period for the data's end."""
    return f"{result.partition} ({result.data.source.name}, to {result.data.latest_year})"


def _description_by_period(version: Version) -> str:
    """A version's description in earlier releases, whose data ended at the last whole period."""
    data = version.data
    return f"{version.spec}, fitted to data up to {data.latest_year}. {data.source.credit}"
