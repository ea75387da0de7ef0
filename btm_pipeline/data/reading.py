"""From a source to a raw table: decode the file, find its layout, and keep its cells as text."""

from dataclasses import asdict, replace

import pandas as pd

from btm_pipeline.data.cells.dates import in_heading
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.formats.files import frame_sheet, open_sheets
from btm_pipeline.data.layout.audit import Audit
from btm_pipeline.data.layout.binding import Binding
from btm_pipeline.data.layout.conventions import spell_out
from btm_pipeline.data.layout.header import Header, find_header
from btm_pipeline.data.layout.layouts import PLAIN
from btm_pipeline.data.layout.marital import one_group_a_row
from btm_pipeline.data.layout.places import Places
from btm_pipeline.data.layout.records import read_records
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.layout.series import check_topic, in_full
from btm_pipeline.data.layout.subject import doubt_of_series, value_heading
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.rules import Names, rules_of
from btm_pipeline.data.source.area_table import read_area_table
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.tables import RawTable, Sheet
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice

#: The start of the notice of columns that were not read.
UNUSED = Text("Columns not used:")


def read_raw(source: Source, indicator: str, options: ReadOptions = DEFAULT_OPTIONS) -> RawTable:
    """Read a source's file in whichever format and layout it has."""

    def read(role: str) -> RawTable:
        sheets = open_sheets(source.files[role], source.name, options.encoding)
        return _read(sheets, source.name, indicator, options, pinned=source.edition is not None)

    raw = read("data")
    if source.edition is None:
        return raw
    if parts := {role: file.labels for role, file in source.edition.files.items() if file.labels}:
        frames = ((raw if role == "data" else read(role)).frame for role in parts)
        labelled = (
            rows.assign(**labels) for rows, labels in zip(frames, parts.values(), strict=True)
        )
        raw = replace(raw, frame=pd.concat(labelled, ignore_index=True))
    # An edition is pinned, so remarks on its encoding and form would tell the user nothing.
    frame = raw.frame if "source" in raw.frame else raw.frame.assign(source=source.name)
    area_table = read_area_table(source.files["areas"]) if "areas" in source.files else None
    return replace(raw, frame=frame, notices=[], area_table=area_table)


def read_frame(
    frame: pd.DataFrame, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> RawTable:
    """Read a data frame as if it were a file. Its first record is row 1."""
    if not isinstance(frame, pd.DataFrame):
        kind = type(frame).__name__
        raise InputError(f"Expected a path, an edition or a data frame, not {kind}.")
    sheet = frame_sheet(frame)
    return _read([sheet], sheet.label, indicator, options)


def refuse_another_series(raw: RawTable) -> None:
    """Raise the question that reading left open, if the file seems to hold something else."""
    if raw.mismatch:
        raise Question(raw.mismatch, [Choice(**choice) for choice in raw.choices])


def _read(
    sheets: list[Sheet], file: str, indicator: str, options: ReadOptions, pinned: bool = False
) -> RawTable:
    """Find the table, give its columns their roles, and skip the rows of other series and groups.

    A file that seems to hold another indicator is still returned, with its ``mismatch``, so that it
    can be shown. Cleaning refuses it.
    """
    header, rules = find_header(sheets, file, indicator, options), rules_of(indicator)
    binding, label = header.binding, header.sheet.label
    selection = Selection.plan(label, binding, options)
    records, mended = read_records(header, selection.columns)
    if "area" not in records and "code" not in records:
        records["area"] = options.area_name or options.country
    if rules.by_marital:
        records = one_group_a_row(records, binding.columns, rules.values)
    columns = (binding.spread[0][1] if binding.spread else {}) | binding.columns
    headings = {role: binding.headings[column].text for role, column in columns.items()}
    mended += spell_out(records, binding, rules)
    series = selection.choose_series(records, indicator)
    titles = [value_heading(header), *header.titles, file]
    names = Names(columns, list(map(str, selection.naming)), titles, "value" in options.columns)
    records = rules.with_axes(records, names)

    measured = [binding.headings[columns["value"]].last_row] if "value" in columns else []
    if "value" not in options.columns and not options.where:
        check_topic(label, [*measured, *series], indicator)
    facts = []
    if not (mismatch := doubt_of_series(header, selection, indicator, options)):
        audit = Audit(Places(label, records, headings, options), selection, indicator)
        if not pinned:  # The places and flags of an edition are known.
            audit.places_and_flags()
        series = selection.choose_group(records, indicator)
        facts = audit.people([value_heading(header), *series])

    notices = [*header.sheet.notices, *_placement(header, len(sheets)), *binding.notices, *mended]
    if series:
        notices.append(Text("The series read is {series}.", series=in_full(series)))
    selecting = [*selection.wanted, *selection.splits, *selection.naming, *selection.dividing]
    notices += [*selection.notices, *_ignored(binding, [*selecting, *selection.settled])]
    return RawTable(
        records.drop(columns=[str(column) for column in selection.columns]),
        binding.layout.name,
        label,
        headings,
        series,
        notices,
        mismatch=mismatch.problem if mismatch else None,
        choices=[asdict(choice) for choice in mismatch.choices] if mismatch else [],
        facts=facts,
        spread=binding.across if binding.spread else "",
    )


def _placement(header: Header, sheets: int) -> list[str]:
    """Notices of where the table was found, if that is not obvious."""
    notices: list[str] = []
    if sheets > 1:
        name = quoted(header.sheet.name)
        notices.append(Text("Of {n} sheets, {sheet} was read.", n=sheets, sheet=name))
    if header.rows[0][0] > 1:
        notices.append(Text("The header starts on row {row}.", row=header.rows[0][0]))
    return notices


def _ignored(binding: Binding, selecting: list[int]) -> list[str]:
    """A notice of the columns that have no role and took no part in selecting rows."""
    unused = [heading.text for column, heading in binding.unused() if column not in selecting]
    if binding.layout is not PLAIN:  # a publisher's other columns are expected, but not its years
        unused = [text for text in unused if binding.spread and in_heading(text)]
    if not unused:
        return []
    notice = UNUSED + Text(" {}.", listing(unused))
    return [notice + advice(" Give one a role with --column ROLE=HEADING.")]
