"""What the reader asks when a file can be read in several ways, with the answers as data."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomlkit

from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from btm_pipeline.language import advice

__all__ = ["Choice", "Question"]

_SINGULAR = {"columns": "column", "areas": "area", "notes": "note"}


@dataclass(frozen=True)
class Choice:
    """One answer to a ``Question``.

    Args:
        label: The answer in words, as a clause that can follow "If".
        options: The fields of ``ReadOptions`` that give the answer, or else the study's
            ``indicator`` or ``step``.

    >>> Choice("it is a note", {"notes": ["Sample frame"]}).flags
    "--note 'Sample frame'"
    """

    label: str
    options: Mapping[str, Any]

    @property
    def flags(self) -> str:
        """The options as they are typed in a shell."""
        typed = []
        for name, setting in self.options.items():
            if isinstance(setting, Mapping):
                setting = [f"{left}={right}" for left, right in setting.items()]
            flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
            values = setting if isinstance(setting, list) else [setting]
            typed += [f"{flag} {shlex.quote(str(value))}" for value in values]
        return " ".join(typed)

    @property
    def toml(self) -> str:
        """The options as they are written in ``btm.toml``."""
        lines = []
        for name, setting in self.options.items():
            if isinstance(setting, Mapping):
                setting = tomlkit.inline_table()
                setting.update(self.options[name])
            lines.append(f"{name} = {tomlkit.item(setting).as_string()}")
        return " and ".join(lines)

    @property
    def is_reading(self) -> bool:
        """Whether the answer changes only how the file is read, and not which study it is for."""
        return self.options.keys() <= ReadOptions.model_fields.keys()

    def applied(self, options: ReadOptions) -> ReadOptions:
        """A copy of ``options`` with this answer added, with which to read the file again.

        >>> Choice("all are percentages", {"units": "percent"}).applied(ReadOptions()).units
        'percent'
        """
        fields = options.model_dump(exclude_unset=True)
        for name, new in self.options.items():
            if isinstance(new, Mapping):
                fields[name] = {**fields.get(name, {}), **new}
            elif name in ReadOptions.model_fields:
                fields[name] = [*fields.get(name, []), *new] if isinstance(new, list) else new
        return ReadOptions(**fields)


class Question(InputError):
    """An error that only the user can settle, because a file can be read in several ways.

    Args:
        problem: What is unclear, in whole sentences.
        choices: The possible answers.
        spelt: How many of the choices the message spells out. By default, all.
        file: The file to which the answers apply, where a command reads several.

    >>> print(Question("Is 0.9 a percentage?", [Choice("it is", {"units": "percent"})]))
    Is 0.9 a percentage? If it is, give --units percent.
    """

    def __init__(
        self, problem: str, choices: Sequence[Choice] = (), spelt: int | None = None, file: str = ""
    ) -> None:
        self.file = file
        self.problem, self.choices, self.spelt = problem, list(choices), spelt
        answers = (f" If {choice.label}, give {choice.flags}." for choice in self.choices[:spelt])
        super().__init__(problem + advice("".join(answers)))

    def about_reading(self) -> "Question":
        """This question without the choices that change the study, which an update cannot take."""
        choices = [choice for choice in self.choices if choice.is_reading]
        return type(self)(self.problem, choices, self.spelt, self.file)


class NoAreas(Question):
    """A file has no column that is known to name its areas."""
