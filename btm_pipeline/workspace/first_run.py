"""Give a first run studies that it can fit, with or without a network."""

import logging

from btm_pipeline.config import StudyConfig, parse_config
from btm_pipeline.config.cutoffs import check_cutoff
from btm_pipeline.config.template import template
from btm_pipeline.contract import SIMULATED, Starter
from btm_pipeline.data.source.locating import Unreachable
from btm_pipeline.errors import InputError
from btm_pipeline.files import locked
from btm_pipeline.studies.grid import why_invalid
from btm_pipeline.studies.ingest import find_source
from btm_pipeline.studies.planning import Request, require_one
from btm_pipeline.workspace import stand_ins
from btm_pipeline.workspace.core import Workspace

log = logging.getLogger(__name__)


def prepare(workspace: Workspace, studies: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Make the workspace if there is none, and fetch the files of the studies it starts with.

    A study whose file cannot be downloaded waits, with a stand-in, until a later run gets it.
    Returns the studies to run: those asked for, or if none is, all but those that cannot be read.
    """
    with locked(workspace.lock_file("first-run")):
        if not workspace.config_file.exists():
            workspace.create("newest")
            log.info("Started a workspace in %s", workspace.root)
        written = workspace.written_config().studies
        waiting, unreachable = stand_ins.waiting(workspace.root), {}
        for name, study in written.items():
            other = stand_ins.stand_in(study)
            if studies and not {name, other and other.name} & set(studies):
                continue
            may_wait = _may_wait(workspace, name, study, name in waiting)
            if may_wait and not _is_fetched(workspace, name, study):
                waiting.add(name)
                unreachable[name] = other
            else:
                waiting.discard(name)
        stand_ins.set_waiting(workspace.root, waiting)
        workspace.reload()
    if unreachable:
        log.warning(
            "The data cannot be downloaded. The next run tries again, or takes the files "
            "from a folder that you name with --data. For now:\n%s",
            "\n".join(f"  {_instead(name, other)}" for name, other in unreachable.items()),
        )
    unreadable = {name for name, other in unreachable.items() if not other or other.name != name}
    if studies or not unreadable:
        return studies
    return tuple(name for name in workspace.config.studies if name not in unreadable)


def _may_wait(workspace: Workspace, name: str, study: StudyConfig, is_waiting: bool) -> bool:
    """Whether nobody has chosen a study's settings or files, and it has never had its data."""
    if not stand_ins.is_starter(name, study):
        return False
    kept = workspace.study(name).kept("source")
    if kept and kept.setting == study.source:
        return False
    usual = parse_config(template("newest")).studies[name]
    untouched = study == usual.model_copy(update={"sampler": study.sampler})
    return is_waiting or (untouched and not kept and not workspace.data_dirs)


def _is_fetched(workspace: Workspace, name: str, study: StudyConfig) -> bool:
    """Try to get a study's files. Why that failed is a detail, for the log."""
    try:
        find_source(workspace.study(name), study.source)
    except Unreachable as error:
        again = f"The next run tries {study.source} again."
        log.debug("The data of `%s` cannot be downloaded. %s %s", name, error, again)
        return False
    return True


def _instead(name: str, stand_in: Starter | None) -> str:
    """What is fitted in place of a study whose file cannot be downloaded, in a line."""
    if stand_in is None:
        return f"{name}: nothing stands in. It is left out for now."
    if stand_in.source == SIMULATED:
        return f"{name}: `{stand_in.name}` stands in, with INVENTED data."
    return f"{name}: {stand_in.source}, which is installed, stands in."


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
        require_one(refusals)
        for name, reason in refusals.items():
            if reason:
                log.info("%s: left out %s, which it cannot fit.", name, spec)
            else:
                able.add(name)
    return [name for name in names if name in able or not request.specs]
