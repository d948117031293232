"""Multistate life tables for any named states, built for many years or groups at once."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import linalg

from cohortlab.errors import InputError

from .types import Floats, Summarised, Table, table_of

Form = Literal["pi", "linear", "exponential"]


@dataclass(frozen=True)
class MultistateTable(Summarised):
    """Life-table functions, indexed as the rates were: by any groups, and then by age.

    Attributes
    ----------
    lx : DataFrame
        People in each state at exact age x. It has one more age than the rates.
    dx : DataFrame
        Moves between x and x + n, with the columns of the rates.
    Lx, Tx : DataFrame
        Person-years in each state between x and x + n, and from x to the end of the table.
    px : DataFrame
        The chance of being in state ``to`` at x + n for someone in ``from`` at x, for every pair.
    """

    lx: pd.DataFrame
    dx: pd.DataFrame
    Lx: pd.DataFrame
    Tx: pd.DataFrame
    px: pd.DataFrame

    @property
    def ex(self) -> pd.DataFrame:
        r"""Years to expect in each state from exact age x to the table's end, T_x / sum of l_x.

        These are population-based expectancies (Schoen 1988), of all who are alive at x. A state
        called ``dead`` counts neither as alive nor as years lived.
        """
        living = [state for state in self.lx if str(state).lower() != "dead"]
        return self.Tx[living].div(self.lx[living].sum(axis=1).reindex(self.Tx.index), axis=0)

    def summary(self) -> pd.DataFrame:
        """For each state, its share at the first and last age and the years expected in it."""
        ages, shares = self.lx.index.unique(-1), self.lx.div(self.lx.sum(axis=1), axis=0)

        def at(table: pd.DataFrame, age: int) -> pd.Series:
            return table.xs(age, level=-1).stack() if table.index.nlevels > 1 else table.loc[age]

        columns = {f"share at {age}": at(shares, age) for age in ages[[0, -1]]}
        table = pd.DataFrame(columns)
        return table.assign(**{"years expected": at(self.ex, ages[0])})


def multistate_table(
    rates: Table,
    radix: Mapping[str, float] | pd.DataFrame,
    *,
    form: Form = "pi",
    states: Sequence[str] | None = None,
) -> MultistateTable:
    r"""Carry a radix through transition rates, :math:`l_{x+n} = l_x P_x`.

    With Q the matrix of rates, each row summing to 0, `form` chooses P (Schoen 1988):

    - ``pi``: :math:`P_{ij} = n m_{ij} / (1 + \frac{n}{2} \sum_j m_{ij})`, at most one move in an
      interval (Ishii and others);
    - ``linear``: :math:`P = (I + \frac{n}{2} Q)(I - \frac{n}{2} Q)^{-1}`;
    - ``exponential``: :math:`P = e^{nQ}`, exact for rates that are constant within the interval.

    Person-years are :math:`\frac{n}{2}(l_x + l_{x+n})`, or the exact integral for the last form.

    Parameters
    ----------
    rates : DataFrame
        Rates per person-year, with a column (from, to) for each transition. The last level of the
        index is age, in equal steps of n; any levels before it name separate tables. A tidy
        table with the columns ``age``, ``from``, ``to`` and ``rate`` serves too.
    radix : mapping or DataFrame
        People by state at the first age: the same for all tables, or a row for each.
    states : sequence, optional
        The order of the states; by default, as the columns first name them.

    Warns
    -----
    UserWarning
        If the ``pi`` form gets age groups, within which people could move twice.
    """
    if form not in get_args(Form):
        raise InputError(f"form must be one of {', '.join(get_args(Form))}; got {form!r}.")
    rates = by_transition(table_of(rates))
    states = list(states or dict.fromkeys(state for pair in rates.columns for state in pair))
    rates, ages, n = _complete(rates)
    origin, target = _positions(rates.columns, states)
    if form == "pi" and n > 1 and set(origin) & set(target):
        warnings.warn(
            f"The pi form allows one move in {n} years, and so loses everyone's second. With age "
            'groups, use form="exponential".',
            stacklevel=2,
        )
    m = rates.to_numpy(float)
    _refuse(rates, ~(m >= 0) | np.isinf(m), "is missing, negative or infinite")

    k, eye = len(states), np.eye(len(states))
    Q = np.zeros((len(m), k, k))
    Q[:, origin, target] = n * m
    leaving = Q.sum(axis=2, keepdims=True)
    Q -= leaving * eye
    if form == "exponential":  # The upper right block of this exponential integrates the left one.
        P, mean = np.split(linalg.expm(np.block([[Q, eye + 0 * Q], [0 * Q, 0 * Q]]))[:, :k], 2, 2)
    else:
        P = (
            eye + Q / (1 + leaving / 2)
            if form == "pi"
            else np.linalg.solve(eye - Q / 2, eye + Q / 2)
        )
        mean = (eye + P) / 2
    too_fast = (P.min(axis=2)[:, origin] < -1e-12) & (m * n == Q.max(axis=2)[:, origin])
    _refuse(rates, too_fast, f"is too large for the {form} form; use the exponential one")

    groups = rates.index[:: len(ages)].droplevel(-1) if rates.index.nlevels > 1 else None
    steps = P.reshape(-1, len(ages), k, k)
    lx = np.empty((len(steps), len(ages) + 1, k))
    lx[:, 0] = _radix(radix, groups, states)
    for x in range(len(ages)):
        lx[:, x + 1] = np.einsum("gi,gij->gj", lx[:, x], steps[:, x])
    start = lx[:, :-1].reshape(-1, k)
    Lx = n * np.einsum("ri,rij->rj", start, mean)
    Tx = Lx.reshape(-1, len(ages), k)[:, ::-1].cumsum(axis=1)[:, ::-1]
    dx = start[:, origin] * P[:, origin, target] if form == "pi" else Lx[:, origin] * m

    columns = pd.Index(states, name="state")
    exact = _index(groups, ages.append(ages[-1:] + n))
    pairs = pd.MultiIndex.from_product([states, states], names=["from", "to"])
    return MultistateTable(
        lx=pd.DataFrame(lx.reshape(-1, k), exact, columns),
        dx=pd.DataFrame(dx, rates.index, rates.columns),
        Lx=pd.DataFrame(Lx, rates.index, columns),
        Tx=pd.DataFrame(Tx.reshape(-1, k), rates.index, columns),
        px=pd.DataFrame(P.reshape(len(m), -1), rates.index, pairs),
    )


def cell_name(index: pd.Index, row: int) -> str:
    """A row of a table in words, such as ``year 2015, age 30``."""
    labels = index[row] if index.nlevels > 1 else (index[row],)
    pairs = zip(index.names, labels, strict=True)
    return ", ".join(f"{name or ''} {label}".strip() for name, label in pairs)


def by_transition(rates: pd.DataFrame) -> pd.DataFrame:
    """A tidy table with a column for each transition. Other columns name separate tables."""
    tidy = ["age", "from", "to", "rate"]
    if not set(tidy) <= set(rates):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in rates):
            raise InputError(
                f"Rates need the columns {', '.join(tidy)}, or one column for each (from, to); "
                f"found {', '.join(map(str, rates))}."
            )
        return rates
    cells = rates.set_index([*(name for name in rates if name not in tidy), *tidy[:3]])["rate"]
    if (twice := cells.index.duplicated()).any():
        raise InputError(f"The rate for {cell_name(cells.index, twice.argmax())} is given twice.")
    pairs = pd.MultiIndex.from_frame(rates[["from", "to"]].drop_duplicates())
    return cells.unstack(["from", "to"]).reindex(columns=pairs)


def _complete(rates: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index, float]:
    """The rates with every age for every group, those ages, and their step."""
    if rates.empty:
        raise InputError("The table of transition rates is empty.")
    if (twice := rates.index.duplicated()).any():
        raise InputError(f"The rates for {cell_name(rates.index, twice.argmax())} are given twice.")
    ages = rates.index.unique(-1).sort_values()
    steps = np.diff(ages) if len(ages) > 1 else np.array([1])
    if (gap := steps > steps.min()).any():
        raise InputError(f"There are no rates for age {ages[gap.argmax()] + steps.min()}.")
    groups = rates.index.droplevel(-1).unique() if rates.index.nlevels > 1 else None
    return rates.reindex(_index(groups, ages)), ages, steps[0]


def _index(groups: pd.Index | None, ages: pd.Index) -> pd.Index:
    if groups is None:
        return ages
    levels = [groups.get_level_values(i).repeat(len(ages)) for i in range(groups.nlevels)]
    return pd.MultiIndex.from_arrays(
        [*levels, pd.Index(np.tile(ages, len(groups)), name=ages.name)]
    )


def _positions(pairs: pd.Index, states: list[str]) -> tuple[list[int], list[int]]:
    for pair, twice in zip(pairs, pairs.duplicated(), strict=True):
        if twice or pair[0] == pair[1] or not set(pair) <= set(states):
            raise InputError(f"The transition {pair} must join two of {states}, and be given once.")
    return [states.index(i) for i, _ in pairs], [states.index(j) for _, j in pairs]


def _radix(
    radix: Mapping[str, float] | pd.DataFrame, groups: pd.Index | None, states: list[str]
) -> Floats:
    table = radix if isinstance(radix, pd.DataFrame) else pd.DataFrame([dict(radix)])
    if unknown := [state for state in table if state not in states]:
        raise InputError(f"The radix names {unknown[0]!r}, which is none of {states}.")
    if isinstance(radix, pd.DataFrame) and groups is not None:
        table = radix.reindex(groups)
    values = table.reindex(columns=states, fill_value=0).to_numpy(float)
    if (wrong := ~(values >= 0)).any():
        row, state = np.argwhere(wrong)[0]
        where = f" for {cell_name(table.index, row)}" if isinstance(radix, pd.DataFrame) else ""
        raise InputError(f"The radix of {states[state]}{where} is missing or negative.")
    return values


def _refuse(rates: pd.DataFrame, wrong: np.ndarray, fault: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        origin, target = rates.columns[column]
        raise InputError(
            f"The rate from {origin} to {target} at {cell_name(rates.index, row)} "
            f"({rates.iloc[row, column]:g}) {fault}."
        )
