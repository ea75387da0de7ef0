"""Say in words what is out of date, where Dagster's own flags cannot.

Its lineage page never flags a partitioned asset, and of the others says only that a parent has a
new version. So the check ``current`` fails on them, with the reasons, until all is renewed.
"""

from collections.abc import Iterator

import dagster as dg

from btm_pipeline.config import StudyConfig
from btm_pipeline.config.schema import identifier
from btm_pipeline.contract import STACK
from btm_pipeline.defs.common import Scope, as_plain
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.errors import BtmError
from btm_pipeline.store.records import FULL, Partition
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.planning import Request, requested_specs, why_skipped, written_grid

CURRENT = "current"
_MOST_NAMED = 4


def refresh_job(study: str) -> str:
    """The name of the job that brings one study wholly up to date."""
    return f"refresh_{identifier(study)}"


def stale_fits(instance: dg.DagsterInstance, grid: Grid) -> dict[Partition, str]:
    """Why each partition that has once been made is not current now."""
    study, found = grid.study, {}
    keys = (dg.AssetKey([study.name, asset]) for asset in ("fit", STACK))
    shown = {label for key in keys for label in instance.get_materialized_partitions(key)}
    for written in written_grid(study.config):
        partition = grid.resolved(written)
        _, state, result, note = grid.cell(partition)
        was_made = state in ("stale", "damaged") or partition_key(written) in shown
        if was_made and not (result or why_skipped(grid, partition)):
            found[partition] = grid.staleness or note or "it has not been fitted to the new data"
    return found


def why_unpublishable(instance: dg.DagsterInstance, grid: Grid) -> str | None:
    """What is stale among the fits that a champion must be judged on, if any is.

    Those fits are the ones that a plain ``btm run`` renews. Stale challengers do not compete.
    """
    specs, cutoffs = requested_specs(grid, Request()), {FULL, *grid.cutoffs[-1:]}
    stale = stale_fits(instance, grid)
    needed = {p: why for p, why in stale.items() if p.spec in specs and p.cutoff in cutoffs}
    return _in_words(grid, needed)


def refuse_stale(instance: dg.DagsterInstance, grid: Grid) -> None:
    """Stop a step that would publish results of earlier data or settings."""
    if reason := why_unpublishable(instance, grid):
        raise BtmError(f"Nothing is published over stale inputs. {reason}")


def refuse_unjudged(grid: Grid) -> None:
    """Stop a step that would show a champion which has not met the current fits."""
    registry = grid.study.registry()
    judged = {verdict.key for verdict in registry.verdicts}
    waiting = [r for r in grid.results() if r.cutoff == FULL and r.version_key not in judged]
    if waiting and not registry.lost:
        raise BtmError(
            f"Nothing is published over stale inputs. The champion of {grid.study.name} has not "
            f"been compared with {waiting[0].partition}. Materialise `champion` first."
        )


def currency_checks(scope: Scope, config: StudyConfig) -> dg.AssetChecksDefinition:
    """The check ``current``, on a study's partitioned assets and on its champion."""
    description = "All that has been made is of the present data and settings, and is whole."
    specs = [
        dg.AssetCheckSpec(CURRENT, asset=scope.key(asset), description=description)
        for asset in _checked(config)
    ]

    @dg.multi_asset_check(name=f"{identifier(scope.name)}__current", specs=specs, can_subset=True)
    def current(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        reasons = _reasons(context.instance, scope.grid())
        for key in context.selected_asset_check_keys:
            reason = reasons.get(key.asset_key)
            yield dg.AssetCheckResult(
                asset_key=key.asset_key,
                check_name=key.name,
                passed=not reason,
                description=reason,
                severity=dg.AssetCheckSeverity.WARN,
            )

    return current


def report_currency(instance: dg.DagsterInstance, grid: Grid) -> None:
    """Evaluate ``current`` outside any run, wherever its answer or its asset has changed."""
    reasons = _reasons(instance, grid)
    checks = [dg.AssetCheckKey(key, CURRENT) for key in reasons]
    last = instance.event_log_storage.get_latest_asset_check_execution_by_key(checks)
    for record in instance.get_asset_records(list(reasons)):
        key, made = record.asset_entry.asset_key, record.asset_entry.last_materialization
        if made is None:
            continue
        before, reason = last.get(dg.AssetCheckKey(key, CURRENT)), reasons[key]
        said = before.evaluation if before and before.create_timestamp > made.timestamp else None
        if said is None or said.description != reason:
            evaluation = dg.AssetCheckEvaluation(
                key, CURRENT, not reason, severity=dg.AssetCheckSeverity.WARN, description=reason
            )
            instance.report_runless_asset_event(evaluation)


def _checked(config: StudyConfig) -> list[str]:
    """The names of the assets that have the check ``current``."""
    stack = [STACK] if any(each.spec == STACK for each in written_grid(config)) else []
    return ["fit", "estimates", "predictions", "mlflow_run", *stack, "champion"]


def _reasons(instance: dg.DagsterInstance, grid: Grid) -> dict[dg.AssetKey, str | None]:
    """For each asset that has the check ``current``, why it fails, or None if it passes."""
    study = grid.study
    if not study.has_data:
        unread = f"The data is unread or damaged. {_advice(grid)}"
        reasons: dict[str, str | None] = dict.fromkeys(_checked(study.config), unread)
    else:
        stale, champion = stale_fits(instance, grid), study.registry().champion
        sampled = {p: why for p, why in stale.items() if p.spec != STACK}
        reasons = dict.fromkeys(_checked(study.config), _in_words(grid, sampled))
        if STACK in reasons:
            reasons[STACK] = _in_words(grid, {p: stale[p] for p in stale if p not in sampled})
        reasons["champion"] = _in_words(grid, stale)
        if champion and not stale and (outdated := grid.why_outdated(champion)):
            reasons["champion"] = f"Version {champion.version} {outdated}."
    return {dg.AssetKey([study.name, asset]): as_plain(reason) for asset, reason in reasons.items()}


def _in_words(grid: Grid, stale: dict[Partition, str]) -> str | None:
    """Sentences that group stale partitions by their reason, and say what to do. None if none."""
    if grid.staleness:
        return f"The data is out of date: {grid.staleness}. {_advice(grid)}"
    sentences = []
    for why in dict.fromkeys(stale.values()):
        names = [str(partition) for partition in stale if stale[partition] == why]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        sentences.append(f"{', '.join(names[:_MOST_NAMED])}{more}: {why.rstrip('.')}.")
    return " ".join([*sentences, _advice(grid)]) if sentences else None


def _advice(grid: Grid) -> str:
    return f"Launch the job {refresh_job(grid.study.name)} to renew all of the study."
