import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from cohortlab import GLG

shapes = st.one_of(st.floats(-2.5, 2.5), st.floats(-0.02, 0.02))


def by_shape(path):
    for (lam, u, b), rows in pd.read_csv(path).astype(float).groupby(["lambda", "u", "b"]):
        yield GLG(u, b, lam), rows


@pytest.mark.parametrize(("method", "column"), [("pdf", "pdf"), ("cdf", "cdf"), ("sf", "survival")])
def test_values_match_mpmath(oracle, method, column):
    for glg, rows in by_shape(oracle / "glg" / "values.csv"):
        np.testing.assert_allclose(
            getattr(glg, method)(rows["x"]), rows[column], rtol=1e-9, atol=1e-300
        )


def test_quantiles_match_mpmath(oracle):
    for glg, rows in by_shape(oracle / "glg" / "quantiles.csv"):
        np.testing.assert_allclose(glg.ppf(rows["p"]), rows["quantile"], rtol=0, atol=1e-8)


def test_moments_match_mpmath(oracle):
    for glg, rows in by_shape(oracle / "glg" / "moments.csv"):
        expected = rows[["mean", "variance", "skewness"]].iloc[0]
        np.testing.assert_allclose(
            [glg.mean(), glg.std() ** 2, glg.skewness()], expected, rtol=1e-9
        )


@given(shapes, st.floats(1e-6, 1 - 1e-6))
def test_quantile_inverts_the_cdf_and_the_tails_sum_to_one(lam, p):
    glg = GLG(27, 4, lam)
    age = glg.ppf(p)
    assert glg.cdf(age) == pytest.approx(p, rel=1e-7)
    assert glg.cdf(age) + glg.sf(age) == pytest.approx(1, abs=1e-12)


@given(shapes)
def test_cdf_is_the_integral_of_the_density(lam):
    glg = GLG(27, 4, lam)
    area, _ = integrate.quad(glg.pdf, 22, 33)
    assert area == pytest.approx(glg.cdf(33) - glg.cdf(22), abs=1e-9)


def test_coale_mcneil_conversion_gives_their_density_and_goes_back():
    alpha, beta, mu = 0.174, 0.2881, 6.06
    glg, x = GLG.from_coale_mcneil(alpha, beta, mu), np.arange(40.0)
    theirs = (
        beta / special.gamma(alpha / beta) * np.exp(-alpha * (x - mu) - np.exp(-beta * (x - mu)))
    )
    np.testing.assert_allclose(glg.pdf(x), theirs, rtol=1e-12)
    assert glg.to_coale_mcneil() == pytest.approx((alpha, beta, mu))
    assert (glg.mean(), glg.std()) == pytest.approx((11.36, 6.58), abs=0.01)  # As they publish them


@given(shapes)
def test_from_moments_has_those_moments(lam):
    glg = GLG.from_moments(28, 5, lam)
    assert (glg.mean(), glg.std()) == pytest.approx((28, 5))


@pytest.mark.parametrize("lam", [-1, -1e-5, 0, 1])
def test_ends_of_the_range(lam):
    glg = GLG(27, 4, lam)
    assert glg.cdf([-np.inf, np.inf]).tolist() == [0, 1]
    assert glg.pdf([-np.inf, np.inf]).tolist() == [0, 0]
    assert glg.ppf([0, 1]).tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("parameters", [(27, 0, -1), (27, -1, 0), (np.nan, 4, 0), (27, 4, np.inf)])
def test_impossible_parameters_are_refused(parameters):
    with pytest.raises(ValueError, match="finite parameters and b > 0"):
        GLG(*parameters)
