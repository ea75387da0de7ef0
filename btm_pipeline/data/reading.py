"""From a source to a raw table: decode the file, find its layout, and keep its cells as text."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.data.areas.area_table import read_area_table
from btm_pipeline.data.cells.dates import in_heading
from btm_pipeline.data.cells.text import listing, number, quoted
from btm_pipeline.data.formats.files import frame_sheet, open_sheets
from btm_pipeline.data.layout.binding import PLACE, Binding
from btm_pipeline.data.layout.header import Header, find_header
from btm_pipeline.data.layout.layouts import PLAIN
from btm_pipeline.data.layout.records import read_records
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.layout.series import check_topic, mismatch, option, telling_words
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.tables import RawTable, Sheet
from btm_pipeline.errors import InputError

__all__ = ["RawTable", "read_frame", "read_raw"]


def read_raw(source: Source, indicator: str, options: ReadOptions = DEFAULT_OPTIONS) -> RawTable:
    """Read a source's file in whichever format and layout it has."""
    sheets = open_sheets(source.files["data"], source.name, options.encoding)
    raw = _read(sheets, source.name, indicator, options)
    if source.edition is None:
        return raw
    # An edition is pinned, so remarks on its encoding and form would tell the user nothing.
    frame = raw.frame if "source" in raw.frame else raw.frame.assign(source=source.name)
    area_table = read_area_table(source.files["areas"]) if "areas" in source.files else None
    return replace(raw, frame=frame, notices=[], area_table=area_table)


def read_frame(
    frame: pd.DataFrame, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> RawTable:
    """Read a data frame as if it were a file. Its first record is row 1."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a path, an edition or a data frame, not {type(frame).__name__}."
        )
    sheet = frame_sheet(frame)
    return _read([sheet], sheet.label, indicator, options)


def _read(sheets: list[Sheet], file: str, indicator: str, options: ReadOptions) -> RawTable:
    header = find_header(sheets, file, indicator, options)
    binding, label = header.binding, header.sheet.label
    selection = Selection.plan(label, binding, options)
    records, mended = read_records(header, selection.columns)
    mended += _complete(records, binding, indicator, options)
    series = selection.apply(records, indicator)

    columns = (binding.spread[0][1] if binding.spread else {}) | binding.columns
    headings = {role: binding.headings[column].text for role, column in columns.items()}
    measured = [binding.headings[columns["value"]].last_row] if "value" in columns else []
    if "value" not in options.columns and not options.where:
        check_topic(label, [*measured, *series], indicator)
    problem = _mismatch(header, selection, indicator, options)

    notices = [*header.sheet.notices, *_placement(header, len(sheets)), *binding.notices, *mended]
    if series:
        notices.append(f"The series read is {listing(series)}.")
    notices += [*selection.notices, *_ignored(binding, [*selection.wanted, *selection.splits])]
    frame = records.drop(columns=[str(column) for column in selection.columns])
    return RawTable(frame, binding.layout.name, label, headings, series, notices, mismatch=problem)


def _complete(
    records: pd.DataFrame, binding: Binding, indicator: str, options: ReadOptions
) -> list[str]:
    """Put into the records what the options or the layout imply, and return any notices."""
    if options.area_name is not None:
        records["area"] = options.area_name
    if binding.layout.blank_is_aggregate:
        blank = (records[[role for role in PLACE if role in records]] == "").all(axis="columns")
        records.loc[blank & (records["skipped"] == ""), "skipped"] = "aggregate of several areas"
    if binding.spread and rules_of(indicator).positive:
        zero = records["value"].isin([x for x in records["value"].unique() if number(x) == 0])
        records.loc[zero, "value"] = ""
        if zero.any():
            return [f"A value of 0 is read as missing ({zero.sum():,} in all)."]
    return []


def _mismatch(
    header: Header, selection: Selection, indicator: str, options: ReadOptions
) -> str | None:
    """Why a file is not about the indicator, going by its cells, else its heading, else a title."""
    rules, binding, file = rules_of(indicator), header.binding, header.sheet.label
    cells = {name: c for c, names in selection.naming.items() for name in names}
    if rules.series is None or binding.summed or any(map(rules.is_named_by, cells)):
        return None
    columns = binding.spread[0][1] if binding.spread else binding.columns
    heading = ""
    if "value" in columns and binding.across != "area":
        found = binding.headings[columns["value"]]
        heading = found.last_row if telling_words(found.last_row) else found.text
    others = [name for name in cells if telling_words(name)]
    if others and (any(map(rules.is_unlike, others)) or not rules.is_named_by(heading)):
        name = others[0]
        if selection.wanted.keys() & selection.naming.keys():
            selection.notices.append(f"{quoted(name)} is read as {indicator} because you chose it.")
            return None
        insist = option("--where", binding.headings[cells[name]].text, name)
        return mismatch(file, [name], indicator, f"say so with {insist}")
    if "value" in options.columns or rules.is_named_by(heading):
        return None
    if binding.spread:
        insist = "take out the words that say otherwise"
    else:
        insist = f"say so with {option('--column', 'value', heading)}"
    # A user's own heading may be a few words in any language. A publisher's is a series' name.
    if rules.is_unlike(heading) or telling_words(heading) > (3 if binding.layout is PLAIN else 1):
        return mismatch(file, [heading], indicator, insist)
    titles = [title for title in header.titles if not title.lower().startswith(("source", "note"))]
    unlike = [title for title in titles if rules.is_unlike(title)]
    if unlike and not any(map(rules.is_named_by, titles)):
        return mismatch(file, unlike[:1], indicator, insist)
    return None


def _placement(header: Header, sheets: int) -> list[str]:
    notices = [f"Of {sheets} sheets, {quoted(header.sheet.name)} was read."] if sheets > 1 else []
    if header.rows[0][0] > 1:
        notices.append(f"The header starts on row {header.rows[0][0]}.")
    return notices


def _ignored(binding: Binding, selecting: list[int]) -> list[str]:
    unused = [heading.text for column, heading in binding.unused() if column not in selecting]
    if binding.layout is not PLAIN:  # a publisher's other columns are expected, but not its years
        unused = [text for text in unused if binding.spread and in_heading(text)]
    if not unused:
        return []
    return [f"Columns not used: {listing(unused)}. Give one a role with --column ROLE=HEADING."]
