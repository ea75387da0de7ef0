"""All hashing. A stored result is named by what decides it: data, programs, settings, revisions.

Python source is never hashed. A change to it that alters a result must raise a revision, here or
in ``Model.revision``, and ``tests/golden`` fails until it does.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from btm_pipeline.resources import sql

if TYPE_CHECKING:
    from pandas import DataFrame

#: How a file is read and cleaned.
CLEANING_REVISION = 4
#: How posteriors are sampled and judged. Raise it only if stored draws or verdicts are wrong.
INFERENCE_REVISION = 1
#: How new values update a base's fit.
UPDATE_REVISION = 1
#: How a posterior becomes estimates, predictions and scores.
SUMMARIES_REVISION = 1
#: How estimates and weights become aggregates.
AGGREGATES_REVISION = 3
#: The comparison with published figures, and the checks of the review.
REVIEW_REVISION = 2
#: What the report and the warehouse hold. They are rebuilt without any other work.
OUTPUTS_REVISION = 5

_TOKEN = r"""("[^"]*"|'[^']*'|\w+|\S)"""


def text_key(text: str, length: int = 16) -> str:
    """The start of a text's SHA-256."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]


def digest(*parts: Any) -> str:
    """A short key for any values that JSON can hold."""
    return text_key(json.dumps(parts, sort_keys=True, default=str))


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def table_key(table: "DataFrame") -> str:
    """A key for a table's headings and cells, to 12 significant digits."""
    return text_key(table.to_csv(float_format="%.12g", lineterminator=";"))


def arrays_key(arrays: dict[str, Any]) -> str:
    """A key for named arrays. Numbers count in single precision, on which machines agree."""
    import numpy as np

    def key(values: np.ndarray) -> str:
        if values.dtype.kind not in "biuf":
            return digest(values.tolist())
        numbers = (values + 0.0).astype("<f8" if values.dtype.kind != "f" else "<f4")
        return digest(values.shape, hashlib.sha256(numbers.tobytes()).hexdigest())

    return digest({name: key(np.asarray(values)) for name, values in arrays.items()})


def stan_key(code: str) -> str:
    """A key for a Stan program, without its comments and layout."""
    return _tokens_key(code, r"//[^\n]*", _TOKEN.replace("'[^']*'|", ""))  # ' transposes


def sql_key(code: str) -> str:
    """A key for SQL, without its comments and layout.

    >>> sql_key("SELECT 1 -- one") == sql_key("SELECT   1")
    True
    """
    return _tokens_key(code, r"--[^\n]*", _TOKEN)


def cleaning_version(*queries: str) -> str:
    """The version of reading and cleaning with these queries of ``sql/clean``."""
    return digest(CLEANING_REVISION, [sql_key(sql(f"clean/{name}")) for name in queries])


def model_version(revision: int, code: str) -> str:
    """The version of sampling one revision of a model family, which has this Stan program."""
    return digest(revision, INFERENCE_REVISION, stan_key(code))


def summaries_version() -> str:
    """The version of what is worked out from a posterior."""
    queries = ("predictions", "validation", "calibration")
    return digest(SUMMARIES_REVISION, [sql_key(sql(f"score/{name}")) for name in queries])


def outputs_version() -> str:
    """The version of the report and the warehouse."""
    return digest(OUTPUTS_REVISION, _release())


@cache
def _release() -> str:
    """The package's version, cached: the look-up can fail while threads change ``sys.path``."""
    from importlib.metadata import version

    return version("btm-pipeline")


@cache
def _tokens_key(code: str, line_comment: str, token: str) -> str:
    """A key for the tokens of ``code``. Comments match outside the group, and so come out empty."""
    tokens = re.findall(rf"{line_comment}|/\*.*?\*/|{token}", code, flags=re.S)
    return digest(list(filter(None, tokens)))
