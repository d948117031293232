import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import GLG, InputError
from cohortlab.methods.core.multistate import multistate_table
from cohortlab.methods.statuses import marital, marital_future, projection
from cohortlab.methods.statuses.marital import DEATHS, DIVORCE, FIRST_MARRIAGE, STATUSES, WIDOWHOOD

AGES, YEARS, SEXES = pd.RangeIndex(15, 71, name="age"), range(2000, 2011), ["female", "male"]
CELLS = pd.MultiIndex.from_product([SEXES, AGES], names=["sex", "age"])
MOVES = pd.MultiIndex.from_tuples(
    [FIRST_MARRIAGE, WIDOWHOOD, DIVORCE, *marital.REMARRIAGES, *DEATHS], names=["from", "to"]
)
FORMS = st.sampled_from(["pi", "linear", "exponential"])


def random(seed, columns, most):
    values = np.random.default_rng(seed).uniform(most / 100, most, (len(CELLS), len(columns)))
    return pd.DataFrame(values, CELLS, columns)


def every_year(table, years=YEARS):
    return pd.concat(dict.fromkeys(years, table), names=["year"])


def steps_of(rates, form="pi"):
    table = marital.marital_table(every_year(rates), form)
    return projection.census_years(projection.age_steps(table))


def totals_in(years, seed=0):
    parts = {year: random(seed + year, ["total"], 4000)["total"] for year in years}
    return pd.concat(parts, names=["year"])


def test_a_step_is_the_papers_mean_of_two_ages_moves_over_person_years():
    table = marital.marital_table(random(0, MOVES, 0.2))
    steps, d = projection.age_steps(table).loc["male"], table.dx.loc["male"]
    for pair in MOVES:
        printed = (d[pair] + d[pair].shift(-1)) / 2 / table.Lx.loc["male", pair[0]]
        np.testing.assert_allclose(steps.loc[17:69, pair], printed.loc[17:69], rtol=1e-12)


@pytest.mark.parametrize("form", ["pi", "linear"])
def test_the_stationary_population_stays_as_it_is(form):
    rates = random(1, MOVES, 0.1)
    stationary = marital.marital_table(rates, form).Lx[STATUSES]
    last = projection.project(stationary, steps_of(rates, form)).population.loc[YEARS[-1]]
    np.testing.assert_allclose(last.query("age < 70"), stationary.query("age < 70"), rtol=1e-10)


def test_october_to_september_weighs_the_years_one_to_three():
    steps = pd.DataFrame({"p": [0.0, 0.4, 0.8]}, pd.Index([2000, 2001, 2002], name="year"))
    assert projection.census_years(steps)["p"].to_dict() == pytest.approx({2000: 0.3, 2001: 0.7})
    assert projection.census_years(steps, 1)["p"].to_dict() == {2000: 0, 2001: 0.4}


@given(st.integers(0, 10**6), FORMS, st.sampled_from([None, [2005, 2010], [2003, 2012], YEARS]))
def test_people_are_conserved_and_given_totals_are_met(seed, form, given_years):
    totals = given_years and totals_in(given_years, seed)
    steps = steps_of(random(seed, MOVES, 0.6), form)
    result = projection.project(random(seed, STATUSES, 1000), steps, totals)
    people = result.population.to_numpy().reshape(len(YEARS), 2, len(AGES), 4)
    moves = result.moves.to_numpy().reshape(*people[1:].shape, 5)
    migrants = result.migrants.to_numpy().reshape(people[1:].shape)
    assert people.min() >= 0 and -1e-12 <= steps.min().min() <= steps.max().max() <= 1 + 1e-12

    np.testing.assert_allclose(moves.sum(axis=-1), people[:-1])
    arrived, before = moves.sum(axis=-2)[..., :4], people[1:] - migrants
    np.testing.assert_allclose(before[:, :, 1:-1], arrived[:, :, :-2])
    np.testing.assert_allclose(before[:, :, -1], arrived[:, :, -2:].sum(axis=2))
    change = result.entrants.to_numpy().reshape(-1, 2) - moves[..., 4].sum(axis=(2, 3))
    change += migrants.sum(axis=(2, 3))
    np.testing.assert_allclose(np.diff(people.sum(axis=(2, 3)), axis=0), change, atol=1e-6)
    for year in set(given_years or []) & set(YEARS[1:]):
        np.testing.assert_allclose(result.population.loc[year].sum(axis=1), totals[year])
    if totals is None:
        assert not migrants.any()


def test_a_cohorts_migration_is_spread_evenly_and_changes_no_share():
    base, steps = random(2, STATUSES, 1000), steps_of(random(2, MOVES, 0.1))
    closed = projection.project(base, steps).population
    totals = 1.1**5 * closed.loc[[2005, 2010]].sum(axis=1)
    grown = projection.project(base, steps, totals).population
    for k in range(6):
        cell = 2000 + k, "male", 30 + k
        np.testing.assert_allclose(grown.loc[cell], 1.1**k * closed.loc[cell])


def test_totals_at_older_ages_than_the_population_go_to_its_open_age():
    base = random(2, STATUSES, 1000).query("age <= 60")
    result = projection.project(base, steps_of(random(2, MOVES, 0.1)), totals_in([2010]))
    expected = totals_in([2010])[2010, "male"].loc[60:].sum()
    assert result.population.loc[2010, "male", 60].sum() == pytest.approx(expected)


def test_both_first_married_wives_equal_a_table_with_a_state_of_their_own():
    rates = random(3, MOVES, 0.15)
    split = rates.copy()
    split["never_married", "both"] = 0.8 * rates[FIRST_MARRIAGE]
    split[FIRST_MARRIAGE] *= 0.2
    for to in ("widowed", "divorced", "dead"):
        split["both", to] = rates["married", to]
    L = multistate_table(split, {"never_married": 1}).Lx.loc["female"]

    result = projection.project(marital.marital_table(rates).Lx[STATUSES], steps_of(rates))
    part = projection.both_first_married(result, pd.Series(0.8, AGES))
    # The two routes weigh adjacent ages by different survivors, hence the tolerance.
    for year in (2000, 2010):
        expected = (L["both"] / (L["both"] + L["married"])).loc[:69]
        np.testing.assert_allclose(part[year].loc[:69], expected, atol=0.005)


def test_bad_inputs_of_a_projection_are_named_by_their_cell():
    base, steps = random(4, STATUSES, 1000), steps_of(random(4, MOVES, 0.1))
    negative, leaking = base.copy(), steps.copy()
    negative.loc[("male", 40), "widowed"] = -1
    leaking.loc[(2003, "male", 40), DIVORCE] += 0.1
    for arguments, message in [
        ((negative, steps), "widowed at sex male, age 40 is missing or negative"),
        ((base, leaking), "from married at year 2003, sex male, age 40 sum to 1.1"),
        ((base, steps.drop(index=2004)), "year 2004, sex female, age 15 is missing"),
        ((base, steps, totals_in([2005])), "no totals for year 2010"),
        ((base, steps, totals_in([2010]).drop(33, level="age")), "year 2010, sex female, age 33"),
    ]:
        with pytest.raises(InputError, match=message):
            projection.project(*arguments)


@pytest.fixture(scope="module")
def ahead():
    base, growth = random(5, MOVES, 0.1), np.c_[: len(YEARS)]
    schedule = pd.DataFrame(0.05 + growth * np.arange(15, 50) / 1e4, YEARS, range(15, 50))
    q = {
        s: pd.DataFrame(1 - growth * AGES.values / k, YEARS, AGES)
        for s, k in [("male", 1e3), ("female", 2e3)]
    }
    return base, marital_future.future_rates(base, schedule, q, divorce=1.2)


@pytest.mark.parametrize(
    ("sex", "age", "move", "factor"),
    [
        ("male", 32, FIRST_MARRIAGE, 0.08 / 0.05),  # As women aged 30.
        ("male", 15, FIRST_MARRIAGE, 0.065 / 0.05),
        ("female", 65, FIRST_MARRIAGE, 0.099 / 0.05),  # As women aged 49.
        ("male", 60, DEATHS[3], 1 - 600 / 1000),
        ("male", 60, WIDOWHOOD, 1 - 580 / 2000),  # As the deaths of women aged 58.
        ("female", 60, WIDOWHOOD, 1 - 620 / 1000),
        ("female", 40, DIVORCE, 1.2),
        ("female", 40, marital.REMARRIAGES[1], 1),
    ],
)
def test_each_rate_changes_as_section_2_2_says(ahead, sex, age, move, factor):
    base, rates = ahead
    assert rates.loc[(2000, sex, age), move] == base.loc[(sex, age), move]
    assert rates.loc[(2010, sex, age), move] == pytest.approx(factor * base.loc[(sex, age), move])


def test_a_straight_line_joins_the_schedule_to_the_observed_rate_at_60(ahead):
    base, rates = ahead
    line = np.linspace(0.05, base.loc[("female", 60), FIRST_MARRIAGE], 12)
    np.testing.assert_allclose(rates.loc[(2000, "female"), FIRST_MARRIAGE].loc[49:60], line)


def test_the_reference_cohort_ends_with_its_assumed_share_and_the_fit_recovers_the_start():
    start, end = (0.9, GLG(25, 4, -0.8)), (0.7, GLG(29, 5, -0.5))
    surface = marital_future.cohort_schedule(start, end, range(2015, 2066), 2005)
    cohort = [surface.loc[2005 + age, age] for age in surface.columns]
    assert np.exp(-sum(cohort)) == pytest.approx(0.3)
    married, glg = marital_future.fit_schedule(surface.loc[2015])
    assert (married, glg.u, glg.b, glg.lam) == pytest.approx((0.9, 25, 4, -0.8), abs=1e-3)


def test_life_expectancy_gains_what_is_asked_and_the_base_year_is_kept():
    assert marital_future.life_expectancy(pd.Series([0.1] * 30)) == pytest.approx(9.5)
    q = pd.DataFrame([1e-4 * np.exp(0.08 * np.arange(100))] * len(YEARS), YEARS)
    scaled = marital_future.with_gain(q, 2.5, 2010)
    e = scaled.apply(marital_future.life_expectancy, axis=1)
    assert e[2010] - e[2000] == pytest.approx(2.5) and e.is_monotonic_increasing
    np.testing.assert_allclose(scaled.loc[2000], q.loc[2000])


def test_noise_in_the_base_years_mortality_does_not_reach_the_ratios():
    q = pd.DataFrame([np.linspace(0.01, 0.1, 60)] * 2, [2000, 2001])
    q.loc[2000] *= 1 + 0.1 * (-1) ** q.columns.to_numpy()
    ratios = marital_future.mortality_ratios(q)
    assert (ratios.loc[2000] == 1).all()
    np.testing.assert_allclose(ratios.loc[2001, 5:55], 1, atol=0.003)


def test_years_lived_under_one_death_rate_add_up_to_its_inverse():
    rates = random(6, MOVES, 0.2).loc["male"]
    rates[DEATHS] = 0.02
    for form in ("pi", "linear", "exponential"):
        lived = marital.years_lived(rates, form)
        # One move a year spares from death those who have just moved.
        assert lived.sum() > 50 if form == "pi" else lived.sum() == pytest.approx(50)


def test_single_ages_keep_each_groups_statuses_and_each_cohorts_size():
    people = random(7, STATUSES, 100) + 500
    groups = people.groupby(["sex", lambda cell: cell[1] // 5 * 5]).sum()
    groups.index.names = ["sex", "age"]
    for like in (None, people.sum(axis=1)):
        single = marital.single_ages(groups, like)
        np.testing.assert_allclose(single.groupby(["sex", lambda c: c[1] // 5]).sum(), groups)
    np.testing.assert_allclose(single.sum(axis=1), people.sum(axis=1))


def test_events_without_exposure_are_named():
    people = random(8, STATUSES, 1000)
    events = random(8, ["first_marriages", "remarriages", "divorces", "widowhoods"], 10)
    people.loc[("male", 16), "married"] = 0
    with pytest.raises(InputError, match=r"married to widowed, sex male.*age 16.*no exposure"):
        marital.transition_rates(people, events, people / 100)


@pytest.mark.parametrize("last_group", [80, 85, 95])
def test_gompertz_rates_are_recovered_below_an_open_age_of_85(last_group):
    ages = pd.RangeIndex(15, 116, name="age")
    m = pd.Series(2e-5 * np.exp(0.1 * ages), ages)
    alive = np.exp(m / 2 - m.cumsum())

    def table(counts, groups, columns):
        counts = counts.groupby(groups).sum()
        return pd.concat({"female": pd.DataFrame(dict.fromkeys(columns, counts))}, names=["sex"])

    fives = np.minimum(ages // 5 * 5, last_group)
    rates = marital.transition_rates(
        table(alive, np.minimum(ages, 85), STATUSES),
        table(m * alive, fives, ["first_marriages", "remarriages", "divorces", "widowhoods"]),
        table(m * alive, fives, STATUSES),
    ).loc["female", DEATHS[1]]
    # The ages within the open group are a guess, so recovery cannot be exact.
    np.testing.assert_allclose(rates.loc[:84], m.loc[:84], rtol=0.03)
    assert rates[85] == pytest.approx(np.average(m.loc[85:], weights=alive.loc[85:]), rel=0.02)
