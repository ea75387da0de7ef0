"""What every service returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import pandas as pd

from btm_pipeline.notices import Notice, collect_notices

if TYPE_CHECKING:
    from btm_pipeline.charts.marks import Chart

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True, eq=False)
class Answer:
    """A service's table, and all that should be shown with it."""

    table: pd.DataFrame
    provenance: Mapping[str, str] = field(default_factory=dict)
    """Where the table comes from, as a workbook's last sheet says it."""
    make_charts: "Callable[[], list[Chart]]" = field(default=list, repr=False)
    summary: Sequence[str] = ()
    """Lines that sum the table up, to be shown below it."""
    notices: Sequence[Notice] = ()
    """What was understood, assumed or doubted on the way, in order."""
    stamp: str = ""
    """What a figure of the charts says of its origin."""

    @cached_property
    def charts(self) -> "list[Chart]":
        """Descriptions of charts, made when first asked for. ``charts.drawing`` can draw them."""
        return self.make_charts()


AnyAnswer = TypeVar("AnyAnswer", bound=Answer)


def service(work: Callable[Arguments, AnyAnswer]) -> Callable[Arguments, AnyAnswer]:
    """Decorate a function so that what it logs comes back as its answer's ``notices``."""

    @wraps(work)
    def collecting(*args: Arguments.args, **keywords: Arguments.kwargs) -> AnyAnswer:
        with collect_notices() as notices:
            return replace(work(*args, **keywords), notices=notices)

    return collecting
