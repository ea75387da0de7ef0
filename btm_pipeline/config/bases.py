"""Studies that have a ``base``: check what they rest on, and give them its settings.

Such a study is a *round*. It fits nothing but its own areas, under its base's champion.
"""

from collections.abc import Mapping
from typing import Any

from btm_pipeline.errors import did_you_mean

#: The keys that choose and validate a model, which a round leaves to its base.
BASES_KEYS = ("spec", "specs", "candidates", "cutoffs", "scored", "step", "model")
#: The keys that only a round has.
ROUNDS_KEYS = ("service_statistics", "statistics_read", "replace", "title", "note")


def with_bases_indicators(studies: Any) -> Any:
    """The written tables of ``[studies]``, with each round's ``indicator`` filled in.

    Raises ``ValueError`` for a base that is missing, is a round, or is of another indicator.
    """
    if not isinstance(studies, dict):
        return studies
    tables = {name: table for name, table in studies.items() if isinstance(table, dict)}
    filled = dict(studies)
    for name, table in tables.items():
        if not isinstance(base := table.get("base"), str):
            if strays := [key for key in ROUNDS_KEYS if key in table]:
                raise ValueError(f"{name} has `{strays[0]}`, which needs a `base`.")
            continue
        _check_base(name, tables)
        indicator = tables[base].get("indicator")
        if table.get("indicator", indicator) != indicator:
            raise ValueError(
                f"{name} is of {table['indicator']}, and its base {base} is of {indicator}. "
                "Name a base of the same indicator."
            )
        if strays := [key for key in BASES_KEYS if key in table]:
            raise ValueError(f"{name} takes its model from its base {base}. Remove `{strays[0]}`.")
        filled[name] = {**table, "indicator": indicator}
    return filled


def _check_base(name: str, tables: Mapping[str, dict]) -> None:
    """Refuse a base that is missing or has a base of its own, as in a circle."""
    path = [name]
    while isinstance(base := tables[path[-1]].get("base"), str):
        if base not in tables:
            hint = did_you_mean(base, set(tables) - {path[-1]})
            raise ValueError(
                f"the base of {path[-1]} is {base!r}, and there is no such study.{hint}"
            )
        if base in path:
            circle = " -> ".join([*path[path.index(base) :], base])
            raise ValueError(f"the bases go round in a circle: {circle}. Give one of them none.")
        path.append(base)
    if len(path) > 2:
        raise ValueError(rests_on_a_round(path[1], path[-1]))


def rests_on_a_round(base: str, its_base: str) -> str:
    """Say that a round cannot be a base, and what to do."""
    return (
        f"{base} is itself an update of {its_base}, and so cannot be a base. Add the new values to "
        f"its file and run it again, or start from {its_base}."
    )
