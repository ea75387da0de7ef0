"""``fit`` and ``load_fit``: fit a model from a notebook, with no workspace."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import BaseModel, ValidationError

from btm_pipeline import data
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.loading import load_fit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.contract import PLUGINS, all_indicators, get_indicator
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.source.locating import EDITIONS
from btm_pipeline.errors import InputError
from btm_pipeline.models.settings import (
    IndicatorSettings,
    checked_settings,
    in_force,
    model_settings,
    objection_to,
    settings_error,
)
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings

__all__ = ["fit", "load_fit"]

log = logging.getLogger(__name__)

Settings = TypeVar("Settings", bound=BaseModel)


def fit(
    frame: pd.DataFrame | Path | str,
    spec: str | None = None,
    *,
    indicator: str | None = None,
    cutoff: int | str = "full",
    step: int | None = None,
    model: IndicatorSettings | Mapping[str, Any] | None = None,
    read: ReadOptions | Mapping[str, Any] | None = None,
    progress: bool = True,
    **sampler: Any,
) -> SampledFit:
    """Clean a table or file and fit one spec to it.

    Args:
        frame: A table or file in any layout that we read, or an edition such as ``"wpp2022"``.
        spec: The model, such as ``"spline-d2-k4"``; by default that of a new study.
        indicator: What the values are. It may be left out for an edition, or where the ``value``
            column makes it plain.
        cutoff: A year, or ``"rolling-YEAR"``, after which the data are held out.
        step: The years in a period of a series: 5 or 1. By default 1 for a rate, and else 5.
        model: The indicator's settings, as under ``[studies.NAME.model]`` in ``btm.toml``.
        read: How to read what the file leaves open, as under ``[studies.NAME.read]``.
        progress: Whether to show progress bars.
        sampler: Keys of ``[sampler]``, such as ``seed=2``.

    >>> world = fit("wpp2022", "spline-d2-k2", progress=False)
    >>> world.estimates(2050).query("area == 'Kenya'")["year"].max().item()
    2048
    """
    indicator = indicator or _evident_indicator(frame)
    spec = spec or get_indicator(indicator).new.spec
    uncut = parse_spec(spec, indicator).uncut
    options = _settings(ReadOptions, read)
    dataset = data.load(frame, indicator, options, step=step)
    seen = dataset.seen_by(uncut)
    log.info("%s", seen.statement)
    for notice in seen.notices:
        log.warning("%s", notice)
    if len(seen.exclusions):
        reasons = seen.exclusions["reason"].value_counts()
        log.warning("Rows left out: %s", "; ".join(f"{why} ({n})" for why, n in reasons.items()))
    given = checked_settings(indicator, model or {})
    if objection := objection_to(indicator, given, dataset):
        raise InputError(objection.problem)
    result = FitTask(
        dataset.observations,
        indicator,
        spec,
        Cutoff.parse(cutoff),
        model_settings(indicator, in_force(indicator, given, dataset)),
        _settings(SamplerSettings, sampler),
        options,
        seen.observations,
    ).run(progress)
    result.remember(dataset)
    if not result.diagnostics.converged:
        log.warning("The fit has not converged: %s", result.diagnostics)
    return result


def _settings(kind: type[Settings], given: Settings | Mapping[str, Any] | None) -> Settings:
    try:
        return kind.model_validate(given or {})
    except ValidationError as error:
        raise settings_error(error, kind) from None


def _evident_indicator(frame: pd.DataFrame | Path | str) -> str:
    """The indicator of an edition, or the only one that a table's values could be of."""
    if isinstance(frame, str) and frame in EDITIONS:
        return EDITIONS[frame].indicator
    if isinstance(frame, pd.DataFrame) and "value" in frame:
        largest = pd.to_numeric(frame["value"], errors="coerce").max()
        has_errors = "se" in frame and bool(frame["se"].notna().any())
        for indicator in all_indicators():
            if indicator.is_evident(largest, has_errors):
                return indicator.name
    *others, last = (f'"{name}"' for name in PLUGINS)
    raise InputError(f"Say what the values are: indicator={', '.join(others)} or {last}.")
