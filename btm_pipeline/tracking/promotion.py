"""Choose a study's champion: by the rule, or by hand."""

import logging
from datetime import UTC, datetime

from btm_pipeline.contract import STACK
from btm_pipeline.errors import InputError
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.store.records import FULL, Promotion, StoredFit, Verdict
from btm_pipeline.store.registry import REGISTRY_LOST, Registry
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.promotion_rule import Candidate, Incumbent, Score, judge
from btm_pipeline.tracking.runs import total_scores
from btm_pipeline.tracking.store import Store

log = logging.getLogger(__name__)


def promote_by_rule(store: Store, grid: Grid) -> Registry:
    """Judge the current fits, and record the verdicts and any new champion."""
    study = grid.study
    with store.writing():
        registry = study.registry()
        if registry.lost:
            log.warning("%s: %s", study.name, REGISTRY_LOST.format(study.name))
            return registry
        candidates, incumbent = _candidates(grid, registry), _incumbent(grid, registry)
        registry.verdicts = judge(candidates, incumbent, study.config.promotion, grid.cutoffs)
        for verdict in registry.verdicts:
            if verdict.status == "champion":
                _crown(registry, verdict)
        registry.write(study.registry_file)
    return registry


def promote_by_hand(
    store: Store, study: Study, number: int, reason: str | None, *, rollback: bool = False
) -> None:
    """Make a version champion until the data changes.

    Going back also rejects the spec and data of the champion that is left, for good.
    """
    with store.writing():
        registry = study.registry()
        chosen, left = registry.by_number(number), registry.champion
        if left and (rollback or chosen.version < left.version):
            registry.reject(left.spec, study.data_keys(left.data))
        registry.accept(chosen.spec, study.data_keys(chosen.data))
        if left and left.version == chosen.version:
            registry.promotions.pop()
        promotion = Promotion(
            key=chosen.version_key,
            reason="Chosen with `btm promote`" + (f": {reason}" if reason else "."),
            date=datetime.now(UTC),
            validated=True,
            by_hand=True,
            holds_for=study.data_keys(study.data),
        )
        registry.promotions.append(promotion)
        registry.lost = False
        registry.overruled = [each.version_key for each in registry.versions if each != chosen]
        registry.write(study.registry_file)


def lift_choice(store: Store, study: Study) -> None:
    """Let the rule judge the present data again, whatever was chosen or rejected by hand."""
    with store.writing():
        registry, data = study.registry(), study.data_keys(study.data)
        rejected = [each.spec for each in registry.rejections if each.covers(each.spec, data)]
        if not rejected and not registry.is_held(data):
            raise InputError(f"No choice by hand stands in {study.name}.")
        for spec in rejected:
            registry.accept(spec, data)
        registry.promotions[-1].holds_for, registry.promotions[-1].by_hand = (), False
        registry.write(study.registry_file)


def version_to_go_back_to(study: Study) -> int:
    """The previous champion, passing over earlier data that has been rejected."""
    registry = study.registry()
    champions = registry.champions
    others = [version for version in reversed(champions) if version != champions[-1]]
    for version in others:
        same_data = study.content_key(version.data) == study.content_key(champions[-1].data)
        if same_data or not registry.is_rejected(version.spec, study.data_keys(version.data)):
            return version.version
    but = " that has not been rejected. Name a version to choose it anyway" if others else ""
    raise InputError(f"{study.name} has no earlier champion to go back to{but}.")


def _crown(registry: Registry, verdict: Verdict) -> None:
    """Record a new champion, or what is now known about the present one."""
    last = registry.promotions[-1] if registry.promotions else None
    validated = verdict.interval_score is not None
    if last is None or last.key != verdict.key:
        now = datetime.now(UTC)
        promotion = Promotion(key=verdict.key, reason=verdict.reason, date=now, validated=validated)
        registry.promotions.append(promotion)
    elif last.by_hand:
        verdict.reason = last.reason
    elif validated:
        last.reason, last.validated = verdict.reason, True


def _candidates(grid: Grid, registry: Registry) -> list[Candidate]:
    study, cells = grid.study, grid.cells()
    scores: dict[str, dict[str, Score]] = {}
    for partition, state, result, _ in cells:
        if result and state == "fitted" and partition.cutoff != FULL and not grid.saw_ahead(result):
            total = total_scores(study, result)
            score = Score(*(total[name] for name in Score._fields))
            scores.setdefault(partition.spec, {})[partition.cutoff] = score
    return [
        Candidate(
            result.spec,
            result.version_key,
            converged=state == "fitted",
            scores=scores.get(result.spec, {}),
            overruled=registry.is_rejected(result.spec, study.data_keys(study.data)),
            listed=result.spec in study.config.competing,
            short_range=_is_short_range(study, result),
        )
        for _, state, result, _ in cells
        if result and result.cutoff == FULL and (state != "fitted" or registry.of(result))
    ]


def _incumbent(grid: Grid, registry: Registry) -> Incumbent | None:
    study, champion = grid.study, registry.champion
    if champion is None:
        return None
    listed = champion.spec in study.config.competing
    untried = grid.cell(champion.partition).state in ("stale", "damaged", "not fitted")
    return Incumbent(
        champion.spec,
        champion.version_key,
        validated=registry.promotions[-1].validated and bool(grid.cutoffs),
        awaited=listed and untried and grid.can_fit(champion.spec),
        held=registry.is_held(study.data_keys(study.data)),
        long_range=listed and not _is_short_range(study, champion),
    )


def _is_short_range(study: Study, result: StoredFit) -> bool:
    """A stack is if any spec with a weight is."""
    weights = study.fit_record(result).weights if result.spec == STACK else {result.spec: 1}
    specs = (parse_spec(spec, study.config.indicator) for spec in weights if weights[spec])
    return any(model_class(spec).short_range for spec in specs)
