"""The code blocks of the manual's pages, and the tutorial's steps, ready to run.

The manual's tests and ``make pictures`` both read the pages through this module, so what is tested
and drawn is what a reader is told to type.
"""

import re
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).parent
#: What the tutorial shows in place of the folder in which it was run.
READERS_FOLDER = "/home/you/btm-pipeline"
FENCED = re.compile(r"^ *```(\w+)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    """A fenced block of a page, with the prose between it and the block before."""

    language: str
    text: str
    introduction: str


@dataclass(frozen=True)
class Step:
    """A block of the tutorial that was run, what it printed, and what the page says it prints."""

    code: str
    printed: str
    shown: str | None


def blocks(page: str) -> list[Block]:
    """The fenced blocks in a page's Markdown, in order."""
    parts = FENCED.split(page)
    return [
        Block(language, textwrap.dedent(text), introduction)
        for introduction, language, text in zip(parts[:-1:3], parts[1::3], parts[2::3], strict=True)
    ]


def commands(script: str) -> list[list[str]]:
    """The words of each command in a shell block, less comments and here-documents' contents."""
    script = re.sub(r"<<'(\w+)'\n.*?^\1$", "", script, flags=re.DOTALL | re.MULTILINE)
    lines = script.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def btm(folder: Path, *arguments: str) -> str:
    """Run ``btm`` in a folder, and return its messages and tables in the order printed."""
    return _python(folder, "-m", "btm_pipeline.cli", *arguments)


def follow_tutorial(folder: Path) -> Iterator[Step]:
    """Do in ``folder`` what the tutorial says, from the section after the installation."""
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    return _follow(page[page.index("\n## 2.") :], folder)


def follow_round(folder: Path) -> Iterator[Step]:
    """Do the round of ``country.md`` in ``folder``, whose workspace has the fitted study ``fp``."""
    page = (DOCS / "country.md").read_text(encoding="utf-8")
    return _follow(page[: page.index("\n## Next year")], folder)


def _follow(text: str, folder: Path) -> Iterator[Step]:
    """Do in ``folder`` what a part of a page says.

    A ``csv`` block is saved under the last file name in the prose before it. An ``sh`` or
    ``python`` block is run, and a ``text`` block that follows it is the output shown.
    """
    lesson = blocks(text)
    for block, following in zip(lesson, [*lesson[1:], None], strict=True):
        shown = following.text if following and following.language == "text" else None
        if block.language == "csv":
            name = re.findall(r"`(\w+\.csv)`", block.introduction)[-1]
            (folder / name).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            yield Step(block.text, _python(folder, "-c", block.text), shown)
        elif block.language == "sh":
            lines = commands(block.text)
            if any(words[0] != "btm" for words in lines):
                raise ValueError(f"After the installation, only btm is run:\n{block.text}")
            yield Step(block.text, "".join(btm(folder, *words[1:]) for words in lines), shown)


def _python(folder: Path, *arguments: str) -> str:
    process = subprocess.run(
        [sys.executable, "-u", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if process.returncode:
        raise RuntimeError(f"{shlex.join(arguments)} failed:\n{process.stdout}")
    return process.stdout.replace(str(folder.resolve()), READERS_FOLDER)
