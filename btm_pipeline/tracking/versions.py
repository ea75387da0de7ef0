"""Register converged fits as versions of a study's MLflow model, and keep its aliases in step.

Each step looks for its own earlier work first, so an interrupted registration is finished by the
next one, and never repeated.
"""

from datetime import UTC, datetime

from pydantic import Field

from btm_pipeline.keys import digest
from btm_pipeline.tracking.runs import KEY_TAG, log_run
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace.files import DRAFT, remove
from btm_pipeline.workspace.grid import Grid
from btm_pipeline.workspace.records import FULL, Record, Result, Version
from btm_pipeline.workspace.registry import Registry
from btm_pipeline.workspace.study import Study

RETIRED = "retired", "Its data or settings are old."


class Mirror(Record):
    """The note of what a store's registry holds: version numbers by fit, and a key of the rest."""

    numbers: dict[str, int] = Field(default_factory=dict)
    aliases: str = ""


def register_versions(store: Store, grid: Grid) -> Registry:
    """Register every current, converged fit of all the data, and any version the store lacks.

    A version's record is written once. Only its number follows the store.
    """
    study = grid.study
    fitted = [cell.result for cell in grid.cells() if cell.state == "fitted" and cell.result]
    with store.writing():
        registry, note = study.registry(), store.notes(study) / "mirror.json"
        mirror = Mirror.find(note) or Mirror()
        now = datetime.now(UTC)
        registry.versions += [
            Version.model_validate(dict(result) | {"version": 0, "date": now})
            for result in fitted
            if result.cutoff == FULL and not registry.of(result)
        ]
        for version in registry.versions:
            if version.version_key not in mirror.numbers:
                mirror.numbers[version.version_key] = _register(store, study, version)
                mirror.write(note)
            version.version = mirror.numbers[version.version_key]
        registry.write(study.registry_file)
    return registry


def mirror_aliases(store: Store, study: Study) -> None:
    """Show the champion, the challenger and each verdict's reason in MLflow."""
    with store.writing():
        registry, note = study.registry(), store.notes(study) / "mirror.json"
        mirror, key = Mirror.find(note) or Mirror(), digest(registry.model_dump(mode="json"))
        if mirror.aliases == key or not registry.versions:
            return
        client, champion = store.client, registry.champion
        for alias, holder in (("champion", champion), ("challenger", registry.challenger)):
            if holder:
                client.set_registered_model_alias(study.name, alias, str(holder.version))
            elif alias in client.get_registered_model(study.name).aliases:
                client.delete_registered_model_alias(study.name, alias)
        verdicts = {verdict.key: (verdict.status, verdict.reason) for verdict in registry.verdicts}
        if champion:
            verdicts[champion.version_key] = "champion", champion.reason
        for version in registry.versions:
            status, reason = verdicts.get(version.version_key, RETIRED)
            client.set_model_version_tag(study.name, str(version.version), "status", status)
            client.set_model_version_tag(study.name, str(version.version), "reason", reason)
        mirror.aliases = key
        mirror.write(note)


def _register(store: Store, study: Study, result: Result) -> int:
    client = store.client
    from btm_pipeline.tracking.packaging import save_model

    if not client.search_registered_models(f"name = '{study.name}'"):
        client.create_registered_model(
            study.name,
            description=f"Estimates and projections of {study.config.indicator}. "
            "Give it rows of `area` and `year`; it returns the mean and quantiles.",
        )
    query = f"name = '{study.name}' and tags.`{KEY_TAG}` = '{result.version_key}'"
    if found := client.search_model_versions(query):
        return int(found[0].version)

    run_id, data = log_run(store, study, result).run_id, result.data
    folder, name = study.folder / f"{DRAFT}model", result.version_key.replace(result.key, "model")
    remove(folder)
    try:
        save_model(study, result, folder)
        store.upload(study, run_id, folder, name)
    finally:
        remove(folder)
    version = client.create_model_version(
        study.name,
        f"{client.get_run(run_id).info.artifact_uri}/{name}",
        run_id,
        tags={KEY_TAG: result.version_key, "spec": result.spec, "source": data.source.name},
        description=f"{result.spec}, fitted to data up to {data.latest_year}. {data.source.credit}",
    )
    return int(version.version)
