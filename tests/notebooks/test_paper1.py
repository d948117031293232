"""Notebook 1: what its prose says of Japan, and what it does with short or partial inputs."""

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

BY_CAUSE = {"fig03_premarital_share", "fig04_premarital_share_by_age", "fig05_rates_by_cause"}
CORRECTION, TWO = "GLG + ε* + ρεP", "Competing risks"


@pytest.fixture
def example(root, tmp_path):
    """The path of an example file, or of its rows that meet a `query`."""

    def example(name, query=None):
        if query is None:
            return str(root / "examples" / name)
        rows = pd.read_csv(root / "examples" / name, comment="#").query(query)
        rows.to_csv(tmp_path / name, index=False)
        return str(tmp_path / name)

    return example


@pytest.mark.parametrize("edition", ["bundled", "public"])
def test_what_the_prose_says_of_japan_is_so(lesson, request, edition):
    if edition == "public":
        request.getfixturevalue("public")
    run = lesson(1, edition=edition, backtest_step=0)
    swing, rmse = run.names["swings"], run.names["rmse"]
    bump = swing.loc["First birth", 1980]
    assert bump["Total alone"] < bump[TWO] < bump[CORRECTION] < bump["GLG"]
    assert swing.loc[("First birth", 1965), TWO] > 0.8 * swing.loc[("First birth", 1965), "GLG"]
    lost = list(rmse.index[rmse[CORRECTION] > rmse[TWO]])
    assert lost == ([] if edition == "public" else [("First birth", 1980)])
    assert run.names["counted"].table["Age-standardised"].idxmax() == 2006
    assert run.text.count("The library gives the same") >= 2

    evidence = run.findings["evidence"]
    assert f"{run.names['removed']:.0%} of the bump" in evidence["1b"]
    errors = rmse.loc["First birth", 1965]
    assert f"{errors[TWO]:.2f} against {errors[CORRECTION]:.2f}" in evidence["1c"]
    assert run.findings.loc["1d", "verdict"] == "untested"


def test_rates_alone_give_two_curves_for_the_total(lesson, example):
    run = lesson(1, rates_file=example("rates.csv"))
    assert not BY_CAUSE & run.exhibits.keys() and "Figure 3 is left out" in run.text
    assert set(run.table("extra_fits")["curve"]) == {"single GLG", "early", "late"}
    assert run.table("extra_model_errors")["Total alone"].notna().all()
    assert (run.findings["verdict"] == "").all()


def test_records_stand_in_for_shares_and_marriages_go_unsplit(lesson, example):
    files = {"records_file": "01_records.csv", "marriages_file": "01_marriages.csv"}
    run = lesson(1, rates_file=example("rates.csv"), **{k: example(f) for k, f in files.items()})
    curves = run.table("extra_fits").groupby("event")["curve"].agg(set)
    assert "premarital" in curves["First birth"] and "early" in curves["First marriage"]
    assert run.exhibits.keys() >= BY_CAUSE and "`first_share_file`" in run.text


def test_one_year_of_rates_runs_to_the_end(lesson, example):
    rates = example("rates.csv", "year == year.max()")
    run = lesson(1, rates_file=rates, shares_file=example("01_shares.csv"))
    assert "do not follow the 1965 cohort" in run.text and "fig01_first_births" in run.exhibits
    assert "`extra_model_errors` is left out" in run.text and len(run.findings) == 4


def test_the_findings_are_of_the_papers_cohorts_whichever_are_drawn(lesson):
    run = lesson(1, cohorts=[2005, 1800], reference_cohorts=[])
    assert list(run.table("extra_landmarks")["cohort"]) == [2005]
    assert list(run.findings.loc[["1b", "1c"], "verdict"]) == ["holds in part", "untested"]
    assert run.scorecard.loc["bump_1980", "verdict"] == "reproduced"


def test_no_rate_at_15_is_refused(lesson, example):
    with pytest.raises(ValueError, match="age 15"):
        lesson(1, rates_file=example("rates.csv", "age > 15"))


def test_what_the_prose_says_of_the_forecasts_is_so(lesson, public, root):
    run = lesson(1, edition="public")
    record = run.table("extra_backtest_by_period")
    ratios = record["over the extrapolation's"]
    prose = (root / "notebooks/01_competing_risk_glg.ipynb").read_text()
    assert f"{ratios[:4].min():.2f} to {ratios[:4].max():.2f} of the extrapolation's" in prose
    assert f"{ratios[4]:.2f} in four Nordic countries, and {ratios[5]:.2f} in South Korea" in prose
    assert f"hold {record['inside 80%'][5]:.0%} of the outcomes" in prose
    errors = run.table("extra_backtest").set_index("method").iloc[:, :3]
    assert (errors.loc[["GLG", "Competing-risk GLG"]] > errors.loc["Frozen rates"]).all(axis=None)
    assert run.table("extra_backtest_intervals")["inside 80%"][0] < 0.7
    assert "by 2023" in run.exhibits["extra_completed_cohorts"]["caption"]
    assert "from 2017" in run.exhibits["extra_earlier_forecast"]["caption"]


def test_a_gap_in_the_years_is_named_beside_the_forecast(lesson, example):
    run = lesson(1, rates_file=example("rates.csv", "not 2000 <= year <= 2004"))
    assert "no rates for 2000-2004" in run.text and "extra_completed_cohorts" in run.exhibits
