"""Small files that nothing else could rebuild are written twice: ``NAME`` and ``.NAME.spare``.

Readers take whichever of the two is whole, so the loss of one costs nothing.
"""

import json
from contextlib import suppress
from pathlib import Path

from btm_pipeline.files import DRAFT, replacing, write_text
from btm_pipeline.store.manifests import ALTERED, CUT_SHORT, MISSING, Damage

_SUFFIX = ".spare"
Copies = dict[Path, bytes | None]
"""The content of a file and of its spare, with None for one that is missing."""


def spare_of(path: Path) -> Path:
    """The second copy of a file."""
    return path.with_name(f".{path.name}{_SUFFIX}")


def is_spare(path: Path) -> bool:
    """Whether a file is the second copy of another."""
    return path.suffix == _SUFFIX


def with_spares(folder: Path, pattern: str) -> list[Path]:
    """The files that match a pattern, such as ``*/*.json``, or whose spares show that they did."""
    parents, _, name = pattern.rpartition("/")
    files = {file for file in folder.glob(pattern) if not file.name.startswith(".")}
    for spare in folder.glob(f"{parents or '.'}/.{name}{_SUFFIX}"):
        if not spare.name.startswith(DRAFT):
            files.add(spare.with_name(spare.name[1:].removesuffix(_SUFFIX)))
    return sorted(files)


def write_twice(path: Path, text: str) -> None:
    """Replace a text file and its spare. The change counts once the file itself is replaced."""
    write_text(spare_of(path), text)
    write_text(path, text)


def remove_both(path: Path) -> None:
    """Delete a file and its spare."""
    spare_of(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def read_either(path: Path) -> bytes | None:
    """The content of a file or, if that is damaged, of its spare. None if neither is whole."""
    return _whole_one(_contents(path))


def damage_to_pair(path: Path) -> list[Damage]:
    """The damage to a file and to its spare, each judged against the other."""
    contents = _contents(path)
    return [Damage(copy, problem) for copy in contents if (problem := _problem(copy, contents))]


def mend_pair(path: Path) -> bool:
    """Make a file and its spare alike again. False if neither is whole."""
    contents = _contents(path)
    good = _whole_one(contents)
    for copy, content in contents.items():
        if good is not None and content != good:
            with replacing(copy) as draft:
                draft.write_bytes(good)
    return good is not None


def _contents(path: Path) -> Copies:
    contents: Copies = dict.fromkeys([path, spare_of(path)])
    for copy in contents:
        with suppress(FileNotFoundError):
            contents[copy] = copy.read_bytes()
    return contents


def _whole_one(contents: Copies) -> bytes | None:
    return next((contents[copy] for copy in contents if not _problem(copy, contents)), None)


def _problem(copy: Path, contents: Copies) -> str | None:
    """What is wrong with one copy. It is cut short if the other begins with it and goes on."""
    content = contents[copy]
    if content is None:
        return MISSING
    longer = [other for other in contents.values() if other and len(other) > len(content)]
    if not content or any(other.startswith(content) for other in longer):
        return CUT_SHORT
    if ".json" in copy.suffixes:
        try:
            json.loads(content)
        except ValueError:
            return ALTERED
    return None
