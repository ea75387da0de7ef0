"""The posterior of one spec on one training set, and the tables read from it."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.summaries import by_area_and_year, summarise
from btm_pipeline.errors import InputError
from btm_pipeline.models.base import Draws, Model
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.models.specs import DEFAULTS, parse_spec
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics

CURVE_DRAWS = 1000
DISCOUNTED_BELOW = 0.5


class Fit:
    """A fitted model. Everything read from it is the same each time it is asked for."""

    def __init__(
        self,
        model: Model,
        posterior: xr.DataTree | Path,
        diagnostics: Diagnostics,
        *,
        cutoff: Cutoff,
        key: str,
        seed: int,
    ) -> None:
        self.model = model
        self._posterior = posterior
        self.diagnostics = diagnostics
        self.cutoff = cutoff
        self.key = key
        self.seed = seed
        self.spec = model.spec.name
        self.indicator = model.spec.indicator
        self.training = model.training
        self.areas = model.areas
        self._simulated: tuple[int, xr.DataArray] | None = None

    def __repr__(self) -> str:
        state = "converged" if self.diagnostics.converged else "NOT converged"
        return f"<Fit {self.indicator} {self.spec} {self.cutoff}: {len(self.areas)} areas, {state}>"

    @cached_property
    def posterior(self) -> xr.DataTree:
        """The draws as an ArviZ tree, with groups ``posterior`` and ``sample_stats``."""
        if isinstance(self._posterior, Path):
            return xr.load_datatree(self._posterior, engine="h5netcdf")
        return self._posterior

    @cached_property
    def draws(self) -> Draws:
        """Each variable with the chains joined end to end."""
        variables = self.posterior["posterior"].data_vars
        return {str(name): v.to_numpy().reshape(-1, *v.shape[2:]) for name, v in variables.items()}

    def trajectories(self, horizon: int | None = None) -> xr.DataArray:
        """Levels (draw, area, year) up to ``horizon``: by default 2100 for TFR, else 2030."""
        horizon = horizon or DEFAULTS[self.indicator].horizon
        if self._simulated is None or self._simulated[0] < horizon:
            rng = np.random.default_rng(self.seed)
            self._simulated = horizon, self.model.trajectories(self.draws, horizon, rng)
        levels = self._simulated[1].sel(year=slice(None, horizon))
        if not levels.sizes["year"]:
            raise InputError(f"The horizon {horizon} is before the first year of the estimates.")
        return levels

    def estimates(self, horizon: int | None = None) -> pd.DataFrame:
        """The level of each area in each year."""
        table = by_area_and_year(self.trajectories(horizon), self.areas)
        return table.assign(projection=self.model.projection) if self.model.projection else table

    def transitions(self) -> pd.DataFrame:
        """The expected change per step at each level: births for TFR, logits otherwise."""
        draws = self._some_draws()
        tables = [
            summarise(curve.changes).assign(scope=curve.scope, name=curve.name, level=curve.levels)
            for curve in self.model.transitions(draws)
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[[*table.columns[-3:], *table.columns[:-3]]]

    def deviations(self) -> pd.DataFrame:
        """The part e[t] of each step that the transition function does not explain."""
        levels = self.trajectories(max(DEFAULTS[self.indicator].horizon, self.training.year.max()))
        found = self.model.deviations(self._some_draws(), levels[:: self._stride])
        return by_area_and_year(found, self.areas)

    def hyperparameters(self) -> pd.DataFrame:
        """The parameters that areas share; ``deviation_sd`` is tau / sqrt(1 - rho^2)."""
        tables = []
        for name in self.model.hyperparameters:
            variable = self.posterior["posterior"][name]
            axes = [variable[dim].to_numpy() for dim in variable.dims[2:]]
            labels = [name]
            if axes:
                cells = pd.MultiIndex.from_product(axes)
                labels = [f"{name}[{', '.join(map(str, cell))}]" for cell in cells]
            draws = self.draws[name].reshape(-1, len(labels))
            tables.append(pd.DataFrame({"parameter": labels}).join(summarise(draws)))
        return pd.concat(tables, ignore_index=True)

    def discounted(self) -> pd.DataFrame:
        """The surveys to which an outlier-resistant data model leaves under half their weight."""
        surveys = self.training[["area_code", "area", "year", "source", "value"]]
        surveys = surveys.assign(weight=self.model.survey_weights(self.draws))
        doubted = surveys[surveys["weight"] < DISCOUNTED_BELOW]
        return doubted.sort_values("weight", ignore_index=True)

    @property
    def _stride(self) -> int:
        return max(1, len(next(iter(self.draws.values()))) // CURVE_DRAWS)

    def _some_draws(self) -> Draws:
        return {name: values[:: self._stride] for name, values in self.draws.items()}

    def save(self, folder: Path | str) -> None:
        """Write ``fit.json``, ``training.parquet`` and ``posterior.nc``."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        # HDF5 can crash the process when a write fails, so the file is built in memory.
        (folder / "posterior.nc").write_bytes(self.posterior.to_netcdf(engine="h5netcdf"))
        self.training.to_parquet(folder / "training.parquet")
        record = {
            "spec": self.spec,
            "indicator": self.indicator,
            "cutoff": str(self.cutoff),
            "key": self.key,
            "seed": self.seed,
            "model": self.model.settings.model_dump(),
            "diagnostics": self.diagnostics.as_dict(),
        }
        (folder / "fit.json").write_text(json.dumps(record, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path | str) -> "Fit":
        """Open a saved fit. Its draws are read when first needed."""
        folder = Path(folder)
        record = json.loads((folder / "fit.json").read_text(encoding="utf-8"))
        spec = parse_spec(record["spec"], record["indicator"])
        training = pd.read_parquet(folder / "training.parquet")
        return cls(
            model_class(spec)(spec, training, ModelSettings(**record["model"])),
            folder / "posterior.nc",
            Diagnostics(**record["diagnostics"]),
            cutoff=Cutoff.parse(record["cutoff"]),
            key=record["key"],
            seed=record["seed"],
        )
