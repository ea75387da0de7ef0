"""Save an update as a study of its own, a round, and run it."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from btm_pipeline.charts.before_after import update_charts
from btm_pipeline.config.schema import check_study_name
from btm_pipeline.contract import STACK, check_labels, get_indicator
from btm_pipeline.data.options import DEFAULT_OPTIONS, Exclusion, ReadOptions
from btm_pipeline.defs.events import Listener, ignore
from btm_pipeline.defs.runner import Launch
from btm_pipeline.errors import InputError
from btm_pipeline.files import locked
from btm_pipeline.language import Text, advice
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.site import BRIEF
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.inspect import NO_STEP
from btm_pipeline.services.run import run
from btm_pipeline.services.update import updatable
from btm_pipeline.studies.new_files import NewFiles
from btm_pipeline.studies.new_round import fit_round
from btm_pipeline.studies.planning import Request
from btm_pipeline.studies.round_data import current_champion
from btm_pipeline.studies.tables import Query, read_table
from btm_pipeline.windows import refuse_reserved
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.round_keys import round_keys

log = logging.getLogger(__name__)

NAME_TAKEN = Text("That name is taken, or is too like another. Choose a new one.")


@service
def save(
    workspace: Workspace,
    study: str,
    name: str,
    file: Path | str,
    read: ReadOptions = DEFAULT_OPTIONS,
    *,
    statistics: Path | str | None = None,
    statistics_read: ReadOptions = DEFAULT_OPTIONS,
    weights: Path | str | None = None,
    weights_read: ReadOptions = DEFAULT_OPTIONS,
    replace: bool = False,
    horizon: int | None = None,
    exclude: Sequence[Exclusion] = (),
    labels: Mapping[str, str] | None = None,
    title: str = "",
    note: str = "",
    listen: Listener = ignore,
) -> Answer:
    """Write a round into ``btm.toml``, run it, and give its estimates and findings.

    The round is fitted first, so one that fails leaves the workspace as it was. Questions are
    raised as by ``update``, which also explains the other arguments.

    Args:
        workspace: The open workspace.
        study: The base: the study whose champion is updated.
        name: The new study's name.
        file: The new values.
        read: How to read ``file``.
        exclude: Rows of the files or of the base to leave out, each with its reason.
        title: What people call the round, in any letters.
        note: A note to keep with it, which its report, brief and workbook show.
        listen: Is told of the steps of its run, as by ``run``.
    """
    base = updatable(workspace, study)
    labels = check_labels(base.config.indicator, labels)
    second, third = (Path(each) if each else None for each in (statistics, weights))
    files = NewFiles(
        Path(file), read, second, statistics_read, third, weights_read, replace, exclude
    )
    keys = round_keys(workspace, study, files, horizon, title=title, note=note)
    tables = workspace.tables_for(name, keys)

    with locked(workspace.lock_file("save"), "a round"):
        check_new_name(workspace, name)
        fit_round(workspace.with_studies(tables).study(name))
        workspace.add_studies(tables)
    log.info("Added %s to %s.", name, workspace.config_file)
    if base.config.step > 1 and len(get_indicator(base.config.indicator).steps) > 1:
        log.info("Like %s, it is in five-year periods. For single years, add --step 1.", study)
    _run(workspace, name, listen)

    inputs = ReportInputs(workspace.grid(name), Query("estimates"))
    findings, report = Findings(inputs), workspace.report_folder(name)
    written = [f"Report: {report / 'index.html'}", f"Brief: {report / BRIEF}"]
    return Answer(
        read_table(inputs.grid, Query("estimates", labels=labels)),
        inputs.provenance,
        partial(update_charts, inputs.shown, labels, horizon),
        [*findings.sentences(), *written],
        stamp=inputs.shown.stamp,
    )


def check_new_name(workspace: Workspace, name: str) -> None:
    """Refuse a name that cannot be a new study's, or that an earlier one's results have."""
    refuse_reserved(check_study_name(name))
    if name in workspace.config.studies:
        raise InputError(
            advice(
                f"There is already a study called {name}. Choose another name, or change its "
                f"files and run `btm run {name}`.",
                NAME_TAKEN,
            )
        )
    if any(workspace.root.glob(f"mlflow/logged/*/{name}")):
        raise InputError(
            advice(
                f"The workspace holds the results of an earlier study called {name}. Choose "
                "another name, or put that study back in btm.toml.",
                NAME_TAKEN,
            )
        )


def _run(workspace: Workspace, study: str, listen: Listener = ignore) -> None:
    """Run one study as ``btm run`` does, and raise its failures."""
    run(
        Launch(workspace.root, data_dirs=workspace.data_dirs), Request((study,)), listen=listen
    ).outcome.raise_failures()
    workspace.reload()


def yearly_base(workspace: Workspace, study: str, listen: Listener = ignore) -> str:
    """The name of a study like ``study`` in single years, which is added and fitted if need be.

    Args:
        workspace: The open workspace.
        study: A study of five-year periods, whose source has single years.
        listen: Is told of the steps of any run, as by ``run``.
    """
    base = updatable(workspace, study)
    config = base.config
    if len(get_indicator(config.indicator).steps) == 1:
        raise InputError(NO_STEP)
    if config.step == 1:
        return study
    name = f"{study}_yearly"
    if name not in workspace.config.studies:
        current_champion(base)
        if base.dataset.yearly is None or base.dataset.yearly.empty:
            raise InputError(
                f"The source of {study}, {base.data.source.name}, has only five-year periods. For "
                "single years, start from a study of an edition that has them, such as wpp2024."
            )
        check_new_name(workspace, name)
        keys = workspace.table_of(study) | {"step": 1, "report": False}
        if config.spec != STACK:
            keys = {k: v for k, v in keys.items() if k != "candidates"} | {
                "spec": config.spec,
                "specs": [config.spec],
            }
        workspace.add_studies({name: keys})
        log.info(
            "Added %s, which is %s in single years, to %s.", name, study, workspace.config_file
        )
    yearly = workspace.study(name)
    if (yearly.config.step, yearly.config.source) != (1, config.source) or yearly.config.base:
        raise InputError(
            f"{name} is not {study} in single years. Name the study to start from, with no --step."
        )
    if yearly.registry().champion is None:
        log.info("Fitting %s. That takes a minute or two, and is done once.", name)
        _run(workspace, name, listen)
    return name
