"""The correlation of age and wait, against shuffles that respect the sample's cuts."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohortlab import InputError
from cohortlab.methods.durations.selection import Selection, correlation, shuffle_within


def wives(seed, slope=0.0, n=500):
    """Interviewed young, so that only the quick among late starters have married."""
    rng = np.random.default_rng(seed)
    met = rng.normal(23, 4, n)
    wait = rng.gamma(2, 2, n) * np.exp(slope * (met - 23))
    women = pd.DataFrame({"a": met, "b": met + wait, "interview": rng.uniform(24, 34, n)})
    return women.query("b < interview")


def test_every_order_that_fits_is_equally_likely():
    waits, room = np.array([2.0, 1, 4, 3]), np.array([9, 2, 4, 3.5])
    fitting = {order for order in itertools.permutations(waits) if (order <= room).all()}
    drawn = pd.Series(map(tuple, shuffle_within(waits, room, 8000, np.random.default_rng(0)).T))
    assert set(drawn) == fitting and len(fitting) == 8
    assert stats.chisquare(drawn.value_counts()).pvalue > 0.01


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)), min_size=1, max_size=30))
def test_a_shuffle_keeps_the_waits_and_the_cuts(pairs):
    waits, spare = np.array(pairs, float).T
    dealt = shuffle_within(waits, waits + spare, 5, np.random.default_rng(0))
    assert (np.sort(dealt, axis=0) == np.sort(waits)[:, None]).all()
    assert (dealt <= (waits + spare)[:, None]).all()


def test_independent_waits_seldom_pass_for_dependent_although_the_cuts_correlate_them():
    cut = Selection(finished_before=30)
    rows = pd.DataFrame(correlation(wives(seed), "a", "b", cut, seed=seed) for seed in range(60))
    assert rows["correlation"].max() < -0.15
    assert rows["shuffled"].mean() == pytest.approx(rows["correlation"].mean(), abs=0.015)
    assert (rows["correlation"] < rows["lowest"]).sum() <= 5  # 1.5 are expected.


def test_a_real_dependence_is_seen_through_the_cuts():
    row = correlation(wives(0, slope=-0.1), "a", "b")
    assert row["correlation"] < row["lowest"] < -0.2


def test_a_weight_counts_as_so_many_women():
    women = wives(1).assign(weight=lambda table: 1 + table.index % 3)
    copies = women.loc[women.index.repeat(women["weight"])]
    expected = stats.pearsonr(copies["a"], copies["b"] - copies["a"]).statistic
    assert correlation(women, "a", "b")["correlation"] == pytest.approx(expected)


def test_too_few_women_are_refused():
    with pytest.raises(InputError, match="needs 50 women"):
        correlation(wives(0), "a", "b", Selection(aged_from=50))
