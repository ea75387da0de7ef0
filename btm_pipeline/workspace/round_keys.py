"""A round's files and options, as the keys that ``btm.toml`` gives it."""

from collections.abc import Mapping
from typing import Any

from btm_pipeline.data.source.locating import own_file
from btm_pipeline.studies.new_files import NewFiles
from btm_pipeline.workspace.core import Workspace


def round_keys(
    workspace: Workspace, study: str, files: NewFiles, horizon: int | None = None, **more: str
) -> dict[str, Any]:
    """The keys in ``btm.toml`` of a round of these ``files``, with ``study`` as its base."""
    keys: dict[str, Any] = {"base": study, **more}
    paths = {"source": files.file, "service_statistics": files.statistics, "weights": files.weights}
    for role, path in paths.items():
        if path:
            own_file(path)  # It refuses a file that is missing.
            keys[role] = workspace.setting_for(path)
    keys |= {"horizon": horizon, "replace": files.replace}
    keys["exclude"] = [each.model_dump(exclude_none=True) for each in files.exclude]
    for key in ("read", "statistics_read", "weights_read"):
        keys[key] = _given(getattr(files, key).model_dump(mode="json", exclude_unset=True))
    return _given(keys)


def _given(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value}
