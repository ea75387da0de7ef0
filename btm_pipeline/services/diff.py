"""What changed from one version of a study to another."""

from collections.abc import Mapping

from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.changes import compare_versions, describe_changes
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

    >>> diff(workspace, "births", 1, 1, top=2).table["move"].tolist()
    [0.0, 0.0]
    """
    opened = workspace.study(study)
    registry = opened.registry()
    if champion := registry.champion:
        old = champion.previous if old is None else old
        new = champion.version if new is None else new
    if old is None or new is None:
        raise InputError(
            f"{study} has not had two champions. Name two versions from "
            f"`btm export {study} versions`."
        )
    before, after = registry.by_number(old), registry.by_number(new)
    moves, changed = compare_versions(opened, before, after, labels)
    table = (changed if observations else moves)[:top]
    if before.data.simulated or after.data.simulated:
        table = table.assign(simulated=True)
    first, second = (
        f"version {version.version} ({version.spec} on {version.data.source.name})"
        for version in (before, after)
    )
    summary = [f"From {first} to {second}.", describe_changes(moves, changed)]
    return Answer(table, {"study": study, "from": first, "to": second}, summary=summary)
