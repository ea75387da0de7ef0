"""Rows of text from the data files of R (.rds, .rda) and SPSS (.sav)."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.formats.typed import batch_rows, frame_rows, named_by_year
from btm_pipeline.data.tables import Row
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text


def spss_rows(data: bytes, label: str) -> Iterator[Row]:
    """The rows of an SPSS file, with labelled numbers as their labels."""
    import pyreadstat

    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True)
    size = 10 * batch_rows(label, about.number_rows or 0, len(about.column_names))

    def frames() -> Iterator[pd.DataFrame]:
        for start in range(0, about.number_rows or limits.MAX_ROWS + size, size):
            frame: Any = pyreadstat.read_sav(
                io.BytesIO(data), apply_value_formats=True, row_offset=start, row_limit=size
            )[0]
            yield frame
            if len(frame) < size:
                return

    return frame_rows(named_by_year(about.column_names_to_labels), frames())


def r_tables(data: bytes, label: str) -> dict[str, pd.DataFrame]:
    """The data frames and matrices in an uncompressed R file, by name. No R code is run."""
    from rdata import conversion, parser

    expanded = 0

    def counted(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Check a sequence's length before it is expanded: R stores ``1:n`` in a few bytes."""

        def checked(state: Any) -> Any:
            nonlocal expanded
            expanded += 8 * int(state.value[0])
            limits.check_shape(label, int(state.value[0]))
            limits.check_bytes(label, expanded)
            return expand(state)

        return checked

    expanders = {
        name: counted(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    classes: dict[Any, Any] = {"Date": _r_dates, "POSIXct": _r_times, "haven_labelled": _labels}
    with warnings.catch_warnings(action="ignore"):  # about classes such as the tibble's
        parsed = parser.parse_data(data, altrep_constructor_dict=expanders)
        converter = conversion.SimpleConverter({**conversion.DEFAULT_CLASS_MAP, **classes})
        converted = {
            name: _as_table(converter.convert(replace(parsed, object=stored)))
            for name, stored in _r_objects(parsed.object)
            if {"row.names", "dim"} & dict(_r_pairs(stored.attributes)).keys()
        }
    tables = {name: table for name, table in converted.items() if table is not None}
    if not tables:
        raise InputError(Text("{file} holds no data frame.", file=label))
    return tables


def r_rows(table: pd.DataFrame, label: str) -> Iterator[Row]:
    """The rows of one of ``r_tables``."""
    size = batch_rows(label, *table.shape)
    parts = (table.iloc[start : start + size] for start in range(0, len(table), size))
    return frame_rows(list(table.columns), parts)


def _r_objects(top: Any) -> Iterator[tuple[str, Any]]:
    """The one object of an .rds file, or the named ones of an .rda file, still unconverted."""
    return _r_pairs(top) if top.info.type.name == "LIST" else iter([("", top)])


def _r_pairs(pairs: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of an R pair list."""
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        value, pairs = pairs.value
        yield symbol.value.value.decode(errors="replace"), value


def _as_table(content: Any) -> pd.DataFrame | None:
    """A data frame or a matrix, with any names of its rows in a first column with no heading."""
    if hasattr(content, "to_pandas") and content.ndim == 2:
        content = content.to_pandas()
    if not isinstance(content, pd.DataFrame):
        return None
    numbered = content.index.astype(str).str.isdigit().all()
    return content if numbered else content.reset_index(names="")


def _r_dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    moments = pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True)
    return moments.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC")


def _labels(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """A column that the package haven brought from Stata or SPSS, with labels for its codes."""
    labels = attributes.get("labels")
    named = {} if labels is None else {code: name for name, code in labels.to_series().items()}
    return np.array([named.get(code, code) for code in codes.tolist()], dtype=object)
