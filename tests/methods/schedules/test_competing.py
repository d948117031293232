import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import GLG, fit_glg
from cohortlab.methods.core import decrements
from cohortlab.methods.schedules.competing import fit_competing_glg, fit_latent_causes
from cohortlab.methods.schedules.correction import fit_corrected_glg, residual_pattern
from cohortlab.methods.schedules.glg_fit import UnidentifiedWarning

AGES = pd.RangeIndex(15, 50, name="age")
TRUTH = {"early": (0.25, 22, 2.5, -1.0), "late": (0.65, 31, 3.5, -0.3)}


def alone(C, *shape):
    return pd.Series(C * np.diff(GLG(*shape).cdf(np.arange(15, 51))), AGES)


def competing_causes():
    return dict(zip(TRUTH, decrements.recombine(alone(*t) for t in TRUTH.values()), strict=True))


def test_single_decrement_matches_preston_box_4_2(real_data):
    """US women in 1991 without neoplasms, as Preston, Heuveline and Guillot (2001) print it."""
    printed = [100000, 99220, 99068, 98992, 98915, 98700, 98467, 98198, 97866, 97462, 96969]
    printed += [96242, 95148, 93399, 90600, 86231, 79325, 68776, 52969]
    names = ["age", "deaths", "neoplasms", "lx", "ax"]
    box = pd.read_csv(real_data / "japan/preston41.dat", sep=r"\s+", names=names)
    dying = (box["lx"] - box["lx"].shift(-1, fill_value=0)) / 1e5
    other = decrements.single_decrement(dying, dying * (1 - box["neoplasms"] / box["deaths"]))
    np.testing.assert_allclose(1e5 * decrements.survivors(other), printed, rtol=0, atol=0.51)


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_causes_recombine_to_the_total_and_to_themselves(seed, count):
    rng = np.random.default_rng(seed)
    cells = rng.dirichlet(np.ones(35 * count + 1))[:-1] * (rng.random(35 * count) > 0.2)
    causes = [pd.Series(rates, AGES) for rates in cells.reshape(count, 35)]
    total = sum(causes)
    again = decrements.recombine(decrements.single_decrement(total, cause) for cause in causes)
    np.testing.assert_allclose(again, causes, atol=1e-12)
    np.testing.assert_allclose(sum(again), total, atol=1e-12)


def test_the_product_needs_the_starred_probabilities():
    total, half = pd.Series([0.36]), pd.Series([0.18])
    starred = decrements.single_decrement(total, half)[0]
    assert 1 - (1 - starred) ** 2 == pytest.approx(0.36)
    assert 1 - (1 - half[0]) ** 2 == pytest.approx(0.3276)  # As printed


@pytest.mark.parametrize("last", [49, 38])
def test_competing_fit_recovers_each_cause(last):
    causes = competing_causes()
    fit = fit_competing_glg({name: rates.loc[:last] for name, rates in causes.items()})
    for name, part in fit.causes.items():
        assert (part.C, part.u, part.b, part.lam) == pytest.approx(TRUTH[name], abs=1e-4)
    np.testing.assert_allclose(fit.rates(AGES)["total"], sum(causes.values()), atol=1e-6)


def test_standard_errors_of_a_cause_match_simulated_cohorts():
    causes, women = competing_causes(), 20_000
    cells = np.concatenate(list(causes.values()))
    draws = np.random.default_rng(1).multinomial(women, [*cells, 1 - cells.sum()], 4000) / women
    early, late = (pd.DataFrame(draws[:, i : i + 35], columns=AGES) for i in (0, 35))
    single = decrements.single_decrement(early + late, late)
    formula = decrements.single_decrement_covariance(sum(causes.values()), causes["late"]) / women
    ages = slice(10, 25)
    np.testing.assert_allclose(single.std()[ages], np.sqrt(np.diag(formula))[ages], rtol=0.05)
    fit = fit_competing_glg(causes, cohort_size=women).causes["late"]
    assert fit.se["C"] == pytest.approx(single.sum(axis=1).std(), rel=0.05)


def test_two_latent_causes_are_found_in_their_total():
    fit = fit_latent_causes(sum(competing_causes().values()))
    assert fit.converged
    for name, part in fit.causes.items():
        assert (part.C, part.u, part.b, part.lam) == pytest.approx(TRUTH[name], abs=1e-2)


def test_a_cause_above_the_total_is_refused():
    with pytest.raises(ValueError, match="between 0 and the rate of all causes"):
        decrements.single_decrement(pd.Series([0.1]), pd.Series([0.2]))


def test_unidentified_cohorts_give_no_correction():
    with pytest.warns(UnidentifiedWarning):
        assert residual_pattern([alone(*TRUTH["late"]).loc[:24]]) is None


def test_a_cohorts_own_residuals_correct_it_and_rho_finds_their_amount():
    rates = sum(competing_causes().values())
    pattern = residual_pattern([rates])
    plain_error = (fit_glg(rates).rates(AGES) - rates).abs().max()
    corrected = fit_corrected_glg(rates, pattern).rates(AGES)
    assert (corrected - rates)[1:-1].abs().max() < 0.1 * plain_error  # Left by interpolation
    assert fit_corrected_glg(rates, 0 * pattern, pattern / 2).rho == pytest.approx(2, rel=0.05)
