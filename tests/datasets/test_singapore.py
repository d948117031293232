import numpy as np
import pytest

from cohortlab import InputError
from cohortlab.datasets import fertility_records, singapore
from cohortlab.datasets.fertility_records import EVENTS
from cohortlab.datasets.official import official
from cohortlab.datasets.standins import singapore as singapore_standins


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


def test_each_other_assumption_changes_what_it_names_and_keeps_the_published_births():
    records = singapore.resident_records("bundled", census_years=[1980, 1990])
    rates, censuses = (data.table for data in records)
    others = singapore.other_assumptions("bundled", records)
    n = women().loc[rates.index].to_numpy()

    def mean_age(table):
        return np.average(range(15, 50, 5), weights=table.loc[1990, "births_3"])

    later, sooner = (others[f"Higher orders come {when}"][1] for when in ("later", "sooner"))
    assert mean_age(sooner) + 0.3 < mean_age(rates) < mean_age(later) - 0.3
    assert np.allclose(later[EVENTS[1:]].sum(axis=1), rates[EVENTS[1:]].sum(axis=1))
    assert np.allclose(n @ later, n @ rates)
    residents = singapore.live_births().table.loc[1980:1990, "resident_births"].sum()
    assert (n @ others["Residents' births only"][1])[1:].sum() == pytest.approx(residents)
    fewer = others["Single women over 30 marry a fifth less"][1] / rates
    assert np.allclose(fewer.loc[1985, "first_marriages"], [1, 1, 1, 0.8, 0.8, 0.8, 0.8])
    wives = (1 - others["Twice as many teenage wives"][0]) / (1 - censuses)
    assert np.allclose(wives.loc[1980, "never_married"], [2, 1, 1, 1, 1, 1, 1])
