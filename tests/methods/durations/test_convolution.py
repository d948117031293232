"""Dependent waits: the distribution, its fit, the convolution and the way back."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from cohortlab import GLG, InputError
from cohortlab.methods.durations.convolution import convolve, invert, moments, recover
from cohortlab.methods.durations.spells import MixedUnitsWarning, Spells
from cohortlab.methods.durations.stages import Stages
from cohortlab.methods.durations.survey import Design
from cohortlab.methods.durations.wait_fit import choose_degree, fit_wait
from cohortlab.methods.durations.waits import Wait

ONSET = GLG(23, 3.5, -0.4)
WAIT = Wait(0.4, 0.6, (0.8, -0.7, 0.4), logit=(1.5, -1.0), span=(15, 37))
TRUTH = {"theta": 0.4, "log_c": np.log(0.6), "v0": 0.8, "v1": -0.7, "v2": 0.4}
ODDS = {"logit0": 1.5, "logit1": -1.0}


def simulate(n, seed, *, step=1 / 12, wait=WAIT, trend=0.0):
    """Histories drawn with scipy's generalized gamma, recorded in completed units of `step`."""
    rng, k = np.random.default_rng(seed), wait.theta**-2
    a, cohort = ONSET.ppf(rng.random(n)), rng.integers(1950, 1971, n)
    power = wait.theta / wait.c
    years = stats.gengamma(k, power, scale=k ** (-1 / power)).rvs(n, random_state=rng)
    years *= np.exp(wait.scale(a) + trend * (cohort - 1960) / 10)
    b = np.where(rng.random(n) < wait.progression(a), a + years, np.nan)
    ages = pd.DataFrame({"a": a, "b": b, "interview": rng.uniform(20, 48, n)})
    ages = (np.floor(ages.where(ages.le(ages["interview"], axis=0)) / step) + 0.5) * step
    return ages.assign(step=step, cohort=cohort)


def assert_recovered(fit, truth):
    truth = pd.Series(truth)
    assert list(fit.params.index) == list(truth.index)
    assert ((fit.params - truth).abs() < 3 * fit.se).all(), fit.params
    assert (fit.se < 0.25).all()


def equation_15(t, theta, c, v, sign):
    k, s = theta**-2, np.exp(sign * v) * t
    front = abs(theta) * k**k / (c * special.gamma(k))
    return front * s ** (1 / (c * theta) - 1) * np.exp(-v - k * s ** (theta / c))


@pytest.mark.parametrize("theta", [-0.8, 0.3, 1.0])
def test_misprint_in_equations_15_and_16(theta):
    t = np.array([0.05, 1, 30])
    np.testing.assert_allclose(
        Wait(theta, 0.8, (0.2, 0.4)).pdf(t, 35), equation_15(t, theta, 0.8, 0.6, -1), rtol=1e-10
    )
    for sign, mass in [(-1, 1), (1, np.exp(-1.2))]:
        found = integrate.quad(equation_15, 0, np.inf, (theta, 0.8, 0.6, sign))[0]
        assert found == pytest.approx(mass)


@pytest.mark.parametrize(
    ("theta", "peer"),
    [(0, stats.lognorm(0.5)), (1, stats.weibull_min(2)), (0.5, stats.gamma(4, scale=1 / 4))],
)
def test_special_cases_match_scipy_in_both_tails(theta, peer):
    wait, t = Wait(theta, 0.5, (0.0,)), np.array([-1, 0, 1e-3, 0.3, 2, 20])
    np.testing.assert_allclose(wait.pdf(t, 25), peer.pdf(t), rtol=1e-9)
    np.testing.assert_allclose(wait.cdf(t, 25), peer.cdf(t), rtol=1e-9)
    np.testing.assert_allclose(wait.ppf([0.01, 0.9], 25), peer.ppf([0.01, 0.9]))


@pytest.mark.parametrize("wait", [WAIT, Wait(-0.8, 0.5, (0.1,)), Wait(0.7, 1.3, (1.0, -0.6))])
def test_the_convolution_against_adaptive_quadrature(wait):
    def married_by(z):
        return integrate.quad(lambda x: ONSET.pdf(x) * wait.cdf(z - x, x), 0, z, limit=200)[0]

    ages = [14, 20, 26, 35, 49]
    expected = [married_by(z + 1) - married_by(z) for z in ages]
    np.testing.assert_allclose(convolve(ONSET, wait, ages), expected, rtol=3e-3, atol=0)


def test_an_exponential_wait_rebuilds_coale_and_mcneil():
    schedule, ages = GLG(24, 3, -1.287), np.arange(18, 60)
    parts = Stages(schedule, 1)
    found = convolve(parts.entry, Wait(1, 1, (-np.log(parts.rates[0]),)), ages)
    np.testing.assert_allclose(found, schedule.cdf(ages + 1) - schedule.cdf(ages), atol=1e-6)


@given(
    st.floats(18, 30), st.floats(2, 5), st.floats(-1.3, 0.3), st.floats(-0.8, 1), st.floats(-1, 0.3)
)
def test_convolving_and_inverting_returns_the_start(u, b, lam, theta, slope):
    wait = Wait(theta, 0.6, (0.6, slope), span=(15, 40))
    found = invert(0.8 * convolve(GLG(u, b, lam), wait, range(15, 45)), wait)
    estimates = [found.C, found.glg.u, found.glg.b, found.glg.lam]
    assert estimates == pytest.approx([0.8, u, b, lam], abs=1e-4)


def test_progression_puts_back_the_women_who_stop():
    ages = np.arange(10, 60)
    wait = replace(WAIT, logit=(0.0,))
    found = invert(0.4 * convolve(ONSET, wait, ages), wait).earlier(everyone=True)
    np.testing.assert_allclose(found, 0.8 * (ONSET.cdf(ages + 1) - ONSET.cdf(ages)), atol=1e-6)


@pytest.mark.parametrize("step", [1 / 12, 1])
def test_censored_histories_give_back_their_parameters(step):
    spells = Spells.between(simulate(12_000, 1, step=step), "a", "b")
    assert_recovered(fit_wait(spells, 2), TRUTH | ODDS)


def test_a_sample_of_those_who_finished_is_conditioned_on_that():
    spells = Spells.between(simulate(20_000, 2).dropna(), "a", "b")
    assert spells.truncated
    assert_recovered(fit_wait(spells, 2), TRUTH)


def test_the_cohort_term_is_recovered():
    spells = Spells.between(simulate(12_000, 3, trend=0.3), "a", "b")
    assert_recovered(fit_wait(spells, 2, cohort=True), TRUTH | {"cohort": 0.3} | ODDS)


def test_weights_undo_a_sample_that_favours_short_waits():
    women = simulate(30_000, 4)
    quick = women["b"] - women["a"] < 2
    sample = women.assign(weight=np.where(quick, 1, 4))[quick | (women.index % 4 == 0)]
    assert_recovered(fit_wait(Spells.between(sample, "a", "b"), 2), TRUTH | ODDS)
    unweighted = fit_wait(Spells.between(sample.drop(columns="weight"), "a", "b"), 2)
    assert unweighted.params["v0"] < TRUTH["v0"] - 0.3


def test_complete_waits_match_scipys_maximum_likelihood():
    years = stats.gengamma(2, 1.5, scale=2).rvs(1000, random_state=np.random.default_rng(0))
    k, power, _, scale = stats.gengamma.fit(years, 2, 1.5, floc=0, scale=2)
    women = pd.DataFrame({"a": 20.0, "b": 20 + years, "step": 1e-3})
    wait = fit_wait(Spells.between(women, "a", "b")).wait
    expected = [k**-0.5, k**-0.5 / power, np.log(scale) + np.log(k) / power]
    assert [wait.theta, wait.c, *wait.v] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("kept", [[], ["b"]])
def test_standard_errors_match_the_scatter_between_samples(kept):
    samples = (simulate(1500, seed).dropna(subset=kept) for seed in range(60))
    fits = [fit_wait(Spells.between(women, "a", "b"), 2) for women in samples]
    scatter, se = pd.DataFrame(f.params for f in fits).std(), pd.DataFrame(f.se for f in fits)
    np.testing.assert_allclose(se.mean(), scatter, rtol=0.28)  # Three times the error of an SD.
    # In a simple random sample, the sandwich and the Hessian estimate the same variance.
    np.testing.assert_allclose(pd.DataFrame(f.design_effect for f in fits).mean(), 1, atol=0.1)


def test_copies_within_a_cluster_add_no_information():
    women = simulate(1500, 5).assign(cluster=range(1500))
    once, thrice = (fit_wait(Spells.between(pd.concat([women] * n), "a", "b"), 1) for n in (1, 3))
    np.testing.assert_allclose(thrice.se, once.se, rtol=0.02)
    np.testing.assert_allclose(thrice.design_effect, 3 * once.design_effect, rtol=0.02)


@pytest.mark.parametrize("degree", [0, 2])
def test_likelihood_ratios_find_the_degree(degree):
    women = simulate(10_000, 6, wait=replace(WAIT, v=WAIT.v[: degree + 1]))
    assert choose_degree(Spells.between(women, "a", "b"))[0] == degree


def test_the_bootstrap_has_the_variance_of_the_design():
    rng = np.random.default_rng(7)
    table = pd.DataFrame(
        {"stratum": rng.integers(8, size=400), "cluster": rng.integers(3, size=400)}
    )
    design, values = Design.of(table), rng.normal(1, 1, (400, 1))
    totals = [design.resample(rng) @ values[:, 0] for _ in range(10_000)]
    assert np.var(totals) == pytest.approx(design.covariance(values)[0, 0], rel=0.05)
    assert np.mean(totals) == pytest.approx(values.sum(), rel=0.005)


def test_one_newton_step_is_nearly_the_refit():
    spells = Spells.between(simulate(6000, 8), "a", "b")
    fit, factor = fit_wait(spells, 1), spells.design.resample(np.random.default_rng(8))
    stepped, refit = fit.reweighted(factor), fit_wait(spells.reweighted(factor), 1).wait
    assert (np.abs(np.subtract(stepped.v, refit.v)) < 0.2 * fit.se[["v0", "v1"]]).all()


def test_counts_and_schedules_of_five_women_on_paper():
    women = pd.DataFrame(
        [[20, 22, 40], [21, 21, 25], [24, 30, 40], [23, np.nan, 25], [25, 24, 40]],
        columns=["a", "b", "interview"],
    )
    spells = Spells.between(women, "a", "b")
    assert list(spells.counts().values()) == [3, 1, 1, 1]
    assert Spells.between(women, "a", "b", shortest=0.5).counts()["left out"] == 2
    later = spells.schedules(35)["later"]
    # Of the two finishers watched beyond 30, one finished then. The others share the other half.
    assert later[later > 0].to_dict() == pytest.approx({21: 1 / 4, 22: 1 / 4, 30: 1 / 2})


@pytest.mark.parametrize("kept", [[], ["a"], ["a", "b"]])
def test_schedules_make_up_for_young_interviews_whoever_was_sampled(kept):
    spells = Spells.between(simulate(60_000, 10).dropna(subset=kept), "a", "b")
    onsets = np.arange(0.005, 45, 0.01)
    going_on = ONSET.pdf(onsets) * WAIT.progression(onsets)
    truth = WAIT.cdf(np.arange(10, 46)[:, None] - onsets, onsets) @ going_on
    found = spells.schedules(45)["later"].cumsum()
    np.testing.assert_allclose(found, truth[1:] / truth[-1], atol=0.01)


def test_margins_match_the_scatter_between_samples():
    def difference(seed, replicates):
        spells = Spells.between(simulate(1500, seed), "a", "b")
        return recover(spells, fit_wait(spells, 2), replicates=replicates).summary

    errors = pd.DataFrame([difference(seed, 0).loc["difference"] for seed in range(30)])
    assert (errors.mean().abs() < 3 * errors.sem()).all()
    # An SD from 30 samples is itself uncertain by 13%, and one from 100 replicates by 7%.
    np.testing.assert_allclose(difference(30, 100).loc["margin"], 1.96 * errors.std(), rtol=0.35)


def test_independence_narrows_the_inferred_schedule_when_late_starters_are_quick():
    spells = Spells.between(simulate(20_000, 9), "a", "b")
    right, naive = (recover(spells, fit_wait(spells, d), replicates=0) for d in (2, 0))
    assert abs(right.summary.loc["difference", "sd"]) < 0.1
    assert naive.summary.loc["difference", "sd"] < -0.4
    assert moments(right.curves["actual"]).equals(right.summary.loc["actual"])


def test_data_that_cannot_carry_a_fit_are_refused():
    with pytest.raises(InputError, match="a fit needs 50"):
        fit_wait(Spells.between(simulate(40, 0), "a", "b"))
    same = pd.DataFrame({"a": [20.0] * 80, "b": 22.0})
    with pytest.raises(InputError, match="vary too little"):
        fit_wait(Spells.between(same, "a", "b"))
    with pytest.raises(InputError, match="year of birth"):
        fit_wait(Spells.between(simulate(400, 0).drop(columns="cohort"), "a", "b"), cohort=True)
    with pytest.raises(InputError, match="six or more ages"):
        invert(pd.Series([0.1, 0.2], [20, 21]), WAIT)
    with pytest.raises(InputError, match="No GLG"):
        invert(convolve(ONSET, WAIT, range(12, 20)), WAIT)


@pytest.mark.parametrize("kept", [[], ["a", "b"]])
@pytest.mark.parametrize("step", [1 / 12, 1])
def test_every_woman_with_the_earlier_event_is_counted(kept, step):
    women = simulate(3000, 11, step=step).dropna(subset=kept)
    women = women.assign(weight=np.sign(women.index % 50))
    spells = Spells.between(women, "a", "b", shortest=0.5)
    counts = spells.counts()
    assert counts["finished"] + counts["still waiting"] + counts["left out"] == women["a"].count()
    assert all(spells.left_out().values())


def test_whole_years_pooled_with_months_draw_a_warning():
    months, years = simulate(900, 12), simulate(200, 13, step=1)
    pooled = pd.concat([months, years])
    with pytest.warns(MixedUnitsWarning, match="different units"):
        Spells.between(pooled, "a", "b")
    with pytest.warns(MixedUnitsWarning, match="both ages in whole years"):
        Spells.between(pooled.drop(columns="step"), "a", "b")
    with warnings.catch_warnings(action="error"):
        for women in (months, years, np.round(12 * months) / 12, np.round(2 * months) / 2):
            Spells.between(women.assign(step=women["step"].max() or 0.5), "a", "b")


def test_a_schedule_that_starts_abruptly_is_inverted():
    """A delayed exponential is the GLG's limit, and lies beyond the shapes that are searched."""
    onsets, ages = np.arange(16.005, 80, 0.01), pd.RangeIndex(10, 70)
    shares = stats.expon(16, 5).pdf(onsets) * 0.01
    later = np.diff(WAIT.cdf(np.arange(10, 71)[:, None] - onsets, onsets) @ shares)
    found = invert(pd.Series(later, ages), WAIT).glg
    assert [found.mean(), found.std()] == pytest.approx([21, 5], abs=0.1)


def test_a_bootstrap_that_fails_says_why():
    ages = np.repeat([20.0, 22, 24, 26, 28, 30], [60, 60, 60, 60, 1, 1])
    women = pd.DataFrame({"a": ages - np.random.default_rng(0).gamma(4, 0.3, len(ages)), "b": ages})
    spells = Spells.between(women, "a", "b")
    found = recover(spells, fit_wait(spells), replicates=20)
    assert found.summary.loc["margin"].isna().all() and "could not be inverted" in found.no_interval
