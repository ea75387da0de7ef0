"""Register converged fits as versions of a study's MLflow model, and keep its aliases in step.

Each step looks for its own earlier work first, so an interrupted registration is finished by the
next one, and never repeated.
"""

import logging
from datetime import UTC, datetime
from pathlib import Path

from pydantic import Field

from btm_pipeline.errors import BtmError
from btm_pipeline.files import DRAFT, remove
from btm_pipeline.keys import digest
from btm_pipeline.store.manifests import Damaged, write_manifest
from btm_pipeline.store.records import FULL, RecordWithSpare, StoredFit, Version, Weighting
from btm_pipeline.store.registry import Registry
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import aggregates_folder
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.weights import present_weighting
from btm_pipeline.tracking import own_database
from btm_pipeline.tracking.runs import KEY_TAG, log_run
from btm_pipeline.tracking.store import Store

log = logging.getLogger(__name__)

ALIASES = ("champion", "challenger")
RETIRED = "retired", "Its data or settings are old."


class Mirror(RecordWithSpare):
    """The note of what a store's model registry holds for a study.

    ``numbers`` gives each version's number by its ``version_key``. ``placed`` are the aliases as
    they were last set, and ``aliases`` is a key of the registry that they were set from: clear it
    to have them set again. ``checked`` is the fingerprint of the workspace's own database when it
    was last found in order.
    """

    numbers: dict[str, int] = Field(default_factory=dict)
    aliases: str = ""
    placed: dict[str, int] | None = None
    checked: str = ""


def mirror_file(store: Store, study: Study) -> Path:
    """Where a study's ``Mirror`` is noted."""
    return store.notes(study) / "mirror.json"


def register_versions(store: Store, grid: Grid) -> Registry:
    """Register every current, converged fit of all the data, and any version the store lacks.

    A version's record is written once. Only its number follows the store, and one that had no
    weights takes the first that the study gets.
    """
    study = grid.study
    cells = [cell for cell in grid.cells() if cell.state == "fitted"]
    fitted = [cell.result for cell in cells if cell.result and cell.result.cutoff == FULL]
    weighting = _weighting_to_pin(study, fitted)
    with store.writing():
        registry, note = study.registry(), mirror_file(store, study)
        mirror = Mirror.find(note) or Mirror()
        now = datetime.now(UTC)
        registry.versions += [
            Version.model_validate(dict(result) | {"version": 0, "date": now})
            for result in fitted
            if not registry.of(result)
        ]
        for version in registry.versions:
            made = version.data.round
            version.weighting = made.weighting if made else version.weighting or weighting
            if version.version_key not in mirror.numbers:
                try:
                    assigned = _register(store, study, version)
                except Damaged as error:
                    log.warning(
                        "%s: MLflow lacks version %d. %s", study.name, version.version, error
                    )
                    continue
                number = _numbered(store, study, version, assigned, registry)
                mirror.numbers[version.version_key], mirror.aliases = number, ""
                mirror.write(note)
            version.version = mirror.numbers[version.version_key]
        registry.versions = [version for version in registry.versions if version.version]
        registry.write(study.registry_file)
    return registry


def _weighting_to_pin(study: Study, fitted: list[StoredFit]) -> Weighting | None:
    """The study's weights and groups, if a version is to get them and they give aggregates.

    A new fit is registered without weights that fail. A fit's next version waits for sound ones.
    """
    registry = study.registry()
    new = [result for result in fitted if not registry.of(result)]
    waiting = [*new, *(each for each in registry.versions[::-1] if each.weighting is None)]
    if study.config.base or not (waiting and study.config.weights):
        return None
    try:
        weighting = present_weighting(study)
        aggregates_folder(study, waiting[0], weighting)
    except BtmError:
        if any(result.reweighting for result in new):
            raise
        return None  # The step that makes the aggregates says why.
    return weighting


def wanted_aliases(registry: Registry) -> dict[str, int]:
    """The version that each of our aliases should name."""
    return {alias: holder.version for alias, holder in registry.aliases.items()}


def description(study: Study, version: Version) -> str:
    """What MLflow's page says of a version."""
    weights = f" Weights: {version.weighting.source.name}." if version.weighting else ""
    fitted = f"{version.spec}, fitted to data up to {study.last_year(version)}."
    if made := version.data.round:
        base = f"Version {made.champion.version} of {made.base}"
        fitted = f"{base}, updated with data up to {study.last_year(version)}."
    return f"{fitted}{weights} {version.data.source.credit}"


def model_name(result: StoredFit) -> str:
    """The name of a version's model among its run's artifacts."""
    return result.version_key.replace(result.key, "model")


def mirror_aliases(store: Store, study: Study) -> None:
    """Show the champion, the challenger and each verdict's reason in MLflow."""
    with store.writing():
        registry, note = study.registry(), mirror_file(store, study)
        mirror, key = Mirror.find(note) or Mirror(), digest(registry.model_dump(mode="json"))
        if mirror.aliases == key or not mirror.numbers:
            return
        client, champion = store.client, registry.champion
        held = set(mirror.numbers.values())
        mirror.placed = {a: n for a, n in wanted_aliases(registry).items() if n in held}
        for alias in ALIASES:
            if alias in mirror.placed:
                client.set_registered_model_alias(study.name, alias, str(mirror.placed[alias]))
            elif alias in client.get_registered_model(study.name).aliases:
                client.delete_registered_model_alias(study.name, alias)
        verdicts = {verdict.key: (verdict.status, verdict.reason) for verdict in registry.verdicts}
        if champion:
            verdicts[champion.version_key] = "champion", champion.reason
        for version in (each for each in registry.versions if each.version in held):
            status, reason = verdicts.get(version.version_key, RETIRED)
            client.set_model_version_tag(study.name, str(version.version), "status", status)
            client.set_model_version_tag(study.name, str(version.version), "reason", reason)
        mirror.aliases = key
        mirror.write(note)


def _register(store: Store, study: Study, result: Version) -> int:
    """Register a version in MLflow unless it is there already. Give MLflow's number for it."""
    client = store.client
    from btm_pipeline.tracking.packaging import save_model

    if not client.search_registered_models(f"name = '{study.name}'"):
        client.create_registered_model(
            study.name,
            description=f"Estimates and projections of {study.config.indicator}. "
            "Give it rows of `area` and `year`; it returns the mean and quantiles.",
        )
    query = f"name = '{study.name}' and tags.`{KEY_TAG}` = '{result.version_key}'"
    if registered := client.search_model_versions(query):
        return int(registered[0].version)

    run_id, data = log_run(store, study, result).run_id, result.data
    folder, name = study.folder / f"{DRAFT}model", model_name(result)
    remove(folder)
    try:
        save_model(study, result, folder)
        write_manifest(folder)
        store.upload(study, run_id, folder, name)
    finally:
        remove(folder)
    version = client.create_model_version(
        study.name,
        f"{client.get_run(run_id).info.artifact_uri}/{name}",
        run_id,
        tags={KEY_TAG: result.version_key, "spec": result.spec, "source": data.source.name},
        description=description(study, result),
    )
    return int(version.version)


def _numbered(
    store: Store, study: Study, version: Version, assigned: int, registry: Registry
) -> int:
    """The number to use for a version that MLflow has ``assigned`` one.

    In the workspace's own MLflow a version keeps the number that it had, and a new one never takes
    another's.
    """
    others = [each.version for each in registry.versions if each is not version]
    wanted = version.version or (max(others) + 1 if assigned in others else assigned)
    if assigned == wanted or (store.is_own and own_database.renumber(study, assigned, wanted)):
        return wanted
    if version.version:
        log.warning(
            "%s: version %d is now version %d, as MLflow numbers it.", study.name, wanted, assigned
        )
    return assigned
