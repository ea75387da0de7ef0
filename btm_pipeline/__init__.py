"""Estimate and project TFR and mCPR with the B-spline Transition Model.

``fit`` and ``load_fit`` serve notebooks, and need neither Dagster nor MLflow. They are imported
on first use, which keeps the command line quick to start.
"""

from typing import TYPE_CHECKING, Any

from btm_pipeline import compat, contract, indicators  # noqa: F401 - compat installs old names

if TYPE_CHECKING:
    from btm_pipeline.api import fit, load_fit

__all__ = ["fit", "load_fit"]

for _plugin in indicators.BUILT_IN:
    contract.register(_plugin)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from btm_pipeline import api

    return getattr(api, name)
