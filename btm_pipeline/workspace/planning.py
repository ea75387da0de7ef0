"""Which partitions a request calls for."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from btm_pipeline.config.cutoffs import check_cutoff
from btm_pipeline.errors import InputError
from btm_pipeline.models.specs import STACK
from btm_pipeline.workspace.core import Workspace
from btm_pipeline.workspace.grid import Grid, why_invalid
from btm_pipeline.workspace.records import FULL, Partition

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """What ``btm run`` was asked for. An empty tuple means the default."""

    studies: tuple[str, ...] = ()
    whole_grid: bool = False
    specs: tuple[str, ...] = ()
    cutoffs: tuple[str, ...] = ()


def chosen_studies(workspace: Workspace, request: Request) -> list[str]:
    """The studies that can fit something asked for. A spec that none can fit is an error."""
    names = dict.fromkeys(request.studies or workspace.config.studies)
    if not names:
        raise InputError(f"{workspace.config_file} has no studies. Add one with `btm add`.")
    configs = {name: workspace.study(name).config for name in names}
    for cutoff in request.cutoffs:
        check_cutoff(cutoff)
    able = set()
    for spec in request.specs:
        refusals = {name: why_invalid(spec, config) for name, config in configs.items()}
        _require_one(refusals)
        for name, reason in refusals.items():
            if reason:
                log.info("%s: left out %s, which it cannot fit.", name, spec)
            else:
                able.add(name)
    return [name for name in names if name in able or not request.specs]


def check_cutoffs(grids: Sequence[Grid], request: Request) -> None:
    """A cutoff that was asked for and splits no study's data is an error."""
    for cutoff in request.cutoffs:
        _require_one({grid.study.name: grid.why_unusable(grid.resolve(cutoff)) for grid in grids})


def _require_one(refusals: Mapping[str, str | None]) -> None:
    if refusals and all(refusals.values()):
        raise InputError("\n".join(f"{study}: {reason}" for study, reason in refusals.items()))


def plan(grid: Grid, request: Request) -> list[Partition]:
    """The partitions to bring up to date. Those of ``stack`` come last, after what they mix."""
    cutoffs = _cutoffs(grid, request)
    wanted = [Partition(spec, cutoff) for spec in _specs(grid, request) for cutoff in cutoffs]
    if request.whole_grid and not (request.specs or request.cutoffs):
        in_grid, champion = set(grid.configured()), _champion_specs(grid)
        wanted = [each for each in wanted if each in in_grid or each.spec in champion]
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


def _specs(grid: Grid, request: Request) -> list[str]:
    config = grid.study.config
    specs = request.specs or (
        config.spec,
        *(config.specs if request.whole_grid else ()),
        *_champion_specs(grid),
    )
    return [spec for spec in dict.fromkeys(specs) if not why_invalid(spec, config)]


def _champion_specs(grid: Grid) -> list[str]:
    """The champion's spec is refitted with the default, so that it can defend its place."""
    champion = grid.study.registry().champion
    return [champion.spec] if champion and champion.spec in grid.study.config.competing else []


def _cutoffs(grid: Grid, request: Request) -> list[str]:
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
