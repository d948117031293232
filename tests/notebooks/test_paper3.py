"""Notebook 3 on short and partial inputs, and at other settings."""

import pandas as pd
import pytest

from cohortlab import InputError

pytestmark = pytest.mark.slow
BEYOND = {"extra_census_test", "extra_census_errors", "extra_newer_base", "extra_newer_base_shares"}


@pytest.fixture
def files(root):
    def files(*names):
        names = ["population", "events", "deaths", *names]
        return {f"{name}_file": str(root / "examples" / f"03_{name}.csv") for name in names}

    return files


def test_one_census_and_one_year_give_all_that_needs_no_later_one(lesson, files, tmp_path):
    table = pd.read_csv(files()["population_file"], comment="#")
    first = int(table["year"].min())
    table[table["year"] == first].to_csv(tmp_path / "one.csv", index=False)
    given = files() | {"population_file": str(tmp_path / "one.csv")}
    made = lesson(3, **given, end_year=first + 1, form="exponential", census_month=1)
    assert len(made.exhibits) == 20 and not BEYOND & made.exhibits.keys()
    assert made.text.count("is left out.") == 4 and made.text.count("The library gives") == 2
    assert (made.findings["verdict"] == "").all() and (made.findings["evidence"] != "").all()
    named = [name for name, e in made.exhibits.items() if "Japan" in e["caption"] + e["source"]]
    assert named == ["fig01_household_method"]


def test_a_given_schedule_is_not_varied_and_a_given_projection_is_compared(lesson, files):
    given = files("totals", "mortality", "schedule", "both_first", "comparison")
    made = lesson(3, **given, end_year=2025, census_month=7)
    assert len(made.table("extra_scenario_shares")) == 3
    assert list(made.table("extra_census_errors")["forecast"]) == [
        "This projection",
        "Shares unchanged",
    ]
    assert "the other projection" in made.exhibits["fig08_men_by_age"]["caption"]
    assert "widest gaps" in made.findings.loc["3a", "evidence"]


def test_a_newer_base_that_cannot_start_leaves_a_line(lesson, files, tmp_path):
    given = files()
    events = pd.read_csv(given["events_file"], comment="#")
    years = sorted(set(pd.read_csv(given["population_file"], comment="#")["year"]))
    first = events[events["year"] == years[0]]
    pd.concat([first, first.assign(year=years[1])]).to_csv(tmp_path / "events.csv", index=False)
    deaths = pd.read_csv(given["deaths_file"], comment="#")
    deaths[deaths["year"] == years[0]].to_csv(tmp_path / "deaths.csv", index=False)
    given |= {f"{name}_file": str(tmp_path / f"{name}.csv") for name in ("events", "deaths")}
    made = lesson(3, **given, end_year=years[1] + 2)
    assert f"can start from {years[1]}. There is no year" in made.text
    assert BEYOND & made.exhibits.keys() == {"extra_census_test", "extra_census_errors"}


@pytest.mark.parametrize("edition", ["bundled", "public"])
def test_japan_beats_no_change_and_is_judged_at_the_papers_settings(lesson, request, edition):
    if edition == "public":
        request.getfixturevalue("public")
    made = lesson(3, edition=edition)
    errors = made.table("extra_census_errors").set_index("forecast")[["all", "worst"]]
    assert (errors.loc["This projection"] < errors.loc["Shares unchanged"] / 2).all()
    card = made.scorecard
    assert set(card.filter(regex="^household", axis=0)["verdict"]) == {"needs data"}
    built_in = card.filter(regex="_2020$|^(married|widowed|divorced)_2050$", axis=0)
    assert len(built_in) == 7 and set(built_in["informative"]) == {"no"}

    year = 2020 if edition == "public" else None
    other = lesson(3, edition=edition, base_year=year, divorce=2.0, both_first_odds=3.0, delay=1.5)
    assert other.findings.equals(made.findings) and other.scorecard.equals(card)
    assert not other.table("table2_histories").equals(made.table("table2_histories"))


@pytest.mark.parametrize(
    "wrong", [{"end_year": 2015}, {"both_first_odds": 0.0}, {"fertility_ratios": {"other": 1}}]
)
def test_a_wrong_parameter_is_named(lesson, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        lesson(3, **wrong)
