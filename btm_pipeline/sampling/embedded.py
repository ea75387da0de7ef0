"""The default engine: stanli's density, one thread a chain, and no toolchain to install."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from btm_pipeline import memory
from btm_pipeline.sampling.fixed_length import FixedLength
from btm_pipeline.sampling.job import Job, Sampler
from btm_pipeline.sampling.leapfrog import compiled
from btm_pipeline.sampling.nuts import Nuts


@contextmanager
def engine(job: Job) -> Iterator[Sampler]:
    """The default ``Engine``. NUTS tunes the chains, and draws unless the job has fixed lengths."""
    fast = compiled(job.code, job.data, brief=job.brief) if job.fixed_length else None
    with closing(Nuts(job, fast)) as nuts:
        if not job.fixed_length:
            yield nuts.sample
            return
        tuning = nuts.tune()
    memory.trim()
    yield FixedLength(job, tuning, nuts.variables, fast).sample
