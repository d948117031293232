"""How much of a change in a fertility table comes from marriage, births and the radix.

Every function takes one population: `hazards` by year and age, and `radix` by year.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import Form

from .fertility_table import MOVES, indices, life_table

CAUSES = ["marital_fertility", "marriage", "radix"]


def split_change(
    hazards: pd.DataFrame,
    radix: pd.DataFrame,
    periods: Iterable[tuple[int, int]],
    *,
    form: Form = "linear",
) -> pd.DataFrame:
    r"""The change in the PAP over each period (start, end), by cause.

    With P(b, m, r) the PAP from the birth hazards of year b, the marriage hazards of m and the
    radix of r, the part of marital fertility from year 0 to 1 is

    .. math:: P(1, 0, 0) - P(0, 0, 0),

    and likewise for the other two. Suga's section IV.2 has P(1, 0, 1) and P(0, 1, 1) instead,
    which both include the radix's part.

    Returns
    -------
    DataFrame
        By ``start`` and ``end``: the three `CAUSES`, their ``interaction``, which is what they
        leave over, and the ``total``.
    """
    index = pd.MultiIndex.from_tuples(list(periods), names=["start", "end"])
    years = [y for a, b in index for y in [(a, a, a), (b, a, a), (a, b, a), (a, a, b), (b, b, b)]]
    pap = _mixed(hazards, radix, years, form)["pap"].to_numpy().reshape(-1, 5)
    parts = pd.DataFrame(pap[:, 1:] - pap[:, :1], index, [*CAUSES, "total"])
    parts.insert(3, "interaction", parts["total"] - parts[CAUSES].sum(axis=1))
    return parts


def ageing_effect(
    hazards: pd.DataFrame, radix: pd.DataFrame, base: int, year: int, *, form: Form = "linear"
) -> float:
    """The children that a wife of `year` would gain with the marriage hazards of `base`.

    This is line [1] less the actual line in Suga's Figure 9. Both have the radix of `year`.
    """
    held, actual = _mixed(hazards, radix, [(year, base, year), (year, year, year)], form)["mpap"]
    return float(held - actual)


def _mixed(
    hazards: pd.DataFrame, radix: pd.DataFrame, years: Sequence[tuple[int, int, int]], form: Form
) -> pd.DataFrame:
    """The indices of a table for each triple of years: of births, of marriage and of the radix."""
    known = hazards.index.unique(0).intersection(radix.index)
    if lacking := sorted(set(np.ravel(years)) - set(known)):
        raise InputError(
            f"There is no table for {lacking[0]}. Choose years from {known.min()} to {known.max()}."
        )
    births, marriage, entering = map(list, zip(*years, strict=True))
    ages, tables = hazards.index.unique(-1), pd.RangeIndex(len(years), name="table")
    mixed, weddings = (
        hazards.reindex(pd.MultiIndex.from_product([these, ages])) for these in (births, marriage)
    )
    mixed[MOVES[0]] = weddings[MOVES[0]].to_numpy()
    mixed.index = pd.MultiIndex.from_product([tables, ages])
    return indices(life_table(mixed, radix.loc[entering].set_axis(tables), form=form))
