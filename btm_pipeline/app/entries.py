"""What was typed, pasted or uploaded for a round, and the file that the reader gets of it."""

import csv
import io
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import xlsxwriter
from pydantic import BaseModel

from btm_pipeline.contract.forms import Column, Form
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice
from btm_pipeline.files import replacing
from btm_pipeline.keys import checksum, text_key
from btm_pipeline.language import Text
from btm_pipeline.language.languages import Language
from btm_pipeline.windows import is_reserved

Way = Literal["type", "paste", "upload"]
#: The column before a form's own. A row that leaves it empty is of the whole country.
REGION = Column("area", Text("Region"))
MOST_TYPED = 500
_LONGEST_NAME = 80


class Entry(BaseModel):
    """One of a round's inputs. All three ways are kept, so that a change of way loses nothing."""

    way: Way = "type"
    rows: list[dict[str, str]] = []
    """The typed cells, by their column's heading."""
    pasted: str = ""
    upload: str = ""
    """The uploaded file's path within the draft's folder."""
    refusal: Any = ""
    """Why the last upload was not kept, as ``to_json`` has it."""
    stem: str = "values"
    """The name, without an ending, of the file that is typed or pasted."""
    source: str = ""
    last_year: int | None = None
    answers: dict[str, Any] = {}
    """The reading options that answer the reader's questions about this very content."""

    @property
    def content(self) -> object:
        """What has been given in the way that is chosen. Empty if nothing has."""
        return {"type": self.rows, "paste": self.pasted.strip(), "upload": self.upload}[self.way]

    @property
    def has_more(self) -> bool:
        """Whether something was also given in a way that is not chosen, and so is not used."""
        return sum(map(bool, (self.rows, self.pasted.strip(), self.upload))) > bool(self.content)

    def unchosen(self, form: Form) -> tuple[int, Column] | None:
        """The first typed row, by its number in the file, that leaves a needed list empty."""
        lists = [column for column in form.columns if column.choices and not column.optional]
        rows = enumerate(self.rows if self.way == "type" else [], start=2)
        empty = ((n, each) for n, row in rows for each in lists if row and each.heading not in row)
        return next(empty, None)

    @property
    def names_regions(self) -> bool:
        """Whether any typed row is of a region."""
        return self.way == "type" and any(row.get(REGION.heading) for row in self.rows)

    def options(self, form: Form, country: str | None) -> ReadOptions:
        """How to read the entry's file. ``country`` is given if it may hold regions."""
        boxes = {"source": self.source, "last_year": self.last_year}
        chosen = {"country": country, **(form.options if self.way == "type" else boxes)}
        given = {key: each for key, each in chosen.items() if each}
        return ReadOptions.model_validate(given | self.answers)

    def answer(self, choice: Choice) -> None:
        """Add an answer to one of the reader's questions."""
        options = choice.applied(ReadOptions(**self.answers))
        self.answers = options.model_dump(mode="json", exclude_unset=True)

    def file(self, folder: Path, form: Form, area: str) -> Path | None:
        """The entry as a file in a draft's ``folder``, which is written if need be."""
        if not self.content:
            return None
        if self.way == "upload":
            return folder / self.upload
        if self.way == "paste":
            return kept_text(folder, f"{self.stem}.txt", self.pasted)
        return kept_text(folder, f"{self.stem}.csv", _as_csv(self.rows, form, area))

    @classmethod
    def of_file(cls, file: Path, folder: Path, form: Form, area: str) -> "Entry":
        """The entry for a saved round's file: as typed rows again, if a form wrote it."""
        rows = _typed_in(file, form, area)
        if rows is None:
            return cls(way="upload", upload=kept_upload(folder, file.name, file), stem=file.stem)
        return cls(rows=rows, stem=file.stem)


def kept_text(folder: Path, name: str, text: str) -> Path:
    """A file with this text, in a folder of its own that no other content shares."""
    file = folder / "files" / text_key(text, 16) / name
    if not file.exists():
        with replacing(file) as draft:
            draft.write_bytes(text.encode())
    return file


def kept_upload(folder: Path, name: str, content: Path) -> str:
    """Copy a file into a draft's ``folder``, under a safe form of ``name``. Give its path there."""
    name = re.sub(r"[^\w.() -]", "_", re.split(r"[/\\]", name)[-1])[-_LONGEST_NAME:].strip(". ")
    name = name if name and not is_reserved(name.partition(".")[0]) else f"_{name}"
    file = folder / "files" / checksum(content)[:16] / name
    with replacing(file) as draft:
        shutil.copyfile(content, draft)
    return file.relative_to(folder).as_posix()


def template(form: Form, areas: Sequence[str], language: Language) -> bytes:
    """A workbook to fill in: the form's headings, each explained, over a row for each area."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True, "bottom": 1})
        for index, column in enumerate(
            (REGION._replace(title=Text("Country or region")), *form.columns)
        ):
            sheet.write_string(0, index, column.heading, bold)
            sheet.set_column(index, index, 20)
            meanings = (f"{cell} = {language.say(text)}" for cell, text in column.choices.items())
            sheet.write_comment(
                0,
                index,
                "\n".join([language.say(column.title), *meanings]),
                {"x_scale": 2, "y_scale": 2},
            )
            if column.choices:
                listed = {"validate": "list", "source": list(column.choices), "show_error": False}
                sheet.data_validation(1, index, MOST_TYPED, index, listed)
        for index, area in enumerate(areas, start=1):
            sheet.write_string(index, 0, area)
    return content.getvalue()


def _as_csv(rows: Sequence[dict[str, str]], form: Form, area: str) -> str:
    """Typed rows as a file. Empty ones stay, so that the reader numbers rows as the page does."""
    used = [
        c.heading for c in form.columns if not c.optional or any(r.get(c.heading) for r in rows)
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, [REGION.heading, *used], lineterminator="\n")
    writer.writeheader()
    writer.writerows({REGION.heading: area} | row if row else {} for row in rows)
    return text.getvalue()


def _typed_in(file: Path, form: Form, area: str) -> list[dict[str, str]] | None:
    """The rows from which ``_as_csv`` would write this very file, if there are any."""
    if file.stat().st_size > 200 * MOST_TYPED:
        return None
    text = file.read_bytes().decode(errors="replace")
    try:
        rows = [
            {
                name: cell
                for name, cell in row.items()
                if cell and (name, cell) != (REGION.heading, area)
            }
            for row in csv.DictReader(io.StringIO(text))
        ]
        return rows if _as_csv(rows, form, area) == text and len(rows) <= MOST_TYPED else None
    except (csv.Error, ValueError):
        return None
