"""The marital-status life table of one year, from a census and that year's registered events.

Tables are indexed by sex and age. The last age is open.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.graduation import graduate_counts
from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.multistate import Form, MultistateTable, cell_name, multistate_table
from cohortlab.methods.schedules.nuptiality import correct_late_registration

STATUSES = ["never_married", "married", "widowed", "divorced"]
FIRST_MARRIAGE = ("never_married", "married")
WIDOWHOOD = ("married", "widowed")
DIVORCE = ("married", "divorced")
REMARRIAGES = [("widowed", "married"), ("divorced", "married")]
DEATHS = [(status, "dead") for status in STATUSES]
MOVES = [FIRST_MARRIAGE, WIDOWHOOD, DIVORCE, *REMARRIAGES, *DEATHS]


def known_status(counts: pd.DataFrame) -> pd.DataFrame:
    """Counts by status, with any ``status_unknown`` shared out in proportion to the rest."""
    known, unknown = counts[STATUSES], counts.get("status_unknown", 0)
    total = known.sum(axis=1)
    if (wrong := ((total == 0) & (unknown > 0)).to_numpy()).any():
        raise InputError(f"No one's status is known at {cell_name(counts.index, wrong.argmax())}.")
    return known.mul(1 + unknown / total.where(total > 0, 1), axis=0)


def single_ages(counts: pd.DataFrame, like: pd.DataFrame | pd.Series | None = None) -> pd.DataFrame:
    """People by status in age groups, graduated to single ages with each group's counts kept.

    `like` gives the single ages and a first guess at them, by status or for all statuses together.
    The statuses then keep its size of each cohort within a group, by iterative proportional
    fitting. Without it, the counts are simply made smooth and their last group stays open.
    """
    result = {}
    for sex in counts.index.unique("sex"):
        groups = counts.loc[sex]
        if like is None:
            ages = pd.RangeIndex(groups.index[0], groups.index[-1], name="age")
            closed = groups[:-1].apply(graduate_counts, exposure=pd.Series(1.0, ages))
            result[sex] = pd.concat([closed, groups[-1:]])
            continue
        guess = pd.DataFrame({s: like[s] if like.ndim == 2 else like for s in groups}).loc[sex]
        single = pd.DataFrame({s: graduate_counts(groups[s], guess[s]) for s in groups})
        group = np.searchsorted(groups.index, single.index, side="right") - 1
        people, sizes = single.to_numpy(copy=True), guess.sum(axis=1).to_numpy()
        member = np.equal.outer(group, group)
        wanted = member @ people
        for _ in range(100):
            people *= _ratio(sizes, people.sum(axis=1))[:, None]
            people *= _ratio(wanted, member @ people)
        result[sex] = pd.DataFrame(people, single.index, single.columns)
    return pd.concat(result, names=["sex", "age"])


def with_late_registrations(events: pd.DataFrame, on_time: Mapping[str, float]) -> pd.DataFrame:
    """All of a year's events, given the share of each ``marriage`` and ``divorce`` counted."""
    counted = {name: on_time["marriage"] for name in events if "marriages" in str(name)}
    counted["divorces"] = on_time["divorce"]
    return events.apply(lambda n: correct_late_registration(n, counted.get(n.name, 1)))


def transition_rates(
    population: pd.DataFrame, events: pd.DataFrame, deaths: pd.DataFrame
) -> pd.DataFrame:
    """Events per person at risk by single age, with a column (from, to) for each of nine moves.

    Parameters
    ----------
    population : DataFrame
        People by status at single ages, taken as the year's exposure.
    events : DataFrame
        ``first_marriages``, ``remarriages``, ``divorces`` and ``widowhoods``, by the first age of
        each group. Unless ``widowed_remarriages`` says how many of those who remarried were
        widowed, the widowed and the divorced remarry at one rate.
    deaths : DataFrame
        Deaths by status, in age groups of their own.
    """
    flows = {
        FIRST_MARRIAGE: events["first_marriages"],
        WIDOWHOOD: events["widowhoods"],
        DIVORCE: events["divorces"],
        **dict.fromkeys(REMARRIAGES, events["remarriages"]),
        **{pair: deaths[pair[0]] for pair in DEATHS},
    }
    at_risk = {pair: population[pair[0]] for pair in flows}
    if (widowed := events.get("widowed_remarriages")) is None:
        at_risk |= dict.fromkeys(REMARRIAGES, population["widowed"] + population["divorced"])
    else:
        flows |= zip(REMARRIAGES, [widowed, events["remarriages"] - widowed], strict=True)

    def rate(pair: tuple[str, str], sex: str) -> pd.Series:
        exposure, groups = at_risk[pair].loc[sex], flows[pair].loc[sex]
        last = exposure.index[-1]
        # Taken for a single age, the open one would bend the rates below it towards its own.
        tail = exposure[last] * _open_ages(population.loc[sex].sum(axis=1))
        try:
            counts = graduate_counts(_up_to(groups, last), pd.concat([exposure[:-1], tail]))
        except InputError as error:
            raise InputError(f"Moves from {pair[0]} to {pair[1]}, sex {sex}: {error}") from None
        return _up_to(counts, last) / exposure.where(exposure > 0, 1)

    sexes = population.index.unique("sex")
    rates = {sex: pd.DataFrame({pair: rate(pair, sex) for pair in flows}) for sex in sexes}
    return pd.concat(rates, names=["sex", "age"]).rename_axis(columns=["from", "to"])


@carries_missing
def marital_table(rates: pd.DataFrame, form: Form = "pi") -> MultistateTable:
    """The life tables of 100,000 people who are never married at the first age."""
    return multistate_table(rates, {"never_married": 1e5}, form=form, states=[*STATUSES, "dead"])


def life_table_columns(table: MultistateTable) -> pd.DataFrame:
    """l, L and T of each status and d of each move, in columns such as ``l_married``."""
    columns = {"l": table.lx[STATUSES], "L": table.Lx[STATUSES], "T": table.Tx[STATUSES]}
    columns["d"] = table.dx.set_axis(table.dx.columns.map("_to_".join), axis=1)
    named = [part.add_prefix(f"{name}_") for name, part in columns.items()]
    return pd.concat(named, axis=1, join="inner")


def years_lived(rates: pd.DataFrame, form: Form = "pi") -> pd.Series:
    r"""Years in each status that a person at the first age can expect, for one table.

    The open age adds :math:`l_\omega (-Q_\omega)^{-1}`, the multistate form of l / m.
    """
    table, last = marital_table(rates, form), rates.index.max()
    moves = rates.loc[last].unstack(fill_value=0).loc[STATUSES]
    minus_Q = np.diag(moves.sum(axis=1)) - moves.reindex(columns=STATUSES, fill_value=0)
    # A status with no one left to die in it has no rate; least squares gives it no years.
    beyond = np.linalg.lstsq(minus_Q.T, table.lx.loc[last, STATUSES])[0]
    return (table.Lx[STATUSES].drop(index=last).sum() + beyond) / 1e5


def _open_ages(people: pd.Series) -> pd.Series:
    """Shares of the open group by age, if numbers fall on in a straight line from the age below."""
    width = round(np.clip(2 * people.iloc[-1] / (people.iloc[-2] or np.inf), 1, 50))
    heights = pd.Series(np.arange(width, 0, -1), people.index[-1] + np.arange(width))
    return heights / heights.sum()


def _up_to(counts: pd.Series, last: int) -> pd.Series:
    return counts.groupby(np.minimum(counts.index, last)).sum(min_count=1)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, 1)
