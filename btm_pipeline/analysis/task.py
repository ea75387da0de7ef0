"""A fit that is yet to be run: its training data and its identity."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from btm_pipeline.keys import arrays_key, digest, table_key
from btm_pipeline.models import catalogue
from btm_pipeline.models.base import AREA_COLUMNS, Model
from btm_pipeline.models.settings import IndicatorSettings, model_settings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.models.split import Cutoff, Scored, scored_rows
from btm_pipeline.sampling.sampler import sample
from btm_pipeline.sampling.settings import SamplerSettings

MODEL_COLUMNS = [*AREA_COLUMNS, "year", "value", "se", "source", "phase"]


@dataclass(frozen=True, eq=False)
class FitTask:
    """Everything that decides a posterior. Tasks with one ``key`` sample the same one."""

    observations: pd.DataFrame
    indicator: str
    spec: str
    cutoff: Cutoff = field(default_factory=Cutoff)
    model: IndicatorSettings = field(default_factory=IndicatorSettings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    read: ReadOptions = field(default_factory=ReadOptions)
    uncut: pd.DataFrame | None = None
    """The observations of ``Dataset.uncut``, for the specs that learn from them."""
    scored: Scored = field(default="paper", kw_only=True)
    """Which areas are scored. A cutoff that leaves none is refused; the key does not hold it."""

    @cached_property
    def training(self) -> pd.DataFrame:
        """The observations that the fit sees, in an order that does not depend on the file's."""
        years = self.observations["year"]
        if years.empty:
            raise InputError("There are no observations to fit.")
        span = f"the observations run from {years.min()} to {years.max()}"
        uncut = parse_spec(self.spec, self.indicator).uncut
        rows = self.uncut if uncut and self.uncut is not None else self.observations
        rows = rows[self.cutoff.trains_on(rows, self.indicator)]
        if rows.empty:
            raise InputError(f"Cutoff {self.cutoff} leaves nothing to train on: {span}.")
        if self.cutoff.rolling or uncut:
            rows = as_known(rows, self.indicator, self.read)
        held_out = scored_rows(self.observations, rows, self.indicator, self.cutoff, self.scored)
        if self.cutoff.year is not None and held_out.empty:
            needed = (
                "data" if self.scored == "all" else get_indicator(self.indicator).wording.scored
            )
            raise InputError(
                f"Cutoff {self.cutoff} leaves nothing to score: {span}, and no area has "
                f"{needed} on both sides of it."
            )
        order = ["area", "year", *axes_in(rows), "source", "value", "se"]
        return rows.sort_values(order, ignore_index=True)

    @cached_property
    def data_hash(self) -> str:
        """A key for the training rows, in the columns that a model can read."""
        offset = self.training.columns.intersection(["offset"])  # which only uncut rows have
        return table_key(self.training[[*MODEL_COLUMNS, *axes_in(self.training), *offset]])

    def for_spec(self, spec: str) -> "FitTask":
        """This task with another spec. If it sees the same rows, they are not chosen again."""
        other = replace(self, spec=spec)
        if parse_spec(spec, self.indicator).uncut == parse_spec(self.spec, self.indicator).uncut:
            vars(other).update(training=self.training, data_hash=self.data_hash)
        return other

    @property
    def code_version(self) -> str:
        """A key for the spec's Stan program and revisions."""
        return catalogue.code_version(parse_spec(self.spec, self.indicator))

    @property
    def revision(self) -> int:
        """The ``Model.revision`` of the spec's family."""
        return catalogue.model_class(parse_spec(self.spec, self.indicator)).revision

    @cached_property
    def key(self) -> str:
        """A key for the training rows, Stan's data and program, and the sampler's settings."""
        labels, given = [self.indicator, self.spec, str(self.cutoff), self.data_hash], []
        with suppress(InputError):  # Data that the model cannot take is refused by `run`.
            model = self.build()
            given = [arrays_key(model.identity()), arrays_key(model.coords())]
        return digest(labels, given, self.sampler.drawing, self.code_version)

    def build(self) -> Model:
        """The spec bound to the training data."""
        spec = parse_spec(self.spec, self.indicator)
        settings = model_settings(self.indicator, self.model)
        return catalogue.model_class(spec)(spec, self.training, settings)

    def run(self, progress: bool = True) -> SampledFit:
        """Sample until convergence, or until the sampler's attempts are spent."""
        model, key = self.build(), self.key
        label = f"{self.indicator} {self.spec} {self.cutoff}" if progress else None
        posterior, diagnostics = sample(model, self.sampler, label)
        seed = self.sampler.seed
        return SampledFit(model, posterior, diagnostics, cutoff=self.cutoff, key=key, seed=seed)
