"""Find the templates that need translating, and bring catalogues into step with them.

``python -m btm_pipeline.language.cataloguing [CODE]...`` updates every catalogue, and starts one
for each new code.
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Formatter
from typing import NamedTuple

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po
from jinja2 import Environment, nodes

from btm_pipeline.language.languages import CATALOGUES, codes, read_catalogue

PACKAGE = CATALOGUES.parent
#: The positions of the templates among the arguments of each function that takes any.
_MARKERS = {"Text": slice(0, 1), "plural": slice(1, 3)}
_HEADER = "# The words of btm-pipeline's page and brief."


class Entry(NamedTuple):
    """A template, or its singular and plural, and the file that has it."""

    templates: tuple[str, ...]
    file: str


def entries() -> list[Entry]:
    """Each template in the package that has a word, or punctuation that languages space apart."""
    found: dict[str, Entry] = {}
    for file in sorted(each for kind in ("py", "html") for each in PACKAGE.rglob(f"*.{kind}")):
        for templates in _in_python(file) if file.suffix == ".py" else _in_jinja(file):
            literal = "".join(text for text, *_ in Formatter().parse(templates[0]))
            is_richer = len(templates) > len(found.get(templates[0], Entry((), "")).templates)
            if re.search(r"[^\W\d]|[:;?%]", literal) and is_richer:
                found[templates[0]] = Entry(templates, file.relative_to(PACKAGE).as_posix())
    return list(found.values())


def update(code: str) -> Catalog:
    """Rewrite a language's catalogue with today's templates and the translations that it has."""
    empty = Catalog(code.replace("-", "_"), header_comment=_HEADER, project="btm-pipeline")
    old = read_catalogue(code) if code in codes() else empty
    new = Catalog(header_comment=old.header_comment, fuzzy=False)
    new.mime_headers = old.mime_headers
    for templates, file in entries():
        known, key = old.get(templates[0]), templates if len(templates) > 1 else templates[0]
        is_kept = known is not None and known.id == key
        new.add(key, known.string if known and is_kept else None, [(file, 0)]).flags.clear()
    with (CATALOGUES / f"{code}.po").open("wb") as target:
        write_po(target, new, width=0, include_lineno=False)
    return new


def _in_python(file: Path) -> Iterator[tuple[str, ...]]:
    calls = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: call.lineno):
        given = call.args[_MARKERS.get(getattr(call.func, "id", ""), slice(0))]
        if templates := tuple(str(x.value) for x in given if isinstance(x, ast.Constant)):
            yield templates


def _in_jinja(file: Path) -> Iterator[tuple[str, ...]]:
    for call in Environment().parse(file.read_text(encoding="utf-8")).find_all(nodes.Call):
        given = call.args[_MARKERS.get(getattr(call.node, "name", ""), slice(0))]
        if templates := tuple(x.value for x in given if isinstance(x, nodes.Const)):
            yield templates


if __name__ == "__main__":
    for each in dict.fromkeys([*codes()[1:], *sys.argv[1:]]):
        forms = [entry.string if entry.pluralizable else [entry.string] for entry in update(each)]
        print(f"{each}.po: {sum(not all(form or ['']) for form in forms)} to translate")
