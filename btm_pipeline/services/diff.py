"""What changed from one version of a study to another."""

from collections.abc import Mapping

from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.store.records import Version
from btm_pipeline.store.registry import Registry
from btm_pipeline.studies.changes import compare_versions, compare_with_base, describe_changes
from btm_pipeline.workspace import Workspace


@service
def diff(
    workspace: Workspace,
    study: str,
    old: int | None = None,
    new: int | None = None,
    *,
    observations: bool = False,
    top: int | None = None,
    labels: Mapping[str, str] | None = None,
    base: bool = False,
) -> Answer:
    """The areas whose estimates moved most between two versions, and a summary of all changes.

    Args:
        workspace: The open workspace.
        study: The study's name.
        old: A version's number. By default, the previous champion's.
        new: A version's number. By default, the champion's.
        observations: List the observations that were added, removed or revised instead.
        top: Keep only this many rows.
        labels: One label for any further axis, such as ``{"measure": "modern"}``.
        base: Compare a round's champion, or its version ``old``, with the base that it rests on.
            That is the default until the round has had two champions.

    >>> diff(workspace, "births", 1, 1, top=2).table["move"].tolist()
    [0.0, 0.0]
    """
    opened = workspace.study(study)
    registry = opened.registry()
    champion = registry.champion
    if base and not (champion and champion.data.round and new is None):
        raise InputError(
            "Only one version of a study that has a base can be compared with that base."
        )
    if champion and champion.data.round and (base or (old, new, champion.previous) == (None,) * 3):
        after = registry.by_number(old or champion.version)
        assert after.data.round
        before, whose = after.data.round.champion, f"{after.data.round.base}, "
        moves, changed = compare_with_base(opened, after, labels)
    else:
        (before, after), whose = _versions(study, registry, old, new), ""
        moves, changed = compare_versions(opened, before, after, labels)
    table = (changed if observations else moves)[:top]
    if before.data.simulated or after.data.simulated:
        table = table.assign(simulated=True)
    first, second = (
        f"version {version.version} ({version.spec} on {version.data.source.name})"
        for version in (before, after)
    )
    first = whose + first
    summary = [f"From {first} to {second}.", describe_changes(moves, changed)]
    return Answer(table, {"study": study, "from": first, "to": second}, summary=summary)


def _versions(
    study: str, registry: Registry, old: int | None, new: int | None
) -> tuple[Version, Version]:
    """The versions with these numbers: by default, the previous champion and the champion."""
    if champion := registry.champion:
        old = champion.previous if old is None else old
        new = champion.version if new is None else new
    if old is None or new is None:
        raise InputError(
            f"{study} has not had two champions. Name two versions from "
            f"`btm export {study} versions`."
        )
    return registry.by_number(old), registry.by_number(new)
