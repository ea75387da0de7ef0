"""Compare what the code gives with stored numbers, which belong to the revisions that made them.

Each file of ``cases/`` lists its ``CASES``. ``python -m tests.golden`` stores their numbers.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from btm_pipeline import keys

HERE = Path(__file__).parent
STORED = HERE / "stored"
REWRITE = "`python -m tests.golden`"


@dataclass(frozen=True)
class Case:
    """``measure`` turns what ``inputs`` made into arrays, named ``group/name``.

    Inputs are stored with the numbers. ``revisions`` gives, by name, those that the numbers
    depend on.
    """

    name: str
    revisions: Callable[[], dict[str, int]]
    measure: Callable[[dict], dict]
    inputs: Callable[[], dict] = dict


class Changed(AssertionError):
    """The stored numbers and their revisions do not describe the code."""


def revision(stage):
    """That of cleaning, inference or summaries."""
    name = f"{stage.upper()}_REVISION"
    return {f"{name} in btm_pipeline/keys.py": getattr(keys, name)}


def all_cases():
    files = sorted((HERE / "cases").glob("[a-z]*.py"))
    modules = (import_module(f"tests.golden.cases.{file.stem}") for file in files)
    return {case.name: case for module in modules for case in module.CASES}


def stored_inputs(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))["inputs"]


def columns(group, table):
    return {f"{group}/{name}": column for name, column in table.items()}


def check(case, folder=STORED):
    """Raise ``Changed`` unless the code gives the stored numbers, at the stored revisions."""
    stored = _read(case, folder)
    if stored is None or stored["revisions"] != list(case.revisions().values()):
        raise Changed(f"{case.name} has no numbers for {case.revisions()}. Run {REWRITE}.")
    if changed := differences(stored["values"], _measured(case, stored["inputs"])):
        raise Changed(
            f"{case.name} gives other results: {', '.join(changed)}. If that is meant, raise "
            f"{' or '.join(case.revisions())}, which makes results stale. Then run {REWRITE}."
        )


def store(case, folder=STORED):
    """Write the numbers of a new case or of a raised revision. Others must be unchanged."""
    stored, revisions = _read(case, folder), list(case.revisions().values())
    if stored is not None:
        if stored["revisions"] == revisions:
            return check(case, folder)
        if any(now < then for now, then in zip(revisions, stored["revisions"], strict=False)):
            raise Changed(f"{case.name} is stored at {stored['revisions']}. Revisions only rise.")
    inputs = {name: _plain(values) for name, values in case.inputs().items()}
    parts = [f'"revisions": {revisions}']
    for part, arrays in {"inputs": inputs, "values": _measured(case, inputs)}.items():
        lines = (f"\n{json.dumps(name)}: {json.dumps(values)}" for name, values in arrays.items())
        parts.append(f'"{part}": {{{",".join(lines)}}}')
    text = "{" + ",\n".join(parts) + "}\n"
    (folder / f"{case.name}.json").write_text(text, encoding="utf-8", newline="\n")


def differences(stored, measured):
    """The stored names whose values are gone. They may have passed to a new name in their group."""
    changed = []
    for name, values in stored.items():
        group = name.partition("/")[0] + "/"
        new = [other for other in measured if other.startswith(group) and other not in stored]
        if not any(
            _same(values, measured[other]) for other in ([name] * (name in measured) or new)
        ):
            changed.append(name)
    return changed


def _same(stored, measured):
    """Numbers agree as far as single precision does between machines, and text exactly."""
    if any(isinstance(value, str) for value in [*stored, *measured]):
        return stored == measured
    return len(stored) == len(measured) and np.allclose(
        np.array(measured, float), np.array(stored, float), rtol=2e-5, atol=5e-6, equal_nan=True
    )


def _read(case, folder):
    file = folder / f"{case.name}.json"
    return json.loads(file.read_text(encoding="utf-8")) if file.exists() else None


def _measured(case, inputs):
    arrays = case.measure({name: np.array(values) for name, values in inputs.items()})
    return {name: _plain(values) for name, values in arrays.items()}


def _plain(values):
    """A flat list of text, numbers of 7 digits and None."""
    return [
        None if pd.isna(value) else value if isinstance(value, str) else float(f"{value:.7g}")
        for value in np.asarray(values, dtype=object).ravel()
    ]
