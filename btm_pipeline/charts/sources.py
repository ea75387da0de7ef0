"""How a survey is drawn: its source's name alone decides its symbol, in every chart."""

from collections.abc import Iterable, Sequence
from zlib import crc32

from numpy.typing import ArrayLike

from btm_pipeline.charts.marks import GREEN, INK, ORANGE, PURPLE, SKY, WHITE, YELLOW, Mark
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.matching import words

#: The symbol and colour of each usual type of source, by its name in lower case, in legend order.
USUAL = {
    "dhs": ("circle", INK),
    "mics": ("square", ORANGE),
    "pma": ("triangle-up", PURPLE),
    "national survey": ("diamond", GREEN),
    "other": ("triangle-down", YELLOW),
    "unspecified": ("pentagon", INK),
}
#: What any other name chooses from. The star, the x of a held-out survey and vermilion are kept
#: for other meanings.
SPARE_SYMBOLS = ("cross", "triangle-left", "triangle-right", "diamond-tall", "hourglass", "bowtie")
SPARE_COLOURS = (INK, ORANGE, PURPLE, GREEN, YELLOW, WHITE, SKY)


def source_mark(
    source: str, x: ArrayLike, y: ArrayLike, notes: Sequence[str], colour: str | None = None
) -> Mark:
    """A source's surveys as points, labelled with its name.

    The symbol depends on the name alone, whatever its case and punctuation, and so does the colour
    unless ``colour`` is given. Two names that are not in ``USUAL`` may get the same symbol.

    >>> [source_mark(name, [2020], [50], []).style for name in ("DHS", "mics", "Census")]
    ['circle', 'square', 'cross']
    """
    name = _plain(source)
    # A checksum is the same in every process, which Python's own hash is not.
    turn, place = divmod(crc32(name.encode()), len(SPARE_SYMBOLS))
    spare = SPARE_SYMBOLS[place], SPARE_COLOURS[turn % len(SPARE_COLOURS)]
    symbol, own_colour = USUAL.get(name, spare)
    size = 7 if symbol in ("circle", "square") else 9  # so that all look as large
    return Mark("points", x, y, colour or own_colour, shown_source(source), size, symbol, notes)


def in_legend_order(sources: Iterable[str]) -> list[str]:
    """The distinct names among ``sources``: the usual types first, then the rest alphabetically.

    >>> in_legend_order(["Census", "MICS", "DHS", "MICS"])
    ['DHS', 'MICS', 'Census']
    """
    ranks = {name: rank for rank, name in enumerate(USUAL)}
    return sorted(set(sources), key=lambda s: (ranks.get(_plain(s), len(ranks)), _plain(s), s))


def _plain(source: str) -> str:
    """A source's name without case, accents or punctuation."""
    return " ".join(words(source))
