import numpy as np
import pytest
from invented_births import population

from cohortlab import birth_rates, complete_cohorts
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import forecast
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.forecast.fitted import LEARNED_UNTIL


def dataset(rates):
    return Dataset(rates, "simulated", "Invented", "Nowhere")


def test_the_earlier_forecast_is_what_a_user_would_have_got_then():
    rates = population(delay=0.05, noise=0.05)
    row = forecast.looking_back(dataset(rates))["First births"].loc[1980]
    own = rates.query("order == 1 and cohort == 1980").set_index("age")["rate"]
    then = complete_cohorts(rates.query("cohort + age <= 2009"), last_age=35).loc[1980]
    np.testing.assert_allclose(row[then.index], then - own.loc[:29].sum())
    assert row["outcome"] == pytest.approx(own.loc[30:35].sum())


def test_japans_earlier_forecast_starts_after_all_that_the_constants_saw():
    assert forecast.last_year(birth_rates("bundled")) - 6 > LEARNED_UNTIL


def test_first_births_alone_get_no_panel_of_all_births():
    births = dataset(population().query("order == 1"))
    assert list(forecast.fans(births)) == list(forecast.looking_back(births)) == ["First births"]


@pytest.mark.parametrize("keep", ["year >= 2012", "age <= 39"])
def test_short_rates_say_what_they_need(keep):
    births = dataset(population(time="year").query(keep))
    for step in (forecast.at_thirty, forecast.looking_back, forecast.fans):
        assert isinstance(step(births), Missing)
