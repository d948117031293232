"""Each of paper 2's findings on populations built so that it is true, and so that it is false."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohortlab.datasets.births import birth_rates
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import period
from cohortlab.replication.paper2 import claims, compute, findings, scores

AGES, COHORTS = np.arange(15, 50), np.arange(1930, 2001)
YEAR = np.add.outer(COHORTS, AGES)


def ramp(start, stop):
    return np.clip((YEAR - start) / (stop - start), 0, 1)


def found(level, *, since=0):
    """The findings for first births whose hazards are a bell in age times `level`."""
    h = 2.2 * stats.norm.pdf(AGES, 29, 5) * level * np.ones_like(YEAR)
    rates = pd.DataFrame(-np.diff(np.exp(-h.cumsum(axis=1)), prepend=1), COHORTS, AGES)
    table = rates.where((since <= YEAR) & (YEAR <= 2015)).rename_axis(index="cohort", columns="age")
    tidy = table.stack().dropna().reset_index(name="rate").assign(order=1, population="X")
    data = period.arrange(Dataset(tidy, "observed", "A control", "X", own=True), None, 1985, 0)
    return {finding.id: finding for finding in findings(compute(data))}


FALLING = 1 - 0.6 * ramp(1975, 2005)


def test_hazards_that_never_change_bear_out_nothing():
    verdicts = [finding.verdict for finding in found(1.0).values()]
    assert verdicts == ["does not hold"] * 3 + ["holds in part"]


def test_a_long_fall_that_turns_at_the_older_ages_bears_out_everything():
    turned = found((1 - 0.6 * ramp(1975, 2004)) * (1 + 0.2 * ramp(2005, 2010) * (AGES >= 30)))
    assert [finding.verdict for finding in turned.values()] == ["holds"] * 4


def test_a_fall_that_began_late_holds_in_part_and_says_where():
    late = found(1 - 0.5 * ramp(1991, 2005))["2a"]
    assert late.verdict == "holds in part" and "not in 1985-1990, 1990-1995" in late.evidence


@pytest.mark.parametrize(
    ("finding", "after_2005"),
    [
        ("2b", 1.0),
        ("2b", 1 + ramp(2005, 2010)),
        ("2c", 1 + 0.3 * ramp(2005, 2010) * (AGES < 30)),
        ("2d", 1 - 0.7 * ramp(2007, 2010) * (AGES < 30) + 2 * ramp(2007, 2010) * (AGES >= 35)),
    ],
    ids=["all from the population", "mostly from hazards", "only the young", "a fresh delay"],
)
def test_a_control_does_not_hold(finding, after_2005):
    assert found(FALLING * after_2005)[finding].verdict == "does not hold"


def test_a_short_series_tests_only_what_it_reaches():
    short = found(FALLING, since=1964)
    assert short["2a"].verdict == "untested" and "1 of 1 five-year" in short["2a"].evidence
    assert short["2d"].verdict != "untested"
    assert {finding.verdict for finding in found(FALLING, since=1976).values()} == {"untested"}


@pytest.mark.slow
def test_the_claims_marked_as_common_are_those_that_pass_in_most_other_populations(public):
    passed = {}
    for code in ["CAN", "CZE", "DNK", "HUN", "NLD", "SVK", "USA"]:
        data = period.arrange(birth_rates("public", population=code), None, 1985, 18)
        long, recent = claims.about_births(compute(data))
        passed[code] = {
            key: c[0] if isinstance(c, tuple) else c for key, c in (long | recent).items()
        }
    share = pd.DataFrame(passed).mean(axis=1)
    assert set(share.index[share > 0.5]) == {*scores.COMMON, "end_is_tfr_s"}
