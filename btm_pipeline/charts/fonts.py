"""Find installed fonts for the scripts that Matplotlib's own font lacks."""

import logging
import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

log = logging.getLogger(__name__)

OWN_FONT = "DejaVu Sans"
#: Tried first where installed. Any other font that has the letters will do.
FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Nirmala UI")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")


def fonts_for(text: str) -> list[str]:
    """Font families that between them draw a text. A warning names any to install."""
    letters = {letter for letter in text if letter.isprintable()}
    missing = letters - _among(letters, font_manager.findfont(OWN_FONT))
    return [OWN_FONT, *(_covering(frozenset(missing)) if missing else ())]


@cache
def _covering(letters: frozenset[str]) -> tuple[str, ...]:
    """The names of installed fonts that between them have these letters."""
    manager, missing, names = font_manager.fontManager, set(letters), []
    # Matplotlib lists the fonts once, and would never see one that was installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)
    # The Last Resort fonts have every letter, each as a box.
    fonts = [f for f in manager.ttflist if "lastresort" not in f.name.lower().replace(" ", "")]
    for font in sorted(fonts, key=lambda font: (font.name not in FALLBACK_FONTS, font.name)):
        if missing and font.style == "normal" and (drawn := _among(missing, font.fname)):
            names.append(font.name)
            missing -= drawn
    if missing:
        log.warning(
            "No installed font has the letters %s, so figures and the PDF show boxes for them. "
            "Install %s. Then draw them again; for a report, delete its folder first.",
            " ".join(sorted(missing)[:8]),
            " and ".join(sorted({_font_needed(letter) for letter in missing})),
        )
    return tuple(names)


def _among(letters: set[str], path: str) -> set[str]:
    """The letters, of those given, that a font file can draw."""
    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()


def _font_needed(letter: str) -> str:
    script = unicodedata.name(letter, "SYMBOLS").replace("-", " ").split()[0]
    if script in _EAST_ASIAN:
        return "Noto Sans CJK"
    return f"Noto Sans {script.title() if unicodedata.category(letter)[0] in 'LM' else 'Symbols'}"
