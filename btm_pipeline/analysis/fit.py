"""The posterior of one spec on one training set, and the tables read from it."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline import keys
from btm_pipeline.analysis.fitted import FIT_RECORD, Fitted, up_to
from btm_pipeline.analysis.summaries import by_area_and_year, summarise
from btm_pipeline.errors import InputError
from btm_pipeline.models.base import Curve, Draws, Model
from btm_pipeline.models.blocks import are_many, joined_blocks
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.settings import model_settings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics

CURVE_DRAWS = 1000

#: A fit of this many areas, or an update, is quick to simulate whole. Its answers for one area are
#: then exactly those of its tables.
FEW_AREAS = 30


class SampledFit(Fitted):
    """One spec's posterior, as the sampler drew it, with the model that simulates from it.

    ``posterior`` is an ArviZ tree, or a file of one that is read when first needed. ``key`` names
    all that decided it, and ``seed`` fixes every simulation. The revisions are those of the model
    and of the sampler at the time; by default, today's. A fit of many areas is simulated
    ``in_blocks`` of them, unless its stored tables were made with the random numbers of the whole.
    """

    _reading: Future[dict[str, np.ndarray]] | None = None

    def __init__(
        self,
        model: Model,
        posterior: xr.DataTree | Path,
        diagnostics: Diagnostics,
        *,
        cutoff: Cutoff,
        key: str,
        seed: int,
        revision: int | None = None,
        inference_revision: int | None = None,
        in_blocks: bool = True,
    ) -> None:
        self.model = model
        self._posterior = posterior
        self.diagnostics = diagnostics
        self.cutoff = cutoff
        self.key = key
        self.seed = seed
        self.in_blocks = in_blocks and model.has_blocks and are_many(len(model.areas))
        self.revision = revision or model.revision
        self.inference_revision = inference_revision or keys.INFERENCE_REVISION
        self.is_superseded = (
            self.revision != model.revision or self.inference_revision != keys.INFERENCE_REVISION
        )
        self.spec = model.spec.name
        self.indicator = model.spec.indicator
        self.training = model.training
        self.areas = model.areas
        self.projection = model.projection
        self.settings = model.settings.stated

    @cached_property
    def posterior(self) -> xr.DataTree:
        """The draws as an ArviZ tree, with groups ``posterior`` and ``sample_stats``."""
        if isinstance(self._posterior, Path):
            return xr.load_datatree(self._posterior, engine="h5netcdf")
        return self._posterior

    @cached_property
    def draws(self) -> Draws:
        """Each variable with the chains joined end to end, for the model to simulate from."""
        if self.revision != self.model.revision:
            raise InputError(
                f"This fit was made by revision {self.revision} of {self.spec}, and revision "
                f"{self.model.revision} is installed, which would give other numbers. Its stored "
                "tables can still be exported. For anything else, refit it with `btm run`, or "
                "install the release that fitted it."
            )
        if self._reading:
            variables = self._reading.result()
        elif isinstance(self._posterior, Path) and "posterior" not in vars(self):
            variables = _read_variables(self._posterior)
        else:
            variables = {str(k): v.to_numpy() for k, v in self.posterior["posterior"].items()}
        return {name: values.reshape(-1, *values.shape[2:]) for name, values in variables.items()}

    def read_ahead(self) -> None:
        if isinstance(self._posterior, Path) and not (self._reading or "draws" in vars(self)):
            reader = ThreadPoolExecutor(1)
            self._reading = reader.submit(_read_variables, self._posterior)
            reader.shutdown(wait=False)

    def simulate(self, horizon: int) -> xr.DataArray:
        if self.in_blocks:
            return joined_blocks(self._blocks(horizon), self.areas["area"])
        return self.model.trajectories(self.draws, horizon, np.random.default_rng(self.seed))

    def modelled_blocks(self, horizon: int | None = None) -> Iterator[xr.DataArray]:
        if self._simulated or not self.in_blocks:
            return super().modelled_blocks(horizon)
        last = horizon or self.model.indicator.omitted.horizon
        return (up_to(block, last) for block in self._blocks(last))

    def _blocks(self, horizon: int) -> Iterator[xr.DataArray]:
        return self.model.blocks(self.draws, horizon, np.random.default_rng(self.seed))

    def simulate_some(self, areas: list[str], horizon: int) -> xr.DataArray:
        if self.save_update or len(self.areas) <= FEW_AREAS:
            return super().simulate_some(areas, horizon)
        return self.model.trajectories_alone(self.draws, areas, horizon, self.seed)

    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        rng = np.random.default_rng([self.seed, 2])
        return self.model.unsurveyed(self.draws, areas, horizon, rng)

    def curves(self) -> Iterator[Curve]:
        return self.model.transitions(self._some_draws())

    def deviation_draws(self) -> xr.DataArray:
        levels = self.modelled(self._last_deviation)
        return self.model.deviations(self._some_draws(), levels[:: self._stride])

    def deviations(self) -> pd.DataFrame:
        if not self.in_blocks:
            return super().deviations()
        blocks = self.model.deviation_blocks(self._some_draws(), self._last_deviation)
        return pd.concat([by_area_and_year(each, self.areas) for each in blocks], ignore_index=True)

    @property
    def _last_deviation(self) -> int:
        return int(max(self.model.indicator.omitted.horizon, self.training["year"].max()))

    def survey_weights(self) -> np.ndarray:
        return self.model.survey_weights(self.draws)

    def hyperparameters(self) -> pd.DataFrame:
        """The parameters that areas share; ``deviation_sd`` is tau / sqrt(1 - rho^2)."""
        tables, coords = [], self.model.coords()
        for name in self.model.hyperparameters:
            axes = [coords[dim] for dim in self.model.dims[name]]
            labels = [name]
            if axes:
                cells = pd.MultiIndex.from_product(axes)
                labels = [f"{name}[{', '.join(map(str, cell))}]" for cell in cells]
            draws = self.draws[name].reshape(-1, len(labels))
            tables.append(pd.DataFrame({"parameter": labels}).join(summarise(draws)))
        return pd.concat(tables, ignore_index=True)

    @property
    def _stride(self) -> int:
        return max(1, len(next(iter(self.draws.values()))) // CURVE_DRAWS)

    def _some_draws(self) -> Draws:
        """About ``CURVE_DRAWS`` evenly spaced draws, which are enough for curves and deviations."""
        return {name: values[:: self._stride] for name, values in self.draws.items()}

    def _write(self, folder: Path) -> None:
        write_posterior(self.posterior, folder / "posterior.nc")
        self.training.to_parquet(folder / "training.parquet")
        record = {
            "spec": self.spec,
            "indicator": self.indicator,
            "cutoff": str(self.cutoff),
            "key": self.key,
            "seed": self.seed,
            "in_blocks": self.in_blocks,
            "revision": self.revision,
            "inference_revision": self.inference_revision,
            "model": self.model.settings.model_dump(),
            "diagnostics": self.diagnostics.as_dict(),
            "people": self.people,
        }
        (folder / FIT_RECORD).write_text(json.dumps(record, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path | str) -> "SampledFit":
        """Open the folder that ``save`` wrote. The draws are read when first needed."""
        folder = Path(folder)
        record = json.loads((folder / FIT_RECORD).read_text(encoding="utf-8"))
        spec = parse_spec(record["spec"], record["indicator"])
        training = pd.read_parquet(folder / "training.parquet")
        fit = cls(
            model_class(spec)(spec, training, model_settings(spec.indicator, record["model"])),
            folder / "posterior.nc",
            Diagnostics(**record["diagnostics"]),
            cutoff=Cutoff.parse(record["cutoff"]),
            key=record["key"],
            seed=record["seed"],
            revision=record.get("revision", 1),
            inference_revision=record.get("inference_revision", 1),
            in_blocks=record.get("in_blocks", False),
        )
        fit.people = record.get("people", "")
        fit.read_tables(folder)
        return fit


def _read_variables(file: Path) -> dict[str, np.ndarray]:
    """A stored posterior's variables (chain, draw, ...). Reading their labels too takes seconds."""
    import h5py

    with h5py.File(file, "r") as stored:
        return {name: each[:] for name, each in stored["posterior"].items() if each.ndim > 1}


def write_posterior(tree: xr.DataTree, file: Path) -> None:
    """Write an ArviZ tree as a NetCDF file."""
    # HDF5 can crash the process when a write fails, so the file is built in memory.
    # Compression would save a fifth of it, and take longer than summarising the draws.
    file.write_bytes(tree.to_netcdf(engine="h5netcdf"))
