"""``Text``, an English string that can be said again in another language.

Texts nest, and ``+`` and ``joined`` keep their parts. An f-string, ``str.join`` and every other
method of ``str`` give plain text, which is never translated. So a user's own words stay as they
are.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self

#: The templates of texts that a ``Language`` works out, and does not look up.
CAPITALISED, LOWERED, COUNTRY = "{!C}", "{!L}", "{!T}"


class Text(str):
    """A template of ``str.format``, filled in. The template must be a literal, to be catalogued.

    Give numbers as numbers, with their format in the template, so that a language can write them.

    >>> said = Text("{file} has {rows:,} rows.", file="a.csv", rows=1200)
    >>> said, said.template
    ('a.csv has 1,200 rows.', '{file} has {rows:,} rows.')
    """

    template: str
    plural: str | None
    """The template for a number ``n`` other than 1, if there is one."""
    arguments: Sequence[Any]
    values: Mapping[str, Any]

    def __new__(cls, template: str, /, *arguments: Any, **values: Any) -> Self:
        english = template.format(*arguments, **values)
        return cls.made(english, template, None, arguments, values)

    @classmethod
    def made(
        cls,
        english: str,
        template: str,
        plural: str | None = None,
        arguments: Sequence[Any] = (),
        values: Mapping[str, Any] | None = None,
    ) -> Self:
        """A text from its parts, whose string is ``english`` whatever the template gives."""
        text = str.__new__(cls, english)
        text.template, text.plural = template, plural
        text.arguments, text.values = arguments, values or {}
        return text

    def __str__(self) -> Self:
        return self  # So `str(error)` and a log record's message are still a Text.

    def __add__(self, other: str) -> "Text":
        return Text("{}{}", self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Text":
        return Text("{}{}", other, self) if isinstance(other, str) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.template, self.plural, self.arguments, self.values
        return self.made, (plain(self), *parts)


def plain(text: str) -> str:
    """The English string alone, for a library that takes no subclass of ``str``."""
    return str.__str__(text)


def plural(n: int, one: str, many: str, /, **values: Any) -> Text:
    """The template for one thing or for ``n`` of them. Either may use ``{n}``.

    >>> plural(1200, "{n} row", "{n:,} rows")
    '1,200 rows'
    """
    values["n"] = n
    return Text.made((one if n == 1 else many).format(**values), one, many, (), values)


def joined(separator: str, parts: Iterable[str]) -> Text:
    """``separator.join(parts)``, keeping each of them translatable."""
    pieces = [piece for part in parts for piece in (separator, part)][1:]
    return Text("{}" * len(pieces), *pieces)


def advice(command_line: str, page: str = "") -> Text:
    """Words that name a command, an option or a setting, and what the page says in their place.

    >>> Text("It has two sheets.") + advice(" Choose with --sheet.")
    'It has two sheets. Choose with --sheet.'
    """
    return Text.made(command_line, "{}", None, (page,))


def capitalised(text: str) -> Text:
    """A text with its first letter in upper case."""
    return Text.made(text[:1].upper() + text[1:], CAPITALISED, None, (text,))


def lowered(text: str) -> Text:
    """A text with its first letter in lower case."""
    return Text.made(text[:1].lower() + text[1:], LOWERED, None, (text,))


def country_name(name: str, iso2: str) -> Text:
    """A country's English name, which other languages replace with their own for that code."""
    return Text.made(name, COUNTRY, None, (name, iso2))


def to_json(value: Any) -> Any:
    """A text, or one of its values, in the types of JSON. ``from_json`` gives it back."""
    if isinstance(value, Text):
        return {
            "english": plain(value),
            "template": value.template,
            "plural": value.plural,
            "arguments": list(map(to_json, value.arguments)),
            "values": {name: to_json(each) for name, each in value.values.items()},
        }
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)


def from_json(stored: Any) -> Any:
    """What ``to_json`` was given. A plain string stays one."""
    if not isinstance(stored, dict):
        return stored
    arguments = list(map(from_json, stored["arguments"]))
    values = {name: from_json(each) for name, each in stored["values"].items()}
    return Text.made(stored["english"], stored["template"], stored["plural"], arguments, values)
