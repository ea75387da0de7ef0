"""The limits of convergence, under their earlier path."""

from btm_pipeline.sampling.convergence import (  # noqa: F401
    LEVEL_LIMIT,
    MAX_DIVERGENT_SHARE,
    PARAMETER_LIMIT,
)
