import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets import histories
from cohortlab.datasets.premarital import birth_records
from cohortlab.methods.durations.spells import Spells

MEETING, COHABITATION, MARRIAGE, FIRST_BIRTH = histories.PAIRS


@pytest.fixture
def own(tmp_path):
    def read(text, encoding="utf-8", **options):
        (path := tmp_path / "women.csv").write_text(text, encoding)
        return next(iter(histories.event_histories("bundled", file=path, **options).values())).table

    return read


def test_the_survey_has_its_known_counts_and_only_meeting_is_simulated(public):
    found = histories.event_histories("public")
    assert [data.status for data in found.values()] == ["simulated", *["observed"] * 3]
    women = found[MARRIAGE].table
    assert women[list(histories.EVENTS[1:])].count().tolist() == [3904, 4126, 4413, 2874]
    assert (len(women), round(women["weight"].sum())) == (7643, 61_560_715)
    both = women[women["cohabitation"] <= women["marriage"]]
    cov = np.cov(
        both["cohabitation"], both.eval("marriage - cohabitation"), aweights=both["weight"]
    )
    assert (len(both), round(cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]), 3)) == (2104, -0.197)
    assert np.bincount(Spells.between(women, *MARRIAGE).design.stratum).tolist() == [2] * 84


def test_the_stand_in_is_marked_seeded_and_calibrated():
    one, two = (histories.event_histories("bundled")[MEETING] for _ in range(2))
    assert one.status == "simulated"
    assert one.table.equals(two.table)
    # Three standard errors, in a sample of 6,049.
    assert one.table["meeting"].agg(["mean", "std"]).tolist() == pytest.approx(
        [22.95, 3.73], abs=0.15
    )


def test_ages_and_dates_give_the_same_histories(own):
    tables = [
        own("cohort,marriage,first_birth,interview\n1970,25.25,27.5,40\n1971,30.5,,39\n"),
        own(
            "Date of birth;Age at marriage;First birth;Age\n"
            "17.01.1970;25,25;Jul 1997;40\n02.03.1971;30,5;-;39\n"
        ),
        own(
            "生年月,結婚年月,第1子出生年月,調査時年齢\n"
            "昭和45年1月,平成7年4月,平成9年7月,40歳\n昭和46年3月,平成13年9月,,39歳\n",
            "cp932",
        ),
    ]
    expected = [[1970, 25.25, 27.5, 40.5], [1971, 30.5, np.nan, 39.5]]
    for table in tables:
        np.testing.assert_allclose(table[["cohort", *MARRIAGE, "interview"]], expected)
        assert (table["step"] == 1 / 12).all()


def test_whole_years_are_completed_years(own):
    table = own("first_birth,second_birth\n25,25\n30,\n")
    assert table.loc[0, ["first_birth", "second_birth", "step"]].tolist() == [25.5, 25.5, 1]


def test_numbers_as_software_writes_them(own):
    table = own(
        "marriage,first_birth,Sample weight,psu\n"
        "2.525e1,2.75E+01,2,1\n3.05e1,,1,1.0\n2.4e1,2.6e1,1,2\n"
    )
    assert table.loc[0, [*MARRIAGE, "weight"]].tolist() == [25.25, 27.5, 2]
    assert table["cluster"].tolist() == ["1", "1", "2"]


def test_month_dot_year_is_no_age(own):
    table = own("born,marriage,first_birth\n01.1970,04.1998,10.1999\n01.1970,01.2000,\n")
    assert table["marriage"].tolist() == [28.25, 30]


def test_a_subgroup_is_chosen_by_any_column(own):
    table = own("meeting,marriage,Match type\n20,22,Love\n25,26,arranged\n")
    assert histories.subgroup(table, "Match type", "love").tolist() == [True, False]
    assert histories.subgroup(table, "region", "north") is None
    with pytest.raises(InputError, match="'arranged'"):
        histories.subgroup(table, "match_type", "omiai")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("x,y\n1,2", "no header row with marriage or first_birth"),
        ("id,marriage\n1,25\n2,26", "at least one wait"),
        ("marriage,first_birth\n1998-04,1999-05", "column born is needed"),
        ("marriage,first_birth\n25,99\n25,27", "line 2: first_birth '99' means an age outside"),
        ("marriage,first_birth\n25,0\n25,27", "means an age outside"),
        ("marriage,first_birth\n25,26\n25,27\n25,soon", "line 4: first_birth 'soon'"),
        ("marriage,first_birth,interview\n25,31,30", "after the interview"),
        ("marriage,first_birth,interview\n25,27,\n25,27,30", "interview '' is missing"),
        ("first_birth,second_birth\n25,24", "before the first birth"),
        ("first_birth,second_birth\n,24\n22,25", "has no first birth"),
        ("id,marriage,first_birth\n1,25,26\n1,25,28", "one row"),
        ("marriage,first_birth,weight\n25,26,-1", "negative"),
        ("marriage,first_birth,weight\n25,26,0", "every weight is 0"),
        ("marriage,first_birth,stratum,psu\n25,26,a,1\n25,26,a,1", "one cluster only"),
        ("born,marriage,first_birth\n1970-01,1960-04,", "not after the woman's birth"),
    ],
)
def test_faulty_histories_are_refused(own, text, fault):
    with pytest.raises(InputError, match=fault):
        own(text + "\n")


def test_birth_records_share_the_date_parser(tmp_path):
    (path := tmp_path / "records.csv").write_text("born,union,first_birth\n1980-01,03/06/2002,\n")
    with pytest.raises(InputError, match="date_order"):
        birth_records("bundled", file=path)
    table = birth_records("bundled", file=path, date_order="dmy").table
    expected = {"born": 961, "union": 1230, "first_birth": np.nan, "weight": 1}
    pd.testing.assert_series_equal(table.iloc[0], pd.Series(expected), check_names=False)
