"""Find the encoding of a text file."""

import codecs
import re
from contextlib import suppress

from btm_pipeline.data.areas import gazetteer

#: UTF-32 comes first, as one of its marks starts like one of UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
#: Code pages in which spreadsheets save text, the commonest first.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1254", "cp1251", "cp1256", "gb18030")
_CHUNK = 1 << 20
_LETTER = r"[a-z\xdf-\xf6\xf8-\xff\u0153\u0161\u017e]"
_CAPITAL = r"[A-Z\xc0-\xd6\xd8-\xde\u0152\u0160\u017d]"
_WESTERN_WORD = re.compile(rf"{_CAPITAL}?{_LETTER}*|{_CAPITAL}+")


def marked(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for marks, encoding in _MARKS.items():
        if data.startswith(marks):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_utf8(data: bytes) -> bool:
    """Whether the bytes are valid UTF-8, checked without holding all their text."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def is_binary(data: bytes) -> bool:
    """Whether the bytes hold more control characters than any text does."""
    head = data[:4096].rstrip(b"\0")
    return len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > 0.03 * len(head)


def code_page(data: bytes) -> str | None:
    """The likeliest encoding of text that is not all UTF-8, or ``None`` if nothing tells.

    The code page that spells the most countries' names wins. Detectors need far more text than the
    few accents of a table, so one is asked only where the Western code pages give nonsense.
    """
    accented = _accented_cells(data)
    sample = b" ".join(accented)
    wide = re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "replace"))
    if 2 * wide.count("\ufffd") <= len(wide):
        return "utf-8"  # with a few stray bytes
    readings = {page: [cell.decode(page, "replace") for cell in accented] for page in _CODE_PAGES}
    named = {page: sum(map(_spells_country, texts)) for page, texts in readings.items()}
    if any(named.values()):
        return max(named, key=named.__getitem__)
    for page in _CODE_PAGES[:3]:
        if all(map(_reads_as_western, readings[page])):
            return page
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return _CODE_PAGES[0]

    from charset_normalizer import from_bytes

    detected = from_bytes(sample).best() if len(sample) > 100 else None
    return detected.encoding if detected else None


def possible(data: bytes) -> dict[str, str]:
    """The usual encodings in which the bytes are valid, each with the first cell that tells it."""
    cell = next(iter(_accented_cells(data)), b"")
    by_reading: dict[str, str] = {}
    for encoding in ("utf-8", *_CODE_PAGES):
        with suppress(UnicodeError):
            data.decode(encoding)
            by_reading.setdefault(cell.decode(encoding, "replace"), encoding)
    return {encoding: reading for reading, encoding in by_reading.items()}


def _accented_cells(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 200) if first else 0
    cells = re.split(rb'[,;\t|"\r\n]+', data[start : start + _CHUNK])
    return [cell[:200] for cell in dict.fromkeys(cells) if not cell.isascii()][:200]


def mend_stray_bytes(text: str) -> str:
    """Read as Windows-1252 the bytes that decoding with ``surrogateescape`` has set aside."""
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def _spells_country(text: str) -> bool:
    return gazetteer.by_name(text) is not None and not re.search(r"[a-z][\xc0-\xde]", text)


def _reads_as_western(text: str) -> bool:
    """Whether each word has a few accented letters, in a consistent case, and no symbols."""
    parts = re.split("[^A-Za-z\x80-\U0010ffff]|[\xa0\xa9\xb0\xb1\u2013\u2014\u2019\u2026]", text)
    return all(
        _WESTERN_WORD.fullmatch(part) and not re.search("[^A-Za-z]{3}", part)
        for part in (part.strip("\u2018\u201c\u201d\xab\xbb") for part in parts)
    )


def repaired(name: str) -> str:
    """Undo UTF-8 that was once read as Windows-1252, which happens when files are merged."""
    try:
        return name.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return name
