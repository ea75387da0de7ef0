"""What the reader asks when a file can be read in several ways, with the answers as data."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomlkit

from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError

_SINGULAR = {"columns": "column", "areas": "area", "notes": "note"}


@dataclass(frozen=True)
class Choice:
    """One answer to a question.

    ``label`` is a clause that can follow "If". ``options`` has the fields of ``ReadOptions`` that
    give the answer, or else the study's ``indicator`` or ``step``.

    >>> Choice("it is a note", {"notes": ["Sample frame"]}).flags
    "--note 'Sample frame'"
    """

    label: str
    options: Mapping[str, Any]

    @property
    def flags(self) -> str:
        """The options as they are typed in a shell."""
        typed = []
        for name, given in self.options.items():
            if isinstance(given, Mapping):
                given = [f"{left}={right}" for left, right in given.items()]
            flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
            values = given if isinstance(given, list) else [given]
            typed += [f"{flag} {shlex.quote(str(value))}" for value in values]
        return " ".join(typed)

    @property
    def toml(self) -> str:
        """The options as they are written in ``btm.toml``."""
        lines = []
        for name, given in self.options.items():
            value = tomlkit.inline_table() if isinstance(given, Mapping) else tomlkit.item(given)
            if isinstance(given, Mapping):
                value.update(given)
            lines.append(f"{name} = {value.as_string()}")
        return " and ".join(lines)

    @property
    def is_reading(self) -> bool:
        """Whether it changes only how the file is read, and not which study it is for."""
        return self.options.keys() <= ReadOptions.model_fields.keys()

    def applied(self, options: ReadOptions) -> ReadOptions:
        """``options`` with this answer added."""
        fields = options.model_dump(exclude_unset=True)
        for name, given in self.options.items():
            if isinstance(given, Mapping):
                fields[name] = {**fields.get(name, {}), **given}
            elif name in ReadOptions.model_fields:
                fields[name] = [*fields.get(name, []), *given] if isinstance(given, list) else given
        return ReadOptions(**fields)


class Question(InputError):
    """A doubt that only the user can settle.

    The message spells out the first ``spelt`` choices. Where a command reads several files,
    ``file`` says to which one the options belong.
    """

    def __init__(
        self, problem: str, choices: Sequence[Choice] = (), spelt: int | None = None, file: str = ""
    ) -> None:
        self.file = file
        self.problem, self.choices, self.spelt = problem, list(choices), spelt
        advice = (f"If {choice.label}, give {choice.flags}." for choice in self.choices[:spelt])
        super().__init__(" ".join([problem, *advice]))

    def about_reading(self) -> "Question":
        """The same question for a command whose study is settled, as an update's is."""
        choices = [choice for choice in self.choices if choice.is_reading]
        return type(self)(self.problem, choices, self.spelt, self.file)


class NoAreas(Question):
    """A file has no column that is known to name its areas."""
