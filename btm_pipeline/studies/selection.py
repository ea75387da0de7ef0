"""Which fit answers a request for a table: the champion, a version, or a current partition."""

import logging

from btm_pipeline.contract import UPDATE
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.store.records import FULL, Champion, Partition, StoredFit
from btm_pipeline.studies.grid import Grid

log = logging.getLogger(__name__)


def select(
    grid: Grid, spec: str | None = None, cutoff: str | int | None = None, version: int | None = None
) -> StoredFit:
    """The result that a request names: by default the champion.

    A ``spec`` or ``cutoff`` names a current fit, and a stale one is refused. A ``version`` is
    served however old it is.
    """
    study = grid.study
    registry, label = study.registry(), grid.meant(cutoff or FULL)
    if version is not None:
        if spec or label != FULL:
            raise InputError("A version has its own spec and cutoff; give one or the other.")
        return registry.by_number(version)
    champion = registry.champion
    if spec or label != FULL:
        return _current(grid, Partition(spec or (champion or study.config).spec, label))
    if champion is None:
        return _in_place_of_champion(grid)
    if outdated := grid.why_outdated(champion):
        log.warning(
            Text(
                "The champion of {study}, version {version}, {why}.",
                study=study.name,
                version=champion.version,
                why=outdated,
            )
            + advice(" `btm status` says what to do.")
        )
    return _at_present_horizon(grid, champion)


def servable(grid: Grid) -> StoredFit | None:
    """What is served by default, if anything: the champion, or else a converged challenger."""
    registry = grid.study.registry()
    if registry.champion:
        return _at_present_horizon(grid, registry.champion)
    spec = (registry.challenger or grid.study.config).spec
    cell = grid.cell(Partition(spec))
    return cell.result if cell.state == "fitted" else None


def _at_present_horizon(grid: Grid, champion: Champion) -> StoredFit:
    """The champion, with its estimates to the study's present horizon if those are stored."""
    current = grid.cell(champion.partition).result
    if current and current.areas_key == champion.areas_key:
        return champion.model_copy(update=dict(current) | {"reweighting": champion.reweighting})
    return champion


def _in_place_of_champion(grid: Grid) -> StoredFit:
    """What a study with no champion serves, with a warning, or else why it serves nothing."""
    study = grid.study
    if result := servable(grid):
        log.warning(
            Text(
                "{study} has no champion, so this is {fit}, which was not promoted.",
                study=study.name,
                fit=str(result.partition),
            )
            + advice(" `btm status` says why.")
        )
        return result
    default = Partition(study.config.spec)
    if grid.cell(default).state == "not converged":
        raise InputError(
            Text(
                "{study} has no champion: {fit} did not converge.",
                study=study.name,
                fit=str(default),
            )
            + advice(f" To see it anyway, add --spec {default.spec}.")
        )
    return _current(grid, default)


def _current(grid: Grid, partition: Partition) -> StoredFit:
    study = grid.study
    if not study.config.base:
        parse_spec(partition.spec, study.config.indicator)
    elif partition != Partition(UPDATE):
        raise InputError(
            f"{study.name} has no specs or cutoffs. Its base, {study.config.base}, has."
        )
    cell = grid.cell(partition)
    if cell.result is None:
        state = "failed" if cell.state == "failed" else f"is {cell.state}"
        why = f" ({cell.note.rstrip('.')})" if cell.note else ""
        raise InputError(
            advice(
                f"{study.name}: {partition} {state}{why}. Run "
                f"`btm run {study.name} --spec {partition.spec} --cutoff {partition.cutoff}`.",
                Text(
                    "{study} has no fit that is up to date. It must be fitted first.",
                    study=study.name,
                ),
            )
        )
    if cell.state == "not converged":
        log.warning(
            Text(
                "{study}: {fit} did not converge. Do not rely on it.",
                study=study.name,
                fit=str(partition),
            )
        )
    return cell.result
