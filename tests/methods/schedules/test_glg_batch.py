"""Batch fits against single ones, and the derivatives that both rest on."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from cohortlab import GLG, fit_glg, fit_glg_many
from cohortlab.datasets import hfd_panel
from cohortlab.methods.core.multinomial import Cells
from cohortlab.methods.schedules import competing, glg_batch
from cohortlab.methods.schedules.glg_fit import NAMES, UnidentifiedWarning
from cohortlab.methods.schedules.glg_likelihood import Sample, compete, glg_schedule, likelihood

AGES, EDGES = np.arange(15, 50), np.arange(15.0, 51)
ERRORS = [f"se_{name}" for name in NAMES]


@pytest.fixture(scope="module")
def surface():
    """Noisy cohorts: finished, cut, begun late, with a gap, without events and never seen."""
    rng, rows = np.random.default_rng(7), []
    for _ in range(24):
        C, *shape = rng.uniform([0.2, 22, 2.5, -1.4], [0.95, 31, 5, 0.3])
        shares = C * np.diff(GLG(*shape).cdf(EDGES))
        rates = rng.multinomial(50_000, [*shares, 1 - shares.sum()])[:-1] / 50_000
        rows.append(np.where(rng.choice([24, 30, 36, 49]) >= AGES, rates, np.nan))
    table = pd.DataFrame(rows, range(1950, 1974), AGES)
    table.loc[1950, :18] = table.loc[1951, 22] = table.loc[1952] = np.nan
    table.loc[1953] = 0.0
    return table


@pytest.mark.parametrize("lam", [None, -1.287])
def test_a_batch_equals_its_single_fits(surface, lam, monkeypatch):
    monkeypatch.setattr(glg_batch, "_BLOCK", 7)
    sizes = pd.Series(np.linspace(1e4, 1e5, len(surface)), surface.index)
    batch = fit_glg_many(surface, cohort_size=sizes[::-1], lam=lam)
    assert batch.index.equals(surface.index)
    assert 10 < batch["converged"].sum() < len(surface) - 2
    for cohort, row in batch.iterrows():
        with warnings.catch_warnings(action="ignore", category=UnidentifiedWarning):
            single = fit_glg(surface.loc[cohort], cohort_size=sizes[cohort], lam=lam)
        assert (row["converged"], row["message"]) == (single.converged, single.message)
        assert row[ERRORS].tolist() == pytest.approx(list(single.se.values()), rel=1e-4)
        if single.converged:
            expected = [getattr(single, name) for name in (*NAMES, "loglik")]
            assert row[[*NAMES, "loglik"]].tolist() == pytest.approx(expected, abs=1e-6)
    assert batch["C"].between(0, 1).all()


def test_a_batch_matches_the_sixty_digit_oracle(oracle):
    cases = sorted((oracle / "glg_fit").iterdir())
    rates = pd.DataFrame([pd.read_csv(c / "data.csv", index_col="age")["rate"] for c in cases])
    expected = pd.json_normalize([json.loads((c / "expected.json").read_text()) for c in cases])
    batch = fit_glg_many(rates, cohort_size=expected["cohort_size"].to_numpy())
    keys = ["C", "u", "b", "lambda"]
    np.testing.assert_allclose(batch[list(NAMES)], expected[keys], rtol=0, atol=1e-5)
    np.testing.assert_allclose(batch[ERRORS], expected[[f"se.{k}" for k in keys]], rtol=1e-3)
    np.testing.assert_allclose(batch["loglik"], expected["loglik_per_woman"], rtol=0, atol=1e-10)


def test_a_table_without_rows_gives_one_without_rows(surface):
    assert fit_glg_many(surface[:0]).empty


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t * 1000, "Cohort 1950: .*not per 1,000"),
        (lambda t: -t, "Cohort 1950: .* negative"),
        (lambda t: t.iloc[:, ::5], "each single age"),
        (lambda t: t.rename(columns=str), "ages in whole years"),
    ],
)
def test_a_bad_table_names_its_cause(surface, spoil, cause):
    with pytest.raises(ValueError, match=cause):
        fit_glg_many(spoil(surface))


def test_a_missing_cohort_size_is_refused(surface):
    with pytest.raises(ValueError, match="for cohort 1951"):
        fit_glg_many(surface, cohort_size=pd.Series({1950: 1e4}))


def test_two_cause_fits_in_a_batch_equal_single_ones(surface):
    some = surface.loc[1953:1960]
    batch = competing.fit_latent_many(some)
    fitted = competing.latent_rates(batch[competing.LATENT_NAMES].to_numpy(), AGES)
    for (cohort, row), rates in zip(batch.iterrows(), fitted, strict=True):
        with warnings.catch_warnings(action="ignore", category=UnidentifiedWarning):
            single = competing.fit_latent_causes(some.loc[cohort])
        assert single.causes["late"].loglik == pytest.approx(row["loglik"], abs=1e-6)
        seen = some.loc[cohort].notna()
        np.testing.assert_allclose(single.rates(AGES)["total"][seen], rates[seen], atol=1e-4)
    assert (batch["loglik"] >= fit_glg_many(some)["loglik"] - 1e-9).all()


def test_rounding_does_not_choose_among_the_maxima_of_two_causes(public):
    rates = hfd_panel.cohort_rates("public").table.query("order == 1 and 15 <= age < 35")
    cohorts = rates.pivot(index=["population", "cohort"], columns="age", values="rate")
    rng = np.random.default_rng(0)
    for rough in [("BLR", 1970), ("EST", 1960), ("HUN", 1955), ("HUN", 1965)]:
        copies = cohorts.loc[rough].to_numpy() * rng.normal(1, 1e-14, (6, 20))
        fits = competing.fit_latent_many(pd.DataFrame(copies, columns=cohorts.columns))
        assert np.ptp(fits["loglik"]) < 1e-9


def test_derivatives_of_two_causes_match_differences_of_the_plain_formula():
    f = 0.6 * np.diff(GLG(27, 4, -0.5).cdf(EDGES))
    sample = Sample.from_cells(Cells.from_rates(pd.Series(f, AGES)))

    def plain(theta):
        one, two = (1 - C * GLG(*shape).cdf(EDGES) for C, *shape in theta.reshape(2, 4))
        p = -np.diff(one * two)
        return f @ np.log(p) + (1 - f.sum()) * np.log(1 - p.sum())

    def ours(theta):
        both = compete(*(glg_schedule(part, EDGES) for part in theta.reshape(2, 1, 4)))
        return likelihood(sample, theta[None], both)

    theta = np.array([0.2, 22, 2.5, -1.0, 0.6, 30, 4, 0.004])
    point = ours(theta)
    assert point.loglik[0] == pytest.approx(plain(theta), abs=1e-12)
    np.testing.assert_allclose(point.score[0], optimize.approx_fprime(theta, plain), atol=1e-6)
    hessian = optimize.approx_fprime(theta, lambda t: ours(t).score[0], 1e-6)
    np.testing.assert_allclose(-point.information[0], hessian, atol=1e-4)
