"""Parse ``btm.toml``, and explain its mistakes by key."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from btm_pipeline.config.schema import Config
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.models.settings import settings_class


def parse_config(text: str, origin: object = "btm.toml") -> Config:
    """The settings in the TOML ``text``. Errors name the file ``origin`` and each key at fault.

    >>> config = parse_config('studies.kenya = {indicator = "mcpr", source = "surveys.csv"}')
    >>> config.studies["kenya"].horizon
    2030
    """
    try:
        return Config.model_validate(written := tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin} is not valid TOML: {error}") from error
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, written) for problem in error.errors())
        raise InputError("\n".join(f"{origin}: {problem}" for problem in problems)) from error


def _explain(problem: Mapping[str, Any], written: Mapping[str, Any]) -> str:
    """One of pydantic's errors in the terms of the file, whose parsed TOML is ``written``."""
    path = [part for part in problem["loc"] if isinstance(part, str) and part != "[key]"]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        valid = list(_table_at(path[:-1], written).model_fields)
        keys = f" The keys here are {', '.join(valid)}." if valid else " This table takes no keys."
        return f"unknown key {key}.{did_you_mean(path[-1], valid) or keys}"
    if problem["type"] == "missing" and isinstance(problem["loc"][-1], int):
        return f"{key} = {problem['input']!r}: the list is too short."
    if problem["type"] == "missing":
        return f"{key} is missing."
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}"
    value = problem["input"]
    message = problem["msg"].removeprefix("Input ").replace("valid tuple", "list in [brackets]")
    hint = ""
    if problem["type"] == "literal_error":
        hint = did_you_mean(str(value), problem["ctx"]["expected"].split("'")[1::2])
    return f"{key} = {value!r}: {message[0].lower()}{message[1:]}.{hint}"


def _table_at(path: Sequence[str], written: Mapping[str, Any]) -> type[BaseModel]:
    """The pydantic class of the table at a dotted key, such as ``studies.kenya.model``."""
    table: Any = Config
    for part in path:
        is_study_name = get_origin(table) is dict
        table = get_args(table)[1] if is_study_name else table.model_fields[part].annotation
        if part == "model" and not is_study_name:
            table = settings_class(written["studies"][path[1]]["indicator"])
        if type(None) in get_args(table) or get_origin(table) is tuple:
            table = get_args(table)[0]
    return table
