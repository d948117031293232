import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.methods.core.multistate import multistate_table

FORMS = ["pi", "linear", "exponential"]
PAIRS = pd.MultiIndex.from_tuples([("a", "b"), ("b", "a"), ("a", "dead"), ("b", "dead")])


def random_rates(seed, step=1):
    index = pd.MultiIndex.from_product([[2000, 2001], range(20, 40, step)], names=["year", "age"])
    values = np.random.default_rng(seed).uniform(0, 0.9 / step, (len(index), len(PAIRS)))
    return pd.DataFrame(values, index, PAIRS)


@pytest.mark.parametrize("form", ["linear", "exponential"])
def test_matches_the_mpmath_oracle(oracle, form):
    folder = oracle / "multistate"
    rates = pd.read_csv(folder / "rates.csv").set_index(["age", "from", "to"])["rate"]
    table = multistate_table(rates.unstack([1, 2], fill_value=0), {"never_married": 1e5}, form=form)
    for ours, name in [(table.lx, "lx"), (table.Lx, "person_years")]:
        expected = pd.read_csv(folder / f"{name}_{form}.csv", index_col="age")
        assert list(ours.index) == list(expected.index)
        np.testing.assert_allclose(ours[expected.columns], expected, rtol=1e-10)


def test_the_linear_form_is_schoens_formula_on_the_oracles_matrices(oracle):
    folder = oracle / "multistate"
    rates = pd.read_csv(folder / "rates.csv").set_index(["age", "from", "to"])["rate"]
    px = multistate_table(rates.unstack([1, 2], fill_value=0), {"married": 1}, form="linear").px
    for age, M in pd.read_csv(folder / "matrices.csv", index_col="from").groupby("age"):
        M, eye = M.drop(columns="age"), np.eye(4)
        expected = (eye - M.to_numpy() / 2) @ np.linalg.inv(eye + M.to_numpy() / 2)
        np.testing.assert_allclose(
            px.loc[age].unstack().loc[M.index, M.index], expected, atol=1e-10
        )


def test_pi_form_by_hand():
    rates = pd.DataFrame([[0.3, 0.0, 0.2, 0.0]], pd.Index([20], name="age"), PAIRS)
    table = multistate_table(rates, {"a": 100})
    assert table.lx.loc[21].tolist() == pytest.approx([60, 24, 16])  # 0.3 / 1.25 and 0.2 / 1.25
    assert table.Lx.loc[20].tolist() == pytest.approx([80, 12, 8])


@pytest.mark.filterwarnings("ignore:The pi form allows one move")
@given(st.integers(0, 10**6), st.sampled_from(FORMS), st.sampled_from([1, 5]))
def test_people_are_conserved_and_moves_explain_every_change(seed, form, step):
    table = multistate_table(random_rates(seed, step), {"a": 0.7, "b": 0.3}, form=form)
    np.testing.assert_allclose(table.lx.sum(axis=1), 1)
    assert table.px.stack([0, 1]).between(-1e-12, 1 + 1e-12).all()
    d = table.dx.loc[2001]
    net = d["a", "b"] - d["b", "a"] - d["b", "dead"]
    np.testing.assert_allclose(np.diff(table.lx.loc[2001, "b"]), net, atol=1e-12)
    np.testing.assert_allclose(table.Tx.xs(20, level="age").sum(axis=1), 20)


@pytest.mark.parametrize("form", FORMS)
def test_each_group_equals_its_own_table_whatever_the_order_of_rows(form):
    rates = random_rates(1)
    radix = pd.DataFrame({"a": [1, 2]}, pd.Index([2001, 2000], name="year"))
    together = multistate_table(rates.sample(frac=1, random_state=0), radix, form=form)
    alone = multistate_table(rates.loc[2000], {"a": 2}, form=form)
    pd.testing.assert_frame_equal(together.lx.loc[2000], alone.lx)


@pytest.mark.parametrize(
    ("value", "fault"), [(-0.1, "negative"), (np.nan, "missing"), (5.0, "too large for the pi")]
)
def test_a_bad_rate_is_named_by_its_cell(value, fault):
    rates = random_rates(2)
    rates.loc[(2001, 25), ("a", "b")] = value
    with pytest.raises(InputError, match=f"from a to b at year 2001, age 25 .*{fault}"):
        multistate_table(rates, {"a": 1})


def test_a_missing_age_is_named():
    with pytest.raises(InputError, match="no rates for age 25"):
        multistate_table(random_rates(3).drop(index=25, level="age"), {"a": 1})
    with pytest.raises(InputError, match="year 2000, age 25"):
        multistate_table(random_rates(3).drop(index=[(2000, 25)]), {"a": 1})
