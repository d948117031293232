import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets import fertility_records, singapore
from cohortlab.datasets.fertility_records import EVENTS, own_records
from cohortlab.datasets.official import official
from cohortlab.datasets.standins import singapore as singapore_standins
from cohortlab.methods.parity.fertility_table import STATES


def women():
    return official("singapore/resident_women_by_age").set_index(["year", "age_from"])["women"]


def test_residents_births_have_the_published_margins():
    records = singapore.resident_records("bundled")
    assert {data.status for data in records} == {"derived"}
    rates = records.rates.table
    births = rates[EVENTS[1:]].mul(women().loc[rates.index].to_numpy(), axis=0)
    assert rates.index.unique("year").tolist() == list(range(1980, 2018))
    assert births.loc[1980].to_numpy().sum() == pytest.approx(41217)
    by_order = np.array([17968, 13999, 6236, 1885, 590 + 422])
    assert np.allclose(births.loc[1980].sum() / 41217, by_order / by_order.sum())
    by_age = rates.loc[1980, EVENTS[1:]].sum(axis=1)
    assert by_age[25] / by_age[20] == pytest.approx(144.5 / 84.9)


def test_resident_births_give_nearly_the_official_tfr():
    rates = singapore.resident_records("bundled", resident_births=True).rates.table
    tfr = 5 * rates[EVENTS[1:]].sum(axis=1).groupby("year").sum()
    # The official rates times the women come to 96.5-100.1% of resident births.
    assert (singapore.official_tfr().table["all"] / tfr).dropna().between(0.96, 1.005).all()


def test_citizens_shares_have_the_published_margins():
    shares = singapore.surveys("bundled").table
    assert np.allclose(shares.sum(axis=1), 1)
    assert shares.loc[(1980, 25), "never_married"] == pytest.approx(0.347)
    young = shares.loc[1980].mul(women()[1980], axis=0).loc[:25, "parity_0":].sum()
    found = np.array([*young.iloc[:3], young.iloc[3:].sum()])
    assert np.allclose(found / found.sum(), np.array([26400, 36700, 28300, 13400]) / 104800)


def test_the_public_edition_has_residents_margins_to_2019(public):
    records = singapore.resident_records("public")
    assert records.rates.table.index[-1] == (2019, 45)
    forties = records.censuses.table.loc[2019].mul(women()[2019], axis=0).loc[40:].sum()
    assert forties["never_married"] / forties.sum() == pytest.approx(48100 / 330100)
    parities = np.array([34700, 67300, 121300, 44900, 13800])
    assert np.allclose(forties.iloc[1:] / forties.iloc[1:].sum(), parities / parities.sum())


def test_the_public_editions_marriage_rates_equal_the_transcribed_ones(public):
    def marriage_rates(edition):
        records = singapore.resident_records(edition, census_years=[1980, 2015])
        single = records.censuses.table["never_married"]
        return (records.rates.table["first_marriages"] / single).dropna()

    assert len(marriage_rates("public")) == 14
    assert np.allclose(marriage_rates("public"), marriage_rates("bundled"))
    assert marriage_rates("public")[1980, 20] == pytest.approx(0.1105)


def test_a_year_without_a_survey_is_refused():
    with pytest.raises(InputError, match=r"census_years .* got \[1980, 1995\]"):
        singapore.resident_records("bundled", census_years=[1980, 1995])


def test_stand_ins_are_marked_seeded_and_have_the_official_tfrs():
    groups, again = singapore_standins.ethnic_records(), singapore_standins.ethnic_records()
    for name, records in groups.items():
        assert {data.status for data in records} == {"simulated"}
        assert records.rates.table.equals(again[name].rates.table)
        tfr = 5 * records.rates.table[EVENTS[1:]].sum(axis=1).groupby("year").sum()
        miss = (tfr - singapore.official_tfr().table[name.lower()]).dropna()
        assert miss.abs().max() < 0.1  # Four Poisson standard errors for the smaller group.
        assert abs(miss.mean()) < 0.015


def test_the_hfds_records_are_public_only_and_keep_only_whole_years(public):
    assert fertility_records.hfd_records("bundled") is None
    hfd = fertility_records.hfd_records("public")
    assert hfd.censuses.table.loc["JPN"].index[0] == (2003, 15)
    # The HFD's own first-order TFR of 2005, from single ages, is 0.620.
    assert 5 * hfd.rates.table.loc["JPN", 2005]["births_1"].sum() == pytest.approx(0.620, abs=0.01)


@pytest.fixture
def read(root, tmp_path):
    def read(events=lambda t: t, census=lambda t: t):
        for name, change in [("events", events), ("census", census)]:
            table = change(pd.read_csv(root / "examples" / f"04_{name}.csv", comment="#"))
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return own_records(tmp_path / "events.csv", tmp_path / "census.csv", "Here")

    return read


def as_shares(table, whole=1):
    return table.assign(**whole * table[STATES].div(table[STATES].sum(axis=1), axis=0))


def single_ages(table):
    return pd.concat([table.assign(age=table["age"] + i) for i in range(5)])


def split(table, column, *higher):
    part = table[column] // 3
    return table.assign(
        **{column: table[column] - len(higher) * part}, **dict.fromkeys(higher, part)
    )


def put(row, column, value):
    return lambda t: t.assign(**{column: t[column].mask(t.index == row, value)})


def test_the_example_files_are_read_as_rates_and_shares(read, root):
    groups = read()
    assert list(groups) == ["Coast", "Hills"]
    row = pd.read_csv(root / "examples" / "04_events.csv", comment="#").iloc[2]
    assert groups["Coast"].rates.table.loc[(2010, 25), "births_2"] == row["births_2"] / row["women"]
    assert all(data.own for data in groups["Hills"])


@pytest.mark.parametrize(
    "changes",
    [
        {"census": as_shares},
        {"census": lambda t: as_shares(t, 100)},
        {"census": single_ages, "events": single_ages},
        {"events": lambda t: t.iloc[::-1, ::-1]},
        {
            "events": lambda t: pd.concat(
                [t, t.iloc[:1].assign(age=50), t.iloc[:1].assign(year=1999)]
            )
        },
        {
            "events": lambda t: t.rename(
                columns={"year": "年次", "births_1": "第1子", "women": "女子人口"}
            )
        },
        {"census": lambda t: t.rename(columns={"never_married": "未婚", "parity_4": "Parity 4+"})},
        {"census": lambda t: split(t, "parity_4", "parity_5", "Parity 6 or more")},
        {"events": lambda t: t.assign(group=t["group"].str.upper())},
        {"events": put(3, "group", "coast")},
        {"events": lambda t: pd.concat([t, pd.DataFrame({"group": ["Total"], "women": [1]})])},
        {"events": lambda t: split(t, "births_5", "births_6+")},
        {"events": lambda t: t.rename(columns={"births_2": "Births2", "births_5": "第5子以上"})},
    ],
)
def test_other_ways_to_write_the_files_give_the_same_records(read, changes):
    for plain, other in zip(read()["Coast"], read(**changes)["Coast"], strict=True):
        pd.testing.assert_frame_equal(plain.table, other.table)


def test_the_group_and_fifth_births_are_optional(read):
    def one(table):
        return table.query("group == 'Hills'").drop(columns=["group", "births_5"], errors="ignore")

    assert read(one, one)["Here"].rates.table.columns.tolist() == EVENTS[:-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": put(3, "births_2", -4)}, "line 5: births_2 '-4' is missing or negative"),
        ({"events": put(3, "women", 0)}, "line 5: women '0' leaves no one"),
        ({"events": put(3, "women", 40)}, "line 5: first_marriages .* more than the women"),
        ({"events": put(3, "age", 25)}, "line 5: age '25' repeats"),
        ({"events": lambda t: t.query("year != 2012")}, "no row for Coast, year 2012, age 15"),
        ({"events": lambda t: single_ages(t).query("age != 33")}, "Coast, year 2010, age 33"),
        ({"events": lambda t: t.rename(columns={"births_4": "births_4+"})}, "no header row"),
        (
            {"census": lambda t: t.rename(columns={"parity_4": "parity_4+"}).assign(parity_5=0)},
            "parity 4 and over, and also parity_5",
        ),
        ({"census": lambda t: t.drop(3)}, "no row for Coast, year 2010, age 30"),
        ({"census": lambda t: put(3, "parity_1", 0.9)(as_shares(t))}, "line 5: .* sum to 1.*not 1"),
        ({"census": lambda t: single_ages(as_shares(t))}, "counts are needed"),
        ({"census": lambda t: t.query("year == 2010")}, "only 2010 for Coast"),
        ({"census": lambda t: t.query("group == 'Coast'")}, r"'Hills'\], but .* \['Coast'\]"),
    ],
)
def test_a_bad_file_is_refused_by_its_cell(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_one_file_alone_is_refused(root):
    with pytest.raises(InputError, match="both events_file and census_file"):
        own_records(root / "examples" / "04_events.csv", None, "Here")
