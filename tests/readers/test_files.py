import bz2
import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from cohortlab import InputError, read_rates
from cohortlab.errors import InputWarning
from cohortlab.readers import files
from cohortlab.readers.reading import read_any
from cohortlab.readers.text import read_table

TIDY = "year,age,rate\n2000,20,0.02\n2000,21,0.03\n"


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def ods_row(texts, down=1, across=1):
    filled = 'office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = (
        f'<table:table-cell table:number-columns-repeated="{across}" '
        + (filled.format(text) if text else "/>")
        for text in texts
    )
    return (
        f'<table:table-row table:number-rows-repeated="{down}">{"".join(cells)}</table:table-row>'
    )


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(write, level):
    assert len(read_rates(write(bz2.compress(TIDY.encode(), level)))) == 2


def test_an_ods_file_is_limited_by_its_filled_cells_and_not_its_empty_margin(write):
    table = "".join(ods_row(line.split(",")) for line in TIDY.split())
    margin = ods_row([""], down=10**6, across=1024)
    assert len(read_rates(write(ods(table + margin)))) == 2
    for rows in (ods_row(["1"], 10**5, 1000), margin + ods_row(["1"], across=30)):
        with pytest.raises(InputError, match="spans more than"):
            read_rates(write(ods(table + rows)))


def test_a_workbooks_raised_digit_is_a_mark_and_its_other_sheets_are_named(write):
    book, content = openpyxl.Workbook(), io.BytesIO()
    marked = CellRichText("412", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    book.active.append(["year", "age", "births", "exposure"])
    book.active.append([2000, 20, marked, 10_000])
    book.create_sheet("Revisions").append(["See the letter"])
    book.save(content)
    rates = read_rates(write(content.getvalue()))
    assert rates["rate"].tolist() == [0.0412] and "sheets: Revisions" in rates.attrs["account"]


@pytest.mark.parametrize(
    ("limit", "text", "what"),
    [
        ("MAX_LINES", TIDY, "2 lines"),
        ("MAX_TEXT_CELLS", TIDY, "2 cells"),
        ("MAX_LINES", "year,age,asfr1,asfr2\n2000,20,0.1,0.1\n", "2 rates"),
        ("MAX_UNFOLDED", "age/year,2000,2001\n20,0.1,0.1\n", "2 cells in a wide table"),
        ("MAX_UNFOLDED", "place,men,women\nA,1,2\n", "2 cells in a table to unfold"),
    ],
)
def test_each_limit_is_kept(write, monkeypatch, limit, text, what):
    read_any(write(text))
    monkeypatch.setattr(files, limit, 2)
    with pytest.raises(InputError, match=f"limit of {what}"):
        read_any(write(text))


def test_a_table_reads_the_same_in_batches(write, monkeypatch):
    rows = "".join(f"2000;{age};{age},5\n" for age in range(15, 50))
    file = write(f"per 1000\nyear;age;rate\n{rows}2000;50;1,234\nSource: us\n")
    whole = read_rates(file)
    for name in ("body._BATCH", "body._NOTES", "table._BATCH"):
        monkeypatch.setattr(f"cohortlab.readers.{name}", 4)
    assert read_rates(file).equals(whole) and whole["rate"].iloc[-1] == pytest.approx(0.001234)


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"<stata_dta><header>", "Stata"), (b"$FL2@(#) SPSS", "SPSS"), (b"PAR1\x15\x04", "Parquet")],
)
def test_another_programs_file_is_refused_by_name(write, content, kind):
    with pytest.raises(InputError, match=f"{kind} file.*Export it as CSV"):
        read_rates(write(content))


@pytest.mark.parametrize(("label", "page"), [("남", "cp949"), ("20岁", "gbk"), ("РФ", "cp1251")])
def test_a_short_label_in_another_code_page_is_refused(write, label, page):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_any(write(f"group,a,b\n{label},1,2\n".encode(page)))


@pytest.mark.parametrize("label", ["População", "Ærø", "créée à", "£ per m²", "Þórshöfn"])
def test_accents_are_not_taken_for_another_code_page(write, label):
    table = read_any(write(f"group,a,b\n{label},1,2\n".encode("cp1252")))
    assert table["group"][0] == label.replace("²", "2")


def test_text_can_be_had_as_written(write):
    assert files.read_text(write("\ufeff１，–"), as_written=True) == "１，–"
    assert files.read_text(write("\ufeff１，–")) == "1,-"


def test_a_spreadsheets_error_and_empty_cells_can_make_rows(write):
    file = write("# A comment\na,b\n#N/A,1\n,\n\n#DIV/0!,2\n")
    assert read_table(file, ["a"]).cells.index.tolist() == [3, 6]
    assert read_table(file, ["a"], keep_empty=True).cells.index.tolist() == [3, 4, 6]


@pytest.mark.parametrize(
    ("text", "series"),
    [
        ("Flag,Place,Births\n,A,1\n,B,2\n*,C,4\n,D,8\n", {"Births": 15}),
        ("Place,Births,Unit\nA,1,people\nB,2,people\n", {"Births": 3}),
        ("Place,Rate,Unit,Women\nA,1.5,per 1000,4\nB,2.5,per 1000,5\n", {"Rate": 4, "Women": 9}),
        ("Place,Men,Women,Note\nA,1,4,\nB,2,5,revised\n", {"Men": 3, "Women": 9}),
        ("Place,Men,Women\nWorld,,\nEast,,\nA,1,4\nB,2,5\n", {"Men": 3, "Women": 9}),
        ("Place,Men,Women\nA,1¹,4 p\nB,2,5*\n", {"Men": 3, "Women": 9}),
        ("Place;Men；boys;Women\nA;1;4\nB;2;5\n", {"Men;boys": 3, "Women": 9}),
    ],
)
def test_an_official_table_keeps_each_figure_under_its_heading(write, text, series):
    assert read_any(write(text)).groupby("series")["value"].sum().to_dict() == series


def test_figures_that_do_not_fit_an_official_table_draw_a_warning(write):
    with pytest.warns(InputWarning, match="line 3, with figures"):
        read_any(write("Place,a,b,c\nA,1,2,3\nB,4,5,see below\nC,6,7,8\nD,6,7,8\n"))
