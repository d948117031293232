"""A result that cannot be made leaves one line, and stops nothing."""

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

from cohortlab import plots
from cohortlab.lesson import Report, agree, explore, prose, say, side_by_side
from cohortlab.methods.core.missing import Missing, carries_missing

LACKING = Missing("more years")
RATES = pd.Series([0.1, 0.2])


@pytest.fixture
def said(monkeypatch):
    texts = []
    monkeypatch.setattr(prose, "display", lambda shown: texts.append(shown.data))
    return texts


def test_whatever_is_computed_from_it_is_missing():
    results = [
        1 - LACKING.loc[1980, :25].sum() ** 2,
        RATES * LACKING,
        np.ones(2) @ LACKING,
        np.exp(-LACKING),
        np.linalg.solve(np.eye(2), LACKING),
        carries_missing(pd.concat)([RATES, LACKING]),
        side_by_side({"a": LACKING}),
        plots.lines({"a": LACKING}, y="Rate"),
        plots.stacked_bars(LACKING, y="Rate"),
    ]
    assert all(result is LACKING for result in results) and list(LACKING.items()) == []


def test_what_can_be_made_is_kept():
    table = side_by_side({"a": RATES, "b": LACKING})
    figure = plots.lines({"one": table, "two": LACKING}, dots=LACKING, y="Rate")
    assert list(table) == ["a"] and len(figure.axes) == 1


def test_each_exhibit_leaves_one_line_and_no_file(compendium, said):
    report = Report("01_a", about="Japan")
    report.figure("fig06_paths", plots.lines(LACKING, y="Rate"), f"In {LACKING.year}.", [LACKING])
    report.table("extra_ends", LACKING, "Ends.", [])
    say(f"It rose by {LACKING.max():.2f}.")
    agree({}, LACKING)
    explore(lambda year=2000: LACKING, [], year=[2000])
    assert said == [
        "**Figure 6 is left out.** It needs more years.",
        "**The table `extra_ends` is left out.** It needs more years.",
        "**The sliders are left out.** They need more years.",
    ]
    assert not (compendium.root / "reports").exists()


@pytest.mark.parametrize("other", [[0.1, 0.3], [0.1, np.nan], [0.1], 0.1])
def test_a_step_by_hand_must_agree(said, other):
    agree({20: 0.1, 21: 0.2}, RATES)
    assert said[0].startswith("✓")
    with pytest.raises(AssertionError):
        agree(RATES, other)


def test_a_plot_shows_when_a_cell_ends_with_it():
    shown, _ = DisplayFormatter().format(plots.lines(RATES.to_frame("a"), y="Rate"))
    assert shown["image/png"]
