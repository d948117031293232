"""Each finding on made-up women of whom it is true, and on a control of whom it is false."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import GLG, Wait
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.histories import FIRST_BIRTH, MARRIAGE, MEETING
from cohortlab.datasets.vital import vital_statistics
from cohortlab.lesson import durations, earlier_events
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.durations.selection import Selection
from cohortlab.replication import paper5
from cohortlab.replication.paper5 import findings

SELECTIONS = {"All": Selection(), "Before 28": Selection(finished_before=28)}


def fitted(pair, slope, seed=0):
    rng, n = np.random.default_rng(seed), 1500
    onset = GLG(22.5, 3.6, -0.3).ppf(rng.random(n))
    end = onset + Wait(0.2, 0.5, (0.9, slope), span=(14, 35)).ppf(rng.random(n), onset)
    table = (np.round(12 * pd.DataFrame({pair[0]: onset, pair[1]: end})) / 12).assign(weight=1.0)
    histories = {pair: Dataset(table, "observed", "Made up", "Nowhere")}
    return durations.fit_waits(histories, durations.spells_of(histories), 2)[pair]


@pytest.mark.parametrize(("slope", "verdict"), [(-0.9, "holds"), (0, "does not hold")])
def test_5a_is_not_fooled_by_the_cuts(slope, verdict):
    samples = {"made up": fitted(MEETING, slope)}
    table = durations.correlations(samples, SELECTIONS)
    assert table["correlation"].iloc[1] < -0.2  # With or without dependence.
    assert findings.wait_depends_on_age(samples, table).verdict == verdict


def test_5b_needs_a_wait_that_depends_on_age():
    def finding(wait):
        cost = earlier_events.cost_of_independence([wait])
        return findings.dependence_is_needed({"made up": wait}, cost)

    assert finding(fitted(MEETING, -0.9)).verdict == "holds"
    control = finding(fitted(MEETING, 0))
    assert control.verdict == "holds in part" and "does not fail" in control.evidence


@pytest.mark.parametrize(
    ("slopes", "verdict"),
    [((0, 0), "holds"), ((0.8, 0), "holds in part"), ((0.8, -0.8), "does not hold")],
)
def test_5c_fails_where_the_waits_depend_on_age(slopes, verdict):
    waits = list(map(fitted, (MARRIAGE, FIRST_BIRTH), slopes))
    assert findings.birth_waits_are_level(waits, durations.dependence(waits)).verdict == verdict


def test_5c_does_not_hold_whole_on_one_birth():
    wait = fitted(MARRIAGE, 0)
    found = findings.birth_waits_are_level([wait, Missing("it")], durations.dependence([wait]))
    assert found.verdict == "holds in part" and "other birth is untested" in found.evidence


def test_5d_fails_with_a_wait_twice_as_long():
    vital = vital_statistics("bundled")
    right = earlier_events.published_wait(vital)
    wait = Wait(right.wait.theta, right.wait.c, (right.wait.v[0] + np.log(2),))

    def verdict(published):
        (found,) = earlier_events.infer_marriages(Missing("a survey"), published, vital, 0)
        return findings.vital_statistics_suffice(found, None, vital, Missing("years")).verdict

    assert right.year == 1985 and verdict(right) == "holds"
    assert verdict(earlier_events.PublishedWait(right.data, right.year, wait)) == "does not hold"


def test_quadrature_sides_with_each_correction():
    table = paper5.misprints()
    np.testing.assert_allclose(table["corrected"], table["by quadrature"], rtol=1e-7)
    assert (np.abs(table["as printed"] / table["by quadrature"] - 1) > 0.5).all()
