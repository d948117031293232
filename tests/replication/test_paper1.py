"""Paper 1's findings, on invented data in which each is true and on controls in which it is not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohortlab import GLG, birth_rates
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import premarital as by_cause
from cohortlab.lesson import schedules
from cohortlab.methods.core import decrements
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.schedules import premarital
from cohortlab.replication import paper1

AGES = pd.RangeIndex(15, 50, name="age")
COHORTS = pd.RangeIndex(1950, 1985, name="cohort")
DATA = Dataset(pd.DataFrame(), "observed", "Invented", "Japan")
REFERENCE, BUMP = [1955, 1956], [1974, 1975]


def curve(C, *shape):
    return pd.Series(C * np.diff(GLG(*shape).cdf(range(15, 51))), AGES)


def two_causes(late_mode):
    """Cohorts made by the paper's own model."""
    alone = (
        pd.DataFrame([curve(0.25, 22, 3, -1.2)] * len(COHORTS), COHORTS),
        pd.DataFrame([curve(0.65, late_mode(c), 4.2, -0.3) for c in COHORTS], COHORTS),
    )
    early, late = decrements.recombine(alone)
    return by_cause.Event(DATA, early + late, early, [])


def one_share(event):
    """The same total, of which a quarter is premarital at every age."""
    return replace(event, early=event.rates / 4)


@pytest.fixture(scope="module")
def postponing():
    return two_causes(lambda cohort: 26 + (cohort - 1950) / 6)


@pytest.mark.parametrize(
    ("shares", "verdict", "words"),
    [
        ([22, 27, 27, 25], "holds", "+5.0 points"),
        ([22, 27, 32, 36], "holds in part", "only for the rise."),
        ([25, 25, 25, 25], "holds in part", "only for the levelling."),
        ([27, 22, 26, 30], "does not hold", "-5.0 points"),
        ([np.nan, 27, 27, 25], "untested", "1995"),
    ],
)
def test_1a_needs_a_rise_a_level_stretch_and_a_fall(shares, verdict, words):
    found = paper1.share_finding(pd.Series(shares, [1995, 2000, 2005, 2009]), [DATA])
    assert found.verdict == verdict and words in found.evidence


def test_1b_holds_if_the_causes_make_the_bump_and_not_if_they_have_the_same_ages(postponing):
    assert paper1.bump_finding(postponing).verdict == "holds"
    assert paper1.bump_finding(one_share(postponing)).verdict == "does not hold"


def test_1b_is_untested_without_a_bump():
    found = paper1.bump_finding(two_causes(lambda _: 25))
    assert found.verdict == "untested" and "no bump" in found.evidence


def test_1c_holds_if_the_model_is_true_and_not_if_every_cohort_has_the_same_error(postponing):
    assert paper1.correction_finding(postponing, REFERENCE, BUMP).verdict == "holds"
    alike = one_share(two_causes(lambda _: 31))
    assert paper1.correction_finding(alike, REFERENCE, BUMP).verdict == "does not hold"


@pytest.mark.parametrize(
    ("years", "level", "mode", "verdict"),
    [
        ([1975, 2005], 0.2, 30, "holds"),
        ([1975, 2005], 0.1, 30, "holds in part"),
        ([1975, 2005], 0.1, 26, "does not hold"),
        ([1995, 2005], 0.2, 30, "untested"),
    ],
)
def test_1d_needs_more_premarital_births_later_other_ones_and_1975(years, level, mode, verdict):
    rates = {
        "Premarital": pd.DataFrame([curve(C, 22, 3, -1.2) for C in (0.1, level)], years),
        "Other": pd.DataFrame([curve(0.6, u, 4, -0.3) for u in (26, mode)], years),
    }
    assert paper1.since_1975_finding(rates, [DATA]).verdict == verdict


def test_without_causes_nothing_is_tested(postponing):
    lacking = Missing("shares")
    birth = replace(postponing, early=lacking)
    found = [
        paper1.share_finding(lacking, []),
        paper1.bump_finding(birth),
        paper1.correction_finding(birth, REFERENCE, BUMP),
        paper1.since_1975_finding(lacking, []),
    ]
    assert all(f.verdict == "untested" and "It needs" in f.evidence for f in found)


@pytest.mark.parametrize("edition", ["bundled", pytest.param("public", marks=pytest.mark.slow)])
def test_one_share_for_all_ages_fits_japans_1965_cohort_but_not_its_1980_bump(edition, request):
    """So the scorecard's rows on the first are not informative, and finding 1b is."""
    if edition == "public":
        request.getfixturevalue("public")
    births = birth_rates(edition)
    marriages = by_cause.first_marriages(edition, births, None)
    for data, order in [(marriages, 0), (births, 1)]:
        rates = by_cause.cohort_rates(data, order)
        flat = by_cause.Event(data, rates, rates / 4, [])
        assert paper1.cause_misfit(schedules.causes_of(flat, 1965)) < 0.05
    assert paper1.bump_finding(flat).verdict == "does not hold"

    shares = by_cause.premarital_shares(births, None, None, 7).table
    backwards = shares.iloc[:, ::-1].set_axis(shares.columns, axis=1)
    reversed_ages = replace(flat, early=rates * premarital.share_surface(backwards, rates))
    assert paper1.bump_finding(reversed_ages).verdict != "holds"
