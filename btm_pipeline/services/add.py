"""Add a study on a user's own file."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.published import read_published
from btm_pipeline.data.questions import Question
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.models.settings import checked_settings, in_force, objection_to
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.inspect import as_read, file_or_download, read_aloud
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@service
def add(
    workspace: Workspace,
    name: str,
    file: Path | str,
    indicator: str,
    read: ReadOptions = DEFAULT_OPTIONS,
    *,
    step: int | None = None,
    token_env: str | None = None,
    published: Sequence[Path] = (),
    model: Mapping[str, Any] | None = None,
) -> Answer:
    """Write a new study into ``btm.toml`` if its file can be read, and give its observations.

    Nothing is fitted. Questions about the file are raised as by ``inspect``.

    Args:
        workspace: An open workspace, or ``Workspace(folder)`` to make one.
        name: The new study's name.
        file: A path, or an http(s) address.
        indicator: What the values are, such as ``tfr`` or ``mcpr``.
        read: How to read the file. It is saved with the study.
        step: The years in a period, as for ``inspect``.
        token_env: The environment variable that holds the address's token.
        published: Files of published figures to compare the estimates with.
        model: Keys of the study's ``model`` table, such as ``direction``. That one is always
            written, where the indicator has it, so that no later file turns the study round.

    >>> answer = add(workspace, "again", workspace.root / "births.csv", "tfr")
    >>> list(workspace.config.studies)
    ['births', 'again']
    """
    with file_or_download(file, token_env) as source:
        dataset = read_aloud(source, indicator, read, step)
    given = checked_settings(indicator, model or {})
    if objection := objection_to(indicator, given, dataset):
        raise InputError(objection.problem)
    settings = in_force(indicator, given, dataset)
    keys = {key: value for key, value in settings.items() if key in {*given.stated, "direction"}}
    for path in published:
        try:
            read_published(own_file(Path(path)), indicator)
        except Question as question:  # Its advice names the flags of the study's own file.
            remedy = "Add the study without it, and list it under `published` in btm.toml."
            raise InputError(f"{question.problem} {remedy}") from None
    workspace.add_study(name, file, indicator, read, step, token_env, published, keys)
    log.info("Added %s to %s. Fit it with `btm run %s`.", name, workspace.config_file, name)
    return as_read(source, dataset)
