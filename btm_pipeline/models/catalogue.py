"""From a spec to the class that implements it, and to the version of that code."""

from btm_pipeline.errors import InputError
from btm_pipeline.indicators import get_indicator, part
from btm_pipeline.keys import model_version
from btm_pipeline.models.base import Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.specs import Spec


def model_class(spec: Spec) -> type[Model]:
    families = get_indicator(spec.indicator).families
    if spec.family not in families:
        raise InputError(f"{spec.name} is made from the fits of other specs and is not sampled.")
    module, _, name = families[spec.family].model.partition(":")
    return getattr(part(spec.indicator, module), name)


def model_classes(indicator: str) -> dict[str, type[Model]]:
    """By family."""
    return {
        name: model_class(Spec(name, indicator, name)) for name in get_indicator(indicator).families
    }


def code_version(spec: Spec) -> str:
    """A key for the spec's Stan program, and the revisions of its family and of inference."""
    model = model_class(spec)
    return model_version(model.revision, program_text(model.program))
