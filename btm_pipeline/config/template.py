"""The commented ``btm.toml`` that a new workspace starts with."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import tomlkit

from btm_pipeline.config.schema import Schedule
from btm_pipeline.contract import PLUGINS, Plan, all_indicators, get_indicator
from btm_pipeline.data.options import ReadOptions

Preset = Literal["newest", "paper", "offline", "empty"]

HEADER = """\
# Settings of this workspace. After a change, `btm run` redoes only what the change affects.
# Relative paths start from this folder. Every key is listed in the manual's docs/reference.md.

# Folders in which the editions' files are found by checksum, in place of a download.
data = {data}

[sampler]
engine = "embedded"  # or "cmdstan", to use your own CmdStan

# While `btm ui` runs, every study is re-estimated at this time, and when its file changes.
[schedule]
cron = {cron}  # minute, hour, day, month, weekday
timezone = {timezone}
all = false  # true fits the whole grid, like `btm run --all`
"""

OFFLINE = """
# This file was written with no network: `tfr` uses the real WPP 2022 data that is installed with
# the package, and `mcpr_simulated` and `fp_simulated` use INVENTED surveys. For real surveys,
# get a network or list a folder with the UN's files under `data`, and then add:
#
# [studies.fp]
# indicator = "family-planning"
# source = "un2024"
"""

HINTS = {
    "source": "an edition, a path, or an http(s) address",
    "spec": "what `btm run` fits",
    "specs": "what `btm run --all` fits",
    "candidates": "those of them that it also fits to all the data",
    "cutoffs": 'later data is held out; with "rolling-" it shapes nothing',
    "scored": 'which areas validation scores: "all", or those that the "paper" does',
    "horizon": "the last year projected",
    "weights": "numbers of women or people, for regional and world totals",
}


def template(preset: Preset, data_dirs: Sequence[Path] = ()) -> str:
    """The text of a new ``btm.toml``, with each indicator's starter study for the ``preset``."""
    header = HEADER.format(
        data=_toml([str(folder) for folder in data_dirs]),
        cron=_toml(Schedule().cron),
        timezone=_toml(Schedule().timezone),
    )
    if preset == "empty":
        indicators = "|".join(PLUGINS)
        return f"{header}\n# Add a study with `btm add NAME FILE --indicator {indicators}`.\n"
    studies = [
        _study(starter.name, indicator.name, starter.source, starter.plan, **starter.more)
        for indicator in all_indicators()
        if (starter := indicator.starters.get(preset))
    ]
    return "".join([header, OFFLINE if preset == "offline" else "", *studies])


def own_study(
    name: str,
    indicator: str,
    source: str,
    read: ReadOptions,
    step: int | None,
    token_env: str | None = None,
    published: Sequence[str] = (),
    model: Mapping[str, Any] | None = None,
) -> str:
    """The text of a study on a user's file or address, to append to ``btm.toml``."""
    more: dict[str, Any] = (
        {} if step in (None, get_indicator(indicator).usual_step) else {"step": step}
    )
    more |= {"token_env": token_env} if token_env else {}
    more |= {"published": list(published)} if published else {}
    text = _study(name, indicator, source, get_indicator(indicator).new, **more)
    tables = {"read": read.model_dump(mode="json", exclude_defaults=True), "model": model}
    for table, keys in tables.items():
        if keys:
            text += "\n" + tomlkit.dumps({"studies": {name: {table: keys}}})
    return text


def studies_text(tables: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of studies with these keys, by name, to append to ``btm.toml``."""
    return "".join("\n" + tomlkit.dumps({"studies": {name: keys}}) for name, keys in tables.items())


def without_study(text: str, name: str) -> str:
    """The text of ``btm.toml`` without a study. Any comment above the next table stays.

    >>> without_study("[studies.a]\\nbase = 'b'\\n# Ours\\n[studies.b]\\n", "a")
    '# Ours\\n[studies.b]\\n'
    """
    document: Any = tomlkit.parse(text)
    del document["studies"][name]
    rest = tomlkit.dumps(document)
    # To tomlkit, those comments belong to the table before them, and go with it.
    for comments, heading in re.findall(r"^((?:#.*\n\s*)+)(\[.*\])", text, re.MULTILINE):
        if comments.strip() not in rest:
            rest = rest.replace(heading, comments + heading, 1)
    return rest


def _study(name: str, indicator: str, source: str, plan: Plan, **more: Any) -> str:
    """A study's table, with a hint beside each key. All but the paper's get rolling cutoffs."""
    paper = plan == get_indicator(indicator).paper
    keys = {
        "indicator": indicator,
        "source": source,
        "spec": plan.spec,
        "specs": list(plan.specs),
        "cutoffs": list(plan.cutoffs) if paper else [f"rolling-{year}" for year in plan.cutoffs],
        **({} if paper else get_indicator(indicator).new_keys),
        "horizon": plan.horizon,
        **more,
    }
    lines = [
        f"{key} = {_toml(value)}" + (f"  # {HINTS[key]}" if key in HINTS else "")
        for key, value in keys.items()
    ]
    return "\n".join(["", f"[studies.{name}]", *lines, ""])


def _toml(value: Any) -> str:
    return tomlkit.item(value).as_string()
