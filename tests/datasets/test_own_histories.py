"""Every filled cell of a file of histories is used, or set aside and reported, or refused."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.datasets.histories import event_histories
from cohortlab.datasets.premarital import birth_records
from cohortlab.errors import InputWarning

STATA_MONTHS = "born,marriage,first_birth,interview\n182,480,500,660\n200,510,540,660\n243,570,,660"
TWO = "marriage,first_birth\n24.5,26.1\n27.2,"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, records=False):
        (path := tmp_path_factory.mktemp("own") / "women.csv").write_text(text + "\n", "utf-8")
        if records:
            return birth_records("bundled", file=path)
        return event_histories("bundled", file=path)["marriage", "first_birth"]

    return read


def test_bare_months_that_may_be_statas_draw_a_warning_that_a_heading_settles(read):
    with pytest.warns(InputWarning, match=r"in 1915-1954.*born \(months since 1960\)"):
        doubtful = read(STATA_MONTHS).table
    stata = read(STATA_MONTHS.replace("born", "born (months since 1960)")).table
    century = read(STATA_MONTHS.replace("born", "born (century months)")).table
    assert stata["cohort"].tolist() == [1975, 1976, 1980]
    assert century["cohort"].tolist() == [1915, 1916, 1920]
    assert stata["marriage"].equals(doubtful["marriage"])


def test_bare_days_that_may_be_statas_draw_it_too(read):
    with pytest.warns(InputWarning, match="days since 1960"):
        read("born,union,first_birth\n5538,14610,15219", records=True)


def test_century_months_of_a_real_survey_get_only_a_note(read):
    data = read("born,union,first_birth\n902,1200,1220", records=True)
    assert "as century months, which puts them in 1975-2001" in data.account


@pytest.mark.parametrize(
    ("origin", "row"),
    [
        ("months since 1960", "-10,240"),
        ("days since 1960", "-306,7305"),
        ("weeks since 1960", "-43,1040"),
        ("days since 1970", "-3959,3652"),
        ("seconds since 1582", "11877321600,12534912000"),
    ],
)
def test_march_1959_and_january_1980_from_each_origin(read, origin, row):
    table = read(f"born ({origin}),union,first_birth\n{row},", records=True).table
    assert table.loc[0, ["born", "union"]].tolist() == [711, 961]


def test_a_number_with_no_known_origin_says_how_to_give_one(read):
    with pytest.raises(InputError, match=r"born '-10' is not a date.*months since 1960"):
        read("born,union,first_birth\n-10,240,", records=True)


@pytest.mark.parametrize("blank", ["", "#N/A", "#NULL!", "NA", "."])
@settings(max_examples=5)
@given(st.lists(st.booleans(), max_size=6))
def test_women_with_no_event_are_counted(read, blank, married):
    married = [False, True, *married, True]
    rows = ["24.5,26.1" if wife else f"{blank},{blank}" for wife in married]
    women = read("\n".join(["marriage,first_birth", *rows])).table
    assert women["marriage"].notna().tolist() == married


def test_a_first_cell_of_hash_na_hides_no_row(read):
    rows = "24.5,26.1,40.2\n#N/A,#N/A,38.5\n27.2,#N/A,41.0\n#N/A,22.3,30.5\n30.1,31.9,44.4"
    women = read(f"marriage,first_birth,interview\n{rows}").table
    assert (len(women), women["marriage"].isna().sum()) == (5, 2)
    records = read("union,first_birth,born\n#N/A,#N/A,1970-01\n1995-01,,1971-01", records=True)
    assert len(records.table) == 2


def test_an_empty_row_inside_a_sheet_is_a_woman(tmp_path):
    book = openpyxl.Workbook()
    for row in [("marriage", "first_birth"), (24.5, 26.1), (None, None), (27.2, None)]:
        book.active.append(row)
    book.save(path := tmp_path / "women.xlsx")
    (data,) = event_histories("bundled", file=path).values()
    np.testing.assert_array_equal(data.table["marriage"], [24.5, np.nan, 27.2])


def test_empty_rows_that_can_be_no_women_are_left_out_and_counted(read):
    dated = read("marriage,first_birth,interview\n24.5,26.1,40\n,,\n27.2,,41")
    padded = read(f"{TWO}\n,\n,")
    assert len(dated.table) == len(padded.table) == 2
    assert "line 3: 1 row" in dated.account and "2 closing rows" in padded.account


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"{TWO}\n,\n25.5,\n,\n,\n,", "3 empty rows at the end"),
        (f"{TWO}\n#25.5,27.5\n26.5,", "line 4: figures after a #"),
        (f"{TWO}\n25.5,x\n22.5,23.5", "first_birth x as no such event, on line 4"),
        ("marriage,first_birth,pweight\n24.5,26.1,1.3\n27.2,,0.4", "column pweight"),
        ("marriage,first_birth,censored\n24.5,26.1,0\n27.2,30.5,1", "column censored"),
        ("marriage,first_birth,Sex\n24.5,26.1,F\n27.2,,M", "sex has f, m"),
        ("marriage (age reached),first_birth\n24,26\n27,", "age reached during the year"),
    ],
)
def test_what_could_change_the_result_draws_a_warning(read, text, named):
    with pytest.warns(InputWarning, match=named):
        read(text)


def test_birth_records_name_a_weight_that_they_did_not_use(read):
    with pytest.warns(InputWarning, match="column final_wt"):
        data = read("born,union,first_birth,final_wt,town\n1970-01,1995-01,,1.5,Ube", records=True)
    assert "not needed: town" in data.account


def test_the_account_gives_each_unit_and_each_spare_column(read):
    account = read("marriage,first_birth,age,income\n24,26.1,40,310\n27,,41,120").account
    assert "marriage, interview as completed years" in account
    assert "Cut first_birth to completed years" in account and "subgroup: income" in account


def test_the_examples_draw_no_warning(root):
    assert event_histories("bundled", file=root / "examples" / "05_histories.csv")
    assert "120 rows" in birth_records("bundled", file=root / "examples" / "01_records.csv").account
