"""Choose a study's champion, by the promotion rule or by hand, and record it in the registry.

The functions that write the registry need its lock, which those of ``tracking.promotion`` take.
"""

import logging
from datetime import UTC, datetime

from btm_pipeline.contract import STACK
from btm_pipeline.errors import InputError
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.store.records import FULL, Promotion, StoredFit, Verdict
from btm_pipeline.store.registry import REGISTRY_LOST, Registry
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Cell, Grid
from btm_pipeline.studies.promotion_rule import Candidate, Incumbent, Score, judge

log = logging.getLogger(__name__)

SCORES = (
    *("n", "below", "included", "above", "width"),
    *("med_error", "med_abs_error", "interval_score", "crps"),
)


def promote_by_rule(grid: Grid) -> Registry:
    """Judge the current fits, and record the verdicts and any new champion."""
    study, registry = grid.study, grid.study.registry()
    if registry.lost:
        log.warning("%s: %s", study.name, REGISTRY_LOST.format(study.name))
        return registry
    candidates, incumbent = _candidates(grid, registry), _incumbent(grid, registry)
    registry.verdicts = judge(candidates, incumbent, study.config.promotion, grid.cutoffs)
    for verdict in registry.verdicts:
        if verdict.status == "champion":
            _explain_round(registry, verdict)
            _crown(registry, verdict)
    registry.write(study.registry_file)
    return registry


def promote_by_hand(
    study: Study, number: int, reason: str | None, *, rollback: bool = False
) -> None:
    """Make a version champion until the data changes.

    Going back also rejects the spec and data of the champion that is left, for good.
    """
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


def lift_choice(study: Study) -> None:
    """Let the rule judge the present data again, whatever was chosen or rejected by hand."""
    registry, data = study.registry(), study.data_keys(study.data)
    rejected = [each.spec for each in registry.rejections if each.covers(each.spec, data)]
    if not rejected and not registry.is_held(data):
        raise InputError(f"No choice by hand stands in {study.name}.")
    for spec in rejected:
        registry.accept(spec, data)
    registry.promotions[-1].holds_for, registry.promotions[-1].by_hand = (), False
    registry.write(study.registry_file)


def version_to_go_back_to(study: Study) -> int:
    """The number of the previous champion, passing over any that was rejected on earlier data."""
    registry = study.registry()
    champions = registry.champions
    others = [version for version in reversed(champions) if version != champions[-1]]
    for version in others:
        same_data = study.content_key(version.data) == study.content_key(champions[-1].data)
        if same_data or not registry.is_rejected(version.spec, study.data_keys(version.data)):
            return version.version
    but = " that has not been rejected. Name a version to choose it anyway" if others else ""
    raise InputError(f"{study.name} has no earlier champion to go back to{but}.")


def total_scores(study: Study, result: StoredFit) -> dict[str, float]:
    """A fit's validation ``SCORES`` over all regions. A fit of all the data has none."""
    if result.cutoff == FULL:
        return {}
    table = study.scores(result, "validation")
    total = table[table["region"] == "all"].iloc[0]
    return {name: float(total[name]) for name in SCORES}


def scores_by_cutoff(grid: Grid, cells: list[Cell], spec: str) -> dict[str, dict[str, float]]:
    """A spec's ``total_scores`` at each cutoff where its fit converged and saw no later data."""
    fits = [cell.result for cell in cells if cell.result and cell.state == "fitted"]
    return {
        fit.cutoff: total_scores(grid.study, fit)
        for fit in fits
        if fit.spec == spec and fit.cutoff != FULL and not grid.saw_ahead(fit)
    }


def _explain_round(registry: Registry, verdict: Verdict) -> None:
    """Give a round's new champion its reason. It has no rivals, and no scores of its own."""
    version = registry.by_key(verdict.key)
    if version and (made := version.data.round) and "NOT validated" in verdict.reason:
        base = made.champion
        verdict.reason = f"It updates version {base.version} of {made.base}, {base.spec}."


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
    """The current fits of all the data, as the rule sees them. Converged ones must be versions."""
    study, cells = grid.study, grid.cells()
    return [
        Candidate(
            result.spec,
            result.version_key,
            converged=state == "fitted",
            scores={
                cutoff: Score(total["n"], total["included"], total["interval_score"])
                for cutoff, total in scores_by_cutoff(grid, cells, result.spec).items()
            },
            overruled=registry.is_rejected(result.spec, study.data_keys(study.data)),
            listed=result.spec in study.config.competing,
            short_range=_is_short_range(study, result),
        )
        for _, state, result, _ in cells
        if result and result.cutoff == FULL and (state != "fitted" or registry.of(result))
    ]


def _incumbent(grid: Grid, registry: Registry) -> Incumbent | None:
    """The champion as the rule sees it, if there is one."""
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
    """Whether a fit's model is not made for long projections, or a stack gives weight to one."""
    if result.data.round:
        return False
    weights = study.fit_record(result).weights if result.spec == STACK else {result.spec: 1}
    specs = (parse_spec(spec, study.config.indicator) for spec in weights if weights[spec])
    return any(model_class(spec).short_range for spec in specs)
