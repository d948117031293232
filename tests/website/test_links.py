"""Mentions become links, and a user's text stays text."""

import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from cohortlab.lesson import layout, scorecard
from cohortlab.lesson.findings import COLUMNS
from cohortlab.website import links, page

EQUATION = '<div id="equation-5"><span>(5)</span></div>'


@pytest.mark.parametrize(
    ("text", "linked"),
    [
        (
            "By (5), Figure 6 rises.",
            'By <a href="#equation-5">(5)</a>, <a href="#f6">Figure 6</a> rises.',
        ),
        ("Figures 6 and 7B", '<a href="#f6">Figures 6</a> and <a href="#f7">7B</a>'),
        ("Figure 6, 1985", '<a href="#f6">Figure 6</a>, 1985'),
        ("Table 6, Figure 9, (4), f(5), Kaneko (2003)", None),
        ('<code>(5)</code> <img alt="Figure 6"> <b>Figure 6.</b>', None),
    ],
)
def test_only_a_mention_with_a_target_is_linked(text, linked):
    labels = {"Figure 6": "f6", "Figure 7": "f7"}
    assert links.cross_refer(EQUATION + text, labels) == EQUATION + (linked or text)


def test_a_users_label_is_never_markup(tmp_path):
    label, run = '"><img src=x onerror=alert(1)></script>', layout.Run(tmp_path, "custom")
    found = scorecard.to_csv([dict.fromkeys(COLUMNS, label)], COLUMNS)
    layout.write(run.reports / "01_a" / "findings.csv", found)
    frames = {"cohortlab-frames": {"source": label}}
    outputs = [
        new_output("display_data", {"text/markdown": label}),
        new_output("display_data", {"image/png": "", "text/plain": label}, metadata=frames),
        new_output("stream", text=label),
    ]
    notebook = new_notebook(cells=[new_code_cell(f"# {label}", outputs=outputs)])
    text = page.render(notebook, "01_a", label, {"question": label}, run)
    assert "<img src=x" not in text and text.count("&lt;img src=x") >= 8
