"""Notebook 4 at its own settings and at others, and on short or awkward files."""

import pandas as pd
import pytest

from cohortlab import InputError

FIGURES = {f"fig0{n}" for n in range(1, 10)}


@pytest.fixture
def files(root, tmp_path):
    def files(events=lambda t: t, census=lambda t: t):
        for name, change in [("events", events), ("census", census)]:
            table = change(pd.read_csv(root / "examples" / f"04_{name}.csv", comment="#"))
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return {f"{name}_file": str(tmp_path / f"{name}.csv") for name in ("events", "census")}

    return files


def numbered(made, status=None):
    kept = [name for name, about in made.exhibits.items() if status in (None, about["status"])]
    return {name[:5] for name in kept if name.startswith("fig")}


def test_by_default_nothing_is_simulated_and_the_parts_add_up(lesson):
    made = lesson(4)
    assert numbered(made, "derived") == FIGURES
    assert "simulated" not in {about["status"] for about in made.exhibits.values()}
    assert "illustrative" not in set(made.scorecard["verdict"])
    parts, pap = made.table("extra_three_parts"), made.table("extra_indices")["pap"]
    assert parts["end"].tolist() == [2000, 2015, 2017]
    assert parts["total"].sum() == pytest.approx(pap.iloc[-1] - pap.iloc[0], abs=1e-4)
    informative = made.scorecard["informative"]
    assert informative[["all_pnm_held", "all_gap_mean"]].tolist() == ["no", "yes"]


@pytest.mark.slow
def test_stand_ins_mark_the_papers_figures_and_change_no_finding(lesson):
    made = lesson(4, stand_ins=True)
    assert numbered(made, "simulated") == FIGURES
    assert sum(about["status"] == "simulated" for about in made.exhibits.values()) == 9
    assert made.scorecard.loc["malay_mpap_2015", "verdict"] == "illustrative"
    assert made.findings.equals(lesson(4).findings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "tested"),
    [
        ({"census_years": [2016, 2017]}, False),
        ({"census_years": [1980, 2017], "form": "pi"}, True),
        ({"base_year": 2017, "resident_births": True, "policy_years": []}, True),
    ],
)
def test_other_settings_give_every_figure_and_a_verdict_only_on_the_papers_years(
    lesson, settings, tested
):
    made = lesson(4, **settings)
    assert numbered(made) == FIGURES
    assert (made.findings.loc[["4b", "4c"], "verdict"] != "untested").tolist() == [tested] * 2
    assert made.scorecard.loc["all_gap_mean", "verdict"] == "needs data"


@pytest.mark.slow
def test_own_groups_get_evidence_and_an_account_but_no_verdict(lesson, files):
    made = lesson(4, population="Exampleland", **files())
    assert numbered(made, "observed") == FIGURES and set(made.findings["verdict"]) == {""}
    assert "for Hills, marital fertility gives" in made.findings.loc["4d", "evidence"]
    assert made.table("extra_three_parts")["group"].tolist() == ["Coast", "Hills"]
    assert made.text.count("census.csv: read 28 rows") == 1
    assert "`extra_ethnic_tfr` is left out" in made.text


@pytest.mark.slow
def test_own_chinese_and_malay_women_are_set_beside_the_papers(lesson, files):
    def stretched(table):
        """The example's first year, in every year of the paper."""
        first = table.query("year == 2010").replace({"Coast": "Chinese", "Hills": "Malay"})
        return pd.concat([first.assign(year=year) for year in range(1980, 2016)])

    made = lesson(4, population="Singapore", **files(stretched, stretched))
    card = made.scorecard
    assert card.loc["malay_mpap_1980", "computed"] == card.loc["malay_mpap_2015", "computed"] != ""
    assert card.loc["chinese_marriage_cost", "computed"] == "no" and set(card["verdict"]) == {""}
    assert "for Malay" in made.findings.loc["4d", "evidence"]


@pytest.mark.slow
def test_one_group_whose_events_do_not_fit_its_censuses_runs_with_a_warning(lesson, files):
    def one(table):
        return table.query("group == 'Coast'").drop(columns=["group", "births_5"], errors="ignore")

    def burst(table):
        table = one(table)
        return table.assign(
            births_4=table["births_4"].mask(table.eval("year == 2012 & age == 20"), 900)
        )

    made = lesson(4, form="exponential", **files(burst, one))
    assert numbered(made) == FIGURES and "do not fit the censuses" in made.text
    assert "two groups or more" in made.findings.loc["4d", "evidence"]


def test_another_place_needs_its_files(lesson):
    with pytest.raises(InputError, match="For Taiwan, give an events_file"):
        lesson(4, population="Taiwan")
