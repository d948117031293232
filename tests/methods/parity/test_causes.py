import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohortlab import InputError
from cohortlab.methods.parity import fertility_table as ft
from cohortlab.methods.parity.causes import CAUSES, ageing_effect, split_change
from cohortlab.methods.parity.fertility_table import MOVES, STATES

YEARS = pd.Index([2000, 2001], name="year")
INDEX = pd.MultiIndex.from_product([YEARS, range(20, 50, 5)], names=["year", "age"])


def invented(seed):
    rng = np.random.default_rng(seed)
    radix = pd.DataFrame(rng.dirichlet([3, 2, 1, 1, 1, 1], 2), YEARS, STATES)
    return pd.DataFrame(rng.uniform(0, 0.3, (12, 5)), INDEX, MOVES), radix


@pytest.mark.parametrize("cause", CAUSES)
def test_a_change_with_one_cause_goes_to_that_cause_alone(cause):
    hazards, radix = invented(0)
    held = {"marital_fertility": MOVES[:1], "marriage": MOVES[1:], "radix": MOVES}[cause]
    hazards = ft.hold(hazards, held, 2000)
    if cause != "radix":
        radix.loc[2001] = radix.loc[2000]
    parts = split_change(hazards, radix, [(2000, 2001)]).iloc[0]
    change = ft.indices(ft.life_table(hazards, radix))["pap"].diff()[2001]
    assert abs(change) > 0.01 and np.allclose(parts[[cause, "total"]], change)
    assert np.allclose(parts.drop([cause, "total"]), 0)


def test_the_radixs_part_is_the_poisson_one_and_both_of_the_papers_worlds_count_it():
    hazards = pd.DataFrame(0.1, INDEX, MOVES)
    radix = pd.DataFrame([[0.8, 0.2, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0]], YEARS, STATES)
    moves = stats.poisson(3)
    wife, single = moves.sf([0, 1, 2, 3]).sum(), moves.sf([1, 2, 3, 4]).sum()
    parts = split_change(hazards, radix, [(2000, 2001)], form="exponential").iloc[0]
    assert parts["radix"] == pytest.approx(0.2 * (single - wife))
    for held in (MOVES[:1], MOVES[1:]):
        world = ft.life_table(ft.hold(hazards, held, 2000), radix, form="exponential")
        assert ft.indices(world)["pap"].diff()[2001] == pytest.approx(parts["radix"])


@pytest.mark.parametrize("seed", range(3))
def test_the_ageing_effect_is_the_gap_in_figure_9(seed):
    hazards, radix = invented(seed)
    held, actual = (
        ft.indices(ft.life_table(h, radix)).loc[2001, "mpap"]
        for h in (ft.hold(hazards, MOVES[:1], 2000), hazards)
    )
    assert ageing_effect(hazards, radix, 2000, 2001) == pytest.approx(held - actual)


def test_a_year_without_a_table_is_refused():
    with pytest.raises(InputError, match=r"no table for 1999.*2000 to 2001"):
        split_change(*invented(0), [(1999, 2001)])


@pytest.mark.parametrize("seed", range(3))
def test_births_by_order_are_the_tables_moves_and_those_made_before_20(seed):
    hazards, radix = invented(seed)
    lx = ft.life_table(hazards, radix).loc[2001].to_numpy()
    moved = ((lx[:-1] + lx[1:])[:, :-1] / 2 * ft.single_ages(hazards).loc[2001]).sum()
    before = radix.loc[2001][::-1].cumsum()[::-1].to_numpy()[2:]
    orders = ft.by_order(ft.indices(ft.life_table(hazards, radix)))
    assert np.allclose(orders.loc[2001], moved[1:] + before)
