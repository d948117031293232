"""The paper's statements in words, each as the test that its row of data/published spells out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cohortlab.methods.core import lexis
from cohortlab.methods.period import frozen, indices

from .results import Results

_AGES = [20, 25, 30, 35, 40, 45]
#: The verdict of each claim, and what we found instead if it fails and we can say.
Claims = dict[str, bool | tuple[bool, str]]


def about_births(results: Results) -> tuple[Claims, Claims]:
    """The claims that reach back to 1985, and those about the years from 2000 alone."""
    cohort, repeats = results.data.cohort, results.data.repeatable
    f = {order: lexis.to_period(rates) for order, rates in cohort.items()}
    hazards = indices.cohort_hazards(cohort, repeatable=repeats)
    h = {order: lexis.to_period(surface) for order, surface in hazards.items()}
    q = indices.parity_probabilities(cohort, repeatable=repeats)
    tfr, tfr_s, real = _three_totals(results)
    paths, parts = results.paths["cohort"], results.splits["cohort"].loc["change"]
    ends = frozen.end_levels(paths)
    dips = {
        hold: ", ".join(str(year) for year in p if p.loc[year + 1, year] <= tfr[year]) or "none"
        for hold, p in results.paths.items()
    }
    dipping = f"Paths that dip first: {dips['cohort']}; holding the mean hazard: {dips['mean']}."
    long: Claims = {
        "trough": tfr.idxmin() == 2005,
        "first_birth_rates": _stopped_falling(f[1], [25]) and _rose(f[1], [30, 35]),
        "second_birth_rates": _stopped_falling(f[2], [25, 30]) and _rose(f[2], [35]),
        "first_birth_hazards": _fell(h[1], [25, 30]) and _rose(h[1], [35, 40]),
        "first_birth_hazards_level": _levelled(h[1], [25, 30]),
        "second_birth_hazards": _fell(h[2], [30], stop=2011) and _rose(h[2], [35, 40], 1985),
        "third_birth_hazards": _rose(h[3], _AGES),
        "third_birth_probabilities": _rose(q[3], _AGES),
        "nearer_cohort": _nearer(tfr_s, tfr, real),
        "dip_below_cohort": (tfr_s < real).loc[2004:2006].all(),
        "frozen_paths_rise": (dips["cohort"] == "none", dipping),
        "least_gain_2010": ends["rise"].idxmin() == 2010,
        "end_is_tfr_s": (ends["end_level"] - tfr_s).abs().max() < 0.05,
        "hazards_outweighed": all(
            paths.loc[year + 5, year] > tfr[year] > tfr[year + 5] for year in range(1985, 2001, 5)
        ),
    }
    hazard, young = parts.loc["hazard"], parts.loc["hazard under 30"]
    third = f[3].loc[2000:2011, [25, 30, 35]]
    lows = ", ".join(f"{year} at age {age}" for age, year in third.idxmin().items())
    turned = _fell(third, list(third), 2000) and _rose(third, list(third))
    recent: Claims = {
        "above_frozen": (tfr.loc[2006:] > paths.loc[2006:2011, 2005]).all(),
        "third_births_lead": hazard[[1, 2, 3, 4]].idxmax() == 3,
        "thirties_lead": hazard["all"] - young["all"] > hazard["all"] / 2 > 0,
        "young_hazards_fell": (young[["all", 1, 2]] < 0).all(),
        "young_hazards_rose": (young[[3, 4]] > 0).all(),
        "third_birth_rates": (turned, f"Our lows are {lows}."),
    }
    return long, recent


def about_marriages(results: Results) -> tuple[Claims, Claims]:
    """The claims about first marriage alone, and those about the chain that it begins."""
    events, repeats = results.data.events, results.data.repeatable
    hazards = indices.cohort_hazards({0: events[0], 1: events[1]})
    f, h, first = (lexis.to_period(s).loc[1985:2011] for s in (events[0], hazards[0], hazards[1]))
    summed, table = lexis.total(f), indices.life_table_totals({0: events[0]}).loc[1985:2011, 0]
    wives = indices.cohort_totals(events[0], 26).sum(axis=1, min_count=1)
    swing, parts = h[_AGES].agg(np.ptp), results.splits["cohort"].loc["change"]
    alone: Claims = {
        "marriage_rates": _stopped_falling(f, [25]) and _rose(f, [35], 2010),
        "marriage_rate_30": _rose(f, [30], 1985, 2005) and _levelled(f, [30]),
        "marriage_hazards": _fell(h, [25]) and _levelled(h, [25]) and _rose(h, [35, 40]),
        "marriage_hazards_steady": (swing.drop(25) < swing[25] / 2).all(),
        "marriage_total_swings": (np.diff(np.sign(np.diff(summed))) != 0).sum() >= 2,
        "marriage_table_fell": (np.diff(table.loc[:2004]) < 0).mean() >= 0.8,
        "marriage_table_recovers": table[2004] < table[2011] < table[[1985, 2004]].mean(),
        "marriage_table_low": (table.idxmin() == 2004, f"Ours is lowest in {table.idxmin()}."),
        "marriage_nearer_cohort": _nearer(table, summed, wives),
        "young_marriage_hazards_fell": parts.loc["hazard under 30", 0] < 0,
    }
    tfr, tfr_s, real = _three_totals(results)
    tfr_p = indices.all_births(indices.parity_table_totals(events, repeatable=repeats))
    spread = pd.concat([tfr, tfr_s, tfr_p], axis=1).loc[[2005, 2011]].agg(np.ptp, axis=1)
    lowest = (tfr_p - pd.concat([tfr, tfr_s, real], axis=1).min(axis=1)).loc[2000:2011] < 0
    of_wives = indices.parity_probabilities(events, repeatable=repeats)[1].loc[1985:2011]
    # Age 20 is left out: bringing marriages forward pins it at 1.
    q_varies, h_varies = ((p.std() / p.mean())[_AGES[1:]].mean() for p in (of_wives, first))
    chain: Claims = {
        "gap_narrows": spread[2011] < spread[2005],
        "first_birth_steady": q_varies < h_varies,
        "marriage_chain_lowest": (lowest.all(), f"It is lowest in {lowest.sum()} of the 12 years."),
    }
    return alone, chain


def _three_totals(results: Results) -> list[pd.Series]:
    """The TFR, TFR^S and the shifted cohort total, from 1985 to 2011."""
    cohort, repeats = results.data.cohort, results.data.repeatable
    tfr_s = indices.all_births(indices.life_table_totals(cohort, repeatable=repeats))
    real = indices.cohort_totals(sum(cohort.values()), 29).sum(axis=1, min_count=1)
    return [series.reindex(range(1985, 2012)) for series in (results.tfr, tfr_s, real)]


def _rose(period: pd.DataFrame, ages: Sequence[int], start: int = 2005, stop: int = 2011) -> bool:
    return bool((period.loc[stop, ages] > period.loc[start, ages]).all())


def _fell(period: pd.DataFrame, ages: Sequence[int], start: int = 1985, stop: int = 2005) -> bool:
    return _rose(period, ages, stop, start)


def _pace(period: pd.DataFrame, ages: Sequence[int]) -> pd.Series:
    """The yearly change of 2005-11, as a multiple of that of 1985-2005."""
    start, turn, stop = (period.loc[year, ages] for year in (1985, 2005, 2011))
    return ((stop - turn) / 6) / ((turn - start) / 20)


def _stopped_falling(period: pd.DataFrame, ages: Sequence[int]) -> bool:
    return _fell(period, ages) and bool((_pace(period, ages) < 0.25).all())


def _levelled(period: pd.DataFrame, ages: Sequence[int]) -> bool:
    return bool((_pace(period, ages).abs() < 0.25).all())


def _nearer(one: pd.Series, other: pd.Series, target: pd.Series) -> bool:
    return bool((one - target).abs().mean() < (other - target).abs().mean())
