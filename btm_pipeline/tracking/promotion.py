"""Choose a study's champion: by the rule, or by hand."""

from datetime import UTC, datetime

from btm_pipeline.tracking.rule import Candidate, Incumbent, Score, judge
from btm_pipeline.tracking.runs import total_scores
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace.grid import Grid
from btm_pipeline.workspace.records import FULL, Promotion, Verdict
from btm_pipeline.workspace.registry import Registry
from btm_pipeline.workspace.study import Study


def promote_by_rule(store: Store, grid: Grid) -> Registry:
    """Judge the current fits, and record the verdicts and any new champion."""
    study = grid.study
    with store.writing():
        registry = study.registry()
        candidates, incumbent = _candidates(grid, registry), _incumbent(grid, registry)
        registry.verdicts = judge(candidates, incumbent, study.config.promotion, grid.cutoffs)
        for verdict in registry.verdicts:
            if verdict.status == "champion":
                _crown(registry, verdict)
        registry.write(study.registry_file)
    return registry


def promote_by_hand(store: Store, study: Study, number: int, reason: str | None) -> None:
    """Make a version champion. The rule will not undo this in favour of an existing version."""
    with store.writing():
        registry = study.registry()
        key = registry.by_number(number).key
        promotion = Promotion(
            key=key,
            reason="Chosen with `btm promote`" + (f": {reason}" if reason else "."),
            date=datetime.now(UTC),
            validated=True,
            by_hand=True,
        )
        if registry.champion and registry.champion.key == key:
            registry.promotions.pop()
        registry.promotions.append(promotion)
        registry.overruled = [version.key for version in registry.versions if version.key != key]
        registry.write(study.registry_file)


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
    for cell in cells:
        if cell.result and cell.state == "fitted" and cell.partition.cutoff != FULL:
            total = total_scores(study, cell.result)
            score = Score(*(total[name] for name in Score._fields))
            scores.setdefault(cell.partition.spec, {})[cell.partition.cutoff] = score
    return [
        Candidate(
            result.spec,
            result.key,
            converged=state == "fitted",
            scores=scores.get(result.spec, {}),
            overruled=result.key in registry.overruled,
        )
        for _, state, result, _ in cells
        if result and result.cutoff == FULL and (state != "fitted" or registry.by_key(result.key))
    ]


def _incumbent(grid: Grid, registry: Registry) -> Incumbent | None:
    champion = registry.champion
    if champion is None:
        return None
    untried = grid.cell(champion.partition).state in ("stale", "not fitted")
    return Incumbent(
        champion.spec,
        champion.key,
        validated=registry.promotions[-1].validated and bool(grid.cutoffs),
        awaited=untried and grid.can_fit(champion.spec),
    )
