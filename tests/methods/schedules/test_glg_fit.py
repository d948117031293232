import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from cohortlab import GLG, fit_glg, fit_glg_many, read_rates
from cohortlab.datasets.births import HFD_2019
from cohortlab.methods.core import lexis
from cohortlab.methods.schedules.glg_fit import BOUNDS, NAMES, UnidentifiedWarning, fit_glg_survey

AGES = np.arange(15, 50)


def schedule(C=0.8, u=27, b=4.5, lam=-0.5, ages=AGES, width=1):
    glg = GLG(u, b, lam)
    return pd.Series(C * (glg.cdf(ages + width) - glg.cdf(ages)) / width, ages)


def estimates(fit):
    return [getattr(fit, name) for name in NAMES]


@pytest.mark.parametrize("case", ["complete_skewed", "complete_near_normal", "cut35", "cut30"])
def test_matches_the_sixty_digit_oracle(oracle, case):
    expected = json.loads((oracle / "glg_fit" / case / "expected.json").read_text())
    rates = pd.read_csv(oracle / "glg_fit" / case / "data.csv", index_col="age")["rate"]
    fit = fit_glg(rates, cohort_size=expected["cohort_size"])
    keys = ["C", "u", "b", "lambda"]
    assert fit.converged
    assert estimates(fit) == pytest.approx([expected[key] for key in keys], abs=1e-5)
    assert [fit.se[n] for n in NAMES] == pytest.approx([expected["se"][k] for k in keys], rel=1e-3)
    assert fit.loglik == pytest.approx(expected["loglik_per_woman"], abs=1e-10)


@pytest.mark.parametrize(
    ("earlier", "published", "digits"),
    [(0, (20.436, 5.377, 0.885), 3), (15, (20.1528, 5.0955, 0.8740), 4)],
)
def test_coale_mcneil_fit_matches_rodriguez_and_trussell(real_data, earlier, published, digits):
    women = pd.read_stata(real_data / "surveys/wfs_colombia/co3539.dta", convert_categoricals=False)
    union = women["v109"].where(women["v109"] != 88)
    fit = fit_glg_survey(union, women["v010"] - earlier, lam=-(0.604**-0.5))
    # They standardise with the rounded constants 1.896 and 0.805, so convert as they do.
    _, beta, mu = fit.glg.to_coale_mcneil()
    sd = 1.896 / beta
    assert (mu + 0.805 * sd, sd, fit.C) == pytest.approx(published, abs=0.5 * 10**-digits)


@given(
    st.floats(0.3, 0.98),
    st.floats(21, 31),
    st.floats(2.5, 5.5),
    st.floats(-1.4, 0.3),
    st.integers(38, 49),
)
def test_recovers_the_parameters_of_an_exact_schedule(C, u, b, lam, last):
    fit = fit_glg(schedule(C, u, b, lam).loc[:last])
    assert fit.converged
    assert estimates(fit) == pytest.approx([C, u, b, lam], abs=1e-5)


def test_five_year_groups_by_width_or_by_interval():
    rates = schedule(ages=np.arange(15, 50, 5), width=5)
    intervals = rates.set_axis(pd.interval_range(15, 50, freq=5, closed="left"))
    for fit in (fit_glg(rates, width=5), fit_glg(intervals)):
        assert estimates(fit) == pytest.approx([0.8, 27, 4.5, -0.5], abs=1e-5)
    with pytest.raises(ValueError, match="width=5"):
        fit_glg(rates)


def test_intervals_of_a_tenth_of_a_year():
    rates = schedule(ages=np.linspace(15, 49.9, 350), width=0.1)
    assert estimates(fit_glg(rates, width=0.1)) == pytest.approx([0.8, 27, 4.5, -0.5], abs=1e-5)


def test_a_missing_age_is_unobserved_and_not_zero():
    rates = schedule()
    rates.loc[36:] = np.nan
    assert estimates(fit_glg(rates)) == pytest.approx([0.8, 27, 4.5, -0.5], abs=1e-5)


@given(st.floats(0.3, 1), st.floats(20, 33), st.floats(2.5, 6), st.floats(-1.5, 0))
def test_a_cohort_seen_only_to_24_is_unidentified(C, u, b, lam):
    with pytest.warns(UnidentifiedWarning):
        fit = fit_glg(schedule(C, u, b, lam).loc[:24], cohort_size=1e6)
    assert not fit.converged and fit.message.startswith("unidentified")
    assert 0 <= fit.C <= 1 and np.isfinite(estimates(fit)).all()
    assert set(fit.se.values()) == {np.inf}


def test_a_cohort_without_events_is_unidentified():
    with pytest.warns(UnidentifiedWarning, match="no events"):
        fit = fit_glg(pd.Series(0.0, AGES))
    assert (fit.C, fit.converged) == (0, False)
    assert fit.rates(AGES).eq(0).all()


@given(st.integers(0, 10**6), st.integers(1, 35))
def test_noise_never_gives_c_above_one_or_an_unflagged_nan(seed, ages):
    rng = np.random.default_rng(seed)
    rates = pd.Series(rng.dirichlet(np.full(ages + 1, 0.3))[:-1], AGES[:ages])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = fit_glg(rates, cohort_size=1000)
    assert 0 <= fit.C <= 1
    assert [w.category for w in caught] == [UnidentifiedWarning] * (not fit.converged)
    assert not fit.converged or np.isfinite([*estimates(fit), *fit.se.values()]).all()


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        (schedule() * 1000, "not per 1,000"),
        (schedule().mask(AGES == 20, -0.01), "age 20 is negative"),
        (pd.concat([schedule(0.3)] * 2), "given twice"),
        (schedule().rename(index=str), "indexed by age"),
    ],
)
def test_bad_rates_name_their_cause(rates, cause):
    with pytest.raises(ValueError, match=cause):
        fit_glg(rates)


@pytest.mark.slow
def test_an_unfinished_cohort_with_two_maxima_gets_the_higher(real_data):
    """Hungary's first births of 1985 have a lower maximum near C = 0.68 and lam = 2.3."""
    hungary = read_rates(real_data / HFD_2019, population="HUN")
    rates = lexis.surfaces(hungary)[1].loc[1985].dropna()

    def loglik(C, u, b, lam):
        p = schedule(C, u, b, lam, rates.index.to_numpy())
        return rates @ np.log(p) + (1 - rates.sum()) * np.log(1 - p.sum())

    lower, higher = (
        -minimize(lambda t: -loglik(*t), start, method="Nelder-Mead", bounds=BOUNDS, tol=1e-9).fun
        for start in ([0.68, 30, 3.9, 2.3], [0.95, 32, 8, 0.5])
    )
    with pytest.warns(UnidentifiedWarning, match="C ran to its upper bound"):
        fit = fit_glg(rates)
    assert fit.loglik > higher - 1e-9 > lower + 1e-5


@pytest.mark.filterwarnings("ignore::cohortlab.methods.schedules.glg_fit.UnidentifiedWarning")
def test_no_fit_of_an_unfinished_cohort_is_below_the_schedule_that_made_it():
    rng = np.random.default_rng(0)
    truths = rng.uniform([0.01, 28, 4, -1.5], [0.3, 40, 10, 0.5], (200, 4))
    surface = pd.DataFrame([schedule(*theta, AGES[:15]) for theta in truths])
    rest = 1 - surface.sum(axis=1)
    best = (surface * np.log(surface.clip(lower=1e-300))).sum(axis=1) + rest * np.log(rest)
    assert (fit_glg_many(surface)["loglik"] > best - 1e-6).all()
