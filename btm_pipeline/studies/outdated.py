"""Say in words what has changed since a stored result was made."""

from btm_pipeline import keys
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.language import Text, advice
from btm_pipeline.store.records import FitRecord, StoredFit
from btm_pipeline.store.study import Study


def why_outdated(study: Study, stored: StoredFit, wanted: StoredFit | None) -> str:
    """Why a stored result is out of date, as a phrase to follow the word "It".

    ``wanted`` is the result that the study now calls for, if that has the same posterior.
    """
    if damage := study.damage_to(stored):
        return advice(f"is damaged: {damage[0].within(study.root)}", Text("has damaged files"))
    folder = study.posterior_folder(stored)
    if not folder.exists():
        return Text("has lost its posterior")
    is_superseded = not stored.data.round and load_sampled(folder).is_superseded
    if is_superseded or stored.summaries_revision != keys.SUMMARIES_REVISION:
        return Text("was made by code that has since been corrected")
    if wanted is None:
        return Text("was fitted to earlier data or settings")
    if wanted.version_key != stored.version_key:
        return Text(
            "keeps the weights and groups that it was published with, which have since changed"
        )
    if wanted.horizon != stored.horizon and not study.estimates_folder(wanted).exists():
        return Text(
            "is projected to {then}, and the horizon is now {now}",
            then=stored.horizon,
            now=wanted.horizon,
        )
    lacks = what_changed(study, stored.key, wanted)
    return advice(f"is the current fit, but {lacks}", Text("lacks some of its results"))


def what_changed(study: Study, last_fit: str, wanted: StoredFit) -> str:
    """Why a partition that was last given the fit ``last_fit`` lacks the result that it needs."""
    if not study.posterior_folder(wanted).exists():
        if last_fit == wanted.key:
            return "its posterior has been deleted"
        record = FitRecord.find(study.folder / "fits" / last_fit / "posterior" / "record.json")
        changes = _changed_settings(study, record) if record else []
        return ", and ".join(changes) or "its data, settings or model have changed"
    if not study.estimates_folder(wanted).exists():
        weights = " and with the present weights" if wanted.populations else ""
        return f"it has no estimates yet to the horizon {wanted.horizon}{weights}"
    return "it has not yet been scored on the present data"


def _changed_settings(study: Study, record: FitRecord) -> list[str]:
    """A phrase for each sampler or model setting that differs from a stored fit's."""
    config = study.config
    sampler = config.sampler.model_dump(exclude={"engine", "cores", "attempts"})
    tables = {"sampler": sampler, "model": config.model.model_dump(mode="json")}
    return [
        f"{table}.{name} is now {_shown(now[name])}, not {_shown(then)}"
        for table, now in tables.items()
        for name, then in record.group(table).items()
        if now.get(name, then) != then
    ]


def _shown(value: object) -> str:
    return "the default" if value is None else str(value)
