"""Stata and SPSS histories: labels, missing values and date origins."""

import datetime
import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.datasets import hcmst
from cohortlab.datasets.own_histories import own_ages, own_dates, subgroup
from cohortlab.errors import InputWarning
from cohortlab.readers import files
from cohortlab.readers.coded import read_coded

WRITE = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav}


@pytest.fixture(params=WRITE)
def write(request, tmp_path):
    def write(columns, labels=None, **options):
        path = tmp_path / f"women.{request.param}"
        WRITE[request.param](pd.DataFrame(columns), path, variable_value_labels=labels, **options)
        return path

    return write


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_stata_file_keeps_its_women_with_no_event(tmp_path, version):
    ages = pd.DataFrame({"marriage": [24.5, 27.2, None], "first_birth": [26.125, None, None]})
    ages.astype("float32").to_stata(path := tmp_path / "a.dta", write_index=False, version=version)
    (packed := tmp_path / "a.dta.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, packed):
        pd.testing.assert_frame_equal(own_ages(file, None)[list(ages)], ages)


@settings(max_examples=8)
@given(
    st.dates(datetime.date(1900, 1, 1), datetime.date(1995, 12, 31)),
    st.sampled_from(["td", "tm", "tc"]),
)
def test_statas_dates_as_pandas_writes_them(tmp_path_factory, born, form):
    dates = pd.DataFrame({"born": pd.to_datetime([born] * 2), "first_birth": pd.NaT})
    dates["union"] = dates["born"] + pd.DateOffset(months=250)
    path = tmp_path_factory.mktemp("stata") / "a.dta"
    dates.to_stata(path, convert_dates=dict.fromkeys(dates, form), write_index=False)
    read = own_dates(path, ["union", "first_birth"])
    month = 12 * (born.year - 1900) + born.month
    np.testing.assert_array_equal(read.iloc[0], [month, month + 250, np.nan, 1])
    assert "since 1960" in read.attrs["account"]


def test_each_packages_own_dates(write):
    born = [datetime.date(1955, 12, 31), datetime.date(1970, 1, 1)]
    wed = [datetime.date(1980, 6, 1), None]
    women = own_ages(write({"born": born, "marriage": wed, "first_birth": [26.5, 30.25]}), None)
    np.testing.assert_array_equal(women[["cohort", "marriage"]], [[1955, 24.5], [1970, np.nan]])


def test_labels_say_never_or_unknown_and_name_a_subgroup(write):
    columns = {"marriage": [25.5, 97, 98, 30.5], "first_birth": 31.5, "match": [1, 2, 2, 2]}
    labels = {"marriage": {97: "Never married", 98: "Don't know"}, "match": {1: "Love", 2: "Other"}}
    with pytest.warns(InputWarning, match="line 3: 1 whose marriage is 98 “Don't know”"):
        women = own_ages(write(columns, labels), None)
    np.testing.assert_array_equal(women["marriage"], [25.5, np.nan, 30.5])
    assert subgroup(women, "match", "love").tolist() == [True, False, False]
    assert "97 “Never married” as no such event" in women.attrs["account"]


def test_codes_for_figures_and_variables_known_by_their_label(write):
    columns = {"q1": [1, 2], "first_birth": [27, 45], "psu": [1, 2]}
    labels = {"q1": {1: "20", 2: "21"}, "first_birth": {45: "45 or older"}, "psu": {1: "a", 2: "a"}}
    with pytest.warns(InputWarning, match="“45 or older” as exactly that number"):
        women = own_ages(write(columns, labels, column_labels={"q1": "Age at marriage"}), None)
    assert women["marriage"].tolist() == [20.5, 21.5] and women["cluster"].tolist() == ["1", "2"]


def test_a_label_of_unclear_meaning_is_refused(write):
    path = write({"marriage": [25, 60], "first_birth": 27}, {"marriage": {60: "Not asked"}})
    with pytest.raises(InputError, match="case 2: marriage is 60 “Not asked”"):
        own_ages(path, None)


@pytest.mark.parametrize(
    ("kind", "code", "declared"),
    [
        ("dta", "a", {"missing_user_values": {"marriage": ["a"]}}),
        ("sav", 77.0, {"missing_ranges": {"marriage": [{"lo": 70, "hi": 79}]}}),
    ],
)
def test_a_declared_missing_value_is_never_an_age(tmp_path, kind, code, declared):
    table, path = pd.DataFrame({"marriage": [25.5, code], "first_birth": 27.5}), tmp_path / "a"
    WRITE[kind](table, path, **declared)
    with pytest.raises(InputError, match=r"marriage is (\.a|77), which may mean"):
        own_ages(path, None)
    WRITE[kind](table, path, variable_value_labels={"marriage": {code: "not yet"}}, **declared)
    np.testing.assert_array_equal(own_ages(path, None)["marriage"], [25.5, np.nan])


def test_faulty_files_are_refused_by_name(write, monkeypatch):
    with pytest.raises(InputError, match=r"(Stata|SPSS)'s with no variable named marriage"):
        own_ages(write({"q1": [25, 26], "q2": 27}), None)
    with pytest.raises(InputError, match="twice"):
        own_ages(write({"marriage": [25, 26], "age_at_marriage": 27}), None)
    path = write({"marriage": np.arange(20, 40.0), "first_birth": 41})
    with monkeypatch.context() as patch, pytest.raises(InputError, match="more than 30 cells"):
        patch.setattr(files, "MAX_CELLS", 30)
        own_ages(path, None)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"no readable (Stata|SPSS) file"):
        own_ages(path, None)


def test_quarters_are_refused(tmp_path):
    dates = pd.DataFrame({"born": pd.to_datetime(["1970-01-01"]), "marriage": 25.0})
    dates.to_stata(tmp_path / "a.dta", convert_dates={"born": "tq"}, write_index=False)
    with pytest.raises(InputError, match=r"%tq\. A date needs its month"):
        own_ages(tmp_path / "a.dta", None)


@pytest.mark.slow
class TestOnHowCouplesMeetAndStayTogether:
    @pytest.fixture
    def folder(self, real_data):
        return real_data / "surveys" / "hcmst"

    def test_the_spss_file_gives_what_pandas_reads_from_the_stata_one(self, folder):
        names = {"w1_ppage": "years", "w1_weight_combo": "weight", "w1_q21d_year": "wed"}
        path = folder / "HCMST_2017_to_2022_v2.2.sav"
        text = read_coded(path, names.values(), names, measures=names.values())
        stata = pd.read_stata(folder / "HCMST_2017_v1.1.dta", convert_categoricals=False)
        for ours, theirs in [
            ("years", "ppage"),
            ("weight", "weight_combo"),
            ("wed", "w6_q21d_year"),
        ]:
            np.testing.assert_allclose(np.sort(text.numbers(ours)), np.sort(stata[theirs]))
        assert (text.cells["w1_ppgender"] == "Female").sum() == (stata["ppgender"] == 2).sum()

    def test_coded_years_become_years_and_refusals_are_counted(self, folder):
        path = folder / "HCMST_2017_v1.1.dta"
        text = read_coded(path, ["met"], {"q21a_year": "met"}, measures=["met"])
        stata = pd.read_stata(path, convert_categoricals=False)
        answered = stata[stata["Q21A_Year"] != -1]
        assert f"{len(stata) - len(answered)} whose Q21A_Year is -1" in text.account.doubts[0]
        asked = answered["Q21A_Year"].notna().to_numpy()
        np.testing.assert_array_equal(text.numbers("met")[asked], answered["w6_q21a_year"][asked])

    def test_wives_of_2009_with_their_variables_renamed(self, folder, write):
        everyone, meta = pyreadstat.read_dta(folder / "HCMST_ver_3.04.dta")
        wives = everyone.query("ppgender == 2 and married == 1 and q4 == 1 and q17a == 1")
        names = {"q21a": "meeting", "q21d": "marriage", "weight2": "weight", "ppeducat": "school"}
        table = wives[list(names)].dropna().astype(float).rename(columns=names)
        women = own_ages(write(table, {"school": meta.variable_value_labels["ppeducat"]}), None)
        means = np.average(women[["meeting", "marriage"]], axis=0, weights=women["weight"])
        assert len(women) == 635 and means.round(2).tolist() == [20.06, 23.66]
        assert subgroup(women, "school", "high school").sum() == (table["school"] == 2).sum()

    def test_the_file_as_published_is_refused_with_what_to_rename(self, folder):
        with pytest.raises(InputError, match="Stata's with no variable named marriage"):
            own_ages(folder / "HCMST_ver_3.04.dta", None)


HCMST = ["HCMST_2017_v1.1.dta", "HCMST_2017_to_2022_v2.2.sav", "HCMST_ver_3.04.dta"]


@pytest.mark.parametrize("name", HCMST)
def test_a_real_survey_without_our_names_is_refused_as_its_packages_file(real_data, name):
    with pytest.raises(InputError, match=r"file of (Stata|SPSS)'s with no variable named marriage"):
        own_ages(real_data / "surveys" / "hcmst" / name, None)


def test_hcmsts_coded_years_equal_those_that_its_authors_decoded(real_data):
    def years(name, variable):
        file = real_data / "surveys" / "hcmst" / name
        return read_coded(file, ["marriage"], {variable: "marriage"}, measures=["marriage"])

    stata, spss = years(HCMST[0], "q21d_year"), years(HCMST[1], "w1_q21d_year")
    assert "34 whose Q21D_Year is -1 “Refused”" in stata.account.doubts[0]
    dated = stata.cells[stata.cells["marriage"] != ""]
    assert len(dated) > 2000 and dated["marriage"].equals(dated["w6_q21d_year"])
    assert sorted(spss.cells["marriage"]) == sorted(
        years(HCMST[0], "w6_q21d_year").cells["marriage"]
    )
    assert (spss.cells["w1_ppgender"] == "Female").sum() == 1764


def test_hcmsts_wives_saved_with_their_labels_equal_the_public_editions(public, real_data, write):
    raw, meta = pyreadstat.read_dta(real_data / "surveys" / "hcmst" / HCMST[2])
    raw = raw.query("ppgender == 2 and married == 1 and qflag == 1 and q4 == 1 and q17a == 1")
    raw = raw.dropna(subset=["q21a", "q21d"])
    names = {"q21a": "meeting", "q21d": "marriage", "ppage": "age", "weight2": "weight"}
    columns = raw[[*names, "ppeducat"]].astype(float).rename(columns=names)
    women = own_ages(write(columns, {"ppeducat": meta.variable_value_labels["ppeducat"]}), None)
    same = ["meeting", "marriage", "interview", "weight", "step"]
    pd.testing.assert_frame_equal(women[same], hcmst.wives_2009().table[same])
    assert subgroup(women, "ppeducat", "High school").sum() == (raw["ppeducat"] == 2).sum()
