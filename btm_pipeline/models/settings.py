"""The ``[studies.NAME.model]`` table: what a user may change in a model.

Each indicator declares its own keys, in a subclass of ``IndicatorSettings``.
"""

import logging
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from btm_pipeline.contract import PLUGINS, plugin_of

log = logging.getLogger(__name__)


class IndicatorSettings(BaseModel):
    """The base of every indicator's settings. It has no keys, and refuses any that it lacks."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def settings_class(indicator: str) -> type[IndicatorSettings]:
    """The class whose fields are an indicator's keys."""
    return plugin_of(indicator).settings() or IndicatorSettings


def model_settings(
    indicator: str, given: IndicatorSettings | Mapping[str, Any], *, warn: bool = False
) -> IndicatorSettings:
    """``given`` as an indicator's own settings, with its defaults for the keys left out.

    A key of another indicator has no effect, of which ``warn`` tells the user. Any other unknown
    key raises pydantic's ``ValidationError``.
    """
    own = settings_class(indicator)
    keys = given.model_dump(exclude_unset=True) if isinstance(given, BaseModel) else dict(given)
    for key in sorted(keys.keys() - own.model_fields.keys()):
        if any(key in settings_class(other).model_fields for other in PLUGINS):
            del keys[key]
            if warn:
                log.warning("model.%s is no setting of %s, and has no effect.", key, indicator)
    return own.model_validate(keys)
