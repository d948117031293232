"""`complete_cohorts` on invented populations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented_births import population

from cohortlab import InputError, complete_cohorts, forecast_childlessness, read_rates
from cohortlab.methods.core import lexis
from cohortlab.methods.forecast.fitted import FITTED

CASE = "tests/methods/forecast/first_births_with_a_gap.csv"
NESTED = ["lower95", "lower80", "estimate", "upper80", "upper95"]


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


@pytest.mark.parametrize("order", [1, 2, "all"])
def test_forecast_follows_the_documented_formula_cell_by_cell(order):
    rates = population(delay=0.06, noise=0.05)
    chosen = rates if order == "all" else rates[rates["order"] == order]
    f = chosen.groupby(["cohort", "age"])["rate"].sum()
    offsets = np.arange(-6, 7)
    kernel = np.exp(-(offsets**2) / 4.5) / np.exp(-(offsets**2) / 4.5).sum()

    def smooth(year, x):
        return kernel @ [f[year - y, y] for y in np.clip(x + offsets, 15, 49)]

    def total(year, _):
        return sum(f[year - y, y] for y in range(15, 45))

    def growth(of, x, years):
        now, then = of(2015, x), of(2015 - years, x)
        return 2 * (now - then) / (now + then + 1e-4) / years

    expected = f[1988].sum()
    for h, x in enumerate(range(28, 50), 1):
        z = [growth(of, x, n) for of in (smooth, total) for n in (2, 4, 9)]
        age = (min(x, 44) - 30) / 10
        w = [
            (a + b * age) * (1 - 0.6**h) + (c + d * age) * (1 - 0.9**h)
            for a, b, c, d in FITTED[order].weights
        ]
        expected += f[2015 - x, x] * max(1 + np.dot(w, [*z, growth(smooth, 27, 4)]), 0.1)
    result = complete_cohorts(rates, order=order).loc[1988, "estimate"]
    assert result == pytest.approx(expected, abs=1e-12)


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


def test_a_forecast_that_reaches_every_woman_still_has_an_interval():
    rates = population(2005, level=1.1).query("order == 1")
    youngest = complete_cohorts(rates).iloc[-1]
    assert youngest["estimate"] == pytest.approx(1) and youngest["lower80"] < 0.97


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
    pd.testing.assert_frame_equal(result, complete_cohorts(rates, order="all"))


def test_no_births_give_zero():
    assert np.allclose(complete_cohorts(population(level=0)), 0)


@pytest.mark.parametrize(
    ("keep", "options", "message"),
    [
        ("age > 0", {"order": 4}, "no order 4; it has 1, 2, 3"),
        ("age > 0", {"order": "total"}, "or ask for 'all'"),
        ("order != 2", {"order": "all"}, "every birth order; 2 is missing"),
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


@pytest.mark.parametrize("time", ["cohort", "year"])
def test_completed_fertility_is_the_same_with_birth_orders_or_without(time):
    rates = population(delay=0.05, noise=0.05, time=time)
    unsplit = rates.groupby([time, "age"], as_index=False)["rate"].sum().assign(order=1)
    with_marriages = pd.concat([rates, rates.query("order == 1").assign(order=0)])
    result = complete_cohorts(with_marriages, order="all")
    pd.testing.assert_frame_equal(result, complete_cohorts(unsplit, order="all"))
    by_order = sum(complete_cohorts(rates, order=i) for i in (1, 2, 3))
    np.testing.assert_allclose(result.loc[:1960], by_order.loc[:1960])
    assert (np.diff(result[NESTED].loc[1975:]) > 0).all()


def test_first_births_alone_do_not_pass_for_completed_fertility_in_silence():
    with pytest.warns(UserWarning, match="order 1 alone"):
        complete_cohorts(population().query("order == 1"), order="all")


def test_childlessness_is_the_complement_of_first_births_with_its_bounds_in_order():
    rates = population(delay=0.05, noise=0.05)
    childless, mothers = (f(rates, last_age=44) for f in (forecast_childlessness, complete_cohorts))
    assert list(childless) == list(mothers)
    np.testing.assert_allclose(childless[NESTED], 1 - mothers[NESTED[::-1]])


def test_childlessness_is_refused_without_birth_orders():
    flagged = population().query("order == 1")
    flagged.attrs["all_orders"] = True
    for rates in (flagged, population(level=2).query("order == 1")):
        with pytest.raises(InputError, match="needs first births"):
            forecast_childlessness(rates)


@pytest.mark.parametrize("time", ["cohort", "year"])
@pytest.mark.parametrize("written", ["absent", np.nan, 0.0])
@pytest.mark.parametrize("order", [1, "all"])
def test_after_a_gap_the_forecast_is_that_of_the_later_years_alone(time, written, order):
    rates = population(1985, 2017, delay=0.15, time=time)
    year = rates["year"] if time == "year" else rates["cohort"] + rates["age"]
    gap = year.between(1990, 2008)
    holed = rates[~gap] if written == "absent" else rates.assign(rate=rates.rate.mask(gap, written))
    with pytest.warns(UserWarning, match="no rates for 1990-2008"):
        result = complete_cohorts(holed, order=order)
    pd.testing.assert_frame_equal(result, complete_cohorts(rates[year > 2008], order=order))
    assert result["upper95"].iloc[-1] - result["lower95"].iloc[-1] > 0.1


def test_a_gap_at_some_ages_carries_no_trend_across_it():
    rates = population(1985, 2017, delay=0.15, time="year")
    holed = rates.query("not (1990 <= year <= 2010 and age >= 37)")
    early = holed.eval("year < 1990 and age >= 37")
    changed = holed.assign(rate=holed["rate"].mask(early, 0.001))
    pd.testing.assert_frame_equal(*(complete_cohorts(t).loc[1975:] for t in (holed, changed)))


def test_too_few_years_after_a_gap_are_refused_by_name():
    rates = population(1985, 2012, time="year").query("not 1990 <= year <= 2008")
    with pytest.raises(InputError, match="has 4 at age 15, after a gap in 1990-2008"):
        complete_cohorts(rates)


def test_first_births_that_were_early_before_a_gap_and_late_after_it(root):
    """Both schedules sum to 0.8, and a trend drawn between them would pass 1."""
    with pytest.warns(UserWarning, match="1990-2008"):
        last = complete_cohorts(read_rates(root / CASE)).iloc[-1]
    assert 0.72 < last["estimate"] < 0.88 and last["upper95"] - last["lower95"] > 0.1
