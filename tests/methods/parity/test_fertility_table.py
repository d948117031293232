import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohortlab import InputError
from cohortlab.methods.parity import fertility_table as ft
from cohortlab.methods.parity.fertility_table import MOVES, STATES
from cohortlab.methods.parity.margins import fit_margins

YEARS = pd.Index([2000, 2001], name="year")
INDEX = pd.MultiIndex.from_product([YEARS, range(20, 50, 5)], names=["year", "age"])
SINGLE = pd.DataFrame([[1.0, 0, 0, 0, 0, 0]] * 2, YEARS, STATES)
seeds = st.integers(0, 10**6)


def invented(seed, top=0.5):
    rng = np.random.default_rng(seed)
    radix = pd.DataFrame(rng.dirichlet([20, 2, 1, 1, 1, 1], 2), YEARS, STATES)
    return pd.DataFrame(rng.uniform(0, top, (12, 5)), INDEX, MOVES), radix


def test_the_table_is_equations_6_and_8_as_printed():
    hazards, radix = invented(0)
    lx = radix.loc[2001].to_numpy()
    for age in range(20, 50):
        m = hazards.loc[2001, age // 5 * 5].to_numpy()
        M = np.diag([*m, 0]) - np.diag(m, k=1)
        lx = (np.diag(lx) @ (np.eye(6) - M / 2) @ np.linalg.inv(np.eye(6) + M / 2)).sum(axis=0)
    assert np.allclose(ft.life_table(hazards, radix).loc[2001, 50], lx, 0, 1e-14)


@given(seeds, st.sampled_from(["linear", "pi", "exponential"]))
def test_women_are_conserved_and_the_indices_fit_together(seed, form):
    lx = ft.life_table(*invented(seed, top=2), form=form)
    assert np.allclose(lx.sum(axis=1), 1, 0, 1e-12)
    assert lx.min(axis=None) >= -1e-15
    found = ft.indices(lx)
    assert np.allclose(found["pap"], (1 - found["pnm"]) * found["mpap"])
    assert np.allclose(found, ft.indices(1000 * lx))


def test_equal_constant_hazards_give_poisson_parities():
    lx = ft.life_table(pd.DataFrame(0.1, INDEX, MOVES), SINGLE, form="exponential")
    found, moves = ft.indices(lx).loc[2000], stats.poisson(3)
    assert found["pnm"] == pytest.approx(moves.pmf(0))
    assert found["pap_2"] == pytest.approx(2 * moves.pmf(3))
    assert found["pap"] == pytest.approx(moves.sf([1, 2, 3, 4]).sum())


def test_equation_6_allows_two_moves_in_a_year_and_the_pi_form_does_not():
    hazards = pd.DataFrame(2 / 3, INDEX, MOVES)
    assert ft.life_table(hazards, SINGLE).loc[(2000, 21), "parity_1":].sum() == pytest.approx(1 / 8)
    assert ft.life_table(hazards, SINGLE, form="pi").loc[(2000, 21), "parity_1":].sum() == 0


@pytest.mark.parametrize(("name", "states"), [("smam", 1), ("smac1", 2)])
def test_the_corrected_mean_age_is_the_mean_of_the_tables_events_and_the_papers_is_low(
    name, states
):
    lx = ft.life_table(*invented(3, top=0.15))
    yet = lx.loc[2000].iloc[:, :states].sum(axis=1).to_numpy()
    mean = np.average(np.arange(19, 50) + 0.5, weights=-np.diff([1, *yet]))
    found = ft.indices(lx).loc[2000]
    assert found[f"{name}_corrected"] == pytest.approx(mean)
    assert mean - found[name] == pytest.approx(0.5 + yet[-1] / (1 - yet[-1]))


def test_indices_of_an_event_that_no_one_has_are_missing():
    found = ft.indices(ft.life_table(pd.DataFrame(0.0, INDEX, MOVES), SINGLE))
    assert (found["pap"] == 0).all()
    assert found[["mpap", "smam", "smac1"]].isna().all(axis=None)


def test_holding_hazards_takes_each_groups_own_base_year():
    hazards = pd.concat({"a": invented(1)[0], "b": invented(2)[0]}, names=["group"])
    held = ft.hold(hazards, MOVES[1:], 2000)
    assert held[MOVES[0]].equals(hazards[MOVES[0]])
    assert held.loc["b", 2001][MOVES[1:]].equals(hazards.loc["b", 2000][MOVES[1:]])
    with pytest.raises(InputError, match="group a, year 1999, age 20"):
        ft.hold(hazards, MOVES, 1999)


def test_layers_give_back_a_steady_tables_pap_and_footnote_4s_matrix_does_not():
    hazards = ft.single_ages(pd.DataFrame([[0.1, 0.3, 0.15, 0.04, 0.02]] * 12, INDEX, MOVES))
    lx = ft.life_table(hazards, SINGLE)
    shares = ((lx + lx.shift(-1)) / 2).drop(50, level="age")
    rates = hazards * shares.iloc[:, :5].to_numpy()
    assert np.allclose(ft.layered_table(shares, rates, SINGLE), lx, 0, 1e-13)

    printed = ft.layered_as_printed(shares, rates, SINGLE)
    m = (rates / shares.cumsum(axis=1).iloc[:, :5].to_numpy()).loc[2000, 20].to_numpy()
    M = -np.triu(np.tile([0, *m], (6, 1)), k=1)
    M -= np.diag(M.sum(axis=1))
    step = (np.eye(6) - M / 2) @ np.linalg.inv(np.eye(6) + M / 2)
    assert np.allclose(printed.loc[2000, 21], step[0])
    assert (ft.indices(printed)["pap"] > ft.indices(lx)["pap"] + 0.1).all()


def test_crossing_layers_are_noticed():
    shares = pd.DataFrame(1 / 6, INDEX, STATES)
    with pytest.warns(RuntimeWarning, match="layers cross.* parity_0 at year 2000"):
        ft.layered_table(shares, pd.DataFrame([[0.001, 0.1, 0, 0, 0]] * 12, INDEX, MOVES), SINGLE)


@pytest.mark.parametrize(
    ("share", "rate", "fault"),
    [(0, 0.1, "have no women at risk"), (0.2, -0.1, "are missing"), (-0.1, 0, "have a missing or")],
)
def test_a_hazard_that_cannot_be_formed_is_refused_by_its_cell(share, rate, fault):
    shares, rates = pd.DataFrame(1 / 6, INDEX, STATES), pd.DataFrame(0.01, INDEX, MOVES)
    shares.loc[(2001, 35), "parity_1"], rates.loc[(2001, 35), "births_2"] = share, rate
    with pytest.raises(InputError, match=f"births_2 at year 2001, age 35 {fault}"):
        ft.hazards(shares, rates)


def test_a_hazard_above_2_or_a_missing_age_is_refused():
    hazards, radix = invented(0)
    hazards.loc[(2001, 25), "births_1"] = 2.1
    with pytest.raises(InputError, match=r"parity_0 to parity_1 at year 2001, age 25 .*too large"):
        ft.life_table(hazards, radix)
    with pytest.raises(InputError, match="age 45"):
        ft.life_table(hazards.drop(45, level="age"), radix)


@given(seeds)
def test_proportional_fitting_recovers_a_table_from_its_margins_and_odds_ratios(seed):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0.1, 5, (7, 5))
    start = truth * rng.uniform(0.1, 5, (7, 1)) * rng.uniform(0.1, 5, 5)
    assert np.allclose(fit_margins(start, truth.sum(axis=1), 3 * truth.sum(axis=0)), truth, 1e-9, 0)


def test_margins_that_no_table_can_have_are_refused():
    with pytest.raises(InputError, match="No table"):
        fit_margins(np.eye(2), [1, 2], [2, 1])
    with pytest.raises(InputError, match="negative"):
        fit_margins(np.ones((2, 2)), [1, -2], [2, 1])
