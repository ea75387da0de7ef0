"""From a spec to the class that implements it, and to the version of that code."""

import inspect
from functools import cache
from pathlib import Path

from btm_pipeline.errors import InputError
from btm_pipeline.indicators import get_indicator, part
from btm_pipeline.keys import stored_as, text_key
from btm_pipeline.models.base import Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.specs import Spec


def model_class(spec: Spec) -> type[Model]:
    families = get_indicator(spec.indicator).families
    if spec.family not in families:
        raise InputError(f"{spec.name} is made from the fits of other specs and is not sampled.")
    module, _, name = families[spec.family].model.partition(":")
    return getattr(part(spec.indicator, module), name)


@cache
def code_version(spec: Spec) -> str:
    """A hash of the spec's Stan program and of the Python that feeds and simulates it."""
    model = model_class(spec)
    shared = [Path(__file__).with_name(name) for name in ("base.py", "basis.py")]
    files = shared + sorted(Path(inspect.getfile(model)).parent.glob("*.py"))
    texts = [program_text(model.program), *(file.read_text(encoding="utf-8") for file in files)]
    return stored_as(text_key("".join(texts), 12))
