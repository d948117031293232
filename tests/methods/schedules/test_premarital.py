import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import GLG
from cohortlab.datasets import marriages
from cohortlab.datasets.premarital import birth_records
from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.graduation import graduate_share
from cohortlab.methods.schedules import premarital
from cohortlab.methods.schedules.nuptiality import (
    correct_late_registration,
    graduate_first_marriages,
)

AGES = pd.RangeIndex(15, 50, name="age")
EVENTS = pd.Series(0.8 * GLG(27, 4.5, -0.5).pdf(AGES + 0.5), AGES)


def test_the_threshold_includes_months_zero_and_seven():
    records = pd.DataFrame(
        {"union": [100] * 5 + [np.nan], "first_birth": [99, 100, 107, 108, np.nan, 9]}
    )
    assert premarital.birth_timing(records).cat.codes.tolist() == [0, 1, 1, 2, -1, 0]
    assert premarital.birth_timing(records, months=8).cat.codes[3] == 1


def test_a_marriage_counts_at_the_year_and_age_of_the_union():
    """Born in March 1980, together from December 2002, a mother in April 2003."""
    records = pd.DataFrame({"born": [963], "union": [1236], "first_birth": [1240], "weight": [2.5]})
    assert premarital.count_premarital(records, "union").stack().to_dict() == {(2002, 22): 2.5}
    assert premarital.count_premarital(records, "first_birth").stack().to_dict() == {
        (2003, 23): 2.5
    }


def test_unions_are_scaled_by_the_first_marriage_share_of_their_group_and_year():
    unions = pd.DataFrame({14: 1.0, 24: 2.0, 25: 4.0}, [1990, 2002])
    first_share = pd.DataFrame({15: [1.0, 1.0], 20: [0.9, 0.8], 25: [0.5, 0.5]}, [2000, 2010])
    np.testing.assert_allclose(
        premarital.first_marriages(unions, first_share), [[1, 1.8, 2], [1, 1.76, 2]]
    )


def test_shares_from_records_weigh_the_mothers_of_each_year_and_age_group():
    """Three mothers of 22 in 2002, one of them pregnant at the union; one of 30; one childless."""
    records = pd.DataFrame(
        {
            "born": 961,
            "union": [1225, 1200, np.nan, 1250, 1250],
            "first_birth": [1230, 1231, 1232, 1326, np.nan],
            "weight": [2, 1, 5, 1, 1],
        }
    )
    assert premarital.shares_from_records(records).stack().dropna().to_dict() == {
        (2002, 20): 0.25,
        (2010, 30): 0,
    }
    assert premarital.shares_from_records(records[1:]).sum(axis=None) == 0


@pytest.mark.usefixtures("public")
def test_nsfg_births_by_timing_match_an_independent_tabulation():
    women = birth_records("public").table.dropna(subset=["union", "first_birth"])
    weights = women["weight"].groupby(premarital.birth_timing(women), observed=False)
    assert weights.size().tolist() == [836, 405, 4134 - 836 - 405]
    assert (weights.sum() / women["weight"].sum())[:2].tolist() == pytest.approx(
        [0.1748, 0.0985], abs=5e-5
    )


@given(st.lists(st.floats(0, 1), min_size=1, max_size=5))
def test_graduated_shares_give_back_each_group(values):
    shares = pd.Series(values, range(15, 15 + 5 * len(values), 5))
    single = graduate_share(shares, EVENTS)
    group = np.minimum(AGES // 5 * 5, shares.index[-1])
    assert single.between(0, 1).all()
    np.testing.assert_allclose(
        (single * EVENTS).groupby(group).sum() / EVENTS.groupby(group).sum(), shares, atol=2e-6
    )


def test_shares_are_interpolated_between_years_and_held_outside():
    events = pd.DataFrame([EVENTS] * 11, pd.RangeIndex(1990, 2001, name="year"))
    surface = premarital.share_surface(pd.DataFrame({15: [0.2, 0.4]}, [1994, 1996]), events)
    assert surface[30].tolist() == pytest.approx([0.2] * 5 + [0.3] + [0.4] * 5)


def test_moving_births_back_to_the_union_keeps_them_and_lowers_their_age():
    births = pd.DataFrame([EVENTS.where(AGES > 15, 0)])
    unions = premarital.at_union(births, 6).iloc[0]
    assert unions.sum() == pytest.approx(births.iloc[0].sum())
    assert np.average(AGES, weights=unions) == pytest.approx(
        np.average(AGES, weights=births.iloc[0]) - 0.5
    )


def test_graduation_recovers_a_known_surface_and_its_registration_coverage():
    cohorts, ages = pd.RangeIndex(1925, 2006, name="cohort"), pd.RangeIndex(15, 55, name="age")
    shapes = {c: GLG(23 + 0.06 * (c - 1925), 3 + 0.02 * (c - 1925), -0.8) for c in cohorts}
    truth = pd.DataFrame(
        [0.9 * np.diff(g.cdf(np.arange(15, 56))) for g in shapes.values()], cohorts, ages
    )
    single = decrements.survivors(truth) - truth / 2
    by_year = {name: lexis.shear(t) for name, t in {"f": truth, "S": single}.items()}
    cells = []
    for year in range(1980, 2021, 5):
        for age in range(15, 50, 5):
            f, S = (t.loc[[year - 1, year], age : age + 4].mean(axis=1) for t in by_year.values())
            cells.append([year, age, age + 4, S @ [0.25, 0.75], 0.8 * f.sum() / S.sum()])
    groups = pd.DataFrame(cells, columns=["year", "age_from", "age_to", "share", "rate"])
    found = graduate_first_marriages(groups, groups[groups["age_from"] > 15])
    error = (found.rates - truth).loc[1965:1980, :39].abs().stack()
    assert error.max() < 0.05 * truth.loc[1965].max()
    np.testing.assert_allclose(found.coverage.loc[1985:2015], 0.8, atol=0.03)


@pytest.mark.usefixtures("public")
def test_japans_graduated_marriages_agree_with_the_registers_that_were_held_out():
    rates = lexis.to_period(marriages.japan_nuptiality("public").rates).loc[2015]
    ours = (rates * marriages.census_2015()["total"]).groupby(lambda age: age // 5 * 5).sum()
    on_time = marriages.registered_marriages().table.loc[2015, "first_marriages"]
    corrected = correct_late_registration(on_time, marriages.registration_coverage()[2015])
    assert ours.sum() == pytest.approx(corrected.sum(), rel=0.03)
    np.testing.assert_allclose(ours, corrected, rtol=0.12)
