"""`complete_cohorts` on real rates, with constants that saw no later year."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import complete_cohorts, read_rates
from cohortlab.datasets.births import HFD_2019
from cohortlab.datasets.hfd_panel import KOREA, NORDIC
from cohortlab.methods.forecast import backtest, completion_tuning, record

pytestmark = pytest.mark.slow
RATIO = "over the extrapolation's"
EARLY, MIDDLE, LATE, TO_44, NORDICS, KOREAN = record.TESTS


@pytest.fixture(scope="module")
def rates(real_data):
    return read_rates(real_data / HFD_2019)


@pytest.fixture(scope="module")
def scores(rates, real_data):
    """The record of first and second births, and that of all births."""
    panel = record.panel_cases(rates, [1, 2, "all"])
    nordic = pd.concat([read_rates(real_data / file) for file in NORDIC], ignore_index=True)
    cases = record.tested(panel, nordic=nordic, korea=read_rates(real_data / KOREA))
    forecasts, whole = record.forecast_then(cases, panel), cases.table["order"] == "all"
    return record.scores(cases[~whole], forecasts), record.scores(cases[whole], forecasts)


def test_the_shipped_constants_are_what_the_refit_prints(rates, root):
    shipped = root / "lib/cohortlab/methods/forecast/fitted.py"
    assert shipped.read_text() == completion_tuning.as_module(
        completion_tuning.training_cases(rates)
    )


@pytest.mark.parametrize(
    ("test", "most"), [(EARLY, 0.8), (MIDDLE, 0.8), (LATE, 0.8), (TO_44, 0.62)]
)
def test_it_beat_the_extrapolation_with_intervals_that_held(scores, test, most):
    row = scores[0].loc[test]
    assert row[RATIO] <= most and 0.7 <= row["inside 80%"] <= 0.9


def test_completed_fertility_does_so_too(scores):
    row = scores[1].loc[TO_44]
    assert row[RATIO] <= 0.68 and 0.7 <= row["inside 80%"] <= 0.9


def test_it_lost_in_the_latest_falls_as_the_docs_warn(scores):
    lost = scores[0].loc[[NORDICS, KOREAN]]
    assert lost[RATIO].between(1, 1.3).all() and (lost["too high"] > 0.8).all()
    assert lost.loc[KOREAN, "inside 95%"] < 0.5


def test_the_docs_print_this_record(scores, root):
    page = (root / "docs/completion.md").read_text()
    for table in scores:
        for test, (cases, error, ratio, *shares) in table.iterrows():
            cells = [test, f"{cases:,.0f}", f"{error:.3f}", f"{ratio:.2f}"]
            assert " | ".join([*cells, *(f"{share:.0%}" for share in shares)]) in page


def test_the_baselines_errors_are_those_of_a_separate_implementation(rates):
    cases = backtest.collect(rates, orders=[1], cuts=[25, 30, 35])
    long = cases[cases.table["long_history"]]
    assert list(long.table.groupby("cut").size()) == [120, 180, 264]
    errors = backtest.mean_errors(long, backtest.simple_forecasts(long))
    expected = [[0.0528, 0.0211, 0.0055], [0.0342, 0.0122, 0.0030]]
    np.testing.assert_allclose(errors, expected, atol=5e-5)


def test_following_up_korea_with_the_shipped_constants_shows_them_too_high(real_data):
    table = backtest.follow_up(read_rates(real_data / KOREA), cut=25)
    assert len(table) == 9 and (table["estimate"] > table["outcome"]).all()


def test_korea_by_year_and_by_cohort_agree(real_data):
    """The yearly file ends later, and fertility was falling, so compare the older cohorts."""
    files = [real_data / KOREA, real_data / KOREA.replace("VH", "RR")]
    by_cohort, by_year = (complete_cohorts(read_rates(file)).loc[1985:1987] for file in files)
    np.testing.assert_allclose(by_year["estimate"], by_cohort["estimate"], atol=0.01)


def test_east_germany_is_forecast_from_the_years_after_its_gap(real_data):
    east = read_rates(real_data / "hfd_extra/DEUTEasfrRRbo.txt")
    with pytest.warns(UserWarning, match="1990-2008"):
        result = complete_cohorts(east).loc[1980:]
    pd.testing.assert_frame_equal(result, complete_cohorts(east.query("year > 2008")))
    assert (result["estimate"] < 0.95).all() and (result.eval("upper95 - lower95") > 0.1).all()
