"""Learning the constants and back-testing them, on invented populations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from invented_births import population
from scipy.optimize import linprog

from cohortlab import InputError, complete_cohorts
from cohortlab.methods.forecast import backtest, completion, record, trends
from cohortlab.methods.forecast import completion_tuning as tuning


@pytest.fixture(scope="module")
def rates():
    parts = [
        population(1960, 2000, delay=0.03 * i, noise=0.05, seed=i).assign(population=name)
        for i, name in enumerate("ABC")
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def panel(rates):
    return record.panel_cases(rates, [1, "all"])


def scrambled(rates, which):
    factors = np.random.default_rng(1).uniform(0.2, 1, len(rates))
    return rates.assign(rate=rates["rate"] * np.where(which, factors, 1))


@pytest.mark.parametrize("year", [1980, 1990])
def test_nothing_after_its_year_in_any_population_enters_a_forecast(rates, year):
    def forecasts(first_scrambled):
        table = scrambled(rates, rates["cohort"] + rates["age"] >= first_scrambled)
        panel = record.panel_cases(table, [1])
        cases = record.window(panel, year, year, 6)
        return np.c_[record.forecast_then(cases, panel), backtest.simple_forecasts(cases)]

    untouched = forecasts(2001)
    assert untouched.shape == (33, 7) and np.isfinite(untouched).all()
    np.testing.assert_array_equal(untouched, forecasts(year + 1))
    assert (untouched != forecasts(year)).all()


def test_rates_by_year_get_constants_that_stop_a_year_earlier():
    for time, lag in {"cohort": 0, "year": 1}.items():
        table = backtest.collect(population(time=time).assign(population="A"), orders=[1]).table
        assert (table["year"] - table["constants_until"] == lag).all()


@pytest.mark.parametrize("order", [1, "all"])
@pytest.mark.parametrize("years", [6, 30])
def test_the_back_test_scores_what_a_user_would_have_got(rates, panel, order, years, monkeypatch):
    cases = record.window(panel[panel.table["order"] == order], 1985, 1985, years)
    scored = record.forecast_then(cases, panel)
    then = rates.query("cohort + age <= 1985")
    monkeypatch.setattr(completion, "FITTED", tuning.tune(tuning.training_cases(then, [order])))
    for case in cases.table.sample(3, random_state=0).itertuples():
        own, age = rates["population"] == case.population, min(case.cut + years - 1, 44)
        result = complete_cohorts(then[own[then.index]], order=order, last_age=age)
        np.testing.assert_allclose(result.loc[case.cohort], scored.loc[case.Index], rtol=1e-12)
        born = rates[own & (rates["cohort"] == case.cohort) & (rates["age"] <= age)]
        born = born if order == "all" else born[born["order"] == order]
        assert case.outcome == pytest.approx(born["rate"].sum())


def test_leaving_one_out_learns_from_the_other_populations_alone(rates):
    cases = backtest.collect(rates, orders=[1], cuts=[20, 25, 30, 35, 40])
    own = cases.table["population"] == "C"
    expected = trends.forecast(cases[own].known, tuning.tune(cases[~own])[1], once=True)
    np.testing.assert_array_equal(tuning.leave_one_out(cases)[own], expected)


def test_planted_weights_are_learned_back_as_forecasts(panel):
    cases = panel[panel.table["order"] == "all"]
    z, planted = trends.growth(cases.known), completion.FITTED["all"]
    future = trends.project(cases.known, planted, z)
    learned = tuning.tune(replace(cases, later=future))["all"]
    missed = (trends.project(cases.known, learned, z) - future).sum(axis=1)
    moved = (trends.frozen(cases.known) - future).sum(axis=1)
    assert np.abs(missed).mean() < 0.1 * np.abs(moved).mean()


def test_the_regression_nears_the_least_absolute_error_of_a_linear_programme():
    rng = np.random.default_rng(0)
    x, weight = rng.normal(size=(200, 3)), rng.uniform(0.5, 1, 200)
    y = x @ [1, -2, 0.5] + rng.standard_t(1.5, 200)
    bounds = [(None, None)] * 3 + [(0, None)] * 400
    equal = {"A_eq": np.c_[x, np.eye(200), -np.eye(200)], "b_eq": y}
    least = linprog(np.r_[0, 0, 0, weight, weight], bounds=bounds, **equal).fun
    ours, squares = tuning._least_absolute(x, y, weight), np.linalg.lstsq(x, y)[0]
    assert weight @ abs(y - x @ ours) < 1.002 * least < weight @ abs(y - x @ squares)


def test_too_little_to_learn_from_is_refused(panel):
    with pytest.raises(InputError, match="outcomes to learn from"):
        tuning.tune(panel, until=1965)


def test_no_case_jumps_off_in_a_gap_or_just_after_it(rates):
    holed = rates.query("not 1975 <= cohort + age <= 1980")
    years = set(record.panel_cases(holed, [1]).table["year"])
    assert {1974, 1985} <= years and not years & set(range(1975, 1985))


def test_a_glg_forecast_sees_only_the_ages_before_its_cut(rates):
    def forecasts(table):
        cases = backtest.collect(table, orders=[1], cuts=[30])
        cases = cases[cases.table.eval("population == 'B' and cohort == 1950")]
        return [backtest.glg_forecasts(cases, competing=two)["estimate"].item() for two in (0, 1)]

    assert forecasts(rates) == forecasts(scrambled(rates, rates["age"] >= 30))
