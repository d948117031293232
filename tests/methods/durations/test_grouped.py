import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohortlab import InputError
from cohortlab.datasets.official import official
from cohortlab.datasets.vital import marriage_durations
from cohortlab.methods.durations.grouped import fit_grouped_wait

EDGES = [*range(11), 15, 20]


@pytest.mark.parametrize(
    ("peer", "expected"),
    [
        (stats.lognorm(0.7, scale=2), [0, 0.7, np.log(2)]),
        (stats.weibull_min(1.25, scale=3), [1, 0.8, np.log(3)]),
        (stats.gamma(4, scale=0.5), [0.5, 0.5, np.log(2)]),
    ],
)
def test_scipys_distributions_are_recovered_from_their_classes(peer, expected):
    wait = fit_grouped_wait(pd.Series(100 * np.diff(peer.cdf([*EDGES, np.inf])), EDGES))
    assert [wait.theta, wait.c, *wait.v] == pytest.approx(expected, abs=1e-4)


def test_japans_fitted_waits_have_the_means_that_the_ministry_publishes():
    shares = marriage_durations().table
    assert 2000 not in shares
    means = official("japan/mean_marriage_duration_by_order_1975_2000").set_index("year")["order_1"]
    years = np.arange(0.005, 20, 0.01)
    for year in range(1975, 2000, 5):
        density = fit_grouped_wait(shares[year]).pdf(years, 25)
        assert np.average(years, weights=density) == pytest.approx(means[year], abs=0.05)


@pytest.mark.parametrize(
    ("shares", "fault"),
    [
        ({0: 50, 1: 50}, "four or more"),
        ({0: 50, 1: 30, 2: 10, 3: 10, 4: np.nan}, "missing"),
        ({1: 50, 2: 30, 3: 10, 4: 10}, "rise from 0"),
    ],
)
def test_a_table_that_gives_no_wait_is_refused(shares, fault):
    with pytest.raises(InputError, match=fault):
        fit_grouped_wait(pd.Series(shares))
