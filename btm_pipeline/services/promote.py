"""Choose by hand the champion: the version whose results a study serves."""

import logging

from btm_pipeline.defs.chain import publish
from btm_pipeline.defs.runner import Launch
from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.selection import select
from btm_pipeline.studies.status import standing
from btm_pipeline.tracking.promotion import lift_choice, promote_by_hand, version_to_go_back_to
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@service
def promote(
    workspace: Workspace,
    study: str,
    version: int | None = None,
    *,
    spec: str | None = None,
    rollback: bool = False,
    lift: bool = False,
    reason: str | None = None,
) -> Answer:
    """Change the champion, rebuild the outputs, and give the table of versions.

    Give one of ``version``, ``spec``, ``rollback`` and ``lift``. The choice stands until new data
    arrives or it is lifted.

    Args:
        workspace: The open workspace.
        study: The study's name.
        version: Promote the version with this number.
        spec: Promote this spec's current fit.
        rollback: Go back to the previous champion, and reject the spec and data that are left.
        lift: End a choice by hand, and let the promotion rule decide again.
        reason: Why. It is kept with the version and shown in the report.

    >>> promote(workspace, "births", 1, reason="Agreed in review.").notices[0].text
    'The champion of births is now version 1.'
    """
    if [version is not None, bool(spec), rollback, lift].count(True) != 1:
        raise InputError("Give one of version, spec, rollback and lift.")
    grid = workspace.grid(study)
    if spec:
        registered = grid.study.registry().of(select(grid, spec))
        if registered is None:
            raise InputError(f"{spec} is not registered. Only converged fits are, by `btm run`.")
        version = registered.version
    elif rollback:
        version = version_to_go_back_to(grid.study)
    if version is None:
        lift_choice(Store(workspace), grid.study)
    else:
        promote_by_hand(Store(workspace), grid.study, version, reason, rollback=rollback)
        log.info("The champion of %s is now version %d.", study, version)
    outcome = publish(Launch(workspace.root), study)
    log.info("%s", "\n".join(standing(workspace.grid(study))))  # Said even if an output failed.
    outcome.raise_failures()
    return Answer(workspace.table(study, "versions"))
