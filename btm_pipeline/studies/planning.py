"""Which partitions a request calls for."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from btm_pipeline.config import StudyConfig
from btm_pipeline.config.cutoffs import resolve_cutoff
from btm_pipeline.contract import STACK
from btm_pipeline.errors import InputError
from btm_pipeline.store.records import FULL, Partition
from btm_pipeline.studies.grid import Grid, listed_partitions, why_invalid

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """What ``btm run`` was asked for. An empty tuple means the default."""

    studies: tuple[str, ...] = ()
    whole_grid: bool = False
    specs: tuple[str, ...] = ()
    cutoffs: tuple[str, ...] = ()


def written_grid(config: StudyConfig) -> list[Partition]:
    """The whole grid and all that its stack reads, with cutoffs as ``btm.toml`` writes them."""
    listed = listed_partitions(config, config.cutoffs)
    read = [each for p in listed if p.spec == STACK for each in stack_inputs(config, p)]
    return list(dict.fromkeys(listed + read))


def as_written(grid: Grid, partition: Partition) -> Partition | None:
    """How ``btm.toml`` writes a partition, unless it is a trial."""
    listed = written_grid(grid.study.config)
    same = (each for each in listed if grid.resolved(each) == partition)
    return partition if partition in listed else next(same, None)


def stack_inputs(config: StudyConfig, stack: Partition) -> list[Partition]:
    """The partitions that a stack reads: its members at its own cutoff and at earlier ones.

    Dagster needs this before the data is read, so a cutoff counts if any data could make it
    earlier.
    """

    def may_be_earlier(cutoff: str) -> bool:
        if stack.cutoff == FULL or ("latest" in cutoff) != ("latest" in stack.cutoff):
            return True
        year, limit = (resolve_cutoff(each, 2020).year or 0 for each in (cutoff, stack.cutoff))
        return year < limit

    cutoffs = [stack.cutoff, *filter(may_be_earlier, config.cutoffs)]
    return [Partition(spec, cutoff) for spec in config.members for cutoff in cutoffs]


def why_skipped(grid: Grid, partition: Partition) -> str | None:
    """Why the data leaves a partition of the grid with nothing to fit, if it does."""
    if partition.cutoff != FULL:
        return grid.why_unusable(partition.cutoff)
    if partition.spec == STACK and not grid.cutoffs:
        return "With no usable cutoff, there are no weights to learn."
    return None


def check_cutoffs(grids: Sequence[Grid], request: Request) -> None:
    """Raise if a cutoff that was asked for can split the data of none of these studies."""
    for cutoff in request.cutoffs:
        require_one({grid.study.name: grid.why_unusable(grid.resolve(cutoff)) for grid in grids})


def require_one(refusals: Mapping[str, str | None]) -> None:
    """Raise if every study refuses a request. ``refusals`` has the reason, or None, by study."""
    if refusals and all(refusals.values()):
        raise InputError("\n".join(f"{study}: {reason}" for study, reason in refusals.items()))


def plan(grid: Grid, request: Request) -> list[Partition]:
    """The partitions to bring up to date. Those of ``stack`` come last, after what they mix."""
    specs, cutoffs = requested_specs(grid, request), _cutoffs(grid, request)
    wanted = [Partition(spec, cutoff) for spec in specs for cutoff in cutoffs]
    if request.whole_grid and not (request.specs or request.cutoffs):
        wanted = grid.configured()
    plain = [partition for partition in wanted if partition.spec != STACK]
    stacked = [partition.cutoff for partition in wanted if partition.spec == STACK]
    members = grid.study.config.members
    if FULL in stacked and not grid.cutoffs:
        log.info("%s: with no usable cutoff, %s has no weights to learn.", grid.study.name, STACK)
        stacked.remove(FULL)
        plain.append(Partition(members[0], FULL))
    needed = list(stacked)
    for cutoff in filter(grid.stack_looks_back, stacked):
        earlier = grid.earlier_cutoffs(cutoff)
        if not {*needed, *grid.weight_cutoffs(cutoff)} & set(earlier):
            needed = [*earlier[-1:], *needed]
    plain += [Partition(spec, cutoff) for cutoff in needed for spec in members]
    return [*dict.fromkeys(plain), *(Partition(STACK, cutoff) for cutoff in stacked)]


def unfinished(grid: Grid) -> list[Partition]:
    """The partitions that are damaged, or that are sampled and lack summaries. Stacks come last."""
    champion = grid.study.registry().champion
    wanted = [*grid.configured(), champion.partition] if champion else grid.configured()
    lacking = [] if grid.staleness else [c.partition for c in grid.cells() if not c.result]
    finishable = [each for each in lacking if _can_be_finished(grid, each, each in wanted)]
    return sorted(finishable, key=lambda each: each.spec == STACK)


def _can_be_finished(grid: Grid, partition: Partition, is_wanted: bool) -> bool:
    """Whether a run completes a partition unasked. A trial that is not wanted is only mended.

    An old fit is not scored on new data, as every candidate would then need that cutoff too.
    """
    try:
        posterior, estimates, predictions = grid.study.folders_of(grid.latest(partition))
    except InputError:
        return False
    if not is_wanted:
        return all(folder.exists() for folder in (posterior, estimates, predictions))
    was_scored = partition.cutoff != FULL and any(posterior.parent.glob("predictions-*"))
    return posterior.exists() and (predictions.exists() or not was_scored)


def requested_specs(grid: Grid, request: Request) -> list[str]:
    """The specs to fit. The champion's joins the default, so that it can defend its place."""
    config, champion = grid.study.config, grid.study.registry().champion
    defending = [spec for spec in config.competing if champion and champion.spec == spec]
    specs = request.specs or (config.spec, *(config.specs if request.whole_grid else defending))
    return [spec for spec in dict.fromkeys(specs) if not why_invalid(spec, config)]


def _cutoffs(grid: Grid, request: Request) -> list[str]:
    """The usable cutoffs to fit at. By default they are the latest one and ``full``."""
    named = dict.fromkeys(map(grid.resolve, request.cutoffs or grid.study.config.cutoffs))
    usable = []
    for cutoff in named:
        if reason := grid.why_unusable(cutoff):
            log.info("%s: skipped a cutoff. %s", grid.study.name, reason)
        else:
            usable.append(cutoff)
    if request.cutoffs:
        return usable
    return [*(grid.cutoffs if request.whole_grid else grid.cutoffs[-1:]), FULL]
