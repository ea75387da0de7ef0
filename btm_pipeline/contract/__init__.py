"""What an indicator must say, and the registry in which shared code finds it.

An indicator is a quantity that we estimate, such as total fertility. It has two halves: plain
facts, in an ``Indicator`` (start with ``indicator.py``), and code, behind a ``Plugin``. This
package lies below all that uses either, and imports no numerical library.
"""

from btm_pipeline.contract.axes import axes_in, check_labels, no_estimates
from btm_pipeline.contract.indicator import (
    ANY_SOURCE,
    FALLING,
    RISING,
    SIMULATED,
    STACK,
    UPDATE,
    Counting,
    Family,
    Headline,
    Indicator,
    Plan,
    Starter,
    Wording,
)
from btm_pipeline.contract.registry import (
    PLUGINS,
    all_indicators,
    get_indicator,
    plugin_of,
    register,
)

__all__ = [
    "ANY_SOURCE", "FALLING", "PLUGINS", "RISING", "SIMULATED", "STACK", "UPDATE", "Counting",
    "Family", "Headline", "Indicator", "Plan", "Starter", "Wording", "all_indicators",
    "axes_in", "check_labels", "get_indicator", "no_estimates", "plugin_of", "register",
]  # fmt: skip
