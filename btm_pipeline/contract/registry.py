"""The indicators that are known, by the name that ``btm.toml`` and ``--indicator`` give them."""

from btm_pipeline.contract.indicator import Indicator
from btm_pipeline.contract.plugin import Plugin
from btm_pipeline.errors import InputError

PLUGINS: dict[str, Plugin] = {}


def register(plugin: Plugin) -> None:
    """Make an indicator known to every command. None of its numerical code is imported yet."""
    PLUGINS[plugin.indicator.name] = plugin


def plugin_of(name: str) -> Plugin:
    """The code of the indicator with this name."""
    if name not in PLUGINS:
        raise InputError(f"{name!r} is not an indicator; use {', '.join(PLUGINS)}.")
    return PLUGINS[name]


def get_indicator(name: str) -> Indicator:
    """The plain facts of the indicator with this name.

    >>> get_indicator("tfr").wording.unit
    'children per woman'
    """
    return plugin_of(name).indicator


def all_indicators() -> list[Indicator]:
    """The plain facts of every indicator, in the order of registration."""
    return [plugin.indicator for plugin in PLUGINS.values()]
