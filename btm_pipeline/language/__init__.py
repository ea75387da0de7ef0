"""Words for people, in English and in any language that has a catalogue.

A message is made as a ``Text``: an English string that remembers its template and values. Commands
print it as it is. The page and the brief ask a ``Language``, from ``languages.py``, to say it.
Start with ``text.py``. ``fr.po`` is the French catalogue.
"""

from btm_pipeline.language.text import (
    Text,
    advice,
    capitalised,
    country_name,
    joined,
    lowered,
    plural,
)

__all__ = ["Text", "advice", "capitalised", "country_name", "joined", "lowered", "plural"]
