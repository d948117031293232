"""Period fertility tables of first marriage and parity, and their indices (Suga).

Shares have a column for each state, and rates and hazards one for each move to the next state.
The last two levels of an index are year and age; any before them name separate populations.
"""

import warnings
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import Form, cell_name, multistate_table
from cohortlab.methods.core.types import Table, table_of

from . import intercensal

#: The paper's states 1 to 6. All but the first are ever married, and the last is 4 or more.
STATES = ["never_married", "parity_0", "parity_1", "parity_2", "parity_3", "parity_4"]
MOVES = ["first_marriages", "births_1", "births_2", "births_3", "births_4"]
_AGES = pd.RangeIndex(20, 50, name="age")


def hazards(shares: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    r"""Events per woman at risk, :math:`M^{i,i+1} = f^i / L^i`, for the rows of `shares`.

    A state with neither women nor events has a hazard of 0.
    """
    f, at_risk = rates.reindex(shares.index).to_numpy(float), shares.to_numpy(float)[:, :-1]
    for wrong, fault in [
        (~(f >= 0), "are missing or negative"),
        (~(at_risk >= 0), "have a missing or negative share of women at risk"),
        ((f > 0) & (at_risk == 0), "have no women at risk; correct the census or the events"),
    ]:
        if wrong.any():
            row, move = np.argwhere(wrong)[0]
            raise InputError(
                f"The {rates.columns[move]} at {cell_name(shares.index, row)} {fault}."
            )
    values = np.divide(f, at_risk, out=np.zeros_like(f), where=f > 0)
    return pd.DataFrame(values, shares.index, rates.columns)


def life_table(
    hazards: pd.DataFrame, radix: pd.DataFrame, *, form: Form = "linear"
) -> pd.DataFrame:
    r"""The share :math:`l^i_x` in each state at exact ages 20 to 50, in each year's table.

    The default `form` is equation 6, :math:`l_{x+1} = l_x (I - M/2)(I + M/2)^{-1}`. A hazard holds
    from its age to the next one given, so five-year groups are flat. `radix` has a row for each
    table and a column for each state.
    """
    moves = pd.MultiIndex.from_tuples(pairwise(radix.columns))
    return multistate_table(single_ages(hazards).set_axis(moves, axis=1), radix, form=form).lx


def single_ages(hazards: pd.DataFrame) -> pd.DataFrame:
    """Each five-year group's hazards repeated at its ages. Single ages are left as they are."""
    ages = hazards.index.unique(-1)
    width = 1 if (ages % 5).any() else 5
    if odd := sorted(set(_AGES[::width]) ^ set(ages)):
        raise InputError(f"Hazards must cover ages 20 to 49 and no others; see age {odd[0]}.")
    flat = hazards.iloc[np.arange(len(hazards)).repeat(width)]
    index = flat.index.to_frame()
    index.iloc[:, -1] += np.tile(np.arange(width), len(hazards))
    return flat.set_axis(pd.MultiIndex.from_frame(index))


def hold(hazards: pd.DataFrame, moves: Sequence[str], year: int) -> pd.DataFrame:
    """The same hazards, but with those of `moves` at their values of `year` in every year."""
    index = hazards.index.to_frame()
    index.iloc[:, -2] = year
    base = hazards.reindex(pd.MultiIndex.from_frame(index))
    if (lacking := base.isna().any(axis=1)).any():
        raise InputError(
            f"There are no hazards to hold at {cell_name(base.index, lacking.argmax())}. "
            "Choose a base year from the first census to the last."
        )
    return hazards.assign(**{move: base[move].to_numpy() for move in moves})


def layered_table(
    shares: pd.DataFrame, rates: pd.DataFrame, radix: pd.DataFrame, *, form: Form = "linear"
) -> pd.DataFrame:
    r"""Footnote 4's table, in which all who have yet to make a move are at risk of it.

    Each layer is a single-decrement table with the hazard :math:`f^i / \sum_{k \le i} L^k`, and a
    state is the difference between two layers. The matrix printed in the footnote lets a woman
    leave through every later layer at once, and so counts births more than once.

    Warns
    -----
    RuntimeWarning
        If two layers cross, which makes a state's share negative. `indices` depends on the layers
        alone, and holds even so.
    """
    waiting, start = radix.cumsum(axis=1), radix.sum(axis=1)
    layers = {}
    for state, (_, hazard) in zip(
        radix, hazards(shares.cumsum(axis=1), rates).items(), strict=False
    ):
        two = pd.DataFrame(
            {state: waiting[state], "beyond": (start - waiting[state]).clip(lower=0)}
        )
        layer = life_table(hazard.to_frame(), two, form=form)
        layers[state] = layer[state]
    layers[radix.columns[-1]] = layer.sum(axis=1)
    yet = pd.DataFrame(layers)
    lx = yet - yet.shift(axis=1, fill_value=0)
    if (lowest := lx.min(axis=1)).min() < -1e-12:
        warnings.warn(
            f"The layers cross: the share of {lx.min().idxmin()} at "
            f"{cell_name(lx.index, lowest.argmin())} is {lowest.min():.2g}.",
            RuntimeWarning,
            stacklevel=2,
        )
    return lx


def layered_as_printed(
    shares: pd.DataFrame, rates: pd.DataFrame, radix: pd.DataFrame, *, form: Form = "linear"
) -> pd.DataFrame:
    """The table from footnote 4's own matrix, to show its error. `layered_table` is the right one.

    From any state a woman can jump to any later one, at the hazard of that later layer.
    """
    wide, states = hazards(shares.cumsum(axis=1), rates), radix.columns
    pairs = combinations(range(len(states)), 2)
    jumps = pd.DataFrame({(states[i], states[j]): wide.iloc[:, j - 1] for i, j in pairs})
    return multistate_table(single_ages(jumps), radix, form=form).lx


def indices(lx: pd.DataFrame) -> pd.DataFrame:
    r"""The paper's indices of each six-state table, from its shares at exact ages 20 to 50.

    Returns
    -------
    DataFrame
        ``pap``, children per woman at 50, with 4 or more counted as 4; ``pap_1`` to ``pap_4``, the
        parts of it in families of each size; ``pnm``, the share never married at 50; ``mpap``,
        children per ever-married woman; and the mean ages at first marriage and first birth. With
        l the share yet to have the event and S its sum over ages 20 to 49, ``smam`` and ``smac1``
        are the paper's :math:`(19 + S - 50 l_{50}) / (1 - l_{50})`. That is too low by
        :math:`1/2 + l_{50} / (1 - l_{50})`; ``smam_corrected`` and ``smac1_corrected`` are not.
        An index of an event that no one has is NaN.
    """
    lx = lx.div(lx.sum(axis=1), axis=0)
    end = lx.xs(50, level=-1)
    parts = {f"pap_{size}": size * end.iloc[:, size + 1] for size in range(1, 5)}
    table = pd.DataFrame({"pap": sum(parts.values()), **parts, "pnm": end.iloc[:, 0]})
    table["mpap"] = table["pap"] / (1 - table["pnm"]).where(table["pnm"] < 1)
    for name, before in [("smam", 1), ("smac1", 2)]:
        yet = lx.iloc[:, :before].sum(axis=1).unstack().reindex(end.index)
        S, never = yet[_AGES].sum(axis=1), yet[50].where(yet[50] < 1 - 1e-12)
        table[name] = (19 + S - 50 * never) / (1 - never)
        table[f"{name}_corrected"] = (19.5 + S - 49.5 * never) / (1 - never)
    return table


def by_order(indices: pd.DataFrame) -> pd.DataFrame:
    r"""The PAP's births of each order, ``births_1`` to ``births_4``, from a table of `indices`.

    All who end with k children or more had a k-th birth: :math:`\sum_{i \ge k + 2} l^i_{50}`.
    """
    ending = {size: indices[f"pap_{size}"] / size for size in range(1, 5)}
    return pd.DataFrame({MOVES[k]: sum(ending[size] for size in range(k, 5)) for k in ending})


def fertility_table_indices(censuses: Table, rates: Table) -> pd.DataFrame:
    """The `indices` of every year from the first census to the last, for one population.

    Both tables are by ``year`` and ``age``, the first age of each five-year group from 15.

    Parameters
    ----------
    censuses : table
        Women, or shares of women, in each of the `STATES`.
    rates : table
        Each of the `MOVES` per woman. With a column ``women``, they are counts.
    """
    shares, events = (table_of(table, "year", "age") for table in (censuses, rates))
    for table, columns, name in [(shares, STATES, "censuses"), (events, MOVES, "rates")]:
        if lacking := [
            c for c in ["year", "age", *columns] if c not in [*table.index.names, *table]
        ]:
            raise InputError(f"The {name} have no column {', '.join(lacking)}.")
        if table.index.nlevels > 2 or table.index.has_duplicates:
            raise InputError(f"The {name} need one row for each year and age. Select one group.")
    shares = shares[STATES].div(shares[STATES].sum(axis=1, skipna=False), axis=0)
    f = events[MOVES].div(events.get("women", 1), axis=0)
    yearly = intercensal.reconstruct(shares, f).shares
    return indices(life_table(hazards(yearly, f), intercensal.radix(shares)))
