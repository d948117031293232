"""The back-test's result on the Human Fertility Database, each population left out in turn."""

import numpy as np
import pytest

from cohortlab import read_rates
from cohortlab.datasets.births import HFD_2019
from cohortlab.datasets.hfd_panel import KOREA
from cohortlab.methods.forecast import backtest, completion_tuning
from cohortlab.methods.forecast.completion import FITTED, complete_cohorts


@pytest.fixture(scope="module")
def cases(real_data):
    return backtest.collect(read_rates(real_data / HFD_2019))


@pytest.fixture(scope="module")
def held_out(cases):
    return completion_tuning.leave_one_out(cases)


@pytest.fixture(scope="module")
def forecasts(cases, held_out):
    return backtest.simple_forecasts(cases).assign(ours=held_out["estimate"])


def test_the_shipped_constants_are_what_the_refit_gives(cases):
    assert completion_tuning.tune(cases) == FITTED


def test_errors_of_first_births_are_those_of_record(cases, forecasts):
    """The baselines' figures are from a separate implementation; ours pin the docs' table."""
    firsts = cases[cases.table.eval("order == 1 and long_history and cut in [25, 30, 35]")]
    assert list(firsts.table.groupby("cut").size()) == [120, 180, 264]
    errors = backtest.mean_errors(firsts, forecasts).loc[
        ["Frozen rates", backtest.BASELINE, "ours"]
    ]
    expected = [[0.0528, 0.0211, 0.0055], [0.0342, 0.0122, 0.0030], [0.0173, 0.0077, 0.0023]]
    np.testing.assert_allclose(errors, expected, atol=5e-5)


@pytest.mark.parametrize("history", ["long_history", "cut > 0"])
@pytest.mark.parametrize(
    ("which", "most"),
    [
        ("order == 1 and cut == 25", 0.7),
        ("order == 1 and cut == 30", 0.7),
        ("order == 1 and cut == 35", 1.0),
        ("order <= 2 and 25 <= cut <= 35", 0.8),
    ],
)
def test_it_beats_the_five_year_extrapolation(cases, forecasts, history, which, most):
    part = cases[cases.table.eval(f"{history} and {which}")]
    assert backtest.relative_errors(part, forecasts)["ours"] <= most


@pytest.mark.parametrize(
    "which", ["order <= 2", "order <= 2 and long_history", "order == 1", "order > 2"]
)
def test_intervals_cover_as_they_claim(cases, held_out, which):
    part = cases[cases.table.eval(f"{which} and 25 <= cut <= 35")]
    inside80, inside95 = backtest.coverage(part, held_out)
    assert 0.75 <= inside80 <= 0.85
    assert 0.92 <= inside95 <= 0.98


def test_it_overshoots_in_south_korea_as_the_docs_warn(real_data):
    table = backtest.follow_up(read_rates(real_data / KOREA), cut=25)
    assert (table["estimate"] > table[backtest.BASELINE]).all()
    assert (table["outcome"] < table["lower95"]).mean() > 0.5


def test_korea_by_year_and_by_cohort_agree(real_data):
    """The yearly file ends later, and fertility was falling, so compare the older cohorts."""
    files = [real_data / KOREA, real_data / KOREA.replace("VH", "RR")]
    by_cohort, by_year = (complete_cohorts(read_rates(file)).loc[1985:1987] for file in files)
    np.testing.assert_allclose(by_year["estimate"], by_cohort["estimate"], atol=0.01)
