"""Every closed form of paper 5's first half against quadrature, and its misprints."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from cohortlab import GLG
from cohortlab.methods.durations.stages import MarriageMarket, Stages, fit_market

ALPHA, BETA, MU = 0.174, 0.2881, 6.06
STANDARD = GLG.from_coale_mcneil(ALPHA, BETA, MU)
RATES = [(0.4,), (0.4, 0.4), (0.174, 0.4621), (5.0, 0.1), (0.4, 0.649), (0.4, 0.651)]
RATES += [(0.4, 0.4 + gap) for gap in (1e-3, 1e-7, 1e-11, 1e-15)]


def area(f, start=0, end=np.inf, **options):
    return integrate.quad(f, start, end, epsabs=0, epsrel=1e-11, limit=400, **options)[0]


def add(first, second, total, mode):
    """The convolution integral, split where its mass lies."""
    points = [0.05, 0.5, 5, *(t for t in total - mode + np.array([-10, 0, 10]) if t > 0)]
    return area(lambda t: first(total - t) * second(t), 0, max(total, 0) + 100, points=points)


def exponentials(rates):
    """The density and the survivor function of a sum of one or two exponential waits."""
    slow, fast = min(rates), max(rates)

    def second(t):
        return (len(rates) - 1) * slow * t * np.exp(-slow * t) * special.exprel((slow - fast) * t)

    return (
        lambda t: fast * second(t) if len(rates) == 2 else slow * np.exp(-slow * t),
        lambda t: np.exp(-slow * t) + second(t),
    )


def normal(x):
    return np.exp(-(((x - 20) / 2) ** 2) / 2) / np.sqrt(8 * np.pi)


@pytest.mark.parametrize("m", [1, 3, 12])
@pytest.mark.parametrize("schedule", [STANDARD, GLG(8, 3, -0.3)])
def test_entry_and_waits_convolve_to_the_schedule_far_into_both_tails(schedule, m):
    parts = Stages(schedule, m)
    for age in (-6, 8, 30, 150):
        found = add(parts.entry.pdf, parts.wait_pdf, age, parts.entry.u)
        assert found == pytest.approx(schedule.pdf(age), rel=1e-8, abs=0)


@pytest.mark.parametrize("m", [1, 2, 5])
def test_equations_3_to_6_as_printed(m):
    parts, x, k = Stages(STANDARD, m), np.array([0.5, 3, 9, 20]), ALPHA / BETA
    u, b, lam = STANDARD.u, STANDARD.b, STANDARD.lam
    top, z = special.gamma(k + m), (x - u) / b
    ratio = top / special.gamma(k) / special.factorial(m - 1)
    three = BETA / top * np.exp(-(ALPHA + m * BETA) * (x - MU) - np.exp(-BETA * (x - MU)))
    four = BETA * ratio * (1 - np.exp(-BETA * x)) ** (m - 1) * np.exp(-ALPHA * x)
    five = -lam / (b * top) * k ** (k + m) * np.exp((k + m) * lam * z - k * np.exp(lam * z))
    six = -lam / b * ratio * (1 - np.exp(lam * x / b)) ** (m - 1) * np.exp(x / (b * lam))
    np.testing.assert_allclose([three, five], [parts.entry.pdf(x)] * 2, rtol=1e-10)
    np.testing.assert_allclose([four, six], [parts.wait_pdf(x)] * 2, rtol=1e-10)


def test_moments_of_the_entry_age_by_quadrature():
    entry, k = Stages(STANDARD, 3).entry, ALPHA / BETA + 3
    mean = area(lambda x: x * entry.pdf(x), -30, 90)
    variance = area(lambda x: (x - mean) ** 2 * entry.pdf(x), -30, 90)
    assert mean == pytest.approx(MU - special.digamma(k) / BETA)
    assert variance == pytest.approx(special.polygamma(1, k) / BETA**2)


def test_misprint_in_the_moments_of_the_waits():
    parts = Stages(STANDARD, 3)
    mean = area(lambda t: t * parts.wait_pdf(t))
    assert mean == pytest.approx(9.244138) == sum(1 / parts.rates)
    assert area(lambda t: (t - mean) ** 2 * parts.wait_pdf(t)) == pytest.approx(
        sum(parts.rates**-2)
    )
    assert pytest.approx(3.999, abs=5e-4) == 3 / (ALPHA + 2 * BETA)


def test_the_entry_age_tends_to_a_normal():
    m, z = 10**6, np.linspace(-3, 3, 7)
    entry = Stages(STANDARD, m).entry
    found = entry.cdf(entry.mean() + z / (BETA * m**0.5))
    np.testing.assert_allclose(found, special.ndtr(z), atol=1e-4)


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("age", [-20, 8, 18, 24, 60, 400])
def test_markets_against_quadrature_as_rates_meet_and_in_the_tails(rates, age):
    market, (pdf, sf) = MarriageMarket(20, 2, rates), exponentials(rates)
    density, size = add(normal, pdf, age, 20), add(normal, sf, age, 20)
    married = add(lambda x: special.ndtr((x - 20) / 2), pdf, age, 20)
    found = [f(age) for f in (market.pdf, market.size, market.hazard, market.cdf, market.sf)]
    expected = [density, size, density / size, married, size + special.ndtr((20 - age) / 2)]
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_the_hazard_survives_where_the_market_underflows():
    assert MarriageMarket(20, 2, (0.4, 0.9)).hazard(5000) == pytest.approx(0.4)


def test_misprints_in_equation_12_and_its_hazard():
    h, market = MarriageMarket(20, 2, (0.4,)).size, MarriageMarket(20, 2, (0.4, 0.4))
    printed, corrected = 2 * 0.4**2 * (-1.8 * h(18) + stats.norm.pdf([-1.8, -1]))
    assert printed == pytest.approx(-0.038166, abs=5e-7)
    assert corrected == pytest.approx(add(normal, exponentials((0.4, 0.4))[0], 18, 20))
    size = h(24) + market.pdf(24) / 0.4
    assert h(24) / size == pytest.approx(0.468, abs=5e-4)
    assert market.pdf(24) / size == pytest.approx(0.212695, abs=5e-7) == market.hazard(24)


@given(st.floats(0.2, 8), st.lists(st.floats(0.01, 20), min_size=1, max_size=2))
def test_any_market_is_a_distribution(sigma, rates):
    market, ages = MarriageMarket(20, sigma, tuple(rates)), np.linspace(-50, 200, 251)
    assert (np.diff(market.cdf(ages)) > -1e-12).all()
    np.testing.assert_allclose(market.cdf(ages) + market.sf(ages), 1, atol=1e-12)
    assert ((market.hazard(ages) > 0) & (market.hazard(ages) <= min(rates) * (1 + 1e-9))).all()


@pytest.mark.parametrize(("means", "equal"), [((4,), False), ((3, 3), True), ((5, 2), False)])
def test_a_market_is_recovered_from_simulated_marriages(means, equal):
    rng, n = np.random.default_rng(5), 2_000_000
    ages = rng.normal(20, 1.5, n) + sum(rng.exponential(mean, n) for mean in means)
    rates = 0.9 * pd.Series(np.bincount(ages.astype(int)) / n).loc[12:49]
    C, market = fit_market(rates, waits=len(means), equal=equal)
    found = [C, market.mu, market.sigma, *(1 / np.array(market.rates))]
    assert found == pytest.approx([0.9, 20, 1.5, *means], rel=0.02)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Stages(GLG(25, 4, 0.3), 2),
        lambda: Stages(STANDARD, 0),
        lambda: MarriageMarket(20, 0, (1,)),
        lambda: MarriageMarket(20, 2, (1, 1, 1)),
        lambda: MarriageMarket(20, 2, (-1,)),
    ],
)
def test_impossible_parameters_are_refused(make):
    with pytest.raises(ValueError, match=r"lam < 0|waits|sigma"):
        make()
