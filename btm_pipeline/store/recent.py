"""Keep the round that was last opened, and its base, as the steps of a run each ask for them.

Opening a round applies its update again, which takes seconds.
"""

from collections.abc import Callable, Hashable

from btm_pipeline.analysis.fitted import Fitted

_MOST = 2
_recent: dict[Hashable, Fitted] = {}


def recent(name: Hashable, load: Callable[[], Fitted]) -> Fitted:
    """The fit with this name, which is loaded unless it is one of the last two to be asked for."""
    return keep(name, _recent.get(name) or load())


def held(name: Hashable) -> Fitted | None:
    """The fit with this name, if it is being kept."""
    return _recent.get(name)


def keep(name: Hashable, fit: Fitted) -> Fitted:
    """Keep a fit under a name, in place of the one that was asked for longest ago."""
    _recent.pop(name, None)
    _recent[name] = fit
    for old in list(_recent)[:-_MOST]:
        _recent.pop(old, None)
    return fit
