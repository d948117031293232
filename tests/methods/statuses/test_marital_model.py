import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.datasets.marital_sources import MaritalSources
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.statuses import histories, marital_future, summaries
from cohortlab.methods.statuses.marital import DEATHS, DIVORCE, FIRST_MARRIAGE, MOVES, STATUSES
from cohortlab.methods.statuses.model import MaritalModel, project_marital_status

CELLS = pd.MultiIndex.from_product([["female", "male"], range(15, 71)], names=["sex", "age"])
PEOPLE = pd.DataFrame([[1000.0, 500, 0, 0]] * len(CELLS), CELLS, STATUSES)
RATES = pd.DataFrame(0.0, CELLS, pd.MultiIndex.from_tuples(MOVES, names=["from", "to"]))
RATES[[FIRST_MARRIAGE, *DEATHS]] = [0.1, 0.01, 0.01, 0.01, 0.01]
TIDY = RATES.stack(["from", "to"]).reset_index(name="rate")


@given(st.integers(0, 10**6), st.floats(0.01, 0.9), st.floats(-5, 5), st.integers(2001, 2010))
def test_the_reference_cohort_gets_its_share_from_the_observed_start(seed, never, delay, cohort):
    observed = pd.Series(np.random.default_rng(seed).uniform(0.001, 0.1, 56), range(15, 71))
    surface = marital_future.rescaled_schedule(observed, range(2015, 2066), cohort, never, delay)
    np.testing.assert_allclose(surface.loc[2015], observed.loc[:49])
    lifetime = [surface.loc[cohort + age, age] for age in surface]
    assert min(lifetime) >= 0 and np.exp(-sum(lifetime)) == pytest.approx(never)


def test_a_delay_moves_the_observed_hazards_along_age():
    observed = pd.Series({20: 0.3, 21: 0.1}).reindex(range(15, 71), fill_value=0)
    last = marital_future.rescaled_schedule(observed, range(2015, 2066), 2000, delay=2.5).loc[2065]
    assert last[last > 0].to_dict() == pytest.approx({22: 0.15, 23: 0.2, 24: 0.05})
    with pytest.raises(InputError, match="delay of 40 years no woman marries"):
        marital_future.rescaled_schedule(observed, range(2015, 2066), 2000, delay=40)


def test_japans_share_at_50_does_not_depend_on_a_curves_misfit():
    """With rates held, a cohort's share at 50 follows from the census and the observed rates."""
    sources = MaritalSources("bundled")
    rates, years = sources.rates(2015), range(2015, 2051)
    model = MaritalModel(sources.census.table.loc[2015], rates, years)
    h = rates.loc["female", FIRST_MARRIAGE].rolling(2).mean()
    single = summaries.percent(model.base).loc["female", "never_married"]
    expected = [single[50 - n] * np.exp(-h.loc[51 - n : 50].sum()) for n in range(len(years))]

    def miss(model):
        shares = summaries.shares_at(model.project().population, 50)["never_married"]
        return (shares.xs("female", level="sex") - expected).pipe(np.ptp)

    fit = marital_future.fit_schedule(rates.loc["female", FIRST_MARRIAGE])
    curve = model.but(schedule=marital_future.cohort_schedule(fit, fit, years, 2000))
    # The never married die a little sooner, which the expected shares leave out.
    assert miss(model) < 0.3 and miss(curve) > 1


def test_one_call_gives_the_closed_form_from_tidy_tables_in_any_order():
    people = PEOPLE.reset_index().assign(year=2000).sample(frac=1, random_state=0)
    result = project_marital_status(people, TIDY[::-1], 2000, 2010, form="exponential")
    single, alive = 1000 * np.exp(-1.1), 1500 * np.exp(-0.1)
    np.testing.assert_allclose(
        result.population.loc[2010, "male", 40], [single, alive - single, 0, 0]
    )
    assert list(result.summary().index.unique("year")) == [2000, 2010]


@pytest.mark.parametrize(
    ("people", "rates", "message"),
    [
        (PEOPLE.drop(columns="widowed"), RATES, "no widowed in the population"),
        (PEOPLE, RATES.drop(columns=[DIVORCE]), "no .'married', 'divorced'. in the rates"),
        (PEOPLE[::5], RATES, "age 16 is missing from the population"),
        (PEOPLE, RATES.loc[["male"]], "Sex female, age 15 is missing from the rates"),
        (PEOPLE.loc["male"], RATES, "population must be by sex and age"),
        (pd.concat([PEOPLE, PEOPLE]), RATES, "given twice"),
        (PEOPLE.assign(year=1990), RATES, "no year 2000"),
        (PEOPLE, pd.concat([TIDY, TIDY[:1].assign(to="abroad")]), "no move"),
    ],
)
def test_one_call_names_what_is_wrong(people, rates, message):
    with pytest.raises(InputError, match=message):
        project_marital_status(people, rates, 2000)


def test_both_first_wives_are_the_brides_share_where_no_one_remarries():
    model = MaritalModel(PEOPLE, RATES, range(2000, 2003))
    uneven = pd.Series(np.linspace(0.95, 0.4, 56), range(15, 71))
    met = histories.with_odds(uneven, histories.odds_to_meet(uneven, model, 0.88))
    assert met.mean() == pytest.approx(0.88)  # Every age has as many brides.
    table = histories.women_at_50(model.project(), 0 * uneven + 0.8)
    np.testing.assert_allclose(table["both_first"], 0.8 * table["married"])
    with pytest.raises(InputError, match="No odds give"):
        histories.odds_to_meet(0 * uneven + 1, model, 0.88)


def test_delta_is_the_ever_marrieds_mean_ratio():
    shares = pd.Series({"never_married": 20, "both_first": 40, "divorced": 10})
    terms = histories.history_terms(shares, {"divorced": 0.8, "other": 0.9})
    assert terms.loc["delta", "R"] == pytest.approx((40 + 8 + 27) / 80)


def test_errors_are_in_points_and_a_missing_forecast_is_left_out():
    census = pd.concat({2005: PEOPLE.assign(married=1000.0)}, names=["year"])
    forecasts = {"same": PEOPLE, "right": census, "none": Missing("rates")}
    errors = summaries.share_errors(forecasts, census)
    assert list(errors.index.unique("forecast")) == ["same", "right"]
    np.testing.assert_allclose(errors.loc["same", "married"], 100 / 3 - 50)
    np.testing.assert_allclose(errors.loc["right"], 0)
