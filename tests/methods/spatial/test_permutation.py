"""Permutation tests against one fit at a time, and against the level that they claim."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError, fit_spatial_error
from cohortlab.methods.spatial import permutation
from cohortlab.methods.spatial.area_change import contributions
from cohortlab.methods.spatial.permutation import permutation_tests, refit
from cohortlab.methods.spatial.spatial_filter import SpatialFilter

FORMULA = "y ~ x1 + x2 + x3"


@pytest.fixture
def case(oracle):
    folder = oracle / "spatial_error" / "irregular47"
    return pd.read_csv(folder / "data.csv"), pd.read_csv(folder / "neighbours.csv")


def fitted(data, pairs, formula=FORMULA):
    return fit_spatial_error(formula, data, pairs, weights="weight")


def noise(fit, lam, rng, count):
    shocks = rng.normal(size=(fit.nobs, count)) / np.sqrt(fit.wls.model.weights)[:, None]
    return np.linalg.solve(np.eye(fit.nobs) - lam * fit.neighbours.w.toarray(), shocks)


def test_many_fits_at_once_equal_one_at_a_time(case):
    data, pairs = case
    fit = fitted(data, pairs)
    drawn = noise(fit, 0.3, np.random.default_rng(0), 8)
    many = refit(fit, np.hsplit(drawn, 2), 0.3, 0.15, SpatialFilter(fit.neighbours))
    for y, root, z in zip(drawn.T, many.root, many.z(np.eye(4)), strict=True):
        one = fitted(data.assign(y=y), pairs)
        assert root == pytest.approx(np.sign(one.lam) * np.sqrt(one.lr), abs=0.02)
        np.testing.assert_allclose(z, one.tvalues, atol=0.1)  # Lambda is within 0.04 of its peak.


def test_rows_batches_and_units_change_nothing(case, monkeypatch):
    data, pairs = case
    first = permutation_tests(fitted(data, pairs), permutations=199).table
    monkeypatch.setattr(permutation, "_CELLS", 1000)
    other = data.sample(frac=1, random_state=0).eval("x1 = 1e6 * x1\nweight = weight / 1000")
    again = permutation_tests(fitted(other, pairs), permutations=199).table
    pd.testing.assert_series_equal(again["p"], first["p"])


def test_an_interval_leaves_out_zero_when_its_test_rejects(case):
    tests = permutation_tests(fitted(*case))
    limits = tests.conf_int()
    assert (limits["lower"] * limits["upper"] > 0).equals(tests.table["p"].drop("lambda") <= 0.05)
    assert (tests.critical(np.eye(4)) > 1.96).all()
    part = contributions(tests.fit, ["x2"], tests=tests).loc["x2"]
    np.testing.assert_allclose(part / part["estimate"], limits.loc["x2"] / tests.fit.params["x2"])


def test_with_many_areas_the_normal_rule_comes_back(oracle):
    folder = oracle / "spatial_error" / "lattice400"
    fit = fitted(pd.read_csv(folder / "data.csv"), pd.read_csv(folder / "neighbours.csv"))
    tests = permutation_tests(fit)
    assert len(tests.refits.root) == 2500
    np.testing.assert_allclose(tests.critical(np.eye(4)), 1.96, atol=0.12)


def test_no_deals_are_refused(case):
    with pytest.raises(InputError, match="at least 1"):
        permutation_tests(fitted(*case), permutations=0)


@pytest.mark.slow
def test_a_true_null_is_rejected_one_time_in_twenty_and_by_the_normal_rule_more_often(case):
    data, pairs = case
    rng, usual, ours = np.random.default_rng(0), [], []
    for seed, y in enumerate(noise(fitted(data, pairs), 0, rng, 300).T):
        table = data.assign(y=y, x4=rng.normal(size=47), x5=rng.normal(size=47))
        fit = fitted(table, pairs, f"{FORMULA} + x4 + x5")
        usual.append([*fit.pvalues, fit.lr_pvalue])
        ours.append(permutation_tests(fit, permutations=199, seed=seed).table["p"])
    usual, ours = np.array(usual) <= 0.05, np.array(ours) <= 0.05
    assert ours[:, :-1].mean() == pytest.approx(0.05, abs=0.016)  # Three standard errors
    assert ours[:, -1].mean() == pytest.approx(0.05, abs=0.038)
    assert usual[:, :-1].mean() > 0.07
