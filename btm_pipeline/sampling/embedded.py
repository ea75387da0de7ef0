"""The default engine: stanli's gradients, one thread a chain, and nothing to compile."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from btm_pipeline.sampling.fixed_length import FixedLength
from btm_pipeline.sampling.job import Job, Sampler
from btm_pipeline.sampling.nuts import Nuts


@contextmanager
def engine(job: Job) -> Iterator[Sampler]:
    """NUTS always tunes the chains. It also draws, unless the job asks for fixed lengths."""
    with closing(Nuts(job)) as nuts:
        if not job.fixed_length:
            yield nuts.sample
            return
        tuning = nuts.tune()
    yield FixedLength(job, tuning, nuts.variables).sample
