"""Say a ``Text`` in a language: English, or any that has a catalogue ``CODE.po`` in this folder."""

import gettext
from functools import cache
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

from babel import Locale
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol, get_group_symbol

from btm_pipeline.language.text import CAPITALISED, COUNTRY, LOWERED, Text

CATALOGUES = Path(__file__).parent
ENGLISH = "en"


class Language(Formatter):
    """One language's words and ways of writing numbers. Get one with ``language``.

    Attributes:
        code: Its tag, such as ``fr``.
        name: What it calls itself.
        decimal: Its decimal mark.
        group: Its mark between thousands.
    """

    def __init__(self, code: str, catalogue: Catalog) -> None:
        self.code, self._catalogue, self._locale = code, catalogue, Locale.parse(code, sep="-")
        self.name = str(self._locale.display_name).capitalize()
        self.decimal, self.group = get_decimal_symbol(self._locale), get_group_symbol(self._locale)
        percent = self._locale.percent_formats[None].suffix[0] or "%"
        self._marks = str.maketrans({".": self.decimal, ",": self.group, "%": percent})
        self._plural_form = gettext.c2py(catalogue.plural_expr)

    def say(self, text: str) -> str:
        """A ``Text`` in this language, with no advice for the command line. Other text is kept.

        >>> language("fr").say(Text("{:.1%}", 0.625)) == "62,5\N{NO-BREAK SPACE}%"
        True
        """
        if not isinstance(text, Text):
            return text
        if text.template == COUNTRY:
            name, iso2 = text.arguments
            return name if self.code == ENGLISH else self._locale.territories.get(iso2, name)
        if text.template in (CAPITALISED, LOWERED):
            said = self.say(text.arguments[0])
            return (said[:1].lower() if text.template == LOWERED else said[:1].upper()) + said[1:]
        return self.vformat(self._template(text), text.arguments, text.values)

    def format_field(self, value: Any, format_spec: str) -> str:
        """One value of a template: a nested text, a number with this language's marks, or other."""
        if isinstance(value, Real):
            return format(value, format_spec).translate(self._marks)
        return format(self.say(value), format_spec)

    def _template(self, text: Text) -> str:
        """The text's template in this language, or in English if the catalogue lacks it."""
        entry = self._catalogue.get(text.template)
        forms = entry.string if entry and entry.string and not entry.fuzzy else ""
        if text.plural is None:
            return (forms if isinstance(forms, str) else forms[0]) or text.template
        number = int(text.values["n"])
        own = "" if isinstance(forms, str) else forms[self._plural_form(number)]
        return own or (text.template if number == 1 else text.plural)


def codes() -> list[str]:
    """The tags of all the languages, English first."""
    return [ENGLISH, *sorted(file.stem for file in CATALOGUES.glob("*.po"))]


@cache
def language(code: str = ENGLISH) -> Language:
    """The language with one of the ``codes``."""
    return Language(code, Catalog(ENGLISH) if code == ENGLISH else read_catalogue(code))


def read_catalogue(code: str) -> Catalog:
    """The catalogue of a language other than English."""
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        return read_po(file)
