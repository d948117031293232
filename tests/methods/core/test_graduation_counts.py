import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from cohortlab import InputError
from cohortlab.datasets.official import official
from cohortlab.methods.core.graduation import graduate_counts, greville

AGES = pd.RangeIndex(15, 101, name="age")
ONES = pd.Series(1.0, AGES)


def grouped(values):
    return values.groupby(np.minimum(values.index // 5 * 5, 80)).sum()


@given(st.lists(st.just(0) | st.integers(1, 10**7), min_size=14, max_size=14), st.integers(0, 99))
def test_totals_are_kept_and_nothing_is_negative(totals, seed):
    counts = pd.Series(totals, range(15, 85, 5), dtype=float)
    exposure = pd.Series(np.random.default_rng(seed).uniform(1, 1e6, len(AGES)), AGES)
    single = graduate_counts(counts, exposure)
    assert (single >= 0).all()
    np.testing.assert_allclose(grouped(single), counts, rtol=1e-12)


def test_gompertz_deaths_are_recovered_even_within_the_open_group():
    exposure = pd.Series(np.random.default_rng(0).uniform(500, 1000, len(AGES)), AGES)
    deaths = exposure * 1e-5 * np.exp(0.1 * AGES.to_numpy())
    np.testing.assert_allclose(graduate_counts(grouped(deaths), exposure), deaths, rtol=1e-4)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_real_divorces_by_single_age_are_met_better_than_by_a_monotone_spline(sex):
    true = official("japan/divorces_2015_single_age", sex=sex).set_index("age")["divorces"]
    true = true.reindex(range(15, 81), fill_value=0)
    census = official("japan/census_2015_marital_status_single_age", sex=sex).set_index("age")
    ours = graduate_counts(grouped(true), census["married"]).loc[:79]
    true = true.loc[:79]
    cumulative = PchipInterpolator(range(15, 81, 5), np.r_[0, grouped(true).cumsum()])
    spline = np.diff(cumulative(range(15, 81)))
    even = true.groupby(true.index // 5).transform("mean")
    assert (ours - true).abs().sum() < (spline - true).abs().sum() < (even - true).abs().sum()


def test_groups_beyond_the_last_age_fall_to_it():
    single = graduate_counts(pd.Series({15: 10, 20: 3, 25: 4}), ONES.loc[:20])
    assert single[20] == pytest.approx(7)


@pytest.mark.parametrize(
    ("counts", "exposure", "message"),
    [
        ({15: 1, 20: -1}, ONES, "count at age 20 is missing or negative"),
        ({15: 1, 20: 2}, ONES.where(AGES < 20, 0), "from age 20 counts 2 but has no exposure"),
        ({15: 1, 20: 2}, ONES.drop(31), "age 31 is missing"),
        ({20: 2}, ONES, "start at age 20"),
    ],
)
def test_bad_counts_are_named_by_age(counts, exposure, message):
    with pytest.raises(InputError, match=message):
        graduate_counts(pd.Series(counts), exposure)


@given(st.lists(st.floats(-5, 5), min_size=4, max_size=4))
def test_greville_leaves_a_cubic_unchanged_away_from_the_ends(coefficients):
    cubic = pd.Series(np.polyval(coefficients, AGES / 50), AGES)
    np.testing.assert_allclose(greville(cubic)[4:-4], cubic[4:-4], atol=1e-12)


def test_greville_carries_a_line_to_the_ends_and_removes_most_of_a_zigzag():
    line = pd.Series(3 + 0.1 * AGES, AGES)
    np.testing.assert_allclose(greville(line), line, rtol=1e-5)  # The end weights have 6 decimals.
    zigzag = line + (-1.0) ** AGES.to_numpy()
    np.testing.assert_allclose((greville(zigzag) - line)[4:-4].abs(), 65 / 2431)


def test_greville_refuses_a_gap():
    with pytest.raises(InputError, match="age 40 is missing"):
        greville(ONES.drop(40))
    with pytest.raises(InputError, match="age 40 is missing"):
        greville(ONES.mask(AGES == 40))
