"""The ``[studies.NAME.model]`` table: what a user may change in a model.

Each indicator declares its own keys, in a subclass of ``IndicatorSettings``.
"""

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError

from btm_pipeline.contract import PLUGINS, plugin_of
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from btm_pipeline.data.rules import Objection
    from btm_pipeline.data.tables import Dataset

log = logging.getLogger(__name__)


class IndicatorSettings(BaseModel):
    """The base of every indicator's settings. It has no keys, and refuses any that it lacks."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that were given a value."""
        return self.model_dump(exclude_unset=True, exclude_none=True)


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


def checked_settings(
    indicator: str, given: IndicatorSettings | Mapping[str, Any]
) -> IndicatorSettings:
    """The ``model_settings`` that a user gives outside ``btm.toml``. Raises ``InputError``."""
    try:
        return model_settings(indicator, given, warn=True)
    except ValidationError as error:
        raise settings_error(error, settings_class(indicator)) from None


def settings_error(error: ValidationError, kind: type[BaseModel]) -> InputError:
    """Pydantic's complaints about a table of some ``kind``, with the keys that it takes."""
    problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
    return InputError(f"{'; '.join(problems)}. The keys are {', '.join(kind.model_fields)}.")


def in_force(indicator: str, given: IndicatorSettings, dataset: "Dataset") -> dict[str, Any]:
    """The keys that are ``given``, with those that the dataset's file implies for the rest."""
    return plugin_of(indicator).rules().implied_settings(dataset) | given.stated


def objection_to(
    indicator: str, given: IndicatorSettings, dataset: "Dataset"
) -> "Objection | None":
    """Why a dataset should not be fitted with the keys that are ``given``, naming its file."""
    found = plugin_of(indicator).rules().objection(dataset.observations, given.stated)
    file = dataset.statement.file if dataset.statement else "The data"
    return found and found._replace(problem=f"{file}: {found.problem}")
