"""The manual's links lead somewhere, its code blocks are whole, and its commands exist."""

import ast
import re
import tomllib
from itertools import dropwhile
from pathlib import Path

import click
import pytest

from btm_pipeline.cli import main
from docs.examples import FENCED, blocks, commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: What a line of a shell block may start with. Anything else is taken for stray prose.
PROGRAMS = re.compile(r"btm|cat|curl|dagster|make|mlflow|pip|pytest|python3?|source|tar|\.venv/.+")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_names_a_file_and_one_of_its_headings(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def usage_error(arguments):
    """What click objects to in the arguments of btm, if anything. The command is not run."""
    name, *rest = arguments
    if name not in main.commands:
        return f"No such command '{name}'."
    try:
        main.commands[name].make_context(name, rest)
    except click.UsageError as error:
        return error.format_message()
    return None


def shell_faults(script):
    try:
        lines = commands(script)
    except ValueError as error:
        yield f"{error}: {script}"
        return
    for line in lines:
        program, *arguments = dropwhile(re.compile(r"[A-Z_]+=").match, line)
        if not PROGRAMS.fullmatch(program):
            yield f"Not a command: {' '.join(line)}"
        elif Path(program).name == "btm" and (error := usage_error(arguments)):
            yield f"{' '.join(line)}: {error}"


def faults(text):
    """What is wrong with the code blocks in a page's Markdown."""
    found = [
        f"Outside a fenced block with a language: {line}"
        for line in FENCED.sub("", text).splitlines()
        if re.match(r" *(```|btm [a-z])", line)
    ]
    for block in blocks(text):
        if "```" in block.text:
            found.append(f"A block is not closed: {block.text}")
        elif block.language == "sh":
            found += shell_faults(block.text)
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_are_whole_and_their_commands_parse(page):
    assert faults(page.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("## Targets\n\nbtm status\n", "Outside a fenced block"),
        ("```sh\nbtm status\n", "Outside a fenced block"),
        ("```sh\nbtm status\n\n```sh\nbtm run\n```\n", "not closed"),
        ("```sh\nThe table has a row.\n```\n", "Not a command"),
        ("```sh\nAn area's name\n```\n", "No closing quotation"),
        ("```sh\n| Option | Column |\n```\n", "Not a command"),
        ("```sh\nbtm fit\n```\n", "No such command"),
        ("```sh\nbtm run --everything\n```\n", "No such option"),
        ("```sh\nbtm update tfr\n```\n", "Missing argument"),
        ("```sh\nbtm run --engine steam\n```\n", "Invalid value"),
    ],
)
def test_each_kind_of_broken_block_is_found(text, fault):
    assert fault in faults(text)[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_and_toml_blocks_parse(page):
    parsers = {"python": ast.parse, "toml": tomllib.loads}
    for block in blocks(page.read_text(encoding="utf-8")):
        if block.language in parsers:
            parsers[block.language](block.text)


def test_each_picture_is_shown_and_is_small():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for picture in (ROOT / "docs").glob("*.png"):
        assert f"{picture.name})" in manual
        assert picture.stat().st_size < 100_000, picture.name
