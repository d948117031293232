"""Notebook 5 in both editions, and on histories that are short, partial or untidy."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets.standins.histories import histories

pytestmark = pytest.mark.slow


@pytest.fixture
def own(lesson, tmp_path):
    """Run on some columns of 900 stand-in women, after any `change` to their table."""

    def run(*columns, change=lambda women: women, **parameters):
        change(histories().head(900)[list(columns)]).to_csv(tmp_path / "women.csv", index=False)
        return lesson(5, histories_file=tmp_path / "women.csv", **{"replicates": 0, **parameters})

    return run


def left_out(made, *numbers):
    return all(f"Figure {number} is left out" in made.text for number in numbers)


def test_the_public_edition_is_real_and_tests_every_finding(lesson, public):
    made = lesson(5, edition="public", replicates=10)
    assert "simulated" not in {exhibit["status"] for exhibit in made.exhibits.values()}
    assert "untested" not in set(made.findings["verdict"])
    assert made.findings["same_population"].tolist() == ["no", "no", "no", "yes"]
    assert made.names["first"].degree == 5 and list(made.names["scales"]) == ["Degree 5"]
    assert "calibrated" not in set(made.scorecard["verdict"])
    table = made.table("table1_moments")
    assert table.loc[table["mean margin"].isna(), ["data", "event"]].to_numpy().tolist() == [
        ["vital", "marriage"]
    ]
    assert made.text.count("There is no interval") == 1


def test_the_stand_in_tests_nothing_and_japans_own_wait_does(lesson):
    made = lesson(5, replicates=0)
    assert (made.findings["verdict"] == "untested").tolist() == [True, True, True, False]
    assert made.exhibits["extra_wait_years"]["status"] == "derived"
    calibrated = made.scorecard.query("verdict == 'calibrated'").index
    assert list(calibrated) == ["survey_meeting_actual_mean", "survey_meeting_actual_sd"]


def test_own_histories_of_another_country_run_without_its_rates(own):
    made = own("meeting", "marriage", "interview", population="USA")
    assert {"fig01_scale", "fig11_first_event", "table1_moments"} <= set(made.exhibits)
    assert left_out(made, 7, 8, 9, 10) and "a `rates_file`" in made.text
    assert (made.findings["verdict"] == "").all()
    assert "The correlation is" in made.findings["evidence"]["5a"]


def test_births_alone_in_whole_years(own):
    made = own("first_birth", "second_birth", change=np.floor, vital_cohorts=[1800])
    assert {"fig03_reconstruction", "fig08_first_birth_survey"} <= set(made.exhibits)
    assert left_out(made, 9, 10) and "Choose from" in made.text
    assert "ages at meeting" in made.findings["evidence"]["5a"]


def test_an_own_wait_comes_before_japans_and_pooled_units_draw_a_warning(own):
    def pool(women):
        return pd.concat([women[:600], np.floor(women[600:])])

    made = own("marriage", "first_birth", change=pool)
    assert "both ages in whole years" in made.text
    kinds = made.table("table1_moments")["data"].tolist()
    assert kinds == ["survey", "vital", "vital, published wait"]


def test_a_wait_with_too_few_women_is_left_out_and_too_few_for_any_are_refused(own):
    def few_mothers(women):
        return women.assign(first_birth=women["first_birth"][:30])

    made = own("meeting", "marriage", "first_birth", change=few_mothers, highest_degree=0)
    assert "The wait from marriage to first birth is left out" in made.text
    assert "fig10_first_marriage" in made.exhibits
    with pytest.raises(InputError, match="No wait can be fitted"):
        own("meeting", "marriage", change=lambda women: women[:30])


@pytest.mark.parametrize(
    ("parameters", "fault"),
    [({"population": "USA"}, "Japan only"), ({"highest_degree": -1}, "highest_degree")],
)
def test_parameters_that_cannot_work_are_refused(lesson, parameters, fault):
    with pytest.raises(InputError, match=fault):
        lesson(5, **parameters)
