"""The publishers' own files. Check values are their printed totals and well-known figures."""

import numpy as np
import pandas as pd
import pytest

from cohortlab.readers.crosstab import read_crosstab
from cohortlab.readers.reading import read_any

WORKBOOK = "singapore/births-and-fertility-tables-2021.xlsx"


@pytest.mark.slow
def test_every_hfd_hmd_and_jmd_text_file_keeps_every_figure(real_data):
    paths = [*real_data.glob("hfd/*/*.txt"), *real_data.glob("mortality/*/*.txt")]
    assert len(paths) == 40
    for path in paths:
        plain = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
        plain = plain.drop(columns=["Code", "Year", "Cohort", "Age", "x"], errors="ignore")
        table = read_any(path)
        assert ("rate" in table) == any(stem in path.name for stem in ("asfr", "cpfr", "ccfr"))
        table = read_crosstab(path) if "rate" in table else table
        assert table["series"].unique().tolist() == plain.columns.tolist(), path
        np.testing.assert_allclose(
            table["value"], plain.to_numpy(float).ravel(), rtol=1e-12, err_msg=path
        )


@pytest.mark.parametrize(
    ("file", "query", "total"),
    [
        ("hfd/2014/patfr.txt", "Code == 'JPN' and year == 2005 and series == 'PATFR'", 1.269),
        ("hfd/2024/adjTFR.xlsx", "series == 'Japan / JPN' and year == 2005", 1.377),
        (
            "mortality/hmd/JPN_fltper_1x1.txt",
            "year == 2005 and age_from == 0 and series == 'ex'",
            85.44,
        ),
        (
            "mortality/jmd/Exposures_1x1.txt",
            "year == 2000 and age_to == 30 and series == 'Female'",
            900214.94,
        ),
        (
            "japan/0003410382.csv",
            "label1 == '1060' and label4 == '女' and label9 == '2015000010' and not total",
            57469468,
        ),
        ("japan/estat_sample_vital_2020.csv", "series == '婚姻件数' and total", 525507),
        (
            "japan/estat_sample_census_2015.csv",
            "label1 == '00000' and series == '020 / 人口【人】'",
            127094745,
        ),
        (
            "japan/estat_sample_census_2020.xlsx",
            "都道府県名 == '00_全国' and series == '総人口(男女別) / 総数 / (人)'",
            126146099,
        ),
        (
            "japan/ipss2017_pyramid_single_age.xls",
            "sheet == 'F' and year == 2065 and total",
            45674.038,
        ),
        (
            "japan/ipss2017_table1-9a.xls",
            "year == 2015 and series == '人口(1,000人) / 男' and not total",
            61841.738,
        ),
        (
            "japan/ipss2017_table10-1.xls",
            "year == 2065 and series == '死亡中位仮定 / 出生中位'",
            88076.506,
        ),
        ("japan/ipss2012_table1-9.xls", "year == 2010 and not total", 128057.352),
        ("japan/ipss2023_population_male.csv", "year == 2020 and not total", 61349581),
        ("japan/mhlw2024_married_share_female.csv", "year == 2020 and age_from == 15", 0.000368),
        ("japan/household_transition_probability.csv", "series == '確率'", 1875),
        ("japan/QX-M2023.csv", "index == 0", 202),
        (
            "prefectures/census/c03.csv",
            "都道府県コード == '01' and year == 1920 "
            "and 年齢5歳階級 == '総数' and series == '人口(総数)'",
            2359183,
        ),
        (
            "singapore/M810011.csv",
            "year == 2022 and `Data Series`.str.startswith('Total Residents') and not total",
            4073239,
        ),
        (
            "singapore/M810091.csv",
            "year == 2020 and `Data Series` == 'Total Live-Births (Number)'",
            38590,
        ),
        ("singapore/M810761.csv", "year == 2024 and not total", 30808),
        (
            "singapore/M810641.csv",
            "year == 2020 and `Data Series` == 'Total Aged 20-29 Years / Single'",
            450000,
        ),
        (
            "singapore/M830102.xlsx",
            "year == 2023 and `Data Series`.str.startswith('Male') and age_from == 20",
            7.2,
        ),
        (f"{WORKBOOK}#T6", "year == 2020 and total", 38705),
        (
            f"{WORKBOOK}#T4",
            "year == 2020 and Variables.str.fullmatch('Total Live-births By Ethnic Group')",
            38705,
        ),
    ],
)
def test_check_values(real_data, file, query, total):
    figures = read_crosstab(real_data / file).query(query)["value"]
    assert figures.sum() == pytest.approx(total, rel=2e-6, abs=5e-7)


@pytest.mark.slow
def test_every_other_table_is_read(real_data):
    paths = [*real_data.glob("singapore/*.csv"), *real_data.glob("*/**/*.xlsx")]
    for path in [p for p in paths if "manifest" not in p.name and "metadata" not in p.name]:
        assert read_any(path).select_dtypes(float).notna().sum().sum() > 100, path


@pytest.mark.slow
def test_japans_tables_are_read_as_figures_and_never_as_fertility_rates(real_data):
    paths = [*real_data.glob("japan/*.csv"), *real_data.glob("japan/*.xls")]
    paths = [path for path in paths if path.name != "manifest.csv"]
    assert len(paths) == 12
    for path in paths:
        pd.testing.assert_frame_equal(read_any(path), read_crosstab(path), obj=path.name)


def test_the_hfds_zero_and_singstats_na_are_unknown_and_a_dash_is_none(real_data):
    tfr = read_any(real_data / "hfd/2024/TFR.xlsx", population="JPN").dropna()
    assert (tfr["year"].min(), tfr["year"].max()) == (1960, 2022)
    early = read_crosstab(real_data / "singapore/M810091.csv").query(
        "age_from == 45 and year < 1980"
    )
    assert len(early) == 20 and early["value"].isna().all()
    divorced = read_crosstab(real_data / "japan/0003410382.csv").query(
        "year == 1940 and label8 == '離別'"
    )
    assert divorced["value"].tolist() == [0] * 68
