"""Change a study's champion while no other process registers versions or logs to MLflow.

The choosing itself is in ``studies.champions``.
"""

from btm_pipeline.store.registry import Registry
from btm_pipeline.store.study import Study
from btm_pipeline.studies import champions
from btm_pipeline.studies.champions import version_to_go_back_to as version_to_go_back_to
from btm_pipeline.studies.grid import Grid
from btm_pipeline.tracking.store import Store


def promote_by_rule(store: Store, grid: Grid) -> Registry:
    """Judge a study's current fits by the promotion rule, under the store's lock."""
    with store.writing():
        return champions.promote_by_rule(grid)


def promote_by_hand(
    store: Store, study: Study, number: int, reason: str | None, *, rollback: bool = False
) -> None:
    """Make version ``number`` the champion, under the store's lock."""
    with store.writing():
        champions.promote_by_hand(study, number, reason, rollback=rollback)


def lift_choice(store: Store, study: Study) -> None:
    """Undo what was chosen or rejected by hand on the present data, under the store's lock."""
    with store.writing():
        champions.lift_choice(study)
