"""The two American samples, against counts and moments worked out apart from this code."""

import numpy as np
import pytest

from cohortlab.datasets import catalogue, hcmst, histories
from cohortlab.methods.durations.convolution import recover
from cohortlab.methods.durations.selection import Selection, correlation
from cohortlab.methods.durations.spells import Spells
from cohortlab.methods.durations.wait_fit import fit_wait

SELECTIONS = [Selection(), Selection(started_from=15), Selection(aged_from=35, finished_before=35)]


@pytest.mark.parametrize(
    ("load", "funnel", "moments", "selected"),
    [
        (
            hcmst.wives_2017,
            ["3,510", "1,764", "1,009", "962", "706", "679", "678"],
            [20.63, 5.92, 4.43, 4.46, 25.05, 6.41],
            [(678, -0.262), (603, -0.040), (487, -0.472)],
        ),
        (
            hcmst.wives_2009,
            ["4,002", "2,035", "925", "857", "643", "635"],
            [20.06, 5.92, 3.60, 3.75, 23.66, 5.80],
            [(635, -0.348), (569, -0.144), (377, -0.455)],
        ),
    ],
)
def test_the_samples_have_their_known_counts_and_moments(public, load, funnel, moments, selected):
    wives = load().table
    assert all(f" {count} " in wives.attrs["sample"] for count in funnel)
    found = []
    for ages in (wives["meeting"], wives["marriage"] - wives["meeting"], wives["marriage"]):
        mean = np.average(ages, weights=wives["weight"])
        found += [mean, np.cov(ages, aweights=wives["weight"]) ** 0.5]
    assert found == pytest.approx(moments, abs=0.006)
    rows = [correlation(wives, "meeting", "marriage", cut, shuffles=2) for cut in SELECTIONS]
    assert [(row["women"], round(row["correlation"], 3)) for row in rows] == selected


def test_the_public_edition_can_do_without_the_stand_in(public):
    found = histories.event_histories("public", real_meetings=True)
    assert [data.status for data in found.values()] == ["observed"] * 4
    samples = histories.all_samples(found[histories.MEETING])
    assert {name: data.table["step"].unique().tolist() for name, data in samples.items()} == {
        "2017": [1 / 12],
        "2009": [1],
    }


@pytest.mark.parametrize(("load", "recent"), [(hcmst.wives_2017, 1), (hcmst.wives_2009, 6)])
def test_the_bootstrap_gives_an_interval_and_every_wife_is_counted(public, load, recent):
    wives = load().table
    spells = Spells.between(wives, "meeting", "marriage")
    assert spells.left_out()["dated at the interview"] == recent
    assert spells.counts()["finished"] + spells.counts()["left out"] == len(wives)
    found = recover(spells, fit_wait(spells, 2), replicates=30)
    assert not found.no_interval and found.summary.loc["margin"].between(0.1, 1).all()


def test_the_catalogue_states_the_terms():
    entries = [entry for file, entry in catalogue.entries().items() if "hcmst" in file]
    assert len(entries) == 2
    assert all("No open licence" in e.licence and " " not in e.url for e in entries)


def test_standard_errors_do_not_turn_on_rounding(public):
    wives = hcmst.wives_2017().table
    fits = [
        fit_wait(Spells.between(table, "meeting", "marriage"), 5)
        for table in (wives, wives.assign(meeting=wives["meeting"] + 1e-11))
    ]
    np.testing.assert_allclose(fits[0].se, fits[1].se, rtol=1e-4)
