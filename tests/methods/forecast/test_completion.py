"""`complete_cohorts` on invented populations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import GLG, InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.forecast import backtest, completion_tuning
from cohortlab.methods.forecast.completion import FITTED, complete_cohorts

AGES = np.arange(15, 50)
NESTED = ["lower95", "lower80", "estimate", "upper80", "upper95"]


def population(first=1950, last=2015, *, delay=0.0, noise=0.0, seed=0, level=0.85, time="cohort"):
    """Three orders of GLG births in the years `first` to `last`, `delay` later each year."""
    rng, parts = np.random.default_rng(seed), []
    for order, share in {1: level, 2: 0.7 * level, 3: 0.2 * level}.items():
        year, age = (v.ravel() for v in np.meshgrid(np.arange(first, last + 1), AGES))
        x = age - delay * (year - age - 1950)
        glg = GLG(22 + 3 * order, 4, -0.4)
        rate = share * (glg.cdf(x + 1) - glg.cdf(x)) * np.exp(rng.normal(0, noise, len(x)))
        when = year if time == "year" else year - age
        parts.append(pd.DataFrame({time: when, "age": age, "order": order, "rate": rate}))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("time", ["cohort", "year"])
@pytest.mark.parametrize(
    ("order", "last_age", "first"), [(1, 49, 1950), (2, 39, 2011), (3, 29, 2000)]
)
def test_unchanging_rates_complete_to_their_sum(time, order, last_age, first):
    rates = population(first, time=time)
    schedule = rates.query("order == @order and age <= @last_age").groupby("age")["rate"].first()
    result = complete_cohorts(rates, order=order, last_age=last_age)
    assert list(result) == ["estimate", "lower80", "upper80", "lower95", "upper95"]
    assert result.index.name == "cohort"
    assert list(result.index) == list(range(first - 15, 2000 + (time == "cohort")))
    np.testing.assert_allclose(result["estimate"], schedule.sum(), rtol=1e-9)


@pytest.mark.parametrize("time", ["cohort", "year"])
def test_a_finished_cohort_is_its_own_sum_with_no_interval(time):
    rates = population(delay=0.05, noise=0.05, time=time)
    sums = lexis.total(lexis.to_cohort(lexis.surfaces(rates)[1])).loc[1935:1965]
    result = complete_cohorts(rates).loc[sums.index]
    np.testing.assert_allclose(result, np.tile(sums, (5, 1)).T)


def test_forecast_follows_the_documented_formula_cell_by_cell():
    rates = population(delay=0.06, noise=0.05)
    f = rates.query("order == 1").set_index(["cohort", "age"])["rate"]
    gamma, phi, rho = FITTED.depletion, FITTED.damping, FITTED.recuperation
    offsets = np.arange(-8, 9)
    kernel = np.exp(-(offsets**2) / 8) / np.exp(-(offsets**2) / 8).sum()

    def left(year, x):
        return 1 - f[year - x].loc[: x - 1].sum()

    def level(year):
        near = np.clip(AGES[:, None] + offsets, 15, 49) - 15
        rate = np.array([f[year - x, x] for x in AGES])[near] @ kernel
        log_left = np.log([left(year, x) for x in AGES])[near] @ kernel
        return pd.Series(np.log(rate + 1e-4) - gamma * log_left, AGES)

    b, decade = (level(2015) - level(2011)) / 4, (level(2015) - level(2006)) / 9
    p = decade.loc[27:36].mean() - decade.loc[18:24].mean()
    total = f[1988].sum()
    for h, x in enumerate(range(28, 50), 1):
        growth = sum(phi**k for k in range(1, h + 1)) * (b[x] + rho * p)
        total += f[2015 - x, x] * ((1 - total) / left(2015, x)) ** gamma * np.exp(growth)
    assert complete_cohorts(rates).loc[1988, "estimate"] == pytest.approx(total, abs=1e-12)


@given(
    st.integers(1970, 2011),
    st.floats(-0.05, 0.1),
    st.floats(0, 0.1),
    st.floats(0.01, 0.9),
    st.integers(1, 3),
    st.integers(15, 49),
)
def test_bounds_are_nested_between_what_was_seen_and_one(first, delay, noise, level, order, age):
    rates = population(first, delay=delay, noise=noise, level=level)
    result = complete_cohorts(rates, order=order, last_age=age)
    seen = lexis.surfaces(rates)[order].loc[result.index, :age].sum(axis=1)
    steps = np.diff(np.c_[seen, result[NESTED], np.ones(len(seen))])
    assert (steps > -1e-12).all()


def test_a_cohort_with_a_gap_has_no_row_and_spoils_no_other():
    rates = population()
    holed = rates.query("not (cohort in (1950, 1980) and age == 22)")
    result = complete_cohorts(holed)
    pd.testing.assert_frame_equal(result, complete_cohorts(rates).drop([1950, 1980]))


def test_a_table_that_stops_at_a_cohort_still_uses_its_latest_years():
    rates = population(delay=0.05)
    result = complete_cohorts(rates.query("cohort <= 1985"))
    assert result.index[-1] == 1985
    np.testing.assert_allclose(result, complete_cohorts(rates).loc[:1985], atol=0.005)


def test_an_open_order_that_repeats_may_pass_one():
    rates = population()
    rates.loc[rates["order"] == 3, "rate"] *= 12
    result = complete_cohorts(rates, order=3)
    np.testing.assert_allclose(result["estimate"], result["estimate"].iloc[0])
    assert result["upper95"].iloc[-1] > result["estimate"].iloc[-1] > 2


def test_rates_of_all_orders_are_completed_with_a_warning():
    rates = population(level=2).query("order == 1")
    with pytest.warns(UserWarning, match="all birth orders"):
        result = complete_cohorts(rates)
    np.testing.assert_allclose(result["estimate"], result["estimate"].iloc[0])


def test_no_births_give_zero():
    assert np.allclose(complete_cohorts(population(level=0)), 0)


@pytest.mark.parametrize(
    ("keep", "options", "message"),
    [
        ("age > 0", {"order": 4}, "no order 4; it has 1, 2, 3"),
        ("age > 0", {"last_age": 14}, "whole age of 15 or more"),
        ("age > 0", {"last_age": 39.5}, "whole age of 15 or more"),
        ("cohort + age >= 2012", {}, "5 years at each age from 15 to 36; order 1 has 4"),
        ("age <= 44", {}, "no rate at age 45 .* set last_age to 44"),
        ("cohort == 1985", {}, "no rate at age 31 .* ages 15 to 36"),
        ("age >= 16", {}, "from age 15 without a gap"),
    ],
)
def test_refusals_say_what_is_lacking(keep, options, message):
    with pytest.raises(InputError, match=message):
        complete_cohorts(population().query(keep), **options)


def test_hazards_given_as_rates_are_refused():
    with pytest.raises(InputError, match="not hazards"):
        complete_cohorts(population(level=2))


@pytest.fixture(scope="module")
def panel():
    parts = [
        population(1960, 2000, delay=0.03 * i, noise=0.05, seed=i).assign(population=name)
        for i, name in enumerate("ABC")
    ]
    return pd.concat(parts, ignore_index=True)


def every_forecast(cases):
    glgs = [backtest.glg_forecasts(cases, competing=flag)["estimate"] for flag in (False, True)]
    return pd.concat([backtest.simple_forecasts(cases), *glgs], axis=1)


@pytest.mark.parametrize(("cohort", "cut"), [(1945, 20), (1950, 30), (1955, 35)])
def test_no_forecast_sees_data_after_its_jump_off_year(panel, cohort, cut):
    later = (panel["population"] == "B") & (panel["cohort"] + panel["age"] >= cohort + cut)
    scrambled = panel.copy()
    scrambled.loc[later, "rate"] *= np.random.default_rng(1).uniform(0.2, 1, later.sum())
    results = []
    for rates in (panel, scrambled):
        cases = backtest.collect(rates)
        which = cases.table.eval(
            "population == 'B' and cohort == @cohort and cut == @cut and order == 1"
        )
        ours = completion_tuning.leave_one_out(cases)[which]
        forecasts = np.c_[ours, every_forecast(cases[which])]
        results.append((cases.table["outcome"][which].item(), forecasts))
    (outcome, before), (other_outcome, after) = results
    assert outcome > other_outcome
    assert np.isfinite(before).all()
    np.testing.assert_array_equal(before, after)


def test_the_back_test_scores_what_a_user_would_have_got(panel, monkeypatch):
    cases = backtest.collect(panel)
    held_out = completion_tuning.leave_one_out(cases)
    others = completion_tuning.tune(cases[cases.table["population"] != "C"])
    monkeypatch.setattr("cohortlab.methods.forecast.completion.FITTED", others)
    for case in cases.table.query("population == 'C'").sample(8, random_state=0).itertuples():
        then = panel.query(f"population == 'C' and cohort + age < {case.cohort + case.cut}")
        result = complete_cohorts(then, order=case.order, last_age=44)
        np.testing.assert_allclose(result.loc[case.cohort], held_out.loc[case.Index], rtol=1e-12)
