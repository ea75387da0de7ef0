"""Results from a workspace of an earlier format, which keep the names that they were given there.

Keys are worked out differently now. This record leads from today's keys to the old folders, so that
an upgrade samples nothing again.
"""

from dataclasses import replace
from typing import Any

from pydantic import Field

from btm_pipeline import keys
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.models.settings import IndicatorSettings, model_settings
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.records import Partition, Record, RecordWithSpare

#: The revision, of every kind, that format 1 was written with.
FIRST_REVISION = 1


class AdoptedFit(Record):
    """A fit stored by format 1, with the data and settings that it was sampled from."""

    key: str
    indicator: str
    partition: Partition
    simulated: bool
    data_hash: str
    model: dict[str, Any]
    sampler: SamplerSettings


class Adopted(RecordWithSpare):
    """``adopted.json``. ``summaries`` leads from today's keys to those of the stored folders."""

    fits: list[AdoptedFit] = Field(default_factory=list)
    stacks: list[str] = Field(default_factory=list)
    summaries: dict[str, str] = Field(default_factory=dict)

    def fit_keys(self, task: FitTask, simulated: bool) -> list[str]:
        """The keys of the adopted fits that have a task's data, spec and settings.

        The Stan program's text is not compared, as it may be rewritten without changing the model.
        """
        if not task.revision == keys.INFERENCE_REVISION == FIRST_REVISION:
            return []
        wanted = task.indicator, (task.spec, str(task.cutoff)), simulated, task.data_hash
        return [
            fit.key
            for fit in self.fits
            if (fit.indicator, fit.partition, fit.simulated, fit.data_hash) == wanted
            and task.sampler.drawing == fit.sampler.drawing
            and _models_alike(task, model_settings(task.indicator, fit.model))
        ]

    def summary_key(self, key: str) -> str:
        """The key under which a summary is stored: its old one if it was adopted, else ``key``."""
        return self.summaries.get(key, key)


def _models_alike(task: FitTask, stored: IndicatorSettings) -> bool:
    return stored == task.model or replace(task, model=stored).key == task.key
