import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cohortlab import InputError, cli, read_rates
from cohortlab.datasets.births import birth_rates
from cohortlab.readers import files
from cohortlab.readers.text import read_table

KEYS = ["year", "age", "order"]
TIDY = "year,age,order,rate\n2000,20,1,0.02\n2000,21,1,0.03\n2001,20,1,0.01\n2001,21,1,0.04\n"
WIDE_DIGITS = str.maketrans("0123456789", "０１２３４５６７８９")


@pytest.fixture
def read(tmp_path):
    def read(content, name="rates.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_rates(tmp_path / name, **options)

    return read


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@st.composite
def written_tables(draw):
    """A table of rates, and the bytes of one of the ways in which people write it."""

    def pick(*options):
        return draw(st.sampled_from(options))

    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    index = pd.MultiIndex.from_product([[2018, 2019, 2020], range(20, 24), [1, 2]], names=KEYS)
    truth = pd.Series(rng.integers(200, 9000, len(index)) / 1e5, index)
    japanese, per_1000 = pick(False, True), pick(False, True)
    separator, decimal = pick(
        (",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (None, ".")
    )
    names = dict(zip([*KEYS, "rate"], ["年次", "母の年齢", "出生順位", "出生率"], strict=True))
    case = pick(str.lower, str.upper, " {} ".format, str.title)

    def head(name):
        return names[name] if japanese else case(name)

    def label(key, value):
        era = f"平成{value - 1988}年" if value < 2019 else f"令和{value - 2018}年"
        written = {"year": era, "age": f"{value}歳", "order": f"第{value}子"}[key]
        return written.translate(WIDE_DIGITS) if japanese else value

    def number(rate):
        value = round(rate * 1000, 2) if per_1000 else rate
        return value if separator is None else str(value).replace(".", decimal)

    across = pick(None, "year", "age", "order")
    down = draw(st.permutations([key for key in KEYS if key != across]))
    if across is None:
        rows = [[*map(head, down), head("rate")]]
        rows += [[*map(label, down, k), number(v)] for k, v in truth.reorder_levels(down).items()]
    else:
        wide = truth.unstack(across).reorder_levels(down)
        rows = [[*map(head, down), *(label(across, value) for value in wide)]]
        rows += [[*map(label, down, k), *map(number, v)] for k, v in wide.iterrows()]
    title = "Rates per 1000 women by year" if per_1000 else "Période: year of the birth"
    title = ("年次別出生率（人口千対）" if per_1000 else "年次別出生率") if japanese else title
    rows = [[title], *[[]] * pick(0, 2), *rows[:3], *[[]] * pick(0, 1), *rows[3:]]
    rows += pick([], [[], ["Source: our own office"]])
    if separator is None:
        return truth, workbook(Data=rows)
    text = pick("\n", "\r\n").join(separator.join(map(str, row)) for row in rows)
    return truth, text.encode(
        pick("utf-8", "utf-8-sig", "utf-16", "cp932" if japanese else "cp1252")
    )


@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(written_tables())
def test_a_table_reads_back_equal_however_it_was_written(read, table):
    truth, content = table
    rates = read(content).set_index(KEYS)["rate"]
    pd.testing.assert_series_equal(rates, truth, check_names=False, check_index_type=False)


@pytest.mark.parametrize(
    ("separator", "women"),
    [
        (",", '"1,250,000"'),
        (";", "1.250.000"),
        (";", "1 250 000"),
        ("\t", "1'250'000"),
        (";", "1.250.000,0"),
    ],
)
def test_births_and_exposures_with_thousands_separators(read, separator, women):
    rows = [["Year", "Age", "Births", "Exposure"], ["2000", "20", "250", women]]
    assert read("\n".join(map(separator.join, rows)))["rate"].tolist() == [0.0002]


def test_five_year_rates_are_graduated_and_keep_each_groups_total(read, tmp_path):
    groups = {
        "Under 20": 4,
        "20-24": 30,
        "25–29": 80,
        "30 to 34": 90,
        "35～39歳": 45,
        "40+": 0,
        "Total": 999,
    }
    rates = read(
        "cohort,age,order,rate\n" + "\n".join(f"1970,{a},2,{r / 2}" for a, r in groups.items())
    )
    assert rates["age"].tolist() == list(range(15, 45))
    means = rates.groupby(rates["age"] // 5)["rate"].mean()
    np.testing.assert_allclose(2000 * means, list(groups.values())[:-1], atol=1e-6)
    assert rates.attrs["assumed"] == ["read as per 1,000", "five-year ages graduated"]


def test_a_wide_table_must_tell_years_from_cohorts(read):
    wide = "{},1950,1951\n20,0.1,0.2\n21,0.3,\n"
    assert read(wide.format("age/cohort"))["cohort"].tolist() == [1950, 1950, 1951]
    assert "year" in read(wide.format("Age \\ Year"))
    assert "year" in read(wide.format("age").replace("195", "202"))
    with pytest.raises(InputError, match="age/year or age/cohort"):
        read(wide.format("age"))


def test_a_year_with_a_change_of_territory_keeps_the_new_one(read):
    text = "Japan, rates\n\nYear Age ASFR\n1973- 12- 0.1\n1973+ 12- 0.2\n1974 12- .\n"
    assert read(text).to_numpy().tolist() == [["JPN", 1973, 12, 1, 0.2]]


def test_a_population_spelled_in_two_ways_keeps_all_its_rows(read):
    rows = [f"{name},2000,{20 + i},0.1" for i, name in enumerate(["Oz", "OZ", "Oz.", "Oz"])]
    rates = read("\n".join(["population,year,age,rate", *rows]), population="oz")
    assert rates["population"].tolist() == ["Oz"] * 4


def test_a_row_of_units_is_heeded_and_a_closing_sum_left_out(read):
    text = "population,year,age,rate\n,,years,per 1000\nOz,2000,20,30\nOz,2000,21,40\nTotal,,,70\n"
    rates = read(text)
    assert rates["rate"].tolist() == [0.03, 0.04] and rates.attrs["assumed"] == []


def test_a_japanese_dash_is_none_but_dots_and_stars_are_unknown(read):
    text = "年,年齢,出生率\n2000,20,－\n2001,20,…\n2002,20,***\n".encode("cp932")
    assert read(text)[["year", "rate"]].to_numpy().tolist() == [[2000, 0]]


def test_packed_files_and_named_sheets(read, tmp_path):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("rates.csv", TIDY)
    for content in (gzip.compress(TIDY.encode()), archive.getvalue()):
        pd.testing.assert_frame_equal(read(content), read(TIDY))
    header = ["year", "age", "rate"]
    with pytest.raises(InputError, match=r"rates\.csv#A"):
        read(workbook(A=[header, [2000, 20, 0.1]], B=[header, [2000, 20, 0.2]]))
    assert read_rates(f"{tmp_path / 'rates.csv'}#B")["rate"].tolist() == [0.2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html><title>Log in</title>", "web page"),
        ("", "is empty"),
        ("year,age,order,rate\n", "no rows"),
        (TIDY[:-8], "line 5: 2 values under 4 column names"),
        (gzip.compress(TIDY.encode())[:-9], "cut short"),
        (workbook(A=[[1]])[:-99], "cut short"),
        (bytes(range(256)), "is not text"),
        *(
            (f"{name}\n{TIDY}".encode(page), "Save it as UTF-8")
            for name, page in [("서울 출산율", "cp949"), ("Москва", "cp1251"), ("北京市", "gbk")]
        ),
        (f"Île Réunion\n{TIDY}".encode() + b"Source: caf\xe9", "Save it as UTF-8"),
        (TIDY + "2000,20,1,0.5\n", "line 6: age '20' repeats"),
        (TIDY.replace("0.03", "-0.03"), "line 3: rate '-0.03' is negative"),
        (TIDY.replace("0.03", "3"), "line 3: rate '3' gives more than 1"),
        (TIDY.replace("0.03", "O.03"), "line 3: rate 'O.03' is not a number"),
        (TIDY.replace("0.03", "-"), "may mean none or unknown"),
        (TIDY.replace(",21,", ",23,"), "no rates for age 21"),
        ("year;age;rate per 1000\n2000;20;1,234\n", "decimal or a thousands mark"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, capsys, content, cause):
    path = tmp_path / "bad.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert cli.main(["read", str(path)]) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and str(path) in err and cause in err


def test_first_births_above_one_per_woman_are_refused(tmp_path):
    (tmp_path / "r.csv").write_text("cohort,age,order,rate\n1970,20,1,0.6\n1970,21,1,0.6\n")
    with pytest.raises(InputError, match=r"r\.csv.*1\.200 in the 1970 cohort"):
        birth_rates("bundled", file=tmp_path / "r.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_calls_itself_simulated_never_passes_for_observed(tmp_path, encoding):
    for opening, status in [("# Simulated, for a class", "simulated"), ("# Rates", "observed")]:
        (tmp_path / "r.csv").write_text(f"{opening}\n{TIDY}Total,,,0.1\n", encoding)
        assert birth_rates("bundled", file=tmp_path / "r.csv").status == status


def test_too_much_is_refused_whether_plain_packed_or_sparse(read, monkeypatch):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(InputError, match="spans more than"):
        read(content.getvalue())
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    for large in (
        b"0" * 10**7,
        gzip.compress(b"0" * 10**7),
        workbook(A=[[f"{i}" * 9000] for i in range(99)]),
    ):
        with pytest.raises(InputError, match="limit of 1 MB"):
            read(large)


def test_a_label_is_not_left_as_a_live_formula(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("population,year,age,order,rate\n=1+1,2000,20,1,0.1\n")
    assert cli.main(["read", str(tmp_path / "r.csv")]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "'=1+1,2000,20,1,0.1"


class TestRealFiles:
    """Check values are the publishers' own totals."""

    @pytest.mark.parametrize(
        ("file", "exposure", "query", "total", "within"),
        [
            ("2019/HFD_Data.RData", None, "cohort == 1960 and order == 1", 0.8338, 5e-5),
            ("2014/ccfrVHbo.txt", None, "cohort == 1955 and order == 1", 0.88, 0.01),
            ("2014/cpfrRRbo.txt", None, "year == 2005 and order == 2", 0.463, 1e-3),
            ("2014/asfrRR.txt", None, "year == 2009", 1.361, 1e-3),
            ("2014/birthsRR.txt", "2014/exposRR.txt", "year == 2009", 1.361, 5e-4),
            ("country/JPNasfrRR.txt", None, "year == 2024", 1.143, 1e-3),
        ],
    )
    def test_japan(self, real_data, file, exposure, query, total, within):
        folder = real_data / "hfd"
        rates = read_rates(
            folder / file, population="japan", exposure=exposure and folder / exposure
        )
        assert rates.query(query)["rate"].sum() == pytest.approx(total, abs=within)

    def test_korea_is_named_by_its_title_and_unobserved_cells_are_absent(self, real_data):
        rates = read_rates(real_data / "hfd/country/KORasfrVHbo.txt")
        years = rates["cohort"] + rates["age"]
        assert (set(rates["population"]), years.min(), years.max()) == ({"KOR"}, 2000, 2022)
        with pytest.raises(InputError, match="no population 'SWE'"):
            read_rates(real_data / "hfd/country/KORasfrVHbo.txt", population="SWE")

    def test_singstat_rates_give_its_tfr(self, real_data):
        rates = read_rates(real_data / "singapore/M810091.csv")
        assert rates.query("year == 2024")["rate"].sum() == pytest.approx(0.97, abs=0.005)

    @pytest.mark.parametrize(
        ("file", "cause"), [("mi", "conditional on parity"), ("birthsRR", "exposure")]
    )
    def test_what_is_not_rates_is_not_taken_for_rates(self, real_data, file, cause):
        with pytest.raises(InputError, match=cause):
            read_rates(real_data / f"hfd/2014/{file}.txt")


@pytest.mark.parametrize(
    "last", ["South Australia,Victoria,", "昭和46年3月,平成13年9月,39歳", "1971年3月,,"]
)
def test_a_last_row_of_words_is_not_taken_for_a_note(tmp_path, last):
    notes = "Figures for the last year are provisional,,\nSource: an office, 2020\n注) 概数\n"
    (tmp_path / "t.csv").write_text(f"a,b,c\nx,y,z\n{last}\n\n{notes}", "utf-8")
    assert read_table(tmp_path / "t.csv", ["a"]).cells["a"].tolist() == ["x", last.split(",")[0]]
