import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from cohortlab import InputError
from cohortlab.datasets import fertility_records, singapore
from cohortlab.methods.parity import fertility_table, intercensal
from cohortlab.methods.parity.fertility_table import MOVES


@pytest.fixture(scope="module")
def residents():
    records = singapore.resident_records("bundled")
    return records.censuses.table, records.rates.table[MOVES]


def invented(seed, *, states=4, span=5, events=0.02):
    rng = np.random.default_rng(seed)
    ages = intercensal.AGES
    index = pd.MultiIndex.from_product([[2000, 2000 + span], ages], names=["year", "age"])
    censuses = pd.DataFrame(rng.dirichlet([8] * states, len(index)), index)
    index = pd.MultiIndex.from_product([range(2000, 2001 + span), ages], names=["year", "age"])
    return censuses, pd.DataFrame(events * rng.random((len(index), states - 1)) ** 4, index)


def as_printed(censuses, rates, alpha):
    """Equations 10-13 to the letter: hazard matrices, and one age group at a time."""
    first, last = censuses.index.unique("year")
    L, path = censuses.loc[first].to_numpy()[1:], []
    for year in range(first, last):
        K = []
        for group, f in zip(L, rates.loc[year].to_numpy()[1:], strict=True):
            m = f / group[:-1]
            M = np.diag([*m, 0]) - np.diag(m, k=1)
            K.append(np.ones(len(M)) @ (np.diag(group) - np.diag(group) @ M))
        w = (year + 1 - first) / (last - first)
        line = (1 - w) * censuses.loc[first] + w * censuses.loc[last]
        younger = [line.loc[[15, 20]].mean().to_numpy(), *K[:-1]]
        L = alpha.loc[year + 1].to_numpy() + (np.array(younger) + 4 * np.array(K)) / 5
        path.append(L)
    return np.concatenate(path)


def test_one_correction_per_period_carries_the_printed_recursion_to_the_census(residents):
    censuses, rates = residents
    two = censuses.loc[[1980, 1990]]
    found = intercensal.reconstruct(two, rates)
    assert (found.alpha.groupby("age").nunique() == 1).all(axis=None)
    assert np.allclose(as_printed(two, rates, found.alpha), found.shares.loc[1981:], 0, 1e-14)
    assert np.allclose(as_printed(two, rates, 0 * found.alpha), found.uncorrected, 0, 1e-14)


def test_singapore_meets_every_census_and_agrees_with_the_papers_least_squares(residents):
    censuses, rates = residents
    exact = intercensal.reconstruct(censuses, rates)
    adults = censuses.drop(15, level="age")
    assert np.allclose(exact.shares.loc[adults.index], adults, 0, 1e-14)
    searched = intercensal.reconstruct_by_least_squares(censuses, rates)
    assert np.allclose(searched.shares, exact.shares, 0, 1e-9)
    assert np.allclose(searched.alpha, exact.alpha, 0, 1e-9)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 10), st.sampled_from([0.02, 0.3]))
def test_any_reconstruction_conserves_women_and_meets_its_census(seed, states, span, events):
    censuses, rates = invented(seed, states=states, span=span, events=events)
    with warnings.catch_warnings(action="ignore"):
        shares = intercensal.reconstruct(censuses, rates).shares
    assert np.allclose(shares.sum(axis=1), 1, 0, 1e-12)
    assert np.allclose(shares.loc[2000 + span], censuses.loc[2000 + span].iloc[1:], 0, 1e-12)
    assert shares.min(axis=None) >= 0
    assert (fertility_table.hazards(shares.loc[2001 : 1999 + span], rates) <= 2).all(axis=None)


def test_the_constrained_solve_warns_and_is_the_least_change_that_slsqp_finds():
    censuses, rates = invented(1, states=3, span=3)
    censuses.loc[(slice(None), 30), :] = [0.5, 0.02, 0.48]
    rates.loc[(2001, 30), 1] = 0.5
    with pytest.warns(RuntimeWarning, match="2000-2003 .* 1 at year 200[12], age 30"):
        found = intercensal.reconstruct(censuses, rates)
    floor = np.pad(rates.loc[2001:2002].drop(15, level="age").to_numpy() / 2, [(0, 0), (0, 1)])
    closing = censuses.loc[2003].to_numpy()[1:]

    def path(free):
        free = free.reshape(-1, 2)
        alpha = pd.DataFrame(np.column_stack([-free.sum(axis=1), free]), found.alpha.index)
        return alpha.to_numpy().ravel(), as_printed(censuses, rates, alpha).ravel()

    # The path is affine, so its matrix can be read off from unit vectors.
    a0, p0 = path(np.zeros(36))
    A, P = (np.transpose(m) for m in zip(*(path(e) for e in np.eye(36)), strict=True))
    P = P - p0[:, None]
    same_each_year = np.tile(np.eye(12), (3, 1))
    miss = closing.ravel() - p0[-18:]
    steady = A @ same_each_year @ np.linalg.lstsq(P[-18:] @ same_each_year, miss)[0]
    independent = np.arange(18) % 3 > 0
    best = optimize.minimize(
        lambda x: ((a0 + A @ x - steady) ** 2).sum(),
        np.zeros(36),
        method="SLSQP",
        constraints=[
            optimize.LinearConstraint(P[:-18], floor.ravel() - p0[:-18], np.inf),
            optimize.LinearConstraint(P[-18:][independent], miss[independent], miss[independent]),
        ],
        options={"ftol": 1e-14},
    )
    assert np.allclose(found.alpha.to_numpy().ravel(), A @ best.x, 0, 1e-5)


def test_footnote_9_needs_its_half_to_be_the_taylor_series_of_the_logit():
    eps, x = 0.1, 0.099
    step = (x - eps) / (eps * (1 - eps))
    printed = special.logit(eps) + step - (1 - 2 * eps) * step**2
    assert abs(intercensal.extended_logit(np.array(x), eps) - special.logit(x)) < 1e-6
    assert abs(printed - special.logit(x)) > 4e-5


def test_it_beats_straight_lines_on_the_hidden_years_of_the_hfd(public):
    hfd, errors = fertility_records.hfd_records("public"), []
    for country in hfd.censuses.table.index.unique("population"):
        truth = hfd.censuses.table.loc[country]
        years = set(truth.index.unique("year"))
        for start in (y for y in years if y % 10 == 0 and years >= set(range(y, y + 11))):
            two = truth.loc[[start, start + 10]]
            hidden = truth.loc[start + 1 : start + 9].drop(15, level="age")
            ours = intercensal.reconstruct(two, hfd.rates.table.loc[country]).shares
            guesses = ours, intercensal.interpolate(two)
            errors.append([(g.loc[hidden.index] - hidden).abs().mean(axis=None) for g in guesses])
    ours, lines = np.transpose(errors)
    assert len(errors) == 26
    assert ours.mean() < 0.8 * lines.mean()
    assert (ours < lines).mean() > 0.8


def changed(table, row, value):
    table = table.copy()
    table.loc[row, 1] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c, r: (changed(c, (2005, 30), 0.9), r), "year 2005, age 30 sum to"),
        (
            lambda c, r: (changed(c, (2000, 25), -0.1), r),
            "of 1 at year 2000, age 25 is missing, neg",
        ),
        (lambda c, r: (c, changed(r, (2003, 40), -1)), "rate of 1 at year 2003, age 40"),
        (lambda c, r: (c, changed(r, (2003, 40), 5)), "year 2003, age 40 there are two or more"),
        (lambda c, r: (c, r.drop(2002)), "year 2002, age 20 is missing"),
        (lambda c, r: (c.drop((2005, 15)), r), "year 2005, age 15 is missing"),
        (lambda c, r: (c.rename({45: 47}), r), "age 47. Group"),
        (lambda c, r: (pd.concat([c, c.iloc[:1]]), r), "year 2000, age 15 are given twice"),
        (lambda c, r: (c.loc[[2000]], r), "Two censuses"),
        (lambda c, r: (c, r.iloc[:, 1:]), "4 states need 3"),
    ],
)
def test_bad_input_is_refused_by_its_cell(spoil, message):
    with pytest.raises(InputError, match=message):
        intercensal.reconstruct(*spoil(*invented(0)))
