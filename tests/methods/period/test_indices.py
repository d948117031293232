import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cohortlab import InputError, decompose_tfr, fertility_indices, read_rates
from cohortlab.methods.core import lexis
from cohortlab.methods.period import frozen, indices, tempo
from cohortlab.readers import hfd

seeds = st.integers(0, 10**6)


def chain(q):
    """Rates by order of a cohort that takes at most one step a year, with probabilities q."""
    state, rates = np.eye(len(q) + 1)[0], []
    for step in q.T:
        rates.append(state[:-1] * step)
        state = state - np.append(rates[-1], 0) + np.append(0, rates[-1])
    return np.transpose(rates)


def population(seed, *, drift, orders=(1, 2, 3, 4), time="cohort"):
    rng = np.random.default_rng(seed)
    q, trend = rng.uniform(0.01, 0.15, (len(orders), 35)), rng.normal(0, drift, (len(orders), 35))
    rates = [chain(q * np.exp(trend * (c - 40))) for c in range(80)]
    index = pd.MultiIndex.from_product(
        [range(1920, 2000), orders, lexis.AGES], names=[time, "order", "age"]
    )
    return pd.Series(np.ravel(rates), index).reset_index(name="rate")


@settings(max_examples=8)
@given(seeds, st.sampled_from(["year", "cohort"]), st.sampled_from([(1, 2, 3, 4), (0, 1, 2)]))
def test_the_three_indices_agree_when_nothing_changes(seed, time, orders):
    rates = population(seed, drift=0, orders=orders, time=time)
    lifetime = rates.query(f"{time} == 1950 and order > 0")["rate"].sum()
    table = fertility_indices(rates).dropna()
    assert len(table) > 30
    np.testing.assert_allclose(table[["tfr", "tfr_s", "tfr_p"]], lifetime, rtol=1e-9)


@settings(max_examples=5)
@given(seeds, st.integers(1, 12))
def test_effects_add_to_the_change(seed, span):
    cohort = lexis.surfaces(population(seed, drift=0.01))
    split = frozen.decompose(cohort, 1990, 1990 + span)
    change, totals = split.loc["change"], indices.period_totals(cohort)
    observed = totals.loc[1990 + span] - totals.loc[1990]
    np.testing.assert_allclose(change.loc[["population", "hazard"], [1, 2, 3, 4]].sum(), observed)
    np.testing.assert_allclose(change.filter(like="hazard ", axis=0).sum(), change.loc["hazard"])
    np.testing.assert_allclose(change[[1, 2, 3, 4]].sum(axis=1), change["all"])


@settings(max_examples=5)
@given(seeds)
def test_frozen_hazards_end_at_that_years_life_table(seed):
    cohort = lexis.surfaces(population(seed, drift=0.01))
    path = frozen.frozen_totals(cohort, 1990)
    np.testing.assert_allclose(path.iloc[-1], indices.life_table_totals(cohort).loc[1990])


@pytest.mark.parametrize(
    ("option", "back"),
    [({}, [0, 1]), ({"hold": "cohort"}, [0]), ({"hold": "earlier"}, [1])],
)
def test_frozen_path_equals_a_cohort_by_cohort_loop(option, back):
    f = lexis.surfaces(population(3, drift=0.01))[1]
    S = 1 - f.cumsum(axis=1).shift(axis=1, fill_value=0)
    h = -np.log(1 - f / S)
    held = {x: np.mean([h.loc[1990 - b - x, x] for b in back]) for x in lexis.AGES}

    def rate(c, x):
        if c + x < 1990:
            return f.loc[c, x]
        start = max(15, 1990 - c)
        at_risk = S.loc[c, start] * np.exp(-sum(held[a] for a in range(start, x)))
        return at_risk * (1 - np.exp(-held[x]))

    expected = sum(rate(1995 - x, x) + rate(1994 - x, x) for x in lexis.AGES) / 2
    assert frozen.frozen_totals({1: f}, 1990, **option).loc[1995, 1] == pytest.approx(expected)


def test_the_newer_calls_freeze_as_the_paper_does():
    rates = population(3, drift=0.01)
    cohort = lexis.surfaces(rates)
    papers, mean = (frozen.frozen_totals(cohort, 1990, hold=hold) for hold in ("cohort", "mean"))
    effect = papers.loc[1995].sum() - papers.loc[1990].sum()
    assert decompose_tfr(rates, 1990, 1995).loc["all", "population"] == pytest.approx(effect)
    assert mean.loc[1995].sum() != pytest.approx(papers.loc[1995].sum())
    np.testing.assert_allclose(frozen.frozen_paths(cohort, [1990])[1990], papers.sum(axis=1))
    first = lexis.to_period(frozen.frozen_rates(cohort[1], 1990))
    assert first.loc[1995].sum() == pytest.approx(papers.loc[1995, 1])


@pytest.mark.parametrize(
    ("year", "hold", "cause"), [(1950, "mean", "data cover 1970-2014"), (1990, "last", "one of")]
)
def test_what_cannot_be_frozen_is_named(year, hold, cause):
    with pytest.raises(InputError, match=cause):
        frozen.frozen_totals(lexis.surfaces(population(3, drift=0)), year, hold=hold)


def test_bringing_marriages_forward_bounds_probabilities_and_keeps_totals():
    cohort = lexis.surfaces(population(4, drift=0, orders=(0, 1)))
    cohort[1][15] += 0.3  # More teenage mothers than wives
    cohort[1] *= 0.5
    reached = indices.bring_forward(cohort)
    assert reached[0].loc[1950, 50] == pytest.approx(cohort[0].loc[1950].sum())
    assert indices.parity_probabilities(cohort)[1].loc[1990, 15] == pytest.approx(1)
    table = indices.parity_table_totals(cohort).loc[1990]
    assert table.tolist() == pytest.approx([f.loc[1950].sum() for f in cohort.values()])


def test_large_families_make_the_open_order_repeatable():
    rates = population(5, drift=0, orders=(1, 2))
    rates.loc[rates["order"] == 2, "rate"] *= 3
    lifetime = rates.query("cohort == 1950")["rate"].sum()
    np.testing.assert_allclose(fertility_indices(rates).dropna(), lifetime)


def test_a_short_history_gives_the_tfr_and_says_what_it_cannot_give():
    rates = population(6, drift=0, time="year").query("year < 1930")
    with pytest.warns(UserWarning, match="36 years"):
        table = fertility_indices(rates)
    assert table["tfr"].notna().sum() == 10 and table["tfr_s"].isna().all()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: pd.concat([t, t.head(1)]), "cohort 1920, age 15, order 1 is given twice"),
        (lambda t: t.assign(rate=-t["rate"]), "negative rate"),
        (lambda t: t.query("age != 30"), "none follows 29"),
        (lambda t: t.query("order != 2"), "without a gap"),
        (lambda t: t.assign(rate=t["rate"] * 3), "Order 1: Rates sum above 1 in cohort 1920"),
        (lambda t: t.assign(population=t["cohort"] % 2), "2 populations"),
    ],
)
def test_bad_rates_name_their_cause(spoil, cause):
    with pytest.raises(ValueError, match=cause):
        fertility_indices(spoil(population(7, drift=0)))


def test_backcast_restores_orders_whose_shares_never_changed():
    whole = lexis.surfaces(population(8, drift=0))
    seen = {order: f.where(lexis.years_of(f) >= 1980) for order, f in whole.items()}
    extended = lexis.backcast_orders(seen, sum(whole.values()), 10)
    for order, f in extended.items():
        expected = whole[order].where(lexis.years_of(whole[order]) >= 1970)
        np.testing.assert_allclose(f, expected.loc[f.index])


def test_bongaarts_feeney_undoes_a_steady_delay():
    ages = np.array(lexis.AGES)
    curves = [0.9 * (1 - 0.2) * stats.norm.pdf(ages + 0.5, 29 + 0.2 * t, 3) for t in range(5)]
    rates = {1: pd.DataFrame(curves, columns=ages).rename_axis("year")}
    adjusted = tempo.bongaarts_feeney(indices.period_totals(rates), tempo.mean_ages(rates))
    np.testing.assert_allclose(adjusted.loc[1:3, 1], 0.9, rtol=1e-4)


class TestAgainstTheHFD:
    """Every population of the 2014 release. Its tables have 3 decimals, and its mean ages 2."""

    @pytest.fixture
    def table(self, real_data):
        return lambda name, stem: hfd.read_by_order(real_data / f"hfd/2014/{name}.txt", stem)

    @pytest.mark.filterwarnings("ignore:tfr_s and tfr_p")
    def test_tfr(self, real_data):
        rates = read_rates(real_data / "hfd/2014/asfrRR.txt")
        theirs = pd.read_csv(
            real_data / "hfd/2014/tfrRR.txt", sep=r"\s+", skiprows=2, index_col=[0, 1]
        )
        ours = pd.concat(
            {code: fertility_indices(r)["tfr"] for code, r in rates.groupby("population")}
        )
        assert len(ours) == len(theirs)
        # Half a unit of their last digit, and the same for 44 rates of five decimals.
        np.testing.assert_allclose(ours, theirs["TFR"][ours.index], rtol=0, atol=0.0005 + 44 * 5e-6)

    def test_tfr_by_order(self, real_data, table):
        rates, theirs = read_rates(real_data / "hfd/2014/cpfrRRbo.txt"), table("tfrRRbo", "tfr")
        by_code = rates.groupby("population")
        ours = pd.concat({code: indices.period_totals(lexis.surfaces(r)) for code, r in by_code})
        np.testing.assert_allclose(ours.loc[theirs.index], theirs, rtol=0, atol=0.001 + 1e-9)

    def test_patfr(self, table):
        conditional, theirs = table("mi", "m"), table("patfr", "patfr")
        codes = theirs.index.unique("population")
        ours = pd.concat({code: tempo.patfr(conditional.loc[code]) for code in codes})
        assert len(codes) == 22
        np.testing.assert_allclose(ours.loc[theirs.index], theirs, rtol=0, atol=0.0006)

    def test_bongaarts_feeney(self, table):
        tfr, mab, theirs = (
            table("tfrRRbo", "tfr"),
            table("mabRRbo", "mab"),
            table("adjtfrRRbo", "adjtfr"),
        )
        codes = theirs.index.unique("population")
        ours = pd.concat({c: tempo.bongaarts_feeney(tfr.loc[c], mab.loc[c]) for c in codes}).loc[
            theirs.index
        ]
        factor = (ours / tfr.loc[theirs.index]).to_numpy()
        rounding = 0.0005 + factor * (0.0005 + 0.005 * ours.to_numpy())
        assert len(codes) == 25
        assert (np.abs(ours - theirs).to_numpy() <= rounding).all()
