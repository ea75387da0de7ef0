"""The reader takes what each form and template writes, as its titles promise."""

import io

import openpyxl
import pytest

from btm_pipeline.analysis.update import read_new
from btm_pipeline.app.drafts import forms_by_role
from btm_pipeline.app.entries import Entry, kept_upload, template
from btm_pipeline.contract import plugin_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.language.languages import codes, language
from btm_pipeline.studies.weights import weights_as_read

#: By indicator and entry, the first value of its examples and any error, as tables hold them.
EXAMPLES = {
    ("tfr", "values"): (3.2, 0.1),
    ("mcpr", "values"): (0.582, 0.008),
    ("proportion", "values"): (0.582, 0.008),
    ("family-planning", "values"): (0.582, 0.008),
    ("family-planning", "statistics"): (0.404, 0.01),
    **{
        (name, "weights"): (8_500_000,) for name in ("tfr", "mcpr", "proportion", "family-planning")
    },
}
FP = plugin_of("family-planning").forms().values
MCPR = plugin_of("mcpr").forms().values


def form_and_rows(indicator, role):
    form = forms_by_role(plugin_of(indicator).forms())[role]
    row = {each.heading: each.example or next(iter(each.choices)) for each in form.columns}
    return form, [row | {"year": "2021"}, row | {"year": "2020"}]


def first_value(file, indicator, role, options):
    if role == "weights":
        rows = weights_as_read(own_file(file), indicator, options).observations
        return (rows["weight"].max(),)
    rows = read_new(file, indicator, options).observations.query("year == 2021")
    rows = rows.query("measure in ('modern', 'emu')") if "measure" in rows else rows
    return rows["value"].item(), rows["se"].item()


@pytest.mark.parametrize(("indicator", "role"), EXAMPLES)
def test_typed_examples_are_read_with_a_decimal_comma_and_come_back(indicator, role, tmp_path):
    form, rows = form_and_rows(indicator, role)
    entry = Entry(
        rows=[{name: cell.replace(".", ",") for name, cell in row.items()} for row in rows]
    )
    file = entry.file(tmp_path, form, "Kenya")
    read = first_value(file, indicator, role, entry.options(form, None))
    assert read == pytest.approx(EXAMPLES[indicator, role], rel=0.01)
    assert Entry.of_file(file, tmp_path, form, "Kenya").rows == entry.rows


@pytest.mark.parametrize(("indicator", "role"), EXAMPLES)
def test_a_filled_in_template_is_read_with_no_option(indicator, role, tmp_path):
    form, rows = form_and_rows(indicator, role)
    book = openpyxl.load_workbook(io.BytesIO(template(form, ["Kenya"] * 3, language("fr"))))
    for number, row in enumerate(rows, start=2):
        for column, cell in enumerate(row.values(), start=2):
            book.active.cell(number, column, cell if cell[0].isalpha() else float(cell))
    book.save(file := tmp_path / "filled.xlsx")
    read = first_value(file, indicator, role, ReadOptions())
    assert read == pytest.approx(EXAMPLES[indicator, role], rel=0.01)


def test_a_small_typed_share_is_in_percent(tmp_path):
    entry = Entry(rows=[{"year": "2020", "mcpr (%)": "0.9", "se (%)": "0.05"}])
    file = entry.file(tmp_path, MCPR, "Chad")
    rows = read_new(file, "mcpr", entry.options(MCPR, None)).observations
    assert (rows["value"].item(), rows["se"].item()) == pytest.approx((0.009, 0.0005))


def test_a_fault_is_in_the_row_that_the_page_numbers(tmp_path):
    entry = Entry(
        rows=[{"year": "2020", "modern (%)": "50"}, {}, {"year": "2021", "modern (%)": "x"}]
    )
    with pytest.raises(InputError, match=r"values.csv, row 4\b"):
        read_new(entry.file(tmp_path, FP, "Kenya"), "family-planning", entry.options(FP, None))


def test_the_pages_french_for_groups_of_women_can_be_pasted(tmp_path):
    words = [language("fr").say(each) for each in FP.columns[1].choices.values()]
    text = "".join(
        f"Kenya\t2020\t{each}\t{value}\n" for each, value in zip(words, ("55,5", "20"), strict=True)
    )
    entry = Entry(way="paste", pasted=f"country\tyear\tmarital\tmodern\n{text}")
    rows = read_new(entry.file(tmp_path, FP, "Kenya"), "family-planning").observations
    assert rows.set_index("marital")["value"].to_dict() == {"married": 0.555, "unmarried": 0.2}


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../btm.toml", "btm.toml"),
        ("C:\\Users\\é\\enquête 2025.xlsx", "enquête 2025.xlsx"),
        ("<b>.csv", "_b_.csv"),
        ("..", "_"),
        ("nul.csv", "_nul.csv"),
    ],
)
def test_an_upload_is_kept_in_its_draft_under_a_safe_name(given, kept, tmp_path):
    (content := tmp_path / "content").write_text("x")
    file = tmp_path / "draft" / kept_upload(tmp_path / "draft", given, content)
    assert (file.name, file.parents[2], file.read_text()) == (kept, tmp_path / "draft", "x")


@pytest.mark.parametrize("code", codes())
@pytest.mark.parametrize(("indicator", "role"), EXAMPLES)
def test_a_table_in_the_forms_own_words_can_be_pasted(indicator, role, code, tmp_path):
    (form, rows), say = form_and_rows(indicator, role), language(code).say
    lines = [[say(Text("Country")), *(say(each.title) for each in form.columns)]]
    for row in rows:
        cells = (each.choices.get(row[each.heading], row[each.heading]) for each in form.columns)
        lines.append(["Kenya", *map(say, cells)])
    entry = Entry(way="paste", pasted="\n".join(map("\t".join, lines)))
    read = first_value(entry.file(tmp_path, form, "Kenya"), indicator, role, ReadOptions())
    assert read == pytest.approx(EXAMPLES[indicator, role], rel=0.01)
