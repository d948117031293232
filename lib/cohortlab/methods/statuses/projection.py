"""Project a population by sex, age and state through multistate life tables.

A table of steps is indexed by year, sex and the age at the start of the step. Its columns are
pairs (from, to), one state being ``dead``. The last age is open.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import MultistateTable, cell_name
from cohortlab.methods.core.types import Floats, Summarised

_KEYS = ["year", "sex", "age"]


@dataclass(frozen=True)
class Projection(Summarised):
    """A projected population, and every flow that changed it.

    Attributes
    ----------
    population : DataFrame
        People in each state, by year, sex and age.
    moves : DataFrame
        People by their state at the start and the end of a step, indexed as the steps are.
    entrants : Series
        Those who reach the first age during the step that starts in each year, by sex.
    migrants : DataFrame
        What had to be added at the end of that step to meet the totals, by sex, age and state.
    """

    population: pd.DataFrame
    moves: pd.DataFrame
    entrants: pd.Series
    migrants: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """People of all ages by sex and state, in every tenth year and the last."""
        years = self.population.index.unique("year")
        shown = years[((years - years[0]) % 10 == 0) | (years == years[-1])]
        return self.population.loc[shown].groupby(["sex", "year"]).sum()


def age_steps(table: MultistateTable) -> pd.DataFrame:
    r"""The chance of each move between completed ages x and x + 1, within one year's table.

    .. math:: S^{ij}_x = \frac{l^i_x P^{ij}_x + l^i_{x+1} P^{ij}_{x+1}}{l^i_x + l^i_{x+1}}

    In the pi form this is the paper's :math:`(d^{ij}_x + d^{ij}_{x+1}) / 2 L^i_x`. As a mean of
    two probabilities it cannot leave [0, 1]. In a state that no one has reached, both weigh alike.
    """
    ages, k = len(table.px.index.unique(-1)), table.lx.shape[1]
    P = table.px.to_numpy().reshape(-1, ages, k, k)
    lx = table.lx.to_numpy().reshape(-1, ages + 1, k, 1)
    both = lx[:, :-1] + lx[:, 1:]
    weight = np.divide(lx[:, :-1], both, out=np.full_like(both, 0.5), where=both > 0)
    steps = weight * P + (1 - weight) * np.concatenate([P[:, 1:], P[:, -1:]], axis=1)
    return pd.DataFrame(steps.reshape(table.px.shape), table.px.index, table.px.columns)


def census_years(steps: pd.DataFrame, month: int = 10) -> pd.DataFrame:
    """Steps from the first of `month` to a year later, as a mean of two calendar years' steps.

    From October, the first year weighs 1/4 and the second 3/4. The last year starts no step.
    """
    if not 1 <= month <= 12:
        raise InputError(f"The month of the census must be from 1 to 12; got {month}.")
    rows, late = len(steps) // len(steps.index.unique("year")), (month - 1) / 12
    return (1 - late) * steps[:-rows] + late * steps[rows:].to_numpy()


def project(base: pd.DataFrame, steps: pd.DataFrame, totals: pd.Series | None = None) -> Projection:
    """Move `base`, people by sex and age with a column for each state, through `steps`.

    With `totals` by year, sex and age, the population meets them in each year that they give. The
    gap is net migration, shared by the states at the end of the step. Between two such years, each
    cohort's migration is spread at an even rate.

    Without them no one migrates, and the first age keeps its ratio to women aged 40 to 49, who
    stand for the mothers (Hamilton and Perry's child-woman ratio). Either way, those who reach the
    first age are shared among the states as in `base`.
    """
    sexes, ages = base.index.unique("sex"), base.index.unique("age").sort_values()
    width, first = ages[1] - ages[0], steps.index.unique("year").min()
    years = pd.RangeIndex(first, steps.index.unique("year").max() + width + 1, width)
    states, cells = list(base), [sexes, ages]
    pairs = pd.MultiIndex.from_product([states, [*states, "dead"]], names=["from", "to"])
    start = _array(base, cells, _KEYS[1:], "population")
    P = _array(steps.reindex(columns=pairs, fill_value=0), [years[:-1], *cells], _KEYS, "chance")
    P = P.reshape(*P.shape[:-1], len(states), -1)
    if (wrong := np.abs(P.sum(axis=-1) - 1) > 1e-9).any():
        t, sex, age, state = np.argwhere(wrong)[0]
        raise InputError(
            f"The chances of moving from {states[state]} at year {years[t]}, sex {sexes[sex]}, "
            f"age {ages[age]} sum to {P[t, sex, age, state].sum():g}, not 1."
        )
    young = _shares(start[:, 0], np.eye(len(states))[0])

    def advance(people: Floats, t: int, entering: Floats) -> Floats:
        # Totals beyond the last step only set the rate of migration, so that step may stand in.
        moved = np.einsum("sai,saij->saj", people, P[min(t, len(P) - 1), ..., :-1])
        aged = np.concatenate([(entering[:, None] * young)[:, None], moved[:, :-1]], axis=1)
        aged[:, -1] += moved[:, -1]
        return aged

    path, closed = [start], []
    if totals is None:
        mothers = sexes.get_loc("female"), (ages >= 40) & (ages < 50)
        for t in range(len(P)):
            women = advance(path[-1], t, np.zeros(len(sexes)))[mothers].sum()
            closed.append(advance(path[-1], t, start[:, 0].sum(1) * women / start[mothers].sum()))
            path.append(closed[-1])
    else:
        given, targets = _targets(totals, years, sexes, ages)
        for (begin, end), target in zip(pairwise([first, *given]), targets, strict=True):
            t, n = (begin - first) // width, (end - begin) // width
            # Where each age of step k stands at the end of the stretch.
            at_end = [np.minimum(np.arange(len(ages)) + n - 1 - k, len(ages) - 1) for k in range(n)]
            people = path[-1]
            for k in range(n):
                people = advance(people, t + k, target[:, at_end[k][0]])
            growth = _over(target, people.sum(axis=-1)) ** (1 / n)
            for k in range(n):
                closed.append(advance(path[-1], t + k, target[:, at_end[k][0]]))
                path.append(closed[-1] * growth[:, at_end[k], None])
            if (wrong := (target > 0) & (closed[-1].sum(axis=-1) == 0)).any():
                sex, age = np.argwhere(wrong)[0]
                raise InputError(
                    f"The total at year {end}, sex {sexes[sex]}, age {ages[age]} is above 0, but "
                    "no one is projected there whose status the migrants could share."
                )
            path[-1] = target[..., None] * _shares(closed[-1], 0.0)

    people, before = np.array(path[: len(years)]), np.array(closed[: len(P)])
    moves = people[:-1, ..., None] * P
    return Projection(
        population=_frame(people, [years, *cells], base.columns),
        moves=_frame(moves, [years[:-1], *cells], pairs),
        entrants=_frame(before[:, :, 0].sum(-1), [years[:-1], sexes], ["entrants"])["entrants"],
        migrants=_frame(people[1:] - before, [years[:-1], *cells], base.columns),
    )


def both_first_married(projected: Projection, share: pd.Series) -> pd.Series:
    """The part of all wives who are in a first marriage of both spouses, by year and age.

    `share` is, by age, the part of first-time brides whose groom also marries for the first time.
    Such wives leave marriage, and migrate, as other wives do. No census counts them, so the
    base year has the part that its own flows would leave if they lasted.
    """
    moves = projected.moves.xs("female", level="sex")
    years, ages = projected.population.index.unique("year"), moves.index.unique("age")
    at_age = share.reindex(ages).to_numpy(float)
    if (wrong := ~((at_age >= 0) & (at_age <= 1))).any():
        raise InputError(f"The both-first share at age {ages[wrong.argmax()]} is not from 0 to 1.")
    in_step = (at_age + np.r_[at_age[1:], at_age[-1]]) / 2
    married = moves.xs("married", axis=1, level="to")
    stay, new, total = (
        flow.to_numpy().reshape(-1, len(ages))
        for flow in (married["married"], married["never_married"], married.sum(axis=1))
    )

    def advance(part: Floats, t: int) -> Floats:
        both = np.stack([part * stay[t] + in_step * new[t], total[t]])
        both[:, -2] += both[:, -1]
        return np.r_[at_age[0], _over(*both[:, :-1])]

    parts = [at_age]
    for _ in ages:
        parts[0] = advance(parts[0], 0)
    for t in range(len(stay)):
        parts.append(advance(parts[-1], t))
    index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return pd.Series(np.ravel(parts), index, name="both_first")


def _targets(
    totals: pd.Series, years: pd.RangeIndex, sexes: pd.Index, ages: pd.Index
) -> tuple[list[int], Floats]:
    """The years with totals, up to the first at or past the end, and those totals in our ages."""
    given = sorted(y for y in totals.index.unique("year") if y > years[0])
    given = [year for year in given if (year - years[0]) % years.step == 0]
    if not given or given[-1] < years[-1]:
        raise InputError(f"There are no totals for year {years[-1]} or later; end sooner.")
    given = given[: np.searchsorted(given, years[-1]) + 1]
    theirs = ages.union([age for age in totals.index.unique("age") if age >= ages[0]])
    people = _array(totals.to_frame("people"), [given, sexes, theirs], _KEYS, "total")[..., 0]
    return given, np.add.reduceat(people, theirs.get_indexer(ages), axis=-1)


def _array(table: pd.DataFrame, levels: list, names: list[str], what: str) -> Floats:
    """Every cell of the levels as an array, with the columns last."""
    full = table.reindex(pd.MultiIndex.from_product(levels, names=names))
    values = full.to_numpy(float)
    if (wrong := ~(values >= -1e-12) | np.isinf(values)).any():
        row, column = np.argwhere(wrong)[0]
        where = f"{full.columns[column]} at {cell_name(full.index, row)}"
        raise InputError(f"The {what} of {where} is missing or negative.")
    return values.clip(0).reshape(*map(len, levels), -1)


def _frame(values: Floats, levels: list, columns: pd.Index | list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(levels, names=_KEYS[: len(levels)])
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


def _over(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, 1)


def _shares(people: Floats, if_none: Floats | float) -> Floats:
    total = people.sum(axis=-1, keepdims=True)
    return np.where(total > 0, _over(people, total), if_none)
