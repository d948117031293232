"""Each finding on an input where it is true, and on controls where it is false."""

import warnings

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets import fertility_records, singapore
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import parity
from cohortlab.methods.parity import validation
from cohortlab.methods.parity.fertility_table import MOVES, STATES
from cohortlab.replication.paper4 import findings

YEARS = pd.RangeIndex(1980, 2016, name="year")
INPUTS = [Dataset(pd.DataFrame(), "observed", "invented", "Singapore")]
STEADY, EARLY, LATE = (1, 1, 1), (1, 0.6, 0.6), (1, 1, 0.5)


def tables(births=STEADY, marriage=STEADY, single=(1, 1, 1), years=YEARS):
    """Hazards that are multiplied by these in 1980, 2000 and 2015, and the share single at 20."""
    b, m, s = (np.interp(years, [1980, 2000, 2015], v) for v in (births, marriage, single))
    by_age = np.array([0.5, 0.5, 0.3, 0.1, 0.03, 0])
    hazards = np.einsum("y,a,k->yak", b, by_age, [0, 1, 0.5, 0.2, 0.1])
    hazards[..., 0] = np.outer(m, [0.11, 0.14, 0.07, 0.04, 0.02, 0.01])
    index = pd.MultiIndex.from_product([years, range(20, 50, 5)], names=["year", "age"])
    radix = pd.DataFrame(0.0, years, STATES).assign(never_married=s, parity_1=1 - s)
    return findings.Tables(pd.DataFrame(hazards.reshape(-1, 5), index, MOVES), radix)


@pytest.mark.parametrize(
    ("world", "verdict"),
    [
        ({"births": EARLY, "marriage": LATE}, "holds"),
        ({}, "does not hold"),
        ({"births": LATE, "marriage": EARLY}, "does not hold"),
        ({"single": (0.6, 0.8, 1)}, "does not hold"),
        ({"births": (1, 1.4, 1.4), "marriage": (1, 1, 2)}, "does not hold"),
        ({"marriage": (1, 0.7, 0.4)}, "holds in part"),
        ({"births": EARLY, "marriage": LATE, "years": YEARS[10:]}, "untested"),
        ({"marriage": LATE, "years": YEARS[20:]}, "untested"),
    ],
)
def test_4b_holds_only_if_births_fall_first_and_marriage_after(world, verdict):
    assert findings.causes("Women", [tables(**world)], INPUTS).verdict == verdict


def test_4b_must_hold_under_every_assumption_and_says_which_half_does():
    both = [tables(EARLY, LATE), tables(marriage=(1, 0.7, 0.4))]
    found = findings.causes("Women", both, INPUTS)
    assert found.verdict == "holds in part"
    assert "5 of 10 cases" in found.evidence and "only the second half" in found.evidence


def later(by):
    """By 2015 this share of the marriage hazard at 20-24 has gone."""
    made = tables()
    made.hazards.loc[(2015, 20), "first_marriages"] *= 1 - by
    return made


@pytest.mark.parametrize(
    ("delays", "verdict"),
    [
        ([0.8], "holds"),
        ([0.3], "holds in part"),
        ([0.8, 0.3], "holds in part"),
        ([0], "does not hold"),
        ([-1], "does not hold"),
    ],
)
def test_4c_needs_later_marriage_and_a_gain_of_the_papers_size(delays, verdict):
    assert findings.later_marriage("Women", list(map(later, delays)), INPUTS).verdict == verdict


def test_4c_takes_no_fall_in_births_for_an_effect_of_marriage():
    assert findings.later_marriage("Women", [tables(EARLY)], INPUTS).verdict == "does not hold"


def test_4d_never_holds_whole_and_fails_if_the_gap_stays():
    tfr = singapore.official_tfr()
    assert findings.convergence(tfr).verdict == "holds in part"
    parallel = tfr.derive("shifted", tfr.table.assign(malay=tfr.table["chinese"] + 1))
    assert findings.convergence(parallel).verdict == "does not hold"


def test_4a_is_untested_without_the_known_shares():
    hfd = parity.hfd_records("bundled")
    found = findings.reconstruction(
        validation.hidden_years(hfd.censuses.table, hfd.rates.table), hfd
    )
    assert found.verdict == "untested" and "public edition" in found.evidence


def population(seed):
    """Parities and births of 1990-2000 by five-year age, from cohorts followed by single age."""
    rng, women = np.random.default_rng(seed), np.tile(np.eye(5)[0], (35, 1))
    chance = np.outer(np.exp(-(((np.arange(15, 50) - 28) / 9) ** 2)), [0.12, 0.2, 0.06, 0.04, 0])
    shares, births = [], []
    for year in range(1955, 2001):
        boom = 1 + 0.5 * np.sin(year / 1.5 + seed) * (year >= 1990) + rng.normal(0, 0.05)
        moves = women * chance * boom
        shares.append(women.reshape(7, 5, 5).mean(axis=1))
        births.append(moves.reshape(7, 5, 5).mean(axis=1)[:, :4])
        women = np.vstack([np.eye(5)[0], (women - moves + np.roll(moves, 1, axis=1))[:-1]])
    index = pd.MultiIndex.from_product([range(1990, 2001), range(15, 50, 5)], names=["year", "age"])
    return [pd.DataFrame(np.vstack(t[-11:]), index).add_prefix("p") for t in (shares, births)]


def shuffled(rates):
    """Each population's years of births in another order."""
    rng = np.random.default_rng(0)
    blocks = [t.to_numpy().reshape(-1, 7, 4) for _, t in rates.groupby(level=0, sort=False)]
    values = np.concatenate([rng.permutation(block) for block in blocks]).reshape(-1, 4)
    return pd.DataFrame(values, rates.index, rates.columns)


def verdicts(shares, rates):
    with warnings.catch_warnings(action="ignore"):  # Shuffled births need not fit the censuses.
        errors = [validation.hidden_years(shares, f) for f in (rates, shuffled(rates))]
    return [findings.reconstruction(e, INPUTS).verdict for e in errors], errors[0]


def test_4a_holds_on_followed_cohorts_and_not_with_their_births_shuffled():
    shares, rates = (
        pd.concat(dict(enumerate(t))) for t in zip(*map(population, range(4)), strict=True)
    )
    found, errors = verdicts(shares, rates)
    assert found == ["holds", "does not hold"]
    truth = shares.loc[0].to_numpy().reshape(11, 7, 5)[:, 1:]
    by_hand = np.abs(np.linspace(truth[0], truth[-1], 11) - truth)[1:-1].mean()
    assert errors.loc[("Straight lines", 0, 1990), "shares"] == pytest.approx(by_hand)
    with pytest.raises(InputError, match="whole decade"):
        validation.hidden_years(shares.drop(1995, level="year"), rates)


@pytest.mark.slow
def test_4a_holds_on_the_hfd_and_not_with_its_births_shuffled(public):
    hfd = fertility_records.hfd_records("public")
    assert verdicts(hfd.censuses.table, hfd.rates.table)[0] == ["holds", "does not hold"]
