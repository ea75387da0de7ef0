"""Look up the class that implements a spec, and the version of its code."""

from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.errors import InputError
from btm_pipeline.keys import model_version
from btm_pipeline.models.base import Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.specs import Spec


def model_class(spec: Spec) -> type[Model]:
    """The class that implements a spec."""
    if spec.family not in get_indicator(spec.indicator).families:
        raise InputError(f"{spec.name} is made from the fits of other specs and is not sampled.")
    return plugin_of(spec.indicator).models()[spec.family]


def code_version(spec: Spec) -> str:
    """A key for the spec's Stan program, and the revisions of its family and of inference."""
    model = model_class(spec)
    return model_version(model.revision, program_text(model.program))
