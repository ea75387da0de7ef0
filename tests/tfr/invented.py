"""Invented fertility series, and models of them."""

import numpy as np
import pandas as pd

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings

SPECS = ["spline-d2-k4", "robust-d2-k4", "double-logistic"]
QUICK = SamplerSettings(warmup=100, draws=100, attempts=1)


def table(series, last=2018, step=5):
    """Observations from ``{area: values}``. ``last`` is the last year of all, or of each."""
    rows = []
    for number, (area, values) in enumerate(series.items()):
        end = last.get(area, 2018) if isinstance(last, dict) else last
        region = ["North", "South"][number % 2]
        for back, value in enumerate(reversed(values)):
            rows.append((area, region, f"{region} {number // 2 % 2}", end - step * back, value))
    frame = pd.DataFrame(rows, columns=["area", "region", "subregion", "year", "value"])
    frame = frame.assign(area_code=pd.NA, se=np.nan, source="Invented", se_imputed=False)
    frame = frame.astype({"area_code": "Int64", "value": float})
    return as_known(frame.sort_values(["area", "year"], ignore_index=True), "tfr")


def declines(areas=10, step=5):
    """Series from 1953 to 2018. A third begin below 5, and the last two end in Phase III."""
    rng, series = np.random.default_rng(5), {}
    for number in range(areas - 2):
        values = [rng.uniform(6, 7.5) if number % 3 else rng.uniform(4, 4.8)]
        pace = rng.uniform(0.06, 0.13)
        for _ in range(13):
            values.append(values[-1] - pace * (values[-1] - 1) + rng.normal(0, 0.1))
        series[f"Land {number}"] = values
    series["Recovered"] = [3, 2.7, 2.4, 2, 1.7, 1.5, 1.4, 1.5, 1.6, 1.7, 1.65, 1.75, 1.8, 1.7]
    series["Rising"] = [4, 3.5, 3.3, 2.8, 2.4, 2.2, 1.9, 1.6, 1.4, 1.3, 1.35, 1.45, 1.6, 1.55]
    if step == 1:
        for area, values in series.items():
            series[area] = (
                np.interp(range(66), range(0, 66, 5), values) + rng.normal(0, 0.02, 66).cumsum() / 2
            )
    return series


def task(observations, spec, cutoff="full", sampler=QUICK):
    return FitTask(observations, "tfr", spec, Cutoff.parse(cutoff), sampler=sampler)


def fixed_draws(model, count=20_000, **values):
    """The same parameter values in every draw, shaped as the model keeps them; others are NaN."""
    sizes = {name: len(labels) for name, labels in model.coords().items()}
    return {
        name: np.broadcast_to(values.get(name, np.nan), (count, *map(sizes.get, dims))) * 1.0
        for name, dims in model.dims.items()
    }
